//! A state as a plain R list, and back. These lists are saved inside fits, so their layout is
//! part of the fit's `format_version`.

use crate::guard::internal;
use crate::read::Fields;
use crate::write::{self, optional, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::estimator::{Estimator, Method, Program};
use keel_core::reduction::{DistinctRows, Reduction};
use keel_core::state::{Base, Eigenvectors, Intercept, Scaling, Spectrum, State, Sweep};
use keel_linalg::{Double, Mat};

const INTERCEPTS: [(&str, Intercept); 5] = [
    ("none", Intercept::None),
    ("free", Intercept::Free),
    ("shrunk", Intercept::Shrunk),
    ("absorbed", Intercept::Absorbed),
    ("implied", Intercept::Implied),
];

pub fn write_state(state: &State) -> Result<Robj> {
    let State { scaling, spectrum, base, coefficients, target } = state;
    let intercept =
        INTERCEPTS.iter().find(|(_, mode)| *mode == scaling.intercept).map(|(name, _)| *name);
    Ok(record([
        ("intercept", optional(intercept)),
        ("kept", write::positions(&scaling.kept)?),
        ("listed", optional(scaling.reported.map(|count| count as f64))),
        ("sweep", optional(scaling.sweep.as_ref().map(write_sweep).transpose()?)),
        ("centres", write_doubles(&scaling.centres)?),
        ("scales", write::numbers(&scaling.scales)?),
        ("eigenvalues", write::numbers(&spectrum.values)?),
        ("eigenvectors", write_eigenvectors(&spectrum.vectors)?),
        ("diagonal", write::numbers(&spectrum.diagonal)?),
        ("alpha", write::numbers(&base.alpha)?),
        ("free", write::numbers(&base.free)?),
        ("absorbed", optional((base.absorbed > 0).then_some(base.absorbed as f64))),
        ("sigma", base.sigma.into()),
        (
            "shape",
            optional(base.shape.as_ref().map(|shape| write::matrix(shape.as_ref())).transpose()?),
        ),
        ("cases", (base.cases as f64).into()),
        ("copies", optional((base.copies > 0).then_some(base.copies as f64))),
        ("weight", base.weight.into()),
        ("base", write_doubles(coefficients)?),
        ("target", write::numbers(target)?),
    ]))
}

pub fn read_state(fields: &Robj) -> Result<State> {
    let fields = Fields::of(fields)?;
    let vector = |name| fields.numbers(name).map(<[f64]>::to_vec);
    let cells = fields.numbers("diagonal")?.len() as f64 * fields.numbers("alpha")?.len() as f64;
    keel_core::memory::ensure(3.0 * cells, "Free some memory.")?;
    let state = State {
        scaling: Scaling {
            intercept: read_intercept(&fields)?,
            kept: fields.positions("kept")?,
            centres: read_doubles(&fields, "centres")?,
            scales: vector("scales")?,
            reported: fields.optional_number("listed")?.map(|count| count as usize),
            sweep: fields.find("sweep").map(read_sweep).transpose()?,
        },
        spectrum: Spectrum::new(
            vector("eigenvalues")?,
            read_eigenvectors(&fields)?,
            vector("diagonal")?,
        ),
        base: Base {
            alpha: vector("alpha")?,
            free: vector("free")?,
            absorbed: fields.optional_number("absorbed")?.map_or(0, |count| count as usize),
            sigma: fields.number("sigma")?,
            shape: fields
                .find("shape")
                .map(|_| fields.matrix("shape"))
                .transpose()?
                .map(|shape| shape.to_owned()),
            cases: fields.count("cases")?,
            copies: fields.optional_number("copies")?.map_or(0, |count| count as usize),
            weight: fields.number("weight")?,
        },
        coefficients: read_doubles(&fields, "base")?,
        target: vector("target")?,
    };
    if state.is_consistent() { Ok(state) } else { Err(internal("Its parts differ in size.")) }
}

fn write_sweep(sweep: &Sweep) -> Result<Robj> {
    Ok(record([
        ("shrunk", write::positions(&sweep.shrunk)?),
        ("basis", write::matrix(sweep.basis.as_ref())?),
        ("projection", write::matrix(sweep.projection.as_ref())?),
        ("constant", optional(sweep.constant.as_deref().map(write::numbers).transpose()?)),
        ("condition", sweep.condition.into()),
    ]))
}

fn read_sweep(sweep: &Robj) -> Result<Sweep> {
    let sweep = Fields::of(sweep)?;
    Ok(Sweep {
        shrunk: sweep.positions("shrunk")?,
        basis: sweep.matrix("basis")?.to_owned(),
        projection: sweep.matrix("projection")?.to_owned(),
        constant: sweep.find("constant").map(crate::read::numbers).transpose()?.map(Vec::from),
        condition: sweep.number("condition")?,
    })
}

/// V, or the list of the two matrices whose product it is.
fn write_eigenvectors(vectors: &Eigenvectors) -> Result<Robj> {
    match vectors.parts() {
        Some((z, mix)) => {
            Ok(record([("z", write::matrix(z.as_ref())?), ("mix", write::matrix(mix.as_ref())?)]))
        }
        None => write::matrix(vectors.as_ref()),
    }
}

fn read_eigenvectors(state: &Fields) -> Result<Eigenvectors> {
    match Fields::of(state.get("eigenvectors")?) {
        Ok(parts) => Ok(Eigenvectors::from_product(
            parts.matrix("z")?.to_owned(),
            parts.matrix("mix")?.to_owned(),
        )),
        Err(_) => Ok(state.matrix("eigenvectors")?.to_owned().into()),
    }
}

/// The state and the estimator of a fit, a list of class `keel`.
pub fn read_fit(fit: &Robj) -> Result<(State, Estimator)> {
    let fit = Fields::of(fit)?;
    let constant = |name| fit.optional_number(name).map(|value| value.unwrap_or(0.0));
    let estimator = Estimator {
        method: read_method(&fit)?,
        k: constant("k")?,
        d: constant("d")?,
        k0: constant("k0")?,
        components: fit.optional_number("components")?.map(|count| count as usize),
    };
    let mut state = read_state(fit.get("state")?)?;
    if state.base.sigma == 0.0 && fit.find("robustness").is_some() {
        // Most cases lie exactly on a robust fit. Ties do that, and they say nothing of its
        // precision, so whatever rests on s is unknown.
        state.base.sigma = f64::na();
    }
    Ok((state, estimator))
}

/// With its `distinct` rows, if they are few enough to have been kept.
pub fn write_reduction(reduction: &Reduction, distinct: Option<DistinctRows>) -> Result<Robj> {
    let distinct = distinct.map(|rows| write::matrix(rows.0.as_ref())).transpose()?;
    Ok(record([
        ("cases", (reduction.cases as f64).into()),
        ("weight", reduction.weight.into()),
        ("means", write_doubles(&reduction.means)?),
        ("root", write::matrix(reduction.root.as_ref())?),
        ("distinct", optional(distinct)),
    ]))
}

pub fn read_reduction(reduction: &Robj) -> Result<Reduction> {
    let reduction = Fields::of(reduction)?;
    Ok(Reduction {
        cases: reduction.count("cases")?,
        weight: reduction.number("weight")?,
        means: read_doubles(&reduction, "means")?,
        root: reduction.matrix("root")?.to_owned(),
        between: None,
    })
}

pub fn read_distinct_rows(reduction: &Robj) -> Result<Option<DistinctRows>> {
    let reduction = Fields::of(reduction)?;
    let rows = reduction.find("distinct").map(crate::read::matrix).transpose()?;
    Ok(rows.map(|rows| DistinctRows(rows.to_owned())))
}

/// A `program` if there is one, and otherwise the closed form that `method` names.
pub fn read_method(fields: &Fields) -> Result<Method> {
    if let Some(program) = fields.find("program") {
        let program = Fields::of(program)?;
        let parsed = Program::parse(program.text("steps")?, program.numbers("numbers")?);
        return parsed.map(Method::Formula).ok_or_else(|| internal("`program` is not valid."));
    }
    Method::from_name(fields.text("method")?).ok_or_else(|| internal("`method` is unknown."))
}

pub fn read_intercept(fields: &Fields) -> Result<Intercept> {
    fields.choice("intercept", &INTERCEPTS)
}

/// Double-doubles, as a matrix with the high parts in its first column.
pub fn write_doubles(values: &[Double]) -> Result<Robj> {
    let part = |i: usize, j| if j == 0 { values[i].high } else { values[i].low };
    write::matrix(Mat::from_fn(values.len(), 2, part).as_ref())
}

pub fn read_doubles(fields: &Fields, name: &str) -> Result<Vec<Double>> {
    let parts = fields.matrix(name)?;
    Ok((0..parts.nrows()).map(|i| Double { high: parts[(i, 0)], low: parts[(i, 1)] }).collect())
}
