//! Fitting: the base estimate, then the choice of k and d.

use crate::guard::guard;
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::spec::{read_folds, read_options, read_tuning};
use crate::state::{read_state, write_state};
use crate::write::{self, Output, optional, record};
use extendr_api::prelude::*;
use keel_core::design::Data;
use keel_core::error::{Error, Result};
use keel_core::fit::Fit;
use keel_core::memory;
use keel_core::reduction::{Reduction, check_size};
use keel_core::residuals::{Predictor, fit_responses};
use keel_core::state::State;
use keel_core::tuning::{Evidence, Folds, LeaveOneOut, Parameter, Setting, Tuning};
use keel_linalg::{Double, max_abs};

// Fails if `spec` names a rule that its method lacks.
#[extendr]
fn rs_check_tuning(spec: Robj) -> Robj {
    guard(|| read_tuning(&Fields::of(&spec)?).map(|_| ().into()))
}

// Fails if a design of this shape is past the limits.
#[extendr]
fn rs_check_size(rows: f64, columns: f64) -> Robj {
    guard(|| check_size(rows as usize, columns as usize + 1).map(Into::into))
}

// Fails, with `advice`, if `doubles` numbers do not fit in memory.
#[extendr]
fn rs_check_memory(doubles: f64, advice: &str) -> Robj {
    guard(|| memory::ensure(doubles, advice).map(Into::into))
}

// The least-squares state of `rows`, and the response's spread.
#[extendr]
fn rs_least_squares(rows: Robj, spec: Robj) -> Robj {
    guard(|| {
        let (rows, spec) = (InputRows::of(&rows)?, Fields::of(&spec)?);
        let design = rows.design()?;
        let (state, reduction) = State::least_squares(rows.data(&design)?, &read_options(&spec)?)?;
        write_base(&state, &reduction)
    })
}

/// A state, with the lengths of the response about its mean and about zero.
pub fn write_base(state: &State, reduction: &Reduction) -> Result<Robj> {
    let spread = [reduction.centred_norm(reduction.width()), reduction.raw_norm(reduction.width())];
    Ok(record([("state", write_state(state)?), ("response_norms", write::numbers(&spread)?)]))
}

// Chooses k and d, and applies the estimator. Without `rows` there are no residuals.
#[extendr]
fn rs_shrink(state: Robj, spec: Robj, rows: Robj) -> Robj {
    guard(|| {
        let (state, spec) = (read_state(&state)?, Fields::of(&spec)?);
        InputRows::with_optional(&rows, |data| {
            let wanted = spec.flag("cross_validates").unwrap_or(false);
            let folds = if wanted { read_folds(&spec, &state, data)? } else { None };
            let choice = read_tuning(&spec)?.choose(evidence(&state, &spec, data, &folds))?;
            let fit = Fit::new(&state, choice.estimator);
            let coefficients = fit.coefficients();
            let values: Vec<f64> = coefficients.iter().map(|b| b.value()).collect();
            if !max_abs(&values).is_finite() {
                return Err(Error::out_of_range());
            }
            let (fitted, residuals, residual_norm) = match data {
                Some(data) => fit_rows(&state, &coefficients, data)?,
                None => (().into(), ().into(), fit.residual_norm()),
            };
            let noise = fit.noise();
            Ok(record([
                ("k", choice.estimator.k.into()),
                ("d", choice.estimator.d.into()),
                ("components", optional(choice.estimator.components.map(|count| count as i32))),
                ("unclamped_d", optional(choice.unclamped_d)),
                ("no_signal", choice.no_signal.into()),
                ("unguarded_k", optional(choice.unguarded_k)),
                ("unguarded_d", optional(choice.unguarded_d)),
                ("beyond_guard", choice.beyond_guard.into()),
                ("near_saturation", state.base.is_near_saturation().into()),
                ("coefficients", write::numbers(&values[state.scaling.reported()])?),
                ("unreported", write::numbers(&values[state.scaling.reported().end..])?),
                ("working", write::numbers(&state.scaling.in_working_units(&coefficients))?),
                ("fitted", fitted),
                ("residuals", residuals),
                ("residual_norm", residual_norm.into()),
                ("sigma", noise.sigma.into()),
                ("t_df", noise.df.into()),
                ("edf", fit.effective_df().into()),
                ("rank", (state.base.rank() as i32).into()),
            ]))
        })
    })
}

fn fit_rows(state: &State, coefficients: &[Double], data: Data) -> Result<(Robj, Robj, f64)> {
    let (mut fitted, mut residuals) = (Output::new(data.rows())?, Output::new(data.rows())?);
    let predictor = Predictor { columns: &state.scaling.kept, coefficients };
    let length = predictor.fit_rows(data, fitted.slice(), residuals.slice());
    Ok((fitted.into(), residuals.into(), length))
}

// The fitted values of `rows` for each column of `coefficients`, whose first row is the intercept's.
#[extendr]
fn rs_fit_responses(rows: Robj, centres: Robj, coefficients: Robj) -> Robj {
    guard(|| {
        let (rows, coefficients) = (InputRows::of(&rows)?, read::matrix(&coefficients)?);
        let design = rows.design()?;
        let outputs = (0..coefficients.ncols()).map(|_| Output::new(design.rows));
        let mut outputs = outputs.collect::<Result<Vec<_>>>()?;
        let fitted = outputs.iter_mut().map(Output::slice).collect();
        fit_responses(rows.data(&design)?, read::numbers(&centres)?, coefficients, fitted);
        Ok(List::from_values(outputs.into_iter().map(Robj::from)).into())
    })
}

/// What the rules see. Leaving a case out is defined for a least-squares base alone.
fn evidence<'a>(
    state: &'a State,
    spec: &Fields,
    data: Option<Data<'a>>,
    folds: &'a Option<Folds>,
) -> Evidence<'a> {
    let rows = data
        .filter(|_| spec.flag("least_squares").unwrap_or(false))
        .map(|data| LeaveOneOut { state, data });
    Evidence { rows, folds: folds.as_ref(), ..Evidence::new(state) }
}

// Every rule's value for `parameter`, NA where it cannot be had. The other constant is `spec`'s.
#[extendr]
fn rs_rules(state: Robj, spec: Robj, rows: Robj, parameter: &str) -> Robj {
    guard(|| {
        let (state, spec) = (read_state(&state)?, Fields::of(&spec)?);
        let tuning = read_tuning(&spec)?;
        let parameter = if parameter == "k" { Parameter::K } else { Parameter::D };
        InputRows::with_optional(&rows, |data| {
            let folds = read_folds(&spec, &state, data).unwrap_or(None);
            let evidence = evidence(&state, &spec, data, &folds);
            let value = |rule| match parameter {
                Parameter::K => Tuning { k: Setting::Rule(rule), ..tuning }
                    .choose(evidence)
                    .map(|choice| choice.estimator.k),
                _ => Tuning { d: Setting::Rule(rule), ..tuning }
                    .choose(evidence)
                    .map(|choice| choice.estimator.d),
            };
            let (names, rules): (Vec<&str>, Vec<_>) =
                parameter.rules(tuning.method).into_iter().unzip();
            let values: Vec<f64> =
                rules.into_iter().map(|rule| value(rule).unwrap_or(f64::na())).collect();
            Ok(record([("rule", names.into()), ("value", write::numbers(&values)?)]))
        })
    })
}

extendr_module! {
    mod fit;
    fn rs_check_tuning;
    fn rs_check_size;
    fn rs_check_memory;
    fn rs_least_squares;
    fn rs_shrink;
    fn rs_fit_responses;
    fn rs_rules;
}
