//! Minimising a loss at a fixed scale.
//!
//! Newton's method is quick but can fail, and reweighted least squares never fails but is slow. So
//! each row's curvature is a blend of theirs, and `caution`, the share of the second, rises when a
//! step fails and falls when it succeeds, as in Levenberg and Marquardt's method.

use super::basis::{Basis, Point};
use super::loss::{Loss, Shape};
use crate::error::{Error, Result};
use crate::parallel::{self, BLOCK};
use keel_linalg::{
    MatMut, Matrix, add_scaled, checkpoint, cholesky, column, dot, solve_upper,
    solve_upper_transposed, vectorized,
};
use std::ops::Range;

/// Residuals are scaled to be near 1, so a step this short is rounding error.
pub const RESOLUTION: f64 = 1e-14;
/// A curvature is singular if a pivot is under this share of the largest diagonal entry.
const SINGULAR: f64 = 1e-13;
/// A diagonal entry this large comes from a remote row, whose square would swamp the others.
const DOMINANT: f64 = 1e4;
/// The Hessian is not computed again as long as each step is at most this share of the last.
const CONTRACTION: f64 = 0.2;
/// The bisquare's loss has many minima. Until the steps are under this share of its tuning
/// constant, they are plain reweighted least squares, which stays near the minimum that it started
/// by.
const SETTLED: f64 = 1e-3;

/// Moves `point` until a step is shorter than `tolerance`. False if `steps` were not enough.
pub fn minimise(
    basis: &Basis,
    point: &mut Point,
    loss: &Loss,
    (tolerance, steps): (f64, usize),
) -> Result<bool> {
    let tolerance = tolerance.max(RESOLUTION);
    let mut trial = vec![0.0; basis.rows];
    let mut pull = try_step(basis, &point.residuals, loss, &[], &mut trial).0;
    let mut caution = f64::from(loss.shape == Shape::Bisquare);
    let mut last: Option<(Matrix, f64)> = None;
    // The bisquare's Hessian changes smoothly. So where computing it costs as much as many steps,
    // it is reused for that many.
    let (mut age, lease) = (0, if loss.shape == Shape::Bisquare { basis.width / 16 } else { 0 });
    for _ in 0..steps {
        checkpoint();
        let serves = |(root, size): &(Matrix, f64)| {
            age < lease || solve(root, &pull).1 <= CONTRACTION * size
        };
        let old = last.take().filter(serves);
        let fresh = old.is_none();
        age = if fresh { 0 } else { age + 1 };
        let root = match old {
            Some((root, _)) => root,
            None => curvature(basis, &point.residuals, loss, &mut caution)?,
        };
        let (step, size) = solve(&root, &pull);
        let (new_pull, change) = try_step(basis, &point.residuals, loss, &step, &mut trial);
        if change <= 0.0 || (fresh && caution == 1.0) {
            std::mem::swap(&mut point.residuals, &mut trial);
            add_scaled(&mut point.step, 1.0, &step);
            (pull, last) = (new_pull, Some((root, size)));
            if fresh && (loss.shape == Shape::Huber || size < SETTLED * loss.bend) {
                caution = if caution > 1e-7 { caution / 10.0 } else { 0.0 };
            }
        } else if fresh {
            caution = raised(caution);
        }
        if size <= tolerance {
            return Ok(true);
        }
    }
    Ok(false)
}

/// One step of reweighted least squares.
pub fn reweight(basis: &Basis, point: &mut Point, loss: &Loss) -> Result<()> {
    let (r, shape) = (&point.residuals, loss.shape);
    let psi = |i: usize| loss.multiplier(i) * shape.psi(r[i], loss.bend_at(i)) / r.len() as f64;
    let pull = basis.combine(&(0..r.len()).map(psi).collect::<Vec<_>>());
    let (step, _) = solve(&curvature(basis, r, loss, &mut 1.0)?, &pull);
    basis.shift(point, &step);
    Ok(())
}

fn raised(caution: f64) -> f64 {
    if caution == 0.0 { 0.01 } else { (4.0 * caution).min(1.0) }
}

