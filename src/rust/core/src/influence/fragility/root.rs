//! A root of cross products that may be singular, with its pseudo-inverse.

use keel_linalg::{
    Mat, MatRef, Matrix, add_scaled, cholesky, invert_upper, norm, svd, times, transpose_times,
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
