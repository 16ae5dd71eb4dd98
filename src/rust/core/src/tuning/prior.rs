//! The spread of the true coefficients, by which the total covariance allows for the bias.

use super::reml::cautious_k;
use crate::state::{Base, Spectrum};
use keel_linalg::{dot, norm, product, transpose_times};
use std::ops::Range;

/// Neighbouring eigenvalues that differ by less than this share are tied: rounding decides their
/// eigenvectors.
const TIED: f64 = 1e-7;

/// No direction is charged for more than α² plus this many times its variance.
const ALLOWED: f64 = 4.0;

/// A standard deviation for each direction.
#[derive(Clone)]
pub struct Prior {
    /// The standard deviation τ_w that the directions share. A's null space has all of it.
    pub tau: f64,
    /// For each canonical coordinate: τ_w, or as much as the data allow there.
    pub taus: Vec<f64>,
    /// The directions that have more.
    pub large: Vec<Large>,
}

/// A direction in which the data show a coefficient that τ_w and noise do not account for.
#[derive(Clone)]
pub struct Large {
    /// The canonical coordinates that it has: one, unless eigenvalues are tied.
    pub span: Range<usize>,
    /// Of unit length.
    pub direction: Vec<f64>,
    pub tau: f64,
}

impl Prior {
    /// Estimates the variance in each direction, τᵢ² = max(min(τ_w², αᵢ² + 4Ωᵢᵢ), αᵢ² − Ωᵢᵢ log m).
    /// Here m = (ΣΩᵢᵢ)²/ΣΩᵢᵢ² is the effective number of noisy directions, so that noise alone
    /// seldom raises a variance. `sigma` is the fit's s.
    ///
    /// The least determined directions set τ_w. In a well determined one the data can show that the
    /// coefficient is far smaller, and an estimator that moves it, as Liu's does, has no such bias.
    ///
    /// Among tied eigenvalues the eigenvectors are arbitrary, so the direction of α itself is
    /// tested. Its length includes the noise of all the tied directions, which is subtracted. The
    /// cap on τ_w takes their means of α² and Ω.
    pub fn new(spectrum: &Spectrum, base: &Base, sigma: f64) -> Self {
        let variances = base.unit_variances(spectrum);
        let total: f64 = variances.iter().sum();
        let spread = sigma * total.sqrt();
        let cap = norm(&base.alpha).hypot(spread) / (spectrum.rank().max(1) as f64).sqrt();
        let tau = cap.min(sigma / cautious_k(spectrum, base).sqrt());
        let mut taus = vec![tau; spectrum.rank()];
        if base.df() == 0.0 {
            return Self { tau, taus, large: Vec::new() };
        }
        for span in eigenspaces(spectrum) {
            let noise = sigma * (ALLOWED * variances[span.clone()].iter().sum::<f64>()).sqrt();
            let allowed = norm(&base.alpha[span.clone()]).hypot(noise) / (span.len() as f64).sqrt();
            taus[span].fill(tau.min(allowed));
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
            let tau = taus[span.start];
            let length = Some(norm(&base.alpha[span.clone()])).filter(|&length| length > tau)?;
            let direction: Vec<f64> = base.alpha[span.clone()].iter().map(|a| a / length).collect();
            let own = root(&span).map_or(share(&span) / span.len() as f64, |root| {
                norm(&transpose_times(root.to_owned().as_ref(), &direction)).powi(2) / total
            });
            let noise = (share(&span) - own + own * log_count) * (spread / length).powi(2);
            let left = length * (1.0 - noise).sqrt();
            (left > tau).then_some(Large { span, direction, tau: left })
        });
        let large = large.collect();
        Self { tau, taus, large }
    }

    /// The same, with every standard deviation divided by `unit`.
    pub fn in_unit(mut self, unit: f64) -> Self {
        let large = self.large.iter_mut().map(|large| &mut large.tau);
        large.chain(&mut self.taus).chain([&mut self.tau]).for_each(|tau| *tau /= unit);
        self
    }

    /// The variance of a functional with these `canonical` coordinates, and a length of `outside`
    /// in A's null space.
    pub fn variance(&self, canonical: &[f64], outside: f64) -> f64 {
        let common = canonical.iter().zip(&self.taus).map(|(x, tau)| (x * tau).powi(2));
        let large = self.large.iter().map(|Large { span, direction, tau }| {
            let along = dot(&canonical[span.clone()], direction);
            (tau * along).powi(2) - (self.taus[span.start] * along).powi(2)
        });
        (self.tau * outside).powi(2) + common.chain(large).sum::<f64>()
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
