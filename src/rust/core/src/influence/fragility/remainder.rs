//! Least squares on the rows that a deletion leaves, whatever becomes of their rank.

use super::rows::{Centre, UnitRows, view};
use crate::parallel::{self, BLOCK};
use keel_linalg::{
    Mat, MatRef, Matrix, absorb_rows, add_gram, add_scaled, checkpoint, cholesky, dot,
    invert_upper, norm, product, svd, times, transpose_times,
};

/// The most that a shortcut may multiply rounding errors by.
pub const MAX_GROWTH: f64 = 1e4;

/// A matrix R of full row rank, for the cross products R'R.
#[derive(Clone)]
pub struct Root {
    pub matrix: Matrix,
    /// R's pseudo-inverse.
    pub inverse: Matrix,
    /// What rounding errors have been multiplied by.
    pub growth: f64,
}

impl Root {
    /// From the lower triangle of cross products near the identity in size, unless they are
    /// nearly singular.
    pub fn of_gram(gram: MatRef<f64>) -> Option<Self> {
        let matrix = cholesky(gram)?;
        let inverse = invert_upper(matrix.as_ref());
        let growth = 1.0 + (inverse.squared_norm_l2() - gram.nrows() as f64).abs();
        (growth < MAX_GROWTH).then_some(Self { matrix, inverse, growth })
    }

    /// From rows. A direction in which they are no longer than `noise` is lost.
    pub fn of_rows(rows: MatRef<f64>, noise: f64) -> Option<Self> {
        let parts = svd(rows)?;
        let rank = parts.values.partition_point(|&value| value > noise);
        Some(Self {
            matrix: Mat::from_fn(rank, rows.ncols(), |i, j| parts.values[i] * parts.right[(j, i)]),
            inverse: Mat::from_fn(rows.ncols(), rank, |i, j| parts.right[(i, j)] / parts.values[j]),
            growth: parts.values[..rank].last().map_or(1.0, |least| 1.0 + 1.0 / least),
        })
    }

    pub fn rank(&self) -> usize {
        self.matrix.nrows()
    }

    /// Whether a vector of at most unit length is in the span of the rows, to within `noise`.
    pub fn spans(&self, vector: &[f64], noise: f64) -> bool {
        if self.rank() == vector.len() {
            return true;
        }
        let whitened = transpose_times(self.inverse.as_ref(), vector);
        let mut rest = transpose_times(self.matrix.as_ref(), &whitened);
        add_scaled(&mut rest, -1.0, vector);
        norm(&rest) <= 100.0 * noise
    }

    /// R'Rx.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        transpose_times(self.matrix.as_ref(), &times(self.matrix.as_ref(), x))
    }

    /// (R'R)⁺x.
    pub fn solve(&self, x: &[f64]) -> Vec<f64> {
        times(self.inverse.as_ref(), &transpose_times(self.inverse.as_ref(), x))
    }
}

pub struct Remainder {
    pub root: Root,
    /// What the deletion adds to the whitened base estimate.
    pub step: Vec<f64>,
    pub rss: f64,
    pub centres: Vec<Centre>,
    /// The rows that had to be read.
    pub rows_read: usize,
}

impl Remainder {
    /// Without the rows of these units. `None` if they are not finite.
    pub fn new(rows: &UnitRows, units: &[usize], noise: f64) -> Option<Self> {
        let deleted = rows.of_units(units);
        let centres = rows.centres(&deleted);
        let (rows_read, (root, step, rss)) = match downdate(rows, &deleted, &centres) {
            Some(solution) => (deleted.len(), solution),
            None => (2 * rows.count(), refit(rows, &deleted, &centres, noise)?),
        };
        Some(Self { root, step, rss, centres, rows_read })
    }

    /// The levels that have lost all their cases.
    pub fn emptied(&self) -> usize {
        self.centres.iter().filter(|centre| centre.left == 0.0).count()
    }
}

/// Subtracts the deleted rows' cross products, unless that would cancel too many digits.
fn downdate(
    rows: &UnitRows,
    deleted: &[usize],
    centres: &[Centre],
) -> Option<(Root, Vec<f64>, f64)> {
    let size = rows.size;
    let mut gone = Vec::with_capacity((deleted.len() + centres.len()) * (size + 1));
    deleted.iter().for_each(|&row| gone.extend_from_slice(rows.row(row)));
    // Centring a level again takes one more row's worth.
    for Centre { left, mean, .. } in centres {
        gone.extend(mean.iter().map(|x| x * left.sqrt()));
    }
    let mut lost = Mat::zeros(size + 1, size + 1);
    add_gram(lost.as_mut(), view(&gone, size + 1));
    let left = &rows.moments - lost;
    let root = Root::of_gram(left.get(..size, ..size))?;
    let score: Vec<f64> = (0..size).map(|j| left[(size, j)]).collect();
    let step = root.solve(&score);
    let rss = left[(size, size)] - dot(&score, &step);
    (rss * MAX_GROWTH >= rows.moments[(size, size)]).then_some((root, step, rss))
}

/// Factorises the other rows afresh.
fn refit(
    rows: &UnitRows,
    deleted: &[usize],
    centres: &[Centre],
    noise: f64,
) -> Option<(Root, Vec<f64>, f64)> {
    let size = rows.size;
    let (mut r, mut buffer) = (Mat::zeros(size + 1, size + 1), Vec::new());
    for block in parallel::cut(0..rows.count(), BLOCK) {
        checkpoint();
        buffer.clear();
        for row in block.filter(|row| deleted.binary_search(row).is_err()) {
            let start = buffer.len();
            buffer.resize(start + size + 1, 0.0);
            rows.centred(row, centres, &mut buffer[start..]);
        }
        absorb_rows(&mut r, view(&buffer, size + 1).to_owned().as_mut());
    }
    let root = Root::of_rows(r.get(.., ..size), noise)?;
    let basis = product(r.get(.., ..size), root.inverse.as_ref());
    let mut residuals = r.col_as_slice(size).to_vec();
    let effects = transpose_times(basis.as_ref(), &residuals);
    add_scaled(&mut residuals, -1.0, &times(basis.as_ref(), &effects));
    let step = times(root.inverse.as_ref(), &effects);
    Some((root, step, dot(&residuals, &residuals)))
}
