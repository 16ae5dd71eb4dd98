//! What each case adds to the bound on the effect of a set. The module `bound` derives that bound,
//! and defines tᵢ, H and the remainders.

use crate::influence::whitened::differential::Differential;
use crate::influence::whitened::geometry::{AnchorShape, Geometry};
use crate::influence::whitened::record::Record;
use crate::influence::whitened::rows::{Features, Row, set_scaled};
use keel_linalg::{dot, max_abs, norm, times};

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
                // Each column's sum of squares falls by a share of at most H, and the other rows
                // are regressed again on the free columns.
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
            // The first coordinate stands for each case's own level. Effects on different levels
            // cannot cancel, so their sizes are added.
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
