//! Collinearity, mean squared error, and paths over k and d.

use crate::guard::{guard, internal};
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::spec::read_folds;
use crate::state::{read_fit, read_state};
use crate::write::{self, Output, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::estimator::Estimator;
use keel_core::fit::Fit;
use keel_core::risk::{Assessor, Belsley, Measures, generalised_inflation};
use keel_core::state::State;
use keel_core::tuning::{LeaveOneOut, Score};
use keel_core::{memory, parallel};

// The condition indices and the variance proportions.
#[extendr]
fn rs_belsley(state: Robj) -> Robj {
    guard(|| {
        let belsley = Belsley::new(&read_state(&state)?)?;
        Ok(record([
            ("indices", write::numbers(&belsley.indices)?),
            ("proportions", write::matrix(belsley.proportions.as_ref())?),
        ]))
    })
}

// The generalised VIF and the rank of each of `terms`, given by position among the coefficients.
#[extendr]
fn rs_gvif(state: Robj, terms: Robj) -> Robj {
    guard(|| {
        let terms =
            Fields::of(&terms)?.values().map(read::positions).collect::<Result<Vec<_>>>()?;
        let found = generalised_inflation(&read_state(&state)?, &terms)?;
        let (gvifs, ranks): (Vec<_>, Vec<_>) =
            found.iter().map(|&(by, rank)| (by, rank as f64)).unzip();
        Ok(record([("gvif", write::numbers(&gvifs)?), ("df", write::numbers(&ranks)?)]))
    })
}

// The squared bias, at `beta` or else the base estimate, and the variance with this `sigma`.
#[extendr]
fn rs_total_mse(fit: Robj, beta: Robj, sigma: f64) -> Robj {
    guard(|| {
        let (state, estimator) = read_fit(&fit)?;
        let beta = (!beta.is_null()).then(|| read::numbers(&beta)).transpose()?;
        let (fit, assessor) =
            (Fit::new(&state, estimator), Assessor::new(&state, estimator.method));
        write::numbers(&[fit.bias(beta).powi(2), (sigma * assessor.spread(&fit)).powi(2)])
    })
}

/// A fit's state, and its estimator at each of the `k` and `d` in `values`.
struct Path {
    state: State,
    own: Estimator,
    estimators: Vec<Estimator>,
}

impl Path {
    fn of(fit: &Robj, values: &Robj) -> Result<Self> {
        let ((state, own), values) = (read_fit(fit)?, Fields::of(values)?);
        let pairs = values.numbers("k")?.iter().zip(values.numbers("d")?);
        let estimators: Vec<_> = pairs.map(|(&k, &d)| Estimator { k, d, ..own }).collect();
        estimators.iter().try_for_each(|estimator| estimator.check(&state.spectrum.values))?;
        Ok(Self { state, own, estimators })
    }

    /// Applies `work` to each estimator, on all threads.
    fn map<T: Send>(&self, work: impl Fn(Estimator) -> T + Sync) -> Result<Vec<T>> {
        let cells = self.state.scaling.size() * self.state.base.coordinates();
        memory::ensure(4.0 * (cells * parallel::threads()) as f64, "Use fewer threads.")?;
        let tasks = self.estimators.chunks((1 << 16) / (cells + 1) + 1).collect();
        let run = |task: &[Estimator]| task.iter().map(|&each| work(each)).collect::<Vec<_>>();
        Ok(parallel::map(tasks, run).into_iter().flatten().collect())
    }
}

#[extendr]
fn rs_path_measures(fit: Robj, values: Robj) -> Robj {
    guard(|| {
        let path = Path::of(&fit, &values)?;
        let assessor = Assessor::new(&path.state, path.own.method);
        let all = path.map(|estimator| assessor.measures(estimator))?;
        let column = |field: fn(&Measures) -> f64| {
            write::numbers(&all.iter().map(field).collect::<Vec<_>>())
        };
        Ok(record([
            ("df", column(|m| m.df)?),
            ("bias2", column(|m| m.bias2)?),
            ("variance", column(|m| m.variance)?),
            ("mse", column(|m| m.bias2 + m.variance)?),
            ("gcv", column(|m| m.gcv)?),
            ("max_vif", column(|m| m.max_vif)?),
            ("cl", column(|m| m.cl)?),
            ("reml", column(|m| m.expected_mse)?),
            ("guarded", column(|m| if m.passes { m.expected_mse } else { f64::na() })?),
        ]))
    })
}

// The weighted mean of the squared leave-one-out errors.
#[extendr]
fn rs_path_loo(fit: Robj, values: Robj, rows: Robj) -> Robj {
    guard(|| {
        let (path, rows) = (Path::of(&fit, &values)?, InputRows::of(&rows)?);
        let design = rows.design()?;
        let loo = LeaveOneOut { state: &path.state, data: rows.data(&design)? };
        let roots = loo.root_mean_squares(&path.estimators);
        write::numbers(&roots.iter().map(|root| root * root).collect::<Vec<_>>())
    })
}

// The mean squared error over the folds of `spec`, and its standard error.
#[extendr]
fn rs_path_cv(fit: Robj, values: Robj, spec: Robj, rows: Robj) -> Robj {
    guard(|| {
        let (path, spec) = (Path::of(&fit, &values)?, Fields::of(&spec)?);
        let folds = InputRows::with_optional(&rows, |data| read_folds(&spec, &path.state, data))?;
        let folds = folds.ok_or_else(|| internal("There are no folds."))?;
        let batches = path.estimators.chunks(parallel::BLOCK).collect();
        let scores = parallel::map(batches, |batch| folds.scores(batch)).concat();
        let column = |field: fn(&Score) -> f64| {
            write::numbers(&scores.iter().map(field).collect::<Vec<_>>())
        };
        Ok(record([("cv", column(|score| score.mean)?), ("cv_se", column(|score| score.error)?)]))
    })
}

// A row for each value: the "original" or the "working" coefficients, or the "vif"s.
#[extendr]
fn rs_path_vectors(fit: Robj, values: Robj, kind: &str) -> Robj {
    guard(|| {
        let path = Path::of(&fit, &values)?;
        let (state, count) = (&path.state, path.estimators.len());
        let width =
            if kind == "vif" { state.scaling.shrunk() } else { state.scaling.reported().len() };
        memory::ensure(4.0 * count as f64 * width as f64, "Use fewer values of k and d.")?;
        let (assessor, fit) = (Assessor::new(state, path.own.method), |each| Fit::new(state, each));
        let rows: Vec<Vec<f64>> = match kind {
            "vif" => path.map(|each| assessor.inflation(&fit(each).map)),
            "working" => path.map(|each| state.scaling.in_working_units(&fit(each).coefficients())),
            "original" => path.map(|each| {
                fit(each).coefficients()[state.scaling.reported()]
                    .iter()
                    .map(|b| b.value())
                    .collect()
            }),
            _ => Err(internal("`kind` is unknown.")),
        }?;
        let mut out = Output::matrix(count, width)?;
        for (cell, out) in out.slice().iter_mut().enumerate() {
            *out = rows[cell % count][cell / count];
        }
        Ok(out.into())
    })
}

extendr_module! {
    mod risk;
    fn rs_belsley;
    fn rs_gvif;
    fn rs_total_mse;
    fn rs_path_measures;
    fn rs_path_loo;
    fn rs_path_cv;
    fn rs_path_vectors;
}
