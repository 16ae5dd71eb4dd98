//! The reduction by orthogonal reflections: accurate however the columns are conditioned.

use super::{Reduction, total_weight};
use crate::design::Data;
use crate::error::{Error, Result};
use crate::parallel::{self, BLOCK};
use keel_linalg::{Double, Mat, Matrix, Reflector, absorb_rows, dot, max_abs};
use std::ops::Range;

pub fn reduction(data: Data, cases: usize) -> Result<Reduction> {
    let (weight, width) = (total_weight(data), data.x.width() + 1);
    if cases == 0 {
        let means = vec![Double::default(); width];
        return Ok(Reduction { cases, weight, means, root: Mat::zeros(0, width), between: None });
    }
    let shifts = means(data, weight)?;
    let reduction = if cases > width {
        let triangles = parallel::map(parallel::strips(data.rows(), width), |strip| {
            strip_triangle(data, &shifts, strip)
        });
        let whole = triangles.into_iter().reduce(|mut whole, mut part| {
            absorb_rows(&mut whole, part.as_mut());
            whole
        });
        Reduction::from_shifted(cases, weight, &shifts, &whole.expect("there are rows"))
    } else {
        centred_rows(data, weight, &shifts)
    };
    if weight.is_finite() && reduction.root.is_all_finite() {
        Ok(reduction)
    } else {
        Err(Error::out_of_range())
    }
}

/// The weighted mean of each column and of the response.
fn means(data: Data, weight: f64) -> Result<Vec<f64>> {
    let width = data.x.width() + 1;
    let parts = parallel::map(parallel::strips(data.rows(), width), |strip| {
        let shares: Vec<f64> = strip.clone().map(|i| data.weight(i) / weight).collect();
        let mut buffer = Vec::new();
        (0..width)
            .map(|j| dot(&shares, data.column(j, strip.clone(), &mut buffer)))
            .collect::<Vec<_>>()
    });
    let means: Vec<f64> = (0..width).map(|j| parts.iter().map(|part| part[j]).sum()).collect();
    if max_abs(&means).is_finite() { Ok(means) } else { Err(Error::not_finite()) }
}

fn strip_triangle(data: Data, shifts: &[f64], strip: Range<usize>) -> Matrix {
    let size = shifts.len() + 1;
    // The extra rows are for speed: columns a power of two apart would compete for the same part of
    // the processor's cache.
    let (mut r, mut block) = (Mat::zeros(size, size), Mat::zeros(strip.len().min(BLOCK + 8), size));
    for rows in parallel::cut(strip, BLOCK) {
        let mut block = block.get_mut(..rows.len(), ..);
        data.load(0..shifts.len(), shifts, rows, block.as_mut());
        absorb_rows(&mut r, block);
    }
    r
}

/// With too few cases for a triangle, the root is the rows themselves, reflected so that the
/// mean is one row, which is left out.
fn centred_rows(data: Data, weight: f64, shifts: &[f64]) -> Reduction {
    let cases: Vec<usize> = (0..data.rows()).filter(|&i| data.weight(i) > 0.0).collect();
    let roots: Vec<f64> = cases.iter().map(|&i| data.weight(i).sqrt()).collect();
    let (mut pivot, mut v) = (roots[0], roots[1..].to_vec());
    let reflector = Reflector::new(&mut pivot, &mut v);

    let mut root = Mat::zeros(cases.len() - 1, shifts.len());
    let means = parallel::map_columns(root.as_mut(), |j, tail| {
        let mut buffer = Vec::new();
        let (column, shift) = (data.column(j, 0..data.rows(), &mut buffer), shifts[j]);
        let mut head = roots[0] * (column[cases[0]] - shift);
        for ((out, &i), root) in tail.iter_mut().zip(&cases[1..]).zip(&roots[1..]) {
            *out = root * (column[i] - shift);
        }
        reflector.apply(&v, &mut head, tail);
        Double::sum(shift, head / pivot)
    });
    Reduction { cases: cases.len(), weight, means, root, between: None }
}
