//! Iterative refinement of least squares against the original columns (Björck 1987).
//!
//! The reduction only has to be good enough for the corrections to shrink. The digits come from the
//! residuals and the gradient X'Wr, which are accumulated in double-double.

use super::{Intercept, State};
use crate::design::Data;
use crate::error::{Error, Result};
use crate::parallel;
use crate::reduction::GRAM_CONDITION;
use crate::residuals::{Predictor, RUN};
use keel_linalg::{Double, MatMut, add_scaled, dot, dot_exactly, norm, power_of_two};
use std::ops::Range;

const MAX_STEPS: usize = 8;
/// An error below this share of the coefficients' length does not show in their digits.
const NEGLIGIBLE: f64 = 1e-19;

/// Sums over the rows, with residuals in units of the response's length.
struct Sums {
    /// Σwr, then Σwrx for each kept column.
    gradient: Vec<Double>,
    squares: f64,
}

/// Corrects the coefficients and s. `response_norm` is the length of the response.
pub fn refine(state: &mut State, data: Data, response_norm: f64) -> Result<()> {
    let unit = power_of_two(response_norm);
    let condition = state.spectrum.condition() * state.scaling.sweep_condition();
    let contraction = (16.0 * f64::EPSILON * condition).min(1.0);
    let slopes = state.scaling.intercepts() - state.scaling.ones();
    let size = norm(&state.scaling.to_scaled(&state.coefficients)[slopes..]) / unit;
    let mut previous = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let sums = sum_rows(state, data, unit);
        if !sums.squares.is_finite() {
            return Err(Error::out_of_range());
        }
        let (free, step, gain) = correction(state, &sums);
        if gain >= previous {
            break;
        }
        previous = gain;

        state.base.set_residual_norm(unit * (sums.squares - gain).max(0.0).sqrt());
        let mut working = [&free[..], &state.spectrum.expand(&step)].concat();
        working.iter_mut().for_each(|x| *x *= unit);
        let change = state.scaling.to_original(&working);
        state.coefficients.iter_mut().zip(change).for_each(|(b, change)| *b = *b + change);
        // α is corrected only if the design is well conditioned. Otherwise V has errors of its own,
        // and the uncorrected α, which shares them, gives the more accurate shrunk estimate.
        if condition < 10.0 * GRAM_CONDITION {
            add_scaled(&mut state.base.alpha, unit, &step);
            add_scaled(&mut state.base.free, unit, &free);
        }
        state.scaling.to_scaled_in_place(&mut working);
        if contraction * norm(&working[slopes..]) <= NEGLIGIBLE * size * unit {
            break;
        }
    }
    Ok(())
}

/// The steps in the free coordinates and in α, and the fall in the sum of squares that they bring.
fn correction(state: &State, sums: &Sums) -> (Vec<f64>, Vec<f64>, f64) {
    let (scaling, total) = (&state.scaling, sums.gradient[0]);
    let columns = sums.gradient[1..].iter().zip(&scaling.centres).zip(&scaling.scales);
    let slopes = columns.map(|((&sum, &centre), scale)| (sum - centre * total).value() / scale);
    let intercept = if scaling.intercept == Intercept::Absorbed { 0.0 } else { total.value() };
    let mut gradient: Vec<f64> =
        std::iter::repeat_n(intercept, scaling.intercepts()).chain(slopes).collect();
    scaling.sweep_rows(MatMut::from_column_major_slice_mut(&mut gradient, 1, scaling.size()));
    let (free_gradient, shrunk) = gradient.split_at(scaling.free());
    let canonical = state.spectrum.to_canonical(shrunk);
    let step: Vec<f64> =
        canonical.iter().zip(&state.spectrum.values).map(|(g, value)| g / value).collect();
    let free: Vec<f64> = free_gradient.iter().map(|g| g / state.base.weight).collect();
    let gain = dot(&canonical, &step) + dot(free_gradient, &free);
    (free, step, gain)
}

fn sum_rows(state: &State, data: Data, unit: f64) -> Sums {
    let strips = parallel::strips(data.rows(), data.x.width());
    let parts = parallel::map(strips, |strip| sum_strip(state.predictor(), data, unit, strip));
    let add = |mut sums: Sums, part: Sums| {
        sums.gradient.iter_mut().zip(part.gradient).for_each(|(sum, part)| *sum = *sum + part);
        sums.squares += part.squares;
        sums
    };
    parts.into_iter().reduce(add).expect("a model has rows")
}

fn sum_strip(predictor: Predictor, data: Data, unit: f64, strip: Range<usize>) -> Sums {
    let mut sums =
        Sums { gradient: vec![Double::default(); 1 + predictor.columns.len()], squares: 0.0 };
    let length = strip.len().min(RUN);
    let (ones, mut scaled) = (vec![1.0; length], vec![0.0; length]);
    let (mut high, mut low) = (vec![0.0; length], vec![0.0; length]);
    let inverse = 1.0 / unit;
    for rows in parallel::cut(strip, RUN) {
        let length = rows.len();
        let (high, low, scaled) = (&mut high[..length], &mut low[..length], &mut scaled[..length]);
        predictor.residuals_of(data, rows.clone(), high, low);
        for i in 0..length {
            (high[i], low[i]) = (high[i] * inverse, low[i] * inverse);
        }
        scaled.copy_from_slice(high);
        if let Some(weights) = data.weights {
            for (i, &w) in weights[rows.clone()].iter().enumerate() {
                let weighted = Double { high: high[i], low: low[i] } * w.into();
                (high[i], low[i]) = (weighted.high, weighted.low);
            }
        }
        sums.squares += dot(high, scaled);
        let (total, columns) = sums.gradient.split_at_mut(1);
        total[0] = total[0] + dot_exactly(high, low, &ones[..length]);
        data.x.add_transposed_product((predictor.columns, columns), rows, high, low);
    }
    sums
}
