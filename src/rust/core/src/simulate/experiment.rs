//! Drawing responses, and finding the base estimate of each.

use super::Errors;
use crate::design::Data;
use crate::distances::generator;
use crate::error::{Error, Result};
use crate::memory;
use crate::parallel::{self, BLOCK};
use crate::robust::{self, Settings};
use crate::state::{Options, State};
use keel_linalg::{Mat, MatRef, Matrix, add_product, column, norm, product};
use std::ops::Range;

/// One batch of replicates. A response is the mean plus `sigma`·error/√w.
pub struct Experiment<'a> {
    /// The design, with the mean as its response.
    pub data: Data<'a>,
    pub errors: Errors<'a>,
    pub sigma: f64,
    pub seed: u64,
    /// The replicates of earlier batches, a multiple of `chunk`.
    pub done: usize,
    pub count: usize,
    /// The replicates in one task.
    pub chunk: usize,
}

/// How a replicate's base estimate is found.
pub enum Route<'a> {
    /// Least squares is linear, so the errors' part is added to this state of the mean. Only the
    /// state's `base` follows the response: its `coefficients` do not, and there are no rows.
    Update(&'a State),
    /// Least squares from the start, for a rule that needs the rows.
    Refit(Options<'a>),
    /// A robust fit from the start. The design is fixed, and so are its leverage weights.
    Robust { options: Options<'a>, settings: Settings, leverage: Option<&'a [f64]> },
}

/// One replicate's base estimate.
pub struct Replicate<'a> {
    /// Its place in the chunk.
    pub position: usize,
    pub state: &'a State,
    /// The rows, if leaving one out is defined and they were formed.
    pub rows: Option<Data<'a>>,
    pub converged: bool,
}

