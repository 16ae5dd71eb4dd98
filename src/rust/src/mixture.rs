//! The best blend of a mixture. Blends are the rows of a matrix, as proportions.

use crate::guard::{guard, internal};
use crate::read::Fields;
use crate::write::{self, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::mixture::{Bounds, Goal, Response};
use keel_linalg::Mat;

fn bounds(problem: &Fields) -> Result<Bounds> {
    Bounds::new(problem.numbers("lower")?.to_vec(), problem.numbers("upper")?.to_vec())
        .ok_or_else(|| internal("No blend lies within the bounds."))
}

fn response(problem: &Fields) -> Result<Response> {
    Ok(Response::new(bounds(problem)?, problem.count("degree")?, problem.numbers("values")?))
}

fn starts(problem: &Fields) -> Result<Vec<Vec<f64>>> {
    Ok(problem.matrix("starts")?.row_iter().map(|row| row.iter().copied().collect()).collect())
}

fn write_blends(blends: &[Vec<f64>]) -> Result<Robj> {
    let components = blends.first().map_or(0, Vec::len);
    write::matrix(Mat::from_fn(blends.len(), components, |i, j| blends[i][j]).as_ref())
}

/// The blends at which the `problem` needs the response's `values`.
#[extendr]
fn rs_blend_lattice(problem: Robj) -> Robj {
    guard(|| {
        let problem = Fields::of(&problem)?;
        write_blends(&bounds(&problem)?.lattice(problem.count("degree")?))
    })
}

/// The problem's `starts` moved within its bounds, and its polynomial's values there.
#[extendr]
fn rs_blend_probes(problem: Robj) -> Robj {
    guard(|| {
        let problem = Fields::of(&problem)?;
        let response = response(&problem)?;
        let (blends, values): (Vec<_>, Vec<_>) =
            starts(&problem)?.iter().map(|blend| response.probe(blend)).unzip();
        Ok(record([("blends", write_blends(&blends)?), ("values", write::numbers(&values)?)]))
    })
}

#[extendr]
fn rs_best_blend(problem: Robj) -> Robj {
    guard(|| {
        let problem = Fields::of(&problem)?;
        let goal = match problem.optional_number("target")? {
            Some(target) => Goal::Target(target),
            None => problem.choice("goal", &[("max", Goal::Highest), ("min", Goal::Lowest)])?,
        };
        let mut response = response(&problem)?;
        for limit in Fields::of(problem.get("limits")?)?.values() {
            let limit = Fields::of(limit)?;
            response.limit(limit.numbers("values")?, limit.flag("linear")?, limit.flag("equal")?);
        }
        let found = response.search(goal, &starts(&problem)?, problem.count("parts")?);
        Ok(record([
            ("blends", write_blends(&found.blends)?),
            ("reached", found.reached.into()),
            ("gap", found.gap.into()),
        ]))
    })
}

extendr_module! {
    mod mixture;
    fn rs_blend_lattice;
    fn rs_blend_probes;
    fn rs_best_blend;
}
