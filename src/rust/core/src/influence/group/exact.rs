//! Branch and bound over the sets that the bound cannot rule out.
//!
//! Let a partial set have the first-order effect S, and lack r members. Share S out among those:
//!
//!   ‖S + Σtᵢ‖ ≤ Σ‖S/r + tᵢ‖.
//!
//! So if the whole set meets the bound, one of them meets an r-th of it by itself. The search
//! branches on such cases, and leaves each out of the branches after its own. It need look for them
//! only among the cases with the highest *keys*, ‖tᵢ‖ + allowance·hᵢ. The threshold is fixed at the
//! start, so the work can be counted before any set is scored.

use super::bound::Bound;
use super::deletable::DeletableCases;
use super::leaders::Leaders;
use super::ranking::ranked;
use crate::influence::whitened::deletion::SetDeletion;
use crate::parallel;
use keel_linalg::{add_scaled, checkpoint, dot, norm, vectorized};
use std::ops::Range;

/// Extending a partial set costs about this many candidates.
const PREFIX_COST: f64 = 20.0;
/// Candidates in one task.
const TASK: usize = 4096;
/// Tasks that are in memory at once.
const MAX_TASKS: usize = 256;
/// The most numbers in [`Tree::leading`].
const LEADING: usize = 1 << 20;

/// A search that can be run a part at a time.
pub struct Proof {
    tree: Tree,
    walk: Walk,
    /// Candidate sets so far.
    pub visited: f64,
}

struct Tree {
    size: usize,
    bound: Bound,
    /// Each key with its case, by falling key.
    order: Vec<(f64, usize)>,
    /// tᵢ and the leverage of the first cases in that order. They are read again and again, and
    /// are quicker to read side by side than from among all the cases.
    leading: Vec<f64>,
}

/// A place in the tree of partial sets. Cases are known by their positions in the order.
#[derive(Clone)]
struct Walk {
    /// A fork for each member of the partial set, and then one for the next member.
    forks: Vec<Fork>,
    /// For each length of the partial set, Σtᵢ and then allowance·H.
    sums: Vec<Vec<f64>>,
    /// The cases whose branches have been entered, at any of the forks.
    used: Vec<bool>,
    used_count: usize,
    /// The work so far, in candidate sets.
    work: f64,
}

#[derive(Clone)]
struct Fork {
    branches: Vec<usize>,
    entered: usize,
}

/// A set but for its last member, which is any of `ends`.
struct Branch {
    members: Vec<usize>,
    sums: Vec<f64>,
    ends: Vec<usize>,
}

impl Proof {
    pub fn new(deletable: &DeletableCases, size: usize, leaders: &Leaders) -> Self {
        let bound = Bound::new(deletable, size, leaders.threshold());
        let key =
            |case: usize| norm(deletable.step(case)) + bound.allowance * deletable.leverage(case);
        let order = ranked(&deletable.cases, deletable.cases.len(), key);
        let walk = Walk {
            forks: Vec::new(),
            sums: vec![vec![0.0; deletable.geometry.size() + 1]; size],
            used: vec![false; order.len()],
            used_count: 0,
            work: 0.0,
        };
        let leading = order.iter().take(LEADING / (deletable.geometry.size() + 1));
        let leading = leading.flat_map(|&(_, case)| deletable.terms(case)).copied().collect();
        Self { tree: Tree { size, bound, order, leading }, walk, visited: 0.0 }
    }

    /// The work that the search will take, in candidate sets, or `None` if that is over `budget`.
    pub fn count(&self, deletable: &DeletableCases, budget: f64) -> Option<f64> {
        let mut trial = self.walk.clone();
        while trial.advance(&self.tree, deletable).is_some() {
            if trial.work > budget {
                return None;
            }
        }
        Some(trial.work)
    }

    /// Does at least `amount` of the work that [`Proof::count`] counts, or all that is left.
    pub fn run(&mut self, deletable: &DeletableCases, leaders: &mut Leaders, amount: f64) {
        let (goal, mut more) = (self.walk.work + amount, true);
        while more {
            let (mut tasks, mut task, mut load) = (Vec::new(), Vec::new(), 0);
            while more && tasks.len() < MAX_TASKS {
                let ends = self.walk.advance(&self.tree, deletable);
                more = ends.is_some() && self.walk.work <= goal;
                let open = ends.unwrap_or(0..0).filter(|&at| !self.walk.used[at]);
                let ends: Vec<usize> = open.map(|at| self.tree.order[at].1).collect();
                self.visited += ends.len() as f64;
                for ends in ends.chunks(TASK) {
                    load += ends.len() + PREFIX_COST as usize;
                    task.push(Branch {
                        members: self.walk.members().map(|at| self.tree.order[at].1).collect(),
                        sums: self.walk.sums[self.tree.size - 1].clone(),
                        ends: ends.to_vec(),
                    });
                    if load >= TASK {
                        tasks.push(std::mem::take(&mut task));
                        load = 0;
                    }
                }
            }
            tasks.push(task);
            let known = &*leaders;
            let found = parallel::map(tasks, |branches| self.score(deletable, known, &branches));
            found.into_iter().for_each(|part| leaders.merge(part));
        }
    }

