//! Least squares on a small problem, by its SVD, so that A is never inverted.

use super::{Eigenvectors, Spectrum, rank};
use crate::error::{Error, Result};
use crate::parallel;
use crate::reduction::{GRAM_CONDITION, GRAM_WORK};
use keel_linalg::{
    Mat, MatRef, Matrix, Svd, add_gram, add_scaled, checkpoint, column, dot, graded_svd, max_abs,
    norm, product, svd, symmetric_eigen, times, transpose_times, triangle,
};

/// Columns whose squared lengths differ by more than this need the graded SVD.
const GRADED: f64 = 1e3;
/// Past this ratio, the graded SVD's rotations would underflow.
const MAX_GRADING: f64 = 1e250;

/// The minimum-norm least-squares solution.
pub struct Solution {
    pub spectrum: Spectrum,
    pub alpha: Vec<f64>,
    /// The square root of the residual sum of squares.
    pub residual: f64,
}

/// Solves `system`, which is `[Z, y]`. With `noise`, directions that do not stand above it are
/// dropped; without, Z is known to have full rank.
pub fn solve(mut system: Matrix, noise: Option<&[f64]>) -> Result<Solution> {
    let q = system.ncols() - 1;
    let diagonal: Vec<f64> = (0..q).map(|j| system.col_as_slice(j)).map(|z| dot(z, z)).collect();
    if !diagonal.iter().all(|d| (1e-200..1e200).contains(d)) {
        return Err(Error::out_of_range());
    }
    let tall = system.nrows() > q;
    if tall && !is_triangle(system.as_ref()) {
        system = triangle(system.as_ref());
    }
    let (mut residual, rows) =
        (if tall { system[(q, q)].abs() } else { 0.0 }, system.nrows().min(q));
    let mut y = system.col_as_slice(q)[..rows].to_vec();
    let mut z = system;
    z.truncate(rows, q);

    let (left, values, vectors) = if let Some((whole, values)) = quick_svd(z.as_ref(), noise) {
        let (left, null) = whole.as_ref().split_at_col(values.len());
        residual = residual.hypot(norm(&transpose_times(null, &y)));
        let left = left.to_owned();
        let mix = Mat::from_fn(rows, values.len(), |i, j| left[(i, j)] / values[j]);
        let vectors = if q > 2 * rows {
            Eigenvectors::from_product(z, mix)
        } else {
            product(z.transpose(), mix.as_ref()).into()
        };
        (left, values, vectors)
    } else {
        if let Some(basis) =
            noise.map(|noise| rank::signal_space(z.as_ref(), noise, tall)).transpose()?.flatten()
        {
            let inside = transpose_times(basis.as_ref(), &y);
            add_scaled(&mut y, -1.0, &times(basis.as_ref(), &inside));
            residual = residual.hypot(norm(&y));
            (z, y) = (product(basis.transpose(), z.as_ref()), inside);
        }
        if grading(&diagonal) > MAX_GRADING {
            return Err(Error::out_of_range());
        }
        let graded = grading(&diagonal) > GRADED;
        let Svd { left, values, right } =
            if graded { graded_svd(z.as_ref()) } else { svd(z.as_ref()) }
                .ok_or_else(Error::out_of_range)?;
        (left, values, right.into())
    };

    let effects = transpose_times(left.as_ref(), &y);
    let alpha: Vec<f64> =
        effects.iter().zip(&values).map(|(effect, value)| effect / value).collect();
    if !max_abs(&alpha).is_finite() {
        return Err(Error::out_of_range());
    }
    let values = values.iter().map(|value| value * value).collect();
    Ok(Solution { spectrum: Spectrum::new(values, vectors, diagonal), alpha, residual })
}

/// Fails if some dependent columns are so long that their rounding errors are as large as another,
/// short column. The errors make the dependence inexact, and the minimum-norm solution would use
/// them in place of the short column.
pub fn check_resolved(spectrum: &Spectrum, noise: &[f64]) -> Result<()> {
    let is_noise = |(s, value): (usize, &f64)| {
        let terms = spectrum.vectors.col_as_slice(s).iter().zip(noise);
        terms.map(|(v, noise)| (v * noise).powi(2)).sum::<f64>() > *value
    };
    if spectrum.is_deficient()
        && spectrum.condition() > GRAM_CONDITION
        && grading(&spectrum.diagonal) > GRADED
        && spectrum.values.iter().enumerate().any(is_noise)
    {
        return Err(Error::new(
            "range",
            "Columns that depend on each other must not dwarf the rest.",
            "Their rounding errors are larger than another column.",
            "Use `scale = \"unit\"`, or remove the dependent columns.",
        ));
    }
    Ok(())
}

/// The ratio of the largest of the columns' squared lengths to the smallest.
fn grading(diagonal: &[f64]) -> f64 {
    max_abs(diagonal) / diagonal.iter().copied().fold(f64::INFINITY, f64::min)
}

fn is_triangle(a: MatRef<f64>) -> bool {
    (0..a.ncols()).all(|j| column(a, j)[j + 1..].iter().all(|&x| x == 0.0))
}

/// From ZZ', all the left singular vectors, and the singular values that stand above the noise.
/// `None` unless Z is large, those values are well conditioned, and the rest are clearly noise.
fn quick_svd(z: MatRef<f64>, noise: Option<&[f64]>) -> Option<(Matrix, Vec<f64>)> {
    if (z.nrows() as f64).powi(2) * (z.ncols() as f64) < GRAM_WORK {
        return None;
    }
    let parts = parallel::map(parallel::strips(z.ncols(), z.nrows()), |strip| {
        let mut sum = Mat::zeros(z.nrows(), z.nrows());
        for columns in parallel::cut(strip, parallel::BLOCK) {
            checkpoint();
            add_gram(sum.as_mut(), z.get(.., columns).transpose());
        }
        sum
    });
    let (squares, left) =
        symmetric_eigen(parts.into_iter().reduce(|sum, part| sum + part)?.as_ref())?;
    let floor = (squares[0] / GRAM_CONDITION).max(noise.map_or(0.0, max_abs).powi(2));
    let rank = squares.partition_point(|&square| square > floor);
    // Squaring loses small singular values to rounding, so Z itself must confirm that the rest are
    // noise.
    let clear = rank == squares.len()
        || noise.is_some_and(|noise| rank::is_noise(z, left.get(.., rank..), noise));
    clear.then(|| (left, squares[..rank].iter().map(|square| square.sqrt()).collect()))
}
