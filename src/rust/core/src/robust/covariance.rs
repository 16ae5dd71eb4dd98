//! Ω, the covariance of a robust estimate: the asymptotic one, corrected where a test on it would
//! not keep its level.

use super::assemble::Spread;
use super::basis::Basis;
use super::descent::weighted_root;
use super::loss::{Loss, Shape};
use super::problem::Problem;
use super::standing::Standing;
use super::{Kind, Settings};
use crate::error::{Error, Result};
use keel_linalg::{
    Mat, Matrix, invert_upper, norm, product, solve_upper, solve_upper_transposed, svd,
    symmetric_eigen, triangle,
};

/// MM's asymptotic covariance serves while df is this share of n, or more. Below, it is multiplied
/// by this power of the shortfall, which matches the spread of simulated estimates.
const AMPLE_DF: f64 = 0.9;
const SHORTFALL_POWER: f64 = 1.5;
/// A case that is turned down, and whose leverage weight is below this, is a far leverage point. It
/// is not given the average ψ′ and ψ² of the others.
const FAR_LEVERAGE: f64 = 0.5;
/// At this leverage, a case's own residual says too little of its error to stand for it.
const HIGH_LEVERAGE: f64 = 0.25;

/// The root mean square of ψ on the degrees of freedom, and the mean of ψ′.
#[derive(Clone, Copy)]
struct Moments {
    size: f64,
    slope: f64,
}

impl Moments {
    fn new(problem: &Problem, loss: &Loss, counts: impl Fn(usize) -> bool) -> Self {
        let r = &problem.point.residuals;
        let cases = || (0..r.len()).filter(|&i| counts(i));
        let psi: Vec<f64> = cases().map(|i| loss.shape.psi(r[i], loss.bend_at(i))).collect();
        let (count, df) = (psi.len() as f64, psi.len().saturating_sub(problem.basis.width).max(1));
        let mut slope: f64 = cases().map(|i| loss.shape.slope(r[i], loss.bend_at(i))).sum();
        if slope <= 0.0 {
            // If the scale is fixed far too low, no residual lies where ψ has a slope, and the mean
            // of ψ′ is zero. The mean of ψ(r)/r is used instead.
            slope = cases().map(|i| loss.shape.weight(r[i], loss.bend_at(i))).sum();
        }
        Self { size: norm(&psi) / (df as f64).sqrt(), slope: slope / count }
    }

    /// Huber's Â: the root mean square of ψ over the mean of ψ′. It plays the part of s in the
    /// covariance.
    fn amplitude(self) -> f64 {
        if self.size == 0.0 { 0.0 } else { self.size / self.slope }
    }
}

/// The scale of the errors, in the problem's units, from the cases not rejected: their root mean
/// square on the degrees of freedom, or for Huber's estimator its own Â.
pub fn error_scale(problem: &Problem, kind: Kind, loss: &Loss, standing: &Standing) -> f64 {
    let bend = if kind == Kind::Huber { loss.bend } else { f64::INFINITY };
    Moments::new(problem, &Loss::plain(Shape::Huber, bend), |i| standing.is_accepted(i)).amplitude()
}

pub fn spread(
    problem: &Problem,
    settings: &Settings,
    loss: &Loss,
    standing: &Standing,
) -> Result<Spread> {
    let moments = Moments::new(problem, loss, |_| true);
    if moments.size == 0.0 {
        return Ok(Spread::LeastSquares(0.0));
    }
    let standing = (!settings.asymptotic).then_some(standing);
    // The covariance of a step is the square of `multiplier`·`root`, over n.
    let (multiplier, root) = match (settings.kind, standing) {
        (Kind::Huber, _) | (Kind::Mm, None) => {
            return Ok(Spread::LeastSquares(problem.unit * moments.amplitude()));
        }
        (Kind::Mm, _) => (moments.amplitude(), mm(problem, loss)),
        (Kind::Mallows, _) => (moments.amplitude(), mallows(problem, loss, moments, standing)),
        (Kind::Schweppe, _) => (moments.size, schweppe(problem, loss, moments, standing)),
    };
    let root = product(problem.axes.as_ref(), root.ok_or_else(Error::out_of_range)?.as_ref());
    let sigma = problem.unit * multiplier / (problem.basis.rows as f64).sqrt();
    Ok(Spread::Root(sigma, root, Box::new(problem.scaling().clone())))
}

/// (X'UX/ū)⁻¹ (Yohai, Stahel and Zamar 1991).
fn mm(problem: &Problem, loss: &Loss) -> Option<Matrix> {
    let (basis, r) = (&problem.basis, &problem.point.residuals);
    let weight = |i: usize| loss.shape.weight(r[i], loss.bend);
    let mean = (0..basis.rows).map(weight).sum::<f64>() / basis.rows as f64;
    let shortfall = (AMPLE_DF * basis.rows as f64 / (basis.rows - basis.width) as f64).max(1.0);
    let inverse = invert_upper(completed_root(basis, weight, |_| 1.0)?.as_ref());
    Some(scaled(&inverse, (mean * shortfall.powf(SHORTFALL_POWER)).sqrt()))
}

