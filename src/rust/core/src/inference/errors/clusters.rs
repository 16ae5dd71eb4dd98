//! A walk over the clusters, which hands each on as a few rows.
//!
//! Rotating a cluster's rows among themselves changes neither its score nor any degrees of freedom.
//! So a long cluster is reduced to a triangle as it is read, and no matrix is as large as it is
//! (Niccodemi and others 2020).
//!
//! A level of an absorbed factor that lies inside the cluster needs no more thought, since rows and
//! residuals are both orthogonal to it. The cluster's cases in any other level are a *cell*. They
//! are rotated so that one row holds their mean, and that row alone has leverage from the level.

use super::grouping::Grouping;
use super::rows::WhitenedRows;
use crate::parallel::{self, BLOCK};
use keel_linalg::{Mat, MatMut, MatRef, Matrix, absorb_rows, checkpoint, column, triangle};
use std::borrow::Cow;
use std::ops::Range;

/// Clusters are kept as squares if the data are at least this many times as large.
const CONDENSED: usize = 4;

/// Whitened rows, with the residuals as their last column.
#[derive(Clone, Copy)]
pub struct Cluster<'a> {
    pub table: MatRef<'a, f64>,
    /// One for each of the first rows.
    pub cells: &'a [Cell],
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub level: u32,
    /// Its share of the level's weight, which is the leverage that it has from the level.
    pub share: f64,
}

pub trait Visitor {
    fn cluster(&mut self, cluster: Cluster);

    /// Each of these rows is a cluster. All are cells, or none is.
    fn cases(&mut self, cases: Cluster) {
        (0..cases.table.nrows()).for_each(|i| self.cluster(cases.case(i)));
    }
}

pub struct Clusters<'a> {
    source: Source<'a>,
    pub grouping: Grouping,
    /// The number of coordinates.
    pub width: usize,
    /// How near to 1 a leverage must be to count as 1.
    pub tolerance: f64,
}

enum Source<'a> {
    /// Stored rows in any order, with a cell for each if levels cross the clusters.
    Picked(&'a [f64], &'a [Cell]),
    Data(&'a WhitenedRows<'a>),
    /// One row after another, each with its residual.
    Stored(Cow<'a, [f64]>),
}

impl<'a> Cluster<'a> {
    pub fn rows(&self) -> MatRef<'a, f64> {
        self.table.get(.., ..self.table.ncols() - 1)
    }

    pub fn residuals(&self) -> &'a [f64] {
        column(self.table, self.table.ncols() - 1)
    }

    /// The leverage that row `i` has from its level.
    #[inline]
    pub fn share(&self, i: usize) -> f64 {
        self.cells.get(i).map_or(0.0, |cell| cell.share)
    }

    /// Row `i` as a cluster of its own.
    pub fn case(&self, i: usize) -> Self {
        Self { table: self.table.get(i..i + 1, ..), cells: self.cells.get(i..i + 1).unwrap_or(&[]) }
    }
}

impl<'a> Clusters<'a> {
    pub fn new(rows: &'a WhitenedRows<'a>, grouping: Grouping) -> Self {
        let (width, tolerance) = (rows.width(), super::rows::tolerance(rows.state));
        Self { source: Source::Data(rows), grouping, width, tolerance }
    }

    /// Clusters of `height` rows each, from those rows one after another, each with its residual.
    pub fn stored(values: Cow<'a, [f64]>, height: usize, width: usize, tolerance: f64) -> Self {
        let grouping = Grouping::consecutive(values.len() / (height * (width + 1)), height);
        Self { source: Source::Stored(values), grouping, width, tolerance }
    }

