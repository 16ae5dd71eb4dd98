//! Robust distances: the minimum covariance determinant (MCD) and the minimum volume ellipsoid
//! (MVE) of Rousseeuw (1985), in the affine hull of the rows.
//!
//! [`Hull`] gives the rows coordinates of full rank, [`SubsetSearch`] finds the tightest `coverage`
//! of them, and [`reweight`] turns those into a distance for every row.

mod columns;
mod ellipsoid;
mod hull;
mod points;
mod reweight;
mod search;
mod starts;
mod sums;

pub use columns::Role;
pub use hull::{Eligible, Hull, LeftOut};
pub use points::Points;
pub use reweight::{Calibration, reweight};
pub use search::{Criterion, Found, SubsetSearch};
pub(crate) use starts::generator;

#[cfg(test)]
mod tests;
