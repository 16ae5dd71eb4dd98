//! The influence of clusters.

use crate::guard::{guard, internal};
use crate::influence::with_cases;
use crate::read;
use crate::write::{self, Output, record};
use extendr_api::prelude::*;
use keel_core::influence::cluster::{Effect, delete_each};

// For each of `count` clusters: its leverage, Cook's distance, and a column of the changes in the
// coefficients. `codes` are those of R's `cluster_codes()`.
#[extendr]
fn rs_cluster_influence(fit: Robj, rows: Robj, codes: Robj, count: f64) -> Robj {
    guard(|| {
        let (codes, count) = (read::integers(&codes)?, count as usize);
        with_cases(&fit, &rows, |fit, cases| {
            if codes.len() != cases.rows() {
                return Err(internal("The clusters do not match the rows."));
            }
            let reported = fit.state.scaling.reported().len();
            let mut changes = Output::matrix(reported, count)?;
            let effects = delete_each(fit, cases, codes, changes.view(reported, count))?;
            let column = |value: fn(&Effect) -> f64| {
                write::numbers(&effects.iter().map(value).collect::<Vec<_>>())
            };
            Ok(record([
                ("hat", column(|effect| effect.hat)?),
                ("cooks_d", column(|effect| effect.distance)?),
                ("changes", changes.into()),
            ]))
        })
    })
}

extendr_module! {
    mod cluster;
    fn rs_cluster_influence;
}
