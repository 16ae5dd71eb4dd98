//! Fitted values and residuals, accumulated in double-double so that nothing cancels.

use crate::design::{Data, Design};
use crate::parallel::{self, BLOCK};
use keel_linalg::{Double, Mat, MatRef, norm, set_product};
use std::ops::Range;

/// Rows summed at once: long runs of each column, with the sums still in cache.
pub(crate) const RUN: usize = 1024;

/// A linear predictor in original units.
#[derive(Clone, Copy, Debug)]
pub struct Predictor<'a> {
    /// The design's columns that have a coefficient.
    pub columns: &'a [usize],
    /// The intercept if there is one, then a coefficient for each of `columns`.
    pub coefficients: &'a [Double],
}

impl Predictor<'_> {
    /// Writes the predictions for `rows` as `high + low`.
    pub fn evaluate(&self, x: &Design, rows: Range<usize>, high: &mut [f64], low: &mut [f64]) {
        let (intercept, slopes) =
            self.coefficients.split_at(self.coefficients.len() - self.columns.len());
        let intercept = intercept.first().copied().unwrap_or_default();
        high.fill(intercept.high);
        low.fill(intercept.low);
        x.add_product((self.columns, slopes), rows, high, low);
    }

    /// Writes the residuals of `rows` as `high + low`, with `high` the nearest double.
    pub fn residuals_of(&self, data: Data, rows: Range<usize>, high: &mut [f64], low: &mut [f64]) {
        self.evaluate(data.x, rows.clone(), high, low);
        for ((high, low), &y) in high.iter_mut().zip(low).zip(&data.y[rows]) {
            let residual = Double::from(y) - Double { high: *high, low: *low };
            (*high, *low) = (residual.high, residual.low);
        }
    }

    /// The prediction for every row.
    pub fn predict(&self, x: &Design, out: &mut [f64]) {
        let strips = parallel::strips(x.rows, x.width());
        parallel::map(parallel::split_rows(out, 1, &strips), |(strip, out)| {
            let mut low = [0.0; RUN];
            for (high, rows) in out.chunks_mut(RUN).zip(parallel::cut(strip, RUN)) {
                self.evaluate(x, rows, high, &mut low[..high.len()]);
                high.iter_mut().zip(&low).for_each(|(high, low)| *high += low);
            }
        });
    }

    /// Writes every row's fitted value and residual, and returns the residuals' weighted length.
    pub fn fit_rows(&self, data: Data, fitted: &mut [f64], residuals: &mut [f64]) -> f64 {
        let strips = parallel::strips(data.rows(), data.x.width());
        let outputs = parallel::split_rows(fitted, 1, &strips)
            .into_iter()
            .zip(parallel::split(residuals, &strips));
        let lengths = parallel::map(outputs.collect(), |((strip, fitted), residuals)| {
            let mut length: f64 = 0.0;
            let runs = fitted.chunks_mut(RUN).zip(residuals.chunks_mut(RUN));
            for ((fitted, residuals), rows) in runs.zip(parallel::cut(strip, RUN)) {
                let mut weighted = Vec::with_capacity(rows.len());
                self.residuals_of(data, rows.clone(), residuals, fitted);
                for ((fitted, residual), i) in fitted.iter_mut().zip(&*residuals).zip(rows) {
                    *fitted = (data.y[i] - residual) - *fitted;
                    weighted.push(data.weights.map_or(*residual, |w| w[i].sqrt() * residual));
                }
                length = length.hypot(norm(&weighted));
            }
            length
        });
        norm(&lengths)
    }
}

/// The fitted values of several responses in one pass, in plain precision, which is enough where
/// no fit is nearly exact. `coefficients` has a column for each of `fitted`, and a row for the
/// intercept and then for each column. The columns are taken about `centres`, near their means.
pub fn fit_responses(
    data: Data,
    centres: &[f64],
    coefficients: MatRef<f64>,
    fitted: Vec<&mut [f64]>,
) {
    let (data, width) = (Data { weights: None, ..data }, data.x.width());
    let mut centred = coefficients.to_owned();
    for j in 0..centred.ncols() {
        let add = |sum: Double, i: usize| sum + Double::product(centres[i], centred[(i + 1, j)]);
        centred[(0, j)] = (0..width).fold(centred[(0, j)].into(), add).value();
    }
    let strips = parallel::strips(data.rows(), width);
    let outputs = parallel::split_columns(fitted, &strips);
    parallel::map(strips.into_iter().zip(outputs).collect(), |(strip, mut outputs)| {
        let mut block = Mat::zeros(BLOCK + 8, 1 + width);
        let mut values = Mat::zeros(BLOCK + 8, outputs.len());
        for rows in parallel::cut(strip.clone(), BLOCK) {
            let (first, count) = (rows.start - strip.start, rows.len());
            data.load(0..width, centres, rows, block.get_mut(..count, ..));
            set_product(values.get_mut(..count, ..), block.get(..count, ..), centred.as_ref());
            for (j, out) in outputs.iter_mut().enumerate() {
                out[first..first + count].copy_from_slice(&values.col_as_slice(j)[..count]);
            }
        }
    });
}