/// The covariance of Mallows' estimator. The usual form gives every case the average ψ′ and ψ². A
/// far leverage point that is turned down would then seem to make the fit more precise, the further
/// out it lay. So such a case keeps its own ψ² in the sandwich's meat, and is left out of its
/// bread.
fn mallows(
    problem: &Problem,
    loss: &Loss,
    moments: Moments,
    standing: Option<&Standing>,
) -> Option<Matrix> {
    let (basis, r) = (&problem.basis, &problem.point.residuals);
    let trust = |i: usize| {
        standing.filter(|_| loss.multiplier(i) < FAR_LEVERAGE).map_or(1.0, |s| s.trust(i))
    };
    let own = |i: usize| (loss.shape.psi(r[i], loss.bend) / moments.size).powi(2);
    let meat = root(basis, |i| loss.multiplier(i).powi(2) * (trust(i) + (1.0 - trust(i)) * own(i)));
    Some(sandwich(&root(basis, |i| loss.multiplier(i) * trust(i)), &meat))
}

/// The covariance of Schweppe's estimator: the sandwich, raised where needed so that no direction
/// has less variance than the cases of high leverage would give it in Huber's covariance. The fit
/// follows such cases, so their residuals understate their errors. A case that is turned down for
/// its leverage is left out of the bread, even if the fit passes through it.
fn schweppe(
    problem: &Problem,
    loss: &Loss,
    moments: Moments,
    standing: Option<&Standing>,
) -> Option<Matrix> {
    let (basis, r, shape) = (&problem.basis, &problem.point.residuals, loss.shape);
    let trust = |i: usize| standing.map_or(1.0, |standing| standing.trust(i).powi(2));
    let slope = |i: usize| trust(i) * shape.slope(r[i], loss.bend_at(i));
    let bread = completed_root(basis, slope, |i| shape.weight(r[i], loss.bend_at(i)))?;
    let meat = root(basis, |i| (shape.psi(r[i], loss.bend_at(i)) / moments.size).powi(2));
    let inflation = (basis.rows as f64 / (basis.rows - basis.width) as f64).sqrt();
    let own = scaled(&sandwich(&bread, &meat), inflation);
    let Some(standing) = standing else { return Some(own) };

    let bread = weighted_root(basis, |i| standing.trust(i), true)?;
    let reach = basis.squared_lengths(&invert_upper(bread.as_ref()));
    let meat = root(basis, |i| {
        let leverage = standing.trust(i) * reach[i] / basis.rows as f64;
        standing.trust(i) * (leverage / HIGH_LEVERAGE).min(1.0)
    });
    let huber = Moments::new(problem, &Loss::plain(shape, loss.bend), |_| true).amplitude();
    larger(&own, &scaled(&sandwich(&bread, &meat), huber / moments.size))
}

/// A root of the covariance that is the larger of AA' and BB' along each of the directions in which
/// both are diagonal.
fn larger(a: &Matrix, b: &Matrix) -> Option<Matrix> {
    let width = a.nrows();
    let entry = |i: usize, j| if i < width { a[(j, i)] } else { b[(j, i - width)] };
    let sum = triangle(Mat::from_fn(2 * width, width, entry).as_ref());
    let mut share = a.clone();
    solve_upper_transposed(sum.as_ref(), share.as_mut());
    let parts = svd(share.as_ref())?;
    let size = |j: usize| parts.values[j].powi(2).max(1.0 - parts.values[j].powi(2)).sqrt();
    let axes = Mat::from_fn(width, width, |i, j| parts.left[(i, j)] * size(j));
    Some(product(sum.transpose(), axes.as_ref()))
}

/// A root of P⁻¹QP⁻¹, from the Cholesky roots of P and Q.
fn sandwich(bread: &Matrix, meat: &Matrix) -> Matrix {
    let mut root = meat.transpose().to_owned();
    solve_upper_transposed(bread.as_ref(), root.as_mut());
    solve_upper(bread.as_ref(), root.as_mut());
    root
}

fn scaled(matrix: &Matrix, multiplier: f64) -> Matrix {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| multiplier * matrix[(i, j)])
}

/// The root of Σhqq'/n, singular or not.
fn root(basis: &Basis, h: impl Fn(usize) -> f64 + Sync) -> Matrix {
    weighted_root(basis, &h, false).unwrap_or_else(|| basis.triangle(h, 0.0))
}

/// The same, with the weights [`completed`] if it would be singular.
fn completed_root(
    basis: &Basis,
    h: impl Fn(usize) -> f64 + Sync,
    spare: impl Fn(usize) -> f64,
) -> Option<Matrix> {
    weighted_root(basis, &h, false).or_else(|| {
        let weights = completed(basis, &h, spare)?;
        weighted_root(basis, |i| weights[i], true)
    })
}

/// The weights `h` leave a direction undetermined if, say, they are zero for a whole level of a
/// factor. The rows that alone determine such a direction then take their `spare` weights.
pub fn completed(
    basis: &Basis,
    h: impl Fn(usize) -> f64 + Sync,
    spare: impl Fn(usize) -> f64,
) -> Option<Vec<f64>> {
    let (values, vectors) = symmetric_eigen(basis.gram(&h).as_ref())?;
    let mut reach = vec![0.0; basis.rows];
    for j in (0..basis.width).filter(|&j| values[j] <= 1e-11 * values[0]) {
        basis.add_fitted(&mut reach, 1.0 / (1.0 + j as f64).sqrt(), vectors.col_as_slice(j));
    }
    let needed = |i: usize| reach[i].abs() > 1e-7 * norm(&basis.row(i));
    Some((0..basis.rows).map(|i| if needed(i) { spare(i) } else { h(i) }).collect())
}
