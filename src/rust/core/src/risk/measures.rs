//! The figures by which estimators are compared. None of them needs the rows.

use crate::estimator::{Estimator, Map, Method};
use crate::fit::Fit;
use crate::inference::inflation;
use crate::state::State;
use crate::tuning::{Guard, Reml, restricted_fit};
use keel_linalg::{Matrix, add_scaled, max_abs, norm, times};

/// One estimator's figures, with the base estimate taken for the truth.
#[derive(Clone, Copy, Debug)]
pub struct Measures {
    /// tr H.
    pub df: f64,
    pub bias2: f64,
    pub variance: f64,
    pub gcv: f64,
    /// Mallows' C_L.
    pub cl: f64,
    /// The MSE expected under the prior that REML estimates.
    pub expected_mse: f64,
    /// Whether the estimate passes the guard, the limit on shrinkage that `tuning::guard` defines.
    pub passes: bool,
    pub max_vif: f64,
}

/// What the estimators of one method share on one state.
pub struct Assessor<'a> {
    state: &'a State,
    /// Whether G is diagonal in the canonical basis, which divides the work by r.
    diagonal: bool,
    /// √Ωᵢᵢ / s.
    spreads: Vec<f64>,
    prior: Reml,
    guard: Option<Guard<'a>>,
}

impl<'a> Assessor<'a> {
    pub fn new(state: &'a State, method: Method) -> Self {
        let (spectrum, base) = (&state.spectrum, &state.base);
        let diagonal = method != Method::Compound
            || (spectrum.compound().null_part.is_none()
                && is_diagonal(&spectrum.compound().within));
        let spreads = base.unit_variances(spectrum).into_iter().map(f64::sqrt).collect();
        Self {
            state,
            diagonal,
            spreads,
            prior: restricted_fit(spectrum, base),
            guard: Guard::new(spectrum, base),
        }
    }

    pub fn measures(&self, estimator: Estimator) -> Measures {
        let (base, fit) = (&self.state.base, Fit::new(self.state, estimator));
        let (cases, df, residual) =
            (base.rank() as f64 + base.df(), fit.effective_df(), fit.residual_norm());
        // n − tr H, summed from its parts so that it keeps its digits near zero.
        let freed: f64 = (0..base.alpha.len()).map(|i| fit.map.complement_entry(i, i)).sum();
        let left = base.df() + fit.map.intercept.given + freed;
        let (spread, &Reml { sigma, k: ratio }) = (self.spread(&fit), &self.prior);
        let vifs = self.inflation(&fit.map);
        Measures {
            df,
            bias2: fit.bias(None).powi(2),
            variance: (fit.noise().sigma * spread).powi(2),
            gcv: cases * (residual / left).powi(2),
            cl: (residual / base.sigma).powi(2) + 2.0 * df - cases,
            expected_mse: (sigma * spread.hypot(self.departure(&fit.map) / ratio.sqrt())).powi(2),
            passes: self.guard.as_ref().is_none_or(|guard| guard.allows(&fit.map)),
            max_vif: if vifs.is_empty() { f64::NAN } else { max_abs(&vifs) },
        }
    }

    /// √tr(GΩG') / s.
    pub fn spread(&self, fit: &Fit) -> f64 {
        if !self.diagonal {
            return fit.sampling_root().get(self.state.base.free().., ..).norm_l2();
        }
        let parts = self.spreads.iter().enumerate().map(|(i, own)| own * fit.map.entry(i, i));
        norm(&parts.collect::<Vec<_>>())
    }

    /// The variance inflation factors.
    pub fn inflation(&self, map: &Map) -> Vec<f64> {
        if !self.diagonal {
            return inflation(map);
        }
        let spectrum = map.spectrum;
        spectrum.inflation_scaled(spectrum.vectors.as_ref(), |j| map.entry(j, j))
    }

    /// The Frobenius norm of G − I, within A's range.
    fn departure(&self, map: &Map) -> f64 {
        let rank = self.spreads.len();
        let row = |i: usize| {
            let columns = if self.diagonal { i..i + 1 } else { 0..rank };
            columns.map(|j| map.complement_entry(i, j).powi(2)).sum::<f64>()
        };
        (0..rank).map(row).sum::<f64>().sqrt()
    }
}

impl Fit<'_> {
    /// ‖E θ − β‖, where `beta` is the shrunk part of a working vector, or else the base estimate.
    ///
    /// The data say nothing of the part of β in A's null space, so no estimator recovers it.
    pub fn bias(&self, beta: Option<&[f64]>) -> f64 {
        let State { scaling, spectrum, base, target, .. } = self.state;
        let target = &target[scaling.free()..];
        let mut outside = spectrum.null_part(target);
        outside.iter_mut().for_each(|x| *x *= self.estimator.null_share().given);
        let mut alpha = base.alpha.clone();
        if let Some(beta) = beta {
            let gap: Vec<f64> = beta.iter().zip(target).map(|(beta, t)| beta - t).collect();
            alpha = spectrum.to_canonical(&gap);
            add_scaled(&mut outside, -1.0, &spectrum.null_part(beta));
        }
        if let Some(null_part) = self.map.null_part() {
            add_scaled(&mut outside, 1.0, &times(null_part, &alpha));
        }
        scaling.sweep.iter().for_each(|sweep| sweep.remove_constant(&mut outside));
        norm(&self.map.shrinkage(&alpha)).hypot(norm(&outside))
    }
}

fn is_diagonal(a: &Matrix) -> bool {
    (0..a.ncols()).all(|j| a.col_as_slice(j).iter().enumerate().all(|(i, &x)| i == j || x == 0.0))
}
