//! A fit in whitened coordinates: what deleting or perturbing rows needs to know of it.

use super::operator::Operator;
use super::rows::{Cases, Row, Weighted, Whitening};
use super::spectral::Spectral;
use crate::error::{Error, Result};
use crate::estimator::{Anchor, Share};
use crate::fit::Fit;
use crate::memory;
use crate::parallel::BLOCK;
use crate::state::State;
use keel_linalg::{Double, Mat, Matrix, power_of_two, symmetric_eigen, times};

pub struct Geometry {
    pub whitening: Whitening,
    /// s, in the whitening's unit.
    pub sigma: f64,
    /// The rank of the whole design, p.
    pub rank: f64,
    /// Whether a factor is absorbed. A case belongs to one level only, so the first coordinate then
    /// stands for that case's own level.
    pub absorbed: bool,
    /// b − t, with its free coordinates zero.
    pub estimate: Vec<f64>,
    pub ridge: Ridge,
    /// The anchor's weight in each direction, c/(λ + κ). It is zero for a free coordinate.
    pub pull: Vec<f64>,
    pub anchor: AnchorShape,
    pub robust_base: Option<RobustBase>,
    /// The root of X'WX, which measures a change for Cook's distance. W holds the prior weights, or
    /// the weights that make A if the cases that a robust fit turned down would dominate X'WX.
    pub metric: Operator,
    /// The most that the metric stretches a vector.
    pub stretch: f64,
    /// One minus a leverage counts as zero below this.
    pub tolerance: f64,
}

/// One ridge solve: the estimator's own, or its anchor's.
pub struct Ridge {
    /// λ/(λ + κ).
    pub kept: Vec<f64>,
    /// The base estimate less the solution.
    pub lost: Vec<f64>,
}

pub enum AnchorShape {
    Zero,
    Ridge(Ridge),
    /// In the working columns, each scaled to unit length.
    Compound {
        /// From whitened slopes to those columns, q × r.
        loadings: Matrix,
        /// The one-predictor estimates.
        slopes: Vec<f64>,
    },
    /// The estimator has no closed form. The geometry's [`Ridge`] then just holds the filter's
    /// values and what they remove, and is not a ridge fit.
    Spectral(Spectral),
}

/// The base of a robust fit, as weighted least squares with cross products B.
pub struct RobustBase {
    /// R, with RR' = B⁻¹.
    pub root: Matrix,
    /// The most that R stretches a vector.
    pub stretch: f64,
}

