//! Case, local and restriction influence.

use crate::guard::guard;
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::spec::{read_options, read_tuning};
use crate::state::{read_doubles, read_fit, read_state, write_doubles, write_state};
use crate::write::{self, Output, record};
use extendr_api::prelude::*;
use keel_core::design::Design;
use keel_core::error::Result;
use keel_core::fit::Fit;
use keel_core::influence::case::refit::{Refitter, centred_options};
use keel_core::influence::case::{MEASURES, Source, measure};
use keel_core::influence::local::{Measure, Perturbation, curvature};
use keel_core::influence::restriction::{Restriction, restrict};
use keel_core::influence::{Cases, Overall};
use keel_core::state::State;

/// Runs `work` on a fit and on the list that R's `influence_rows()` makes.
pub fn with_cases<T>(
    fit: &Robj,
    rows: &Robj,
    work: impl FnOnce(&Fit, &Cases) -> Result<T>,
) -> Result<T> {
    let ((state, estimator), rows) = (read_fit(fit)?, InputRows::of(rows)?);
    let design = rows.design()?;
    work(&Fit::new(&state, estimator), &read_cases(fit, &rows, &design)?)
}

pub fn read_cases<'a>(
    fit: &Robj,
    rows: &'a InputRows,
    design: &'a Design<'a>,
) -> Result<Cases<'a>> {
    Ok(Cases {
        data: rows.data(design)?,
        prior: rows.optional("prior")?,
        base_weights: rows.optional("base_weights")?,
        robust: read_overall(fit)?,
    })
}

/// `None` too for a fit that is exact, or that release 0.1.0 saved.
fn read_overall(fit: &Robj) -> Result<Option<Overall>> {
    let robustness = Fields::of(fit)?.find("robustness").map(Fields::of).transpose()?;
    let Some(overall) = robustness.as_ref().and_then(|all| all.find("overall")) else {
        return Ok(None);
    };
    let overall = Fields::of(overall)?;
    let (sigma, dominated) = (overall.number("sigma")?, overall.flag("dominated")?);
    Ok((sigma > 0.0).then_some(Overall { sigma, dominated }))
}

// Each case's measures, and if asked its change in the coefficients. `deletion` is "exact",
// "approximate", or a matrix of the coefficients without each case.
#[extendr]
fn rs_case_influence(fit: Robj, rows: Robj, deletion: Robj, with_changes: bool) -> Robj {
    guard(|| {
        let source = match deletion.as_str() {
            Some("exact") => Source::Exact,
            Some(_) => Source::Approximate,
            None => Source::Given(read::matrix(&deletion)?),
        };
        with_cases(&fit, &rows, |fit, cases| {
            let count = cases.rows();
            let mut measures =
                MEASURES.iter().map(|_| Output::new(count)).collect::<Result<Vec<_>>>()?;
            let mut changes = Output::matrix(
                count,
                if with_changes { fit.state.scaling.reported().len() } else { 0 },
            )?;
            measure(
                fit,
                cases,
                source,
                measures.iter_mut().map(Output::slice).collect(),
                changes.columns(count),
            )?;
            let measures = List::from_names_and_values(
                MEASURES,
                measures.into_iter().map(Robj::from).collect::<Vec<_>>(),
            );
            Ok(record([
                ("measures", measures.expect("a name for each").into()),
                ("changes", changes.into()),
            ]))
        })
    })
}

// Whether any of a case's `measures` exceeds its cut-off in size.
#[extendr]
fn rs_flag(measures: Robj, cutoffs: Robj) -> Robj {
    guard(|| {
        let mut flags = Vec::new();
        for (values, cutoff) in Fields::of(&measures)?.values().zip(read::numbers(&cutoffs)?) {
            let values = read::numbers(values)?;
            flags.resize(values.len(), false);
            flags.iter_mut().zip(values).for_each(|(flag, value)| *flag |= value.abs() > *cutoff);
        }
        write::flags(&flags)
    })
}

