//! What every question of influence shares: a fit and its rows in *whitened* coordinates.
//!
//! Those are the free coordinates and the canonical ones, each times the root of its precision.
//! There the rows' cross products are the identity, a row's squared length is its leverage, and a
//! change's squared length is its Cook's distance.

pub mod absorbed;
mod deleted_rows;
pub mod deletion;
mod derivative;
pub mod differential;
pub mod geometry;
pub mod hat;
pub mod levels;
pub mod operator;
pub mod record;
pub mod rows;
mod spectral;
