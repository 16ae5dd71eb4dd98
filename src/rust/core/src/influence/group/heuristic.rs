//! Finding influential sets by adding and swapping cases. The starts are chosen so that they
//! include cases which mask each other, and so have little influence alone.

use super::deletable::DeletableCases;
use super::leaders::Leaders;
use super::ranking::highest;
use crate::influence::whitened::deletion::SetDeletion;
use crate::parallel;
use keel_linalg::{Mat, add_gram, dot, norm, symmetric_eigen};

/// Cases that are scored exactly at each step, out of those that promise most.
const SHORTLIST: usize = 24;
/// Caps the shortlist times the size squared, so that large sets stay quick.
const STEP_WORK: usize = 20_000;
/// Steps for which the cases that promised most are kept, before the pool is scanned again.
const STEPS_BETWEEN_SCANS: usize = 8;
/// The fewest cases in the pool of a quick search.
const POOL: usize = 48;
/// The same for a thorough search. Each step scans the pool, so it cannot be all of large data.
const THOROUGH_POOL: usize = 2048;
const MAX_SWEEPS: usize = 10;

pub struct Heuristic {
    size: usize,
    shortlist: usize,
    /// The cases that may join a set.
    pool: Vec<usize>,
    starts: Vec<Vec<usize>>,
}

impl Heuristic {
    /// Tries the cases that stand out, alone or by their leverage. A thorough search tries
    /// thousands from many starts. A quick one tries a few, which is enough for a first threshold.
    pub fn new(deletable: &DeletableCases, size: usize, top: usize, thorough: bool) -> Self {
        let alone =
            |case: usize| norm(deletable.step(case)) / (1.0 - deletable.leverage(case)).max(1e-12);
        let shortlist = SHORTLIST.max(top + size).min(STEP_WORK / (size * size)).max(4);
        let (count, least) = if thorough { (8, THOROUGH_POOL) } else { (2, POOL) };
        let wanted = least + 2 * (shortlist + size);
        let mut pool = highest(&deletable.cases, wanted, alone);
        pool.extend(highest(&deletable.cases, wanted / 2, |case| deletable.leverage(case)));
        pool.sort_unstable();
        pool.dedup();
        let mut starts: Vec<Vec<usize>> =
            highest(&pool, count, alone).into_iter().map(|case| vec![case]).collect();
        starts.extend(leverage_clusters(deletable, &pool, size, count));
        starts.extend(curvature_sets(deletable, &pool, size, count / 2));
        Self { size, shortlist, pool, starts }
    }

    pub fn starts(&self) -> usize {
        self.starts.len()
    }

    /// Improves each of these starts, and offers every full set that it meets.
    pub fn run(
        &self,
        deletable: &DeletableCases,
        starts: std::ops::Range<usize>,
        leaders: &mut Leaders,
    ) {
        let known = &*leaders;
        let found = parallel::map(self.starts[starts].to_vec(), |start| {
            let mut climb = Climb {
                search: self,
                deletable,
                deletion: SetDeletion::new(&deletable.geometry),
                found: known.empty_like(),
                promising: Vec::new(),
                steps: 0,
            };
            climb.improve(start);
            climb.found
        });
        found.into_iter().for_each(|part| leaders.merge(part));
    }
}

/// Cases of high leverage, each with its nearest neighbours. A cluster masks its own members.
fn leverage_clusters(
    deletable: &DeletableCases,
    pool: &[usize],
    size: usize,
    count: usize,
) -> Vec<Vec<usize>> {
    let mut clusters: Vec<Vec<usize>> = Vec::new();
    for seed in highest(pool, count * size, |case| deletable.leverage(case)) {
        if clusters.len() < count && !clusters.iter().any(|cluster| cluster.contains(&seed)) {
            let nearness = |case: usize| {
                2.0 * dot(deletable.row(case), deletable.row(seed))
                    - dot(deletable.row(case), deletable.row(case))
            };
            clusters.push(highest(pool, size, nearness));
        }
    }
    clusters
}

