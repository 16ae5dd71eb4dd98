//! The sets of cases whose deletion moves a fit most.
//!
//! A heuristic finds good sets, which give a threshold. A bound then rules out nearly every other
//! set without visiting it, and the rest are scored exactly.

mod bound;
mod deletable;
mod exact;
mod heuristic;
mod leaders;
mod ranking;
mod rebased;
mod terms;

pub use deletable::{DeletableCases, Score};
pub use exact::Proof;
pub use heuristic::Heuristic;
pub use leaders::Leaders;
