//! One coefficient, as a linear function of the whitened coordinates.

use crate::fit::Fit;
use crate::influence::whitened::rows::Whitening;
use keel_linalg::norm;

/// One coefficient. It is a linear function of the whitened coordinates, and is measured in a unit
/// that gives that function's vector a length of 1.
pub struct Term {
    pub estimate: f64,
    /// The base estimate.
    pub base: f64,
    /// That unit, in the data's.
    pub unit: f64,
    pub whitened: Vec<f64>,
    /// The same function's weights on the shrunk working coefficients,
    pub shrunk: Vec<f64>,
    /// and its length outside A's range.
    pub null_length: f64,
}

impl Term {
    /// `own` is its place among the coefficients in original units.
    pub fn new(
        fit: &Fit,
        whitening: &Whitening,
        own: usize,
        estimate: f64,
        skipped: usize,
    ) -> Self {
        let (scaling, spectrum) = (&fit.state.scaling, &fit.state.spectrum);
        let slope = own.checked_sub(scaling.intercepts());
        // The intercept is the prediction at the origin.
        let (mut whitened, mut shrunk) = whitening.functional(fit.state, |j| match slope {
            None if j > 0 => -scaling.centres[j - 1].value() / scaling.scales[j - 1],
            _ => f64::from(j == own),
        });
        whitened.drain(..skipped);
        let length = Some(norm(&whitened)).filter(|&length| length > 0.0).unwrap_or(1.0);
        whitened.iter_mut().chain(&mut shrunk).for_each(|x| *x /= length);
        let unit = whitening.unit * (length / slope.map_or(1.0, |j| scaling.scales[j]));
        let null_length = norm(&spectrum.null_part(&shrunk));
        let base = fit.state.coefficients[own].value() / unit;
        Self { estimate: estimate / unit, base, unit, whitened, shrunk, null_length }
    }

    /// Whether the data determine it, and not the penalty alone.
    pub fn is_estimable(&self) -> bool {
        self.null_length <= 1e-8 * norm(&self.shrunk)
    }
}
