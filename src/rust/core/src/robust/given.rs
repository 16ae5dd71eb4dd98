//! A base estimate that the user brings.

use super::assemble::Spread;

use crate::error::{Error, Result};
use crate::reduction::Reduction;
use crate::state::State;
use keel_linalg::{
    Double, Mat, MatRef, Matrix, add_scaled, max_abs, symmetric_eigen, times, transpose_times,
};

/// In original units: the intercept if there is one, then every column.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub coefficients: &'a [f64],
    /// `None` stands for least squares'.
    pub covariance: Option<MatRef<'a, f64>>,
}

impl Given<'_> {
    /// The coefficients of `state`'s kept columns that give the same fitted values.
    pub(super) fn coefficients(&self, state: &State, reduction: &Reduction) -> Vec<Double> {
        let whole = state.scaling.kept.len() == reduction.width() && !state.spectrum.is_deficient();
        if whole {
            return state.scaling.gather(self.coefficients);
        }
        state.scaling.to_original(&project(state, reduction, self.coefficients))
    }

    pub(super) fn spread(&self, state: &State, reduction: &Reduction) -> Result<Spread> {
        let Some(covariance) = self.covariance else {
            return Ok(Spread::LeastSquares(state.base.sigma));
        };
        let size = covariance.nrows();
        let errors: Vec<f64> = (0..size).map(|j| covariance[(j, j)].abs().sqrt()).collect();
        let divisor = |j: usize| if errors[j] > 0.0 { errors[j] } else { 1.0 };
        let correlation =
            Mat::from_fn(size, size, |i, j| covariance[(i, j)] / divisor(i) / divisor(j));
        let root = symmetric_root(correlation.as_ref()).ok_or_else(|| {
            Error::new(
                "argument",
                "`vcov()` of `base` must be a covariance matrix.",
                "It has a negative eigenvalue.",
                "Give `coef(base)` instead, which takes least squares' covariance.",
            )
        })?;
        let mut working = Mat::zeros(state.scaling.size(), size);
        for j in 0..size {
            let column: Vec<f64> = (0..size).map(|i| errors[i] * root[(i, j)]).collect();
            working.col_as_slice_mut(j).copy_from_slice(&project(state, reduction, &column));
        }
        Ok(Spread::Root(1.0, working, Box::new(state.scaling.clone())))
    }
}

/// The shortest working vector with the same fitted values as `original`.
fn project(state: &State, reduction: &Reduction, original: &[f64]) -> Vec<f64> {
    let State { scaling, spectrum, .. } = state;
    let (free, slopes) =
        (scaling.free(), &original[usize::from(scaling.intercept.is_reported())..]);
    let mut working = scaling.to_working(&scaling.gather(original));
    let null = spectrum.null_part(&working[free..]);
    add_scaled(&mut working[free..], -1.0, &null);

    // The dropped columns' part of the fit goes to the kept ones, by regressing it on them.
    let mut dropped = slopes.to_vec();
    scaling.kept.iter().for_each(|&j| dropped[j] = 0.0);
    if max_abs(&dropped) > 0.0 {
        let mean: f64 = dropped.iter().zip(&reduction.means).map(|(b, mean)| b * mean.high).sum();
        let mut image = vec![reduction.weight.sqrt() * mean];
        image.extend(times(reduction.root.get(.., ..reduction.width()), &dropped));
        let pull = transpose_times(scaling.root(reduction).as_ref(), &image);
        add_scaled(&mut working[..free], 1.0 / reduction.weight, &pull[..free]);
        let pull = spectrum.to_canonical(&pull[free..]);
        let alpha: Vec<f64> =
            pull.iter().zip(&spectrum.values).map(|(x, value)| x / value).collect();
        add_scaled(&mut working[free..], 1.0, &spectrum.expand(&alpha));
    }
    working
}

/// R with RR' equal to the symmetric matrix of this lower triangle. `None` if an eigenvalue is
/// more negative than rounding explains.
fn symmetric_root(a: MatRef<f64>) -> Option<Matrix> {
    let (values, vectors) = symmetric_eigen(a)?;
    let root = |i, j: usize| vectors[(i, j)] * values[j].max(0.0).sqrt();
    let sound = values.iter().all(|&value| value >= -1e-6 * values[0]);
    sound.then(|| Mat::from_fn(a.nrows(), a.ncols(), root))
}
