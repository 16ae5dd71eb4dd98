//! The reduction from cross products: the fastest route, for well-conditioned columns.

use super::dependent::{confirm, semidefinite_cholesky};
use super::{GRAM_CONDITION, Reduction, Residual, total_weight};
use crate::design::Data;
use keel_linalg::{
    Mat, MatRef, Matrix, checkpoint, cholesky, dot, invert_upper, norm, solve_upper_transposed,
    times, transpose_times,
};

/// Rows sampled for a centre near enough to keep the cross products from cancelling.
const SAMPLE: usize = 128;

/// `None` if the cross products would lose too many digits, or are not finite.
pub fn reduction(data: Data, cases: usize, residual: Residual) -> Option<Reduction> {
    let shifts = rough_means(data);
    let products = data.cross_products(&shifts);
    if !in_range(&products) {
        return None;
    }
    // QR cannot skip zeros, so with sparse columns it pays to check whether the cross products are
    // singular only through exact dependence. Not so for chunks that will be merged: they must
    // agree on a dependence to the last digit, which only QR ensures.
    let dependence = residual == Residual::Ignored
        && (data.x.absorbed.is_some() || (0..data.x.width()).any(|j| data.x.is_sparse(j)));
    let r = independent(&products, residual)
        .or_else(|| dependence.then(|| dependent(data, &shifts, &products)).flatten())?;
    Some(Reduction::from_shifted(cases, total_weight(data), &shifts, &r))
}

/// Whether the sums of squares have neither overflowed nor underflowed. A column of zeros passes,
/// to be treated as dependent.
pub fn in_range(products: &Matrix) -> bool {
    let (square, last) = (|j: usize| products[(j, j)], products.ncols() - 1);
    (0..=last).all(|j| (j < last && square(j) == 0.0) || (1e-200..1e200).contains(&square(j)))
}

pub fn independent(products: &Matrix, residual: Residual) -> Option<Matrix> {
    checkpoint();
    let (size, last) = (products.ncols(), products.ncols() - 1);
    let mut r = Mat::zeros(size, size);
    r.get_mut(..last, ..last).copy_from(cholesky(products.get(..last, ..last))?);
    let (columns, mut response) = r.get_mut(..last, ..).split_at_col_mut(last);
    response.copy_from(products.get(last.., ..last).transpose());
    solve_upper_transposed(columns.as_ref(), response);
    let explained = r.col_as_slice(last);
    r[(last, last)] = (products[(last, last)] - dot(explained, explained)).max(0.0).sqrt();
    let judged: Vec<usize> = (0..if residual == Residual::Needed { size } else { last }).collect();
    is_well_conditioned(&r, products, &judged).then_some(r)
}

/// A root with a row for each independent column, and one for the residuals.
fn dependent(data: Data, shifts: &[f64], products: &Matrix) -> Option<Matrix> {
    let (r, last) = (semidefinite_cholesky(products.as_ref()), products.ncols() - 1);
    let mut rows: Vec<usize> = (0..last).filter(|&j| r[(j, j)] > 0.0).collect();
    let sound = rows.len() < last
        && is_well_conditioned(&r, products, &rows)
        && confirm(data, shifts, r.get(..last, ..last));
    rows.push(last);
    sound.then(|| Mat::from_fn(rows.len(), r.ncols(), |i, j| r[(rows[i], j)]))
}

fn is_well_conditioned(r: &Matrix, products: &Matrix, columns: &[usize]) -> bool {
    checkpoint();
    let inverses: Vec<f64> = columns.iter().map(|&j| 1.0 / products[(j, j)].sqrt()).collect();
    let size = columns.len();
    let equilibrated = Mat::from_fn(size, size, |i, j| r[(columns[i], columns[j])] * inverses[j]);
    let root = spectral_norm(equilibrated.as_ref())
        * spectral_norm(invert_upper(equilibrated.as_ref()).as_ref());
    root * root < GRAM_CONDITION
}

/// Approximate means, from a sample of the rows. They are zero for sparse columns, which centring
/// would make dense.
pub fn rough_means(data: Data) -> Vec<f64> {
    // An odd step, so that the sample does not follow a design's period.
    let sample = || (0..data.rows()).step_by((data.rows() / SAMPLE) | 1);
    let weight: f64 = sample().map(|i| data.weight(i)).sum();
    let mean = |j: usize| match j < data.x.width() && data.x.is_sparse(j) {
        true => 0.0,
        false => sample().map(|i| data.weight(i) / weight * data.value(i, j)).sum(),
    };
    (0..=data.x.width()).map(mean).collect()
}

/// An estimate of the largest singular value, by a few power steps from the longest column.
fn spectral_norm(a: MatRef<f64>) -> f64 {
    let longest = (0..a.ncols()).max_by(|&i, &j| a.col(i).norm_l2().total_cmp(&a.col(j).norm_l2()));
    let mut image: Vec<f64> = a.col(longest.unwrap_or(0)).iter().copied().collect();
    for _ in 0..4 {
        let mut direction = transpose_times(a, &image);
        let length = norm(&direction);
        direction.iter_mut().for_each(|x| *x /= length);
        image = times(a, &direction);
    }
    norm(&image)
}
