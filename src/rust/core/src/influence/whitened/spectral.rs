//! Deleting and perturbing rows for any filter, which has no closed form for either.

use super::differential::Differential;
use super::rows::Whitening;
use crate::estimator::{Downdate, Estimator, Share, Variable, for_filters};
use crate::fit::Fit;
use keel_linalg::{Mat, Matrix, add_scaled, dot};

/// If two eigenvalues differ by less than this share, the divided difference of g would cancel, so
/// the mean of its two derivatives is used.
const CLOSE: f64 = 1e-5;

/// θ = g(A)b.
pub struct Spectral {
    estimator: Estimator,
    values: Vec<f64>,
    /// Each √λ.
    roots: Vec<f64>,
    kept: Vec<f64>,
    /// α, in the whitening's unit.
    alpha: Vec<f64>,
    /// Column i, times row i of a change in the whitened cross products, is what that change adds
    /// to coordinate i. It holds g's divided differences (Daleckii and Krein 1965).
    sensitivity: Matrix,
}

/// One thread's storage for [`Spectral::change`].
#[derive(Default)]
pub struct Scratch {
    downdate: Downdate,
    canonical: Vec<f64>,
    kept: Vec<f64>,
}

impl Spectral {
    /// `lost` is b − θ, whitened.
    pub fn new(fit: &Fit, whitening: &Whitening, lost: &[f64]) -> Self {
        let (values, shares, free) = (&fit.state.spectrum.values, &fit.map.shares, whitening.free);
        let mut slopes = vec![0.0; values.len()];
        for_filters(&[fit.estimator], values, Variable::Eigenvalue, |_, j, _, slope| {
            slopes[j] = slope
        });
        let divided = |i: usize, j: usize| {
            let (gap, Share { kept, given }) = (values[i] - values[j], shares[i]);
            if gap.abs() <= CLOSE * values[i] && fit.estimator.keeps(i) == fit.estimator.keeps(j) {
                0.5 * (slopes[i] + slopes[j])
            } else {
                (if kept > 0.5 { shares[j].given - given } else { kept - shares[j].kept }) / gap
            }
        };
        let alpha: Vec<f64> = fit.state.base.alpha.iter().map(|a| a / whitening.unit).collect();
        let roots = whitening.roots[free..].to_vec();
        let sensitivity = Mat::from_fn(lost.len(), lost.len(), |j, i| {
            match (i.checked_sub(free), j.checked_sub(free)) {
                (Some(i), Some(j)) => values[i] * divided(i, j) * roots[j] * alpha[j],
                (None, Some(_)) => lost[j],
                (_, None) => 0.0,
            }
        });
        let kept = shares.iter().map(|share| share.kept).collect();
        Self { estimator: fit.estimator, values: values.clone(), roots, kept, alpha, sensitivity }
    }

    /// Writes the change in the slopes when some rows go. Each has a weight, and the free
    /// coordinates have been swept out of them and their `score`. All three are whitened.
    #[inline(always)]
    pub fn change<'r>(
        &self,
        rows: impl Iterator<Item = (&'r [f64], f64)>,
        score: &[f64],
        tolerance: f64,
        scratch: &mut Scratch,
        out: &mut [f64],
    ) {
        let Scratch { downdate, canonical, kept } = scratch;
        let unwhiten = |x: &[f64], out: &mut Vec<f64>| {
            out.clear();
            out.extend(x.iter().zip(&self.roots).map(|(x, root)| x * root));
        };
        downdate.reset(&self.values);
        // With no rows, the score alone moves the base.
        let mut rows = rows.peekable();
        if rows.peek().is_none() {
            downdate.remove(&self.roots, 0.0, tolerance);
        }
        for (row, weight) in rows {
            unwhiten(row, canonical);
            downdate.remove(canonical, weight.sqrt(), tolerance * weight);
        }
        kept.clear();
        for_filters(&[self.estimator], &downdate.values, Variable::D, |_, _, share, _| {
            kept.push(share.kept)
        });
        unwhiten(score, canonical);
        out.fill(0.0);
        // A direction that is lost keeps nothing, as in the minimum-norm solution.
        for (j, vector) in downdate.vectors().enumerate() {
            let own = kept.get(j).copied().unwrap_or(0.0);
            let terms = vector.iter().zip(&self.alpha).zip(&self.kept);
            let turned: f64 = terms.map(|((v, alpha), kept)| v * alpha * (kept - own)).sum();
            let moved = downdate.values.get(j).map_or(0.0, |value| dot(vector, canonical) / value);
            add_scaled(out, turned + own * moved, vector);
        }
        out.iter_mut().zip(&self.roots).for_each(|(out, root)| *out *= root);
    }

    /// The ratio by which the last [`Spectral::change`] multiplied Πg²/λ, the determinant of the
    /// sampling covariance over s². Directions in which g is zero are left out.
    #[inline(always)]
    pub fn volume(&self, scratch: &Scratch) -> f64 {
        let after = scratch.kept.iter().zip(&scratch.downdate.values);
        let both =
            self.kept.iter().zip(&self.values).zip(after).filter(|((kept, _), _)| **kept != 0.0);
        both.map(|((kept, value), (own, left))| (own / kept).powi(2) * value / left).product()
    }

    /// Writes the change in the estimator, free coordinates included.
    #[inline(always)]
    pub fn derivative(&self, differential: &Differential, out: &mut [f64]) {
        let (Differential { left, right, weight, base }, free) =
            (differential, out.len() - self.kept.len());
        for (i, out) in out.iter_mut().enumerate() {
            let (column, kept) = (
                self.sensitivity.col_as_slice(i),
                i.checked_sub(free).map_or(1.0, |i| self.kept[i]),
            );
            *out = kept * base[i]
                + weight * (left[i] * dot(column, right) + right[i] * dot(column, left));
        }
    }
}
