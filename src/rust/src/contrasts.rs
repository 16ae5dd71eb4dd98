//! Wald tests for a model with no intercept whose columns sum to a constant, as a mixture's do.

use crate::guard::{guard, internal};
use crate::inference::uncertainty;
use crate::read::{self, Fields};
use crate::state::read_fit;
use crate::write::{self, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::fit::Fit;
use keel_core::memory;
use keel_linalg::Double;

// As `rs_effects()`, but the null hypothesis is that a set's coefficients are a multiple of their
// part of `constant`, the coefficients that fit a constant response. That takes one degree of
// freedom, so the first slope with a part in the constant gets NaN.
#[extendr]
fn rs_contrast_effects(fit: Robj, kind: &str, sets: Robj, constant: Robj) -> Robj {
    guard(|| {
        let (state, estimator) = read_fit(&fit)?;
        let fit = Fit::new(&state, estimator);
        let covariance = fit.covariance(uncertainty(kind))?;
        let coefficients = fit.coefficients();
        let (reported, given) = (state.scaling.reported(), read::numbers(&constant)?);
        if given.len() != reported.len() {
            return Err(internal("`constant` does not have one value for each coefficient."));
        }
        let mut constant = vec![Double::default(); coefficients.len()];
        constant[reported].iter_mut().zip(given).for_each(|(out, &share)| *out = share.into());
        let [working, constant] = [coefficients, constant].map(|b| state.scaling.to_working(&b));
        let effects = |set: &Robj| {
            let set = read::positions(set)?;
            memory::ensure(3.0 * set.len() as f64 * working.len() as f64, "Test fewer columns.")?;
            let [effects, along] = [&working, &constant].map(|b| covariance.effects(b, &set));
            write::numbers(&recursive_residuals(&effects, &along))
        };
        let effects = Fields::of(&sets)?.values().map(effects).collect::<Result<Vec<_>>>()?;
        Ok(record([
            ("effects", List::from_values(effects).into()),
            ("unit", covariance.unit().into()),
        ]))
    })
}

/// By Givens rotations. The squares of the first m results sum to the residual sum of squares of
/// the first m of `y` on those of `x`. A NaN in `y` is passed over.
fn recursive_residuals(y: &[f64], x: &[f64]) -> Vec<f64> {
    let (mut length, mut explained) = (0.0_f64, 0.0);
    let residual = |(&y, &x): (&f64, &f64)| {
        if y.is_nan() || x == 0.0 {
            return y;
        }
        let (first, longer) = (length == 0.0, length.hypot(x));
        let (cos, sin) = (length / longer, x / longer);
        let left = cos * y - sin * explained;
        (length, explained) = (longer, cos * explained + sin * y);
        if first { f64::NAN } else { left }
    };
    y.iter().zip(x).map(residual).collect()
}

extendr_module! {
    mod contrasts;
    fn rs_contrast_effects;
}
