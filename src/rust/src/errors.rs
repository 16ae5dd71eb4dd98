//! Errors that differ in spread, or are not independent.
//!
//! A request is a list of a `type` and its `ways`. The rows are the fit's, under its prior weights.
//! A robust fit's also have its `robustness` and `leverage` weights, its `scale`, and whether ψ is
//! the `bisquare`.

use crate::guard::{guard, internal};
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::state::read_fit;
use crate::write::{self, Output, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::inference::contrasts::working_rows;
use keel_core::inference::errors::{Contrasts, Estimate, Request, Robustness, Type};
use keel_core::state::State;
use keel_linalg::Mat;

pub const TYPES: [(&str, Type); 9] = [
    ("HC0", Type::Hc0),
    ("HC1", Type::Hc1),
    ("HC2", Type::Hc2),
    ("HC3", Type::Hc3),
    ("CR0", Type::Cr0),
    ("CR1", Type::Cr1),
    ("CR2", Type::Cr2),
    ("CR3", Type::Cr3),
    ("HAC", Type::Hac),
];

pub fn with_request<T>(
    state: &State,
    rows: &Robj,
    request: &Robj,
    work: impl FnOnce(&Request) -> Result<T>,
) -> Result<T> {
    let (input, request) = (InputRows::of(rows)?, Fields::of(request)?);
    let (design, kind) = (input.design()?, request.choice("type", &TYPES)?);
    let ways = request.find("ways").map(Fields::of).transpose()?;
    let ways =
        ways.iter().flat_map(Fields::values).map(read::integers).collect::<Result<Vec<_>>>()?;
    let suits = match ways.len() {
        0 => kind.is_by_case(),
        1 => !kind.is_by_case(),
        count => count == 3 && !kind.is_by_case() && kind != Type::Hac,
    };
    if !suits {
        return Err(internal("The ways do not suit the type of errors."));
    }
    let robust = match input.optional("robustness")?.zip(input.optional("leverage")?) {
        Some((weights, leverage)) => {
            let fields = Fields::of(rows)?;
            let (bisquare, scale) = (fields.flag("bisquare")?, fields.number("scale")?);
            Some(Robustness { weights, leverage, bisquare, scale })
        }
        None => None,
    };
    work(&Request { state, data: input.data(&design)?, robust, kind, ways: &ways })
}

/// This list is saved inside fits, so its layout is part of the fit's `format_version`.
pub fn write_estimate(kind: Type, estimate: &Estimate, squares: &[Vec<f64>]) -> Result<Robj> {
    let squares = squares.iter().map(|way| write::numbers(way)).collect::<Result<Vec<_>>>()?;
    let name = TYPES.iter().find(|(_, known)| *known == kind).map(|(name, _)| *name);
    let counts: Vec<f64> = estimate.counts.iter().map(|&count| count as f64).collect();
    Ok(record([
        ("type", write::optional(name)),
        ("root", write::matrix(estimate.root.as_ref())?),
        ("unit", estimate.unit.into()),
        ("undetermined", write::matrix(estimate.undetermined.as_ref())?),
        ("df", write::numbers_or_na(&estimate.df)?),
        ("type_df", estimate.type_df.into()),
        ("least_df", estimate.least_df.into()),
        ("counts", write::numbers(&counts)?),
        ("squares", List::from_values(squares).into()),
    ]))
}

/// The fit's `errors$estimate`, if it has one.
pub fn read_estimate(fit: &Robj, state: &State) -> Result<Option<(Type, Estimate)>> {
    let errors = Fields::of(fit)?.find("errors").map(Fields::of).transpose()?;
    let Some(fields) = errors.as_ref().and_then(|errors| errors.find("estimate")) else {
        return Ok(None);
    };
    let fields = Fields::of(fields)?;
    let estimate = Estimate {
        root: fields.matrix("root")?.to_owned(),
        unit: fields.number("unit")?,
        undetermined: fields.matrix("undetermined")?.to_owned(),
        df: fields.numbers("df")?.to_vec(),
        type_df: fields.number("type_df")?,
        least_df: fields.number("least_df")?,
        counts: fields.numbers("counts")?.iter().map(|&count| count as usize).collect(),
    };
    if [&estimate.root, &estimate.undetermined].map(Mat::nrows) != [state.base.coordinates(); 2] {
        return Err(internal("Its errors belong to another fit."));
    }
    Ok(Some((fields.choice("type", &TYPES)?, estimate)))
}

pub fn required_estimate(fit: &Robj, state: &State) -> Result<(Type, Estimate)> {
    read_estimate(fit, state)?.ok_or_else(|| internal("`errors$estimate` is missing."))
}

/// Runs `work` on the estimate's `squares`, where they lie.
pub fn with_squares<T>(fit: &Robj, work: impl FnOnce(&[&[f64]]) -> Result<T>) -> Result<T> {
    let estimate = Fields::of(Fields::of(Fields::of(fit)?.get("errors")?)?.get("estimate")?)?;
    let ways = estimate.find("squares").map(Fields::of).transpose()?;
    work(&ways.iter().flat_map(Fields::values).map(read::numbers).collect::<Result<Vec<_>>>()?)
}

// What a fit keeps as `errors$estimate`.
#[extendr]
fn rs_estimate_errors(fit: Robj, rows: Robj, request: Robj) -> Robj {
    guard(|| {
        let (state, _) = read_fit(&fit)?;
        with_request(&state, &rows, &request, |request| {
            let (estimate, squares) = request.estimate()?;
            write_estimate(request.kind, &estimate, &squares)
        })
    })
}

// The degrees of freedom of each row of `contrasts`, or NA where it has no error. That is a matrix
// with a column for each coefficient that is not NA, or rows to predict, with `one` in the
// intercept's column. `rows` and `request` are as for `rs_joint_tests()`.
#[extendr]
fn rs_contrast_df(fit: Robj, contrasts: Robj, one: f64, rows: Robj, request: Robj) -> Robj {
    guard(|| {
        let (state, _) = read_fit(&fit)?;
        let ((kind, estimate), scaling) = (required_estimate(&fit, &state)?, &state.scaling);
        let find = |count: usize, load: Contrasts| {
            let mut out = Output::new(count)?;
            if kind.has_own_df() && !rows.is_null() {
                with_request(&state, &rows, &request, |request| {
                    with_squares(&fit, |squares| {
                        request.contrast_df(&estimate, squares, load, out.slice())
                    })
                })?;
            } else {
                estimate.contrast_df(&state, load, out.slice());
            }
            write::nan_to_na(out.slice());
            Ok(out.into())
        };
        if contrasts.is_list() {
            let input = InputRows::of(&contrasts)?;
            let design = input.design()?;
            return find(design.rows, &|rows| {
                let mut working = Mat::zeros(rows.len(), scaling.size());
                scaling.load(&design, one, rows, working.as_mut());
                working
            });
        }
        let matrix = read::matrix(&contrasts)?;
        if matrix.ncols() != scaling.reported().len() {
            return Err(internal("A contrast does not have one value for each coefficient."));
        }
        find(matrix.nrows(), &|rows| working_rows(scaling, matrix.get(rows, ..)).0)
    })
}

extendr_module! {
    mod errors;
    fn rs_estimate_errors;
    fn rs_contrast_df;
}
