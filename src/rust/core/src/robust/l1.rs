//! The fit that minimises Σuᵢ|rᵢ|.

use super::basis::{Basis, Point};
use super::descent::{RESOLUTION, minimise};
use super::loss::{Loss, Shape};
use super::scale::mad;
use super::vertex::Vertex;
use crate::error::{Error, Result};
use keel_linalg::{add_scaled, checkpoint, dot, norm};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Up to this many rows the fit is exact.
const EXACT_ROWS: usize = 10_000;
/// From this many, a smooth fit saves the simplex method more than it costs.
const SMOOTH_ROWS: usize = 500;
/// Noise that breaks ties, on which the simplex method could stall. The result is free of it.
const JITTER: f64 = 1e-10;
/// The most by which a weight is tilted, as a share of it.
const TILT: f64 = 1e-6;

pub fn fit(basis: &Basis, point: &mut Point, u: Option<&[f64]>) -> Result<()> {
    if basis.rows < SMOOTH_ROWS {
        return simplex(basis, point, u);
    }
    if basis.rows > EXACT_ROWS {
        return approach(basis, point, u);
    }
    let tilted = tilted(&point.residuals, u);
    approach(basis, point, u)?;
    simplex(basis, point, Some(&tilted))
}

/// Case weights, perturbed very slightly. With factors the L1 fit is often not unique, and the
/// smooth fit ends midway between the solutions. Weights that depend on its residuals make the data
/// choose one, where otherwise rounding and the order of the rows would.
fn tilted(residuals: &[f64], u: Option<&[f64]>) -> Vec<f64> {
    let scale = mad(residuals, 0).max(f64::MIN_POSITIVE);
    let tilt = |r: f64| 1.0 + TILT * r.abs() / (r.abs() + scale);
    residuals.iter().enumerate().map(|(i, &r)| u.map_or(1.0, |u| u[i]) * tilt(r)).collect()
}

/// Approaches the L1 fit by Huber fits with ever smaller tuning constants, until the residuals'
/// scale stops changing. The error left in that scale is about a third of its last change.
pub fn approach(basis: &Basis, point: &mut Point, u: Option<&[f64]>) -> Result<()> {
    let mut scale = mad(&point.residuals, basis.width);
    let (mut share, mut calm) = (0.25, false);
    for _ in 0..60 {
        if scale < 100.0 * RESOLUTION {
            break;
        }
        let loss = Loss { multipliers: u, ..Loss::plain(Shape::Huber, share * scale) };
        // A step is measured on the rows inside the bend, whose share is about the bend's.
        minimise(basis, point, &loss, (2e-3 * share.sqrt() * scale, 50))?;
        let before = std::mem::replace(&mut scale, mad(&point.residuals, basis.width));
        if calm && (scale / before - 1.0).abs() < 2e-3 {
            break;
        }
        calm = scale > 0.5 * before;
        if calm || share > 0.05 {
            share /= 4.0;
        }
    }
    Ok(())
}

/// From vertex to vertex along the steepest edge, past every row that it pays to pass (Barrodale
/// and Roberts 1973; Bloomfield and Steiger 1980).
fn simplex(basis: &Basis, point: &mut Point, u: Option<&[f64]>) -> Result<()> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let jittered: Vec<f64> =
        point.residuals.iter().map(|r| r + JITTER * random.random_range(-1.0..1.0)).collect();
    let mut order: Vec<usize> = (0..basis.rows).collect();
    order.sort_unstable_by(|&a, &b| jittered[a].abs().total_cmp(&jittered[b].abs()));
    let mut rows = Vec::new();
    // Each round starts afresh from the last one's rows, which sheds its rounding error.
    for _ in 0..200 {
        let vertex = Vertex::through(basis, rows.into_iter().chain(order.iter().copied()));
        let mut walk = Walk::new(basis, u, vertex.ok_or_else(Error::out_of_range)?, &jittered);
        let mut moves = 0;
        while moves < 50 + basis.width && walk.advance() {
            checkpoint();
            moves += 1;
        }
        rows = walk.vertex.rows;
        if moves == 0 {
            break;
        }
    }
    let vertex = Vertex::through(basis, rows.into_iter().chain(order));
    let vertex = vertex.ok_or_else(Error::out_of_range)?;
    for _ in 0..2 {
        basis.shift(point, &vertex.step(&point.residuals));
    }
    Ok(())
}

struct Walk<'a> {
    basis: &'a Basis,
    u: Option<&'a [f64]>,
    vertex: Vertex,
    residuals: Vec<f64>,
    /// uᵢ sign(rᵢ), and zero for the vertex's own rows.
    signs: Vec<f64>,
    /// Σ signᵢqᵢ.
    pull: Vec<f64>,
}

impl<'a> Walk<'a> {
    fn new(basis: &'a Basis, u: Option<&'a [f64]>, vertex: Vertex, response: &[f64]) -> Self {
        let mut residuals = response.to_vec();
        basis.add_fitted(&mut residuals, -1.0, &vertex.step(response));
        let sign = |(i, &r): (usize, &f64)| u.map_or(1.0, |u| u[i]).copysign(r);
        let mut signs: Vec<f64> = residuals.iter().enumerate().map(sign).collect();
        vertex.rows.iter().for_each(|&i| signs[i] = 0.0);
        Self { basis, u, vertex, residuals, pull: basis.combine(&signs), signs }
    }

    fn weight(&self, row: usize) -> f64 {
        self.u.map_or(1.0, |u| u[row])
    }

    fn set_sign(&mut self, row: usize, sign: f64) {
        add_scaled(&mut self.pull, sign - self.signs[row], &self.basis.row(row));
        self.signs[row] = sign;
    }

    /// Moves to a better vertex, if there is one.
    fn advance(&mut self) -> bool {
        let edges = (0..self.basis.width).filter_map(|j| {
            let (edge, cost) =
                (self.vertex.edges.col_as_slice(j), self.weight(self.vertex.rows[j]));
            let gain = dot(&self.pull, edge);
            (gain.abs() > cost * (1.0 + 1e-9)).then(|| (j, gain, (gain.abs() - cost) / norm(edge)))
        });
        let Some((position, gain, _)) = edges.max_by(|a, b| a.2.total_cmp(&b.2)) else {
            return false;
        };
        let leaving = self.vertex.rows[position];
        let mut rates = vec![0.0; self.basis.rows];
        self.basis.add_fitted(&mut rates, gain.signum(), self.vertex.edges.col_as_slice(position));

        // Numbers that are not negative order as their bits do.
        let reach = |i: usize| Reverse(((self.residuals[i] / rates[i]).abs().to_bits(), i));
        let mut ahead: BinaryHeap<_> =
            (0..rates.len()).filter(|&i| self.signs[i] * rates[i] > 0.0).map(reach).collect();
        let mut descent = gain.abs() - self.weight(leaving);
        while let Some(Reverse((distance, i))) = ahead.pop() {
            descent -= 2.0 * self.signs[i] * rates[i];
            if descent > 1e-10 * self.weight(leaving) {
                self.set_sign(i, -self.signs[i]);
                continue;
            }
            add_scaled(&mut self.residuals, -f64::from_bits(distance), &rates);
            self.set_sign(i, 0.0);
            self.set_sign(leaving, -gain.signum() * self.weight(leaving));
            self.vertex.exchange(position, i, &self.basis.row(i));
            return true;
        }
        false
    }
}
