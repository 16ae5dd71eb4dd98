//! An estimator's G, in the canonical basis: diag(kept) + diag(given)·M, where M is the compound
//! anchor's map, and zero for the other estimators.

use super::{Anchor, Estimator, Form, Share};
use crate::state::{Compound, Spectrum};
use keel_linalg::{Mat, MatRef, Matrix, product, times};

pub struct Map<'a> {
    pub spectrum: &'a Spectrum,
    /// The estimator's closed form. A user's formula has none, nor has an estimator that drops
    /// components.
    pub form: Option<Form>,
    /// One for each eigenvalue.
    pub shares: Vec<Share>,
    /// For the first free coordinate, which `k0` shrinks where it is the intercept's.
    pub intercept: Share,
    /// Present if G is not diagonal by its form.
    pub compound: Option<&'a Compound>,
}

impl<'a> Map<'a> {
    /// `weight` is the sum of the prior weights.
    pub fn new(estimator: &Estimator, spectrum: &'a Spectrum, weight: f64) -> Self {
        let (form, values) = (estimator.closed_form(), spectrum.values.iter().enumerate());
        Self {
            spectrum,
            form,
            shares: match form {
                Some(form) => values.map(|(_, &value)| form.share(value)).collect(),
                None => values.map(|(j, &value)| estimator.share(j, value)).collect(),
            },
            intercept: Share::ridge(weight, estimator.k0),
            compound: form
                .is_some_and(|form| form.anchor == Anchor::Compound)
                .then(|| spectrum.compound()),
        }
    }

    /// The share of each of `count` free coordinates.
    pub fn free_shares(&self, count: usize) -> impl Iterator<Item = Share> + use<> {
        let whole = Share { kept: 1.0, given: 0.0 };
        [self.intercept].into_iter().chain(std::iter::repeat(whole)).take(count)
    }

    /// Mα.
    pub fn anchor(&self, alpha: &[f64]) -> Vec<f64> {
        self.compound.map_or_else(
            || vec![0.0; alpha.len()],
            |compound| times(compound.within.as_ref(), alpha),
        )
    }

    /// Gα, canonical.
    pub fn apply(&self, alpha: &[f64]) -> Vec<f64> {
        let mut out = self.anchor(alpha);
        for ((out, share), alpha) in out.iter_mut().zip(&self.shares).zip(alpha) {
            *out = share.kept * alpha + share.given * *out;
        }
        out
    }

    /// (I − G)α, canonical.
    pub fn shrinkage(&self, alpha: &[f64]) -> Vec<f64> {
        let mut out = self.anchor(alpha);
        for ((out, share), alpha) in out.iter_mut().zip(&self.shares).zip(alpha) {
            *out = share.given * (alpha - *out);
        }
        out
    }

    /// The part of G that leaves A's range, q × r, if there is one.
    pub fn null_part(&self) -> Option<MatRef<'a, f64>> {
        self.compound?.null_part.as_ref().map(Mat::as_ref)
    }

    /// Entry (i, j) of G, canonical.
    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        let anchored =
            self.compound.map_or(0.0, |compound| self.shares[i].given * compound.within[(i, j)]);
        anchored + if i == j { self.shares[i].kept } else { 0.0 }
    }

    /// Entry (i, j) of I − G, canonical.
    #[inline]
    pub fn complement_entry(&self, i: usize, j: usize) -> f64 {
        let anchor = self.compound.map_or(0.0, |compound| compound.within[(i, j)]);
        self.shares[i].given * (f64::from(i == j) - anchor)
    }

    /// tr G.
    pub fn trace(&self) -> f64 {
        (0..self.shares.len()).fold(0.0, |sum, i| sum + self.entry(i, i))
    }

    /// GV, q × r: from canonical coefficients to the estimate in working units.
    pub fn working(&self) -> Matrix {
        self.expand(1.0, |i, j| self.entry(i, j))
    }

    /// (I − G)V, q × r.
    pub fn working_complement(&self) -> Matrix {
        self.expand(-1.0, |i, j| self.complement_entry(i, j))
    }

    fn expand(&self, null_sign: f64, entry: impl Fn(usize, usize) -> f64) -> Matrix {
        let v = &self.spectrum.vectors;
        let (q, r) = v.shape();
        if self.compound.is_none() {
            let diagonal: Vec<f64> = (0..r).map(|j| entry(j, j)).collect();
            return Mat::from_fn(q, r, |i, j| v[(i, j)] * diagonal[j]);
        }
        let within = product(v.as_ref(), Mat::from_fn(r, r, entry).as_ref());
        match self.null_part() {
            Some(null_part) => {
                Mat::from_fn(q, r, |i, j| within[(i, j)] + null_sign * null_part[(i, j)])
            }
            None => within,
        }
    }
}
