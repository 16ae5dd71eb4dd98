//! The numerics of keel.
//!
//! Rows are read once, into a small *reduction*: their means and a root of their cross products.
//! That gives a *state*, which holds a base estimate. An estimator is a map applied to that
//! estimate, and diagnostics take one more pass over the rows. `docs/architecture.md` has the tour.
//!
//! The comments share this notation:
//!
//! - Z holds the centred and scaled columns that are shrunk, and W the weights. A = Z'WZ.
//! - λ and V are A's positive eigenvalues and their eigenvectors. A *direction* is one of those.
//! - b is the *base estimate*, least squares or robust. Ω is its covariance, and s its error scale.
//! - t is the target of the shrinkage, usually zero. α = V'(b − t) is b in *canonical* coordinates.
//! - θ = t + G(b − t) is the shrunk estimate. The *filter* g(λ) is the share that G keeps of a
//!   direction.
//! - κ, c and the *anchor* β* describe a classical estimator as θ = (A + κI)⁻¹(Ab + cβ*).
//! - n counts the *cases*, which are the rows of positive weight. p is the whole design's rank.
//! - q is the number of Z's columns, and r is its rank.
//!
//! What is not shrunk, such as the intercept, is *free*. A *root* of a matrix M is any R with R'R =
//! M, or RR' = M where a comment says so. A *triangle* is a root that is upper triangular.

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
