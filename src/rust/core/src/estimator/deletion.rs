//! An estimator without one case, in closed form.
//!
//! Without the case, (A + κI) loses wzz' and the anchor falls by Δ*. Sherman and Morrison's formula
//! then gives Δ = cρΔ* + wρz·(deleted residual), where ρ = (A + κI)⁻¹. Nothing in it cancels.

use super::{Anchor, Map, Share};
use crate::state::{Base, Case};
use keel_linalg::{add_scaled, column, dot, dot3};

/// A column with less than this share of its sum of squares left has lost its only case.
const EMPTIED: f64 = 1e-11;

/// What deletion needs from an estimator, computed once for all the cases.
pub struct CaseDeletion<'a> {
    map: &'a Map<'a>,
    ridge: Resolvent,
    anchored: bool,
    anchor: Option<Resolvent>,
    /// c/(λ + κ).
    anchor_weights: Vec<f64>,
    /// How much shrinking the intercept by `k0` lowers the leverage of a case of unit weight.
    intercept_leverage_drop: f64,
}

/// What deletion needs from the base estimate.
pub struct Estimate {
    alpha: Vec<f64>,
    /// (I − G)α.
    shrinkage: Vec<f64>,
    /// What a free intercept has lost to `k0`.
    intercept_shrinkage: f64,
    /// For a ridge anchor, what it has lost of α. For the compound anchor, itself in working units.
    anchor: Vec<f64>,
}

/// The effect of deleting one case. One value serves as the buffer for many cases.
#[derive(Clone, Debug, Default)]
pub struct Deleted {
    /// The case's residual from the full fit,
    pub residual: f64,
    /// and from the fit without it.
    pub error: f64,
    /// The full fit's canonical coefficients, less those without the case.
    pub change: Vec<f64>,
    /// The same for the compound anchor, in working units. Where A is singular, its null part
    /// belongs to the change too.
    pub anchor: Vec<f64>,
}

/// Ridge's shares at one constant.
struct Resolvent {
    /// 1/(λ + κ).
    inverse: Vec<f64>,
    /// κ/(λ + κ).
    given: Vec<f64>,
    /// κ/(λ(λ + κ)): the leverage that the penalty takes away.
    leverage_drop: Vec<f64>,
}

impl Resolvent {
    fn new(values: &[f64], penalty: f64) -> Self {
        let given: Vec<f64> =
            values.iter().map(|&value| Share::ridge(value, penalty).given).collect();
        Self {
            inverse: values.iter().map(|value| 1.0 / (value + penalty)).collect(),
            leverage_drop: given.iter().zip(values).map(|(given, value)| given / value).collect(),
            given,
        }
    }

    /// `residual` over one minus the leverage, which a shrunk intercept lowers by `leverage_drop`.
    #[inline(always)]
    fn deleted(&self, case: &Case, alpha: &[f64], residual: f64, leverage_drop: f64) -> f64 {
        let z = case.canonical;
        let gap = case.slack + case.weight * (leverage_drop + dot3(z, z, &self.leverage_drop));
        if gap != 0.0 {
            return residual / gap;
        }
        // Leverage 1 with no penalty: the limit as the penalty vanishes, the minimum-norm fit.
        let length: f64 =
            z.iter().zip(&self.inverse).map(|(z, inverse)| (z * inverse).powi(2)).sum();
        dot3(z, alpha, &self.inverse) / (case.weight * length)
    }
}

impl<'a> CaseDeletion<'a> {
    /// `None` if the estimator has no closed form.
    pub fn new(map: &'a Map<'a>, base: &Base) -> Option<Self> {
        let (values, form) = (&map.spectrum.values, map.form?);
        Some(Self {
            map,
            anchored: form.anchor != Anchor::Zero,
            ridge: Resolvent::new(values, form.penalty),
            anchor: match form.anchor {
                Anchor::Ridge(k) => Some(Resolvent::new(values, k)),
                Anchor::Zero | Anchor::Compound => None,
            },
            anchor_weights: values.iter().map(|&value| form.anchor_weight(value)).collect(),
            intercept_leverage_drop: map.intercept.given / base.weight,
        })
    }

