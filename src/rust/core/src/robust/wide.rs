//! Robustness weights where least squares fits every case, so that there is no base to shrink.
//!
//! As in Maronna's (2011) MM ridge, the weights come from the shrunk fit itself. They start as those
//! of an MM fit to a few robust principal components. Then each case is judged by how well a
//! weighted ridge fit to the others predicts it. Its own residual would say little, since such a
//! fit passes near every case that has a weight.

use super::loss::{MM_BEND, inside};
use super::scale::m_scale;
use super::{Gram, Kind, Scale, Settings, remote};
use crate::design::{Data, Design};
use crate::error::{Error, Result};
use crate::memory;
use crate::reduction::{Reduction, Residual};
use crate::state::{Intercept, Options, State};
use keel_linalg::{
    Mat, Matrix, add_scaled, checkpoint, cholesky, dot, gram, invert_upper, max_abs, median, norm,
    symmetric_eigen, times,
};

/// A case within this many scales keeps its whole weight, so that the weighted fit does not
/// understate σ. From there the weight falls as the bisquare's does, to zero at [`MM_BEND`].
const WHOLE: f64 = 2.0;
/// How often the columns are scaled and k is chosen, each time with the latest weights.
const ROUNDS: usize = 3;
/// The steps of a round in which the scale moves. It is then held, so that the weights settle.
const SCALE_STEPS: usize = 5;
/// A case with an unusual row is hard to predict, and is allowed up to this many times the typical
/// variance. With no limit, a spoilt row would excuse itself.
const ALLOWANCE: f64 = 4.0;
/// The weight that stands for zero in the algebra.
const NEGLIGIBLE: f64 = 1e-8;
const MOST_COMPONENTS: usize = 5;
const FEWEST_CASES: usize = 6;

pub struct Weights {
    /// One for each row. It is 1 where the prior weight is zero.
    pub weights: Vec<f64>,
    /// The scale of the errors with which the other cases predict each one.
    pub scale: f64,
    pub converged: bool,
}

/// `choose_k` gives ridge's constant for a weighted least-squares state.
pub fn weights(
    data: Data,
    options: &Options,
    settings: &Settings,
    choose_k: &dyn Fn(&State) -> Result<f64>,
) -> Result<Weights> {
    // A remote row would decide its columns' scales, and leave no digits for the other rows.
    let columns: Vec<usize> = (0..data.x.width()).collect();
    let damping = remote::damping(&remote::remoteness(data.x, &columns));
    let is_near = |i: usize| damping.as_ref().is_none_or(|weights| weights[i] == 1.0);
    let is_idle = move |i: usize| data.weight(i) == 0.0;
    let (cases, places) = distinct_cases(data, is_near);
    if cases.len() < FEWEST_CASES {
        return Err(Error::new(
            "no_df",
            format!("A robust fit needs more cases than coefficients, or at least {FEWEST_CASES}."),
            format!("There are {} distinct cases.", cases.len()),
            "Use `robust = \"none\"`.",
        ));
    }
    let n = cases.len() as f64;
    memory::ensure(n * (6.0 * n + data.x.width() as f64), "Use fewer rows.")?;
    let x = data.x.select(&cases);
    let y: Vec<f64> = cases.iter().map(|&i| data.y[i]).collect();
    let prior: Vec<f64> = cases.iter().map(|&i| data.weight(i)).collect();
    let data = Data { x: &x, y: &y, weights: Some(&prior) };

    let first = weighted_state(data, &vec![1.0; y.len()], options)?;
    let weights = Kernel::new(data, &first).start(settings);
    let mut found = Weights { weights, scale: 0.0, converged: true };
    for _ in 0..ROUNDS {
        let state = weighted_state(data, &found.weights, options)?;
        let top = state.spectrum.values.first().copied().unwrap_or(1.0);
        let k = choose_k(&state)?.clamp(1e-9 * top, 1e6 * top);
        found = Kernel::new(data, &state).settle(found.weights, k, settings)?;
    }
    let weight = |i: usize| places[i].map_or(f64::from(is_idle(i)), |at| found.weights[at]);
    Ok(Weights { weights: (0..places.len()).map(weight).collect(), ..found })
}

/// The `wanted` cases that copy no earlier one, and each row's place among them. Copies would vouch
/// for each other, so they are judged as one.
fn distinct_cases(data: Data, wanted: impl Fn(usize) -> bool) -> (Vec<usize>, Vec<Option<usize>>) {
    let mut cases: Vec<usize> = Vec::new();
    let same = |i: usize, l: usize| {
        (0..=data.x.width()).rev().all(|j| data.value(i, j) == data.value(l, j))
    };
    let place = |i: usize| {
        (data.weight(i) > 0.0 && wanted(i)).then(|| {
            cases.iter().position(|&l| same(i, l)).unwrap_or_else(|| {
                cases.push(i);
                cases.len() - 1
            })
        })
    };
    let places = (0..data.rows()).map(place).collect();
    (cases, places)
}