    /// The same clusters as squares, for many walks, if those are much smaller than the data.
    pub fn condensed(self) -> Self {
        let (count, side) = (self.grouping.count(), self.width + 1);
        if self.grouping.crossed || CONDENSED * count * side > self.grouping.order.len() {
            return self;
        }
        let (mut values, tasks) = (vec![0.0; count * side * side], self.grouping.tasks(self.width));
        parallel::map(parallel::split_rows(&mut values, side * side, &tasks), |(task, out)| {
            self.walk(task, &mut Squares(out.chunks_exact_mut(side * side)))
        });
        Self::stored(values.into(), side, self.width, self.tolerance)
    }

    /// The squares of [`Clusters::condensed`], or nothing.
    pub fn into_squares(self) -> Vec<f64> {
        match self.source {
            Source::Stored(values) => values.into_owned(),
            Source::Data(_) | Source::Picked(..) => Vec::new(),
        }
    }

    /// Clusters of some of the rows of `values`, which come one after another with their residuals.
    pub fn picked(
        values: &'a [f64],
        cells: &'a [Cell],
        grouping: Grouping,
        width: usize,
        tolerance: f64,
    ) -> Self {
        Self { source: Source::Picked(values, cells), grouping, width, tolerance }
    }

    /// Shows `visitor` each of the `clusters`, in order.
    pub fn walk(&self, clusters: Range<usize>, visitor: &mut impl Visitor) {
        let (grouping, columns) = (&self.grouping, self.width + 1);
        let capacity = BLOCK.max(columns).min(grouping.members(clusters.clone()).len());
        // Padded, so that the columns do not all fall on the same cache sets.
        let mut block = Mat::zeros(capacity + 8, columns);
        let mut scratch = match self.source {
            Source::Data(rows) => rows.scratch(capacity + 8),
            Source::Stored(_) | Source::Picked(..) => Mat::new(),
        };
        let (mut next, mut reducer) = (clusters.start, Reducer::new(self));
        while next < clusters.end {
            // As many whole clusters as the block holds, or one that takes several blocks.
            let (first, limit) = (next, grouping.starts[next] as usize + capacity);
            let ends = &grouping.starts[first + 1..=clusters.end.min(first + capacity)];
            next += ends.partition_point(|&end| end as usize <= limit).max(1);
            let members = grouping.members(first..next);
            if members.len() > capacity {
                for members in members.chunks(capacity) {
                    reducer.add(members, self.load(members, &mut scratch, &mut block));
                }
                reducer.finish(visitor);
                continue;
            }
            let mut table = self.load(members, &mut scratch, &mut block);
            if members.len() == next - first {
                let cells: Vec<Cell> = members.iter().map_while(|&row| self.cell(row)).collect();
                visitor.cases(Cluster { table: table.as_ref(), cells: &cells });
                continue;
            }
            for g in first..next {
                let (members, own) = (grouping.members(g..g + 1), table);
                let (own, later) = own.split_at_row_mut(members.len());
                table = later;
                if grouping.crossed || members.len() > columns {
                    reducer.add(members, own);
                    reducer.finish(visitor);
                } else {
                    visitor.cluster(Cluster { table: own.as_ref(), cells: &[] });
                }
            }
        }
    }

    fn load<'b>(
        &self,
        rows: &[u32],
        scratch: &mut Matrix,
        block: &'b mut Matrix,
    ) -> MatMut<'b, f64> {
        checkpoint();
        let (mut table, columns) = (block.get_mut(..rows.len(), ..), self.width + 1);
        match &self.source {
            Source::Data(data) => data.load(rows, scratch, table.as_mut()),
            Source::Picked(values, _) => {
                for j in 0..columns {
                    let column = keel_linalg::column_mut(table.as_mut(), j).iter_mut().zip(rows);
                    column.for_each(|(out, &row)| *out = values[row as usize * columns + j]);
                }
            }
            Source::Stored(values) => {
                let values = &values[rows[0] as usize * columns..][..rows.len() * columns];
                table.copy_from(MatRef::from_row_major_slice(values, rows.len(), columns));
            }
        }
        table
    }

    /// A row's level and its share of it, where levels cross the clusters. A row that is its whole
    /// level is zero, and needs no leverage.
    #[inline]
    fn cell(&self, row: u32) -> Option<Cell> {
        if let (Source::Picked(_, cells), true) = (&self.source, self.grouping.crossed) {
            return Some(cells[row as usize]);
        }
        let (Source::Data(rows), true) = (&self.source, self.grouping.crossed) else { return None };
        let (absorbed, row) = (rows.data.x.absorbed.as_ref()?, row as usize);
        let share = rows.data.weight(row) * absorbed.leverage(row);
        let share = if share < 1.0 - self.tolerance { share } else { 0.0 };
        Some(Cell { level: absorbed.level(row) as u32, share })
    }
}

