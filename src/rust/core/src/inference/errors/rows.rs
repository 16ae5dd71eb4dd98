//! The rows and the base estimate's residuals, in coordinates where X'X is the identity.
//!
//! There a row's squared length is its leverage, and a cluster's score X_g'e_g is also what it adds
//! to the coefficients. Rows and residuals carry the root of their weight.

use super::adjustment::Power;
use super::robust::{Derivative, Robustness};
use super::types::Type;
use crate::design::Data;
use crate::error::{Error, Result};
use crate::memory;
use crate::parallel;
use crate::residuals::RUN;
use crate::state::State;
use keel_linalg::{
    Mat, MatMut, MatRef, Matrix, column_mut, max_abs, norm, power_of_two, product, set_product,
    vectorized,
};

/// A leverage this near to 1 counts as 1, however accurately it is known.
const LEAST_TOLERANCE: f64 = 1e-10;
/// The share of their length by which rounding may change residuals that are found in plain doubles.
const RESIDUAL_ERROR: f64 = 1e-12;

pub struct WhitenedRows<'a> {
    pub state: &'a State,
    /// With the prior weights.
    pub data: Data<'a>,
    /// Present for a robust base, whose coordinates are then not the state's.
    pub derivative: Option<Derivative>,
    /// From a row of the centred and scaled columns to a whitened one. A last column takes it to
    /// minus its fitted value, unless the `residuals` are kept.
    axes: Matrix,
    /// The root of each row's weight, with any robustness weight.
    roots: Option<Vec<f64>>,
    /// In units of [`residual_unit`]. They are kept where they need more than double precision.
    residuals: Option<Vec<f64>>,
}

/// The power of two, near s, in which residuals are measured.
pub fn residual_unit(state: &State) -> f64 {
    power_of_two(state.base.sigma)
}

/// How near to 1 a leverage must be to count as 1.
pub fn tolerance(state: &State) -> f64 {
    state.leverage_tolerance().max(LEAST_TOLERANCE)
}

impl<'a> WhitenedRows<'a> {
    pub fn new(
        state: &'a State,
        data: Data<'a>,
        robust: Option<Robustness>,
        kind: Type,
    ) -> Result<Self> {
        let size = state.scaling.size();
        memory::ensure(
            5.0 * data.rows() as f64 + 24.0 * (size as f64).powi(2),
            "Use fewer rows or predictors.",
        )?;
        let mut axes = state.whitened_axes(1.0);
        let (mut weights, mut derivative) = (None, None);
        if let Some(robust) = robust {
            let own = match kind.power() {
                Power::Zero => robust.base_weights(data),
                _ => robust.cautious_weights(state, data, &axes)?,
            };
            derivative = Some(Derivative::new(state, data, robust, &own, &axes)?);
            weights = Some(own);
        }
        if let Some(derivative) = &derivative {
            axes = product(axes.as_ref(), derivative.axes.as_ref());
        }
        (0..axes.ncols()).for_each(|j| state.scaling.to_scaled_in_place(axes.col_as_slice_mut(j)));
        let weights = weights.as_deref().or(data.weights);
        let roots: Option<Vec<f64>> = weights.map(|all| all.iter().map(|w| w.sqrt()).collect());
        let plain = robust.is_none() && residuals_are_large(state);
        let residuals =
            (!plain).then(|| exact_residuals(state, data, roots.as_deref())).transpose()?;
        let (scaled, width) = (state.scaling.to_scaled(&state.coefficients), axes.ncols());
        let multiplier = if plain { -1.0 / residual_unit(state) } else { 0.0 };
        let axes = Mat::from_fn(size, width + 1, |i, j| {
            if j < width { axes[(i, j)] } else { multiplier * scaled[i] }
        });
        Ok(Self { state, data, derivative, axes, roots, residuals })
    }

    /// The number of coordinates.
    pub fn width(&self) -> usize {
        self.axes.ncols() - 1
    }

    /// Room for [`WhitenedRows::load`] to work on `rows` rows.
    pub fn scratch(&self, rows: usize) -> Matrix {
        Mat::zeros(rows, self.axes.nrows())
    }

