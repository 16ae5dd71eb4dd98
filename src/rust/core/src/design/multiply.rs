//! A design times a vector, and its transpose times a vector, both in double-double.
//!
//! Each takes a rising list of `columns`, and leaves out the others.

use super::Design;
use super::block::{Block, Entry};
use keel_linalg::{Double, add_scaled_exactly, dot_exactly, vectorized};
use std::ops::Range;

impl Design<'_> {
    /// Adds the `rows` of Xβ to `high + low`.
    pub fn add_product(
        &self,
        (columns, slopes): (&[usize], &[Double]),
        rows: Range<usize>,
        high: &mut [f64],
        low: &mut [f64],
    ) {
        let (mut buffer, mut entries) = (Vec::new(), Vec::new());
        for (block, own, chosen) in self.parts_among(columns) {
            if !self.skips_zeros(block) {
                for at in chosen {
                    let column = self.column(columns[at], rows.clone(), &mut buffer);
                    add_scaled_exactly(high, low, slopes[at], column);
                }
                continue;
            }
            let mut table = vec![Double::default(); own.len()];
            chosen.for_each(|at| table[columns[at] - own.start] = slopes[at]);
            block.entries(&self.stored(rows.clone()), &mut entries);
            vectorized(
                #[inline(always)]
                || {
                    for &Entry { row, column, value } in &entries {
                        let i = row as usize;
                        accumulate(&mut high[i], &mut low[i], table[column as usize], value);
                    }
                },
            );
        }
    }

    /// Adds X'v over `rows` to `sums`, where v is `high + low`.
    pub fn add_transposed_product(
        &self,
        (columns, sums): (&[usize], &mut [Double]),
        rows: Range<usize>,
        high: &[f64],
        low: &[f64],
    ) {
        let (mut buffer, mut entries) = (Vec::new(), Vec::new());
        for (block, own, chosen) in self.parts_among(columns) {
            if !self.skips_zeros(block) {
                for at in chosen {
                    let column = self.column(columns[at], rows.clone(), &mut buffer);
                    sums[at] = sums[at] + dot_exactly(high, low, column);
                }
                continue;
            }
            let mut table = vec![Double::default(); own.len()];
            block.entries(&self.stored(rows.clone()), &mut entries);
            vectorized(
                #[inline(always)]
                || {
                    for &Entry { row, column, value } in &entries {
                        let (i, sum) = (row as usize, &mut table[column as usize]);
                        let multiplier = Double { high: high[i], low: low[i] };
                        accumulate(&mut sum.high, &mut sum.low, multiplier, value);
                    }
                },
            );
            chosen.for_each(|at| sums[at] = sums[at] + table[columns[at] - own.start]);
        }
    }

    /// Each block that has any of `columns`, with its own columns and those ones' positions.
    fn parts_among(
        &self,
        columns: &[usize],
    ) -> impl Iterator<Item = (&Block<'_>, Range<usize>, Range<usize>)> {
        let position = |j: usize| columns.partition_point(|&column| column < j);
        self.parts()
            .map(move |(block, own)| (block, own.clone(), position(own.start)..position(own.end)))
            .filter(|(_, _, chosen)| !chosen.is_empty())
    }
}

/// Adds `multiplier * x` to `sum`, and the rounding errors to `error`.
#[inline(always)]
fn accumulate(sum: &mut f64, error: &mut f64, multiplier: Double, x: f64) {
    let term = Double::product(multiplier.high, x);
    let total = Double::sum(*sum, term.high);
    *sum = total.high;
    *error += multiplier.low.mul_add(x, term.low) + total.low;
}
