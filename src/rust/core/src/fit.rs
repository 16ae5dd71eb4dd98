//! A fit: an estimator applied to the base estimate in a [`State`].

use crate::estimator::{Estimator, Map, Method, Share};
use crate::state::State;
use keel_linalg::{Double, Mat, MatRef, Matrix, add_scaled, norm, times};

pub struct Fit<'a> {
    pub state: &'a State,
    pub estimator: Estimator,
    pub map: Map<'a>,
}

/// s, and the degrees of freedom of the t distribution that goes with it.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub sigma: f64,
    pub df: f64,
}

impl<'a> Fit<'a> {
    pub fn new(state: &'a State, estimator: Estimator) -> Self {
        Self { state, estimator, map: Map::new(&estimator, &state.spectrum, state.base.weight) }
    }

    /// The coefficients in original units: the intercept if there is one, then the kept columns'.
    ///
    /// They are reached from the base estimate or from the target, whichever is nearer. So light
    /// shrinkage keeps the base estimate's digits, and heavy shrinkage does not cancel them.
    pub fn coefficients(&self) -> Vec<Double> {
        let State { scaling, spectrum, base, target, coefficients } = self.state;
        let (mut lost, left) = (self.map.shrinkage(&base.alpha), self.map.apply(&base.alpha));
        let from_base = norm(&lost) <= norm(&left);
        let (null, shrunk_target) = (self.estimator.null_share(), &target[scaling.free()..]);

        let mut step = if from_base {
            lost.iter_mut().for_each(|lost| *lost = -*lost);
            spectrum.expand(&lost)
        } else {
            spectrum.expand(&left)
        };
        add_scaled(
            &mut step,
            if from_base { null.given } else { -null.kept },
            &spectrum.null_part(shrunk_target),
        );
        if let Some(null_part) = self.map.null_part() {
            add_scaled(&mut step, 1.0, &times(null_part, &base.alpha));
        }
        if !from_base {
            add_scaled(&mut step, 1.0, shrunk_target);
        }
        let shares = self.map.free_shares(base.free());
        let free = base.free.iter().zip(target).zip(shares).map(|((value, target), share)| {
            if from_base { -share.given * value } else { target + share.kept * value }
        });
        let step = scaling.to_original(&free.chain(step).collect::<Vec<_>>());
        if from_base {
            coefficients.iter().zip(step).map(|(&b, step)| b + step).collect()
        } else {
            step
        }
    }

    /// tr H, with the free subspace's part.
    pub fn effective_df(&self) -> f64 {
        let base = &self.state.base;
        (base.free() + base.absorbed) as f64 - self.map.intercept.given + self.map.trace()
    }

    /// √RSS, from RSS = df·s² + (θ − b)'A(θ − b).
    pub fn residual_norm(&self) -> f64 {
        self.state.base.residual_norm().hypot(norm(&self.departures()))
    }

    /// Extends a map of the shrunk part to whole vectors. `free` gives what it does to a free
    /// coordinate with that share.
    pub fn with_free(&self, free: impl Fn(Share) -> f64, shrunk: MatRef<f64>) -> Matrix {
        let count = self.state.base.free();
        let mut whole = Mat::zeros(count + shrunk.nrows(), count + shrunk.ncols());
        self.map.free_shares(count).enumerate().for_each(|(i, share)| whole[(i, i)] = free(share));
        whole.get_mut(count.., count..).copy_from(shrunk);
        whole
    }

    /// The error scale s and its degrees of freedom, which are least squares' if it has any. If
    /// not, s² is RSS / (n − tr(2H − HH')), and the degrees of freedom are Satterthwaite's, from
    /// each direction's part in that divisor.
    pub fn noise(&self) -> Noise {
        let (base, values) = (&self.state.base, &self.state.spectrum.values);
        if base.df() > 0.0 || self.estimator.is_unshrunk() {
            return Noise { sigma: base.sigma, df: base.df() };
        }
        if let Some(limit) = self.limit() {
            // The fit interpolates, so RSS and its divisor are both zero. Their ratio has a limit
            // as the shrinkage vanishes.
            return limit.noise();
        }
        let row = |i: usize| {
            let columns = if self.map.compound.is_some() { 0..values.len() } else { i..i + 1 };
            columns.map(|j| self.map.complement_entry(i, j).powi(2) * values[i] / values[j]).sum()
        };
        let parts: Vec<f64> =
            (0..values.len()).map(row).chain([self.map.intercept.given.powi(2)]).collect();
        let total: f64 = parts.iter().sum();
        Noise { sigma: norm(&self.departures()) / total.sqrt(), df: (total / norm(&parts)).powi(2) }
    }

    /// For a shrinkage method whose constants make it interpolate the data: a nearby fit, whose
    /// residuals are proportional to the limit of this one's as the constants approach their
    /// values.
    pub fn limit(&self) -> Option<Self> {
        let (own, state) = (self.estimator, self.state);
        if own.is_unshrunk()
            || state.base.df() > 0.0
            || state.spectrum.rank() == 0
            || self.shrinks()
        {
            return None;
        }
        let nearby = [
            Estimator { k: own.k.max(self.least_k()), ..own },
            // Where d is a share, the residuals are 1 − d times these.
            Estimator { d: 0.0, ..own },
            Estimator { method: Method::Ridge, k: self.least_k(), ..own },
        ];
        nearby.into_iter().map(|estimator| Fit::new(state, estimator)).find(Fit::shrinks)
    }

    /// Whether any direction of the base estimate is changed.
    pub fn shrinks(&self) -> bool {
        self.map.shares.iter().any(|share| share.given != 0.0)
    }

    /// A k that is all but zero.
    pub fn least_k(&self) -> f64 {
        1e-20 * self.state.spectrum.values.last().unwrap_or(&0.0)
    }

    /// How far the fitted values lie from the base fit's, along each direction and the intercept.
    fn departures(&self) -> Vec<f64> {
        let base = &self.state.base;
        let lost = self.map.shrinkage(&base.alpha);
        let intercept = base.weight.sqrt() * self.map.intercept.given * base.intercept();
        lost.iter()
            .zip(&self.state.spectrum.values)
            .map(|(lost, value)| value.sqrt() * lost)
            .chain([intercept])
            .collect()
    }
}
