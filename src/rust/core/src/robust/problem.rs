//! A fit in progress: coefficients in original units, and a step away from them in the basis.
//!
//! A gross outlier drags least squares so far that its residuals keep few digits of the other
//! rows. So whenever the residuals have shrunk a long way, the step is folded into the
//! coefficients, and they are computed again from the data in double-double.

use super::basis::{Basis, Point};
use super::scale::mad;
use crate::design::Data;
use crate::error::{Error, Result};
use crate::residuals::Predictor;
use crate::state::{Scaling, State};
use keel_linalg::{Double, Matrix, max_abs, median, power_of_two, times};

/// Residuals that have shrunk to this share of the unit are computed again.
const SHRUNK: f64 = 1e-3;
/// A residual past this many units is capped here, so that its square exists.
const FAR: f64 = 1e140;
/// A scale under this share of the terms of a typical row is rounding error.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

pub struct Problem<'a> {
    data: Data<'a>,
    /// A least-squares fit, whose scaling and spectrum give the basis.
    state: &'a State,
    /// Takes a step to a working vector.
    pub axes: Matrix,
    pub basis: Basis,
    pub point: Point,
    /// The step and the residuals are measured in multiples of this, in the response's units.
    pub unit: f64,
    anchor: Vec<Double>,
}

impl<'a> Problem<'a> {
    /// Starts at `state`'s coefficients. Every row of `data` must have a positive weight.
    pub fn new(data: Data<'a>, state: &'a State) -> Result<Self> {
        let axes = state.whitened_axes((data.rows() as f64).sqrt());
        let basis = Basis::new(data, state, axes.as_ref())?;
        let point = Point { step: vec![0.0; basis.width], residuals: vec![0.0; basis.rows] };
        let mut problem = Self { data, state, axes, basis, point, unit: 1.0, anchor: Vec::new() };
        problem.move_to(state.coefficients.clone())?;
        Ok(problem)
    }

    /// The scaling of the working vectors that `axes` gives.
    pub fn scaling(&self) -> &Scaling {
        &self.state.scaling
    }

    /// How many residuals a fit can make zero whatever the errors are: one for each coefficient,
    /// and near saturation those of the copies of such rows.
    pub fn forced_zeros(&self) -> usize {
        self.basis.width + self.state.base.copies
    }

    /// The current fit, in original units.
    pub fn coefficients(&self) -> Vec<Double> {
        let mut working = times(self.axes.as_ref(), &self.point.step);
        working.iter_mut().for_each(|x| *x *= self.unit);
        self.anchor
            .iter()
            .zip(self.state.scaling.to_original(&working))
            .map(|(&b, x)| b + x)
            .collect()
    }

    /// Starts again from `coefficients`, with a unit near the size of their residuals.
    pub fn move_to(&mut self, coefficients: Vec<Double>) -> Result<()> {
        let residuals = &mut self.point.residuals;
        let predictor =
            Predictor { columns: &self.state.scaling.kept, coefficients: &coefficients };
        predictor.fit_rows(self.data, &mut vec![0.0; residuals.len()], residuals);
        if let Some(weights) = self.data.weights {
            residuals.iter_mut().zip(weights).for_each(|(r, w)| *r *= w.sqrt());
        }
        let (typical, largest) = (mad(residuals, self.basis.width), max_abs(residuals));
        if !largest.is_finite() {
            return Err(Error::out_of_range());
        }
        self.unit = power_of_two(if typical > 0.0 { typical } else { largest });
        let inverse = 1.0 / self.unit;
        residuals.iter_mut().for_each(|r| *r = (*r * inverse).clamp(-FAR, FAR));
        self.point.step.fill(0.0);
        self.anchor = coefficients;
        Ok(())
    }

    /// Computes the residuals again if `scale`, in the data's units, is far under the unit.
    pub fn refocus(&mut self, scale: f64) -> Result<bool> {
        let shrunk = scale < SHRUNK * self.unit;
        if shrunk {
            self.move_to(self.coefficients())?;
        }
        Ok(shrunk)
    }

    /// Runs `search` until the residuals that it began with were accurate enough for its result.
    /// Returns `measure` of the last residuals in the data's units, or zero for rounding error.
    pub fn settle(
        &mut self,
        search: impl Fn(&Basis, &mut Point) -> Result<()>,
        measure: impl Fn(&[f64]) -> f64,
    ) -> Result<f64> {
        let mut scale = f64::INFINITY;
        loop {
            search(&self.basis, &mut self.point)?;
            let found = self.unit * measure(&self.point.residuals);
            let again = self.refocus(found)?;
            let before = scale;
            scale = if again { self.unit * measure(&self.point.residuals) } else { found };
            if scale <= self.rounding() {
                return Ok(0.0);
            }
            if !again || scale > 0.5 * before {
                return Ok(scale);
            }
        }
    }

    /// The size of the rounding error in a typical row, in the data's units.
    pub fn rounding(&self) -> f64 {
        let Self { data, state, anchor, .. } = self;
        let root = |i: usize| data.weight(i).sqrt();
        let terms = |i: usize| {
            let slopes = anchor[state.scaling.intercepts()..].iter().zip(&state.scaling.kept);
            root(i) * slopes.map(|(b, &j)| (b.high * data.x.value(i, j)).abs()).sum::<f64>()
        };
        let stride = (data.rows() / 128) | 1;
        let mut terms: Vec<f64> = (0..data.rows()).step_by(stride).map(terms).collect();
        let responses = (0..data.rows()).filter(|&i| data.y[i] != 0.0).step_by(stride);
        let mut responses: Vec<f64> = responses.map(|i| root(i) * data.y[i].abs()).collect();
        let response = if responses.is_empty() { 0.0 } else { median(&mut responses, 0) };
        ROUNDING * median(&mut terms, 0).max(response)
    }
}
