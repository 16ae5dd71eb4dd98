//! The diagnostics of Belsley, Kuh and Welsch (1980), from X with uncentred columns of unit length.

use crate::error::{Error, Result};
use crate::inference::OUTSIDE_RANGE;
use crate::memory;
use crate::state::State;
use keel_linalg::{Mat, MatRef, Matrix, add_scaled, dot, norm, svd};

pub struct Belsley {
    /// The condition indices, smallest first. After the finite ones comes an infinite one for each
    /// group of columns that depend on each other exactly.
    pub indices: Vec<f64>,
    /// The share of each coefficient's variance (a column) that goes with each index (a row).
    pub proportions: Matrix,
}

impl Belsley {
    pub fn new(state: &State) -> Result<Self> {
        let (rank, size) =
            (state.base.coordinates() - state.scaling.unreported(), state.scaling.reported().len());
        memory::ensure(8.0 * rank as f64 * size as f64, "Use fewer predictors.")?;
        let parts = svd(unit_root(state).as_ref()).ok_or_else(Error::out_of_range)?;
        let mut indices: Vec<f64> =
            parts.values.iter().map(|value| parts.values[0] / value).collect();
        let groups = if rank < size { dependent_groups(parts.right.as_ref()) } else { Vec::new() };
        memory::ensure((rank + groups.len()) as f64 * size as f64, "Use fewer predictors.")?;

        let mut proportions = Mat::zeros(rank + groups.len(), size);
        for j in 0..size {
            let roots: Vec<f64> = (0..rank).map(|i| parts.right[(j, i)] * indices[i]).collect();
            let length = norm(&roots);
            (0..rank).for_each(|i| proportions[(i, j)] = (roots[i] / length).powi(2));
        }
        for (position, group) in groups.iter().enumerate() {
            indices.push(f64::INFINITY);
            for &j in group {
                proportions.col_as_slice_mut(j).fill(0.0);
                proportions[(rank + position, j)] = 1.0;
            }
        }
        Ok(Self { indices, proportions })
    }
}

/// A matrix of full row rank with the cross products of the equilibrated X.
fn unit_root(state: &State) -> Matrix {
    let (scaling, mut root) = (&state.scaling, state.reported_root());
    if scaling.intercept.is_reported() {
        let ones = root.col_as_slice(0).to_vec();
        for (j, (centre, scale)) in scaling.centres.iter().zip(&scaling.scales).enumerate() {
            add_scaled(root.col_as_slice_mut(j + 1), centre.high / scale, &ones);
        }
    }
    for j in 0..root.ncols() {
        let length = norm(root.col_as_slice(j));
        root.col_as_slice_mut(j).iter_mut().for_each(|x| *x /= length);
    }
    root
}

/// The connected parts of the projection I − VV' onto the null space.
fn dependent_groups(vectors: MatRef<f64>) -> Vec<Vec<usize>> {
    let rows = vectors.transpose().to_owned();
    let inner = |i: usize, j: usize| dot(rows.col_as_slice(i), rows.col_as_slice(j));
    let mut waiting: Vec<usize> =
        (0..rows.ncols()).filter(|&j| 1.0 - inner(j, j) > OUTSIDE_RANGE).collect();
    let mut groups = Vec::new();
    while !waiting.is_empty() {
        let (mut group, mut visited) = (vec![waiting.remove(0)], 0);
        while let Some(&member) = group.get(visited) {
            let linked: Vec<usize>;
            (linked, waiting) =
                waiting.iter().partition(|&&j| inner(member, j).abs() > OUTSIDE_RANGE);
            group.extend(linked);
            visited += 1;
        }
        groups.push(group);
    }
    groups
}
