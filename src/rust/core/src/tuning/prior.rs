//! The spread of the true coefficients, by which the total covariance allows for the bias.

use super::reml::cautious_k;
use crate::state::{Base, Spectrum};
use keel_linalg::{norm, product, transpose_times};
use std::ops::Range;

/// Neighbouring eigenvalues that differ by less than this share are tied: rounding decides their
/// eigenvectors.
const TIED: f64 = 1e-7;

/// A standard deviation of `tau` in every direction but the `large` ones.
pub struct Prior {
    /// The standard deviation τ_w that the directions share.
    pub tau: f64,
    pub large: Vec<Large>,
}

/// A direction in which the data show a coefficient that τ_w and noise do not account for.
pub struct Large {
    /// The canonical coordinates that it has: one, unless eigenvalues are tied.
    pub span: Range<usize>,
    /// Of unit length.
    pub direction: Vec<f64>,
    pub tau: f64,
}

impl Prior {
    /// Estimates the prior's variance in each direction, as τᵢ² = max(τ_w², αᵢ² − Ωᵢᵢ log m). Here
    /// m = (ΣΩᵢᵢ)²/ΣΩᵢᵢ² is the effective number of noisy directions, so that noise alone seldom
    /// raises a variance. `sigma` is the fit's s.
    ///
    /// Among tied eigenvalues the eigenvectors are arbitrary, so the direction of α itself is
    /// tested. Its length includes the noise of all the tied directions, which is subtracted.
    pub fn new(spectrum: &Spectrum, base: &Base, sigma: f64) -> Self {
        let variances = base.unit_variances(spectrum);
        let total: f64 = variances.iter().sum();
        let spread = sigma * total.sqrt();
        let cap = norm(&base.alpha).hypot(spread) / (spectrum.rank().max(1) as f64).sqrt();
        let tau = cap.min(sigma / cautious_k(spectrum, base).sqrt());
        if base.df() == 0.0 {
            return Self { tau, large: Vec::new() };
        }

        // From here on, variances are shares of tr Ω.
        let root = |span: &Range<usize>| {
            let rows = base.free() + span.start..base.free() + span.end;
            base.shape.as_ref().filter(|_| span.len() > 1).map(|shape| shape.get(rows, ..))
        };
        let share = |span: &Range<usize>| variances[span.clone()].iter().sum::<f64>() / total;
        let squares = eigenspaces(spectrum).map(|span| match root(&span) {
            Some(root) => (product(root, root.transpose()).norm_l2() / total).powi(2),
            None => share(&span).powi(2) / span.len() as f64,
        });
        let log_count = -squares.sum::<f64>().ln();
        let large = eigenspaces(spectrum).filter_map(|span| {
            let length = Some(norm(&base.alpha[span.clone()])).filter(|&length| length > tau)?;
            let direction: Vec<f64> = base.alpha[span.clone()].iter().map(|a| a / length).collect();
            let own = root(&span).map_or(share(&span) / span.len() as f64, |root| {
                norm(&transpose_times(root.to_owned().as_ref(), &direction)).powi(2) / total
            });
            let noise = (share(&span) - own + own * log_count) * (spread / length).powi(2);
            let left = length * (1.0 - noise).sqrt();
            (left > tau).then_some(Large { span, direction, tau: left })
        });
        Self { tau, large: large.collect() }
    }

    /// The largest standard deviation.
    pub fn largest(&self) -> f64 {
        self.large.iter().fold(self.tau, |most, large| most.max(large.tau))
    }
}

/// The runs of tied eigenvalues, in order. Most have one member.
pub fn eigenspaces(spectrum: &Spectrum) -> impl Iterator<Item = Range<usize>> {
    spectrum.values.chunk_by(|above, below| above - below <= TIED * above).scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    })
}
