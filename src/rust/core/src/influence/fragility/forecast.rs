//! How each unit's move would change a sandwich's margin of error, roughly. It ranks the moves that
//! the heuristic then tries exactly.
//!
//! The variance is a quadratic form in the products z·e of the rows' weights and residuals. A unit
//! takes its own products away, which is followed exactly. It also moves every other row's weight
//! and residual, which is followed to first order. Satterthwaite's degrees of freedom move as
//! (Σw)²/Σw² does, where w is a cluster's sum of z².

use super::sandwich::{Rewhitened, Way};
use crate::inference::errors::{Table, Type};
use keel_linalg::dot;
use std::f64::consts::PI;

/// The standard error and the degrees of freedom, each over what it is now.
pub struct Ratios {
    pub error: f64,
    pub df: f64,
}

/// For each of `units`, after it is deleted, or restored if it has been.
pub fn forecast(table: &Rewhitened, contrast: &[f64], units: &[usize]) -> Vec<Ratios> {
    let (sandwich, z) = (table.sandwich, table.weights(contrast));
    let (kind, ways) = (sandwich.kind, &sandwich.ways);
    let leverage = |row: usize| dot(table.row(row), table.row(row)) + table.share(row).powi(2);
    let leverages: Vec<f64> = (0..z.len()).map(leverage).collect();
    let adjustment = |row: usize| match kind {
        Type::Hc2 | Type::Hc3 if table.is_kept[row] => {
            let inverse = 1.0 / (1.0 - leverages[row]).max(1e-6);
            if kind == Type::Hc2 { inverse.sqrt() } else { inverse }
        }
        _ => 1.0,
    };
    let product = |row: usize| z[row] * table.residual(row) * adjustment(row);

    // Half the variance's derivative in each cluster's score. The crossing of two ways counts against.
    let (mut variance, mut slopes) = (0.0, Vec::new());
    let signs = [1.0, 1.0, -1.0];
    for (way, sign) in ways.iter().zip(signs) {
        let scores = table.totals(way, product);
        let own = if kind == Type::Hac { smoothed(table, way, &scores) } else { scores.clone() };
        variance += sign * dot(&own, &scores);
        slopes.push(own);
    }
    let slope = |row: usize| {
        let parts = ways.iter().zip(&slopes).zip(signs);
        adjustment(row) * parts.map(|((way, own), sign)| sign * own[way.codes[row]]).sum::<f64>()
    };
    let through_weights = table.products(|row| slope(row) * table.residual(row));
    let through_residuals = table.products(|row| slope(row) * z[row]);
    let fitted = |[dense, by_level]: &[Vec<f64>; 2], row: usize| {
        let level = sandwich.rows.levels.get(row).map_or(0.0, |&level| by_level[level]);
        dot(dense, table.row(row)) + table.share(row) * level
    };
    let sizes = table.totals(&ways[0], |row| z[row] * z[row]);
    let (total, squares) = (sizes.iter().sum::<f64>(), dot(&sizes, &sizes));

    let mut taken = vec![0.0; ways.iter().map(|way| way.count).max().unwrap_or(0)];
    // The change in Σ sums², if the `rows` take their `value` from their clusters.
    let mut change = |way: &Way, sums: &[f64], unit: usize, value: &dyn Fn(usize) -> f64| {
        let rows = sandwich.rows.of_unit(unit);
        rows.clone().for_each(|row| taken[way.codes[row]] += value(row));
        let part = |row: usize| {
            let own = std::mem::take(&mut taken[way.codes[row]]);
            own * (own - 2.0 * sums[way.codes[row]])
        };
        rows.map(part).sum::<f64>()
    };
    let ratios = |&unit: &usize| {
        let rows = sandwich.rows.of_unit(unit);
        let is_kept = table.is_kept[rows.start];
        let way = if is_kept { 1.0 } else { -1.0 };
        let mut own = 0.0;
        for ((clusters, slopes), sign) in ways.iter().zip(&slopes).zip(signs) {
            own += sign * change(clusters, slopes, unit, &|row| way * product(row));
        }
        let (mut others, mut size) = (0.0, 0.0);
        for row in rows.clone() {
            let (e, h) = (table.residual(row), leverages[row]);
            let itself = if is_kept { 2.0 * h * slope(row) * z[row] * e } else { 0.0 };
            let moved =
                z[row] * fitted(&through_weights, row) + e * fitted(&through_residuals, row);
            let pivot = if rows.len() == 1 { (1.0 - way * h).max(1e-6) } else { 1.0 };
            others += way * (moved - itself) / pivot;
            size += way * z[row] * z[row];
        }
        let error = (1.0 + own / variance).max(0.01).sqrt() * (1.0 + others / variance).max(0.1);
        let mut df = 1.0;
        if kind.has_own_df() {
            let lost = change(&ways[0], &sizes, unit, &|row| way * z[row] * z[row]);
            df = (1.0 - size / total).powi(2) / (1.0 + lost / squares).max(1e-6);
        }
        Ratios { error, df }
    };
    units.iter().map(ratios).collect()
}

/// The periods' `scores`, projected on HAC's cosines and back.
fn smoothed(table: &Rewhitened, way: &Way, scores: &[f64]) -> Vec<f64> {
    let sizes = table.totals(way, |_| 1.0);
    let series: Vec<f64> = (0..way.count).filter(|&t| sizes[t] > 0.0).map(|t| scores[t]).collect();
    let (terms, mut before) = (Table::cosines(&series), 0.0);
    let smooth = |size: &f64| {
        let own = f64::from(*size > 0.0);
        let twice = 2.0 * (PI * (before + 0.5 * own) / series.len() as f64).cos();
        before += own;
        // Clenshaw's recurrence for a sum of cosines.
        let step = |(next, after): (f64, f64), term: &f64| (term + twice * next - after, next);
        let (first, second) = terms.iter().rev().fold((0.0, 0.0), step);
        (2.0 / terms.len() as f64).sqrt() * (0.5 * twice * first - second)
    };
    sizes.iter().map(smooth).collect()
}
