//! What a robust base changes in a sandwich.
//!
//! Its scores ψ(r)x are those of least squares under its final weights ψ(r)/r, so leverages and
//! degrees of freedom are that fit's. Only the bread differs: it is the derivative Σψ'(r)xx'.

use crate::design::Data;
use crate::error::{Error, Result};
use crate::memory;
use crate::parallel::{self, BLOCK};
use crate::reduction::{Reduction, Residual};
use crate::robust::{MM_BEND, psi_slope};
use crate::state::State;
use keel_linalg::{
    Mat, Matrix, gram, max_abs, product, row_squares, svd, symmetric_eigen, triangle,
};

/// In no direction is the derivative less than this share of the weighted cross products. It can be
/// zero or negative where a few cases, all beyond ψ's bend, determine a coefficient.
const LEAST_SLOPE: f64 = 0.1;
/// A direction has no case left in it if it keeps under this share of its length.
const EMPTY: f64 = 1e-10;
/// A cautious ψ keeps its peak for residuals of up to this many bends,
const HELD: f64 = 2.0;
/// and falls to zero at this many.
const GONE: f64 = 4.0;
/// What it adds is cut in proportion where the cases turned down have more than this many times the
/// others' cross products.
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
    /// time. True outliers must not ruin the errors, so those far out in the response add nothing,
    /// and those far out in the columns add only so much between them.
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
        memory::ensure(3.0 * data.rows() as f64, "Use fewer rows.")?;
        let (mut held, mut lost) = (vec![0.0; data.rows()], vec![0.0; data.rows()]);
        state.predictor().fit_rows(data, &mut lost, &mut held);
        // The bisquare's ψ is greatest at this share of its bend.
        let peak = 0.2_f64.sqrt();
        for (i, (held, lost)) in held.iter_mut().zip(&mut lost).enumerate() {
            let prior = data.weight(i);
            let bends = prior.sqrt() * held.abs() / (MM_BEND * self.scale);
            let fade = ((GONE - bends) / (GONE - HELD)).min(1.0);
            (*held, *lost) = if bends > peak && bends < GONE {
                (prior * fade * peak * (1.0 - peak * peak).powi(2) / bends, prior - weights[i])
            } else {
                (weights[i], 0.0)
            };
        }
        if max_abs(&lost) == 0.0 {
            return Ok(weights);
        }

        // In each row's direction: the cross products that were turned down, over those that were not.
        let own = axes_under(state, data, &weights, whitening)?.0;
        let turned_down =
            product(root_under(state, data, &lost, whitening)?.as_ref(), own.as_ref());
        let (axes, strips) = (product(whitening.as_ref(), own.as_ref()), state.strips(data));
        parallel::map(parallel::split_rows(&mut weights, 1, &strips), |(strip, weights)| {
            for (weights, rows) in weights.chunks_mut(BLOCK).zip(parallel::cut(strip, BLOCK)) {
                let mut working = Mat::zeros(rows.len(), state.scaling.size());
                state.scaling.load(data.x, 1.0, rows.clone(), working.as_mut());
                let whitened = product(working.as_ref(), axes.as_ref());
                let down =
                    row_squares(product(whitened.as_ref(), turned_down.transpose()).as_ref());
                let ratios =
                    down.into_iter().zip(row_squares(whitened.as_ref())).map(|(a, b)| a / b);
                for ((weight, held), ratio) in weights.iter_mut().zip(&held[rows]).zip(ratios) {
                    *weight += (held - *weight) * (FAR / ratio).min(1.0);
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
