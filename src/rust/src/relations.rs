//! The linear relations among a design's columns, which decide what can be estimated.

use crate::guard::{guard, internal};
use crate::{read, write};
use extendr_api::prelude::*;
use keel_core::memory;
use keel_core::reduction::column_slopes;

// The least-squares slopes of each column of `y` on the columns of `x`, a row for each of those.
// A column of `x` that depends on earlier ones gets zeros.
#[extendr]
fn rs_column_slopes(x: Robj, y: Robj) -> Robj {
    guard(|| {
        let (x, y) = (read::matrix(&x)?, read::matrix(&y)?);
        if x.nrows() != y.nrows() {
            return Err(internal("The columns differ in length."));
        }
        let (rows, width, responses) = (x.nrows() as f64, x.ncols() as f64, y.ncols() as f64);
        memory::ensure(2.0 * (rows * width + (rows + width) * responses), "Use fewer predictors.")?;
        write::matrix(column_slopes(x, y).as_ref())
    })
}

extendr_module! {
    mod relations;
    fn rs_column_slopes;
}