    /// Writes the rows at `positions`, and their residuals as one more column. An absorbed factor's
    /// own part of a row is left out.
    pub fn load(&self, positions: &[u32], scratch: &mut Matrix, mut out: MatMut<f64>) {
        let (scaling, picked) = (&self.state.scaling, self.data.x.pick(positions));
        let (first, mut scaled) = (scaling.intercepts(), scratch.get_mut(..positions.len(), ..));
        let gather = |all: &[f64], out: &mut [f64]| {
            out.iter_mut().zip(positions).for_each(|(out, &row)| *out = all[row as usize])
        };
        let mut roots = vec![1.0; positions.len()];
        self.roots.iter().for_each(|all| gather(all, &mut roots));
        if first == 1 && self.data.x.absorbed.is_none() {
            column_mut(scaled.as_mut(), 0).copy_from_slice(&roots);
        }
        for (at, &j) in scaling.kept.iter().enumerate() {
            let (centre, inverse) = (scaling.centres[at], 1.0 / scaling.scales[at]);
            let values = column_mut(scaled.as_mut(), first + at);
            picked.write(j, values);
            vectorized(
                #[inline(always)]
                || {
                    for (x, root) in values.iter_mut().zip(&roots) {
                        *x = (*x - centre.high - centre.low) * root * inverse;
                    }
                },
            );
        }
        set_product(out.as_mut(), scaled.as_ref(), self.axes.as_ref());
        let (out, inverse) = (column_mut(out, self.width()), 1.0 / residual_unit(self.state));
        match &self.residuals {
            Some(residuals) => gather(residuals, out),
            None => {
                for ((out, &row), root) in out.iter_mut().zip(positions).zip(roots) {
                    *out += self.data.y[row as usize] * root * inverse;
                }
            }
        }
    }

    /// Takes columns of scores to the changes that they make in the state's whitened coefficients.
    pub fn to_changes(&self, scores: MatRef<f64>) -> Matrix {
        match &self.derivative {
            Some(derivative) => product(derivative.inverse.as_ref(), scores),
            None => scores.to_owned(),
        }
    }
}

/// Whether least squares' residuals are large enough, beside the terms of its fitted values, that
/// subtracting those in plain doubles loses nothing that matters.
fn residuals_are_large(state: &State) -> bool {
    let State { scaling, spectrum, base, coefficients, .. } = state;
    let scaled = scaling.to_scaled(coefficients);
    let length = |j: usize| {
        let free = scaling
            .sweep
            .as_ref()
            .map_or(f64::from(j < scaling.free()), |sweep| norm(sweep.projection.col_as_slice(j)));
        free * base.weight.sqrt()
    };
    let free: f64 = scaled.iter().enumerate().map(|(j, b)| b.abs() * length(j)).sum();
    let shrunk = spectrum.diagonal.iter().enumerate();
    let shrunk: f64 =
        shrunk.map(|(at, square)| scaled[scaling.shrunk_position(at)].abs() * square.sqrt()).sum();
    f64::EPSILON * (free + shrunk) < RESIDUAL_ERROR * base.residual_norm()
}

fn exact_residuals(state: &State, data: Data, roots: Option<&[f64]>) -> Result<Vec<f64>> {
    let (mut residuals, strips) = (vec![0.0; data.rows()], state.strips(data));
    let inverse = 1.0 / residual_unit(state);
    let largest =
        parallel::map(parallel::split_rows(&mut residuals, 1, &strips), |(strip, out)| {
            let mut low = [0.0; RUN];
            for (out, rows) in out.chunks_mut(RUN).zip(parallel::cut(strip, RUN)) {
                state.predictor().residuals_of(data, rows.clone(), out, &mut low[..rows.len()]);
                for (out, row) in out.iter_mut().zip(rows) {
                    let root = roots.map_or(1.0, |roots| roots[row]);
                    *out = if root > 0.0 { *out * root * inverse } else { 0.0 };
                }
            }
            max_abs(out)
        });
    if max_abs(&largest).is_finite() { Ok(residuals) } else { Err(Error::not_finite()) }
}