/// The cases at the two ends of Cook's direction of largest curvature, l_max, and of the next such
/// directions.
fn curvature_sets(
    deletable: &DeletableCases,
    pool: &[usize],
    size: usize,
    count: usize,
) -> Vec<Vec<usize>> {
    let width = deletable.geometry.size();
    let mut moments = Mat::zeros(width, width);
    for cases in pool.chunks(parallel::BLOCK) {
        add_gram(
            moments.as_mut(),
            Mat::from_fn(cases.len(), width, |i, j| deletable.step(cases[i])[j]).as_ref(),
        );
    }
    // Steps that overflow give no directions. These sets are only starts, so others will do.
    let Some((_, directions)) = symmetric_eigen(moments.as_ref()) else { return Vec::new() };
    let end = |(j, sign): (usize, f64)| {
        highest(pool, size, |case| sign * dot(deletable.step(case), directions.col_as_slice(j)))
    };
    (0..count.min(width)).flat_map(|j| [(j, 1.0), (j, -1.0)]).map(end).collect()
}

struct Climb<'a> {
    search: &'a Heuristic,
    deletable: &'a DeletableCases<'a>,
    deletion: SetDeletion<'a>,
    found: Leaders,
    promising: Vec<usize>,
    steps: usize,
}

impl Climb<'_> {
    fn improve(&mut self, mut set: Vec<usize>) {
        set.sort_unstable();
        let mut distance = self.evaluate(&set);
        while set.len() < self.search.size {
            let Some(grown) = self.best_addition(&set) else { return };
            (distance, set) = grown;
        }
        for _ in 0..MAX_SWEEPS {
            let before = set.clone();
            for member in &before {
                let rest: Vec<usize> = set.iter().copied().filter(|case| case != member).collect();
                if let Some(better) = self
                    .best_addition(&rest)
                    .filter(|(swapped, _)| *swapped > distance || distance.is_nan())
                {
                    (distance, set) = better;
                }
            }
            if set == before {
                return;
            }
        }
    }

    fn evaluate(&mut self, set: &[usize]) -> f64 {
        let distance = self.deletable.distance(set, &mut self.deletion);
        if set.len() == self.search.size {
            self.found.offer(set, distance);
        }
        distance
    }

    /// The best set of one more case, among the cases whose first-order gain is largest.
    fn best_addition(&mut self, set: &[usize]) -> Option<(f64, Vec<usize>)> {
        let deletable = self.deletable;
        if deletable.distance(set, &mut self.deletion).is_nan() {
            return None;
        }
        let change = self.deletion.change.clone();
        let kept: Vec<f64> = change
            .iter()
            .zip(&deletable.geometry.ridge.kept)
            .map(|(change, kept)| change * kept)
            .collect();
        let gain = |case: usize| {
            let (row, step) = (deletable.row(case), deletable.step(case));
            (dot(step, &change) + dot(row, &change) * dot(row, &kept) + 0.5 * dot(step, step))
                / (1.0 - deletable.leverage(case)).max(1e-12)
        };
        let Heuristic { size, shortlist, ref pool, .. } = *self.search;
        if self.steps % STEPS_BETWEEN_SCANS == 0 || set.len() < STEPS_BETWEEN_SCANS {
            self.promising = highest(pool, 4 * (shortlist + size), gain);
        }
        self.steps += 1;
        let outside: Vec<usize> = self
            .promising
            .iter()
            .copied()
            .filter(|case| set.binary_search(case).is_err())
            .collect();
        let mut best: Option<(f64, Vec<usize>)> = None;
        for case in highest(&outside, shortlist, gain) {
            let place = set.partition_point(|&member| member < case);
            let grown = [&set[..place], &[case], &set[place..]].concat();
            let distance = self.evaluate(&grown);
            if distance > best.as_ref().map_or(-1.0, |(best, _)| *best) {
                best = Some((distance, grown));
            }
        }
        best
    }
}