impl Geometry {
    pub fn new(fit: &Fit, cases: &Cases) -> Result<Self> {
        let (state, form) = (fit.state, fit.map.form);
        let (spectrum, base) = (&state.spectrum, &state.base);
        memory::ensure(
            8.0 * state.scaling.size() as f64
                * (base.coordinates() + cases.rows().min(BLOCK)) as f64,
            "Use fewer predictors.",
        )?;
        let sigma = cases.robust.map_or_else(|| fit.noise().sigma, |overall| overall.sigma);
        let whitening = Whitening::new(state, power_of_two(sigma));
        let (free, size) = (whitening.free, whitening.size());
        let whiten = |intercept: f64, canonical: &[f64]| {
            let mut out = vec![0.0; size];
            whitening.coefficients(&[intercept], canonical, &mut out);
            out
        };
        let by_direction = |if_free: f64, value: &dyn Fn(f64) -> f64| -> Vec<f64> {
            std::iter::repeat_n(if_free, free)
                .chain(spectrum.values.iter().map(|&x| value(x)))
                .collect()
        };
        let estimate = whiten(0.0, &base.alpha);
        let own = spectrum.values.iter().zip(&fit.map.shares);
        let own =
            own.map(|(&value, &own)| form.map_or(own, |form| Share::ridge(value, form.penalty)));
        let kept = fit.map.free_shares(free).chain(own).map(|share| share.kept).collect();
        let lost =
            whiten(fit.map.intercept.given * base.intercept(), &fit.map.shrinkage(&base.alpha));
        let anchor = match form.map(|form| form.anchor) {
            None => AnchorShape::Spectral(Spectral::new(fit, &whitening, &lost)),
            Some(Anchor::Zero) => AnchorShape::Zero,
            Some(Anchor::Ridge(k)) => {
                let given = by_direction(0.0, &|value| Share::ridge(value, k).given);
                AnchorShape::Ridge(Ridge {
                    kept: by_direction(1.0, &|value| Share::ridge(value, k).kept),
                    lost: given.iter().zip(&estimate).map(|(given, value)| given * value).collect(),
                })
            }
            Some(Anchor::Compound) => {
                let (q, r) = spectrum.vectors.shape();
                let loadings = Mat::from_fn(q, r, |i, j| {
                    spectrum.vectors[(i, j)] * (spectrum.values[j] / spectrum.diagonal[i]).sqrt()
                });
                AnchorShape::Compound {
                    slopes: times(loadings.as_ref(), &estimate[free..]),
                    loadings,
                }
            }
        };
        let (robust_base, metric, stretch) = if cases.base_weights.is_some() {
            let dominated = cases.robust.is_some_and(|overall| overall.dominated);
            let weight: fn(&Row) -> f64 = if dominated { |row| row.gram } else { |row| row.prior };
            let (metric, stretch) = weighted_root(fit, cases, &whitening, weight, false)?;
            let (root, inverse_stretch) =
                weighted_root(fit, cases, &whitening, |row| row.base_weight, true)?;
            (Some(RobustBase { root, stretch: inverse_stretch }), Operator::Dense(metric), stretch)
        } else {
            (None, Operator::diagonal(vec![1.0; size]), 1.0)
        };
        Ok(Self {
            sigma: sigma / whitening.unit,
            rank: base.rank() as f64,
            absorbed: cases.data.x.absorbed.is_some(),
            ridge: Ridge { kept, lost },
            pull: by_direction(0.0, &|value| {
                let anchored = form.filter(|form| form.anchor != Anchor::Zero);
                anchored.map_or(0.0, |form| form.anchor_weight(value))
            }),
            tolerance: state.leverage_tolerance(),
            estimate,
            anchor,
            robust_base,
            metric,
            stretch,
            whitening,
        })
    }

    pub fn size(&self) -> usize {
        self.whitening.size()
    }

    /// Cook's distance of a whitened change.
    #[inline(always)]
    pub fn distance(&self, change: &[f64]) -> f64 {
        self.metric.square(change) / (self.rank * self.sigma * self.sigma)
    }

    /// A change in original units, whitened.
    pub fn whiten(&self, state: &State, change: &[Double]) -> Vec<f64> {
        let (working, mut out) = (state.scaling.to_working(change), vec![0.0; self.size()]);
        let (free, shrunk) = working.split_at(self.whitening.free);
        self.whitening.coefficients(free, &state.spectrum.to_canonical(shrunk), &mut out);
        out
    }

    /// A whitened change as a working vector. `anchor` is the compound anchor's change in working
    /// units, whose null part belongs to it too.
    pub fn to_working(&self, fit: &Fit, change: &[f64], anchor: &[f64]) -> Vec<f64> {
        let Whitening { free, roots, unit, .. } = &self.whitening;
        let plain: Vec<f64> =
            change.iter().zip(roots).map(|(change, root)| unit * change / root).collect();
        let mut slopes = fit.state.spectrum.expand(&plain[*free..]);
        if !anchor.is_empty() {
            keel_linalg::add_scaled(&mut slopes, 1.0, &fit.state.spectrum.null_part(anchor));
        }
        plain[..*free].iter().copied().chain(slopes).collect()
    }
}

/// R with RR' the rows' cross products under `weight`, or their pseudo-inverse, and R's norm.
pub fn weighted_root(
    fit: &Fit,
    cases: &Cases,
    whitening: &Whitening,
    weight: fn(&Row) -> f64,
    inverse: bool,
) -> Result<(Matrix, f64)> {
    let size = whitening.size();
    let moments = cases.moments(fit.state, whitening, &Weighted { size, weight });
    let (values, vectors) =
        symmetric_eigen(moments.get(..size, ..size)).ok_or_else(Error::out_of_range)?;
    let root = |&value: &f64| match value > 1e-13 * values[0] {
        true if inverse => 1.0 / value.sqrt(),
        true => value.sqrt(),
        false => 0.0,
    };
    let roots: Vec<f64> = values.iter().map(root).collect();
    Ok((Mat::from_fn(size, size, |i, j| vectors[(i, j)] * roots[j]), keel_linalg::max_abs(&roots)))
}
