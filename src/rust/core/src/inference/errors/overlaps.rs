//! The part of a total variance that comes from pairs of clusters.
//!
//! A cluster's overlap V_g has a row of q numbers for each *axis*: each whitened coordinate, and
//! each absorbed level that it shares with others. The sum wanted is that of tr(P)² + tr(P²) over
//! g ≠ h, for P = V_g'V_h. With the terms g = h, it equals the sum of ‖S‖² + tr(S²) over pairs of
//! axes a and b, for S = Σ_g V_g[a]'V_g[b]. So it can be taken over whichever has fewer pairs.

use super::clusters::Cell;
use super::moments::Moments;
use keel_linalg::{MatRef, add_scaled, checkpoint, dot, product, vectorized};
use std::ops::Range;

/// Taking off the term g = h of a longer squared overlap would cancel too many digits.
const LONG: f64 = 10.0;
/// About the most numbers that one matrix product gives.
const PRODUCT: usize = 1 << 16;

/// A sparse table by rows, each of whose entries is q numbers. Its rows are the clusters.
pub struct Overlaps {
    q: usize,
    /// Where each row's entries start, and then their number.
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Overlaps {
    pub fn new(q: usize) -> Self {
        Self { q, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// Adds a cluster, and returns how many numbers that took. `dense` is its overlap on the
    /// coordinates, and `adjusted` starts with its weights on the `cells`.
    pub fn push(&mut self, dense: MatRef<f64>, cells: &[Cell], adjusted: MatRef<f64>) -> usize {
        let before = self.numbers();
        self.columns.extend(0..dense.nrows() as u32);
        dense.row_iter().for_each(|row| self.values.extend(row.iter()));
        for (cell, row) in
            cells.iter().zip(adjusted.row_iter()).filter(|(cell, _)| cell.share > 0.0)
        {
            self.columns.push(dense.nrows() as u32 + cell.level);
            self.values.extend(row.iter().map(|x| cell.share.sqrt() * x));
        }
        self.starts.push(self.columns.len());
        self.numbers() - before
    }

    pub fn numbers(&self) -> usize {
        self.values.len()
    }

    /// Σ‖V_g‖².
    pub fn squared_length(&self) -> f64 {
        dot(&self.values, &self.values)
    }

    pub fn append(&mut self, later: Self) {
        (0..later.rows()).for_each(|row| self.copy_row(&later, row));
    }

    /// The sum over pairs of different clusters.
    pub fn between(&self) -> f64 {
        let is_long = |&g: &usize| dot(self.row(g), self.row(g)) > LONG;
        let (long, short): (Vec<usize>, Vec<usize>) = (0..self.rows()).partition(is_long);
        let mut clusters = Self::new(self.q);
        short.iter().for_each(|&g| clusters.copy_row(self, g));
        let (axes, mut sum, mut done) = (clusters.transposed(), 0.0, 0);
        if clusters.pairs() < axes.pairs() {
            axes.products(&clusters, 0..axes.rows(), |same, s| {
                sum += if same { 1.0 } else { 2.0 } * (dot(s, s) + self.trace_of_square(s))
            });
            for g in 0..clusters.rows() {
                let own = MatRef::from_column_major_slice(
                    clusters.row(g),
                    self.q,
                    clusters.span(g).len(),
                );
                sum -= Moments::traces(own).1;
            }
            done = short.len();
        }
        if done < self.rows() {
            long.iter().for_each(|&g| clusters.copy_row(self, g));
            let axes = if long.is_empty() { axes } else { clusters.transposed() };
            clusters.products(&axes, done..self.rows(), |same, p| {
                let trace: f64 = p.iter().step_by(self.q + 1).sum();
                sum += if same { 0.0 } else { 2.0 * (trace * trace + self.trace_of_square(p)) }
            });
        }
        sum
    }

    fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        &self.values[self.q * self.starts[row]..self.q * self.starts[row + 1]]
    }

    #[inline(always)]
    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let columns = self.columns[self.span(row)].iter().map(|&column| column as usize);
        columns.zip(self.row(row).chunks_exact(self.q))
    }

    fn copy_row(&mut self, from: &Self, row: usize) {
        self.columns.extend(&from.columns[from.span(row)]);
        self.values.extend(from.row(row));
        self.starts.push(self.columns.len());
    }

    /// The pairs of entries that share a row.
    fn pairs(&self) -> f64 {
        (0..self.rows()).map(|row| (self.span(row).len() as f64).powi(2)).sum()
    }

    fn transposed(&self) -> Self {
        let width = self.columns.iter().max().map_or(0, |&last| last as usize + 1);
        let mut starts = vec![0; width + 1];
        self.columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..width).for_each(|column| starts[column + 1] += starts[column]);
        let (mut next, q) = (starts.clone(), self.q);
        let (mut columns, mut values) = (self.columns.clone(), self.values.clone());
        for row in 0..self.rows() {
            for (column, entry) in self.entries(row) {
                columns[next[column]] = row as u32;
                values[q * next[column]..][..q].copy_from_slice(entry);
                next[column] += 1;
            }
        }
        Self { q, starts, columns, values }
    }

