//! The directions that a set of rows alone determines, as a cluster does its own dummy.
//!
//! Take those directions out of the rows, and the rows can be deleted like any others. That leaves
//! the full fit's information in just the directions which the other rows do not touch, so it
//! changes nothing that they determine.

use keel_linalg::{MatRef, add_scaled, dot, norm, svd, triangle};
use std::ops::Range;

/// Finds the directions that no other rows determine: those in which `records` have all of the
/// whitened sum of squares. Removes them from the records, and returns them as unit vectors, with
/// the share of each that is left. Each record has `width` numbers, of which only the positions
/// `within` are searched.
pub fn take_out(
    records: &mut [f64],
    width: usize,
    within: Range<usize>,
    tolerance: f64,
) -> (Vec<Vec<f64>>, Vec<f64>) {
    let parts = records.chunks_exact(width).map(|record| &record[within.clone()]);
    if parts.map(|part| dot(part, part)).sum::<f64>() < 1.0 - tolerance {
        return Default::default();
    }
    let rows = MatRef::from_row_major_slice(records, records.len() / width, width);
    let rows = rows.get(.., within.clone());
    let found = if rows.nrows() > rows.ncols() { svd(triangle(rows).as_ref()) } else { svd(rows) };
    let Some(found) = found else { return Default::default() };
    let count = found.values.partition_point(|value| 1.0 - value * value <= tolerance);
    let directions: Vec<_> = (0..count).map(|j| found.right.col_as_slice(j).to_vec()).collect();
    for record in records.chunks_exact_mut(width) {
        project_off(&mut record[within.clone()], &directions);
    }
    (directions, found.values[..count].iter().map(|value| 1.0 - value * value).collect())
}

/// Takes from `x` its part in the span of `directions`, which are independent.
pub fn shorten(x: &mut [f64], directions: impl Iterator<Item = Vec<f64>>) {
    let mut basis = Vec::new();
    for mut direction in directions {
        project_off(&mut direction, &basis);
        let length = norm(&direction);
        direction.iter_mut().for_each(|entry| *entry /= length);
        basis.push(direction);
    }
    project_off(x, &basis);
}

fn project_off(x: &mut [f64], orthonormal: &[Vec<f64>]) {
    for direction in orthonormal {
        add_scaled(x, -dot(x, direction), direction);
    }
}
