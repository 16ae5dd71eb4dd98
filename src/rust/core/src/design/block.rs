//! The kinds of column, each made from what R already holds.

use keel_linalg::{MatRef, column, vectorized};
use std::ops::Range;

/// Skipping zeros pays when at most one entry in this many is not zero.
const SPARSE: usize = 6;

/// A group of the design's columns that come from one term. A factor's `codes` count from one, and
/// any other code is a missing value.
#[derive(Clone, Debug)]
pub enum Block<'a> {
    /// Columns stored one after another.
    Dense {
        values: &'a [f64],
        width: usize,
    },
    /// A factor's dummy columns. `columns` says for each level which dummy is 1, counted from one,
    /// or has zero for a reference level. No two levels share a dummy.
    Indicators {
        codes: &'a [i32],
        columns: &'a [i32],
        width: usize,
    },
    /// A factor under any other contrasts: a row of `coding` for each level.
    Contrasts {
        codes: &'a [i32],
        coding: MatRef<'a, f64>,
    },
    /// Every product of one column from each block, with the first block's varying fastest.
    Product(Vec<Block<'a>>),
    Sparse(Compressed<'a>),
}

/// A matrix by compressed columns, as the Matrix package holds one.
#[derive(Clone, Copy, Debug)]
pub struct Compressed<'a> {
    pub height: usize,
    /// Where each column's entries start, and then their number.
    pub starts: &'a [i32],
    /// From zero, and rising within a column.
    pub rows: &'a [i32],
    pub values: &'a [f64],
}

/// Which of a block's stored rows to read.
pub(super) enum Stored<'a> {
    Run(Range<usize>),
    /// Counted from one, and in order. One may come more than once.
    Selected(&'a [i32]),
    /// Counted from one, in any order.
    Scattered(&'a [i32]),
}

/// A value that may not be zero. Its row is a position among those that were asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

impl Stored<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Run(rows) => rows.len(),
            Self::Selected(rows) | Self::Scattered(rows) => rows.len(),
        }
    }

    /// Calls `visit` on each of `out` with its row's element of `values`.
    #[inline(always)]
    fn zip<T: Copy, U>(&self, out: &mut [U], values: &[T], visit: impl Fn(&mut U, T)) {
        match self {
            Self::Run(rows) => {
                out.iter_mut().zip(&values[rows.clone()]).for_each(|(out, &x)| visit(out, x))
            }
            Self::Selected(rows) | Self::Scattered(rows) => {
                out.iter_mut().zip(*rows).for_each(|(out, &i)| visit(out, values[i as usize - 1]))
            }
        }
    }
}

/// The element for a factor's `code`, unless that is missing.
#[inline(always)]
pub(super) fn of_level<T: Copy>(values: &[T], code: i32) -> Option<T> {
    values.get((code as usize).wrapping_sub(1)).copied()
}

impl<'a> Block<'a> {
    pub fn width(&self) -> usize {
        match self {
            Self::Dense { width, .. } | Self::Indicators { width, .. } => *width,
            Self::Contrasts { coding, .. } => coding.ncols(),
            Self::Product(parts) => parts.iter().map(Self::width).product(),
            Self::Sparse(matrix) => matrix.starts.len() - 1,
        }
    }

    /// Whether the block has so many zeros that [`Block::entries`] is the quicker way to read it.
    pub(super) fn is_sparse(&self) -> bool {
        let cells = |part: &Self| match part {
            Self::Indicators { columns, .. } => columns.len(),
            _ => 1,
        };
        match self {
            Self::Product(parts) => parts.iter().map(cells).product::<usize>() >= SPARSE,
            Self::Sparse(matrix) => SPARSE * matrix.values.len() <= matrix.height * self.width(),
            _ => cells(self) >= SPARSE,
        }
    }

