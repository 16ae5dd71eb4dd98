//! Sandwich covariances, and their parts.

use crate::guard::guard;
use crate::influence::with_cases;
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::state::read_fit;
use crate::write::{self, Output};
use extendr_api::prelude::*;
use keel_core::design::Data;
use keel_core::error::Result;
use keel_core::fit::Fit;
use keel_core::inference::sandwich::{Inflation, Scores, write_scores};
use keel_core::influence::leverages;
use keel_core::memory;
use keel_core::reduction::{Reduction, Residual};
use keel_core::robust::psi_slope;
use keel_linalg::Matrix;

const INFLATIONS: [(&str, Inflation); 8] = [
    ("const", Inflation::Constant),
    ("HC0", Inflation::Hc0),
    ("HC1", Inflation::Hc1),
    ("HC2", Inflation::Hc2),
    ("HC3", Inflation::Hc3),
    ("HC4", Inflation::Hc4),
    ("HC4m", Inflation::Hc4m),
    ("HC5", Inflation::Hc5),
];

/// Runs `work` with what [`Fit::score_map`] needs. For a robust fit, `rows` has its `robustness`
/// weights, whether they are `bisquare`, and the other weights in its equation. Otherwise it is
/// NULL.
fn with_slopes(
    fit: &Robj,
    rows: &Robj,
    work: impl FnOnce(&Fit, Option<&[Reduction; 2]>) -> Result<Matrix>,
) -> Result<Robj> {
    let (state, estimator) = read_fit(fit)?;
    let reductions = InputRows::with_optional(rows, |data| {
        let Some(data) = data else { return Ok(None) };
        let fields = Fields::of(rows)?;
        let (robustness, bisquare) = (fields.numbers("robustness")?, fields.flag("bisquare")?);
        let part = |sign: f64| {
            let slope =
                |(i, &weight)| (sign * data.weight(i) * psi_slope(weight, bisquare)).max(0.0);
            let weights: Vec<f64> = robustness.iter().enumerate().map(slope).collect();
            Reduction::new(Data { weights: Some(&weights), ..data }, Residual::Ignored)
        };
        Ok(Some([part(1.0)?, part(-1.0)?]))
    })?;
    let mut result = work(&Fit::new(&state, estimator), reductions.as_ref())?;
    if reductions.is_some() && state.base.sigma.is_nan() {
        // An exact fit's scores are all zero, which would pass for perfect precision.
        result.as_mut().fill(f64::na());
    }
    write::matrix(result.as_ref())
}

// The map from X'Wy to the coefficients.
#[extendr]
fn rs_score_map(fit: Robj, slopes: Robj) -> Robj {
    guard(|| with_slopes(&fit, &slopes, |fit, slopes| fit.score_map(slopes)))
}

// The covariance of the `type` in `rows`, which is otherwise as for the influence measures.
#[extendr]
fn rs_sandwich(fit: Robj, slopes: Robj, rows: Robj, multipliers: Robj) -> Robj {
    guard(|| {
        let inflation = Fields::of(&rows)?.choice("type", &INFLATIONS)?;
        with_cases(&fit, &rows, |own, cases| {
            memory::ensure(2.0 * cases.rows() as f64, "Free some memory.")?;
            let leverages =
                if inflation.needs_leverage() { leverages(own, cases)? } else { Vec::new() };
            let data = Data { weights: cases.prior, ..cases.data };
            let scores =
                Scores { data, multipliers: read::numbers(&multipliers)?, leverages: &leverages };
            with_slopes(&fit, &slopes, |fit, slopes| fit.sandwich(&scores, inflation, slopes))
        })
    })
}

// The rows of the coefficients that are not NA, each times its multiplier.
#[extendr]
fn rs_scores(fit: Robj, rows: Robj, multipliers: Robj) -> Robj {
    guard(|| {
        let ((state, _), rows) = (read_fit(&fit)?, InputRows::of(&rows)?);
        let design = rows.design()?;
        let mut out = Output::matrix(design.rows, state.scaling.reported().len())?;
        write_scores(
            &state.scaling,
            &design,
            read::numbers(&multipliers)?,
            out.columns(design.rows),
        );
        Ok(out.into())
    })
}

extendr_module! {
    mod sandwich;
    fn rs_score_map;
    fn rs_sandwich;
    fn rs_scores;
}
