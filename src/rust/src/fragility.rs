//! The search for sets that overturn a conclusion. R holds it between slices, to show progress.

use crate::errors::TYPES;
use crate::guard::{guard, internal};
use crate::lent::Lent;
use crate::read::{self, Fields};
use crate::write::{self, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::influence::fragility::{Errors, FragilitySearch, Goal, Point, PreparedFit, Request};
use std::ffi::c_int;
use std::rc::Rc;

unsafe extern "C" {
    fn Rf_qt(p: f64, df: f64, lower_tail: c_int, log: c_int) -> f64;
}

/// R's own quantile, so that the test is `summary()`'s to the last digit.
fn quantile(level: f64, df: f64) -> f64 {
    // SAFETY: a search stays on R's thread, and asks only for a level in (0, 1) and a positive df.
    unsafe { Rf_qt((1.0 - level) / 2.0, df, 0, 0) }
}

struct Progress {
    prepared: Rc<PreparedFit<'static>>,
    search: Option<FragilitySearch<'static>>,
}

/// Empty once the work has ended: R's collector cannot see how much memory it holds.
type Handle = ExternalPtr<Option<Lent<Progress>>>;

fn with_progress(handle: Robj, work: impl FnOnce(&mut Progress) -> Result<Robj>) -> Robj {
    guard(|| {
        let mut handle =
            Handle::try_from(handle).map_err(|_| internal("A value is not a search."))?;
        let lent = Option::as_mut(&mut *handle).ok_or_else(|| internal("The search has ended."))?;
        work(&mut lent.value)
    })
}

fn with_search(handle: Robj, work: impl FnOnce(&mut FragilitySearch) -> Result<Robj>) -> Robj {
    with_progress(handle, |progress| {
        work(progress.search.as_mut().ok_or_else(|| internal("No search has begun."))?)
    })
}

/// From a fit's `errors`.
fn read_errors(errors: &Robj) -> Result<Errors> {
    let errors = Fields::of(errors)?;
    let request = errors.find("request").ok_or_else(|| internal("`request` is missing."))?;
    let request = Fields::of(request)?;
    let ways = request.find("ways").map(Fields::of).transpose()?;
    let ways = ways.iter().flat_map(Fields::values).map(|way| Ok(read::integers(way)?.to_vec()));
    Ok(Errors { kind: request.choice("type", &TYPES)?, ways: ways.collect::<Result<_>>()? })
}

// `terms` are positions among the coefficients that are not NA. `clusters` and `factor` are codes,
// or NULL.
#[extendr]
fn rs_fragility_start(fit: Robj, rows: Robj, terms: Robj, clusters: Robj, factor: Robj) -> Robj {
    fn codes(value: &Robj) -> Result<Option<&[i32]>> {
        (!value.is_null()).then(|| read::integers(value)).transpose()
    }
    guard(|| {
        let errors = Fields::of(&fit)?.find("errors").map(read_errors).transpose()?;
        let (terms, clusters, factor) =
            (read::positions(&terms)?, codes(&clusters)?, codes(&factor)?);
        let start = |fit: &_, cases: &_| {
            let prepared = Rc::new(PreparedFit::new(fit, cases, &terms, clusters, factor, errors)?);
            Ok(Progress { prepared, search: None })
        };
        // SAFETY: only the prepared fit and its search borrow the rows.
        Ok(Handle::new(Some(unsafe { Lent::new(&fit, &rows, start) }?)).into())
    })
}

#[extendr]
fn rs_fragility_end(handle: Robj) {
    if let Ok(mut handle) = Handle::try_from(handle) {
        *handle = None;
    }
}

// Begins the search for the `term`-th of the terms.
#[extendr]
fn rs_fragility_begin(handle: Robj, term: f64, request: Robj) -> Robj {
    with_progress(handle, |progress| {
        let request = Fields::of(&request)?;
        let goals = [
            ("sign", Goal::Sign),
            ("significance", Goal::Significance),
            ("opposite", Goal::Opposite),
        ];
        let request = Request {
            goal: request.choice("goal", &goals)?,
            level: request.number("level")?,
            quantile,
            most: request.count("most")?.min(progress.prepared.count() / 2),
            search_budget: request.number("search")?,
            proof_budget: request.number("proof")?,
        };
        progress.search = None;
        progress.search =
            Some(FragilitySearch::new(progress.prepared.clone(), term as usize - 1, request));
        Ok(().into())
    })
}

// Does a slice of the work, and says how the search stands.
#[extendr]
fn rs_fragility_advance(handle: Robj) -> Robj {
    with_search(handle, |search| {
        Ok(record([
            ("done", (!search.advance()).into()),
            ("size", search.size().map(|size| size as f64).into()),
            ("lower", (search.lower() as f64).into()),
        ]))
    })
}

// The set, as positions of rows or codes of clusters, the path of up to `steps` steps to it, and
// the fit's estimate and standard error without it.
#[extendr]
fn rs_fragility_finding(handle: Robj, steps: f64) -> Robj {
    with_search(handle, |search| {
        let (set, path) = search.finding(steps as usize);
        let column =
            |value: fn(&Point) -> f64| write::numbers(&path.iter().map(value).collect::<Vec<_>>());
        let path = record([
            ("deleted", column(|point| point.deleted as f64)?),
            ("estimate", column(|point| point.estimate)?),
            ("std_error", column(|point| point.error)?),
            ("margin", column(|point| point.margin)?),
            ("bound", column(|point| point.bound)?),
        ]);
        let result = write::numbers(&search.result().unwrap_or([f64::NAN; 2]))?;
        Ok(record([("set", write::positions(&set)?), ("path", path), ("result", result)]))
    })
}

extendr_module! {
    mod fragility;
    fn rs_fragility_start;
    fn rs_fragility_end;
    fn rs_fragility_begin;
    fn rs_fragility_advance;
    fn rs_fragility_finding;
}