    /// The `rows` of column `j`, if they lie side by side in memory.
    #[inline]
    pub(super) fn borrow(&self, j: usize, rows: &Stored) -> Option<&'a [f64]> {
        match (self, rows) {
            (&Self::Dense { values, width }, Stored::Run(rows)) => {
                Some(&dense_column(values, width, j)[rows.clone()])
            }
            _ => None,
        }
    }

    /// Writes the `rows` of column `j`.
    pub(super) fn write(&self, j: usize, rows: &Stored, out: &mut [f64]) {
        match self {
            Self::Product(parts) => {
                let mut rest = j;
                for (position, part) in parts.iter().enumerate() {
                    let j = rest % part.width();
                    rest /= part.width();
                    if position == 0 {
                        part.write(j, rows, out);
                    } else {
                        part.combine(j, rows, out, |out, x| *out *= x);
                    }
                }
            }
            Self::Sparse(matrix) => {
                out.fill(0.0);
                matrix.visit(j, rows, |row, value| out[row] = value);
            }
            _ => self.combine(j, rows, out, |out, x| *out = x),
        }
    }

    /// Calls `put` on each of `out` with its row's value in column `j` of a single variable.
    #[inline(always)]
    fn combine(&self, j: usize, rows: &Stored, out: &mut [f64], put: impl Fn(&mut f64, f64)) {
        vectorized(
            #[inline(always)]
            || match *self {
                Self::Dense { values, width } => rows.zip(out, dense_column(values, width, j), put),
                Self::Indicators { codes, columns, .. } => {
                    // The level is at or just after the column, unless the order is the user's.
                    let has = |&level: &usize| columns[level] == j as i32 + 1;
                    let own =
                        (j..columns.len()).chain(0..j).find(has).map_or(0, |at| at as i32 + 1);
                    rows.zip(out, codes, |out, code| {
                        put(out, if code < 1 { f64::NAN } else { f64::from(code == own) })
                    })
                }
                Self::Contrasts { codes, coding } => {
                    let values = column(coding, j);
                    rows.zip(out, codes, |out, code| {
                        put(out, of_level(values, code).unwrap_or(f64::NAN))
                    })
                }
                Self::Product(_) | Self::Sparse(_) => unreachable!("A product has plain parts."),
            },
        )
    }

    /// Replaces `out` by the entries of `rows` that may not be zero.
    pub(super) fn entries(&self, rows: &Stored, out: &mut Vec<Entry>) {
        out.clear();
        if let Self::Sparse(matrix) = self {
            for j in 0..self.width() {
                let column = j as u32;
                matrix.visit(j, rows, |row, value| {
                    out.push(Entry { row: row as u32, column, value })
                });
            }
            return;
        }
        let parts =
            if let Self::Product(parts) = self { parts } else { std::slice::from_ref(self) };
        let strided = || {
            parts.iter().scan(1, |stride, part| {
                Some((part, std::mem::replace(stride, *stride * part.width() as u32)))
            })
        };
        // The interaction's dummy-coded factors put each row in one combination of levels. A row at
        // a reference level is zero in every column.
        out.extend((0..rows.len() as u32).map(|row| Entry { row, column: 0, value: 1.0 }));
        for (part, stride) in strided() {
            if let Self::Indicators { codes, columns, .. } = *part {
                rows.zip(out, codes, |entry, code| match of_level(columns, code) {
                    Some(column) => {
                        entry.column += stride * (column.max(1) as u32 - 1);
                        entry.value *= f64::from(column > 0);
                    }
                    None => entry.value = f64::NAN,
                });
            }
        }
        // The interaction's other variables then give the row's values in that combination's
        // columns.
        for (part, stride) in strided().filter(|(part, _)| !matches!(part, Self::Indicators { .. }))
        {
            let (cells, mut values) = (std::mem::take(out), vec![0.0; rows.len()]);
            for j in 0..part.width() {
                part.write(j, rows, &mut values);
                out.extend(cells.iter().map(|cell| Entry {
                    row: cell.row,
                    column: cell.column + stride * j as u32,
                    value: cell.value * values[cell.row as usize],
                }));
            }
        }
    }
}

#[inline(always)]
fn dense_column(values: &[f64], width: usize, j: usize) -> &[f64] {
    let height = values.len() / width;
    &values[j * height..(j + 1) * height]
}

impl Compressed<'_> {
    /// Calls `visit` on each entry of column `j` in `rows`, with its position among them.
    #[inline]
    fn visit(&self, j: usize, rows: &Stored, mut visit: impl FnMut(usize, f64)) {
        let entries = self.starts[j] as usize..self.starts[j + 1] as usize;
        let (at, values) = (&self.rows[entries.clone()], &self.values[entries]);
        let span = match rows {
            Stored::Scattered(rows) => {
                let found = |(i, row): (usize, &i32)| Some((i, at.binary_search(&(row - 1)).ok()?));
                return rows
                    .iter()
                    .enumerate()
                    .filter_map(found)
                    .for_each(|(i, k)| visit(i, values[k]));
            }
            Stored::Run(rows) => rows.clone(),
            Stored::Selected([]) => return,
            Stored::Selected(rows) => rows[0] as usize - 1..rows[rows.len() - 1] as usize,
        };
        let first = at.partition_point(|&row| (row as usize) < span.start);
        let inside = at[first..].iter().take_while(|&&row| (row as usize) < span.end);
        for (&row, &value) in inside.zip(&values[first..]) {
            match rows {
                Stored::Run(_) => visit(row as usize - span.start, value),
                Stored::Selected(rows) | Stored::Scattered(rows) => {
                    let first = rows.partition_point(|&other| other <= row);
                    (first..rows.len())
                        .take_while(|&i| rows[i] == row + 1)
                        .for_each(|i| visit(i, value))
                }
            }
        }
    }
}
