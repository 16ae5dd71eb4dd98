//! Which rows are copies of others, response included. Their weights may differ.
//!
//! Cross products cannot tell a copy from a row that the model fits without error, so this takes
//! the rows. Copies matter only where the distinct rows are about as few as the columns. The search
//! stops once it has seen more, which in most data is within the first few rows.

use super::Link;
use crate::design::{Data, Design};
use keel_linalg::{Mat, Matrix, add_scaled, checkpoint, column};

/// Rows are the same if their columns differ by about this share of each column's largest value.
/// `poly()` and the like give equal rows values that differ by rounding.
const ROUNDING: f64 = 1e-13;

/// The sets of equal cases.
pub struct Distinct {
    /// Each set's first row and its size, in the order of the rows.
    sets: Vec<(usize, usize)>,
}

impl Distinct {
    /// `None` if there are more than `most`.
    pub fn of(data: Data, most: usize) -> Option<Self> {
        let mut end = data.rows().min(most + most / 4 + 1);
        loop {
            let found = Self::among_first(data, end);
            if found.count() > most || end == data.rows() {
                return (found.count() <= most).then_some(found);
            }
            end = data.rows().min(8 * end);
        }
    }

    pub fn count(&self) -> usize {
        self.sets.len()
    }

    /// The count once `row` is deleted.
    pub fn count_without(&self, row: usize) -> usize {
        self.count() - usize::from(self.sets.binary_search(&(row, 1)).is_ok())
    }

    /// Sorts the first `end` rows by absorbed level, by response, and by one weighted sum of their
    /// columns, so that equal rows are neighbours. The weights are sin 1, sin 2, …, of which no
    /// rational combination is zero: different patterns of dummies have different sums.
    fn among_first(data: Data, end: usize) -> Self {
        let level = |i: usize| data.x.absorbed.as_ref().map_or(0, |absorbed| absorbed.level(i));
        // Adding zero makes −0 equal to 0.
        let mut keys: Vec<_> = (0..end)
            .filter(|&i| data.weight(i) > 0.0)
            .map(|i| ((level(i), (data.y[i] + 0.0).to_bits()), 0.0_f64, i))
            .collect();
        let mut buffer = Vec::new();
        for j in 0..data.x.width() {
            checkpoint();
            let values = data.x.column(j, 0..end, &mut buffer);
            let largest = keys.iter().fold(0.0_f64, |most, &(.., i)| most.max(values[i].abs()));
            let weight = (j as f64 + 1.0).sin() / largest.max(f64::MIN_POSITIVE);
            keys.iter_mut().for_each(|(_, sum, i)| *sum += weight * values[*i]);
        }
        keys.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let tolerance = ROUNDING * data.x.width() as f64;
        let mut sets: Vec<(usize, usize)> = keys
            .chunk_by(|a, b| a.0 == b.0 && b.1 - a.1 <= tolerance)
            .map(|set| (set.iter().fold(end, |first, &(.., i)| first.min(i)), set.len()))
            .collect();
        sets.sort_unstable();
        Self { sets }
    }
}

/// One row of `[X, y]` from each set. It goes with the reduction of a chunk of rows, since a row's
/// copy may be in another chunk.
pub struct DistinctRows(pub Matrix);

impl DistinctRows {
    /// `None` if they are over twice as many as the coefficients. Then they leave degrees of
    /// freedom of their own, whatever rows join them.
    pub fn of(data: Data) -> Option<Self> {
        let width = data.x.width() + 1;
        let Distinct { sets } = Distinct::of(data, 2 * width + 3)?;
        let end = sets.last().map_or(0, |&(row, _)| row + 1);
        let (mut rows, mut buffer) = (Mat::zeros(sets.len(), width), Vec::new());
        for j in 0..width {
            let values = data.column(j, 0..end, &mut buffer);
            sets.iter().enumerate().for_each(|(at, &(row, _))| rows[(at, j)] = values[row]);
        }
        Some(Self(rows))
    }

    pub fn count(&self) -> usize {
        self.0.nrows()
    }

    /// Those of both chunks together.
    pub fn merge(&self, other: &Self) -> Option<Self> {
        let entry = |i: usize, j| match i.checked_sub(self.count()) {
            None => self.0[(i, j)],
            Some(i) => other.0[(i, j)],
        };
        Self::of_matrix(&Mat::from_fn(self.count() + other.count(), self.0.ncols(), entry))
    }

    /// Those of the new columns of [`Reduction::recode`](super::Reduction::recode).
    pub fn recode(&self, links: &[Link], constants: &[f64]) -> Option<Self> {
        let width = constants.len();
        let mut rows =
            Mat::from_fn(self.count(), width + 1, |_, j| *constants.get(j).unwrap_or(&0.0));
        let response = Link { from: self.0.ncols() - 1, to: width, share: 1.0 };
        for &Link { from, to, share } in links.iter().chain([&response]) {
            add_scaled(rows.col_as_slice_mut(to), share, self.0.col_as_slice(from));
        }
        Self::of_matrix(&rows)
    }

    fn of_matrix(rows: &Matrix) -> Option<Self> {
        let width = rows.ncols() - 1;
        let x = Design::dense(rows.nrows(), (0..width).map(|j| column(rows.as_ref(), j)));
        Self::of(Data { x: &x, y: rows.col_as_slice(width), weights: None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rows 0, 3 and 5 are equal, to rounding. Row 1 differs from them in x alone, row 2 in y alone,
    /// and row 4 has no weight.
    const X: [[f64; 6]; 2] =
        [[0.3, 0.3, 0.3, 0.1 + 0.2, 1e300, 0.3], [0.0, 1e-200, 0.0, -0.0, 0.0, 0.0]];
    const Y: [f64; 6] = [0.0, 0.0, 1.0, -0.0, 7.0, 0.0];
    const WEIGHTS: [f64; 6] = [1.0, 1.0, 1.0, 2.0, 0.0, 3.0];

    fn with_rows<T>(rows: std::ops::Range<usize>, work: impl Fn(Data) -> T) -> T {
        let x = Design::dense(rows.len(), X.iter().map(|column| &column[rows.clone()]));
        work(Data { x: &x, y: &Y[rows.clone()], weights: Some(&WEIGHTS[rows]) })
    }

    #[test]
    fn copies_agree_in_every_column_and_in_the_response() {
        let found = with_rows(0..6, |data| Distinct::of(data, 3)).unwrap();
        assert_eq!(found.sets, [(0, 3), (1, 1), (2, 1)]);
        assert_eq!([0, 1, 3].map(|row| found.count_without(row)), [3, 2, 3]);
        assert!(with_rows(0..6, |data| Distinct::of(data, 2)).is_none());
    }

    #[test]
    fn a_copy_is_found_in_another_chunk() {
        for cut in 0..=6 {
            let [first, second] =
                [0..cut, cut..6].map(|rows| with_rows(rows, DistinctRows::of).unwrap());
            assert_eq!(first.merge(&second).unwrap().count(), 3);
        }
    }
}
