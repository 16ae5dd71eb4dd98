//! The weighted rows, in order of the *units* that can be deleted: cases, or clusters.

use crate::parallel;
use keel_linalg::{Mat, MatRef, Matrix, add_gram, add_scaled, product, symmetric_eigen, triangle};
use std::ops::Range;

/// The cases with a positive weight, or the clusters that have one.
pub struct Units {
    /// Each one's row or cluster, counted from zero.
    pub labels: Vec<usize>,
    /// The fit's rows, by unit and then by level.
    rows: Vec<usize>,
    starts: Vec<usize>,
}

impl Units {
    pub fn new(mut rows: Vec<usize>, clusters: Option<&[i32]>, levels: Option<&[i32]>) -> Self {
        let Some(clusters) = clusters else {
            return Self { labels: rows.clone(), starts: (0..=rows.len()).collect(), rows };
        };
        rows.sort_by_key(|&row| (clusters[row], levels.map(|levels| levels[row])));
        let (mut labels, mut starts) = (Vec::new(), vec![0]);
        for members in rows.chunk_by(|&a, &b| clusters[a] == clusters[b]) {
            starts.push(starts[labels.len()] + members.len());
            labels.push(clusters[members[0]] as usize - 1);
        }
        Self { labels, rows, starts }
    }

    pub fn count(&self) -> usize {
        self.labels.len()
    }

    /// The cases in one unit.
    pub fn cases(&self, unit: usize) -> usize {
        self.starts[unit + 1] - self.starts[unit]
    }

    pub fn all_cases(&self) -> usize {
        self.rows.len()
    }

    pub fn are_cases(&self) -> bool {
        self.count() == self.all_cases()
    }
}

/// Whitened rows, each with its residual last. With a factor they are centred within its levels,
/// and each starts with its *share*: the root of its part of its level's weight.
pub struct UnitRows {
    /// The columns, without the share and the residual.
    pub size: usize,
    width: usize,
    values: Vec<f64>,
    /// Each row's level, or nothing.
    pub levels: Vec<usize>,
    /// Each level's rows that have a share.
    members: Vec<Vec<usize>>,
    /// The levels that have one.
    pub occupied: usize,
    starts: Vec<usize>,
    /// The cross products of the columns and the residuals, in the lower triangle.
    pub moments: Matrix,
}

/// What a deletion leaves of one level.
pub struct Centre {
    pub level: usize,
    /// The part of its weight. It is zero if the level is emptied.
    pub left: f64,
    /// A row is centred again by taking off its share times this.
    pub mean: Vec<f64>,
}

impl UnitRows {
    /// `values` has `width` numbers for each of the fit's rows. With `levels`, the first is a
    /// share.
    pub fn new(values: Vec<f64>, width: usize, levels: Option<&[i32]>, units: &Units) -> Self {
        let level = |row: usize| levels.map(|levels| levels[row] as usize - 1);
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
        } else {
            for unit in units.starts.windows(2) {
                for cell in units.rows[unit[0]..unit[1]].chunk_by(|&a, &b| level(a) == level(b)) {
                    rows.push_cell(cell.iter().map(|&row| &values[row * width..][..width]));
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
        rows
    }

    /// Rows that go together matter only through their cross products, so many give way to their
    /// triangle.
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

    /// For rows that have levels.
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
            let mut add = |sign: f64, row: usize| {
                add_scaled(&mut mean, sign * self.share(row), self.row(row));
                self.share(row).powi(2)
            };
            // A level's rows sum to zero. The lighter side gives the sum with no cancellation.
            let left = if gone.iter().map(|&row| self.share(row).powi(2)).sum::<f64>() < 0.5 {
                1.0 - gone.iter().map(|&row| add(-1.0, row)).sum::<f64>()
            } else {
                let kept = self.members[level].iter().filter(|&i| gone.binary_search(i).is_err());
                kept.map(|&row| add(1.0, row)).sum()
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
fn moments(values: &[f64], width: usize, count: usize) -> Matrix {
    let rows = view(values, width);
    let parts = parallel::map(parallel::strips(rows.nrows(), width), |strip| {
        let mut sum = Mat::zeros(count, count);
        add_gram(sum.as_mut(), rows.get(strip, width - count..));
        sum
    });
    parts.into_iter().fold(Mat::zeros(count, count), |sum, part| sum + part)
}

/// Puts each row's share in its first place, and centres the rest within the levels.
pub fn centre_in_levels(
    values: &mut [f64],
    width: usize,
    levels: &[i32],
    weight: impl Fn(usize) -> f64,
) {
    let place = |row: usize| (levels[row] as usize - 1) * width;
    let mut sums = vec![0.0; levels.iter().max().map_or(0, |&last| last as usize) * width];
    for (i, row) in values.chunks_exact_mut(width).enumerate() {
        row[0] = weight(i).sqrt();
        add_scaled(&mut sums[place(i)..][..width], row[0], row);
    }
    for (i, row) in values.chunks_exact_mut(width).enumerate().filter(|(_, row)| row[0] > 0.0) {
        let (sums, root) = (&sums[place(i)..][..width], row[0]);
        add_scaled(row, -root / sums[0], sums);
        row[0] = root / sums[0].sqrt();
    }
}

/// Absorbs a factor that the orthonormal columns of `values` span, as if the fit had done so.
///
/// Returns the new rows, with their shares, and the basis of the columns that are left. `None` if
/// the columns do not span the factor.
pub fn absorb(
    values: &[f64],
    width: usize,
    levels: &[i32],
    weight: impl Fn(usize) -> f64,
) -> Option<(Vec<f64>, Matrix)> {
    let mut occupied: Vec<i32> =
        (0..levels.len()).filter(|&row| weight(row) > 0.0).map(|row| levels[row]).collect();
    occupied.sort_unstable();
    occupied.dedup();
    let size = (width - 1).checked_sub(occupied.len())?;
    let mut wide: Vec<f64> =
        values.chunks_exact(width).flat_map(|row| [0.0].iter().chain(row).copied()).collect();
    centre_in_levels(&mut wide, width + 1, levels, weight);
    let moments = moments(&wide, width + 1, width);
    let (spreads, vectors) = symmetric_eigen(moments.get(..width - 1, ..width - 1))?;
    if spreads[size..].iter().any(|&spread| spread > 1e-12) {
        return None;
    }
    let (wide, basis) = (view(&wide, width + 1), vectors.get(.., ..size).to_owned());
    let within = product(wide.get(.., 1..width), basis.as_ref());
    let mut narrow = Vec::with_capacity(levels.len() * (size + 2));
    for i in 0..levels.len() {
        narrow.extend([&wide[(i, 0)]].into_iter().chain(within.row(i).iter()));
        narrow.push(wide[(i, width)]);
    }
    Some((narrow, basis))
}
