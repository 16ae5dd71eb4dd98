//! Simulations and the bootstrap, a batch of replicates at a time.
//!
//! A `batch` and a `group` are the lists that R's `run_replicates()` and `new_group()` make.

use crate::guard::{guard, internal};
use crate::read::{self, Fields};
use crate::robust::read_settings;
use crate::rows::InputRows;
use crate::spec::{read_options, read_split, read_tuning};
use crate::state::{read_fit, read_state};
use crate::write::{self, Output, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::fit::Fit;
use keel_core::memory;
use keel_core::simulate::{Errors, Experiment, Group, Moments, Plan, Route, Truth, residual_pool};
use keel_core::state::State;
use keel_linalg::{Mat, column};

fn with_experiment<T>(batch: &Robj, work: impl FnOnce(&Experiment) -> Result<T>) -> Result<T> {
    let batch = Fields::of(batch)?;
    let (rows, errors) = (InputRows::of(batch.get("rows")?)?, Fields::of(batch.get("errors")?)?);
    let design = rows.design()?;
    work(&Experiment {
        data: rows.data(&design)?,
        errors: read_errors(&errors)?,
        sigma: errors.number("sigma")?,
        seed: batch.number("seed")? as u64,
        done: batch.count("done")?,
        count: batch.count("count")?,
        chunk: batch.count("chunk")?,
    })
}

fn read_errors(errors: &Fields) -> Result<Errors<'_>> {
    Ok(match errors.text("kind")? {
        "normal" => Errors::Normal,
        "t" => {
            Errors::student(errors.number("df")?).ok_or_else(|| internal("`df` is not valid."))?
        }
        "contaminated" => Errors::Contaminated {
            share: errors.number("share")?,
            spread: errors.number("spread")?,
        },
        "resampled" => {
            Errors::Resampled { pool: errors.numbers("pool")?, own: errors.numbers("own")? }
        }
        _ => Errors::Given(errors.matrix("draws")?),
    })
}

/// What a [`Group`] borrows.
struct GroupParts {
    state: State,
    /// Each estimator's `spec`, with a user's rule replaced by its answers.
    specs: Vec<Fields>,
    folds: Option<Fields>,
    fields: Fields,
}

impl GroupParts {
    fn of(group: &Robj) -> Result<Self> {
        let group = Fields::of(group)?;
        Ok(Self {
            state: read_state(group.get("state")?)?,
            specs: Fields::of(group.get("specs")?)?
                .values()
                .map(Fields::of)
                .collect::<Result<_>>()?,
            folds: group.find("folds").map(Fields::of).transpose()?,
            fields: group,
        })
    }

    fn route(&self) -> Result<Route<'_>> {
        let options = read_options(&self.specs[0])?;
        let leverage = self.fields.find("leverage").map(read::numbers).transpose()?;
        Ok(match read_settings(&self.specs[0])? {
            Some(settings) => Route::Robust { options, settings, leverage },
            None if self.fields.flag("refit")? => Route::Refit(options),
            None => Route::Update(&self.state),
        })
    }

    fn group(&self) -> Result<Group<'_>> {
        let plans = self.specs.iter().map(|spec| {
            let answers = |name| spec.find(name).map(read::numbers).transpose();
            let (k, d) = (answers("k_answers")?, answers("d_answers")?);
            Ok(Plan { tuning: read_tuning(spec)?, k, d })
        });
        Ok(Group {
            route: self.route()?,
            plans: plans.collect::<Result<_>>()?,
            intercept: self.state.scaling.intercept.is_reported(),
            split: self.folds.as_ref().map(read_split).transpose()?,
        })
    }
}

// What a user's rule sees: a column of `lambda` and of `alpha` for each replicate, padded with NaN.
#[extendr]
fn rs_rule_inputs(batch: Robj, group: Robj) -> Robj {
    guard(|| {
        let parts = GroupParts::of(&group)?;
        let route = parts.route()?;
        with_experiment(&batch, |experiment| {
            let most = experiment.data.rows().min(experiment.data.x.width() + 1);
            memory::ensure(4.0 * (most * experiment.count) as f64, "Free some memory.")?;
            let chunks = experiment.map_chunks(|_, errors| {
                let mut inputs = Vec::new();
                experiment.for_replicates(&route, errors, |replicate| {
                    let State { spectrum, base, .. } = replicate.state;
                    inputs.push((spectrum.values.clone(), base.alpha.clone(), base.sigma));
                    Ok(())
                })?;
                Ok(inputs)
            })?;
            let inputs = chunks.concat();
            let at = |values: &[f64], i: usize| values.get(i).copied().unwrap_or(f64::NAN);
            let lambda = Mat::from_fn(most, inputs.len(), |i, j| at(&inputs[j].0, i));
            let alpha = Mat::from_fn(most, inputs.len(), |i, j| at(&inputs[j].1, i));
            Ok(record([
                ("lambda", write::matrix(lambda.as_ref())?),
                ("alpha", write::matrix(alpha.as_ref())?),
                ("sigma", write::numbers(&inputs.iter().map(|x| x.2).collect::<Vec<_>>())?),
            ]))
        })
    })
}

