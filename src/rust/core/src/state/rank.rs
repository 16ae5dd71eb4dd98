//! Telling a column that depends on the others from one that is merely close to them.

use super::span::Span;
use crate::error::{Error, Result};
use keel_linalg::{Mat, MatRef, Matrix, column, invert_upper, norm, product, svd};

/// An orthonormal basis of the part of Z's column space that stands above the noise, or `None`
/// if all of it does. `triangular` says that Z is a square upper triangle.
pub fn signal_space(z: MatRef<f64>, noise: &[f64], triangular: bool) -> Result<Option<Matrix>> {
    let relative = Mat::from_fn(z.nrows(), z.ncols(), |i, j| z[(i, j)] / noise[j]);
    if triangular && invert_upper(relative.as_ref()).norm_l2() < 1.0 {
        return Ok(None);
    }
    let parts = svd(relative.as_ref()).ok_or_else(Error::out_of_range)?;
    let rank = parts.values.iter().filter(|&&value| value > 1.0).count();
    Ok((rank < z.nrows()).then(|| parts.left.get(.., ..rank).to_owned()))
}

/// Whether all of Z that lies along the orthonormal `directions` is below the noise.
pub fn is_noise(z: MatRef<f64>, directions: MatRef<f64>, noise: &[f64]) -> bool {
    let parts = product(directions.transpose(), z);
    let relative = |(j, noise)| norm(parts.col_as_slice(j)) / noise;
    norm(&noise.iter().enumerate().map(relative).collect::<Vec<_>>()) < 1.0
}

/// The columns that least squares keeps, in their own order. As in `lm()`, a column goes if it
/// depends on those that come before it in `order`.
pub fn independent_columns(
    z: MatRef<f64>,
    noise: &[f64],
    order: impl Iterator<Item = usize>,
) -> Vec<usize> {
    let mut span = Span::default();
    let mut kept: Vec<usize> =
        order.filter(|&j| span.push(column(z, j).to_vec(), noise[j])).collect();
    kept.sort_unstable();
    kept
}
