//! Treating a factor that was fitted as dummy columns as if it had been absorbed.

use super::rows::{moments, view};
use crate::influence::whitened::levels::centre_in_levels;
use keel_linalg::{Matrix, product, symmetric_eigen};

/// Absorbs a factor that the orthonormal columns of `values` span, as if the fit had done so.
///
/// Returns the new rows, with their shares, and the basis of the columns that are left. `None` if
/// the columns do not span the factor.
pub fn absorb(
    values: &[f64],
    width: usize,
    levels: &[i32],
    weight: impl Fn(usize) -> f64,
) -> Option<(Vec<f64>, Matrix)> {
    let mut occupied: Vec<i32> =
        (0..levels.len()).filter(|&row| weight(row) > 0.0).map(|row| levels[row]).collect();
    occupied.sort_unstable();
    occupied.dedup();
    let size = (width - 1).checked_sub(occupied.len())?;
    let mut wide: Vec<f64> =
        values.chunks_exact(width).flat_map(|row| [0.0].iter().chain(row).copied()).collect();
    centre_in_levels(&mut wide, width + 1, levels, weight);
    let moments = moments(&wide, width + 1, width);
    let (spreads, vectors) = symmetric_eigen(moments.get(..width - 1, ..width - 1))?;
    if spreads[size..].iter().any(|&spread| spread > 1e-12) {
        return None;
    }
    let (wide, basis) = (view(&wide, width + 1), vectors.get(.., ..size).to_owned());
    let within = product(wide.get(.., 1..width), basis.as_ref());
    let mut narrow = Vec::with_capacity(levels.len() * (size + 2));
    for i in 0..levels.len() {
        narrow.extend([&wide[(i, 0)]].into_iter().chain(within.row(i).iter()));
        narrow.push(wide[(i, width)]);
    }
    Some((narrow, basis))
}
