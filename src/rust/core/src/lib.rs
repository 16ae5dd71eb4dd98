//! The numerics of keel.
//!
//! Rows are read once, into a small reduction. After that an estimator is a map applied to a base
//! estimate, and diagnostics take one more pass over the rows. `docs/architecture.md` has the tour.

pub mod design;
pub mod distances;
pub mod error;
pub mod estimator;
pub mod fit;
pub mod inference;
pub mod influence;
pub mod memory;
pub mod mixture;
pub mod parallel;
pub mod reduction;
pub mod residuals;
pub mod risk;
pub mod robust;
pub mod simulate;
pub mod state;
pub mod tuning;

#[cfg(test)]
mod testing;
