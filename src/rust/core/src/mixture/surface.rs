//! A polynomial in the components, found from its values on a lattice.

use super::region::between;
use keel_linalg::{Mat, Matrix, add_scaled, column, column_mut, dot, times};
use std::collections::HashMap;

/// f(x) = a'x + x'Bx / 2 + Σₖ xₖ x'Cₖx / 6, where B, and C in all three indices, are symmetric.
#[derive(Clone)]
pub struct Surface {
    pub(super) linear: Vec<f64>,
    pub(super) quadratic: Matrix,
    /// Empty below the third degree.
    pub(super) cubic: Vec<Matrix>,
}

/// Scheffé's simplex lattice. Each point is the mean of `degree` pure components, which it lists.
pub fn lattice(components: usize, degree: usize) -> Vec<Vec<usize>> {
    let extend = |point: Vec<usize>| {
        let first = point.last().copied().unwrap_or(0);
        (first..components).map(move |i| [&point[..], &[i]].concat())
    };
    (0..degree).fold(vec![vec![]], |points, _| points.into_iter().flat_map(extend).collect())
}

impl Surface {
    /// The polynomial of `degree` 1, 2 or 3 that has these `values` at the points of the lattice.
    pub fn through(components: usize, degree: usize, values: &[f64]) -> Self {
        let values: HashMap<_, _> = lattice(components, degree).into_iter().zip(values).collect();
        let y = |point: &[usize]| {
            let mut point = point.to_vec();
            point.sort_unstable();
            *values[&point]
        };
        // These are the Bernstein coefficients, times the factorial of the degree.
        let second = |i, j| 4.0 * y(&[i, j]) - y(&[i, i]) - y(&[j, j]);
        let edge =
            |i, j| 18.0 * y(&[i, i, j]) - 9.0 * y(&[i, j, j]) + 2.0 * y(&[j; 3]) - 5.0 * y(&[i; 3]);
        let third = |i, j, k| {
            let pairs = [(i, j), (j, i), (i, k), (k, i), (j, k), (k, j)];
            let edges: f64 = pairs.into_iter().map(|(a, b)| edge(a, b)).sum();
            27.0 * y(&[i, j, k]) - y(&[i; 3]) - y(&[j; 3]) - y(&[k; 3]) - edges / 2.0
        };
        let q = components;
        Self {
            linear: (0..q).map(|i| if degree == 1 { y(&[i]) } else { 0.0 }).collect(),
            quadratic: Mat::from_fn(q, q, |i, j| if degree == 2 { second(i, j) } else { 0.0 }),
            cubic: (0..if degree == 3 { q } else { 0 })
                .map(|k| Mat::from_fn(q, q, |i, j| third(i, j, k)))
                .collect(),
        }
    }

    pub fn times(&self, multiplier: f64) -> Self {
        let q = self.linear.len();
        let scaled = |matrix: &Matrix| Mat::from_fn(q, q, |i, j| multiplier * matrix[(i, j)]);
        Self {
            linear: self.linear.iter().map(|slope| multiplier * slope).collect(),
            quadratic: scaled(&self.quadratic),
            cubic: self.cubic.iter().map(scaled).collect(),
        }
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let quadratic = dot(x, &times(self.quadratic.as_ref(), x));
        dot(&self.linear, x) + quadratic / 2.0 + self.third_derivative(x) / 6.0
    }

    /// The gradient and the Hessian.
    pub(super) fn derivatives(&self, x: &[f64]) -> (Vec<f64>, Matrix) {
        let mut hessian = self.quadratic.clone();
        for (slice, &share) in self.cubic.iter().zip(x).filter(|(_, share)| **share != 0.0) {
            for j in 0..x.len() {
                add_scaled(column_mut(hessian.as_mut(), j), share, column(slice.as_ref(), j));
            }
        }
        let mut gradient = self.linear.clone();
        add_scaled(&mut gradient, 0.5, &times(self.quadratic.as_ref(), x));
        add_scaled(&mut gradient, 0.5, &times(hessian.as_ref(), x));
        (gradient, hessian)
    }

    /// Along the direction `v`. It is the same everywhere.
    pub(super) fn third_derivative(&self, v: &[f64]) -> f64 {
        let moving = self.cubic.iter().zip(v).filter(|(_, step)| **step != 0.0);
        moving.map(|(slice, step)| step * dot(v, &times(slice.as_ref(), v))).sum()
    }

    /// A blend at the height `target` on the line between each two `blends` that lie either side.
    pub fn crossings(&self, blends: &[Vec<f64>], target: f64) -> Vec<Vec<f64>> {
        let (below, above): (Vec<_>, Vec<_>) = blends.iter().partition(|x| self.value(x) < target);
        let cross = |low: &[f64], high: &[f64]| {
            let mut ends = [0.0, 1.0];
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = (ends[0] + ends[1]) / 2.0;
                ends[usize::from(self.value(&between(low, high, middle)) >= target)] = middle;
            }
            between(low, high, ends[1])
        };
        below.iter().flat_map(|low| above.iter().map(|high| cross(low, high))).collect()
    }
}
