//! Columns that sum to a constant but for rounding, as the parts of a mixture do.
//!
//! The rounding errors would pass for a dimension, in which most rows are tied. So each row's error
//! is shared out among its parts, which puts it back on the hyperplane of the unrounded rows.
//!
//! Only a plain sum or difference is treated so, and only if it varies no more than the parts' last
//! digits explain. Any other thin direction is taken to be real.

use super::columns::{Column, Role};
use keel_linalg::{Mat, cholesky, dot, gram, invert_upper, max_abs, median, product};
use std::collections::HashSet;

/// Sums are proposed from about this many rows, and then checked on all.
const SAMPLE: usize = 500;
/// A column's rounding step is estimated from at most `VOTES` runs of its values, each with at
/// least `STRETCH` of them.
const VOTES: usize = 5;
const STRETCH: usize = 12;
/// Standardised values closer than this are equal, and a step under `FINEST` is no rounding.
const EQUAL: f64 = 1e-9;
const FINEST: f64 = 1e-6;
/// A row counts as meeting the constant sum if it is off by at most this many times what rounding
/// allows.
const NEAR: f64 = 3.0;
/// The share of the rows that must be so near.
const MOST: f64 = 0.75;
/// Fewer rows than this cannot tell rounding from a little more by its variance alone.
const FEW: usize = 20;
/// The highest degree of a product of parts that is corrected along with them.
const MAX_DEGREE: usize = 3;

/// A column's place in a sum: its standardised values count `weight` times.
#[derive(Clone, Copy)]
struct Part {
    column: usize,
    weight: f64,
}

/// Corrects the columns whose positions are in `mixture` so that they sum exactly to a constant,
/// and then does the same for any other such sum that it finds.
pub(super) fn close_sums(columns: &mut [Column], mixture: &[usize]) {
    let Some(rows) = columns.first().map(|column| column.values.len()) else {
        return;
    };
    let stride = (rows / SAMPLE.max(5 * columns.len())).max(1);
    let sample = |column: &Column| column.values.iter().step_by(stride).copied().collect();
    let samples: Vec<Vec<f64>> = columns.iter().map(sample).collect();
    let steps: Vec<f64> = samples.iter().map(|values| step(values)).collect();

    let (known, mut free): (Vec<usize>, Vec<usize>) =
        (0..columns.len()).partition(|&j| mixture.contains(&columns[j].position));
    let parts = in_own_units(columns, &known);
    close(columns, &parts, &steps, &excess(columns, &parts));

    // An exact sum of counted columns needs no help.
    if free.iter().all(|&j| steps[j] == 0.0 && columns[j].role != Role::Tied) {
        return;
    }
    for parts in proposals(columns, &samples, &steps, &free) {
        if parts.iter().all(|part| free.contains(&part.column)) {
            if let Some(errors) = rounding_errors(columns, &parts, &steps) {
                close(columns, &parts, &steps, &errors);
                free.retain(|&j| parts.iter().all(|part| part.column != j));
            }
        }
    }
}

/// The step of the grid that `values` lie on, or zero. A few of them may be off it.
fn step(values: &[f64]) -> f64 {
    let mut distinct = values.to_vec();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup_by(|a, b| *a - *b < EQUAL);
    // Too few levels say nothing of the digits that were kept.
    if distinct.len() < 3 {
        return 0.0;
    }
    let length = distinct.len().div_ceil((distinct.len() / STRETCH).clamp(1, VOTES));
    let divisor = |stretch: &[f64]| {
        let mut gaps: Vec<f64> = stretch.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        gaps.into_iter().take(STRETCH).fold(0.0, common_divisor)
    };
    let mut votes: Vec<f64> = distinct.chunks(length).map(divisor).collect();
    votes.sort_by(f64::total_cmp);
    Some(votes[votes.len() / 2]).filter(|&step| step > FINEST).unwrap_or_default()
}

/// Euclid's algorithm, in which a remainder far below the finest step is none.
fn common_divisor(mut a: f64, mut b: f64) -> f64 {
    while b > 0.1 * FINEST {
        (a, b) = (b, (a - b * (a / b).round()).abs());
    }
    a
}

