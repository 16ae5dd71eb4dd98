//! The rows of a regression, borrowed where they lie.
//!
//! A design is made of [`Block`]s, which make their columns a few rows at a time. Nothing outside
//! this module knows which kinds it has.

mod absorbed;
mod block;
mod cross_products;
mod multiply;
mod picked;

#[cfg(test)]
mod tests;

pub use absorbed::{Absorbed, level_means};
pub use block::{Block, Compressed};
pub use picked::Picked;

use block::Stored;
use std::borrow::Cow;
use std::ops::Range;

/// Columns of equal length, without the intercept's.
#[derive(Clone, Debug)]
pub struct Design<'a> {
    pub rows: usize,
    /// A factor whose levels' means are taken off every column.
    pub absorbed: Option<Absorbed<'a>>,
    blocks: Vec<Block<'a>>,
    /// Each block's first column, and then the width.
    starts: Vec<usize>,
    /// Which of the blocks' rows these are, counted from one and in order. `None` stands for all.
    selection: Option<Cow<'a, [i32]>>,
}

/// A design with its response, less any offset, and its prior weights.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub x: &'a Design<'a>,
    pub y: &'a [f64],
    pub weights: Option<&'a [f64]>,
}

impl<'a> Design<'a> {
    /// `selection` picks the `rows` from those of the blocks, by positions from one, in order.
    pub fn new(rows: usize, blocks: Vec<Block<'a>>, selection: Option<&'a [i32]>) -> Self {
        let mut starts = vec![0];
        blocks.iter().for_each(|block| starts.push(starts[starts.len() - 1] + block.width()));
        Self { rows, absorbed: None, blocks, starts, selection: selection.map(Cow::Borrowed) }
    }

    /// A design of plain columns.
    pub fn dense(rows: usize, columns: impl IntoIterator<Item = &'a [f64]>) -> Self {
        let block = |values| Block::Dense { values, width: 1 };
        Self::new(rows, columns.into_iter().map(block).collect(), None)
    }

    /// The design of these `rows` alone, which must rise. No column is copied.
    pub fn select(&self, rows: &[usize]) -> Self {
        assert!(self.absorbed.is_none(), "The levels' means belong to all of the rows.");
        let stored = |&row: &usize| self.selection.as_ref().map_or(row as i32 + 1, |all| all[row]);
        Self {
            rows: rows.len(),
            absorbed: None,
            blocks: self.blocks.clone(),
            starts: self.starts.clone(),
            selection: Some(rows.iter().map(stored).collect()),
        }
    }

    pub fn width(&self) -> usize {
        self.starts[self.blocks.len()]
    }

    /// Some `rows` of column `j`: where they lie if they are stored, and otherwise in `buffer`.
    #[inline]
    pub fn column<'b>(
        &'b self,
        j: usize,
        rows: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        let (block, within) = self.locate(j);
        let stored = self.stored(rows.clone());
        if let Some(values) = block.borrow(within, &stored) {
            let Some(absorbed) = &self.absorbed else { return values };
            buffer.clear();
            buffer.extend(values.iter().zip(absorbed.row_means(j, rows)).map(|(x, mean)| x - mean));
            return buffer;
        }
        buffer.resize(rows.len(), 0.0);
        block.write(within, &stored, buffer);
        if let Some(absorbed) = &self.absorbed {
            buffer.iter_mut().zip(absorbed.row_means(j, rows)).for_each(|(x, mean)| *x -= mean);
        }
        buffer
    }

    /// All of column `j`.
    pub fn whole_column(&self, j: usize) -> Cow<'a, [f64]> {
        let (block, within) = self.locate(j);
        match block.borrow(within, &self.stored(0..self.rows)) {
            Some(values) if self.absorbed.is_none() => Cow::Borrowed(values),
            _ => {
                let mut buffer = Vec::new();
                self.column(j, 0..self.rows, &mut buffer);
                Cow::Owned(buffer)
            }
        }
    }

    /// One entry.
    pub fn value(&self, row: usize, j: usize) -> f64 {
        self.column(j, row..row + 1, &mut Vec::new())[0]
    }

    /// Whether column `j` is mostly zeros, which products skip as long as it is not centred.
    pub fn is_sparse(&self, j: usize) -> bool {
        self.skips_zeros(self.locate(j).0)
    }

    /// Each factor whose dummies start at column `from` or later: its columns, and each row's level.
    pub fn factors(&self, from: usize) -> impl Iterator<Item = (Range<usize>, Vec<i32>)> {
        self.parts().filter(move |(_, columns)| columns.start >= from).filter_map(
            |(block, columns)| {
                let Block::Indicators { codes, .. } = block else { return None };
                let selected =
                    |rows: &[i32]| rows.iter().map(|&row| codes[row as usize - 1]).collect();
                Some((columns, self.selection.as_deref().map_or_else(|| codes.to_vec(), selected)))
            },
        )
    }

    fn skips_zeros(&self, block: &Block) -> bool {
        self.absorbed.is_none() && block.is_sparse()
    }

    /// Each block with its columns.
    fn parts(&self) -> impl Iterator<Item = (&Block<'a>, Range<usize>)> {
        self.blocks.iter().zip(self.starts.windows(2).map(|ends| ends[0]..ends[1]))
    }

    #[inline]
    fn locate(&self, j: usize) -> (&Block<'a>, usize) {
        let at = self.starts.partition_point(|&start| start <= j) - 1;
        (&self.blocks[at], j - self.starts[at])
    }

    #[inline]
    fn stored(&self, rows: Range<usize>) -> Stored<'_> {
        match &self.selection {
            Some(selection) => Stored::Selected(&selection[rows]),
            None => Stored::Run(rows),
        }
    }
}

impl<'a> Data<'a> {
    pub fn rows(&self) -> usize {
        self.x.rows
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    /// The rows that count: those with a positive weight.
    pub fn cases(&self) -> usize {
        self.weights.map_or(self.rows(), |weights| weights.iter().filter(|&&w| w > 0.0).count())
    }

    /// [`Design::column`], with the response as one more column.
    #[inline]
    pub fn column<'b>(&self, j: usize, rows: Range<usize>, buffer: &'b mut Vec<f64>) -> &'b [f64]
    where
        'a: 'b,
    {
        if j < self.x.width() { self.x.column(j, rows, buffer) } else { &self.y[rows] }
    }

    /// One entry of the design, with the response as one more column.
    pub fn value(&self, row: usize, j: usize) -> f64 {
        self.column(j, row..row + 1, &mut Vec::new())[0]
    }
}
