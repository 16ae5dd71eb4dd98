//! Reductions as R values, so that chunks of rows can be reduced in different processes.

use crate::fit::write_base;
use crate::guard::guard;
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::spec::read_options;
use crate::state::{read_reduction, write_reduction};
use extendr_api::prelude::*;
use keel_core::reduction::{Link, Reduction, Residual};
use keel_core::state::State;

#[extendr]
fn rs_reduce(rows: Robj) -> Robj {
    guard(|| {
        let rows = InputRows::of(&rows)?;
        let design = rows.design()?;
        write_reduction(&Reduction::new(rows.data(&design)?, Residual::Needed)?)
    })
}

// Both must have the same columns.
#[extendr]
fn rs_merge_reductions(first: Robj, second: Robj) -> Robj {
    guard(|| write_reduction(&read_reduction(&first)?.merge(&read_reduction(&second)?)?))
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
        write_reduction(&read_reduction(&reduction)?.recode(&links, read::numbers(&constants)?)?)
    })
}

// As `rs_least_squares`, from a reduction alone.
#[extendr]
fn rs_solve_reduction(reduction: Robj, spec: Robj) -> Robj {
    guard(|| {
        let (reduction, spec) = (read_reduction(&reduction)?, Fields::of(&spec)?);
        write_base(&State::from_reduction(&reduction, &read_options(&spec)?)?, &reduction)
    })
}

extendr_module! {
    mod chunks;
    fn rs_reduce;
    fn rs_merge_reductions;
    fn rs_recode_reduction;
    fn rs_solve_reduction;
}
