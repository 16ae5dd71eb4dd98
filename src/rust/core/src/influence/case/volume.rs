//! How deleting a case changes the determinant of the sampling covariance, s²GA⁻¹G', for COVRATIO.
//!
//! For an estimator with a closed form, det G is a ratio of determinants of the form det(A + cI).
//! Deleting a case is a rank-one change to each, which multiplies it by one minus a leverage.

use crate::estimator::{Anchor, Pull, Share};
use crate::fit::Fit;
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::{AnchorShape, Geometry};
use crate::influence::whitened::rows::Row;
use keel_linalg::{Matrix, dot, dot3};

pub struct Volume {
    /// The rank of the covariance, which leaves out the directions in which a filter is zero.
    pub rank: i32,
    free: usize,
    /// κ/(λ + κ), for each whitened coordinate.
    own: Vec<f64>,
    anchor: AnchorVolume,
}

enum AnchorVolume {
    None,
    /// G = (A + κI)⁻¹(A + (k + c)I)(A + kI)⁻¹A. These are the shares at k + c and at k.
    Ridge(Vec<f64>, Vec<f64>),
    /// The loadings, a column for each working column, and k/(Aⱼⱼ + k).
    Compound(Matrix, Vec<f64>),
    /// There is no closed form, but the deletion has found the new eigenvalues.
    Spectral,
}

impl Volume {
    /// `None` for a robust fit, whose covariance has no such form, and for a compound fit of
    /// deficient rank, whose covariance is singular in directions that the case moves.
    pub fn new(fit: &Fit, geometry: &Geometry) -> Option<Self> {
        if geometry.robust_base.is_some() {
            return None;
        }
        let (spectrum, free) = (&fit.state.spectrum, geometry.whitening.free);
        let rank = geometry.rank as i32;
        let Some(form) = fit.map.form else {
            let rank =
                rank - fit.map.shares.iter().filter(|share| share.kept == 0.0).count() as i32;
            return Some(Self { rank, free, own: Vec::new(), anchor: AnchorVolume::Spectral });
        };
        let given = |values: &[f64], constant: f64| -> Vec<f64> {
            values.iter().map(|&value| Share::ridge(value, constant).given).collect()
        };
        let shares = |constant| [vec![0.0; free], given(&spectrum.values, constant)].concat();
        let anchor = match (form.anchor, &geometry.anchor) {
            (Anchor::Ridge(k), _) => {
                let pull = match form.pull {
                    Pull::Fixed(pull) => pull,
                    Pull::PerPenalty(0.0) => 0.0,
                    Pull::PerPenalty(ratio) => ratio * form.penalty,
                };
                AnchorVolume::Ridge(shares(k + pull), shares(k))
            }
            (_, AnchorShape::Compound { loadings, .. }) => {
                if loadings.nrows() > loadings.ncols() {
                    return None;
                }
                let shares = given(&spectrum.diagonal, form.penalty);
                AnchorVolume::Compound(loadings.transpose().to_owned(), shares)
            }
            _ => AnchorVolume::None,
        };
        let own = fit.map.free_shares(free).map(|share| share.given);
        Some(Self {
            rank,
            free,
            own: own.chain(given(&spectrum.values, form.penalty)).collect(),
            anchor,
        })
    }

    /// The determinant of GA⁻¹G' without the case, over that with it. `slack` is one less its
    /// least-squares leverage. NaN if the rank goes with the case.
    #[inline(always)]
    pub fn ratio(&self, row: &Row, slack: f64, deletion: &SetDeletion) -> f64 {
        if slack == 0.0 {
            return f64::NAN;
        }
        let u = row.whitened;
        let left = |shares: &[f64]| slack + row.prior * dot3(u, u, shares);
        let anchor = match &self.anchor {
            AnchorVolume::None => 1.0,
            AnchorVolume::Spectral => return deletion.spectral_volume(),
            AnchorVolume::Ridge(pulled, plain) => left(pulled) / left(plain),
            AnchorVolume::Compound(loadings, shares) => {
                let (free, shrunk) = u.split_at(self.free);
                let weight = row.prior / (1.0 - row.prior * dot(free, free));
                let growth = |(j, share): (usize, &f64)| {
                    let lost = weight * dot(loadings.col_as_slice(j), shrunk).powi(2);
                    1.0 + share * lost / (1.0 - lost)
                };
                shares.iter().enumerate().map(growth).product()
            }
        };
        slack * (anchor / left(&self.own)).powi(2)
    }
}
