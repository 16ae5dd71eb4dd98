//! Branch and bound. The part of the region with the highest bound is divided next.

use super::ascent::ascend;
use super::limit::{Limit, climb, relax};
use super::region::{ROUNDING, Region};
use super::relaxation::Relaxation;
use super::surface::Surface;
use keel_linalg::checkpoint;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A part that cannot beat the best blend by this much is dropped. The heights span about one.
pub(super) const TOLERANCE: f64 = 1e-9;

/// From this many parts the search climbs the surface, whether or not they start higher.
const CLIMBS: usize = 200;

/// With limits a climb costs more, so after those only one part in this many has one.
const CLIMB_EVERY: usize = 32;

/// No surface whose heights on its lattice span about one is anywhere this low.
const FLOOR: f64 = -100.0;

pub struct Optimum {
    /// `None` if no blend was found that meets the limits.
    pub blend: Option<Vec<f64>>,
    /// How much higher another blend might be. It is zero unless the search ran out of parts.
    pub gap: f64,
}

/// No blend of `region` that meets the limits is higher than `bound`.
struct Part {
    region: Region,
    bound: f64,
    start: Vec<f64>,
}

/// The search for the highest blend of the `whole` region that meets the `limits`.
pub struct Search<'a> {
    pub surface: &'a Surface,
    pub limits: &'a [Limit],
    pub whole: &'a Region,
    /// A height that no such blend passes.
    pub ceiling: f64,
}

impl Search<'_> {
    /// Looks at no more than `most_parts` parts of the region.
    pub fn maximise(&self, most_parts: usize) -> Optimum {
        let (mut blend, mut height) = (None, FLOOR);
        let start = self.whole.centre();
        let first = Part { region: self.whole.clone(), bound: self.ceiling, start };
        let mut parts = BinaryHeap::from([first]);
        let mut count = 0;
        while let Some(part) = parts.pop().filter(|part| part.bound > height + TOLERANCE) {
            if count == most_parts {
                return Optimum { blend, gap: part.bound - height };
            }
            count += 1;
            checkpoint();
            let (peak, bound, pieces) = self.examine(&part, height + TOLERANCE);
            let due = count <= CLIMBS || (!self.limits.is_empty() && count % CLIMB_EVERY == 0);
            if due || self.height(&peak) > height {
                let top = self.climb(&peak, &part.region, height);
                if self.height(&top) > height {
                    (height, blend) = (self.height(&top), Some(top));
                }
            }
            let part = |region| Part { region, bound, start: peak.clone() };
            parts.extend(pieces.into_iter().map(part));
        }
        Optimum { blend, gap: 0.0 }
    }

    /// The floor, for a blend that misses a limit.
    fn height(&self, blend: &[f64]) -> f64 {
        let met = self.limits.iter().all(|limit| limit.is_met(blend));
        if met { self.surface.value(blend) } else { FLOOR }
    }

    /// A good blend near `peak`, which is in `region`. One that beats `best` is a local maximum.
    fn climb(&self, peak: &[f64], region: &Region, best: f64) -> Vec<f64> {
        let top = ascend(self.surface, self.whole, peak.to_vec());
        if self.height(&top) > FLOOR {
            return top;
        }
        let within = |from: Vec<f64>, region: Option<Region>| {
            let found = region.and_then(|region| climb(self.surface, self.limits, &region));
            found
                .filter(|found| self.height(found) > self.height(&from) - TOLERANCE / 10.0)
                .unwrap_or(from)
        };
        let mut top = within(peak.to_vec(), Some(region.clone()));
        for reach in [0.1, 0.001] {
            if self.height(&top) > best + TOLERANCE / 10.0 {
                let near = self.whole.around(&top, reach);
                top = within(top, near);
            }
        }
        top
    }

    /// A promising blend of the part, a bound on its heights, and the pieces that may beat `needed`.
    fn examine(&self, part: &Part, needed: f64) -> (Vec<f64>, f64, Vec<Region>) {
        let mut linear = self.limits.iter().filter(|limit| limit.linear);
        let trimmed =
            linear.try_fold(part.region.clone(), |left, limit| limit.trim(&left, &part.start));
        let region = trimmed.as_ref().unwrap_or(&part.region);
        let start = region.admit(&part.start);
        if trimmed.is_none() || region.free().len() < 2 {
            return (start, part.bound, Vec::new());
        }
        let binding: Vec<&Limit> =
            self.limits.iter().filter(|limit| !limit.is_slack(region)).collect();
        let relaxation = Relaxation::new(self.surface, region);
        let cover = relaxation.concave_cover();
        let (peak, bound, left) = if binding.is_empty() {
            let peak = ascend(&cover, region, start);
            // A concave surface is under its tangent plane, however well the climb converged.
            let bound = cover.value(&peak) + region.rise(&cover.derivatives(&peak).0, &peak);
            (peak, bound, Some(region.clone()))
        } else {
            let (peak, bound, left) = relax(&cover, &binding, region, needed);
            (region.admit(&peak), bound, left)
        };
        let bound = bound.min(part.bound);
        let Some(left) = left.filter(|_| bound > needed) else { return (peak, bound, Vec::new()) };

        let limits: Vec<_> = binding
            .iter()
            .map(|limit| (Relaxation::new(&limit.surface, region), limit.equal))
            .collect();
        let gains = |i: usize, j: usize| {
            let allows = |(limit, equal): &(Relaxation, bool)| {
                limit.never_loses(i, j) && (!equal || limit.never_loses(j, i))
            };
            relaxation.always_gains(i, j) && limits.iter().all(allows)
        };
        (peak, bound, faces(gains, self.whole, &left).unwrap_or_else(|| halves(left)))
    }
}

fn halves(region: Region) -> Vec<Region> {
    let widest =
        region.free().into_iter().max_by(|&i, &j| region.width(i).total_cmp(&region.width(j)));
    let Some(i) = widest else { return vec![region] };
    let middle = (region.lower[i] + region.upper[i]) / 2.0;
    [region.part(i, 0.0, middle), region.part(i, middle, 1.0)].into_iter().flatten().collect()
}

/// If more of i for less of j always `gains`, then a maximum has i at its upper bound or j at its
/// lower one. These are the faces of `region` that remain, for the pair that leaves fewest.
fn faces(
    gains: impl Fn(usize, usize) -> bool,
    whole: &Region,
    region: &Region,
) -> Option<Vec<Region>> {
    let components = || 0..whole.lower.len();
    let can_rise = |&i: &usize| region.lower[i] < whole.upper[i] - ROUNDING;
    let can_fall = |&j: &usize| region.upper[j] > whole.lower[j] + ROUNDING;
    let pairs = components()
        .filter(can_rise)
        .flat_map(|i| components().filter(can_fall).map(move |j| (i, j)));
    let left = |(i, j): (usize, usize)| -> Vec<Region> {
        let (high, low) = (whole.upper[i], whole.lower[j]);
        [region.part(i, high, high), region.part(j, low, low)].into_iter().flatten().collect()
    };
    pairs.filter(|&(i, j)| gains(i, j)).map(left).min_by_key(Vec::len)
}

impl Ord for Part {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

impl PartialOrd for Part {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Part {}
