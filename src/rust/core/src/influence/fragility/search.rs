//! The stages of one search, from a first greedy set to the proof that none is smaller.

use super::bound::{Bounds, Loss, Sorted};
use super::clumps::clumps;
use super::heuristic::{Heuristic, first_order_size, gains, highest};
use super::paired::Paired;
use super::prepared::PreparedFit;
use super::proof::{Proof, Verdict};
use super::question::{Outcome, Question};
use super::request::{PAIRED_SHARE, Request};
use super::system::System;
use super::trimmed::{Trimmed, without_heavy};
use std::rc::Rc;

/// The operations to do before returning to the caller, which can then show progress or stop.
const SLICE: f64 = 1e8;
/// Exchanges without a gain, after which the thorough heuristic gives up on a size.
const PATIENCE: usize = 100;

/// The operations that a sandwich's errors may take along the path of a finding.
const PATH: f64 = 1e8;

/// The numbers of heavy rows that [`Trimmed`] is tried with, over the plain paired bound,
const HEAVY: [f64; 9] = [0.25, 0.5, 0.1, 0.75, 1.0, 1.25, 2.0, 3.0, 0.0];
/// and the multiples of its t.
const TILTS: [f64; 3] = [1.0, 0.8, 1.25];
/// None of those is tried once this part of the paired bound's budget has gone.
const VARIED: f64 = 0.5;

/// The clumps from which the search starts again, of those that come nearest to the goal.
const RESTARTS: usize = 4;

/// The coefficient without some units, in the data's units. For a test it is the one tested.
pub struct Point {
    pub deleted: usize,
    pub estimate: f64,
    pub error: f64,
    /// The test's margin of error, or zero if the goal involves no test.
    pub margin: f64,
    /// No set of this size takes the estimate further toward the goal. NaN if none is known.
    pub bound: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Greedy,
    /// A short branch and bound, which settles a small problem before the costlier stages begin.
    QuickProof,
    /// Exchanging units into and out of the set. The number is twice the heuristic's `power`.
    Exchanges(usize),
    Paired(Bisection),
    Proof,
    Done,
}

/// The search for the largest size that the paired bound rules out.
#[derive(Clone, Copy, Default, PartialEq)]
struct Bisection {
    /// After the plain bound comes each of [`HEAVY`] with each of [`TILTS`].
    variant: Option<usize>,
    /// The least size that this variant is not expected to rule out.
    fails: usize,
    /// The lower bound when it began, and when the plain one ended.
    start: usize,
    plain: usize,
    /// The operations spent on all so far.
    work: f64,
}

struct Proved {
    /// No smaller set reaches the goal.
    lower: usize,
    /// For each size, a value that no set takes the signed estimate below.
    floors: Vec<f64>,
}

pub struct FragilitySearch<'a> {
    question: Question<'a>,
    request: Request,
    stage: Stage,
    /// The linear system with nothing deleted, and every unit as a candidate.
    whole: Option<System>,
    /// The smallest set that reaches the goal, or else the one that greedy deletion ended with.
    set: Vec<usize>,
    is_reached: bool,
    proved: Proved,
    /// The work that the heuristic has done, and the proofs of the sizes so far, the last in part.
    searched: f64,
    proofs: Vec<f64>,
    proof: Option<Proof>,
}

impl<'a> FragilitySearch<'a> {
    /// `term` is a position among the prepared fit's terms.
    pub fn new(prepared: Rc<PreparedFit<'a>>, term: usize, request: Request) -> Self {
        let question = Question::new(prepared, term, &request);
        let (units, are_cases) =
            ((0..question.prepared.count()).collect(), question.prepared.units.are_cases());
        let whole = System::guiding(&question, &[], units, !are_cases);
        let whole = whole.map(|whole| whole.bounding(&question, &[]));
        let is_reached = whole.as_ref().is_some_and(|whole| question.is_met(&whole.outcome));
        Self {
            question,
            request,
            stage: Stage::Greedy,
            whole,
            set: Vec::new(),
            is_reached,
            proved: Proved { lower: usize::from(!is_reached), floors: Vec::new() },
            searched: 0.0,
            proofs: Vec::new(),
            proof: None,
        }
    }

