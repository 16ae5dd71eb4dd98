//! The fit without a case, scaled and tuned again, from the downdated reduction.

use crate::design::{Data, Design};
use crate::error::Result;
use crate::fit::Fit;
use crate::parallel;
use crate::reduction::{Between, Distinct, Reduction};
use crate::state::{Block, Intercept, Options, State};
use crate::tuning::{Evidence, Tuning};
use keel_linalg::{Double, Mat, Matrix, dot, norm, transpose_times};
use std::ops::Range;

/// A case that leaves less than this share of some direction must be refitted from the rows: the
/// downdate would lose digits, and the rank or the kept columns may change.
const SAFE_REMAINDER: f64 = 1e-3;
/// Refits in one task.
const TASK: usize = 32;

/// The options for a plain centred fit. Its whitened rows are all that is needed to remove a case
/// from the reduction, whatever the options of the user's own fit.
pub fn centred_options(x: &Design) -> Options<'static> {
    let intercept = if x.absorbed.is_some() { Intercept::Absorbed } else { Intercept::Free };
    Options { intercept, ..Options::CENTRED }
}

pub struct Refitter<'a> {
    /// Fitted with [`centred_options`].
    pub centred: &'a State,
    /// The means of every column and of the response.
    pub means: &'a [Double],
    /// For an absorbed factor: the length of each column and of the response about its overall
    /// mean.
    pub lengths: &'a [f64],
    pub options: Options<'a>,
    pub tuning: Tuning,
}

impl Refitter<'_> {
    /// The values for each case: k, d, a reported intercept, then every column's coefficient, zero
    /// where it is dropped.
    pub fn width(&self) -> usize {
        self.means.len() + 1 + usize::from(self.options.intercept.is_reported())
    }

    /// Writes [`Refitter::width`] values for each of `rows`. They are NaN for a case that cannot be
    /// removed accurately from the reduction, which the caller must refit from the data.
    pub fn refit(&self, data: Data, rows: Range<usize>, out: &mut [f64]) {
        let root = self.root();
        // No state of this design, less a case, is near saturation with more distinct rows.
        let distinct = Distinct::of(data, self.centred.base.ample_cases() + 2);
        let tasks: Vec<_> = parallel::cut(rows, TASK).collect();
        parallel::map(parallel::split_rows(out, self.width(), &tasks), |(task, out)| {
            let mut outputs = out.chunks_exact_mut(self.width());
            self.centred.for_blocks(data, task, &mut |block| {
                for (i, out) in (0..block.rows.len()).zip(&mut outputs) {
                    let reduction = self.downdate(&root, data, block, i);
                    let left = distinct.as_ref().map(|all| all.count_without(block.rows.start + i));
                    if reduction.is_none_or(|reduction| self.fit(&reduction, left, out).is_err()) {
                        out.fill(f64::NAN);
                    }
                }
            });
        });
    }

    /// A root of the centred cross products, with a row for each canonical direction and a last
    /// one for the residuals.
    fn root(&self) -> Matrix {
        let State { scaling, spectrum, base, .. } = self.centred;
        let (rank, response) = (spectrum.rank(), self.means.len() - 1);
        let mut root = Mat::zeros(rank + 1, response + 1);
        for (i, value) in spectrum.values.iter().enumerate() {
            for (j, &column) in scaling.kept.iter().enumerate() {
                root[(i, column)] = value.sqrt() * spectrum.vectors[(j, i)] * scaling.scales[j];
            }
            root[(i, response)] = value.sqrt() * base.alpha[i];
        }
        root[(rank, response)] = base.residual_norm();
        root
    }

    /// The reduction without one case, or `None` if that would be inaccurate. If the case's centred
    /// row is a'·root, then (I − γaa')·root is the new root, where γ = 1/(1 + √(1 − a'a)).
    fn downdate(&self, root: &Matrix, data: Data, block: &Block, i: usize) -> Option<Reduction> {
        let (case, base) = (block.case(self.centred, i), &self.centred.base);
        let weight = base.weight - case.weight;
        let size = (case.weight / (1.0 - case.weight * case.free_leverage)).sqrt();
        let slopes = case
            .canonical
            .iter()
            .zip(&self.centred.spectrum.values)
            .map(|(z, value)| z / value.sqrt());
        let residual =
            if base.residual_norm() > 0.0 { case.residual / base.residual_norm() } else { 0.0 };
        let a: Vec<f64> = slopes.chain([residual]).map(|x| size * x).collect();
        let remainder = Some(1.0 - dot(&a, &a)).filter(|&left| {
            left > SAFE_REMAINDER && case.weight > 0.0 && case.free_leverage.is_finite()
        })?;

        let (gamma, row) = (1.0 / (1.0 + remainder.sqrt()), transpose_times(root.as_ref(), &a));
        let root =
            Mat::from_fn(root.nrows(), root.ncols(), |i, j| root[(i, j)] - gamma * a[i] * row[j]);

        let (index, absorbed) = (block.rows.start + i, data.x.absorbed.as_ref());
        let gap = |(j, &mean): (usize, &Double)| {
            let taken = absorbed.map_or(0.0, |absorbed| absorbed.means[(absorbed.level(index), j)]);
            mean - Double::sum(data.value(index, j), taken)
        };
        let gaps: Vec<Double> = self.means.iter().enumerate().map(gap).collect();
        let share = case.weight / weight;
        let means =
            self.means.iter().zip(&gaps).map(|(&mean, &gap)| mean + gap * share.into()).collect();
        let mut between =
            absorbed.map(|_| Between { levels: base.absorbed + 1, lengths: Vec::new() });
        for (j, (&length, gap)) in self.lengths.iter().zip(gaps).enumerate() {
            // Shares of the column's old square: what is left of it, and of that within the levels.
            let unit = length.max(f64::MIN_POSITIVE);
            let left = 1.0 - share * base.weight * (gap.value() / unit).powi(2);
            let within = (norm(root.col_as_slice(j)) / unit).powi(2);
            let lengths = &mut between.as_mut().filter(|_| left > SAFE_REMAINDER)?.lengths;
            lengths.push(length * (left - within).max(0.0).sqrt());
        }
        Some(Reduction { cases: base.cases - 1, weight, means, root, between })
    }

    fn fit(&self, reduction: &Reduction, distinct: Option<usize>, out: &mut [f64]) -> Result<()> {
        let mut state = State::from_reduction(reduction, &self.options)?;
        state.base.set_distinct(distinct.unwrap_or(reduction.cases));
        let estimator = self.tuning.choose(Evidence::new(&state))?.estimator;
        let coefficients = Fit::new(&state, estimator).coefficients();
        out.fill(0.0);
        (out[0], out[1]) = (estimator.k, estimator.d);
        state
            .scaling
            .scatter(&coefficients.iter().map(|b| b.value()).collect::<Vec<_>>(), &mut out[2..]);
        Ok(())
    }
}
