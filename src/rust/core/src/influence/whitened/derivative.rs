//! The derivative of an estimator, with k, d and the working columns held fixed.

use super::differential::Differential;
use super::geometry::{AnchorShape, Geometry, Ridge};
use keel_linalg::{add_scaled, times, transpose_times};

impl Differential<'_> {
    /// Adds to `out`, for each direction, `multiplier` times the change in a ridge solve.
    #[inline(always)]
    pub fn add_ridge(&self, ridge: &Ridge, multiplier: Option<&[f64]>, out: &mut [f64]) {
        let (of_left, of_right) = self.along(&ridge.lost);
        let size = out.len();
        let (left, right, base, kept) =
            (&self.left[..size], &self.right[..size], &self.base[..size], &ridge.kept[..size]);
        let change = |j: usize| kept[j] * (base[j] + of_left * left[j] + of_right * right[j]);
        match multiplier {
            Some(multiplier) => (0..size)
                .zip(multiplier)
                .for_each(|(j, multiplier)| out[j] += multiplier * change(j)),
            None => (0..size).for_each(|j| out[j] += change(j)),
        }
    }

    /// The change in the compound anchor's slopes, in unit-length working columns.
    pub fn compound(
        &self,
        geometry: &Geometry,
        loadings: &keel_linalg::Matrix,
        slopes: &[f64],
    ) -> Vec<f64> {
        let in_columns = |x: &[f64]| times(loadings.as_ref(), &x[geometry.whitening.free..]);
        let (left, right, mut change) =
            (in_columns(self.left), in_columns(self.right), in_columns(self.base));
        let (of_left, of_right) = self.along(&geometry.estimate);
        add_scaled(&mut change, of_left, &left);
        add_scaled(&mut change, of_right, &right);
        (0..slopes.len())
            .for_each(|j| change[j] -= 2.0 * self.weight * left[j] * right[j] * slopes[j]);
        change
    }

    /// Writes the change in the estimator.
    #[inline(always)]
    pub fn derivative(&self, geometry: &Geometry, out: &mut [f64]) {
        out.fill(0.0);
        self.add_ridge(&geometry.ridge, None, out);
        match &geometry.anchor {
            AnchorShape::Zero => {}
            AnchorShape::Spectral(spectral) => spectral.derivative(self, out),
            AnchorShape::Ridge(ridge) => self.add_ridge(ridge, Some(&geometry.pull), out),
            AnchorShape::Compound { loadings, slopes } => {
                let change =
                    transpose_times(loadings.as_ref(), &self.compound(geometry, loadings, slopes));
                let free = geometry.whitening.free;
                change
                    .iter()
                    .enumerate()
                    .for_each(|(j, change)| out[free + j] += geometry.pull[free + j] * change);
            }
        }
    }
}

impl Geometry {
    /// Turns a change in the base's normal equations into the change in the base.
    #[inline(always)]
    pub fn solve_base(&self, score: &mut [f64]) {
        if let Some(robust_base) = &self.robust_base {
            score.copy_from_slice(&times(
                robust_base.root.as_ref(),
                &transpose_times(robust_base.root.as_ref(), score),
            ));
        }
    }
}