    /// The size of the smallest set found.
    pub fn size(&self) -> Option<usize> {
        self.is_reached.then_some(self.set.len())
    }

    /// No smaller set reaches the goal.
    pub fn lower(&self) -> usize {
        self.proved.lower
    }

    /// The largest size that is still in question.
    fn open(&self) -> usize {
        self.size().map_or(self.request.most, |size| size.saturating_sub(1))
    }

    /// Whether the proved lower bound is within about 3% of the size found. Then only branch and
    /// bound is worth running.
    fn is_narrow(&self) -> bool {
        self.open() < self.proved.lower + self.proved.lower / 32
    }

    /// Does a little of the work. False once there is none left.
    pub fn advance(&mut self) -> bool {
        let budget = self.request.proof_budget;
        let stage = self.stage;
        self.stage = match stage {
            _ if self.proved.lower > self.open() || self.whole.is_none() => Stage::Done,
            _ if self.size() == Some(0) => Stage::Done,
            Stage::Greedy => {
                self.sort_bound();
                self.find(0.0, 1);
                self.restart_from_clumps();
                Stage::QuickProof
            }
            Stage::QuickProof if self.prove((budget / 10.0).min(SLICE)) => Stage::QuickProof,
            Stage::QuickProof => Stage::Exchanges(0),
            Stage::Exchanges(_) | Stage::Paired(..) if self.is_narrow() => Stage::Proof,
            Stage::Exchanges(halves) => {
                self.find(0.5 * halves as f64, PATIENCE);
                if halves < 2 {
                    Stage::Exchanges(halves + 1)
                } else {
                    Stage::Paired(Bisection { fails: self.open() + 1, ..Bisection::default() })
                }
            }
            Stage::Paired(now) => self.pair_bound(now).unwrap_or(Stage::Proof),
            Stage::Proof if self.prove(budget) => Stage::Proof,
            Stage::Proof | Stage::Done => Stage::Done,
        };
        self.stage != Stage::Done
    }

    /// Raises the lower bound with [`Sorted`], tuned up to three times to the size that it last
    /// reached. It cannot get far past the size that first-order effects suggest, so larger sizes
    /// are not tried.
    fn sort_bound(&mut self) {
        let (question, Some(whole)) = (&self.question, &self.whole) else { return };
        if question.linear_aim().is_none() {
            return;
        }
        let size = first_order_size(question, whole, &gains(question, whole), self.open());
        let (bounds, most) = (Bounds::new(question, whole), self.open().min(size + size / 8 + 8));
        let (sums, mut size) = (Sorted::new(&bounds, 0, most), most);
        for _ in 0..3 {
            self.proved.raise(question, &bounds, &sums, size);
            if self.proved.lower > most || self.proved.lower.abs_diff(size) <= size / 32 {
                break;
            }
            size = self.proved.lower;
        }
    }

