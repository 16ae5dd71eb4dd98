//! The leave-one-out criterion along the k of ridge or of the compound estimator.
//!
//! A case's error is a ratio of two sums that are linear in the shares given up, so one matrix
//! product serves many cases and a whole grid of k.

use super::LeaveOneOut;
use crate::estimator::{CaseDeletion, Estimator, Map, Share};
use crate::tuning::search::Curve;
use keel_linalg::{Mat, Matrix, set_product, vectorized};

/// The cases in one product: few enough that its result stays in the nearest cache.
const CASES: usize = 32;

pub struct AlongK<'a> {
    pub rows: LeaveOneOut<'a>,
    pub estimator: Estimator,
}

impl AlongK<'_> {
    /// The sums of squares for `ks`, followed by half their slopes.
    fn sums(&self, ks: &[f64]) -> Vec<f64> {
        let (state, base, unit) = (self.rows.state, &self.rows.state.base, self.rows.unit());
        let (values, count) = (&state.spectrum.values, ks.len());
        // The shares given up, then their derivatives in log k.
        let shares: Matrix = Mat::from_fn(2 * count, values.len(), |i, j| {
            let share = Share::ridge(values[j], ks[i % count]);
            share.given * if i < count { 1.0 } else { share.kept }
        });
        let map = Map::new(&self.estimator, &state.spectrum, base.weight);
        let deletion = CaseDeletion::new(&map, base).expect("ridge has a closed form");
        let (estimate, anchor) = (deletion.estimate(base), map.anchor(&base.alpha));
        let gaps: Vec<f64> = base.alpha.iter().zip(anchor).map(|(a, anchor)| a - anchor).collect();
        let inverses: Vec<f64> = values.iter().map(|value| 1.0 / value).collect();
        let (intercept_lost, inverse_unit) = (map.intercept.given * base.intercept(), 1.0 / unit);
        let intercept_leverage_drop = map.intercept.given / base.weight;

        // A case has a column for what its residual gains, and one for what its leverage loses.
        let storage = || {
            let tables = (Mat::zeros(values.len(), 2 * CASES), Mat::zeros(2 * count, 2 * CASES));
            (deletion.buffer(), tables, Vec::new())
        };
        self.rows.sum_blocks(
            2 * count,
            storage,
            |block, (deleted, (parts, totals), cases), sums| {
                let (squares, slopes) = sums.split_at_mut(count);
                cases.clear();
                cases.extend(block.predictable());
                for cases in cases.chunks(CASES) {
                    for (at, &i) in cases.iter().enumerate() {
                        let case = block.case(state, i);
                        if map.compound.is_some() {
                            deletion.anchor_change(&estimate, &case, deleted);
                        }
                        let moves = parts.col_as_slice_mut(2 * at).iter_mut().zip(case.canonical);
                        for ((out, z), (gap, change)) in moves.zip(gaps.iter().zip(&deleted.change))
                        {
                            *out = z * (gap + change) * inverse_unit;
                        }
                        let drops =
                            parts.col_as_slice_mut(2 * at + 1).iter_mut().zip(case.canonical);
                        drops
                            .zip(&inverses)
                            .for_each(|((out, z), by)| *out = case.weight * z * z * by);
                    }
                    let used = ..2 * cases.len();
                    set_product(totals.get_mut(.., used), shares.as_ref(), parts.get(.., used));
                    vectorized(
                        #[inline(always)]
                        || {
                            for (at, &i) in cases.iter().enumerate() {
                                let weight = block.weights[i];
                                let residual = (block.residuals[i] + intercept_lost) * inverse_unit;
                                let slack = block.slack[i] + weight * intercept_leverage_drop;
                                let halves = |j: usize| {
                                    let (values, rates) = totals.col_as_slice(j).split_at(count);
                                    values.iter().zip(rates)
                                };
                                let terms = halves(2 * at).zip(halves(2 * at + 1));
                                for ((square, slope), ((moved, move_rate), (drop, drop_rate))) in
                                    squares.iter_mut().zip(&mut *slopes).zip(terms)
                                {
                                    let inverse = 1.0 / (slack + drop);
                                    let error = (residual + moved) * inverse;
                                    *square += weight * error * error;
                                    *slope +=
                                        weight * error * (move_rate - error * drop_rate) * inverse;
                                }
                            }
                        },
                    );
                }
            },
        )
    }
}

impl Curve for AlongK<'_> {
    fn values(&self, ks: &[f64]) -> Vec<f64> {
        self.sums(ks)[..ks.len()].to_vec()
    }

    fn slopes(&self, ks: &[f64]) -> Vec<f64> {
        self.sums(ks).split_off(ks.len())
    }

    fn cancels_at_zero(&self) -> bool {
        true
    }

    fn reads_rows(&self) -> bool {
        true
    }
}
