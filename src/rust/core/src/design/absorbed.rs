//! A factor with any number of levels, swept out by taking each level's means off the columns
//! (Frisch and Waugh 1933; Lovell 1963).

use super::Data;
use super::block::of_level;
use crate::parallel::{self, BLOCK};
use keel_linalg::{MatMut, MatRef, column};
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Absorbed<'a> {
    /// Each row's level, counted from one.
    pub codes: &'a [i32],
    /// A row for each level: the weighted mean of each column, and then of the response.
    pub means: MatRef<'a, f64>,
    /// The sum of each level's weights.
    pub weights: &'a [f64],
    /// The sum of all the weights.
    pub weight: f64,
}

impl Absorbed<'_> {
    /// The levels that have a case.
    pub fn levels(&self) -> usize {
        self.weights.iter().filter(|&&weight| weight > 0.0).count()
    }

    /// The row's level, counted from zero.
    #[inline]
    pub fn level(&self, row: usize) -> usize {
        self.codes[row] as usize - 1
    }

    /// What the factor adds to the leverage of a row of unit weight: one over its level's weight.
    #[inline]
    pub fn leverage(&self, row: usize) -> f64 {
        match of_level(self.weights, self.codes[row]) {
            Some(weight) if weight > 0.0 => 1.0 / weight,
            Some(_) => 0.0,
            None => f64::NAN,
        }
    }

    /// The mean of column `j` in the level of each of `rows`.
    #[inline(always)]
    pub fn row_means(&self, j: usize, rows: Range<usize>) -> impl Iterator<Item = f64> {
        let means = column(self.means, j);
        self.codes[rows].iter().map(|&code| of_level(means, code).unwrap_or(f64::NAN))
    }

    /// Removes each level's weighted mean from `values`, which have been multiplied by √w.
    pub fn project_out(&self, data: Data, values: &mut [f64]) {
        let (root, mut sums) = (|i| data.weight(i).sqrt(), vec![0.0; self.weights.len()]);
        values.iter().enumerate().for_each(|(i, value)| sums[self.level(i)] += root(i) * value);
        for (i, value) in values.iter_mut().enumerate() {
            *value -= root(i) * sums[self.level(i)] * self.leverage(i);
        }
    }
}

/// Computes the `weights` and the `means` of an [`Absorbed`], from data with no factor absorbed
/// yet.
///
/// Each level's values are summed as differences from its first case. So a column that is constant
/// within the levels centres to exactly zero, with no rounding error. A level with no case takes
/// the means of another.
pub fn level_means(data: Data, codes: &[i32], weights: &mut [f64], means: MatMut<f64>) {
    weights.fill(0.0);
    let mut firsts = Vec::with_capacity(weights.len());
    for (i, &code) in codes.iter().enumerate() {
        let total = &mut weights[code as usize - 1];
        if *total == 0.0 && data.weight(i) > 0.0 {
            firsts.push(i);
        }
        *total += data.weight(i);
    }
    let weights = &*weights;
    let tasks = means.col_iter_mut().enumerate().collect();
    parallel::map(tasks, |(j, out)| {
        let (mut buffer, mut sums) = (Vec::new(), vec![(0.0, 0.0); weights.len()]);
        let mut first = |row: usize| data.column(j, row..row + 1, &mut buffer)[0];
        sums.fill((firsts.first().map_or(0.0, |&row| first(row)), 0.0));
        firsts.iter().for_each(|&row| sums[codes[row] as usize - 1].0 = first(row));
        for rows in parallel::cut(0..data.rows(), 16 * BLOCK) {
            let values = data.column(j, rows.clone(), &mut buffer);
            for ((i, x), &code) in rows.clone().zip(values).zip(&codes[rows]) {
                let (shift, sum) = &mut sums[code as usize - 1];
                *sum += data.weight(i) * (x - *shift);
            }
        }
        for ((mean, (shift, sum)), &weight) in out.iter_mut().zip(sums).zip(weights) {
            *mean = if weight > 0.0 { shift + sum / weight } else { shift };
        }
    });
}
