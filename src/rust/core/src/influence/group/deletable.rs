//! A fit's cases, stored so that the effect of deleting any set is quick to find.

use super::rebased::{Rebased, Without};
use super::terms::Terms;
use crate::error::Result;
use crate::fit::Fit;
use crate::influence::remaining::{Cache, Original, Refit};
use crate::influence::whitened::absorbed::{self, Within};
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::record::Record;
use crate::influence::whitened::rows::{Cases, Features};
use crate::memory;
use keel_linalg::{norm, vectorized};

/// The stored numbers of every case, from which the effect of deleting any set follows.
pub struct DeletableCases<'a> {
    pub(super) geometry: Geometry,
    /// The rows with a positive prior weight.
    pub(super) cases: Vec<usize>,
    /// Each row's level of an absorbed factor.
    levels: Option<&'a [i32]>,
    /// For each row its [`Record`], then its [`Terms`].
    values: Vec<f64>,
    record_width: usize,
    width: usize,
    original: Original<'a>,
    /// By the remote cases that are deleted.
    rebased: Cache<Option<Rebased>>,
}

/// What deleting one set does.
pub struct Score {
    /// Cook's distance, or NaN if the estimator is undefined without the set.
    pub distance: f64,
    /// The distance over the sum of the members' own.
    pub masking: f64,
    pub drops_rank: bool,
}

impl<'a> DeletableCases<'a> {
    pub fn new(fit: &Fit<'a>, cases: &Cases<'a>) -> Result<Self> {
        let geometry = Geometry::new(fit, cases)?;
        let terms = Terms::new(&geometry);
        let (record_width, width) = (Record(&geometry).width(), terms.width());
        memory::ensure((width + 6) as f64 * cases.rows() as f64, "Search a subset of the rows.")?;
        let values = cases.table(fit.state, &geometry.whitening, &terms);
        let levels = cases.data.x.absorbed.map(|absorbed| absorbed.codes);
        let (original, rebased) = (Original::new(fit, cases), Cache::default());
        let cases = (0..cases.rows()).filter(|&i| cases.prior_weight(i) > 0.0).collect();
        Ok(Self { geometry, cases, levels, values, record_width, width, original, rebased })
    }

    pub fn score(&self, set: &[usize]) -> Score {
        let mut deletion = SetDeletion::new(&self.geometry);
        let alone: f64 = set.iter().map(|&case| self.distance(&[case], &mut deletion)).sum();
        let mut members = set.to_vec();
        members.sort_unstable();
        let distance = self.distance(&members, &mut deletion);
        let mut drops_rank = deletion.drops_rank();
        if let Some(without) = self.confirm(&members, deletion.least_share()) {
            drops_rank = without.drops_rank
                || self.within(&members, &deletion).is_some_and(|within| within.empties_level);
        }
        Score { distance, masking: distance / alone, drops_rank }
    }

    /// Cook's distance of a set, or NaN. `deletion` is left holding the change.
    pub(super) fn distance(&self, set: &[usize], deletion: &mut SetDeletion) -> f64 {
        let distance = vectorized(
            #[inline(always)]
            || match remove(&self.geometry, deletion, set, self.levels, |case| self.record(case)) {
                true => self.geometry.distance(&deletion.change),
                false => f64::NAN,
            },
        );
        // A set takes no more of any direction than the sum of its leverages.
        let leverage: f64 = set.iter().map(|&case| self.leverage(case)).sum();
        if leverage < 1.0 - self.original.doubtful {
            return distance;
        }
        if self.original.remote().is_touched_by(set) {
            deletion.drops_rank();
        }
        match self.confirm(set, deletion.least_share()) {
            Some(without) => self.distance_to(set, without, deletion).unwrap_or(f64::NAN),
            None => distance,
        }
    }

    /// The fit to the other rows, if a set that leaves this `share` of a direction needs one.
    fn confirm(&self, set: &[usize], share: f64) -> Option<Without> {
        let original = &self.original;
        if !original.is_in_doubt(set, share) {
            return None;
        }
        let (remote, others): (Vec<usize>, Vec<usize>) =
            set.iter().partition(|&&case| original.remote().contains(case));
        let in_two_steps = || {
            let rebased = self.rebased.get(&remote, || Rebased::new(original, &remote));
            Option::as_ref(&rebased)?.without(original, &others)
        };
        let found = if remote.is_empty() { None } else { in_two_steps() };
        found.or_else(|| Refit::new(original, set).as_ref().map(Without::of))
    }

    /// Cook's distance to the fit `without` a set, if that is defined.
    fn distance_to(
        &self,
        set: &[usize],
        without: Without,
        deletion: &mut SetDeletion,
    ) -> Option<f64> {
        let change = self.original.change_to(&without.coefficients?);
        deletion.change = self.geometry.whiten(self.original.state, &change);
        if let Some(within) = self.within(set, deletion) {
            let levels = (!within.empties_level).then(|| within.level_changes(&deletion.change))?;
            deletion.change[0] = norm(&levels);
        }
        Some(self.geometry.distance(&deletion.change))
    }

    fn within(&self, set: &[usize], deletion: &SetDeletion) -> Option<Within<'_>> {
        let levels = self.levels?;
        let cases = set.iter().map(|&case| (levels[case], self.record(case)));
        Some(Within::new(&self.geometry, deletion.tolerance(), cases))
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

/// Removes a set of cases, given each one's level and record. False if the estimator is then
/// undefined.
#[inline(always)]
pub(super) fn remove<'r>(
    geometry: &Geometry,
    deletion: &mut SetDeletion,
    set: &[usize],
    levels: Option<&[i32]>,
    record: impl Fn(usize) -> &'r [f64] + Copy,
) -> bool {
    match levels {
        None => deletion.remove(set.iter().map(|&case| record(case))),
        Some(levels) => {
            let cases = set.iter().map(|&case| (levels[case], record(case)));
            absorbed::remove(geometry, deletion, cases)
        }
    }
}