fn in_own_units(columns: &[Column], members: &[usize]) -> Vec<Part> {
    let largest = members.iter().map(|&j| columns[j].scale).fold(0.0, f64::max);
    members.iter().map(|&column| Part { column, weight: columns[column].scale / largest }).collect()
}

/// Sums of the `free` columns that may be constant, the longest first: the columns with one step,
/// and those that enter a column's regression on the rest with a slope near minus one.
fn proposals(
    columns: &[Column],
    samples: &[Vec<f64>],
    steps: &[f64],
    free: &[usize],
) -> Vec<Vec<Part>> {
    let precision = precision(samples, free);
    let mut sums = Vec::new();
    for (a, &j) in free.iter().enumerate() {
        let with = |ratio: &dyn Fn(usize, usize) -> f64, within: f64| -> Vec<usize> {
            (0..free.len()).filter(|&b| (ratio(b, free[b]) - 1.0).abs() < within).collect()
        };
        let plain = |places: Vec<usize>| {
            in_own_units(columns, &places.iter().map(|&b| free[b]).collect::<Vec<_>>())
        };
        let units = |k: usize| columns[j].scale / columns[k].scale;
        sums.push(plain(with(&|_, k| units(k) * steps[j] / steps[k], 1e-3)));
        if let Some(precision) = &precision {
            let slope = |b: usize| precision[(a, b)] / precision[(a, a)];
            sums.push(plain(with(&|b, k| slope(b) * units(k), 0.4)));
            // Counted in steps, the sum survives a change in one part's units.
            let part =
                |b: usize| Part { column: free[b], weight: slope(b).signum() / steps[free[b]] };
            let places = with(&|b, k| slope(b).abs() * steps[k] / steps[j], 0.4);
            sums.push(places.into_iter().map(part).collect());
        }
    }
    sums.retain(|parts| parts.len() > 1);
    sums.sort_by_key(|parts| std::cmp::Reverse(parts.len()));
    let mut seen = HashSet::new();
    let key =
        |parts: &[Part]| parts.iter().map(|p| (p.column, p.weight.to_bits())).collect::<Vec<_>>();
    sums.retain(|parts| seen.insert(key(parts)));
    sums
}

/// The inverse of the cross-products about the mean, with every row scaled to one size.
fn precision(samples: &[Vec<f64>], free: &[usize]) -> Option<Mat<f64>> {
    let (rows, width) = (samples[0].len(), free.len());
    let size = |row: usize| free.iter().map(|&j| samples[j][row].abs()).fold(3.0, f64::max);
    let sizes: Vec<f64> = (0..rows).map(size).collect();
    let entry = |row: usize, b: usize| free.get(b).map_or(1.0, |&j| samples[j][row]) / sizes[row];
    let mut squares = gram(Mat::from_fn(rows, width + 1, entry).as_ref());
    (0..width).for_each(|b| squares[(b, b)] *= 1.0 + 1e-12);
    let inverse = invert_upper(cholesky(squares.as_ref())?.as_ref());
    Some(product(inverse.as_ref(), inverse.transpose()))
}

/// Each row's sum, less the median sum.
fn excess(columns: &[Column], parts: &[Part]) -> Vec<f64> {
    if parts.is_empty() {
        return Vec::new();
    }
    let sum = |row| parts.iter().map(|p| p.weight * columns[p.column].values[row]).sum();
    let sums: Vec<f64> = (0..columns[0].values.len()).map(sum).collect();
    let total = median(&mut sums.clone(), 0);
    sums.iter().map(|sum| sum - total).collect()
}

