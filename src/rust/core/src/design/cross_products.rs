//! The cross products of `√w [1, X − shift, y − shift]`.
//!
//! Dense columns go through a matrix product. A sparse column meets them only in its own rows, and
//! another sparse column only in the rows that they share.

use super::Data;
use super::block::Entry;
use crate::parallel::{self, BLOCK};
use keel_linalg::{
    Mat, MatMut, MatRef, Matrix, add_gram, add_scaled, checkpoint, column, column_mut, vectorized,
};
use std::ops::Range;

/// Rows whose sparse entries are gathered at once.
const RUN: usize = 4 * BLOCK;

impl Data<'_> {
    /// Writes `√w` and then `√w (column − shift)` for `rows` into the columns of `out`. There is a
    /// shift for every column and for the response, which is the column after the last.
    pub fn load(
        &self,
        columns: impl Iterator<Item = usize>,
        shifts: &[f64],
        rows: Range<usize>,
        out: MatMut<f64>,
    ) {
        let mut buffer = Vec::new();
        let (first, mut rest) = out.split_at_col_mut(1);
        let roots = column_mut(first, 0);
        vectorized(
            #[inline(always)]
            || {
                match self.weights {
                    Some(w) => {
                        roots.iter_mut().zip(&w[rows.clone()]).for_each(|(r, w)| *r = w.sqrt())
                    }
                    None => roots.fill(1.0),
                }
                for (at, j) in columns.enumerate() {
                    let (source, shift) = (self.column(j, rows.clone(), &mut buffer), shifts[j]);
                    let out = column_mut(rest.as_mut(), at);
                    for (out, (x, root)) in out.iter_mut().zip(source.iter().zip(&*roots)) {
                        *out = (x - shift) * root;
                    }
                }
            },
        )
    }

    /// The lower triangle of the cross products. A sparse column's shift must be zero.
    pub fn cross_products(&self, shifts: &[f64]) -> Matrix {
        let response = self.x.width();
        let (sparse, dense): (Vec<usize>, Vec<usize>) =
            (0..=response).partition(|&j| j < response && self.x.is_sparse(j));
        // Sparse rows cost little to read, beside the square matrix of sums that each task must
        // allocate. So a task takes more of them.
        let strips = parallel::strips(self.rows(), 1 + dense.len() + 4 * sparse.len());
        let parts = parallel::map(strips, |strip| self.sum_strip(&dense, shifts, strip));
        let sums = parts.into_iter().reduce(Sums::add).expect("there are rows");
        if sparse.is_empty() {
            return sums.dense;
        }
        // Each column's place among the dense columns and then the sparse ones.
        let (count, mut places) = (1 + dense.len(), vec![0; response + 2]);
        dense.iter().chain(&sparse).enumerate().for_each(|(at, &j)| places[j + 1] = at + 1);
        Mat::from_fn(places.len(), places.len(), |i, j| {
            let (i, j) = (places[i].max(places[j]), places[i].min(places[j]));
            match (i.checked_sub(count), j.checked_sub(count)) {
                (Some(i), Some(j)) => sums.sparse[(j, i)],
                (Some(i), None) => sums.mixed[(j, i)],
                _ => sums.dense[(i, j)],
            }
        })
    }

    fn sum_strip(&self, dense: &[usize], shifts: &[f64], strip: Range<usize>) -> Sums {
        let (size, others) = (1 + dense.len(), shifts.len() - dense.len());
        let mut sums = Sums {
            dense: Mat::zeros(size, size),
            mixed: Mat::zeros(size, others),
            sparse: Mat::zeros(others, others),
        };
        // The extra rows are for speed: columns a power of two apart would compete for the same
        // part of the processor's cache.
        let (mut block, mut sparse) = (Mat::zeros(BLOCK + 8, size), SparseRows::default());
        for run in parallel::cut(strip, RUN) {
            checkpoint();
            if others > 0 {
                sparse.gather(self, run.clone());
            }
            for rows in parallel::cut(run.clone(), BLOCK) {
                let mut block = block.get_mut(..rows.len(), ..);
                self.load(dense.iter().copied(), shifts, rows.clone(), block.as_mut());
                add_gram(sums.dense.as_mut(), block.as_ref());
                if others > 0 {
                    sparse.add_products(rows.start - run.start, block.as_ref(), &mut sums);
                }
            }
        }
        sums
    }
}

struct Sums {
    /// The lower triangle.
    dense: Matrix,
    /// A row for each dense column, and a column for each sparse one.
    mixed: Matrix,
    /// The upper triangle.
    sparse: Matrix,
}

impl Sums {
    fn add(mut self, other: Self) -> Self {
        self.dense += &other.dense;
        self.mixed += &other.mixed;
        self.sparse += &other.sparse;
        self
    }
}

/// The sparse blocks' entries in a run, row by row. Columns are counted among the sparse ones.
#[derive(Default)]
struct SparseRows {
    /// Where each row's entries start, and then their number.
    starts: Vec<usize>,
    entries: Vec<Entry>,
    /// Each block's own entries.
    unsorted: Vec<Vec<Entry>>,
    /// A block of the dense columns, by rows.
    dense: Vec<f64>,
}

impl SparseRows {
    fn gather(&mut self, data: &Data, rows: Range<usize>) {
        let blocks = || data.x.blocks.iter().filter(|block| data.x.skips_zeros(block));
        self.unsorted.resize(blocks().count(), Vec::new());
        self.starts.clear();
        self.starts.resize(rows.len() + 2, 0);
        for (block, entries) in blocks().zip(&mut self.unsorted) {
            block.entries(&data.x.stored(rows.clone()), entries);
            entries.iter().for_each(|entry| self.starts[entry.row as usize + 2] += 1);
        }
        (1..self.starts.len()).for_each(|i| self.starts[i] += self.starts[i - 1]);
        self.entries.resize(self.starts[rows.len() + 1], Entry::default());
        let mut first = 0;
        for (block, entries) in blocks().zip(&self.unsorted) {
            for entry in entries {
                let next = &mut self.starts[entry.row as usize + 1];
                self.entries[*next] = Entry { column: first + entry.column, ..*entry };
                *next += 1;
            }
            first += block.width() as u32;
        }
    }

    /// `block` holds the dense columns of the run's rows from `first`, with `√w` before them.
    fn add_products(&mut self, first: usize, block: MatRef<f64>, sums: &mut Sums) {
        let size = block.ncols();
        self.dense.resize(block.nrows() * size, 0.0);
        for j in 0..size {
            let cells = self.dense[j..].iter_mut().step_by(size);
            cells.zip(column(block, j)).for_each(|(cell, &x)| *cell = x);
        }
        vectorized(
            #[inline(always)]
            || {
                for (row, ends) in
                    self.dense.chunks_exact(size).zip(self.starts[first..].windows(2))
                {
                    let (entries, root) = (&self.entries[ends[0]..ends[1]], row[0]);
                    for (at, entry) in entries.iter().enumerate() {
                        let (j, value) = (entry.column as usize, root * entry.value);
                        add_scaled(sums.mixed.col_as_slice_mut(j), value, row);
                        for other in &entries[..=at] {
                            let i = other.column as usize;
                            sums.sparse[(i.min(j), i.max(j))] += value * (root * other.value);
                        }
                    }
                }
            },
        )
    }
}
