//! What Wald tests need of a fit.

use crate::guard::guard;
use crate::inference::uncertainty;
use crate::read::{self, Fields};

use crate::state::read_fit;
use crate::write::{self, record};
use extendr_api::prelude::*;

use keel_core::error::Result;

use keel_core::fit::Fit;
use keel_core::memory;

// For each set of slopes, given by position among the coefficients that are not NA: their
// uncorrelated effects, one after another. `unit` is an effect's standard error.
#[extendr]
fn rs_effects(fit: Robj, kind: &str, sets: Robj) -> Robj {
    guard(|| {
        let (state, estimator) = read_fit(&fit)?;
        let fit = Fit::new(&state, estimator);
        let covariance = fit.covariance(uncertainty(kind))?;
        let working = state.scaling.to_working(&fit.coefficients());
        let effects = |set: &Robj| {
            let set = read::positions(set)?;
            memory::ensure(3.0 * set.len() as f64 * working.len() as f64, "Test fewer columns.")?;
            write::numbers(&covariance.effects(&working, &set))
        };
        let effects = Fields::of(&sets)?.values().map(effects).collect::<Result<Vec<_>>>()?;
        Ok(record([
            ("effects", List::from_values(effects).into()),
            ("unit", covariance.unit().into()),
        ]))
    })
}

extendr_module! {
    mod hypothesis;
    fn rs_effects;

}
