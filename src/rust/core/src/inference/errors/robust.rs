//! What a robust base changes in a sandwich.
//!
//! Its scores ψ(r)x are those of least squares under its final weights ψ(r)/r, so leverages and
//! degrees of freedom are that fit's. Only the bread differs: it is the derivative Σψ'(r)xx'.

use crate::design::Data;
use crate::error::{Error, Result};
use crate::parallel::{self, BLOCK};
use crate::reduction::{Reduction, Residual};
use crate::robust::{MM_BEND, psi_slope};
use crate::state::State;
use keel_linalg::{Mat, Matrix, gram, product, row_squares, svd, symmetric_eigen, triangle};

/// In no direction is the derivative less than this share of the weighted cross products. It can be
/// zero or negative where a few cases, all beyond ψ's bend, determine a coefficient.
const LEAST_SLOPE: f64 = 0.1;
/// A direction has no case left in it if it keeps under this share of its length.
const EMPTY: f64 = 1e-10;
/// A cautious ψ keeps its peak for residuals of up to this many bends,
const HELD: f64 = 2.0;
/// and falls to zero at this many.
const GONE: f64 = 4.0;
/// What it adds is divided in proportion to a case's leverage out of sample, beyond this.
const FAR: f64 = 2.0;

/// A robust base's weights, one for each row.
#[derive(Clone, Copy)]
pub struct Robustness<'a> {
    /// ψ(t)/t.
    pub weights: &'a [f64],
    /// What multiplies ψ in the estimating equation: Mallows' u, and otherwise 1.
    pub leverage: &'a [f64],
    /// Whether ψ is the bisquare's, and not Huber's.
    pub bisquare: bool,
    /// σ.
    pub scale: f64,
}

/// Each matrix has a row for each of the state's whitened coordinates.
pub struct Derivative {
    /// The coordinates in which the weighted cross products are the identity.
    pub axes: Matrix,
    /// From a score in those coordinates to the change in the coefficients.
    pub inverse: Matrix,
    /// The directions in which only rejected cases lie.
    pub empty: Matrix,
}

impl Robustness<'_> {
    /// The weights under which the base estimate is least squares.
    pub(super) fn base_weights(&self, data: Data) -> Vec<f64> {
        self.times_prior(data, |weight| weight)
    }

    /// The same, but with the bisquare's ψ held at its peak for a while, and not redescending.
    ///
    /// Where the errors' spread is unequal, MM turns down sound cases and settles among the rest.
    /// Its own scores then hide how far it could have moved, and a 5% test rejects up to 15% of the
    /// time. A case far out in the response, or in the columns, still counts for little or nothing.
    pub(super) fn cautious_weights(
        &self,
        state: &State,
        data: Data,
        whitening: &Matrix,
    ) -> Result<Vec<f64>> {
        let mut weights = self.base_weights(data);
        if !self.bisquare {
            return Ok(weights);
        }
        let axes =
            product(whitening.as_ref(), axes_under(state, data, &weights, whitening)?.0.as_ref());
        let (bend, peak) = (MM_BEND * self.scale, 0.2_f64.sqrt());
        let strips = state.strips(data);
        parallel::map(parallel::split_rows(&mut weights, 1, &strips), |(strip, weights)| {
            let (mut residuals, mut low) = ([0.0; BLOCK], [0.0; BLOCK]);
            for (weights, rows) in weights.chunks_mut(BLOCK).zip(parallel::cut(strip, BLOCK)) {
                let mut working = Mat::zeros(rows.len(), state.scaling.size());
                state.scaling.load(data.x, 1.0, rows.clone(), working.as_mut());
                let reaches = row_squares(product(working.as_ref(), axes.as_ref()).as_ref());
                let (residuals, low) = (&mut residuals[..rows.len()], &mut low[..rows.len()]);
                state.predictor().residuals_of(data, rows.clone(), residuals, low);
                for (i, prior) in rows.map(|row| data.weight(row)).enumerate() {
                    let bends = prior.sqrt() * residuals[i].abs() / bend;
                    if bends > peak && bends < GONE {
                        let fade = ((GONE - bends) / (GONE - HELD)).min(1.0);
                        let held = prior * fade * peak * (1.0 - peak * peak).powi(2) / bends;
                        weights[i] += (held - weights[i]) * (FAR / (prior * reaches[i])).min(1.0);
                    }
                }
            }
        });
        Ok(weights)
    }

    fn times_prior(&self, data: Data, own: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..data.rows()).map(|i| data.weight(i) * self.leverage[i] * own(self.weights[i])).collect()
    }
}

impl Derivative {
    /// `weights` are those of the scores, and `whitening` is the state's whitened axes.
    pub fn new(
        state: &State,
        data: Data,
        robust: Robustness,
        weights: &[f64],
        whitening: &Matrix,
    ) -> Result<Self> {
        let (axes, empty) = axes_under(state, data, weights, whitening)?;
        let side = |sign: f64| -> Result<Matrix> {
            let slopes =
                robust.times_prior(data, |own| (sign * psi_slope(own, robust.bisquare)).max(0.0));
            Ok(gram(
                product(root_under(state, data, &slopes, whitening)?.as_ref(), axes.as_ref())
                    .as_ref(),
            ))
        };
        let (slopes, vectors) =
            symmetric_eigen((side(1.0)? - side(-1.0)?).as_ref()).ok_or_else(Error::out_of_range)?;
        let rank = slopes.len();
        let divided = Mat::from_fn(rank, rank, |i, j| vectors[(j, i)] / slopes[i].max(LEAST_SLOPE));
        let inverse = product(axes.as_ref(), product(vectors.as_ref(), divided.as_ref()).as_ref());
        Ok(Self { axes, inverse, empty })
    }
}

/// [`Derivative::axes`] and [`Derivative::empty`], under `weights`.
fn axes_under(
    state: &State,
    data: Data,
    weights: &[f64],
    whitening: &Matrix,
) -> Result<(Matrix, Matrix)> {
    let parts = svd(root_under(state, data, weights, whitening)?.as_ref())
        .ok_or_else(Error::out_of_range)?;
    let rank = parts.values.partition_point(|&value| value > EMPTY * parts.values[0]);
    let axes = Mat::from_fn(whitening.ncols(), rank, |i, j| parts.right[(i, j)] / parts.values[j]);
    Ok((axes, parts.right.get(.., rank..).to_owned()))
}

/// A triangle with the cross products of the whitened rows, under `weights`.
fn root_under(state: &State, data: Data, weights: &[f64], whitening: &Matrix) -> Result<Matrix> {
    let reduction = Reduction::new(Data { weights: Some(weights), ..data }, Residual::Ignored)?;
    Ok(triangle(product(state.scaling.root(&reduction).as_ref(), whitening.as_ref()).as_ref()))
}
