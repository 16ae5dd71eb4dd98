//! The fewest cases, or clusters, whose deletion overturns a conclusion about one coefficient.
//!
//! A heuristic finds a set, and exact deletion confirms it. Bounds rule out the smaller sizes, and
//! branch and bound takes the sizes between, one at a time. Work is counted in operations and never
//! timed, so a result depends neither on the machine's speed nor on the threads.

mod absorb;
mod bound;
mod clumps;
mod forecast;
mod heuristic;
mod levels;
mod margins;
mod paired;
mod prepared;
mod proof;
mod question;
mod rebased;
mod remainder;
mod request;
mod root;
mod rows;
mod sandwich;
mod search;
mod shrinkage;
mod system;
mod term;
#[cfg(test)]
mod tests;
mod trimmed;
mod units;

pub use prepared::PreparedFit;
pub use request::{Goal, Request};
pub use sandwich::Errors;
pub use search::{FragilitySearch, Point};
