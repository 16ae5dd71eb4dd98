//! What a fit's map says about its uncertainty.

pub mod contrasts;
mod covariance;
pub mod errors;
mod gaps;
mod hypothesis;
mod inflation;
mod resampling;
pub mod sandwich;
mod score_map;

pub use covariance::{Covariance, Uncertainty};
pub use gaps::inestimable;
pub use hypothesis::{Effects, Hypothesis};
pub(crate) use inflation::OUTSIDE_RANGE;
pub use inflation::{inflation, inflation_before};
pub use resampling::{jackknife_covariance, without_negative_part};