// The plain centred fit of `rows`, from which `rs_refit` removes one case at a time.
#[extendr]
fn rs_refit_basis(rows: Robj) -> Robj {
    guard(|| {
        let rows = InputRows::of(&rows)?;
        let design = rows.design()?;
        let (state, reduction) =
            State::least_squares(rows.data(&design)?, &centred_options(&design))?;
        let columns = 0..if reduction.between.is_some() { reduction.means.len() } else { 0 };
        let lengths: Vec<f64> = columns.map(|j| reduction.centred_norm(j)).collect();
        Ok(record([
            ("state", write_state(&state)?),
            ("means", write_doubles(&reduction.means)?),
            ("lengths", write::numbers(&lengths)?),
        ]))
    })
}

// A column for each of `count` rows from `first`: k, d, and the coefficients without it.
#[extendr]
fn rs_refit(basis: Robj, spec: Robj, rows: Robj, first: f64, count: f64) -> Robj {
    guard(|| {
        let (basis, spec, rows) = (Fields::of(&basis)?, Fields::of(&spec)?, InputRows::of(&rows)?);
        let (centred, means, design) =
            (read_state(basis.get("state")?)?, read_doubles(&basis, "means")?, rows.design()?);
        let refitter = Refitter {
            centred: &centred,
            means: &means,
            lengths: basis.numbers("lengths")?,
            options: read_options(&spec)?,
            tuning: read_tuning(&spec)?,
        };
        let (first, count) = (first as usize - 1, count as usize);
        let mut out = Output::matrix(refitter.width(), count)?;
        refitter.refit(rows.data(&design)?, first..first + count, out.slice());
        Ok(out.into())
    })
}

// `request` has `perturb`, `measure`, and `columns` or `estimated_sigma` where they apply.
#[extendr]
fn rs_local_influence(fit: Robj, rows: Robj, request: Robj) -> Robj {
    guard(|| {
        let request = Fields::of(&request)?;
        let columns = request.find("columns").map(|_| request.positions("columns")).transpose()?;
        let perturbation = match (&columns, request.text("perturb")?) {
            (Some(columns), _) => Perturbation::Predictors(columns),
            (None, "weights") => Perturbation::Weights {
                estimated_sigma: request.optional_number("estimated_sigma")?,
            },
            (None, _) => Perturbation::Response,
        };
        let measure = request.choice(
            "measure",
            &[("likelihood", Measure::Likelihood), ("estimate", Measure::Estimate)],
        )?;
        with_cases(&fit, &rows, |fit, cases| {
            let (count, width) = (cases.rows(), columns.as_ref().map_or(1, Vec::len));
            let (mut diagonal, mut direction) = (Output::new(count)?, Output::new(count * width)?);
            let found = curvature(
                fit,
                cases,
                perturbation,
                measure,
                diagonal.slice(),
                direction.columns(count),
            )?;
            let peak = direction
                .slice()
                .iter()
                .fold(0.0, |peak: f64, &x| if x.abs() > peak.abs() { x } else { peak });
            direction.slice().iter_mut().for_each(|x| *x *= peak.signum());
            Ok(record([
                ("c_max", found.largest.into()),
                ("l_max", direction.into()),
                ("curvature", diagonal.into()),
                ("by_variable", write::numbers(&found.by_column)?),
            ]))
        })
    })
}

// The change in the coefficients, and Cook's distance, when `matrix` is kept or dropped.
#[extendr]
fn rs_restriction(fit: Robj, rows: Robj, matrix: Robj, keep: bool) -> Robj {
    guard(|| {
        let matrix = read::matrix(&matrix)?;
        let restriction = if keep { Restriction::Keep(matrix) } else { Restriction::Drop(matrix) };
        let (change, distance) =
            with_cases(&fit, &rows, |fit, cases| restrict(fit, cases, restriction))?;
        let change: Vec<f64> = change.iter().map(|change| change.value()).collect();
        Ok(record([("change", write::numbers(&change)?), ("cooks_d", distance.into())]))
    })
}

extendr_module! {
    mod influence;
    fn rs_case_influence;
    fn rs_flag;
    fn rs_refit_basis;
    fn rs_refit;
    fn rs_local_influence;
    fn rs_restriction;
}
