//! A bound on the effect of deleting a set, from sums over its members.
//!
//! Let tᵢ be the first-order effect of deleting case i, and H the sum of the members' leverages.
//! Woodbury's formula stretches a vector by at most 1/(1 − H). So for least squares and ridge
//!
//!   ‖Δ‖ ≤ ‖Σtᵢ‖ / (1 − H),  and ‖Δ‖ ≥ T needs  ‖Σtᵢ‖ + T·H ≥ T.
//!
//! An anchor or a robust base is itself solved again, and departs from its first-order effect by
//! at most R·H/(1 − H), where R is a sum of the members' *remainders*. Then ‖Δ‖ ≥ T needs
//!
//!   ‖Σtᵢ‖ + (2T + R)·H ≥ T.
//!
//! That holds trivially for H ≥ ½, so the remainders may assume H < ½.

use super::deletable::DeletableCases;
use super::ranking::highest;
use crate::influence::whitened::geometry::AnchorShape;

/// Allows for rounding in the bound itself.
const SAFETY: f64 = 1.0 - 1e-9;

/// A set can reach the threshold only if `‖Σtᵢ‖ + allowance·H ≥ reach`.
#[derive(Clone, Copy)]
pub struct Bound {
    pub reach: f64,
    pub allowance: f64,
}

impl Bound {
    /// For sets of `size` cases, and a threshold on Cook's distance.
    pub fn new(deletable: &DeletableCases, size: usize, threshold: f64) -> Self {
        let geometry = &deletable.geometry;
        if matches!(geometry.anchor, AnchorShape::Spectral(_)) {
            // A general filter may jump as the eigenvalues change, so no set can be ruled out.
            return Self { reach: 0.0, allowance: 0.0 };
        }
        let whole = SAFETY * geometry.sigma * (threshold * geometry.rank).sqrt() / geometry.stretch;
        // A sum of leverages that is all but 1 must not fall short of it by rounding.
        let reach = whole * (1.0 - size as f64 * geometry.tolerance);
        let largest = highest(&deletable.cases, size, |case| deletable.remainder(case));
        let remainder: f64 = largest.iter().map(|&case| deletable.remainder(case)).sum();
        Self {
            reach,
            allowance: if remainder > 0.0 { 2.0 * whole + remainder } else { whole } / SAFETY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimator::{Estimator, Method};
    use crate::fit::Fit;
    use crate::influence::Cases;
    use crate::influence::whitened::deletion::SetDeletion;
    use crate::state::State;
    use crate::testing::Sample;
    use keel_linalg::{add_scaled, norm};

    #[test]
    fn no_set_is_ruled_out_at_its_own_distance() {
        let mut sample = Sample::new(150, 3, 5);
        (0..3).for_each(|i| (sample.columns[0][i], sample.y[i]) = (4.0, -6.0));
        let design = sample.design(0..150);
        let data = sample.data(&design, 0..150);
        let (state, _) = State::least_squares(data, &crate::state::Options::CENTRED).unwrap();
        let base_weights: Vec<f64> =
            sample.weights.iter().enumerate().map(|(i, w)| w / (1 + i % 4) as f64).collect();
        for base_weights in [None, Some(&base_weights[..])] {
            for (_, method) in Method::ALL {
                let fit = Fit::new(&state, Estimator { k: 0.2, d: -0.7, ..method.into() });
                let deletable = DeletableCases::new(
                    &fit,
                    &Cases { data, prior: data.weights, base_weights, robust: None },
                )
                .unwrap();
                let mut deletion = SetDeletion::new(&deletable.geometry);
                for set in (0..20).flat_map(|i| (i + 1..149).map(move |j| [i, j, j + 1])) {
                    let bound = Bound::new(&deletable, 3, deletable.distance(&set, &mut deletion));
                    let mut sum = vec![0.0; 4];
                    set.iter().for_each(|&case| add_scaled(&mut sum, 1.0, deletable.step(case)));
                    let leverage: f64 = set.iter().map(|&case| deletable.leverage(case)).sum();
                    assert!(
                        norm(&sum) + bound.allowance * leverage >= bound.reach,
                        "{method:?} {set:?}"
                    );
                }
            }
        }
    }
}