    fn score(&self, deletable: &DeletableCases, known: &Leaders, branches: &[Branch]) -> Leaders {
        let (mut found, mut deletion) = (known.empty_like(), SetDeletion::new(&deletable.geometry));
        let (threshold, mut set) = (known.threshold(), Vec::with_capacity(self.tree.size));
        for Branch { members, sums, ends } in branches {
            let (sum, allowance) = sums.split_at(deletable.geometry.size());
            // If deleting a set leaves the estimator undefined, so does deleting any set that
            // contains it.
            if known.has_enough_undefined()
                && allowance[0] >= 0.5 * self.tree.bound.allowance
                && deletable.distance(members, &mut deletion).is_nan()
            {
                continue;
            }
            for &case in ends {
                let length: f64 =
                    sum.iter().zip(deletable.step(case)).map(|(a, b)| (a + b) * (a + b)).sum();
                if length.sqrt()
                    + allowance[0]
                    + self.tree.bound.allowance * deletable.leverage(case)
                    >= self.tree.bound.reach
                {
                    set.clone_from(members);
                    set.push(case);
                    set.sort_unstable();
                    let distance = deletable.distance(&set, &mut deletion);
                    if distance >= threshold || distance.is_nan() {
                        found.offer(&set, distance);
                    }
                }
            }
        }
        found
    }
}

impl Walk {
    fn members(&self) -> impl Iterator<Item = usize> {
        self.forks.iter().map(|fork| fork.branches[fork.entered - 1])
    }

    /// Moves to the next partial set. If it lacks one member, returns a range whose unused cases
    /// are those to try. Returns an empty range if it lacks more, and `None` at the end.
    fn advance(&mut self, tree: &Tree, deletable: &DeletableCases) -> Option<Range<usize>> {
        let &Tree { size, bound, ref order, .. } = tree;
        if self.work > 0.0 {
            let (depth, case) = self.next_branch(size).map(|at| (self.forks.len(), order[at].1))?;
            let (shorter, longer) = self.sums.split_at_mut(depth);
            longer[0].copy_from_slice(&shorter[depth - 1]);
            let (sum, allowance) = longer[0].split_at_mut(deletable.geometry.size());
            add_scaled(sum, 1.0, deletable.step(case));
            allowance[0] += bound.allowance * deletable.leverage(case);
        }
        self.work += PREFIX_COST;
        let (sum, allowance) = self.sums[self.forks.len()].split_at(deletable.geometry.size());
        let lacking = (size - self.forks.len()) as f64;
        let needed = (bound.reach - allowance[0]) / lacking;
        let least_key = needed - dot(sum, sum).sqrt() / lacking;
        // The first fork takes the cases in their order, so those before its own are all used.
        let first = self.forks.first().map_or(0, |fork| fork.entered);
        let range = first..first + order[first..].partition_point(|&(key, _)| key >= least_key);
        if lacking == 1.0 {
            self.work += range.len().min(order.len() - self.used_count) as f64;
            return Some(range);
        }
        // Looking at a case costs far less than scoring a set.
        self.work += range.len() as f64 / size as f64;
        let branches = if self.forks.is_empty() {
            range.collect()
        } else {
            checkpoint();
            let share: Vec<f64> = sum.iter().map(|sum| sum / lacking).collect();
            let (mut found, mut whole, width) = (Vec::new(), share.clone(), share.len() + 1);
            vectorized(
                #[inline(always)]
                || {
                    for at in range.filter(|&at| !self.used[at]) {
                        let terms = tree.leading.get(at * width..(at + 1) * width);
                        let terms = terms.unwrap_or_else(|| deletable.terms(order[at].1));
                        for ((whole, share), step) in whole.iter_mut().zip(&share).zip(terms) {
                            *whole = share + step;
                        }
                        let own = dot(&whole, &whole).sqrt() + bound.allowance * terms[width - 1];
                        if own >= needed {
                            found.push((own, at));
                        }
                    }
                },
            );
            found.sort_by(|a, b| b.0.total_cmp(&a.0));
            found.into_iter().map(|(_, at)| at).collect()
        };
        self.forks.push(Fork { branches, entered: 0 });
        Some(0..0)
    }

    /// Enters the next branch of the deepest fork that has one, and returns its case.
    fn next_branch(&mut self, size: usize) -> Option<usize> {
        loop {
            let lacking = size + 1 - self.forks.len();
            let fork = self.forks.last_mut()?;
            let enough = self.used.len() - self.used_count >= lacking;
            if let Some(&at) = fork.branches.get(fork.entered).filter(|_| enough) {
                self.used[at] = true;
                fork.entered += 1;
                self.used_count += 1;
                return Some(at);
            }
            fork.branches[..fork.entered].iter().for_each(|&at| self.used[at] = false);
            self.used_count -= fork.entered;
            self.forks.pop();
        }
    }
}
