//! A second pass over the rows, in the canonical basis and a block at a time.

use super::State;
use crate::design::Data;
use crate::parallel::{self, BLOCK};
use crate::reduction::{GRAM_CONDITION, GRAM_WORK};
use crate::residuals::Predictor;
use keel_linalg::{Mat, MatRef, Matrix, checkpoint, dot3, set_product, vectorized};
use std::ops::Range;

/// Consecutive rows, ready for the diagnostics. Nothing in them is weighted.
pub struct Block {
    pub rows: Range<usize>,
    /// The working design, a row for each case, with the free columns first.
    pub working: Matrix,
    /// V'z, a column for each case.
    pub canonical: Matrix,
    pub weights: Vec<f64>,
    /// The base estimate's residuals.
    pub residuals: Vec<f64>,
    /// One minus least squares' leverage. It is exactly zero for a leverage of 1.
    pub slack: Vec<f64>,
    /// The leverage that the free columns alone give the row, for each unit of its weight. It is
    /// set to infinity if they give a leverage of 1, since the case is then fitted exactly by any
    /// estimator.
    pub free_leverage: Vec<f64>,
}

/// One row of a [`Block`].
#[derive(Clone, Copy)]
pub struct Case<'a> {
    /// The shrunk part of the working row.
    pub working: MatRef<'a, f64>,
    pub canonical: &'a [f64],
    pub weight: f64,
    pub residual: f64,
    pub slack: f64,
    pub free_leverage: f64,
}

impl Block {
    /// The positions in this block of the cases that the others can predict.
    pub fn predictable(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|&i| self.weights[i] > 0.0 && self.free_leverage[i].is_finite())
    }

    /// The `i`-th row of this block.
    #[inline(always)]
    pub fn case(&self, state: &State, i: usize) -> Case<'_> {
        Case {
            working: self.working.get(i..i + 1, state.scaling.free()..),
            canonical: self.canonical.col_as_slice(i),
            weight: self.weights[i],
            residual: self.residuals[i],
            slack: self.slack[i],
            free_leverage: self.free_leverage[i],
        }
    }
}

impl State {
    /// The base estimate's linear predictor.
    pub fn predictor(&self) -> Predictor<'_> {
        Predictor { columns: &self.scaling.kept, coefficients: &self.coefficients }
    }

    /// The tasks into which a pass over `data` is cut.
    pub fn strips(&self, data: Data) -> Vec<Range<usize>> {
        parallel::strips(data.rows(), self.scaling.size())
    }

    /// Calls `visit` on each block of `strip`, in order.
    pub fn for_blocks(&self, data: Data, strip: Range<usize>, visit: &mut dyn FnMut(&Block)) {
        let capacity = strip.len().min(BLOCK);
        let mut block = Block {
            rows: 0..0,
            // The extra rows are for speed: columns a power of two apart would compete for the same
            // part of the processor's cache.
            working: Mat::zeros(capacity + 8, self.scaling.size()),
            canonical: Mat::zeros(self.spectrum.rank(), capacity),
            weights: vec![0.0; capacity],
            residuals: vec![0.0; capacity],
            slack: vec![0.0; capacity],
            free_leverage: vec![0.0; capacity],
        };
        let inverse: Vec<f64> = self.spectrum.values.iter().map(|value| 1.0 / value).collect();
        let (free, share) = (self.base.free(), 1.0 / self.base.weight);
        let tolerance = self.leverage_tolerance();
        for rows in parallel::cut(strip, BLOCK) {
            checkpoint();
            let count = rows.len();
            self.scaling.load(data.x, 1.0, rows.clone(), block.working.get_mut(..count, ..));
            let z = block.working.get(..count, self.scaling.free()..);
            set_product(
                block.canonical.get_mut(.., ..count),
                self.spectrum.vectors.transpose(),
                z.transpose(),
            );
            // `slack` is filled in later, so it serves here as scratch space for the residuals'
            // low-order parts.
            self.predictor().residuals_of(
                data,
                rows.clone(),
                &mut block.residuals[..count],
                &mut block.slack[..count],
            );
            vectorized(
                #[inline(always)]
                || {
                    block.free_leverage.fill(0.0);
                    for j in 0..free {
                        let sums =
                            block.free_leverage.iter_mut().zip(block.working.col_as_slice(j));
                        sums.for_each(|(sum, x)| *sum += share * x * x);
                    }
                    for (i, row) in rows.clone().enumerate() {
                        let z = block.canonical.col_as_slice(i);
                        block.weights[i] = data.weight(row);
                        let own = block.free_leverage[i];
                        let slack = 1.0 - block.weights[i] * (own + dot3(z, z, &inverse));
                        block.slack[i] = if slack.abs() < tolerance { 0.0 } else { slack };
                        if block.weights[i] * own > 1.0 - tolerance {
                            // The free columns fit this case exactly, so what is left in its shrunk
                            // columns is rounding error.
                            block.canonical.col_as_slice_mut(i).fill(0.0);
                            block.working.get_mut(i, free..).fill(0.0);
                            (block.slack[i], block.residuals[i]) = (0.0, 0.0);
                            block.free_leverage[i] = f64::INFINITY;
                        }
                    }
                },
            );
            if self.base.df() == 0.0 {
                for i in (0..count).filter(|&i| block.weights[i] > 0.0) {
                    block.residuals[i] = 0.0;
                    // Copies share a leverage of 1 among them.
                    if self.base.copies == 0 {
                        block.slack[i] = 0.0;
                    }
                }
            }
            block.rows = rows;
            visit(&block);
        }
    }

    /// How near to 1 a computed leverage must be to count as 1.
    pub fn leverage_tolerance(&self) -> f64 {
        // Rounding grows with the condition of the equilibrated columns, which the VIFs' sum
        // measures.
        let inflation: f64 = self.spectrum.inflation().iter().sum();
        let condition = (1.0 + inflation) * self.scaling.sweep_condition();
        let from_gram =
            self.base.cases as f64 * (self.scaling.size() as f64 + 1.0).powi(2) > GRAM_WORK;
        let growth = if from_gram { condition.min(GRAM_CONDITION) } else { 0.0 };
        (64.0 * f64::EPSILON * condition.sqrt().max(growth)).min(1e-4)
    }
}