/// The root of the blended curvature. `caution` rises until there is one.
fn curvature(basis: &Basis, r: &[f64], loss: &Loss, caution: &mut f64) -> Result<Matrix> {
    loop {
        let (share, shape) = (*caution, loss.shape);
        let blend = |i: usize| {
            let bend = loss.bend_at(i);
            let (slope, weight) = (shape.slope(r[i], bend), shape.weight(r[i], bend));
            loss.multiplier(i) * ((1.0 - share) * slope + share * weight)
        };
        match weighted_root(basis, blend, share == 1.0) {
            Some(root) => return Ok(root),
            None if share == 1.0 => return Err(Error::out_of_range()),
            None => *caution = raised(share),
        }
    }
}

/// The Cholesky root of Σhᵢqᵢqᵢ'/n, or `None` if that is singular. With `mend`, a trace of the
/// identity is added instead, so that a step does not move in a direction that has no weight.
pub fn weighted_root(basis: &Basis, h: impl Fn(usize) -> f64 + Sync, mend: bool) -> Option<Matrix> {
    let mut gram = basis.gram(&h);
    let top = (0..basis.width).fold(1e-200, |top, j| gram[(j, j)].abs().max(top));
    let least = SINGULAR * if top > DOMINANT { 1.0 } else { top };
    let ridge = f64::from(mend) * least;
    let root = if top > DOMINANT {
        basis.triangle(|i| h(i).max(0.0), ridge)
    } else {
        (0..basis.width).for_each(|j| gram[(j, j)] += ridge);
        cholesky(gram.as_ref())?
    };
    (mend || (0..basis.width).all(|j| root[(j, j)].powi(2) > 10.0 * least)).then_some(root)
}

/// The Newton step for the negative gradient `pull`, and its length in the Hessian's metric. `root`
/// is the Hessian's.
fn solve(root: &Matrix, pull: &[f64]) -> (Vec<f64>, f64) {
    let (mut step, width) = (pull.to_vec(), pull.len());
    solve_upper_transposed(root.as_ref(), MatMut::from_column_major_slice_mut(&mut step, width, 1));
    let size = dot(&step, &step).sqrt();
    solve_upper(root.as_ref(), MatMut::from_column_major_slice_mut(&mut step, width, 1));
    (step, size)
}

/// Writes the residuals after `step`, which may be empty. Returns Σaψq/n there, and the change in
/// the loss.
fn try_step(
    basis: &Basis,
    r: &[f64],
    loss: &Loss,
    step: &[f64],
    out: &mut [f64],
) -> (Vec<f64>, f64) {
    let parts = parallel::map(parallel::split_rows(out, 1, &basis.strips()), |(strip, out)| {
        vectorized(
            #[inline(always)]
            || try_strip(basis, r, loss, step, strip, out),
        )
    });
    let (mut pull, mut change) = (vec![0.0; basis.width], 0.0);
    for (part, fall) in parts {
        add_scaled(&mut pull, 1.0 / basis.rows as f64, &part);
        change += fall;
    }
    (pull, change)
}

#[inline(always)]
fn try_strip(
    basis: &Basis,
    r: &[f64],
    loss: &Loss,
    step: &[f64],
    strip: Range<usize>,
    out: &mut [f64],
) -> (Vec<f64>, f64) {
    let (mut pull, mut change) = (vec![0.0; basis.width], 0.0);
    let mut psi = [0.0; BLOCK];
    for (out, rows) in out.chunks_mut(BLOCK).zip(parallel::cut(strip, BLOCK)) {
        let (block, psi) = (basis.block(&rows), &mut psi[..out.len()]);
        out.fill(0.0);
        for (j, &step) in step.iter().enumerate() {
            add_scaled(out, step, column(block, j));
        }
        for ((out, psi), i) in out.iter_mut().zip(&mut *psi).zip(rows) {
            let (multiplier, bend) = (loss.multiplier(i), loss.bend_at(i));
            change += multiplier * loss.shape.change(r[i], *out, bend);
            *out = r[i] - *out;
            *psi = multiplier * loss.shape.psi(*out, bend);
        }
        for (j, pull) in pull.iter_mut().enumerate() {
            *pull += dot(column(block, j), psi);
        }
    }
    (pull, change)
}
