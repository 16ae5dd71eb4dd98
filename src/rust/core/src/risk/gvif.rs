//! The generalised variance inflation factors of Fox and Monette (1992).

use crate::error::{Error, Result};
use crate::inference::OUTSIDE_RANGE;
use crate::memory;
use crate::state::State;
use keel_linalg::{Mat, Matrix, Reflector, norm, svd, triangle};

/// A term's columns depend on each other where a singular value is under this share of the largest.
const WITHIN_TERM: f64 = 1e-10;

/// For each term, its generalised VIF under least squares, and the rank of its own columns. `terms`
/// has their positions among the reported coefficients. The GVIF is infinite if other terms share
/// the term's span.
///
/// It depends on the span alone, so each term's columns are replaced by an orthonormal basis. It is
/// then the determinant of the term's block in the inverse of the cross products.
pub fn generalised_inflation(state: &State, terms: &[Vec<usize>]) -> Result<Vec<(f64, usize)>> {
    let cells = state.base.coordinates() as f64 * state.scaling.size() as f64;
    memory::ensure(8.0 * cells, "Use fewer predictors.")?;
    let root = centred_root(state);
    let mut columns: Vec<Vec<f64>> = Vec::new();
    let mut spans = Vec::with_capacity(terms.len());
    for term in terms {
        let lengths: Vec<f64> = term.iter().map(|&j| norm(root.col_as_slice(j))).collect();
        let own = Mat::from_fn(root.nrows(), term.len(), |i, j| root[(i, term[j])] / lengths[j]);
        let parts = svd(own.as_ref()).ok_or_else(Error::out_of_range)?;
        let rank = parts.values.partition_point(|&value| value > WITHIN_TERM * parts.values[0]);
        spans.push(columns.len()..columns.len() + rank);
        columns.extend((0..rank).map(|j| parts.left.col_as_slice(j).to_vec()));
    }
    let all = Mat::from_fn(root.nrows(), columns.len(), |i, j| columns[j][i]);
    let parts = svd(all.as_ref()).ok_or_else(Error::out_of_range)?;
    let gvif = |span: std::ops::Range<usize>| {
        let (rank, own) = (span.len(), parts.right.get(span, ..));
        if rank as f64 - own.squared_norm_l2() > OUTSIDE_RANGE {
            return (f64::INFINITY, rank);
        }
        let inverse_root = Mat::from_fn(own.ncols(), rank, |i, j| own[(j, i)] / parts.values[i]);
        let r = triangle(inverse_root.as_ref());
        ((0..rank).map(|j| r[(j, j)].powi(2)).product(), rank)
    };
    Ok(spans.into_iter().map(gvif).collect())
}

/// A root of the reported columns' cross products, about their means if there is an intercept.
fn centred_root(state: &State) -> Matrix {
    let mut root = state.reported_root();
    if !state.scaling.intercept.is_reported() {
        return root;
    }
    let mut ones = root.col_as_slice(0).to_vec();
    let (head, tail) = ones.split_at_mut(1);
    let reflector = Reflector::new(&mut head[0], tail);
    for j in 0..root.ncols() {
        let (head, rest) = root.col_as_slice_mut(j).split_at_mut(1);
        reflector.apply(tail, &mut head[0], rest);
    }
    root.get(1.., ..).to_owned()
}
