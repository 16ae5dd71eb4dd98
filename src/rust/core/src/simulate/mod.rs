//! Fitting many responses on one design: simulations and the residual bootstrap.
//!
//! Each replicate has its own stream of random numbers, and replicates are summed in chunks of a
//! fixed length and in a fixed order. So neither the threads nor the batches change a result.

mod errors;
mod estimates;
mod experiment;
mod moments;
mod residuals;

pub use errors::Errors;
pub use estimates::{Estimates, Group, Plan};
pub use experiment::{Experiment, Route};
pub use moments::{Moments, Truth};
pub use residuals::residual_pool;
