//! Finds the η of each set of contrasts, in as few passes as will give it to 1%.
//!
//! A joint test of very many contrasts could take hours so. It gets a lower bound on η instead.

use super::adjustment::Power;
use super::clusters::Clusters;
use super::moments::{Moments, Sets};
use super::overlaps::Overlaps;
use super::pass::{Pass, Scores, Sums, Threshold};
use crate::error::Result;
use crate::{memory, parallel};

/// Up to this many operations, η is exact.
const CHEAP: f64 = 2e7;
/// What it costs to adjust one cluster's weights at all, in operations,
const OVERHEAD: f64 = 1000.0;
/// and then in products of its rows with themselves.
const PRODUCTS: f64 = 16.0;

/// The most operations that one joint test's pairs of clusters may take,
const MOST_OPERATIONS: f64 = 4e10;
/// and the most numbers that its overlaps may.
const MOST_NUMBERS: f64 = 2e7;

/// The mean number of axes of a cluster's overlap.
fn axes(Clusters { grouping, width, .. }: &Clusters) -> f64 {
    let cells = if grouping.crossed { grouping.order.len() } else { 0 };
    *width as f64 + cells as f64 / grouping.count().max(1) as f64
}

/// Whether exact degrees of freedom cost little, for sets of these sizes.
fn is_cheap(clusters: &Clusters, sizes: impl Iterator<Item = usize>) -> bool {
    let (count, axes) = (clusters.grouping.count() as f64, axes(clusters));
    let squares: f64 = sizes.map(|q| (q * q) as f64).sum();
    let height = (clusters.grouping.order.len() as f64 / count).min(axes + 1.0);
    let adjusting = OVERHEAD + PRODUCTS * height * height * clusters.width as f64;
    count * (adjusting + squares * axes * axes.min(count)) <= CHEAP
}

/// How many clusters' overlaps may be kept, for a set of `q` contrasts.
fn affordable(clusters: &Clusters, q: usize) -> f64 {
    let (count, axes, q) = (clusters.grouping.count() as f64, axes(clusters), q as f64);
    let pairs = MOST_OPERATIONS / (q * q * axes);
    let most = (pairs / axes).max(pairs.sqrt()).min(MOST_NUMBERS / (q * axes));
    if q > 1.0 { most.min(count) } else { count }
}

fn threshold(clusters: &Clusters, q: usize, moments: &Moments) -> Threshold {
    let (count, most) = (clusters.grouping.count(), affordable(clusters, q));
    let kept = if most < count as f64 { moments.overlap / most } else { 0.0 };
    Threshold { found: moments.negligible(count), kept }
}

/// The terms of the total variance with g ≠ h, or a bound if the `overlaps` lack some that matter.
fn between(moments: &Moments, overlaps: &Overlaps, threshold: Threshold) -> f64 {
    if threshold.kept <= threshold.found {
        return overlaps.between();
    }
    let others = 2.0 * (moments.overlap.powi(2) - overlaps.squared_length().powi(2)).max(0.0);
    (overlaps.between() + others).min(moments.most_between())
}

/// A first pass, which keeps every overlap if that is cheap. So does one over a few clusters, whose
/// bounds would not suffice.
pub fn first_pass(clusters: &Clusters, sets: &Sets, scores: Scores) -> Sums {
    let few = clusters.grouping.count() <= 100 && !clusters.grouping.crossed;
    let keeps = few || is_cheap(clusters, sets.spans.iter().map(|span| span.len()));
    let thresholds = vec![Threshold::default(); if keeps { sets.spans.len() } else { 0 }];
    Pass { power: Power::Half, scores, sets, thresholds: &thresholds }.run(clusters)
}

/// Each set's η. It is NaN for a set that is empty, or not `wanted`.
pub fn find(clusters: &Clusters, sets: &Sets, wanted: &[bool]) -> Result<Vec<f64>> {
    finish(clusters, sets, &first_pass(clusters, sets, Scores::Ignore), wanted)
}

/// The same, given the [`first_pass`].
pub fn finish(clusters: &Clusters, sets: &Sets, first: &Sums, wanted: &[bool]) -> Result<Vec<f64>> {
    let size = |set: usize| sets.spans[set].len();
    let exact = is_cheap(clusters, (0..wanted.len()).map(size));
    let mut moments = first.moments.clone();
    let mut etas = vec![f64::NAN; wanted.len()];
    let mut open: Vec<usize> =
        (0..wanted.len()).filter(|&set| wanted[set] && size(set) > 0).collect();
    let settle = |set: usize, moments: &Moments, overlaps: Option<&Overlaps>, threshold| {
        let bounded = moments.settled(size(set));
        let summed =
            || overlaps.map(|all| moments.eta(size(set), between(moments, all, threshold)));
        if exact { summed().or(bounded) } else { bounded.or_else(summed) }
    };
    let mut found = parallel::map(open.clone(), |set| {
        settle(set, &moments[set], first.overlaps.get(set), Threshold::default())
    });
    loop {
        open.iter().zip(found).for_each(|(&set, eta)| etas[set] = eta.unwrap_or(f64::NAN));
        open.retain(|&set| etas[set].is_nan());
        let Some(widest) = open.iter().map(|&set| size(set)).max() else { return Ok(etas) };

        // Each pass has room for the overlaps of one set at least.
        let entries = affordable(clusters, widest) * axes(clusters);
        memory::ensure(4.0 * entries * (widest as f64 + 0.5), "Test fewer columns.")?;
        let thresholds: Vec<Threshold> =
            open.iter().map(|&set| threshold(clusters, size(set), &moments[set])).collect();
        let sets = &Sets::new(clusters.width, open.iter().map(|&set| sets.get(set)));
        let pass =
            Pass { power: Power::Half, scores: Scores::Ignore, sets, thresholds: &thresholds };
        let sums = pass.run(clusters);
        for (&set, better) in open.iter().zip(&sums.moments) {
            let own = moments[set].own;
            moments[set] = Moments { own, ceiling: own + better.ceiling - better.own, ..*better };
        }
        let places = open.iter().copied().enumerate().collect();
        found = parallel::map(places, |(at, set)| {
            settle(set, &moments[set], sums.overlaps.get(at), thresholds[at])
        });
        assert!(found[0].is_some_and(|eta| !eta.is_nan()), "The degrees of freedom are undefined.");
    }
}

/// No contrast has fewer degrees of freedom, if no H_gg has an eigenvalue between `largest` and 1.
pub fn least(largest: f64) -> f64 {
    ((1.0 - largest).powi(2) / largest).max(1.0)
}
