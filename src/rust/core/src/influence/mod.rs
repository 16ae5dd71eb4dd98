//! How cases, sets of cases and small perturbations move a fit: a folder for each question.

pub mod case;
pub mod cluster;
pub mod fragility;
pub mod group;
pub mod local;
mod remaining;
pub mod restriction;
mod whitened;

pub use whitened::hat::leverages;
pub use whitened::rows::{Cases, Overall};
