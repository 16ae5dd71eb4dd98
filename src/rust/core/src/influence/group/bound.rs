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

use super::{DeletableCases, highest};
use crate::influence::whitened::deletion::Record;
use crate::influence::whitened::differential::Differential;
use crate::influence::whitened::geometry::{AnchorShape, Geometry};
use crate::influence::whitened::rows::{Features, Row, set_scaled};
use keel_linalg::{dot, max_abs, norm, times};

/// Allows for rounding in the bound itself.
const SAFETY: f64 = 1.0 - 1e-9;

/// A case's [`Record`], then tᵢ, its leverage and its remainder.
pub struct Terms<'a> {
    geometry: &'a Geometry,
    /// The most that the estimator stretches a change in its anchor.
    anchor_gain: f64,
}

impl<'a> Terms<'a> {
    pub fn new(geometry: &'a Geometry) -> Self {
        let anchor_gain = match &geometry.anchor {
            AnchorShape::Compound { loadings, .. } => {
                let pulls = geometry.pull[geometry.whitening.free..].iter().enumerate();
                norm(
                    &pulls
                        .map(|(j, pull)| pull * norm(loadings.col_as_slice(j)))
                        .collect::<Vec<_>>(),
                )
            }
            _ => max_abs(&geometry.pull),
        };
        Self { geometry, anchor_gain }
    }

    /// `base_error·H/(1 − H)` bounds how far the score departs from its first-order value.
    fn remainder(&self, differential: &Differential, base_error: f64, scratch: &mut [f64]) -> f64 {
        let geometry = self.geometry;
        let anchor = match &geometry.anchor {
            AnchorShape::Zero | AnchorShape::Spectral(_) => 0.0,
            AnchorShape::Ridge(ridge) => {
                scratch.fill(0.0);
                differential.add_ridge(ridge, None, scratch);
                norm(scratch) + 2.0 * base_error
            }
            AnchorShape::Compound { loadings, slopes } => {
                // The divisors shrink by at most H, and the other rows are swept again.
                let (u, free) = (differential.left, geometry.whitening.free);
                let (fitted, columns) =
                    (dot(u, &geometry.estimate), times(loadings.as_ref(), &u[free..]));
                let (own, base) = (&u[..free], &differential.base[..free]);
                let (square, cross, base_square) = (dot(own, own), dot(own, base), dot(base, base));
                let sweeping = |(z, slope): (&f64, &f64)| {
                    let pull = 2.0 * differential.weight * (fitted - z * slope);
                    (pull * pull * square + 2.0 * pull * cross + base_square).abs()
                };
                norm(&differential.compound(geometry, loadings, slopes))
                    + columns.iter().zip(slopes).map(sweeping).sum::<f64>().sqrt()
                    + 3.0 * (slopes.len() as f64).sqrt() * base_error
            }
        };
        base_error + self.anchor_gain * anchor
    }
}

impl Features for Terms<'_> {
    type Scratch = (Vec<f64>, Vec<f64>);

    fn width(&self) -> usize {
        Record(self.geometry).width() + self.geometry.size() + 2
    }

    fn scratch(&self) -> Self::Scratch {
        (vec![0.0; self.geometry.size()], vec![0.0; self.geometry.size()])
    }

    #[inline(always)]
    fn write(&self, row: &Row, (base, scratch): &mut Self::Scratch, out: &mut [f64]) {
        let (geometry, size, u) = (self.geometry, self.geometry.size(), row.whitened);
        let (record, terms) = out.split_at_mut(Record(geometry).width());
        Record(geometry).write(row, &mut (), record);
        let (own, residual) = record[record.len() - size - 1..].split_at(size);

        set_scaled(base, row.base_weight * row.residual, u);
        geometry.solve_base(base);
        let differential = Differential { left: u, right: u, weight: 0.5 * row.gram, base };
        differential.derivative(geometry, &mut terms[..size]);
        if geometry.absorbed {
            // Cases of different levels cannot cancel each other here.
            terms[0] = terms[0].abs();
        }
        terms[size] = (row.gram * dot(u, u)).max(dot(own, own));
        let base_error = geometry
            .robust_base
            .as_ref()
            .map_or(0.0, |robust_base| 2.0 * robust_base.stretch * residual[0].abs() * norm(own));
        terms[size + 1] = self.remainder(&differential, base_error, scratch);
    }
}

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
            // Any filter may jump, so no set can be ruled out.
            return Self { reach: 0.0, allowance: 0.0 };
        }
        let reach = SAFETY * geometry.sigma * (threshold * geometry.rank).sqrt() / geometry.stretch;
        let largest = highest(&deletable.cases, size, |case| deletable.remainder(case));
        let remainder: f64 = largest.iter().map(|&case| deletable.remainder(case)).sum();
        Self {
            reach,
            allowance: if remainder > 0.0 { 2.0 * reach + remainder } else { reach } / SAFETY,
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
    use keel_linalg::add_scaled;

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