    /// Makes the deletion approximate: a ridge anchor stays as the full data made it.
    pub fn hold_anchor(&mut self) {
        self.anchor = None;
    }

    /// Prepares a base estimate.
    pub fn estimate(&self, base: &Base) -> Estimate {
        let (spectrum, alpha) = (self.map.spectrum, &base.alpha);
        let times = |multipliers: &[f64]| {
            alpha
                .iter()
                .zip(multipliers)
                .map(|(alpha, multiplier)| alpha * multiplier)
                .collect::<Vec<_>>()
        };
        let anchor = match (&self.anchor, self.map.compound) {
            (Some(anchor), _) => times(&anchor.given),
            (_, Some(_)) => {
                let products = spectrum.expand(&times(&spectrum.values));
                products
                    .iter()
                    .zip(&spectrum.diagonal)
                    .map(|(product, square)| product / square)
                    .collect()
            }
            _ => Vec::new(),
        };
        Estimate {
            alpha: alpha.to_vec(),
            shrinkage: self.map.shrinkage(alpha),
            intercept_shrinkage: self.map.intercept.given * base.intercept(),
            anchor,
        }
    }

    pub fn buffer(&self) -> Deleted {
        let (q, r) = self.map.spectrum.vectors.shape();
        let anchor = vec![0.0; if self.map.compound.is_some() { q } else { 0 }];
        Deleted { residual: 0.0, error: 0.0, change: vec![0.0; r], anchor }
    }

    /// Writes the effect of deleting `case` into `out`.
    #[inline(always)]
    pub fn delete(&self, estimate: &Estimate, case: &Case, out: &mut Deleted) {
        let z = case.canonical;
        self.anchor_change(estimate, case, out);
        if self.anchored {
            out.change
                .iter_mut()
                .zip(&self.anchor_weights)
                .for_each(|(change, weight)| *change *= weight);
        }
        out.residual = case.residual + estimate.intercept_shrinkage + dot(z, &estimate.shrinkage);
        let leverage_drop = self.intercept_leverage_drop;
        out.error = self.ridge.deleted(
            case,
            &estimate.alpha,
            out.residual + dot(z, &out.change),
            leverage_drop,
        );
        let pull = case.weight * out.error;
        for ((change, z), inverse) in out.change.iter_mut().zip(z).zip(&self.ridge.inverse) {
            *change += pull * inverse * z;
        }
    }

    /// Writes the anchor's canonical change, Δ*, into `out.change`.
    #[inline(always)]
    pub fn anchor_change(&self, estimate: &Estimate, case: &Case, out: &mut Deleted) {
        let z = case.canonical;
        out.change.fill(0.0);
        if let Some(anchor) = &self.anchor {
            let residual = case.residual + dot(z, &estimate.anchor);
            add_scaled(
                &mut out.change,
                case.weight * anchor.deleted(case, &estimate.alpha, residual, 0.0),
                z,
            );
            out.change
                .iter_mut()
                .zip(&anchor.inverse)
                .for_each(|(change, inverse)| *change *= inverse);
        } else if self.map.compound.is_some() {
            let spectrum = self.map.spectrum;
            // Without the case the other rows are centred again, or regressed again on the free
            // columns. So a column's sum of squares falls by a little more than the case's own
            // square.
            let weight = case.weight / (1.0 - case.weight * case.free_leverage);
            let response = case.residual + dot(z, &estimate.alpha);
            for (j, change) in out.anchor.iter_mut().enumerate() {
                let (z, slope) = (case.working[(0, j)], estimate.anchor[j]);
                let left = spectrum.diagonal[j] - weight * z * z;
                let emptied = left <= EMPTIED * spectrum.diagonal[j];
                *change = if emptied { slope } else { weight * z * (response - z * slope) / left };
            }
            for (j, change) in out.change.iter_mut().enumerate() {
                *change = dot(column(spectrum.vectors.as_ref(), j), &out.anchor);
            }
        }
    }
}