    /// For each of `rows`, and each row up to it with which it shares a column: shows `visit`
    /// whether they are the same, and the q × q sum of their entries' outer products.
    fn products(&self, transposed: &Self, rows: Range<usize>, mut visit: impl FnMut(bool, &[f64])) {
        if self.columns.len() == self.rows() * transposed.rows() {
            return transposed.full_products(self.rows(), rows, visit);
        }
        let (q, size) = (self.q, self.q * self.q);
        let (mut sums, mut seen) = (vec![0.0; size * rows.end], vec![false; rows.end]);
        let mut met = Vec::new();
        for i in rows {
            checkpoint();
            vectorized(
                #[inline(always)]
                || {
                    for (column, own) in self.entries(i) {
                        for (j, other) in transposed.entries(column).take_while(|&(j, _)| j <= i) {
                            if !std::mem::replace(&mut seen[j], true) {
                                met.push(j);
                            }
                            if q == 1 {
                                sums[j] += own[0] * other[0];
                                continue;
                            }
                            let sum = sums[size * j..][..size].chunks_exact_mut(q);
                            sum.zip(own).for_each(|(sum, &x)| add_scaled(sum, x, other));
                        }
                    }
                },
            );
            for j in met.drain(..) {
                let sum = &mut sums[size * j..][..size];
                visit(i == j, sum);
                sum.fill(0.0);
                seen[j] = false;
            }
        }
    }

    /// The same for the `columns` of a table that has all its entries, `width` to a row.
    fn full_products(
        &self,
        width: usize,
        columns: Range<usize>,
        mut visit: impl FnMut(bool, &[f64]),
    ) {
        let (q, mut sum) = (self.q, vec![0.0; self.q * self.q]);
        let all = MatRef::from_column_major_slice(&self.values, width * q, self.rows());
        for run in crate::parallel::cut(columns, (PRODUCT / (width * q * q).max(1)).clamp(1, 64)) {
            checkpoint();
            let own = all.get(run.start * q..run.end * q, ..);
            let sums = product(all.get(..run.end * q, ..), own.transpose());
            for i in run.clone() {
                for j in 0..=i {
                    for (s, out) in sum.chunks_exact_mut(q).enumerate() {
                        let values = &sums.col_as_slice((i - run.start) * q + s)[j * q..];
                        out.iter_mut().zip(values).for_each(|(out, x)| *out = *x);
                    }
                    visit(i == j, &sum);
                }
            }
        }
    }

    #[inline]
    fn trace_of_square(&self, square: &[f64]) -> f64 {
        let q = self.q;
        (0..q).map(|s| (0..q).map(|t| square[s * q + t] * square[t * q + s]).sum::<f64>()).sum()
    }
}
