//! New R values. R allocates them, and the core fills them in place.

use crate::catch::catch;
use extendr_api::prelude::*;
use extendr_api::{AsTypedSlice, SEXP};
use keel_core::error::Result;
use keel_core::memory;
use keel_linalg::{MatMut, MatRef};
use std::ffi::c_uint;

/// Below this many bytes, catching R's refusal would cost more than the work.
const SMALL: usize = 1 << 15;

unsafe extern "C" {
    fn Rf_allocVector(kind: c_uint, length: isize) -> SEXP;
}

/// A vector whose elements take `size` bytes each, and start out arbitrary.
fn allocate(kind: Rtype, length: usize, size: usize) -> Result<Robj> {
    let (kind, bytes) = (extendr_api::rtype_to_sxp(kind), length.saturating_mul(size));
    if bytes < SMALL {
        return Ok(Robj::alloc_vector(kind, length));
    }
    let doubles = length as f64 * size as f64 / 8.0;
    memory::ensure(doubles, "Free some memory, or ask for a smaller result.")?;
    // SAFETY: entry points run on R's thread, and the closure owns nothing.
    unsafe { catch(&|| Rf_allocVector(kind as c_uint, length as isize)) }
        .map_err(|_| memory::refused_by_r(bytes))
}

/// A named list.
pub fn record<const N: usize>(fields: [(&str, Robj); N]) -> Robj {
    let names = fields.each_ref().map(|(name, _)| *name);
    let values = fields.map(|(_, value)| value);
    List::from_names_and_values(names, values).expect("as many names as values").into()
}

/// A double vector that Rust fills before R sees it. Its contents start out arbitrary.
pub struct Output(Robj);

impl Output {
    pub fn new(length: usize) -> Result<Self> {
        allocate(Rtype::Doubles, length, 8).map(Self)
    }

    pub fn matrix(rows: usize, columns: usize) -> Result<Self> {
        let mut output = Self::new(rows.saturating_mul(columns))?;
        output
            .0
            .set_attrib("dim", [rows as i32, columns as i32])
            .expect("the shape fits the length");
        Ok(output)
    }

    pub fn slice(&mut self) -> &mut [f64] {
        if self.0.is_empty() {
            return &mut [];
        }
        self.0.as_real_slice_mut().expect("a double vector")
    }

    /// The columns of a matrix with `rows` rows.
    pub fn columns(&mut self, rows: usize) -> Vec<&mut [f64]> {
        self.slice().chunks_mut(rows.max(1)).collect()
    }

    pub fn view(&mut self, rows: usize, columns: usize) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(self.slice(), rows, columns)
    }
}

impl From<Output> for Robj {
    fn from(output: Output) -> Self {
        output.0
    }
}

/// A copy of `values` as a double vector.
pub fn numbers(values: &[f64]) -> Result<Robj> {
    let mut output = Output::new(values.len())?;
    output.slice().copy_from_slice(values);
    Ok(output.into())
}

/// Positions counted from zero, as R counts them.
pub fn positions(positions: &[usize]) -> Result<Robj> {
    numbers(&positions.iter().map(|&at| at as f64 + 1.0).collect::<Vec<_>>())
}

/// A copy of `values` as a logical vector.
pub fn flags(values: &[bool]) -> Result<Robj> {
    let mut output = allocate(Rtype::Logicals, values.len(), 4)?;
    let slots: &mut [Rbool] = output.as_typed_slice_mut().expect("a logical vector");
    slots.iter_mut().zip(values).for_each(|(slot, &value)| *slot = value.into());
    Ok(output)
}

/// A copy of `values` as a double matrix.
pub fn matrix(values: MatRef<f64>) -> Result<Robj> {
    let (rows, columns) = values.shape();
    let mut output = Output::matrix(rows, columns)?;
    output.view(rows, columns).copy_from(values);
    Ok(output.into())
}

/// Makes each NaN R's NA.
pub fn nan_to_na(values: &mut [f64]) {
    values.iter_mut().filter(|x| x.is_nan()).for_each(|x| *x = f64::na());
}

/// A copy of `values` as a double vector, with NA for NaN.
pub fn numbers_or_na(values: &[f64]) -> Result<Robj> {
    let mut values = values.to_vec();
    nan_to_na(&mut values);
    numbers(&values)
}

/// The value, or `NULL`.
pub fn optional(value: Option<impl Into<Robj>>) -> Robj {
    value.map_or_else(|| ().into(), Into::into)
}