/// What to take from each row's sum, if rounding explains it. A row that is far off keeps its
/// error, and so stands out.
fn rounding_errors(columns: &[Column], parts: &[Part], steps: &[f64]) -> Option<Vec<f64>> {
    let weights: Vec<f64> = parts.iter().map(|part| part.weight).collect();
    let units: Vec<f64> = parts.iter().map(|part| part.weight * steps[part.column]).collect();
    // If the columns are coarse scores, a sum that varies by only a step or so can arise by chance.
    if dot(&units, &units) > 0.9 * dot(&weights, &weights) {
        return None;
    }
    let length = |values: &[f64]| values.iter().map(|x| x.abs()).sum::<f64>();
    let exact = EQUAL * length(&weights);
    let limit = NEAR * length(&units) / 2.0 + exact;
    let mut errors = excess(columns, parts);
    if errors.len() < FEW {
        // The total must then be a power of ten of steps, as one and 100% are.
        let first: f64 = parts.iter().map(|p| p.weight * columns[p.column].uncentered(0)).sum();
        let total = ((first - errors[0]) / max_abs(&units)).abs();
        if (total - 10_f64.powf(total.log10().round())).abs() > 1.25 {
            return None;
        }
    }
    let near: Vec<f64> = errors.iter().copied().filter(|error| error.abs() <= limit).collect();
    let n = near.len() as f64;
    let mean = near.iter().sum::<f64>() / n;
    let variance = near.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / (n - 1.0);
    // Four standard errors, and a margin for errors that are not quite independent.
    let allowed = (1.25 + 4.0 * (2.0 / n).sqrt()) * dot(&units, &units) / 12.0 + exact * exact;
    (n >= MOST * errors.len() as f64 && variance <= allowed).then(|| {
        errors.iter_mut().filter(|error| error.abs() > limit).for_each(|error| *error = 0.0);
        errors
    })
}

/// Takes the `errors` out of the parts that count. What is in the other parts is taken out too, or
/// a part that is mostly zero would return as the remainder of the rest.
fn close(columns: &mut [Column], parts: &[Part], steps: &[f64], errors: &[f64]) {
    let (counted, others): (Vec<Part>, Vec<Part>) =
        parts.iter().partition(|part| columns[part.column].counts());
    if counted.len() < 2 {
        return;
    }
    let elsewhere = excess(columns, &others);
    let products = if others.is_empty() { products(columns, parts) } else { Vec::new() };
    // Errors of rounding go by the steps, and anything larger by the spreads.
    let by_steps = others.is_empty() && counted.iter().all(|part| steps[part.column] > 0.0);
    let size =
        |part: &Part| (part.weight * if by_steps { steps[part.column] } else { 1.0 }).powi(2);
    let total: f64 = counted.iter().map(size).sum();
    for part in &counted {
        let share = size(part) / total / part.weight;
        let column = &mut columns[part.column];
        for (row, x) in column.values.iter_mut().enumerate() {
            *x -= share * (errors[row] - elsewhere.get(row).unwrap_or(&0.0));
        }
        column.step_variance = 0.0;
    }
    // One pass for each degree, whatever the order of the columns.
    for term in (0..MAX_DEGREE).flat_map(|_| &products) {
        let ([a, b], target) = (term.operands.map(|j| &columns[j]), &columns[term.column]);
        let value = |row| term.ratio * a.uncentered(row) * b.uncentered(row) + target.origin;
        columns[term.column].values = (0..errors.len()).map(value).collect();
    }
}

/// A column that is `ratio` times the product of two others.
struct Product {
    column: usize,
    operands: [usize; 2],
    ratio: f64,
}

/// The columns that are the product of a part of the sum and any other column. They must be
/// corrected along with the parts, or the rounding errors would return in a model's squares and
/// interactions.
fn products(columns: &[Column], parts: &[Part]) -> Vec<Product> {
    let ratio = |column: usize, [a, b]: [usize; 2]| {
        let ratios = (0..columns[column].values.len()).filter_map(|row| {
            let [x, a, b] = [column, a, b].map(|j| columns[j].uncentered(row));
            (x != 0.0 || a * b != 0.0).then_some(x / (a * b))
        });
        let first = ratios.clone().next().filter(|first| first.is_finite())?;
        ratios.into_iter().all(|ratio| (ratio - first).abs() < 1e-6 * first.abs()).then_some(first)
    };
    let outside = |&j: &usize| columns[j].counts() && parts.iter().all(|part| part.column != j);
    let as_product = |column: usize| {
        let pairs = parts.iter().flat_map(|part| (0..columns.len()).map(|j| [part.column, j]));
        let mut pairs = pairs.filter(|operands| operands[1] != column);
        pairs.find_map(|operands| {
            Some(Product { column, operands, ratio: ratio(column, operands)? })
        })
    };
    (0..columns.len()).filter(outside).filter_map(as_product).collect()
}
