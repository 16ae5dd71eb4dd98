//! Sets to start a search from: *clumps* of units that together hold most of some direction.
//!
//! The members of a clump mask each other. Each does little alone, so greedy deletion passes them
//! by, however much they do together. A clump may lie along any combination of the columns.

use super::heuristic::highest;
use super::question::Question;
use keel_linalg::{add_scaled, dot, norm};

/// The units of highest leverage that are looked at, beyond twice the largest clump.
const POOL: usize = 500;
/// Along its direction, a clump's mean square is at least this many times the other units'. Normal
/// data give about 7.
const CONTRAST: f64 = 20.0;
/// The steps that turn a unit's own direction toward that of its clump.
const TURNS: usize = 3;
/// The most directions that are tried.
const SEEDS: usize = 64;

/// Sets of at most `most` units: those that hold a column's wild values, each clump, and all of
/// them together.
pub fn clumps(question: &Question, most: usize) -> Vec<Vec<usize>> {
    let (prepared, rows) = (&question.prepared, &question.prepared.rows);
    let of_unit = |unit: usize| rows.of_unit(unit).map(|row| &rows.row(row)[..rows.size]);
    let leverages: Vec<f64> =
        (0..prepared.count()).map(|unit| of_unit(unit).map(|row| dot(row, row)).sum()).collect();
    let pool = highest(&leverages, POOL + 2 * most);
    let pool_rows = || pool.iter().flat_map(|&unit| of_unit(unit));
    let work = (2 * (TURNS + 1) * pool_rows().count() * (rows.size + 4)) as f64;

    let mut found = prepared.remote.groups.clone();
    let (mut seeds, mut is_covered) = (SEEDS.min(2 * rows.size + 4), vec![false; leverages.len()]);
    for &seed in &pool {
        let longest = of_unit(seed).max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
        let Some(longest) = longest.filter(|_| seeds > 0 && !is_covered[seed]) else { continue };
        seeds -= 1;
        question.charge(work);
        // Each step raises the sum of the rows' fourth powers along the direction.
        let mut direction = unit_length(longest.to_vec());
        for _ in 0..TURNS {
            let mut next = vec![0.0; rows.size];
            pool_rows().for_each(|row| add_scaled(&mut next, dot(row, &direction).powi(3), row));
            direction = unit_length(next);
        }
        let share = |&unit: &usize| of_unit(unit).map(|row| dot(row, &direction).powi(2)).sum();
        let shares: Vec<f64> = pool.iter().map(share).collect();
        let order = highest(&shares, most);
        let (size, left) = cut(order.iter().map(|&place| shares[place]), leverages.len());
        let mut clump: Vec<usize> = order[..size].iter().map(|&place| pool[place]).collect();
        clump.iter().for_each(|&unit| is_covered[unit] = true);
        clump.sort_unstable();
        // A clump that leaves nothing is a level of a factor, or is among the wild values already.
        if left > prepared.rounding {
            found.push(clump);
        }
    }
    let mut all = found.concat();
    all.sort_unstable();
    all.dedup();
    found.push(all);
    found.retain(|clump| (1..=most).contains(&clump.len()));
    found.sort_unstable();
    found.dedup();
    found
}

fn unit_length(mut x: Vec<f64>) -> Vec<f64> {
    let length = norm(&x).max(f64::MIN_POSITIVE);
    x.iter_mut().for_each(|x| *x /= length);
    x
}

/// How many of `count` units form a clump, and the share of the direction that they leave. `shares`
/// are the largest units', falling. The cut is the likeliest for two groups with different
/// variances, and is zero if there is no clump.
fn cut(shares: impl Iterator<Item = f64>, count: usize) -> (usize, f64) {
    let (mut held, mut best) = (0.0, (f64::INFINITY, 0, 0.0));
    for (size, share) in (1..count).zip(shares) {
        held += share;
        let (inside, outside, left) = (size as f64, (count - size) as f64, (1.0 - held).max(1e-15));
        if held > left && held / inside > CONTRAST * left / outside {
            let deviance = inside * (held / inside).ln() + outside * (left / outside).ln();
            if deviance < best.0 {
                best = (deviance, size, left);
            }
        }
    }
    (best.1, best.2)
}
