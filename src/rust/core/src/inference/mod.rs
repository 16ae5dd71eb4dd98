//! What a fit's map says about its uncertainty.

mod covariance;
mod inflation;
mod resampling;
pub mod sandwich;
mod score_map;

pub use covariance::{Covariance, Uncertainty};
pub(crate) use inflation::OUTSIDE_RANGE;
pub use inflation::{inflation, inflation_before};
pub use resampling::{jackknife_covariance, without_negative_part};
