//! Ω for errors that differ in spread, or are not independent.
//!
//! Every type sums the squares of the clusters' scores. For the HC types each case is a cluster, and
//! for HAC each period is, with cosines of the scores squared in their place. The rows are read in
//! [`Request::estimate`], and again for the degrees of freedom of any new contrast.

mod adjustment;
pub mod chunks;
mod clusters;
mod combine;
mod cosines;
mod degrees;
mod grouping;
mod moments;
mod overlaps;
mod pass;
mod reference;
mod request;
mod robust;
mod rows;
mod table;
mod types;

pub(crate) use clusters::Cell;
pub(crate) use grouping::Grouping;
pub use reference::{Contrasts, JointTest};
pub use request::Request;
pub use robust::Robustness;
pub(crate) use table::Table;
pub use types::{Estimate, Type};