// Adds a batch to `totals`, which is `NULL` or this function's last result: a list with one
// element for each estimator, group by group. `truth` has `beta`, and the `state` of all of X.
#[extendr]
fn rs_simulate(batch: Robj, groups: Robj, truth: Robj, totals: Robj) -> Robj {
    guard(|| {
        let parts: Vec<GroupParts> =
            Fields::of(&groups)?.values().map(GroupParts::of).collect::<Result<_>>()?;
        let groups: Vec<Group> = parts.iter().map(GroupParts::group).collect::<Result<_>>()?;
        let truth = Fields::of(&truth)?;
        let beta = truth.numbers("beta")?;
        let root = Truth::root(&read_state(truth.get("state")?)?, beta.len());
        let truth = Truth { beta, root: root.as_ref() };
        let mut totals: Vec<Moments> = match totals.is_null() {
            true => vec![Moments::default(); groups.iter().map(|group| group.plans.len()).sum()],
            false => Fields::of(&totals)?.values().map(read_moments).collect::<Result<_>>()?,
        };
        let chunks = with_experiment(&batch, |experiment| {
            let doubles = totals.len() * beta.len() * experiment.chunk;
            memory::ensure(4.0 * doubles as f64, "Use fewer estimators at a time.")?;
            experiment.map_chunks(|first, errors| {
                let mut moments = Vec::new();
                for group in &groups {
                    let estimates = experiment.estimates(group, first, errors)?;
                    moments.extend(estimates.into_iter().map(|each| Moments::new(each, truth)));
                }
                Ok(moments)
            })
        })?;
        for chunk in chunks {
            totals = totals.into_iter().zip(chunk).map(|(total, part)| total.merge(part)).collect();
        }
        Ok(List::from_values(totals.iter().map(write_moments).collect::<Result<Vec<_>>>()?).into())
    })
}

fn write_moments(moments: &Moments) -> Result<Robj> {
    Ok(record([
        ("count", moments.count.into()),
        ("bias", write::numbers(&moments.bias)?),
        ("scatter", moments.scatter.into()),
        ("loss", moments.loss.into()),
        ("loss_scatter", moments.loss_scatter.into()),
        ("prediction", moments.prediction.into()),
        ("constants", write::numbers(&moments.constants)?),
        ("unconverged", moments.unconverged.into()),
        ("summary", record(moments.summary().map(|(name, value)| (name, value.into())))),
    ]))
}

fn read_moments(moments: &Robj) -> Result<Moments> {
    let moments = Fields::of(moments)?;
    let constants = moments.numbers("constants")?;
    Ok(Moments {
        count: moments.number("count")?,
        bias: moments.numbers("bias")?.to_vec(),
        scatter: moments.number("scatter")?,
        loss: moments.number("loss")?,
        loss_scatter: moments.number("loss_scatter")?,
        prediction: moments.number("prediction")?,
        constants: [constants[0], constants[1]],
        unconverged: moments.number("unconverged")?,
    })
}

// The base estimate's fitted values, and the residuals to add to them.
#[extendr]
fn rs_bootstrap_start(fit: Robj, rows: Robj, least_squares: bool, acceptance: Robj) -> Robj {
    guard(|| {
        let ((state, estimator), rows) = (read_fit(&fit)?, InputRows::of(&rows)?);
        let design = rows.design()?;
        memory::ensure(5.0 * design.rows as f64, "Free some memory.")?;
        let (fit, mut mean) = (Fit::new(&state, estimator), Output::new(design.rows)?);
        let acceptance = (!acceptance.is_null()).then(|| read::numbers(&acceptance)).transpose()?;
        let data = rows.data(&design)?;
        let found = residual_pool(&fit, data, !least_squares, acceptance, mean.slice())?;
        Ok(record([
            ("mean", mean.into()),
            ("pool", write::numbers(&found.pool)?),
            ("own", write::numbers(&found.own)?),
        ]))
    })
}

// The coefficients of the group's one estimator, a column for each replicate.
#[extendr]
fn rs_bootstrap(batch: Robj, group: Robj) -> Robj {
    guard(|| {
        let parts = GroupParts::of(&group)?;
        let group = parts.group()?;
        with_experiment(&batch, |experiment| {
            let size = usize::from(group.intercept) + experiment.data.x.width();
            memory::ensure(3.0 * (size * experiment.count) as f64, "Free some memory.")?;
            let chunks = experiment.map_chunks(|first, errors| {
                Ok(experiment.estimates(&group, first, errors)?.remove(0))
            })?;
            let mut out = Output::matrix(size, experiment.count)?;
            let columns = chunks.iter().flat_map(|chunk| {
                (0..chunk.coefficients.ncols()).map(|j| column(chunk.coefficients.as_ref(), j))
            });
            out.slice().iter_mut().zip(columns.flatten()).for_each(|(out, value)| *out = *value);
            let unconverged: usize = chunks.iter().map(|chunk| chunk.unconverged).sum();
            Ok(record([("coefficients", out.into()), ("unconverged", (unconverged as f64).into())]))
        })
    })
}

extendr_module! {
    mod simulate;
    fn rs_rule_inputs;
    fn rs_simulate;
    fn rs_bootstrap_start;
    fn rs_bootstrap;
}
