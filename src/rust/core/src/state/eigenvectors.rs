//! V, the eigenvectors of A.
//!
//! With far more columns than rows, writing V out costs twice the rest of the fit, and the fit
//! needs only its products with vectors. So it is kept as Z'M until a diagnostic asks for it.

use crate::parallel;
use keel_linalg::{Mat, Matrix, set_product, times, transpose_times};
use std::ops::Deref;
use std::sync::OnceLock;

/// Dereferences to V, q × r.
#[derive(Clone, Debug)]
pub struct Eigenvectors {
    parts: Option<(Matrix, Matrix)>,
    whole: OnceLock<Matrix>,
}

impl Eigenvectors {
    /// V = Z'M.
    pub fn from_product(z: Matrix, mix: Matrix) -> Self {
        Self { parts: Some((z, mix)), whole: OnceLock::new() }
    }

    /// Z and M, if V is kept as their product.
    pub fn parts(&self) -> Option<&(Matrix, Matrix)> {
        self.parts.as_ref()
    }

    pub fn shape(&self) -> (usize, usize) {
        self.parts().map_or_else(|| self.deref().shape(), |(z, mix)| (z.ncols(), mix.ncols()))
    }

    /// Vα.
    pub fn times(&self, alpha: &[f64]) -> Vec<f64> {
        match self.parts() {
            Some((z, mix)) => transpose_times(z.as_ref(), &times(mix.as_ref(), alpha)),
            None => times(self.as_ref(), alpha),
        }
    }

    /// V'x.
    pub fn transpose_times(&self, x: &[f64]) -> Vec<f64> {
        match self.parts() {
            Some((z, mix)) => transpose_times(mix.as_ref(), &times(z.as_ref(), x)),
            None => transpose_times(self.as_ref(), x),
        }
    }
}

impl From<Matrix> for Eigenvectors {
    fn from(whole: Matrix) -> Self {
        Self { parts: None, whole: whole.into() }
    }
}

impl Deref for Eigenvectors {
    type Target = Matrix;

    #[inline]
    fn deref(&self) -> &Matrix {
        self.whole.get_or_init(|| {
            let (z, mix) = self.parts().expect("V is either whole or factored");
            multiply_out(z, mix)
        })
    }
}

fn multiply_out(z: &Matrix, mix: &Matrix) -> Matrix {
    let mut out = Mat::zeros(z.ncols(), mix.ncols());
    let (mut rest, mut tasks) = (out.as_mut(), Vec::new());
    for strip in parallel::strips(z.ncols(), z.nrows()) {
        let (piece, later) = rest.split_at_row_mut(strip.len());
        tasks.push((strip, piece));
        rest = later;
    }
    parallel::map(tasks, |(strip, piece)| {
        set_product(piece, z.get(.., strip).transpose(), mix.as_ref())
    });
    out
}
