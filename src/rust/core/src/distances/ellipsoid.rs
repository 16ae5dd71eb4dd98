//! The mean and the covariance of some points, and distances from them.

use super::points::{Points, add_squares};
use crate::parallel::{self, BLOCK};
use keel_linalg::{
    Mat, MatRef, Matrix, add_gram, add_scaled, cholesky, column, dot, invert_upper, set_product,
    symmetric_eigen, transpose_times, vectorized,
};

/// A covariance is singular when less than this share of a variance is left by the others.
const SINGULAR: f64 = 1e-12;
/// A variance this small is rounding error, as the points' coordinates are near one in size.
const NO_VARIANCE: f64 = 1e-24;
/// How far a point of a singular subset may lie from its hyperplane.
const THICKNESS: f64 = 1e-5;

pub(super) struct Moments {
    center: Vec<f64>,
    /// The lower triangle.
    covariance: Matrix,
}

pub(super) struct Ellipsoid {
    /// The inverse of the covariance's Cholesky root.
    whitener: Matrix,
    /// The centre, whitened.
    shift: Vec<f64>,
    pub log_determinant: f64,
}

impl Moments {
    /// The mean and covariance of these `rows`, with the variance that ties hide added to the
    /// covariance.
    pub fn of(points: &Points, rows: &[usize]) -> Self {
        let mut moments = Self::plain(points, rows);
        if let Some(hidden) = &points.hidden {
            moments.covariance += hidden;
        }
        moments
    }

    pub fn plain(points: &Points, rows: &[usize]) -> Self {
        let dimension = points.dimension;
        let mut center = vec![0.0; dimension];
        rows.iter().for_each(|&row| add_scaled(&mut center, 1.0, points.point(row)));
        center.iter_mut().for_each(|sum| *sum /= rows.len() as f64);

        let sums = parallel::map(parallel::strips(rows.len(), dimension), |strip| {
            let mut sum = Mat::zeros(dimension, dimension);
            let mut block = Vec::with_capacity(BLOCK.min(strip.len()) * dimension);
            for rows in rows[strip].chunks(BLOCK) {
                block.clear();
                for &row in rows {
                    block.extend(points.point(row).iter().zip(&center).map(|(x, c)| x - c));
                }
                add_gram(sum.as_mut(), MatRef::from_row_major_slice(&block, rows.len(), dimension));
            }
            sum
        });
        let sum = sums.into_iter().reduce(|all, next| all + next).expect("at least one row");
        Self { center, covariance: sum / (rows.len().max(2) - 1) as f64 }
    }

    /// `None` if the covariance is singular.
    pub fn ellipsoid(&self) -> Option<Ellipsoid> {
        let root = cholesky(self.covariance.as_ref())?;
        let mut log_determinant = 0.0;
        for j in 0..root.ncols() {
            let left = root[(j, j)] * root[(j, j)];
            if left <= SINGULAR * self.covariance[(j, j)] + NO_VARIANCE {
                return None;
            }
            log_determinant += left.ln();
        }
        let whitener = invert_upper(root.as_ref());
        let shift = transpose_times(whitener.as_ref(), &self.center);
        Some(Ellipsoid { whitener, shift, log_determinant })
    }

    /// The rows of `points` on the hyperplane across the direction of least variance.
    pub fn rows_on_plane(&self, points: &Points) -> Vec<usize> {
        let Some((_, axes)) = symmetric_eigen(self.covariance.as_ref()) else {
            return Vec::new();
        };
        let normal = column(axes.as_ref(), points.dimension - 1);
        let level = dot(normal, &self.center);
        let on_plane = |&row: &usize| (dot(normal, points.point(row)) - level).abs() <= THICKNESS;
        (0..points.count).filter(on_plane).collect()
    }
}

impl Ellipsoid {
    /// The squared distance of every point.
    pub fn distances(&self, points: &Points) -> Vec<f64> {
        let mut distances = vec![0.0; points.count];
        let strips = parallel::strips(points.count, points.dimension);
        let outputs = parallel::split(&mut distances, &strips);
        parallel::map(strips.into_iter().zip(outputs).collect(), |(strip, out)| {
            let mut whitened = Mat::zeros(BLOCK.min(strip.len()), points.dimension);
            for (rows, out) in parallel::cut(strip, BLOCK).zip(out.chunks_mut(BLOCK)) {
                let target = whitened.get_mut(..rows.len(), ..);
                set_product(target, points.block(rows), self.whitener.as_ref());
                self.add_lengths(out, whitened.as_ref());
            }
        });
        distances
    }

    fn add_lengths(&self, sums: &mut [f64], whitened: MatRef<f64>) {
        vectorized(
            #[inline(always)]
            || {
                for (j, &shift) in self.shift.iter().enumerate() {
                    add_squares(sums, column(whitened, j), shift);
                }
            },
        );
    }
}
