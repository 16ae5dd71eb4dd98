//! Exact leave-one-out errors, with the working columns held fixed.

mod ridge;
mod spectral;

use super::search::minimise;
use crate::design::Data;
use crate::estimator::{CaseDeletion, Estimator, Map, Variable};
use crate::parallel::{self, BLOCK};
use crate::state::{Block, State};
use keel_linalg::{Mat, add_scaled, norm, power_of_two, vectorized};
use ridge::AlongK;

/// A least-squares state with the rows that it came from.
#[derive(Clone, Copy)]
pub struct LeaveOneOut<'a> {
    pub state: &'a State,
    pub data: Data<'a>,
}

impl LeaveOneOut<'_> {
    /// The root of the weighted mean squared error of each estimator. A case that a free column
    /// alone fits cannot be predicted from the others, and does not count.
    pub fn root_mean_squares(&self, estimators: &[Estimator]) -> Vec<f64> {
        let count = estimators.len();
        let sums = self.sum_errors(estimators, count + 1, |weight, errors, sums| {
            sums.iter_mut().zip(errors).for_each(|(sum, error)| *sum += weight * error * error);
            sums[count] += weight;
        });
        sums[..count].iter().map(|sum| self.unit() * (sum / sums[count]).sqrt()).collect()
    }

    /// The best k for ridge or for the compound estimator.
    pub fn best_k(&self, estimator: Estimator) -> f64 {
        minimise(
            &AlongK { rows: *self, estimator: Estimator { k: 1.0, ..estimator } },
            &self.state.spectrum,
        )
    }

    /// The best d of a closed form. Each error is linear in d, so two estimators settle it.
    pub fn best_d(&self, estimator: Estimator) -> f64 {
        let ends = [0.0, 1.0].map(|d| Estimator { d, ..estimator });
        let sums = self.sum_errors(&ends, 2, |weight, errors, sums| {
            let step = errors[1] - errors[0];
            sums[0] += weight * errors[0] * step;
            sums[1] += weight * step * step;
        });
        -sums[0] / sums[1]
    }

    /// A unit for the errors in which their squares cannot overflow.
    fn unit(&self) -> f64 {
        let base = &self.state.base;
        let effects = self
            .state
            .spectrum
            .values
            .iter()
            .zip(&base.alpha)
            .map(|(value, alpha)| value.sqrt() * alpha);
        power_of_two(norm(&effects.collect::<Vec<_>>()).hypot(base.residual_norm()))
    }

    /// `add` takes a case's weight and its error under each estimator, and adds to `count` sums.
    fn sum_errors(
        &self,
        estimators: &[Estimator],
        count: usize,
        add: impl Fn(f64, &[f64], &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let (state, base, unit) = (self.state, &self.state.base, self.unit());
        let maps: Vec<Map> = estimators
            .iter()
            .map(|estimator| Map::new(estimator, &state.spectrum, base.weight))
            .collect();
        let closed: Option<Vec<_>> = maps.iter().map(|map| CaseDeletion::new(map, base)).collect();
        let Some(deletions) = closed else {
            return self.sum_blocks(count, Default::default, |block, scratch, sums| {
                let visit = |weight, errors: &[f64], _: &[f64]| add(weight, errors, sums);
                self.for_spectral_errors((estimators, Variable::D), block, scratch, visit)
            });
        };
        let estimates: Vec<_> = deletions.iter().map(|deletion| deletion.estimate(base)).collect();
        let storage = || Mat::zeros(estimators.len(), self.data.rows().min(BLOCK));
        self.sum_blocks(count, storage, |block, errors, sums| {
            for (j, (deletion, estimate)) in deletions.iter().zip(&estimates).enumerate() {
                let mut deleted = deletion.buffer();
                vectorized(
                    #[inline(always)]
                    || {
                        for i in block.predictable() {
                            deletion.delete(estimate, &block.case(state, i), &mut deleted);
                            errors[(j, i)] = deleted.error / unit;
                        }
                    },
                );
            }
            block.predictable().for_each(|i| add(block.weights[i], errors.col_as_slice(i), sums));
        })
    }

    /// `add` takes a block and a thread's own `storage`, and adds to `count` sums.
    fn sum_blocks<S>(
        &self,
        count: usize,
        storage: impl Fn() -> S + Sync,
        add: impl Fn(&Block, &mut S, &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let parts = parallel::map(self.state.strips(self.data), |strip| {
            let (mut sums, mut storage) = (vec![0.0; count], storage());
            self.state
                .for_blocks(self.data, strip, &mut |block| add(block, &mut storage, &mut sums));
            sums
        });
        let mut sums = vec![0.0; count];
        parts.iter().for_each(|part| add_scaled(&mut sums, 1.0, part));
        sums
    }
}
