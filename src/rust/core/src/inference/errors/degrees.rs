//! Finds the η of each set of contrasts, in as few passes as will give it to 1%.

use super::adjustment::Power;
use super::clusters::Clusters;
use super::moments::{Moments, Sets};
use super::pass::{Pass, Scores, Sums};
use crate::error::Result;
use crate::{memory, parallel};

/// Up to this many operations, η is exact.
const CHEAP: f64 = 2e7;
/// What it costs to adjust one cluster's weights at all, in operations.
const OVERHEAD: f64 = 1000.0;

/// Whether exact degrees of freedom cost little, for sets of these sizes.
fn is_cheap(clusters: &Clusters, sizes: impl Iterator<Item = usize>) -> bool {
    let grouping = &clusters.grouping;
    let count = grouping.count() as f64;
    let cells = if grouping.crossed { grouping.order.len() as f64 / count } else { 0.0 };
    let axes = clusters.width as f64 + cells;
    let squares: f64 = sizes.map(|q| (q * q) as f64).sum();
    count * (OVERHEAD + squares * axes * axes.min(count)) <= CHEAP
}

/// A first pass, which keeps every overlap if that is cheap. So does one over a few clusters, whose
/// bounds would not suffice.
pub fn first_pass(clusters: &Clusters, sets: &Sets, scores: Scores) -> Sums {
    let few = clusters.grouping.count() <= 100 && !clusters.grouping.crossed;
    let keeps = few || is_cheap(clusters, sets.spans.iter().map(|span| span.len()));
    let thresholds = vec![0.0; if keeps { sets.spans.len() } else { 0 }];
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
    let settle = |set: usize, moments: &Moments, sums: &Sums, at: usize| {
        let bounded = moments.settled(size(set));
        let summed = || sums.overlaps.get(at).map(|all| moments.eta(size(set), all.between()));
        if exact { summed().or(bounded) } else { bounded.or_else(summed) }
    };
    let mut found = parallel::map(open.clone(), |set| settle(set, &moments[set], first, set));
    loop {
        open.iter().zip(found).for_each(|(&set, eta)| etas[set] = eta.unwrap_or(f64::NAN));
        open.retain(|&set| etas[set].is_nan());
        let Some(widest) = open.iter().map(|&set| size(set)).max() else { return Ok(etas) };

        // Each pass has room for the overlaps of one set at least.
        let (count, cases) = (clusters.grouping.count(), clusters.grouping.order.len());
        let entries = count * clusters.width + usize::from(clusters.grouping.crossed) * cases;
        memory::ensure(4.0 * entries as f64 * (widest as f64 + 0.5), "Test fewer columns.")?;
        let thresholds: Vec<f64> = open.iter().map(|&set| moments[set].negligible(count)).collect();
        let sets = &Sets::new(clusters.width, open.iter().map(|&set| sets.get(set)));
        let pass =
            Pass { power: Power::Half, scores: Scores::Ignore, sets, thresholds: &thresholds };
        let sums = pass.run(clusters);
        open.iter()
            .zip(&sums.moments)
            .for_each(|(&set, better)| moments[set].overlap = better.overlap);
        let places = open.iter().copied().enumerate().collect();
        found = parallel::map(places, |(at, set)| settle(set, &moments[set], &sums, at));
        assert!(found[0].is_some_and(|eta| !eta.is_nan()), "The degrees of freedom are undefined.");
    }
}

/// No contrast has fewer degrees of freedom, if no H_gg has an eigenvalue between `largest` and 1.
pub fn least(largest: f64) -> f64 {
    ((1.0 - largest).powi(2) / largest).max(1.0)
}
