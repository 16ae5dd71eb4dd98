//! Covariances, predictions and variance inflation.

use crate::errors::read_estimate;
use crate::guard::{guard, internal};
use crate::read;
use crate::rows::InputRows;
use crate::state::read_fit;
use crate::write::{self, Output, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::fit::Fit;
use keel_core::inference::{Covariance, Uncertainty, inestimable, inflation, inflation_before};
use keel_core::residuals::Predictor;
use keel_linalg::Double;

pub fn uncertainty(kind: &str) -> Result<Uncertainty> {
    match kind {
        "total" => Ok(Uncertainty::Total),
        "sampling" => Ok(Uncertainty::Sampling),
        "unshrunk" => Ok(Uncertainty::Unshrunk),
        _ => Err(internal("The kind of covariance is unknown.")),
    }
}

/// Runs `work` on a fit and its covariance, whose Ω is that of `errors$estimate` if there is one.
pub fn with_covariance<T>(
    fit: &Robj,
    kind: &str,
    work: impl FnOnce(&Fit, &Covariance) -> Result<T>,
) -> Result<T> {
    let (state, estimator) = read_fit(fit)?;
    let (errors, fit) = (read_estimate(fit, &state)?, Fit::new(&state, estimator));
    work(&fit, &fit.covariance(uncertainty(kind)?, errors.as_ref().map(|(_, errors)| errors))?)
}

/// `errors` for R, in which a contrast that has no error is NA.
fn with_gaps(mut errors: Output, covariance: &Covariance) -> Robj {
    if covariance.has_gaps() {
        write::nan_to_na(errors.slice());
    }
    errors.into()
}

// The covariance of the coefficients that are not NA.
#[extendr]
fn rs_covariance(fit: Robj, kind: &str) -> Robj {
    guard(|| {
        with_covariance(&fit, kind, |fit, covariance| {
            let size = fit.state.scaling.reported().len();
            let mut out = Output::matrix(size, size)?;
            covariance.write(out.view(size, size))?;
            Ok(with_gaps(out, covariance))
        })
    })
}

// Their standard errors, without the whole matrix.
#[extendr]
fn rs_standard_errors(fit: Robj, kind: &str) -> Robj {
    guard(|| {
        with_covariance(&fit, kind, |fit, covariance| {
            let mut out = Output::new(fit.state.scaling.reported().len())?;
            out.slice().copy_from_slice(&covariance.standard_errors());
            Ok(with_gaps(out, covariance))
        })
    })
}

// The standard error of each row's prediction. `one` is the value in the intercept's column.
#[extendr]
fn rs_prediction_errors(fit: Robj, kind: &str, rows: Robj, one: f64) -> Robj {
    guard(|| {
        let rows = InputRows::of(&rows)?;
        let design = rows.design()?;
        let mut out = Output::new(design.rows)?;
        with_covariance(&fit, kind, |_, covariance| {
            covariance.prediction_errors(&design, one, out.slice());
            Ok(with_gaps(out, covariance))
        })
    })
}

// The base estimate's `coefficients` and `unreported` ones, as `rs_shrink()` gives a fit's, and which
// of the first are `inestimable`: the rank is deficient, or no degrees of freedom are left.
#[extendr]
fn rs_base_coefficients(fit: Robj) -> Robj {
    guard(|| {
        let (state, _) = read_fit(&fit)?;
        let values: Vec<f64> = state.coefficients.iter().map(|b| b.value()).collect();
        let reported = state.scaling.reported();
        Ok(record([
            ("unreported", write::numbers(&values[reported.end..])?),
            ("coefficients", write::numbers(&values[reported])?),
            ("inestimable", write::flags(&inestimable(&state))?),
        ]))
    })
}

// `coefficients` has the intercept, or zero, and then one for each column, NA where it is dropped.
#[extendr]
fn rs_predict(rows: Robj, coefficients: Robj) -> Robj {
    guard(|| {
        let (rows, all) = (InputRows::of(&rows)?, read::numbers(&coefficients)?);
        let design = rows.design()?;
        let columns: Vec<usize> = (0..design.width()).filter(|j| !all[j + 1].is_nan()).collect();
        let coefficients: Vec<Double> = [all[0]]
            .into_iter()
            .chain(columns.iter().map(|j| all[j + 1]))
            .map(Double::from)
            .collect();
        let mut out = Output::new(design.rows)?;
        Predictor { columns: &columns, coefficients: &coefficients }.predict(&design, out.slice());
        Ok(out.into())
    })
}

// The VIFs of the shrunk columns, under least squares and under the fit's estimator.
#[extendr]
fn rs_inflation(fit: Robj) -> Robj {
    guard(|| {
        let (state, estimator) = read_fit(&fit)?;
        Ok(record([
            ("before", write::numbers(&inflation_before(&state))?),
            ("after", write::numbers(&inflation(&Fit::new(&state, estimator).map))?),
        ]))
    })
}

extendr_module! {
    mod inference;
    fn rs_covariance;
    fn rs_standard_errors;
    fn rs_prediction_errors;
    fn rs_base_coefficients;
    fn rs_predict;
    fn rs_inflation;
}
