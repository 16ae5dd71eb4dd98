//! The restricted likelihood of k = σ²/τ², when the coefficients are drawn from N(0, τ²I).

use super::search::{Curve, minimise};
use crate::estimator::Share;
use crate::state::{Base, Spectrum};
use keel_linalg::{max_abs, norm, vectorized};

/// The values of k that go through the eigenvalues together.
const LANES: usize = 4;
/// Where the eigenvalues differ by less than this share, L is flat but for rounding.
const FLAT: f64 = 1e-7;

/// L(k) = Σ log(1 + λ/k) + (df + q) log(df·s² + Σ λα²k/(λ + k)).
struct Likelihood<'a> {
    values: &'a [f64],
    /// λα² and df·s², in a common unit.
    explained: Vec<f64>,
    residual: f64,
    df: f64,
    /// The multiple of log k that is added to L.
    tilt: f64,
}

/// The k that minimises L. It is infinite where the data show no signal.
pub fn best_k(spectrum: &Spectrum, base: &Base) -> f64 {
    // With no df and one eigenvalue, nothing tells noise from signal: L is the same at every k.
    let is_flat =
        base.df() == 0.0 && spectrum.condition() < 1.0 + FLAT && max_abs(&base.alpha) > 0.0;
    if is_flat { 0.0 } else { search(spectrum, base, 0.0) }
}

/// REML's estimates of k and of σ.
pub struct Reml {
    pub k: f64,
    pub sigma: f64,
}

/// σ² is (df·s² + Σ λα²k/(λ + k)) / (df + q), at the best k.
pub fn restricted_fit(spectrum: &Spectrum, base: &Base) -> Reml {
    let k = best_k(spectrum, base);
    let lost =
        |(&value, alpha): (&f64, &f64)| (value * Share::ridge(value, k).given).sqrt() * alpha;
    let lost: Vec<f64> = spectrum.values.iter().zip(&base.alpha).map(lost).collect();
    let count = base.distinct_df() + lost.len() as f64;
    Reml { k, sigma: norm(&lost).hypot(base.residual_norm()) / count.sqrt() }
}

/// The k that minimises L(k) + log k. It is finite, and so keeps τ away from zero.
pub fn cautious_k(spectrum: &Spectrum, base: &Base) -> f64 {
    search(spectrum, base, 1.0)
}

fn search(spectrum: &Spectrum, base: &Base, tilt: f64) -> f64 {
    let effects: Vec<f64> = spectrum
        .values
        .iter()
        .zip(&base.alpha)
        .map(|(value, alpha)| value.sqrt() * alpha)
        .collect();
    let unit = max_abs(&effects).max(base.residual_norm());
    if unit == 0.0 && spectrum.rank() > 0 {
        return f64::INFINITY;
    }
    let likelihood = Likelihood {
        values: &spectrum.values,
        explained: effects.iter().map(|effect| (effect / unit).powi(2)).collect(),
        residual: (base.residual_norm() / unit).powi(2),
        df: base.distinct_df(),
        tilt,
    };
    minimise(&likelihood, spectrum)
}

impl Likelihood<'_> {
    fn count(&self) -> f64 {
        self.df + self.values.len() as f64
    }

    #[inline(always)]
    fn slopes_at<const N: usize>(&self, ks: [f64; N]) -> [f64; N] {
        let (mut trace, mut squares, mut growth) = ([0.0; N], [self.residual; N], [0.0; N]);
        for (&value, explained) in self.values.iter().zip(&self.explained) {
            for (i, k) in ks.into_iter().enumerate() {
                let inverse = 1.0 / (value + k);
                let (kept, lost) = (value * inverse, explained * (k * inverse));
                trace[i] += kept;
                squares[i] += lost;
                growth[i] += lost * kept;
            }
        }
        std::array::from_fn(|i| self.tilt - trace[i] + self.count() * growth[i] / squares[i])
    }
}

impl Curve for Likelihood<'_> {
    fn values(&self, ks: &[f64]) -> Vec<f64> {
        let value = |&k: &f64| {
            let (mut volume, mut squares) = (0.0, self.residual);
            for (&value, explained) in self.values.iter().zip(&self.explained) {
                volume += (value / k).ln_1p();
                squares += explained * Share::ridge(value, k).given;
            }
            volume + self.count() * squares.ln() + self.tilt * k.ln()
        };
        ks.iter().map(value).collect()
    }

    fn slopes(&self, ks: &[f64]) -> Vec<f64> {
        let (groups, mut slopes) = (ks.chunks_exact(LANES), Vec::with_capacity(ks.len()));
        let rest = groups.remainder();
        vectorized(
            #[inline(always)]
            || {
                for group in groups {
                    slopes.extend(self.slopes_at::<LANES>(std::array::from_fn(|i| group[i])));
                }
            },
        );
        slopes.extend(rest.iter().map(|&k| self.slopes_at([k])[0]));
        slopes
    }

    fn cancels_at_zero(&self) -> bool {
        self.df == 0.0 || self.tilt == self.values.len() as f64
    }
}
