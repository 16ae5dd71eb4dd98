//! Base estimates other than least squares.

use crate::fit::write_base;
use crate::guard::{guard, internal};
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::spec::{read_options, read_tuning};
use crate::write::{self, optional, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::robust::{self, Given, Gram, Kind, Lack, Outcome, Scale, Settings};
use keel_core::tuning::Evidence;

/// The robust settings of the list that R's `new_spec()` makes, or `None` if `robust` is "none".
pub fn read_settings(spec: &Fields) -> Result<Option<Settings>> {
    let kinds = [
        ("none", None),
        ("huber", Some(Kind::Huber)),
        ("mallows", Some(Kind::Mallows)),
        ("schweppe", Some(Kind::Schweppe)),
        ("mm", Some(Kind::Mm)),
    ];
    let Some(kind) = spec.choice("robust", &kinds)? else { return Ok(None) };
    let control = Fields::of(spec.get("control")?)?;
    let scales = [("l1", Scale::L1), ("mad", Scale::Mad), ("mad_centered", Scale::CentredMad)];
    let grams = [("auto", Gram::Auto), ("plain", Gram::Plain), ("weighted", Gram::Weighted)];
    let fixed = control.number("robust_scale").map(Scale::Fixed);
    Ok(Some(Settings {
        kind,
        scale: fixed.or_else(|_| control.choice("robust_scale", &scales))?,
        huber_c: control.number("huber_c")?,
        gram: control.choice("gram", &grams)?,
        asymptotic: spec.find("asymptotic").is_some(),
        max_steps: control.count("max_iter")?,
        tolerance: control.number("tol")?,
        seed: control.number("seed")? as i64 as u64,
    }))
}

fn robust_settings(spec: &Fields) -> Result<Settings> {
    read_settings(spec)?.ok_or_else(|| internal("The base is not a robust one."))
}

/// The list that R's `given_base()` makes.
fn read_given(given: &Fields) -> Result<Given<'_>> {
    let covariance = given.find("covariance").map(read::matrix).transpose()?;
    Ok(Given { coefficients: given.numbers("coefficients")?, covariance })
}

// The robust state of `rows`. `leverage` and `given` may be NULL.
#[extendr]
fn rs_robust_base(rows: Robj, spec: Robj, leverage: Robj, given: Robj) -> Robj {
    guard(|| {
        let (rows, spec) = (InputRows::of(&rows)?, Fields::of(&spec)?);
        let design = rows.design()?;
        let given = (!given.is_null()).then(|| Fields::of(&given)).transpose()?;
        let fit = robust::fit(
            rows.data(&design)?,
            &read_options(&spec)?,
            &robust_settings(&spec)?,
            (!leverage.is_null()).then(|| read::numbers(&leverage)).transpose()?,
            given.as_ref().map(read_given).transpose()?,
        )?;
        let outcome = match fit.outcome {
            Outcome::Converged => "converged",
            Outcome::ExactFit => "exact_fit",
            Outcome::Collapsed => "collapsed",
            Outcome::OutOfSteps => "out_of_steps",
        };
        let first = fit.state.scaling.reported().start;
        let disputed: Vec<usize> =
            fit.disputed.iter().filter_map(|j| j.checked_sub(first)).collect();
        Ok(record([
            ("base", write_base(&fit.state, &fit.reduction)?),
            ("weights", write::numbers(&fit.weights)?),
            ("acceptance", write::numbers(&fit.acceptance)?),
            (
                "gram_weights",
                optional(fit.gram_weights.as_deref().map(write::numbers).transpose()?),
            ),
            ("scale", fit.scale.into()),
            ("error_scale", fit.error_scale.into()),
            ("dominated", fit.dominated.into()),
            ("disputed", write::positions(&disputed)?),
            ("outcome", outcome.into()),
            ("converged", fit.outcome.converged().into()),
        ]))
    })
}

// The robustness weights of `rows` that least squares fits exactly. `ridge` is the spec whose rule
// chooses k on the way.
#[extendr]
fn rs_wide_weights(rows: Robj, spec: Robj, ridge: Robj) -> Robj {
    guard(|| {
        let (rows, spec, ridge) = (InputRows::of(&rows)?, Fields::of(&spec)?, Fields::of(&ridge)?);
        let (design, tuning) = (rows.design()?, read_tuning(&ridge)?);
        let found = robust::wide::weights(
            rows.data(&design)?,
            &read_options(&spec)?,
            &robust_settings(&spec)?,
            &|state| Ok(tuning.choose(Evidence::new(state))?.estimator.k),
        )?;
        Ok(record([
            ("weights", write::numbers(&found.weights)?),
            ("scale", found.scale.into()),
            ("converged", found.converged.into()),
        ]))
    })
}

// One `measure` of a robust fit's lack of fit. "excess" is at the known `scale`.
#[extendr]
fn rs_robust_lack(fit: Robj, measure: &str, scale: f64) -> Robj {
    guard(|| {
        let fit = Fields::of(&fit)?;
        let (rows, robustness) =
            (InputRows::of(fit.get("rows")?)?, Fields::of(fit.get("robustness")?)?);
        let design = rows.design()?;
        let data = rows.data(&design)?;
        let (residuals, acceptance) =
            (fit.numbers("residuals")?, robustness.numbers("acceptance")?);
        if residuals.len() != data.rows() || acceptance.len() != data.rows() {
            return Err(internal("Its parts differ in size."));
        }
        let lack = Lack::new(data.y, data.weights, residuals, acceptance);
        Ok(match measure {
            "accepted" => lack.accepted_norm(),
            "unexplained" => lack.unexplained(fit.flag("about_mean")?),
            "tau" => lack.tau_norm(fit.count("rank")?),
            _ => lack.excess(scale),
        }
        .into())
    })
}

// The state of the user's own estimate.
#[extendr]
fn rs_given_base(rows: Robj, spec: Robj, given: Robj) -> Robj {
    guard(|| {
        let (rows, spec, given) = (InputRows::of(&rows)?, Fields::of(&spec)?, Fields::of(&given)?);
        let design = rows.design()?;
        let (state, reduction) =
            robust::adopt(rows.data(&design)?, &read_options(&spec)?, read_given(&given)?)?;
        write_base(&state, &reduction)
    })
}

// The leverage weights of `spec`'s estimator, from squared distances.
#[extendr]
fn rs_leverage_weights(spec: Robj, distances: Robj, cutoff: f64) -> Robj {
    guard(|| {
        let kind = robust_settings(&Fields::of(&spec)?)?.kind;
        let weights = read::numbers(&distances)?.iter().map(|&d| kind.leverage_weight(d, cutoff));
        write::numbers(&weights.collect::<Vec<_>>())
    })
}

extendr_module! {
    mod robust;
    fn rs_robust_base;
    fn rs_wide_weights;
    fn rs_robust_lack;
    fn rs_given_base;
    fn rs_leverage_weights;
}
