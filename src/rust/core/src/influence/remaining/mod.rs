//! Confirming an apparent loss of rank from the rows that remain, on their own scale.
//!
//! The quick formulas subtract the deleted rows from the whole. If one of those holds a wild value,
//! such as a missing-value code of 99999999, it has nearly all of some sum of squares. The
//! difference is then rounding error, and looks just as if the other rows determined nothing. Only
//! those rows can tell the two apart, so they are fitted afresh.

mod cache;
mod refit;
mod remote;
mod ties;
mod undetermined;
mod weights;

pub use cache::Cache;
pub use refit::Refit;
pub use remote::TIED;

use super::whitened::rows::Cases;
use crate::estimator::Estimator;
use crate::fit::Fit;
use crate::state::State;
use keel_linalg::Double;
use remote::Remote;
use std::sync::OnceLock;

/// A fit with its original rows, from which it can be fitted again without any of them.
pub struct Original<'a> {
    pub state: &'a State,
    pub estimator: Estimator,
    pub cases: Cases<'a>,
    /// The fit's coefficients, in original units.
    pub coefficients: Vec<Double>,
    /// A deletion that leaves less than this share of some direction has lost too many digits.
    pub doubtful: f64,
    /// A share below this cannot be told from zero.
    tolerance: f64,
    shrinks: bool,
    remote: OnceLock<Remote>,
}

impl<'a> Original<'a> {
    pub fn new(fit: &Fit<'a>, cases: &Cases<'a>) -> Self {
        let tolerance = fit.state.leverage_tolerance();
        Self {
            state: fit.state,
            estimator: fit.estimator,
            cases: *cases,
            coefficients: fit.coefficients(),
            doubtful: (1e6 * tolerance).clamp(1e-7, 1e-4),
            tolerance,
            shrinks: fit.shrinks(),
            remote: OnceLock::new(),
        }
    }

    /// The rows that hold wild values. Finding them takes a pass, which few fits need.
    pub fn remote(&self) -> &Remote {
        self.remote.get_or_init(|| Remote::new(self.state, &self.cases))
    }

    /// Whether deleting `rows` needs a refit, if by subtraction they leave `share` of a direction.
    ///
    /// A share that cannot be told from zero is believed if the rows touch no wild value. The other
    /// rows are then on the scale of the whole, on which that share was judged.
    pub fn is_in_doubt(&self, rows: &[usize], share: f64) -> bool {
        share < self.doubtful && (share > self.tolerance || self.remote().is_touched_by(rows))
    }

    /// The fit's coefficients less these.
    pub fn change_to(&self, coefficients: &[Double]) -> Vec<Double> {
        self.coefficients.iter().zip(coefficients).map(|(&full, &without)| full - without).collect()
    }
}
