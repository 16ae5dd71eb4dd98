//! Covariances from resampled estimates. The results have no names.

use crate::guard::{guard, internal};
use crate::{read, write};
use extendr_api::prelude::*;
use keel_core::inference::{jackknife_covariance, without_negative_part};
use keel_core::memory;

// The jackknife's covariance about `centre`. `estimates` has a row for each deleted cluster, and
// `centre` a value for each column. A coefficient that is missing in any row gets NA.
#[extendr]
fn rs_jackknife_covariance(estimates: Robj, centre: Robj) -> Robj {
    guard(|| {
        let (estimates, centre) = (read::matrix(&estimates)?, read::numbers(&centre)?);
        let (count, width) = estimates.shape();
        if centre.len() != width {
            return Err(internal("The centre does not match the estimates."));
        }
        memory::ensure((count + 3 * width) as f64 * width as f64, "Use fewer predictors.")?;
        let mut covariance = jackknife_covariance(estimates, centre);
        for j in 0..width {
            let missing = covariance.col_as_slice_mut(j).iter_mut().filter(|x| x.is_nan());
            missing.for_each(|x| *x = f64::na());
        }
        write::matrix(covariance.as_ref())
    })
}

// `covariance` with its negative eigenvalues set to zero. Rows whose variance is NA are left alone.
#[extendr]
fn rs_without_negative_part(covariance: Robj) -> Robj {
    guard(|| {
        let covariance = read::matrix(&covariance)?;
        if covariance.nrows() != covariance.ncols() {
            return Err(internal("A covariance is not square."));
        }
        memory::ensure(10.0 * (covariance.nrows() as f64).powi(2), "Use fewer predictors.")?;
        write::matrix(without_negative_part(covariance)?.as_ref())
    })
}

extendr_module! {
    mod resampling;
    fn rs_jackknife_covariance;
    fn rs_without_negative_part;
}