impl Experiment<'_> {
    /// Runs `work` on each chunk, on all threads. It gets the place in the batch of the chunk's
    /// first replicate, and a column of errors for each.
    pub fn map_chunks<T: Send>(
        &self,
        work: impl Fn(usize, MatRef<f64>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (rows, width) = (self.data.rows() as f64, self.data.x.width() as f64);
        let tasks = self.count.div_ceil(self.chunk).min(parallel::threads()) as f64;
        let each = self.chunk as f64 * (rows + 4.0 * width) + 4.0 * width * rows.min(width);
        memory::ensure(tasks * each, "Use fewer threads, or a smaller design.")?;
        let chunks = parallel::cut(0..self.count, self.chunk).collect();
        let run = |chunk: Range<usize>| work(chunk.start, self.draw(chunk).as_ref());
        parallel::map(chunks, run).into_iter().collect()
    }

    /// Draws a column of errors for each replicate. A row of zero weight uses no random number, so
    /// the other rows' errors are the same as if it were absent.
    fn draw(&self, chunk: Range<usize>) -> Matrix {
        let (rows, cases) = (self.data.rows(), self.data.cases());
        let mut errors = Mat::zeros(rows, chunk.len());
        for (j, position) in chunk.enumerate() {
            let out = errors.col_as_slice_mut(j);
            self.errors.fill(
                generator(self.seed, self.done + position),
                position,
                &mut out[..cases],
            );
            if cases < rows {
                let places = (0..rows).rev().filter(|&i| self.data.weight(i) > 0.0);
                places.zip((0..cases).rev()).for_each(|(place, draw)| out.swap(place, draw));
            }
            if let Some(absorbed) = &self.data.x.absorbed {
                absorbed.project_out(self.data, out);
            }
        }
        errors
    }

    /// Calls `visit` on the base estimate for each column of `errors`, in order.
    pub fn for_replicates(
        &self,
        route: &Route,
        errors: MatRef<f64>,
        mut visit: impl FnMut(Replicate) -> Result<()>,
    ) -> Result<()> {
        match route {
            Route::Update(mean) => self.update(mean, errors, visit),
            Route::Refit(options) => (0..errors.ncols()).try_for_each(|position| {
                let y = self.response(column(errors, position));
                let data = Data { y: &y, ..self.data };
                let (state, _) = State::least_squares(data, options)?;
                visit(Replicate { position, state: &state, rows: Some(data), converged: true })
            }),
            Route::Robust { options, settings, leverage } => {
                (0..errors.ncols()).try_for_each(|position| {
                    let y = self.response(column(errors, position));
                    let fit = robust::fit(
                        Data { y: &y, ..self.data },
                        options,
                        settings,
                        *leverage,
                        None,
                    )?;
                    let converged = fit.outcome.converged();
                    visit(Replicate { position, state: &fit.state, rows: None, converged })
                })
            }
        }
    }

    fn response(&self, errors: &[f64]) -> Vec<f64> {
        let value = |(i, (mean, error)): (usize, (&f64, &f64))| match self.data.weight(i) {
            0.0 => *mean,
            weight => mean + self.sigma * error / weight.sqrt(),
        };
        self.data.y.iter().zip(errors).enumerate().map(value).collect()
    }

    fn update(
        &self,
        mean: &State,
        errors: MatRef<f64>,
        mut visit: impl FnMut(Replicate) -> Result<()>,
    ) -> Result<()> {
        let gradients = self.gradients(mean, errors);
        let free = mean.scaling.free();
        let canonical = product(mean.spectrum.vectors.transpose(), gradients.get(free.., ..));
        let spreads: Vec<f64> = mean.spectrum.values.iter().map(|v| 1.0 / v.sqrt()).collect();
        let free_spread = 1.0 / mean.base.weight.sqrt();
        let mut state = mean.clone();
        for position in 0..errors.ncols() {
            let length = norm(column(errors, position));
            if !length.is_finite() {
                return Err(Error::out_of_range());
            }
            // The share of the errors' sum of squares that lies outside the design's span.
            let (inverse, mut outside) = (1.0 / length.max(f64::MIN_POSITIVE), 1.0);
            let mut step = |gradient: f64, spread: f64| {
                let effect = gradient * spread;
                outside -= (effect * inverse).powi(2);
                self.sigma * effect * spread
            };
            let moves = canonical.col_as_slice(position).iter().zip(&spreads);
            for ((alpha, start), (&gradient, &spread)) in
                state.base.alpha.iter_mut().zip(&mean.base.alpha).zip(moves)
            {
                *alpha = start + step(gradient, spread);
            }
            for (j, (value, start)) in state.base.free.iter_mut().zip(&mean.base.free).enumerate() {
                *value = start + step(gradients[(j, position)], free_spread);
            }
            state.base.set_residual_norm(self.sigma * length * outside.max(0.0).sqrt());
            visit(Replicate { position, state: &state, rows: None, converged: true })?;
        }
        Ok(())
    }

    /// Z'√W times the errors, with the free columns' rows first.
    fn gradients(&self, state: &State, errors: MatRef<f64>) -> Matrix {
        let size = state.scaling.size();
        let mut gradients = Mat::zeros(size, errors.ncols());
        // The extra rows are for speed: columns a power of two apart would compete for the same
        // part of the processor's cache.
        let mut block = Mat::zeros(self.data.rows().min(BLOCK + 8), size);
        for rows in parallel::cut(0..self.data.rows(), BLOCK) {
            state.scaling.load(self.data.x, 1.0, rows.clone(), block.get_mut(..rows.len(), ..));
            if let Some(weights) = self.data.weights {
                let roots: Vec<f64> = weights[rows.clone()].iter().map(|w| w.sqrt()).collect();
                for j in 0..size {
                    block.col_as_slice_mut(j).iter_mut().zip(&roots).for_each(|(z, w)| *z *= w);
                }
            }
            let z = block.get(..rows.len(), ..);
            add_product(gradients.as_mut(), 1.0, z.transpose(), errors.get(rows, ..));
        }
        gradients
    }
}
