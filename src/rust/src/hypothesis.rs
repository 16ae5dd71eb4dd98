//! What Wald tests need of a fit.
//!
//! A set is a vector of positions among the coefficients that are not NA, which are tested for being
//! zero. Or it is a list of a `matrix`, with a column for each of those coefficients, and an optional
//! `rhs`. Or it is a list of `positions` and a count `after`: the others are then tested in the model
//! that lacks so many of the first. `constant` is NULL, or the coefficients that fit a constant which
//! has no column: a set is then tested for being a multiple of its part of those.

use crate::errors::{required_estimate, with_request, with_squares};
use crate::guard::{guard, internal};
use crate::inference::{uncertainty, with_covariance};
use crate::read::{self, Fields};
use crate::state::read_fit;
use crate::write::{self, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::fit::Fit;
use keel_core::inference::contrasts::picking;
use keel_core::inference::errors::JointTest;
use keel_core::inference::{Hypothesis, Uncertainty};
use keel_core::memory;

/// The results of `work` on each set's hypothesis.
fn map_sets<T>(
    fit: &Fit,
    kind: &str,
    (sets, constant): (&Robj, &Robj),
    work: impl Fn(Hypothesis) -> T,
) -> Result<Vec<T>> {
    let (state, uncertainty) = (fit.state, uncertainty(kind)?);
    let of_base = uncertainty == Uncertainty::Unshrunk;
    let mut classical = None;
    let coefficients = if of_base { state.coefficients.clone() } else { fit.coefficients() };
    let constant = (!constant.is_null()).then(|| read::numbers(constant)).transpose()?;
    let width = state.scaling.reported().len();
    let ensure = |count: usize| {
        memory::ensure(8.0 * count as f64 * coefficients.len() as f64, "Test fewer columns.")
    };
    let one = |set: &Robj| {
        let fields = set.is_list().then(|| Fields::of(set)).transpose()?;
        let positions = fields.as_ref().map_or(Some(set), |fields| fields.find("positions"));
        let (matrix, right) = if let Some(positions) = positions {
            ensure(positions.len())?;
            (picking(&state.scaling, &read::positions(positions)?), None)
        } else {
            let set = Fields::of(set)?;
            ensure(set.matrix("matrix")?.nrows())?;
            let right = set.find("rhs").map(read::numbers).transpose()?;
            (set.matrix("matrix")?.to_owned(), right.map(Vec::from))
        };
        let right = right.unwrap_or_else(|| vec![0.0; matrix.nrows()]);
        if matrix.shape() != (right.len(), width) || constant.is_some_and(|all| all.len() != width)
        {
            return Err(internal("A hypothesis does not have one value for each coefficient."));
        }
        let hypothesis = Hypothesis::new(state, &coefficients, (matrix.as_ref(), &right), constant);
        let hypothesis = if of_base { hypothesis.estimable() } else { hypothesis };
        let Some(fields) = fields.filter(|fields| fields.find("after").is_some()) else {
            return Ok(work(hypothesis));
        };
        let covariance = match &classical {
            Some(covariance) => covariance,
            None => classical.insert(fit.covariance(uncertainty, None)?),
        };
        Ok(work(hypothesis.after(fields.count("after")?, covariance)))
    };
    Fields::of(sets)?.values().map(one).collect()
}

// For each set: its uncorrelated `effects`, one after another, with NaN for a contrast that adds
// nothing to the test of those before it; and whether the contrasts up to each are `untestable`.
// `unit` is an effect's standard error.
#[extendr]
fn rs_effects(fit: Robj, kind: &str, sets: Robj, constant: Robj) -> Robj {
    guard(|| {
        with_covariance(&fit, kind, |fit, covariance| {
            let found = map_sets(fit, kind, (&sets, &constant), |set| set.effects(covariance))?;
            let effects = found.iter().map(|set| write::numbers(&set.values));
            let untestable = found.iter().map(|set| write::flags(&set.untestable));
            Ok(record([
                ("effects", List::from_values(effects.collect::<Result<Vec<_>>>()?).into()),
                ("untestable", List::from_values(untestable.collect::<Result<Vec<_>>>()?).into()),
                ("unit", covariance.unit().into()),
            ]))
        })
    })
}

// For each set: the `count` of its independent contrasts, and the `scale` by which Wald's statistic
// over that count is F on `count` and `df` degrees of freedom. Only HC2 and CR2 read `rows` and
// `request`. If `rows` is NULL, they get the least degrees of freedom that any contrast can have.
#[extendr]
fn rs_joint_tests(
    fit: Robj,
    kind: &str,
    sets: Robj,
    constant: Robj,
    rows: Robj,
    request: Robj,
) -> Robj {
    guard(|| {
        let (state, estimator) = read_fit(&fit)?;
        let (own_type, estimate) = required_estimate(&fit, &state)?;
        let sets =
            map_sets(&Fit::new(&state, estimator), kind, (&sets, &constant), |set| set.rows())?;
        let tests = if own_type.has_own_df() && !rows.is_null() {
            with_request(&state, &rows, &request, |request| {
                with_squares(&fit, |squares| request.joint_tests(&estimate, squares, &sets))
            })?
        } else {
            estimate.joint_tests(&state, own_type, &sets)
        };
        let field = |of: fn(&JointTest) -> f64| {
            write::numbers_or_na(&tests.iter().map(of).collect::<Vec<_>>())
        };
        Ok(record([
            ("count", field(|test| test.count as f64)?),
            ("scale", field(|test| test.scale)?),
            ("df", field(|test| test.df)?),
        ]))
    })
}

extendr_module! {
    mod hypothesis;
    fn rs_effects;
    fn rs_joint_tests;
}
