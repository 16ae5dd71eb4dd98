//! Linear functions of the reported coefficients, as rows of the working design.

use crate::state::Scaling;
use keel_linalg::{Mat, MatRef, Matrix, power_of_two};
use std::ops::Range;

/// Each row of `contrasts` has a multiplier for each reported coefficient, in original units.
/// Returns them as working rows, each divided by a power of two so that it can be squared, and
/// those powers.
pub fn working_rows(scaling: &Scaling, contrasts: MatRef<f64>) -> (Matrix, Vec<f64>) {
    let (reported, first) = (scaling.reported(), scaling.intercepts());
    let given =
        |i, j: usize| if reported.contains(&j) { contrasts[(i, j - reported.start)] } else { 0.0 };
    let mut rows = Mat::from_fn(contrasts.nrows(), scaling.size(), |i, j| {
        let Some(at) = j.checked_sub(first) else { return given(i, j) };
        // The intercept is the prediction at the origin.
        let (one, centre) = (if first == 1 { given(i, 0) } else { 0.0 }, scaling.centres[at]);
        (given(i, j) - one * centre.high - one * centre.low) / scaling.scales[at]
    });
    let units: Vec<f64> = rows.row_iter().map(|row| power_of_two(row.norm_max())).collect();
    for j in 0..rows.ncols() {
        rows.col_as_slice_mut(j).iter_mut().zip(&units).for_each(|(x, unit)| *x /= unit);
    }
    scaling.sweep_rows(rows.as_mut());
    (rows, units)
}

/// The contrasts that pick the reported coefficients at `positions`.
pub fn picking(scaling: &Scaling, positions: &[usize]) -> Matrix {
    Mat::from_fn(positions.len(), scaling.reported().len(), |i, j| f64::from(positions[i] == j))
}

/// Working rows in the directions of some of the reported coefficients.
pub fn coefficient_rows(scaling: &Scaling, positions: Range<usize>) -> Matrix {
    working_rows(scaling, picking(scaling, &positions.collect::<Vec<_>>()).as_ref()).0
}
