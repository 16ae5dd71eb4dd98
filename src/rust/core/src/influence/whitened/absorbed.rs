//! Deleting a set from a fit with an absorbed factor.
//!
//! The rows that remain in a level are centred again, which takes one more row's worth from the
//! cross products. With that row added for each level, the slopes change as if nothing were
//! absorbed. The levels' own changes follow from the slopes'.

use super::deletion::SetDeletion;
use super::geometry::Geometry;
use super::levels::sum_without;
use keel_linalg::{add_scaled, dot, norm};

/// The rows whose deletion, from a fit with no levels, changes the slopes as deleting the set does.
pub struct Within<'a> {
    geometry: &'a Geometry,
    /// The set's records and one added for each level, end to end. Their first number, which
    /// belongs to the level, is set to zero.
    pub records: Vec<f64>,
    /// For each level that keeps a case, where its added record starts, and the root of the share
    /// of it that remains.
    levels: Vec<(usize, f64)>,
    pub empties_level: bool,
}

impl<'a> Within<'a> {
    /// From the cases' levels and records. A share within `tolerance` of zero is none.
    pub fn new<'r>(
        geometry: &'a Geometry,
        tolerance: f64,
        cases: impl Iterator<Item = (i32, &'r [f64])>,
    ) -> Self {
        let mut cases: Vec<_> = cases.collect();
        cases.sort_by_key(|&(level, _)| level);
        let (mut records, mut levels, mut empties_level) = (Vec::new(), Vec::new(), false);
        let mut sums = vec![0.0; geometry.size() + 1];
        for members in cases.chunk_by(|a, b| a.0 == b.0) {
            members.iter().for_each(|(_, record)| records.extend_from_slice(record));
            let left =
                sum_without(members.iter().map(|&(_, record)| (record[0], record)), &mut sums);
            if left <= tolerance {
                empties_level = true;
                continue;
            }
            let remains = left.sqrt();
            levels.push((records.len(), remains));
            records.extend(sums.iter().map(|sum| -sum / remains));
        }
        records.iter_mut().step_by(sums.len()).for_each(|first| *first = 0.0);
        Self { geometry, records, levels, empties_level }
    }

    /// How the effect of each level that keeps a case changes when the slopes take this whitened
    /// step.
    pub fn follow(&self, step: &[f64]) -> impl Iterator<Item = f64> {
        let along = |at: usize| dot(&self.records[at..at + step.len()], step);
        self.levels.iter().map(move |&(at, remains)| along(at) / remains)
    }

    /// Those levels' whitened changes, given the slopes'.
    pub fn level_changes(&self, change: &[f64]) -> Vec<f64> {
        let mut moved = self.geometry.ridge.lost.clone();
        add_scaled(&mut moved, 1.0, change);
        let own = self.levels.iter().map(|&(at, remains)| self.records[at + moved.len()] / remains);
        own.zip(self.follow(&moved)).map(|(own, followed)| own + followed).collect()
    }
}

/// Removes the cases with these levels and records. The change's first place gets the length of
/// all the levels' changes. False if a level is emptied, or the estimator is left undefined.
pub fn remove<'r>(
    geometry: &Geometry,
    deletion: &mut SetDeletion,
    cases: impl Iterator<Item = (i32, &'r [f64])> + Clone,
) -> bool {
    let within = Within::new(geometry, deletion.tolerance(), cases.clone());
    if within.empties_level {
        // Deleting the unadjusted rows lets a later call of `drops_rank()` see that the rank is
        // lost.
        deletion.remove(cases.map(|(_, record)| record));
        return false;
    }
    if !deletion.remove(within.records.chunks_exact(geometry.size() + 1)) {
        return false;
    }
    deletion.change[0] = norm(&within.level_changes(&deletion.change));
    true
}
