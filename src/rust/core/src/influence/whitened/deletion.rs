//! The estimator without a set of rows, by Woodbury's formula.
//!
//! A deletion is the whitened rows U that go, and a score v: what the normal equations lose at the
//! base estimate. For least squares v = U'e. A robust base enters through v alone.

use super::deleted_rows::DeletedRows;
use super::geometry::{AnchorShape, Geometry};
use super::spectral::{Scratch, Spectral};
use keel_linalg::{
    Mat, MatRef, add_scaled, column, dot, gram, product, symmetric_eigen, times, transpose_times,
    triangle,
};

/// A pivot, one minus a sum of leverages, has the rounding errors of them all. So its tolerance is
/// this many times that of one leverage.
const PIVOT_MARGIN: f64 = 100.0;

/// The deletion of a set of rows. Its storage is reused, since a search scores millions of sets.
pub struct SetDeletion<'a> {
    geometry: &'a Geometry,
    rows: DeletedRows,
    /// A robust base's own rows, whitened by its own cross products.
    base_rows: DeletedRows,
    score: Vec<f64>,
    anchor_change: Vec<f64>,
    /// The whitened change: the full fit less that without the rows.
    pub change: Vec<f64>,
    /// The compound anchor's change, in unit-length working columns.
    scaled_anchor: Vec<f64>,
    /// One for a free coordinate, and zero for the others.
    is_free: Vec<f64>,
    scratch: Scratch,
}

impl<'a> SetDeletion<'a> {
    pub fn new(geometry: &'a Geometry) -> Self {
        let size = geometry.size();
        let zeros = || vec![0.0; size];
        Self {
            geometry,
            rows: DeletedRows::new(size),
            base_rows: DeletedRows::new(size),
            score: zeros(),
            anchor_change: zeros(),
            change: zeros(),
            scaled_anchor: Vec::new(),
            is_free: (0..size).map(|j| f64::from(j < geometry.whitening.free)).collect(),
            scratch: Scratch::default(),
        }
    }

