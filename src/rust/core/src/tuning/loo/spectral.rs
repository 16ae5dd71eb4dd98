//! Leave-one-out errors for any filter. Without a case A has other eigenvalues, and the
//! case's error is linear in the shares that are given up at those.

use super::LeaveOneOut;
use crate::estimator::{Downdate, Estimator, Variable, for_filters};
use crate::state::Block;
use crate::tuning::line::Criterion;
use keel_linalg::{dot, vectorized};

/// One thread's storage.
#[derive(Default)]
pub struct Scratch {
    downdate: Downdate,
    parts: Vec<f64>,
    errors: Vec<f64>,
    slopes: Vec<f64>,
}

impl LeaveOneOut<'_> {
    /// Calls `visit` on each case's weight, its error under each estimator, and their derivatives.
    pub(super) fn for_spectral_errors(
        &self,
        (estimators, along): (&[Estimator], Variable),
        block: &Block,
        Scratch { downdate, parts, errors, slopes }: &mut Scratch,
        mut visit: impl FnMut(f64, &[f64], &[f64]),
    ) {
        let (state, inverse_unit) = (self.state, 1.0 / self.unit());
        for i in block.predictable() {
            let (case, alpha) = (block.case(state, i), &state.base.alpha);
            // Without the case the other rows are centred again, or regressed again on the free
            // columns, which moves the case further from them.
            let stretch = 1.0 / (1.0 - case.weight * case.free_leverage);
            let (z, weight) = (case.canonical, case.weight * stretch);
            let base_error = vectorized(
                #[inline(always)]
                || {
                    downdate.reset(&state.spectrum.values);
                    downdate.remove(z, weight.sqrt(), if case.slack == 0.0 { 0.5 } else { -1.0 });
                    parts.clear();
                    let mut lost = 0.0;
                    for (j, vector) in downdate.vectors().enumerate() {
                        let (own, coefficient) = (dot(vector, z), dot(vector, alpha));
                        match downdate.values.get(j) {
                            Some(value) => parts.push(
                                stretch
                                    * own
                                    * (coefficient - weight * case.residual * own / value),
                            ),
                            None => lost += stretch * own * coefficient,
                        }
                    }
                    if case.slack == 0.0 { lost } else { case.residual / case.slack }
                },
            );
            errors.clear();
            errors.resize(estimators.len(), base_error * inverse_unit);
            slopes.clear();
            slopes.resize(estimators.len(), 0.0);
            for_filters(estimators, &downdate.values, along, |e, j, share, slope| {
                errors[e] += share.given * parts[j] * inverse_unit;
                slopes[e] -= slope * parts[j] * inverse_unit;
            });
            visit(case.weight, errors, slopes);
        }
    }
}

impl Criterion for LeaveOneOut<'_> {
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)> {
        let sums =
            self.sum_blocks(2 * estimators.len(), Scratch::default, |block, scratch, sums| {
                self.for_spectral_errors(
                    (estimators, along),
                    block,
                    scratch,
                    |weight, errors, slopes| {
                        for ((sums, error), slope) in
                            sums.chunks_exact_mut(2).zip(errors).zip(slopes)
                        {
                            sums[0] += weight * error * error;
                            sums[1] += weight * error * slope;
                        }
                    },
                )
            });
        sums.chunks_exact(2).map(|sums| (sums[0], sums[1])).collect()
    }

    fn floor(&self) -> f64 {
        crate::tuning::search::CANCELLING_FLOOR
    }
}