/// Gathers one cluster's rows, a block at a time.
struct Reducer<'a> {
    clusters: &'a Clusters<'a>,
    /// Where nothing is crossed, the triangle of the rows so far.
    triangle: Matrix,
    cells: Vec<Cell>,
    /// The cells' rows, one after another.
    means: Vec<f64>,
    /// Likewise, what varies within the cells.
    within: Vec<f64>,
}

impl<'a> Reducer<'a> {
    fn new(clusters: &'a Clusters<'a>) -> Self {
        let triangle = Mat::zeros(clusters.width + 1, clusters.width + 1);
        Self { clusters, triangle, cells: Vec::new(), means: Vec::new(), within: Vec::new() }
    }

    fn add(&mut self, members: &[u32], table: MatMut<f64>) {
        if !self.clusters.grouping.crossed {
            return absorb_rows(&mut self.triangle, table);
        }
        let (table, columns) = (table.as_ref(), table.ncols());
        for (cell, row) in
            members.iter().filter_map(|&i| self.clusters.cell(i)).zip(table.row_iter())
        {
            let Some(last) = self.cells.last_mut().filter(|last| last.level == cell.level) else {
                self.cells.push(cell);
                self.means.extend(row.iter());
                continue;
            };
            // A Givens rotation adds the case to its cell's mean.
            let total = (last.share + cell.share).max(f64::MIN_POSITIVE);
            let (cos, sin) = ((last.share / total).sqrt(), (cell.share / total).sqrt());
            let start = self.means.len() - columns;
            for (mean, x) in self.means[start..].iter_mut().zip(row.iter()) {
                self.within.push(cos * x - sin * *mean);
                *mean = cos * *mean + sin * x;
            }
            last.share = total;
        }
        let count = self.within.len() / columns;
        if count > columns {
            let reduced = triangle(MatRef::from_row_major_slice(&self.within, count, columns));
            self.within.clear();
            reduced.row_iter().for_each(|row| self.within.extend(row.iter()));
        }
    }

    fn finish(&mut self, visitor: &mut impl Visitor) {
        if !self.clusters.grouping.crossed {
            visitor.cluster(Cluster { table: self.triangle.as_ref(), cells: &[] });
            return self.triangle.as_mut().fill(0.0);
        }
        // A cell that is its whole level has a mean of zero, and needs no leverage.
        let whole = 1.0 - self.clusters.tolerance;
        self.cells.iter_mut().filter(|cell| cell.share >= whole).for_each(|cell| cell.share = 0.0);
        self.means.append(&mut self.within);
        let columns = self.triangle.ncols();
        let table = MatRef::from_row_major_slice(&self.means, self.means.len() / columns, columns);
        visitor.cluster(Cluster { table: table.to_owned().as_ref(), cells: &self.cells });
        self.cells.clear();
        self.means.clear();
    }
}

/// Writes each cluster that it is shown at the top of the next square. None may have cells.
struct Squares<'a>(std::slice::ChunksExactMut<'a, f64>);

impl Visitor for Squares<'_> {
    fn cluster(&mut self, Cluster { table, .. }: Cluster) {
        let square = self.0.next().expect("there is a square for each cluster");
        let (height, side) = table.shape();
        MatMut::from_row_major_slice_mut(&mut square[..height * side], height, side)
            .copy_from(table);
    }
}