    /// Removes the cases with these [records](super::record::Record). False if that leaves the
    /// estimator undefined.
    #[inline(always)]
    pub fn remove<'r>(&mut self, records: impl Iterator<Item = &'r [f64]>) -> bool {
        let size = self.geometry.size();
        self.rows.clear();
        self.base_rows.clear();
        self.score.fill(0.0);
        for record in records {
            let (residual, own) =
                (record[record.len() - 1], &record[record.len() - 1 - size..record.len() - 1]);
            self.rows.push(&record[..size]);
            add_scaled(&mut self.score, residual, own);
            if self.geometry.robust_base.is_some() {
                self.base_rows.push(own);
            }
        }
        self.rows.compress();
        if let Some(robust_base) = &self.geometry.robust_base {
            self.base_rows.compress();
            if !self.base_rows.resolve(None, self.tolerance(), &mut self.score) {
                return false;
            }
            let base_change = times(robust_base.root.as_ref(), &self.score);
            self.score.copy_from_slice(&base_change);
            self.rows.add_projection(-1.0, &base_change, &mut self.score);
        }
        self.solve()
    }

    /// Removes rows given as the columns of `rows`, with their score.
    pub fn remove_scored(&mut self, rows: MatRef<f64>, score: &[f64]) -> bool {
        self.rows.clear();
        (0..rows.ncols()).for_each(|i| self.rows.push(column(rows, i)));
        self.score.copy_from_slice(score);
        self.solve()
    }

    /// Whether the rows last removed take least squares' rank with them.
    pub fn drops_rank(&mut self) -> bool {
        let tolerance = self.tolerance();
        !self.rows.factorise(None, tolerance) || !self.base_rows.factorise(None, tolerance)
    }

    /// About the least share of any direction that the last removal left, in the systems that it
    /// solved. After [`SetDeletion::drops_rank`], least squares' is among them.
    #[inline(always)]
    pub fn least_share(&self) -> f64 {
        self.rows.least_pivot.min(self.base_rows.least_pivot)
    }

    /// The compound anchor's change in working units, or nothing for another anchor.
    pub fn anchor_in_working_units(&self, diagonal: &[f64]) -> Vec<f64> {
        let unit = self.geometry.whitening.unit;
        self.scaled_anchor
            .iter()
            .zip(diagonal)
            .map(|(change, square)| unit * change / square.sqrt())
            .collect()
    }

    /// For an estimator with no closed form: what the last deletion multiplied det(GA⁻¹G') by.
    #[inline(always)]
    pub fn spectral_volume(&self) -> f64 {
        let AnchorShape::Spectral(spectral) = &self.geometry.anchor else { return f64::NAN };
        self.rows.decorrelated().map(|(_, weight)| weight).product::<f64>()
            * spectral.volume(&self.scratch)
    }

    /// One minus a sum of leverages counts as zero below this.
    pub fn tolerance(&self) -> f64 {
        (PIVOT_MARGIN * self.geometry.tolerance).min(1e-4)
    }

    #[inline(always)]
    fn solve(&mut self) -> bool {
        let (geometry, tolerance) = (self.geometry, self.tolerance());
        match &geometry.anchor {
            AnchorShape::Zero => {}
            AnchorShape::Spectral(spectral) => return self.solve_spectral(spectral),
            AnchorShape::Ridge(ridge) => {
                self.rows.first_step(ridge, &self.score, &mut self.anchor_change);
                if !self.rows.resolve(Some(&ridge.kept), tolerance, &mut self.anchor_change) {
                    self.minimum_norm_anchor();
                }
            }
            AnchorShape::Compound { loadings, slopes } => {
                self.compound_anchor(loadings.as_ref(), slopes)
            }
        }
        self.rows.first_step(&geometry.ridge, &self.score, &mut self.change);
        for ((change, pull), anchor) in
            self.change.iter_mut().zip(&geometry.pull).zip(&self.anchor_change)
        {
            *change += pull * anchor;
        }
        self.rows.resolve(Some(&geometry.ridge.kept), tolerance, &mut self.change)
    }

    /// The change for an estimator with no closed form. It regresses the free columns out of the
    /// remaining rows, finds the change in the slopes, and then the change in the free coefficients
    /// that follows.
    #[inline(always)]
    fn solve_spectral(&mut self, spectral: &Spectral) -> bool {
        let (geometry, tolerance) = (self.geometry, self.tolerance());
        let (free, swept) = (geometry.whitening.free, &mut self.anchor_change);
        if !self.rows.factorise(Some(&self.is_free), tolerance) {
            return false;
        }
        self.rows.decorrelate();
        swept.copy_from_slice(&self.score);
        for (row, weight) in self.rows.decorrelated() {
            add_scaled(swept, weight * dot(&row[..free], &self.score[..free]), row);
        }
        let (levels, slopes) = self.change.split_at_mut(free);
        let rows = self.rows.decorrelated().map(|(row, weight)| (&row[free..], weight));
        spectral.change(rows, &swept[free..], tolerance, &mut self.scratch, slopes);
        levels.copy_from_slice(&swept[..free]);
        for (row, weight) in self.rows.decorrelated() {
            let moved = dot(&row[free..], slopes) + dot(row, &geometry.ridge.lost);
            add_scaled(levels, weight * moved, &row[..free]);
        }
        self.change.iter().all(|change| change.is_finite())
    }

    /// The change to the shortest least-squares solution, where the other rows have many.
    fn minimum_norm_anchor(&mut self) {
        let (geometry, rows) = (self.geometry, self.rows.view());
        let (free, roots) = (geometry.whitening.free, &geometry.whitening.roots);
        let Some((shares, basis)) = symmetric_eigen(gram(rows).as_ref()) else {
            return self.anchor_change.fill(f64::NAN);
        };
        let directions = product(rows, basis.as_ref());
        let lost = shares.iter().filter(|&&share| 1.0 - share <= self.tolerance()).count().max(1);
        self.anchor_change.copy_from_slice(&self.score);
        for (j, share) in shares.iter().enumerate().skip(lost) {
            let direction = directions.col_as_slice(j);
            add_scaled(
                &mut self.anchor_change,
                dot(direction, &self.score) / (1.0 - share),
                direction,
            );
        }
        // Least squares over the lost directions, for the shortest slopes in working units.
        let system = Mat::from_fn(roots.len() - free, lost + 1, |i, j| {
            let i = i + free;
            (if j < lost {
                directions[(i, j)]
            } else {
                geometry.estimate[i] - self.anchor_change[i]
            }) / roots[i]
        });
        let mut r = triangle(system.as_ref());
        let (square, steps) = r.get_mut(..lost, ..).split_at_col_mut(lost);
        keel_linalg::solve_upper(square.as_ref(), steps);
        (0..lost).for_each(|j| {
            add_scaled(&mut self.anchor_change, r[(j, lost)], directions.col_as_slice(j))
        });
    }

    /// The change in the compound estimator's anchor, the one-predictor slopes. Each is a cross
    /// product over a sum of squares, and the deleted rows take their part from both.
    fn compound_anchor(&mut self, loadings: MatRef<f64>, slopes: &[f64]) {
        let free = self.geometry.whitening.free;
        let mut products = self.score.clone();
        self.rows.add_projection(1.0, &self.geometry.estimate, &mut products);
        let mut squares = vec![0.0; slopes.len()];
        let mut take = |row: &[f64], weight: f64| {
            squares
                .iter_mut()
                .zip(times(loadings, &row[free..]))
                .for_each(|(sum, x)| *sum += weight * x * x);
        };

        // The remaining rows are regressed again on the free columns, so a sum of squares falls by
        // more than the deleted rows' own squares.
        if self.rows.factorise(Some(&self.is_free), self.tolerance()) {
            self.rows.decorrelate();
            let free_products = products[..free].to_vec();
            for (row, weight) in self.rows.decorrelated() {
                take(row, weight);
                add_scaled(&mut products, weight * dot(&row[..free], &free_products), row);
            }
        }
        let products = times(loadings, &products[free..]);
        let change = |j: usize| match 1.0 - squares[j] {
            left if left > self.tolerance() => (products[j] - squares[j] * slopes[j]) / left,
            _ => slopes[j],
        };
        self.scaled_anchor = (0..slopes.len()).map(change).collect();
        self.anchor_change[free..].copy_from_slice(&transpose_times(loadings, &self.scaled_anchor));
    }
}
