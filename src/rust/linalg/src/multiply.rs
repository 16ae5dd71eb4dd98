//! Matrix products.

use crate::{Mat, MatMut, MatRef, Matrix, add_scaled, column, dot, vectorized};
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::{Accum, Par};

/// `out = a b`.
#[inline(never)]
pub fn set_product(out: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>) {
    matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
}

/// `out += multiplier * a b`.
#[inline(never)]
pub fn add_product(out: MatMut<f64>, multiplier: f64, a: MatRef<f64>, b: MatRef<f64>) {
    matmul(out, Accum::Add, a, b, multiplier, Par::Seq);
}

/// `a b`.
pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Matrix {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    set_product(out.as_mut(), a, b);
    out
}

/// Adds `a'a` to the lower triangle of `out`.
#[inline(never)]
pub fn add_gram(out: MatMut<f64>, a: MatRef<f64>) {
    let left = a.transpose();
    triangular::matmul(
        out,
        TriangularLower,
        Accum::Add,
        left,
        Rectangular,
        a,
        Rectangular,
        1.0,
        Par::Seq,
    );
}

/// `a'a`, exactly symmetric.
pub fn gram(a: MatRef<f64>) -> Matrix {
    let mut out = Mat::zeros(a.ncols(), a.ncols());
    add_gram(out.as_mut(), a);
    for j in 0..a.ncols() {
        for i in 0..j {
            out[(i, j)] = out[(j, i)];
        }
    }
    out
}

/// `a x`, for a column-major `a`.
pub fn times(a: MatRef<f64>, x: &[f64]) -> Vec<f64> {
    assert_eq!(a.ncols(), x.len());
    let mut out = vec![0.0; a.nrows()];
    vectorized(
        #[inline(always)]
        || {
            for (j, &x) in x.iter().enumerate() {
                add_scaled(&mut out, x, column(a, j));
            }
        },
    );
    out
}

/// `a'x`, for a column-major `a`.
pub fn transpose_times(a: MatRef<f64>, x: &[f64]) -> Vec<f64> {
    (0..a.ncols()).map(|j| dot(column(a, j), x)).collect()
}

/// The sum of squares of each row of a column-major `a`.
pub fn row_squares(a: MatRef<f64>) -> Vec<f64> {
    let mut sums = vec![0.0; a.nrows()];
    for j in 0..a.ncols() {
        sums.iter_mut().zip(column(a, j)).for_each(|(sum, x)| *sum += x * x);
    }
    sums
}
