//! The design in orthogonal columns, where a robust fit no longer feels the collinearity.

use crate::design::Data;
use crate::error::Result;
use crate::memory;
use crate::parallel::{self, BLOCK};
use crate::state::State;
use keel_linalg::{
    Mat, MatMut, MatRef, Matrix, absorb_rows, add_gram, add_product, add_scaled, column,
    column_mut, dot, product, row_squares, set_product, vectorized,
};
use std::ops::Range;

/// Rows qᵢ that carry √w, with Σqq' = nI once any remote rows are weighted down. A *step* is a
/// change in their coefficients, and its length is the root mean square of the change in the fit.
pub struct Basis {
    pub rows: usize,
    pub width: usize,
    /// Blocks of [`BLOCK`] rows, one after another, each by columns.
    values: Vec<f64>,
}

/// A candidate fit.
#[derive(Clone)]
pub struct Point {
    pub step: Vec<f64>,
    pub residuals: Vec<f64>,
}

impl Basis {
    /// `axes` takes a step to a working vector of `state`.
    pub fn new(data: Data, state: &State, axes: MatRef<f64>) -> Result<Self> {
        let (rows, width) = (data.rows(), axes.ncols());
        memory::ensure(rows as f64 * (width as f64 + 12.0), "Use fewer rows or predictors.")?;
        let mut values = vec![0.0; rows * width];
        let tasks = parallel::split_rows(&mut values, width, &parallel::strips(rows, width));
        parallel::map(tasks, |(strip, values)| {
            let mut working = Mat::zeros(strip.len().min(BLOCK) + 8, axes.nrows());
            let blocks = values.chunks_mut(BLOCK * width.max(1));
            for (values, rows) in blocks.zip(parallel::cut(strip, BLOCK)) {
                let count = rows.len();
                state.scaling.load(data.x, 1.0, rows.clone(), working.get_mut(..count, ..));
                let out = MatMut::from_column_major_slice_mut(values, count, width);
                set_product(out, working.get(..count, ..), axes);
                if let Some(weights) = data.weights {
                    let roots: Vec<f64> = weights[rows].iter().map(|w| w.sqrt()).collect();
                    for column in values.chunks_mut(count) {
                        column.iter_mut().zip(&roots).for_each(|(q, root)| *q *= root);
                    }
                }
            }
        });
        Ok(Self { rows, width, values })
    }

    /// The basis of these rows alone.
    pub fn select(&self, rows: &[usize]) -> Self {
        let mut values = Vec::with_capacity(rows.len() * self.width);
        for chunk in rows.chunks(BLOCK) {
            let gathered: Vec<Vec<f64>> = chunk.iter().map(|&i| self.row(i)).collect();
            (0..self.width).for_each(|j| values.extend(gathered.iter().map(|row| row[j])));
        }
        Self { rows: rows.len(), width: self.width, values }
    }

    pub fn row(&self, i: usize) -> Vec<f64> {
        let start = i - i % BLOCK;
        self.block(&(start..self.rows.min(start + BLOCK))).row(i - start).iter().copied().collect()
    }

    pub fn strips(&self) -> Vec<Range<usize>> {
        parallel::strips(self.rows, self.width)
    }

