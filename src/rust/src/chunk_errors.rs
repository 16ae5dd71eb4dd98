//! A chunk's part of the errors as an R value, so that chunks can be read in different processes.

use crate::errors::{TYPES, with_request, write_estimate};
use crate::guard::{guard, internal};
use crate::read::Fields;
use crate::state::read_fit;
use crate::write::{self, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::inference::errors::chunks::{Part, Way, marks};

fn write_part(part: &Part) -> Result<Robj> {
    let way = |way: &Way| {
        Ok(record([
            ("clusters", write::numbers(&way.clusters)?),
            ("marked", write::matrix(way.marked.as_ref())?),
        ]))
    };
    Ok(record([
        ("cases", (part.cases as f64).into()),
        ("meat", write::matrix(part.meat.as_ref())?),
        ("undetermined", write::numbers(&part.undetermined)?),
        ("own", write::numbers(&part.own)?),
        ("notable", write::numbers(&part.notable)?),
        ("ways", List::from_values(part.ways.iter().map(way).collect::<Result<Vec<_>>>()?).into()),
    ]))
}

fn read_part(part: &Robj) -> Result<Part> {
    let way = |way: &Robj| {
        let way = Fields::of(way)?;
        keel_core::memory::ensure(3.0 * way.get("clusters")?.len() as f64, "Free some memory.")?;
        Ok(Way {
            clusters: way.numbers("clusters")?.to_vec(),
            marked: way.matrix("marked")?.to_owned(),
        })
    };
    let part = Fields::of(part)?;
    Ok(Part {
        cases: part.count("cases")?,
        meat: part.matrix("meat")?.to_owned(),
        undetermined: part.numbers("undetermined")?.to_vec(),
        own: part.numbers("own")?.to_vec(),
        notable: part.numbers("notable")?.to_vec(),
        ways: Fields::of(part.get("ways")?)?.values().map(way).collect::<Result<_>>()?,
    })
}

// `rows` are one chunk's, in the fit's columns. `labels` has, for each way of `request`, the text by
// which each code's cluster is known in every chunk.
#[extendr]
fn rs_errors_part(fit: Robj, rows: Robj, request: Robj, labels: Robj) -> Robj {
    guard(|| {
        let (state, _) = read_fit(&fit)?;
        let of_way = |labels: &Robj| {
            let labels =
                labels.as_str_iter().ok_or_else(|| internal("The labels are not text."))?;
            Ok(labels.map(marks).collect())
        };
        let marks = Fields::of(&labels)?.values().map(of_way).collect::<Result<Vec<_>>>()?;
        with_request(&state, &rows, &request, |request| {
            if marks.len() != request.ways.len() {
                return Err(internal("A way has no labels."));
            }
            write_part(&Part::new(request, &marks)?)
        })
    })
}

#[extendr]
fn rs_merge_errors(first: Robj, second: Robj) -> Robj {
    guard(|| write_part(&read_part(&first)?.merge(read_part(&second)?)))
}

// As `rs_estimate_errors()`, from the merged parts of all the chunks. Only the `type` of `request` is read.
#[extendr]
fn rs_finish_errors(fit: Robj, part: Robj, request: Robj) -> Robj {
    guard(|| {
        let ((state, _), kind) = (read_fit(&fit)?, Fields::of(&request)?.choice("type", &TYPES)?);
        write_estimate(kind, &read_part(&part)?.finish(&state, kind)?, &[])
    })
}

extendr_module! {
    mod chunk_errors;
    fn rs_errors_part;
    fn rs_merge_errors;
    fn rs_finish_errors;
}