    /// One step of a bisection for the largest size that the paired bound rules out. `None` once
    /// every variant's has ended.
    fn pair_bound(&mut self, now: Bisection) -> Option<Stage> {
        let (question, lower) = (&self.question, self.proved.lower);
        let (aim, prepared) = (question.linear_aim()?, &question.prepared);
        if now.fails <= lower + lower / 64 {
            // Heavy rows leave a sandwich's margin unbounded, whatever is known of the estimate.
            let can_vary = question.shrinkage().is_none()
                && prepared.remote.units.is_empty()
                && (question.sandwich().is_none() || question.must_cross());
            let variant = now.variant.map_or(0, |last| last + 1);
            let plain = if variant == 0 { lower } else { now.plain };
            let (fails, start) = (self.open() + 1, lower);
            let next = Bisection { variant: Some(variant), fails, start, plain, work: now.work };
            return (can_vary && variant < HEAVY.len() * TILTS.len())
                .then_some(Stage::Paired(next));
        }
        // Most variants gain nothing, so each begins with a small step.
        let reach = now.variant.map_or(4 * lower, |_| lower + lower / 32 + 3 * (lower - now.start));
        let size = ((lower + now.fails - 1) / 2).min(reach);
        let losses = if question.sandwich().is_some() { 1.0 } else { aim.losses() };
        let work = now.work + losses * Paired::work(question, size);
        let share = PAIRED_SHARE * if now.variant.is_some() { VARIED } else { 1.0 };
        if !prepared.units.are_cases() || work > share * self.request.proof_budget {
            return None;
        }
        let mut system = System::new(question, &[], (0..prepared.count()).collect(), true)?;
        system.margins.clone_from(&self.whole.as_ref()?.margins);
        let bounds = Bounds::new(question, &system);
        if let Some(variant) = now.variant {
            let count = (HEAVY[variant % HEAVY.len()] * now.plain as f64).ceil() as usize;
            if let Some(light) = without_heavy(question, count) {
                let (light, tilt) = (&Bounds::new(question, &light), TILTS[variant / HEAVY.len()]);
                let sums = Trimmed { whole: &bounds, light, most: size, tilt };
                self.proved.raise(question, &bounds, &sums, size);
            }
        } else {
            self.proved.raise(question, &bounds, &Paired::new(&bounds, size), size);
        }
        if self.proved.lower > lower {
            self.proof = None;
        }
        let fails = match self.proved.lower > size {
            true => now.fails,
            false if now.variant.is_some() && lower == now.start => lower,
            false => size,
        };
        Some(Stage::Paired(Bisection { fails, work, ..now }))
    }

    /// Greedy deletion, unless it has been done with this power, and then exchanges.
    fn find(&mut self, power: f64, patience: usize) {
        let (question, Some(whole)) = (&self.question, &self.whole) else { return };
        let (before, left) = (question.work(), self.request.search_budget - self.searched);
        let is_first = self.stage == Stage::Greedy;
        if self.proved.lower > self.open() || (!is_first && left <= 0.0) {
            return;
        }
        let heuristic =
            Heuristic { question, most: self.request.most, limit: before + left / 2.0, power };
        let (mut set, mut is_reached) = match is_first || power > 0.0 {
            true => heuristic.greedy(&[], whole),
            false => (self.set.clone(), self.is_reached),
        };
        if let Some(better) = heuristic.improve(&set, self.proved.lower, patience) {
            (set, is_reached) = (better, true);
        }
        self.searched += question.work() - before;
        if is_first || (is_reached && set.len() <= self.open()) {
            (self.set, self.is_reached) = (set, is_reached);
        }
    }

