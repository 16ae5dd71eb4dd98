//! The eigenvalues and eigenvectors of A = Z'WZ.

use super::Eigenvectors;
use keel_linalg::{Mat, MatRef, Matrix, add_scaled, column, max_abs, product};
use std::sync::OnceLock;

/// A's positive eigenvalues. A vector in the basis of their eigenvectors is *canonical*.
#[derive(Clone, Debug)]
pub struct Spectrum {
    /// λ, largest first. There are as many as the rank, r.
    pub values: Vec<f64>,
    /// V, q × r.
    pub vectors: Eigenvectors,
    /// The diagonal of A.
    pub diagonal: Vec<f64>,
    compound: OnceLock<Compound>,
}

/// The map from canonical coefficients to the one-predictor estimates diag(A)⁻¹Ab.
#[derive(Clone, Debug)]
pub struct Compound {
    /// The canonical part of the result, r × r.
    pub within: Matrix,
    /// The part in A's null space, q × r, if there is one.
    pub null_part: Option<Matrix>,
}

impl Spectrum {
    pub fn new(values: Vec<f64>, vectors: Eigenvectors, diagonal: Vec<f64>) -> Self {
        Self { values, vectors, diagonal, compound: OnceLock::new() }
    }

    pub fn rank(&self) -> usize {
        self.values.len()
    }

    pub fn is_deficient(&self) -> bool {
        self.rank() < self.diagonal.len()
    }

    /// λmax / λmin, or 1 if there are none.
    pub fn condition(&self) -> f64 {
        self.values.first().zip(self.values.last()).map_or(1.0, |(top, bottom)| top / bottom)
    }

    /// V'x.
    pub fn to_canonical(&self, x: &[f64]) -> Vec<f64> {
        self.vectors.transpose_times(x)
    }

    /// Vα.
    pub fn expand(&self, alpha: &[f64]) -> Vec<f64> {
        self.vectors.times(alpha)
    }

    /// (I − VV')x.
    pub fn null_part(&self, x: &[f64]) -> Vec<f64> {
        if !self.is_deficient() || max_abs(x) == 0.0 {
            return vec![0.0; x.len()];
        }
        let mut rest = x.to_vec();
        add_scaled(&mut rest, -1.0, &self.expand(&self.to_canonical(x)));
        rest
    }

    /// diag(A⁺)·diag(A): least squares' variance inflation, where A is not singular.
    pub fn inflation(&self) -> Vec<f64> {
        self.inflation_of(self.vectors.as_ref())
    }

    /// diag(GA⁺G')·diag(A), from GV.
    pub fn inflation_of(&self, map: MatRef<f64>) -> Vec<f64> {
        self.inflation_scaled(map, |_| 1.0)
    }

    /// The same, where column `j` of GV is `multiplier(j)` times that of `map`.
    pub fn inflation_scaled(
        &self,
        map: MatRef<f64>,
        multiplier: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.diagonal.len()];
        for (j, value) in self.values.iter().enumerate() {
            let (inverse, entries) =
                (multiplier(j).powi(2) / value, column(map, j).iter().zip(&self.diagonal));
            sums.iter_mut()
                .zip(entries)
                .for_each(|(sum, (x, square))| *sum += x * x * square * inverse);
        }
        sums
    }

    pub fn compound(&self) -> &Compound {
        self.compound.get_or_init(|| {
            let (q, r) = self.vectors.shape();
            if self.diagonal.iter().all(|d| (d / self.diagonal[0] - 1.0).abs() < 1e-14) {
                let entry = |i, j| if i == j { self.values[i] / self.diagonal[0] } else { 0.0 };
                return Compound { within: Mat::from_fn(r, r, entry), null_part: None };
            }
            let whole =
                Mat::from_fn(q, r, |i, j| self.vectors[(i, j)] * self.values[j] / self.diagonal[i]);
            let within = product(self.vectors.transpose(), whole.as_ref());
            let null_part = self
                .is_deficient()
                .then(|| whole - product(self.vectors.as_ref(), within.as_ref()));
            Compound { within, null_part }
        })
    }
}
