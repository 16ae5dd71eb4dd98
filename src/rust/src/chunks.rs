//! Reductions as R values, so that chunks of rows can be reduced in different processes.

use crate::fit::write_base;
use crate::guard::guard;
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::spec::read_options;
use crate::state::{read_distinct_rows, read_reduction, write_reduction};
use extendr_api::prelude::*;
use keel_core::reduction::{DistinctRows, Link, Reduction, Residual};
use keel_core::state::State;

#[extendr]
fn rs_reduce(rows: Robj) -> Robj {
    guard(|| {
        let rows = InputRows::of(&rows)?;
        let design = rows.design()?;
        let data = rows.data(&design)?;
        write_reduction(&Reduction::new(data, Residual::Needed)?, DistinctRows::of(data))
    })
}

// Both must have the same columns.
#[extendr]
fn rs_merge_reductions(first: Robj, second: Robj) -> Robj {
    guard(|| {
        let merged = read_reduction(&first)?.merge(&read_reduction(&second)?)?;
        let both = read_distinct_rows(&first)?.zip(read_distinct_rows(&second)?);
        write_reduction(&merged, both.and_then(|(first, second)| first.merge(&second)))
    })
}

// `links` has `from`, `to` and `share`: each new column is a constant plus shares of the old.
#[extendr]
fn rs_recode_reduction(reduction: Robj, links: Robj, constants: Robj) -> Robj {
    guard(|| {
        let links = Fields::of(&links)?;
        let ends = links.positions("from")?.into_iter().zip(links.positions("to")?);
        let links: Vec<Link> = ends
            .zip(links.numbers("share")?)
            .map(|((from, to), &share)| Link { from, to, share })
            .collect();
        let constants = read::numbers(&constants)?;
        let recoded = read_reduction(&reduction)?.recode(&links, constants)?;
        let distinct = read_distinct_rows(&reduction)?;
        write_reduction(&recoded, distinct.and_then(|rows| rows.recode(&links, constants)))
    })
}

// As `rs_least_squares`, from a reduction alone.
#[extendr]
fn rs_solve_reduction(reduction: Robj, spec: Robj) -> Robj {
    guard(|| {
        let distinct = read_distinct_rows(&reduction)?;
        let (reduction, spec) = (read_reduction(&reduction)?, Fields::of(&spec)?);
        let mut state = State::from_reduction(&reduction, &read_options(&spec)?)?;
        if let Some(distinct) = distinct {
            state.base.set_distinct(distinct.count());
        }
        write_base(&state, &reduction)
    })
}

extendr_module! {
    mod chunks;
    fn rs_reduce;
    fn rs_merge_reductions;
    fn rs_recode_reduction;
    fn rs_solve_reduction;
}
