//! What is certain of a surface throughout a region: a concave surface that lies above it, and the
//! trades between two components that gain everywhere.
//!
//! A blend of the region is `centre + widths ∘ s`, where s is orthogonal to the widths.

use super::region::{ROUNDING, Region};
use super::surface::Surface;
use keel_linalg::{Mat, Matrix, dot, gram, norm, symmetric_eigen, times};

pub(super) struct Relaxation<'a> {
    surface: &'a Surface,
    region: &'a Region,
    free: Vec<usize>,
    /// Of the free components.
    widths: Vec<f64>,
    centre: Vec<f64>,
    gradient: Vec<f64>,
    hessian: Matrix,
    /// How the Hessian in s changes with each component.
    changes: Vec<Matrix>,
    /// No s has a greater squared length.
    reach: f64,
}

impl<'a> Relaxation<'a> {
    /// Two or more components of the region must be free.
    pub fn new(surface: &'a Surface, region: &'a Region) -> Self {
        let (free, centre) = (region.free(), region.centre());
        let widths: Vec<f64> = free.iter().map(|&i| region.width(i)).collect();
        let (gradient, hessian) = surface.derivatives(&centre);
        let changes = surface.cubic.iter().map(|slice| in_plane(slice, &free, &widths)).collect();
        // Each sᵢ lies between −t and 1 − t. There sᵢ² is below the line through its values at the
        // two ends, which bounds ‖s‖².
        let (mut chords, mut reach) = (vec![0.0; centre.len()], 0.0);
        for &i in &free {
            let t = (centre[i] - region.lower[i]) / region.width(i);
            chords[i] = (1.0 - 2.0 * t) / region.width(i);
            reach += t * (1.0 - t);
        }
        reach += region.rise(&chords, &centre).max(0.0);
        Self { surface, region, free, widths, centre, gradient, hessian, changes, reach }
    }

    /// The surface plus α Σ (xᵢ − lowerᵢ)(upperᵢ − xᵢ) / widthᵢ², with an α that makes it concave.
    pub fn concave_cover(&self) -> Surface {
        let alpha = self.greatest_curvature() / 2.0;
        let mut cover = self.surface.clone();
        let mut constant = 0.0;
        for &i in &self.free {
            let (low, high) = (self.region.lower[i], self.region.upper[i]);
            let weight = alpha / self.region.width(i).powi(2);
            cover.quadratic[(i, i)] -= 2.0 * weight;
            cover.linear[i] += weight * (low + high);
            constant -= weight * low * high;
        }
        // The components sum to one.
        cover.linear.iter_mut().for_each(|slope| *slope += constant);
        cover
    }

    /// Zero or more, and no less than any eigenvalue that the Hessian in s has in the region.
    fn greatest_curvature(&self) -> f64 {
        let (m, w) = (self.free.len(), &self.widths);
        let drift = self.greatest_change();
        let hessian = in_plane(&self.hessian, &self.free, w);
        // The vector of widths is an eigenvector, but moving along it would change the sum of the
        // proportions, so its eigenvalue must not count.
        let sink = drift / dot(w, w);
        let sunk = Mat::from_fn(m, m, |a, b| hessian[(a, b)] - sink * w[a] * w[b]);
        (top_eigenvalue(&sunk) + drift).max(0.0)
    }

    /// A bound on ‖Σ sₖAₖ‖, by which that Hessian changes from the centre: ‖s‖ √‖Σ Aₖ²‖.
    fn greatest_change(&self) -> f64 {
        if self.changes.is_empty() {
            return 0.0;
        }
        let (m, w) = (self.free.len(), &self.widths);
        let change = |k: usize, a: usize, b: usize| self.changes[self.free[k]][(a, b)];
        // The steps sum to zero, so a part that the changes share has no effect.
        let total = dot(w, w);
        let shared = Mat::from_fn(m, m, |a, b| {
            (0..m).map(|k| w[k] * w[k] * change(k, a, b)).sum::<f64>() / total
        });
        let stacked = Mat::from_fn(m * m, m, |row, b| {
            let (k, a) = (row / m, row % m);
            w[k] * (change(k, a, b) - shared[(a, b)])
        });
        (self.reach * top_eigenvalue(&gram(stacked.as_ref())).max(0.0)).sqrt()
    }

    /// Whether more of component `i` for less of `j` gains at every blend of the region.
    pub fn always_gains(&self, i: usize, j: usize) -> bool {
        self.gains_over(i, j, 100.0 * ROUNDING)
    }

    /// Whether that trade loses nothing but rounding error, at every blend of the region.
    pub fn never_loses(&self, i: usize, j: usize) -> bool {
        self.gains_over(i, j, -0.01 * ROUNDING)
    }

    fn gains_over(&self, i: usize, j: usize, least: f64) -> bool {
        let gain = self.gradient[i] - self.gradient[j] - least;
        if gain <= 0.0 {
            return false;
        }
        let h = &self.hessian;
        let fall: Vec<f64> = (0..h.nrows()).map(|k| h[(k, j)] - h[(k, i)]).collect();
        let gain = gain - self.region.rise(&fall, &self.centre);
        gain > 0.0 && (self.changes.is_empty() || gain > self.reach * self.bend(i, j) / 2.0)
    }

    /// A bound on the norm of the second derivative, in s, of that gain.
    fn bend(&self, i: usize, j: usize) -> f64 {
        let m = self.free.len();
        let entry = |k: usize| self.changes[i][(k % m, k / m)] - self.changes[j][(k % m, k / m)];
        norm(&(0..m * m).map(entry).collect::<Vec<_>>())
    }
}

/// A matrix of second derivatives as it acts on s.
fn in_plane(matrix: &Matrix, free: &[usize], w: &[f64]) -> Matrix {
    let (m, length) = (free.len(), norm(w));
    let scaled = Mat::from_fn(m, m, |a, b| w[a] * w[b] * matrix[(free[a], free[b])]);
    let u: Vec<f64> = w.iter().map(|width| width / length).collect();
    let image = times(scaled.as_ref(), &u);
    let along = dot(&u, &image);
    Mat::from_fn(m, m, |a, b| {
        scaled[(a, b)] - (u[a] * image[b] + image[a] * u[b]) + along * (u[a] * u[b])
    })
}

fn top_eigenvalue(matrix: &Matrix) -> f64 {
    let (values, _) = symmetric_eigen(matrix.as_ref()).expect("a finite surface");
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}
