//! A fit's cases, stored so that the effect of deleting any set is quick to find.

use super::terms::Terms;
use crate::error::Result;
use crate::fit::Fit;
use crate::influence::whitened::absorbed;
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::record::Record;
use crate::influence::whitened::rows::{Cases, Features};
use crate::memory;
use keel_linalg::vectorized;

/// The stored numbers of every case, from which the effect of deleting any set follows.
pub struct DeletableCases {
    pub(super) geometry: Geometry,
    /// The rows with a positive prior weight.
    pub(super) cases: Vec<usize>,
    /// Each row's level of an absorbed factor.
    pub(super) levels: Option<Vec<i32>>,
    /// For each row its [`Record`], then its [`Terms`].
    values: Vec<f64>,
    record_width: usize,
    width: usize,
}

/// What deleting one set does.
pub struct Score {
    /// Cook's distance, or NaN if the estimator is undefined without the set.
    pub distance: f64,
    /// The distance over the sum of the members' own.
    pub masking: f64,
    pub drops_rank: bool,
}

impl DeletableCases {
    pub fn new(fit: &Fit, cases: &Cases) -> Result<Self> {
        let geometry = Geometry::new(fit, cases)?;
        let terms = Terms::new(&geometry);
        let (record_width, width) = (Record(&geometry).width(), terms.width());
        memory::ensure((width + 6) as f64 * cases.rows() as f64, "Search a subset of the rows.")?;
        let values = cases.table(fit.state, &geometry.whitening, &terms);
        let levels = cases.data.x.absorbed.map(|absorbed| absorbed.codes.to_vec());
        let cases = (0..cases.rows()).filter(|&i| cases.prior_weight(i) > 0.0).collect();
        Ok(Self { geometry, cases, levels, values, record_width, width })
    }

    pub fn score(&self, set: &[usize]) -> Score {
        let mut deletion = SetDeletion::new(&self.geometry);
        let alone: f64 = set.iter().map(|&case| self.distance(&[case], &mut deletion)).sum();
        let mut members = set.to_vec();
        members.sort_unstable();
        let distance = self.distance(&members, &mut deletion);
        Score { distance, masking: distance / alone, drops_rank: deletion.drops_rank() }
    }

    /// Cook's distance of a set, or NaN. `deletion` is left holding the change.
    pub(super) fn distance(&self, set: &[usize], deletion: &mut SetDeletion) -> f64 {
        vectorized(
            #[inline(always)]
            || {
                let defined = match &self.levels {
                    None => deletion.remove(set.iter().map(|&case| self.record(case))),
                    Some(levels) => {
                        let cases = set.iter().map(|&case| (levels[case], self.record(case)));
                        absorbed::remove(&self.geometry, deletion, cases)
                    }
                };
                if defined { self.geometry.distance(&deletion.change) } else { f64::NAN }
            },
        )
    }

    #[inline(always)]
    pub(super) fn record(&self, case: usize) -> &[f64] {
        &self.values[case * self.width..][..self.record_width]
    }

    /// The case's whitened row.
    #[inline(always)]
    pub(super) fn row(&self, case: usize) -> &[f64] {
        &self.record(case)[..self.geometry.size()]
    }

    /// The first-order effect of deleting the case.
    #[inline(always)]
    pub(super) fn step(&self, case: usize) -> &[f64] {
        &self.values[case * self.width + self.record_width..][..self.geometry.size()]
    }

    /// The first-order effect of deleting the case, followed by its leverage.
    #[inline(always)]
    pub(super) fn terms(&self, case: usize) -> &[f64] {
        &self.values[case * self.width + self.record_width..][..self.geometry.size() + 1]
    }

    pub(super) fn leverage(&self, case: usize) -> f64 {
        self.values[(case + 1) * self.width - 2]
    }

    pub(super) fn remainder(&self, case: usize) -> f64 {
        self.values[(case + 1) * self.width - 1]
    }
}
