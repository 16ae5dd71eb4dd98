//! The weighted rows, whitened, and stored unit by unit.

use super::units::Units;
use crate::influence::whitened::levels::{sum_of, sum_without};
use crate::parallel;
use keel_linalg::{Mat, MatRef, Matrix, add_gram, add_scaled, triangle};
use std::ops::Range;

/// Whitened rows, each with its residual last. With a factor they are centred within its levels,
/// and each starts with its *share*: the root of its part of its level's weight.
pub struct UnitRows {
    /// The columns, without the share and the residual.
    pub size: usize,
    width: usize,
    values: Vec<f64>,
    /// Each row's level, or nothing.
    pub levels: Vec<usize>,
    /// For each level, its rows whose share is not zero.
    members: Vec<Vec<usize>>,
    /// The number of levels that have such a row.
    pub occupied: usize,
    starts: Vec<usize>,
    /// The cross products of the columns and the residuals, in the lower triangle.
    pub moments: Matrix,
}

/// What a deletion leaves of one level.
pub struct Centre {
    pub level: usize,
    /// The fraction of the level's weight that remains. It is zero if the level is emptied.
    pub left: f64,
    /// A row is centred again by taking off its share times this.
    pub mean: Vec<f64>,
}

impl UnitRows {
    /// `values` has `width` numbers for each of the fit's rows. With `levels`, the first is a
    /// share.
    pub fn new(values: Vec<f64>, width: usize, levels: Option<&[i32]>, units: &Units) -> Self {
        Self::split(values, width, levels, units, |_, _| false).0
    }

    /// The same, but rows that `are_apart` are never merged. With it comes, for each stored row, one
    /// of the fit's rows that it stands for.
    pub fn split(
        values: Vec<f64>,
        width: usize,
        levels: Option<&[i32]>,
        units: &Units,
        are_apart: impl Fn(usize, usize) -> bool,
    ) -> (Self, Vec<usize>) {
        let level = |row: usize| levels.map(|levels| levels[row] as usize - 1);
        let mut origins = Vec::new();
        let mut rows = Self {
            size: width - 1 - usize::from(levels.is_some()),
            width,
            values: Vec::new(),
            levels: Vec::new(),
            members: Vec::new(),
            occupied: 0,
            starts: vec![0],
            moments: Mat::zeros(0, 0),
        };
        if units.rows.len() * width == values.len() && units.are_cases() && units.rows.is_sorted() {
            rows.levels.extend(units.rows.iter().filter_map(|&row| level(row)));
            (rows.values, rows.starts) = (values, units.starts.clone());
            origins.clone_from(&units.rows);
        } else {
            for unit in units.starts.windows(2) {
                let are_one = |&a: &usize, &b: &usize| level(a) == level(b) && !are_apart(a, b);
                for cell in units.rows[unit[0]..unit[1]].chunk_by(are_one) {
                    rows.push_cell(cell.iter().map(|&row| &values[row * width..][..width]));
                    origins.resize(rows.count(), cell[0]);
                    if let Some(level) = level(cell[0]) {
                        rows.levels.resize(rows.count(), level);
                    }
                }
                rows.starts.push(rows.count());
            }
        }
        rows.members.resize(rows.levels.iter().max().map_or(0, |last| last + 1), Vec::new());
        for (row, &level) in rows.levels.iter().enumerate() {
            if rows.values[row * width] != 0.0 {
                rows.members[level].push(row);
            }
        }
        rows.occupied = rows.level_sizes().filter(|&size| size > 0).count();
        rows.moments = moments(&rows.values, width, rows.size + 1);
        (rows, origins)
    }

    /// Stores the rows of one cluster within one level. They are always deleted together, so only
    /// their cross products matter, and many rows are replaced by their triangle.
    fn push_cell<'a>(&mut self, rows: impl Iterator<Item = &'a [f64]>) {
        let start = self.values.len();
        rows.for_each(|row| self.values.extend_from_slice(row));
        if self.values.len() - start > self.width * self.width {
            let r = triangle(view(&self.values[start..], self.width));
            self.values.truncate(start);
            (0..self.width).for_each(|i| self.values.extend(r.row(i).iter()));
        }
    }

    pub fn count(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn of_unit(&self, unit: usize) -> Range<usize> {
        self.starts[unit]..self.starts[unit + 1]
    }

    /// The rows of these units, in order.
    pub fn of_units(&self, units: &[usize]) -> Vec<usize> {
        let mut rows: Vec<usize> = units.iter().flat_map(|&unit| self.of_unit(unit)).collect();
        rows.sort_unstable();
        rows
    }

    /// The columns and the residual.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[(row + 1) * self.width - self.size - 1..(row + 1) * self.width]
    }

    /// The square root of the row's fraction of its level's weight. The rows must have levels.
    #[inline(always)]
    pub fn share(&self, row: usize) -> f64 {
        self.values[row * self.width]
    }

    /// The rows in each level.
    pub fn level_sizes(&self) -> impl Iterator<Item = usize> {
        self.members.iter().map(Vec::len)
    }

    /// The levels that lose some of the `deleted` rows, which are in order.
    pub fn centres(&self, deleted: &[usize]) -> Vec<Centre> {
        let has_share = |row: &usize| !self.levels.is_empty() && self.share(*row) != 0.0;
        let mut by_level: Vec<usize> = deleted.iter().copied().filter(has_share).collect();
        by_level.sort_by_key(|&row| self.levels[row]);
        let centre = |gone: &[usize]| {
            let (level, mut mean) = (self.levels[gone[0]], vec![0.0; self.size + 1]);
            let with_share = |&row: &usize| (self.share(row), self.row(row));
            // A level's centred rows sum to zero, so either the deleted rows or the others give the
            // sum. Those with less weight give it with no cancellation.
            let left = if gone.iter().map(|&row| self.share(row).powi(2)).sum::<f64>() < 0.5 {
                sum_without(gone.iter().map(with_share), &mut mean)
            } else {
                let kept = self.members[level].iter().filter(|&i| gone.binary_search(i).is_err());
                sum_of(kept.map(with_share), &mut mean)
            };
            mean.iter_mut().for_each(|x| *x = if left > 0.0 { *x / left } else { 0.0 });
            Centre { level, left, mean }
        };
        by_level.chunk_by(|&a, &b| self.levels[a] == self.levels[b]).map(centre).collect()
    }

    /// Writes a row centred on what is left of its level, and returns its share of that.
    #[inline(always)]
    pub fn centred(&self, row: usize, centres: &[Centre], out: &mut [f64]) -> f64 {
        out.copy_from_slice(self.row(row));
        let Some(level) = self.levels.get(row) else { return 0.0 };
        let Ok(at) = centres.binary_search_by_key(level, |centre| centre.level) else {
            return self.share(row);
        };
        add_scaled(out, -self.share(row), &centres[at].mean);
        if centres[at].left > 0.0 { self.share(row) / centres[at].left.sqrt() } else { 0.0 }
    }
}

/// Rows of `width` numbers, one after another, as a matrix.
pub fn view(values: &[f64], width: usize) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(values, values.len() / width, width)
}

/// The lower triangle of the cross products of the last `count` columns.
pub fn moments(values: &[f64], width: usize, count: usize) -> Matrix {
    let rows = view(values, width);
    let parts = parallel::map(parallel::strips(rows.nrows(), width), |strip| {
        let mut sum = Mat::zeros(count, count);
        add_gram(sum.as_mut(), rows.get(strip, width - count..));
        sum
    });
    parts.into_iter().fold(Mat::zeros(count, count), |sum, part| sum + part)
}