    /// Greedy deletion again, from sets whose members mask each other.
    fn restart_from_clumps(&mut self) {
        if self.proved.lower > self.open() {
            return;
        }
        let (question, before) = (&self.question, self.question.work());
        let limit = before + (self.request.search_budget - self.searched).max(0.0) / 2.0;
        let with_shortfall = |clump: Vec<usize>| {
            let outcome = question.outcome(&clump)?;
            // Among those that reach the goal already, the smallest come first.
            Some((question.shortfall(&outcome).max(0.0), clump))
        };
        let mut starts: Vec<_> =
            clumps(question, self.open()).into_iter().filter_map(with_shortfall).collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.len().cmp(&b.1.len())));
        for (shortfall, start) in starts.into_iter().take(RESTARTS) {
            let heuristic = Heuristic { question, most: self.open(), limit, power: 0.0 };
            if start.len() > self.open() || (shortfall > 0.0 && question.work() > limit) {
                continue;
            }
            if let Some(set) = heuristic.complete(&start) {
                self.set = heuristic.improve(&set, self.proved.lower, 1).unwrap_or(set);
                self.is_reached = true;
            }
        }
        self.searched += question.work() - before;
    }

    /// Works on the least size in question. False if the proofs' `budget` will not settle it.
    fn prove(&mut self, budget: f64) -> bool {
        let (question, left) = (&self.question, budget - self.proofs.iter().sum::<f64>());
        if self.proof.is_none() {
            // Each size takes about as many times the work of the last as that did.
            let expected = match self.proofs[..] {
                [.., earlier, last] => last * (last / earlier).clamp(1.0, 8.0) / 2.0,
                _ => 0.0,
            };
            if expected.max(Proof::least_work(question, self.proved.lower)) >= left {
                return false;
            }
            self.proofs.push(0.0);
        }
        let before = question.work();
        let proof = self.proof.get_or_insert_with(|| Proof::new(self.proved.lower));
        let verdict = proof.run(question, before + left.min(SLICE));
        let work = question.work() - before;
        self.proofs.last_mut().into_iter().for_each(|sum| *sum += work);
        match verdict {
            Verdict::Paused => return work < left,
            Verdict::Found(set) => (self.set, self.is_reached) = (set, true),
            Verdict::Exhausted if question.is_unsure() => {
                self.proof = None;
                return false;
            }
            Verdict::Exhausted => self.proved.lower += 1,
        }
        self.proof = None;
        true
    }

    /// The set's units, those that do most alone first.
    fn ordered(&self) -> Vec<usize> {
        let Some(system) = System::guiding(&self.question, &[], self.set.clone(), false) else {
            return self.set.clone();
        };
        let gains: Vec<f64> =
            gains(&self.question, &system).iter().map(|gain| gain.max(f64::MIN)).collect();
        highest(&gains, gains.len()).into_iter().map(|place| self.set[place]).collect()
    }

    /// The fit's own estimate without the set that reaches the goal, and its standard error.
    pub fn result(&self) -> Option<[f64; 2]> {
        let own = self.question.of_estimate();
        let outcome = own.outcome_with(self.is_reached.then_some(&self.set)?, true)?;
        Some([own.sign * outcome.estimate + 0.0, outcome.error].map(|x| x * own.term().unit))
    }

    /// The rows or clusters of the set that reaches the goal, and the coefficient as they are
    /// deleted in that order: at the start, and after each of up to `steps` even steps.
    pub fn finding(&self, steps: usize) -> (Vec<usize>, Vec<Point>) {
        let (question, set) = (&self.question, self.ordered());
        let tests = question.prepared.sandwich.as_ref().map_or(0.0, |own| PATH / own.work());
        let most = if question.sandwich().is_some() { 4.max(tests as usize) } else { steps };
        let (steps, unit) = (steps.min(most).min(set.len()), question.term().unit);
        let mut sizes: Vec<usize> =
            (0..=steps).map(|step| step * set.len() / steps.max(1)).collect();
        if steps > 1 {
            sizes.extend(self.proved.floors.len().checked_sub(1).filter(|&last| last < set.len()));
            sizes.sort_unstable();
            sizes.dedup();
        }
        let point = |deleted: usize| {
            let lost = Outcome { estimate: f64::NAN, error: f64::NAN, df: 0.0 };
            let is_wanted = question.sandwich().is_some() || tests >= steps as f64;
            let outcome = question.outcome_with(&set[..deleted], is_wanted).unwrap_or(lost);
            Point {
                deleted,
                estimate: question.sign * unit * outcome.estimate + 0.0,
                error: unit * outcome.error,
                margin: unit * question.margin(&outcome),
                bound: question.sign * unit * self.proved.floors.get(deleted).unwrap_or(&f64::NAN),
            }
        };
        let labels = set.iter().map(|&unit| question.prepared.units.labels[unit]);
        (labels.filter(|_| self.is_reached).collect(), sizes.into_iter().map(point).collect())
    }
}

impl Proved {
    /// Records the sizes that a bound rules out, and its limits on the estimate. The bound is tuned
    /// for sets of `size`.
    fn raise(&mut self, question: &Question, bounds: &Bounds, sums: &impl Loss, size: usize) {
        let Some(aim) = question.linear_aim() else { return };
        for (m, (floor, holds)) in bounds.floors(question, aim, sums, size).into_iter().enumerate()
        {
            if holds {
                self.lower = self.lower.max(m + 1);
            }
            if !floor.is_nan() {
                self.floors.resize(self.floors.len().max(m + 1), f64::NAN);
                self.floors[m] = self.floors[m].max(floor);
            }
        }
    }
}
