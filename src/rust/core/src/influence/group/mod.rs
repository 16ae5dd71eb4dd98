//! The sets of cases whose deletion moves a fit most.
//!
//! A heuristic finds good sets, which give a threshold. A bound then rules out nearly every other
//! set without visiting it, and the rest are scored exactly.

pub(super) mod absorbed;
mod bound;
mod exact;
mod heuristic;
mod leaders;

pub use exact::Proof;
pub use heuristic::Heuristic;
pub use leaders::Leaders;

use crate::error::Result;
use crate::fit::Fit;
use crate::influence::whitened::deletion::{Record, SetDeletion};
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::rows::{Cases, Features};
use crate::memory;
use bound::Terms;
use keel_linalg::vectorized;

/// Every case, ready to be deleted in any company.
pub struct DeletableCases {
    geometry: Geometry,
    /// The rows with a positive prior weight.
    cases: Vec<usize>,
    /// Each row's level of an absorbed factor.
    levels: Option<Vec<i32>>,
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
    fn distance(&self, set: &[usize], deletion: &mut SetDeletion) -> f64 {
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
    fn record(&self, case: usize) -> &[f64] {
        &self.values[case * self.width..][..self.record_width]
    }

    /// The case's whitened row.
    #[inline(always)]
    fn row(&self, case: usize) -> &[f64] {
        &self.record(case)[..self.geometry.size()]
    }

    /// The first-order effect of deleting the case.
    #[inline(always)]
    fn step(&self, case: usize) -> &[f64] {
        &self.values[case * self.width + self.record_width..][..self.geometry.size()]
    }

    /// That, and then the case's leverage.
    #[inline(always)]
    fn terms(&self, case: usize) -> &[f64] {
        &self.values[case * self.width + self.record_width..][..self.geometry.size() + 1]
    }

    fn leverage(&self, case: usize) -> f64 {
        self.values[(case + 1) * self.width - 2]
    }

    fn remainder(&self, case: usize) -> f64 {
        self.values[(case + 1) * self.width - 1]
    }
}

/// The `count` cases with the highest scores, highest first. Ties go to the earlier case.
fn highest(cases: &[usize], count: usize, score: impl Fn(usize) -> f64) -> Vec<usize> {
    ranked(cases, count, score).into_iter().map(|(_, case)| case).collect()
}

/// The same, each after its score.
fn ranked(cases: &[usize], count: usize, score: impl Fn(usize) -> f64) -> Vec<(f64, usize)> {
    let mut scored: Vec<(f64, usize)> = cases.iter().map(|&case| (score(case), case)).collect();
    let order = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if count < scored.len() {
        scored.select_nth_unstable_by(count, order);
        scored.truncate(count);
    }
    scored.sort_unstable_by(order);
    scored
}
