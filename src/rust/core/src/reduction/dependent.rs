//! The triangle of cross products in which some columns depend exactly on earlier ones, as the
//! dummies of nested factors do.
//!
//! Cross products cannot tell a dependent column from one that is within 1e-8 of it. So a column
//! with little left is only a suspect, until a pass over the rows confirms it.

use crate::design::Data;
use crate::parallel::{self, BLOCK};
use crate::residuals::Predictor;
use keel_linalg::{
    Double, Mat, MatMut, MatRef, Matrix, add_product, add_scaled, checkpoint, dot, norm,
    solve_upper, vectorized,
};

/// A column with less than this share of its square left is suspected to depend on the others.
const SUSPECT: f64 = 1e-9;
/// A combination of unit columns is zero if it is this much shorter than its coefficients.
const ZERO: f64 = 1e-11;
/// Columns eliminated one by one before the rest are updated by a matrix product.
const PANEL: usize = 64;

/// The Cholesky triangle, from the lower triangle of `products`. A suspect's row is zero.
pub fn semidefinite_cholesky(products: MatRef<f64>) -> Matrix {
    let size = products.ncols();
    let mut lower = Mat::from_fn(size, size, |i, j| if i >= j { products[(i, j)] } else { 0.0 });
    for panel in parallel::cut(0..size, PANEL) {
        checkpoint();
        let (done, own) = lower.get_mut(panel.start.., ..panel.end).split_at_col_mut(panel.start);
        add_product(own, -1.0, done.as_ref(), done.as_ref().get(..panel.len(), ..).transpose());
        for j in panel.clone() {
            let mut values = lower.col_as_slice(j)[j..].to_vec();
            vectorized(
                #[inline(always)]
                || {
                    for earlier in (panel.start..j).map(|l| &lower.col_as_slice(l)[j..]) {
                        add_scaled(&mut values, -earlier[0], earlier);
                    }
                },
            );
            let multiplier =
                if values[0] > SUSPECT * products[(j, j)] { values[0].powf(-0.5) } else { 0.0 };
            let (above, below) = lower.col_as_slice_mut(j).split_at_mut(j);
            above.fill(0.0);
            below.iter_mut().zip(values).for_each(|(out, value)| *out = multiplier * value);
        }
    }
    lower.transpose().to_owned()
}

/// Whether the suspected columns of `r`, the triangle of `√w [1, X − shift]`, really depend on the
/// others. Their dependences are added up with arbitrary weights, so that errors cannot cancel, and
/// that one combination must be zero in the rows.
pub fn confirm(data: Data, shifts: &[f64], r: MatRef<f64>) -> bool {
    let size = r.ncols();
    let lengths: Vec<f64> = (0..size).map(|j| r.col(j).norm_l2()).collect();
    let share = |j: usize| 1.0 + (j as f64 * std::f64::consts::E).fract();
    let suspect = |j: usize| r[(j, j)] == 0.0;
    // A column may have no length only because its square is too small to hold.
    let vanishes = |j: usize| {
        let column = data.x.whole_column(j - 1);
        column.iter().enumerate().all(|(i, &x)| x == shifts[j - 1] || data.weight(i) == 0.0)
    };
    if parallel::map((1..size).filter(|&j| lengths[j] == 0.0).collect(), vanishes).contains(&false)
    {
        return false;
    }
    let mut combination: Vec<f64> = (0..size)
        .map(|j| if suspect(j) && lengths[j] > 0.0 { share(j) / lengths[j] } else { 0.0 })
        .collect();
    let regular =
        Mat::from_fn(size, size, |i, j| if i == j && suspect(j) { 1.0 } else { r[(i, j)] });
    solve_upper(regular.as_ref(), MatMut::from_column_major_slice_mut(&mut combination, size, 1));

    let mut coefficients: Vec<Double> = combination.iter().map(|&c| c.into()).collect();
    for (&c, &shift) in combination[1..].iter().zip(shifts) {
        coefficients[0] = coefficients[0] - Double::product(c, shift);
    }
    let columns: Vec<usize> = (0..size - 1).collect();
    let predictor = Predictor { columns: &columns, coefficients: &coefficients };
    let squares = parallel::map(parallel::strips(data.rows(), size), |strip| {
        let (mut high, mut low, mut sum) = ([0.0; 4 * BLOCK], [0.0; 4 * BLOCK], 0.0);
        for rows in parallel::cut(strip, high.len()) {
            let (high, low) = (&mut high[..rows.len()], &mut low[..rows.len()]);
            predictor.evaluate(data.x, rows.clone(), high, low);
            for ((high, low), i) in high.iter_mut().zip(&*low).zip(rows) {
                *high = (*high + low) * data.weight(i).sqrt();
            }
            sum += dot(high, high);
        }
        sum
    });
    let scaled: Vec<f64> = combination.iter().zip(lengths).map(|(c, length)| c * length).collect();
    squares.iter().sum::<f64>().sqrt() <= ZERO * norm(&scaled)
}
