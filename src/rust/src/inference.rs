//! Covariances, predictions and variance inflation.

use crate::guard::guard;
use crate::read;
use crate::rows::InputRows;
use crate::state::read_fit;
use crate::write::{self, Output, record};
use extendr_api::prelude::*;
use keel_core::fit::Fit;
use keel_core::inference::{Uncertainty, inflation, inflation_before};
use keel_core::residuals::Predictor;
use keel_linalg::Double;

pub fn uncertainty(kind: &str) -> Uncertainty {
    if kind == "total" { Uncertainty::Total } else { Uncertainty::Sampling }
}

// The covariance of the coefficients that are not NA.
#[extendr]
fn rs_covariance(fit: Robj, kind: &str) -> Robj {
    guard(|| {
        let (state, estimator) = read_fit(&fit)?;
        let size = state.scaling.reported().len();
        let mut out = Output::matrix(size, size)?;
        Fit::new(&state, estimator).covariance(uncertainty(kind))?.write(out.view(size, size))?;
        Ok(out.into())
    })
}

// Their standard errors, without the whole matrix.
#[extendr]
fn rs_standard_errors(fit: Robj, kind: &str) -> Robj {
    guard(|| {
        let (state, estimator) = read_fit(&fit)?;
        write::numbers(
            &Fit::new(&state, estimator).covariance(uncertainty(kind))?.standard_errors(),
        )
    })
}

// The standard error of each row's prediction. `one` is the value in the intercept's column.
#[extendr]
fn rs_prediction_errors(fit: Robj, kind: &str, rows: Robj, one: f64) -> Robj {
    guard(|| {
        let ((state, estimator), rows) = (read_fit(&fit)?, InputRows::of(&rows)?);
        let design = rows.design()?;
        let mut out = Output::new(design.rows)?;
        Fit::new(&state, estimator).covariance(uncertainty(kind))?.prediction_errors(
            &design,
            one,
            out.slice(),
        );
        Ok(out.into())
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
    fn rs_predict;
    fn rs_inflation;
}