    /// `rows` must be one whole block.
    #[inline(always)]
    pub fn block(&self, rows: &Range<usize>) -> MatRef<'_, f64> {
        let values = &self.values[rows.start * self.width..rows.end * self.width];
        MatRef::from_column_major_slice(values, rows.len(), self.width)
    }

    /// Adds `multiplier` times each row's qᵢ'step to `out`.
    pub fn add_fitted(&self, out: &mut [f64], multiplier: f64, step: &[f64]) {
        parallel::map(parallel::split_rows(out, 1, &self.strips()), |(strip, out)| {
            vectorized(
                #[inline(always)]
                || {
                    for (out, rows) in out.chunks_mut(BLOCK).zip(parallel::cut(strip, BLOCK)) {
                        let block = self.block(&rows);
                        for (j, step) in step.iter().enumerate() {
                            add_scaled(out, multiplier * step, column(block, j));
                        }
                    }
                },
            )
        });
    }

    /// Moves `point` by `step`.
    pub fn shift(&self, point: &mut Point, step: &[f64]) {
        self.add_fitted(&mut point.residuals, -1.0, step);
        add_scaled(&mut point.step, 1.0, step);
    }

    /// Σvᵢqᵢ.
    pub fn combine(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.width];
        for rows in parallel::cut(0..self.rows, BLOCK) {
            let (block, values) = (self.block(&rows), &values[rows]);
            sums.iter_mut().enumerate().for_each(|(j, sum)| *sum += dot(column(block, j), values));
        }
        sums
    }

    /// The squared length of each qᵢ'`map`.
    pub fn squared_lengths(&self, map: &Matrix) -> Vec<f64> {
        let lengths = |rows| row_squares(product(self.block(&rows), map.as_ref()).as_ref());
        let strip = |strip| parallel::cut(strip, BLOCK).flat_map(lengths).collect::<Vec<f64>>();
        parallel::map(self.strips(), strip).concat()
    }

    /// The Cholesky root of Σhᵢqᵢqᵢ'/n + ridge·I by reflections, which survive a remote row.
    pub fn triangle(&self, weight: impl Fn(usize) -> f64, ridge: f64) -> Matrix {
        let mut root =
            Mat::from_fn(self.width, self.width, |i, j| f64::from(i == j) * ridge.sqrt());
        for rows in parallel::cut(0..self.rows, BLOCK) {
            let block = self.block(&rows);
            let roots: Vec<f64> = rows.map(|i| (weight(i) / self.rows as f64).sqrt()).collect();
            let mut scaled = Mat::from_fn(roots.len(), self.width, |i, j| roots[i] * block[(i, j)]);
            absorb_rows(&mut root, scaled.as_mut());
        }
        root
    }

    /// The lower triangle of Σhᵢqᵢqᵢ'/n, where `weight` gives hᵢ.
    pub fn gram(&self, weight: impl Fn(usize) -> f64 + Sync) -> Matrix {
        let parts = parallel::map(self.strips(), |strip| {
            let mut sum = Mat::zeros(self.width, self.width);
            let mut scaled = Mat::zeros(strip.len().min(BLOCK) + 8, self.width);
            let mut weights = [0.0; BLOCK];
            for rows in parallel::cut(strip, BLOCK) {
                let weights = &mut weights[..rows.len()];
                weights.iter_mut().zip(rows.clone()).for_each(|(h, i)| *h = weight(i));
                add_weighted_gram(&mut sum, self.block(&rows), weights, &mut scaled);
            }
            sum
        });
        let sum = parts.into_iter().reduce(|sum, part| sum + part).expect("a basis has rows");
        Mat::from_fn(self.width, self.width, |i, j| sum[(i, j)] / self.rows as f64)
    }
}

/// Rows of weight zero are skipped where they are many. `weights` and `scaled` are overwritten.
fn add_weighted_gram(sum: &mut Matrix, q: MatRef<f64>, weights: &mut [f64], scaled: &mut Matrix) {
    let signed = weights.iter().any(|&h| h < 0.0);
    if !signed {
        weights.iter_mut().for_each(|h| *h = h.sqrt());
    }
    let count = weights.iter().filter(|&&h| h != 0.0).count();
    let sparse = !signed && 4 * count < weights.len();
    let mut scaled = scaled.get_mut(..if sparse { count } else { weights.len() }, ..);
    if sparse {
        for (position, i) in (0..weights.len()).filter(|&i| weights[i] != 0.0).enumerate() {
            (0..q.ncols()).for_each(|j| scaled[(position, j)] = weights[i] * q[(i, j)]);
        }
    } else {
        vectorized(
            #[inline(always)]
            || {
                for j in 0..q.ncols() {
                    let products = column(q, j).iter().zip(&*weights).map(|(q, h)| q * h);
                    let out = column_mut(scaled.as_mut(), j);
                    out.iter_mut().zip(products).for_each(|(out, product)| *out = product);
                }
            },
        );
    }
    if signed {
        add_product(sum.as_mut(), 1.0, q.transpose(), scaled.as_ref());
    } else {
        add_gram(sum.as_mut(), scaled.as_ref());
    }
}