fn weighted_state(data: Data, u: &[f64], options: &Options) -> Result<State> {
    let weights: Vec<f64> = u.iter().enumerate().map(|(i, u)| u * data.weight(i)).collect();
    let reduction = Reduction::new(Data { weights: Some(&weights), ..data }, Residual::Needed)?;
    State::from_reduction(&reduction, options)
}

/// All that a ridge fit needs of the rows, which carry √w. With no more cases than columns, the
/// products of the rows are the smaller summary.
struct Kernel {
    /// ZZ'.
    products: Matrix,
    free: Vec<Vec<f64>>,
    /// Less the target's fit.
    y: Vec<f64>,
    roots: Vec<f64>,
}

impl Kernel {
    fn new(data: Data, state: &State) -> Self {
        let (n, free) = (data.rows(), state.scaling.free());
        let mut working = Mat::zeros(n, state.scaling.size());
        state.scaling.load(data.x, 1.0, 0..n, working.as_mut());
        let roots: Vec<f64> = (0..n).map(|i| data.weight(i).sqrt()).collect();
        for j in 0..working.ncols() {
            working.col_as_slice_mut(j).iter_mut().zip(&roots).for_each(|(z, root)| *z *= root);
        }
        let target = times(working.as_ref(), &state.target);
        Self {
            products: gram(working.get(.., free..).transpose()),
            free: (0..free).map(|j| working.col_as_slice(j).to_vec()).collect(),
            y: (0..n).map(|i| roots[i] * data.y[i] - target[i]).collect(),
            roots,
        }
    }

    /// The weights of an MM fit to the free columns and the leading spherical principal components,
    /// or ones if there is no such fit.
    fn start(&self, settings: &Settings) -> Vec<f64> {
        let n = self.y.len();
        let count = (n / 6).min(MOST_COMPONENTS);
        let settings =
            Settings { kind: Kind::Mm, scale: Scale::L1, gram: Gram::Plain, ..*settings };
        let fit = self.components(count).filter(|_| 3 * (count + self.free.len()) <= n).and_then(
            |scores| {
                let columns = self.free.iter().chain(&scores).map(Vec::as_slice);
                let data = Data { x: &Design::dense(n, columns), y: &self.y, weights: None };
                let options = Options { intercept: Intercept::None, ..Options::CENTRED };
                super::fit(data, &options, &settings, None, None).ok()
            },
        );
        fit.filter(|fit| fit.scale > 0.0).map_or_else(|| vec![1.0; n], |fit| fit.weights)
    }

    /// Each row's scores on the leading axes of the rows' directions from their spatial median.
    fn components(&self, count: usize) -> Option<Vec<Vec<f64>>> {
        let (n, roots) = (self.y.len(), &self.roots);
        let plain = Mat::from_fn(n, n, |i, j| self.products[(i, j)] / roots[i] / roots[j]);
        // The median is a weighted mean of the rows, with these `shares` (Weiszfeld's algorithm).
        let (mut shares, mut lengths) = (vec![0.0; n], vec![0.0; n]);
        let (mut inner, mut square) = (vec![0.0; n], 0.0);
        let least = 1e-12 * median(&mut (0..n).map(|i| plain[(i, i)]).collect::<Vec<_>>(), 0);
        for _ in 0..20 {
            inner = times(plain.as_ref(), &shares);
            square = dot(&inner, &shares);
            for i in 0..n {
                lengths[i] = (plain[(i, i)] - 2.0 * inner[i] + square).max(least).sqrt();
            }
            let total: f64 = lengths.iter().map(|length| 1.0 / length).sum();
            shares = lengths.iter().map(|length| 1.0 / length / total).collect();
        }
        let cosine = |i: usize, j: usize| {
            (plain[(i, j)] - inner[i] - inner[j] + square) / lengths[i] / lengths[j]
        };
        let (values, axes) = symmetric_eigen(Mat::from_fn(n, n, cosine).as_ref())?;
        let scores = |j: usize| (0..n).map(|i| roots[i] * lengths[i] * axes[(i, j)]).collect();
        Some((0..count).filter(|&j| values[j] > 1e-10 * values[0]).map(scores).collect())
    }

