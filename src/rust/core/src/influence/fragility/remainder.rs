//! Least squares on the rows that a deletion leaves, whatever becomes of their rank.

use super::root::{MAX_GROWTH, Root};
use super::rows::{Centre, UnitRows, view};
use crate::parallel::{self, BLOCK};
use keel_linalg::{
    Mat, absorb_rows, add_gram, add_scaled, checkpoint, dot, product, times, transpose_times,
};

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

    /// Whether the rows of these units can be subtracted from the whole without cancelling.
    pub fn is_quick(rows: &UnitRows, units: &[usize]) -> bool {
        let deleted = rows.of_units(units);
        downdate(rows, &deleted, &rows.centres(&deleted)).is_some()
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
    // Centring a level again lowers the cross products as deleting one more row would.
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