    /// Repeats the weighted fit at this `k`, until it gives back the weights that it was given.
    fn settle(&self, mut weights: Vec<f64>, k: f64, settings: &Settings) -> Result<Weights> {
        let mut scale = 0.0;
        for step in 0..settings.max_steps {
            checkpoint();
            let errors = self.errors(&weights, k).ok_or_else(Error::out_of_range)?;
            if step < SCALE_STEPS {
                scale =
                    if let Scale::Fixed(scale) = settings.scale { scale } else { spread(&errors) };
            }
            let weight = |error: &Option<f64>| match error {
                Some(error) if scale > 0.0 => {
                    inside((error.abs() / scale - WHOLE).max(0.0), MM_BEND - WHOLE).powi(2)
                }
                _ => 1.0,
            };
            let next: Vec<f64> = errors.iter().map(weight).collect();
            let change: Vec<f64> = next.iter().zip(&weights).map(|(new, old)| new - old).collect();
            if max_abs(&change) <= settings.tolerance.max(1e-4) {
                return Ok(Weights { weights: next, scale, converged: true });
            }
            // Two cases that contradict each other could take turns, so later steps go half way.
            add_scaled(&mut weights, if step < SCALE_STEPS { 1.0 } else { 0.5 }, &change);
        }
        weights.iter_mut().filter(|u| **u < 1e-4).for_each(|u| *u = 0.0);
        Ok(Weights { weights, scale, converged: false })
    }

    /// The error with which the others predict each case, as if its row were a typical one. A case
    /// that the free columns fit exactly has none.
    ///
    /// Ridge is the best predictor when the weighted responses have a covariance proportional to
    /// M = U^½ZZ'U^½ + kI. With P the inverse of M, less its part along the free columns, a case's
    /// weighted error is (Py)ᵢ/Pᵢᵢ, and has the variance 1/Pᵢᵢ.
    fn errors(&self, u: &[f64], k: f64) -> Option<Vec<Option<f64>>> {
        let n = u.len();
        let d: Vec<f64> = u.iter().map(|u| u.max(NEGLIGIBLE).sqrt()).collect();
        let entry =
            |i: usize, j: usize| d[i] * d[j] * self.products[(i, j)] / k + f64::from(i == j);
        let root = cholesky(Mat::from_fn(n, n, entry).as_ref())?;
        let mut whiten = invert_upper(root.as_ref()).transpose().to_owned();
        let whole: Vec<f64> = (0..n).map(|i| norm(whiten.col_as_slice(i))).collect();
        let weighted = |x: &[f64]| x.iter().zip(&d).map(|(x, d)| x * d).collect::<Vec<_>>();
        for column in &self.free {
            let along = times(whiten.as_ref(), &weighted(column));
            let square = dot(&along, &along);
            for i in (0..n).filter(|_| square > 0.0) {
                let share = dot(&along, whiten.col_as_slice(i)) / square;
                add_scaled(whiten.col_as_slice_mut(i), -share, &along);
            }
        }
        // Even a negligible weight would let a wild response in, so a typical one stands for it.
        let mut plain: Vec<f64> =
            self.y.iter().zip(&self.roots).map(|(y, root)| y / root).collect();
        let typical = median(&mut plain, 0);
        let seen = |i: usize| if u[i] > 1e-4 { self.y[i] } else { typical * self.roots[i] };
        let image = times(whiten.as_ref(), &weighted(&(0..n).map(seen).collect::<Vec<_>>()));
        let predict = |i: usize| {
            let (own, weight) = (whiten.col_as_slice(i), d[i] * d[i]);
            let precision = dot(own, own);
            let error = dot(own, &image) / precision / d[i] + (self.y[i] - seen(i));
            let variance = 1.0 + ((1.0 / precision - 1.0) / weight).max(0.0);
            (precision.sqrt() > 1e-3 * whole[i]).then_some((error, variance))
        };
        let found: Vec<Option<(f64, f64)>> = (0..n).map(predict).collect();
        let mut variances: Vec<f64> = found.iter().flatten().map(|found| found.1).collect();
        let usual = if variances.is_empty() { 1.0 } else { median(&mut variances, 0) };
        let levelled =
            |(error, variance): (f64, f64)| error / (variance / usual).min(ALLOWANCE).sqrt();
        Some(found.into_iter().map(|found| found.map(levelled)).collect())
    }
}

/// The M-scale of the errors that exist, in any units.
fn spread(errors: &[Option<f64>]) -> f64 {
    let mut sizes: Vec<f64> = errors.iter().flatten().map(|error| error.abs()).collect();
    let unit = if sizes.is_empty() { 0.0 } else { median(&mut sizes, 0) };
    if unit == 0.0 {
        return 0.0;
    }
    sizes.iter_mut().for_each(|size| *size = (*size / unit).min(1e100));
    unit * m_scale(&sizes, 0, None)
}
