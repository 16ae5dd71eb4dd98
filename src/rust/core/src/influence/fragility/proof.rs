//! Visiting every set of one size that the bounds do not rule out.
//!
//! Depth first, a branch deletes one unit and may then delete only later ones. The units that
//! weaken the bound most come first, so it soon rules out all that are left. Without a linear
//! system there is no bound, and this is plain enumeration.

use super::bound::{Bounds, SAFETY, Sorted};
use super::question::{Aim, Question};
use super::system::{DELETE, Fitted, System};
use crate::influence::whitened::deletion::SetDeletion;
use keel_linalg::{dot, norm};

/// The most numbers that the open branches may hold.
const MAX_CELLS: f64 = 2e8;

/// Under a sandwich, each branch takes several passes over the rows.
const MAX_DEPTH: usize = 40;

pub enum Verdict {
    Found(Vec<usize>),
    /// No set of this size reaches the goal.
    Exhausted,
    Paused,
}

pub struct Proof {
    size: usize,
    /// The units that the open branches have deleted.
    set: Vec<usize>,
    branches: Vec<Branch>,
    started: bool,
}

/// A node of the search. The candidates at positions `next..end` are still to be tried: positions
/// in `system` if there is one, and otherwise among all the units.
struct Branch {
    system: Option<System>,
    next: usize,
    end: usize,
}

impl Proof {
    /// It may assume that no smaller set reaches the goal.
    pub fn new(size: usize) -> Self {
        Self { size, set: Vec::new(), branches: Vec::new(), started: false }
    }

    /// The least work that a proof for this size is worth starting with.
    pub fn least_work(question: &Question, size: usize) -> f64 {
        let (prepared, rows) = (&question.prepared, &question.prepared.rows);
        if question.linear_aim().is_none() {
            let sets: f64 =
                (0..size).map(|i| (prepared.count() - i) as f64 / (i + 1) as f64).product();
            let each = screen(question).map(|_| screen_work(question, size));
            return sets * each.unwrap_or_else(|| question.outcome_work(size));
        }
        match (size * rows.count() * (rows.size + 6)) as f64 {
            _ if size == 1 => 0.0,
            _ if question.sandwich().is_some() && size > MAX_DEPTH => f64::INFINITY,
            cells if cells > MAX_CELLS => f64::INFINITY,
            _ => 10.0 * size as f64 * System::work(rows.count(), rows.size),
        }
    }

    /// Goes on until the question's work reaches `limit`.
    pub fn run(&mut self, question: &Question, limit: f64) -> Verdict {
        let count = question.prepared.count();
        if !std::mem::replace(&mut self.started, true) {
            let whitened = self.size > 1 || !question.prepared.units.are_cases();
            let root = question
                .linear_aim()
                .and_then(|_| System::new(question, &[], (0..count).collect(), whitened))
                .map(|system| system.bounding(question, &[]));
            if let Some(set) = self.open(question, root, 0) {
                return Verdict::Found(set);
            }
        }
        while let Some(depth) = self.branches.len().checked_sub(1) {
            if question.work() >= limit {
                return Verdict::Paused;
            }
            self.set.truncate(depth);
            let branch = &mut self.branches[depth];
            let place = branch.next;
            branch.next += 1;
            if place >= branch.end {
                self.branches.pop();
                continue;
            }
            let found = match &branch.system {
                None if self.set.contains(&place) => None,
                None => {
                    self.set.push(place);
                    self.open(question, None, place + 1)
                }
                Some(system) if place > 0 && system.repeats(question, place) => None,
                Some(system) if depth + 1 == self.size => {
                    self.set.push(system.units[place]);
                    self.open(question, None, 0)
                }
                Some(system) => {
                    self.set.push(system.units[place]);
                    match without(question, system, place, &self.set) {
                        Some(child) => self.open(question, Some(child), 1),
                        // The base has lost the coefficient, so the shrunk estimate is tested.
                        None if question.tests_base => self.open(question, None, 0),
                        None => None,
                    }
                }
            };
            if let Some(set) = found {
                return Verdict::Found(set);
            }
        }
        Verdict::Exhausted
    }

    /// Opens the branch whose candidates start at place `first`, or settles it at once.
    fn open(
        &mut self,
        question: &Question,
        system: Option<System>,
        first: usize,
    ) -> Option<Vec<usize>> {
        let left = self.size - self.set.len();
        if left == 0 {
            return question.is_reached_by(&self.set).then(|| self.set.clone());
        }
        let (Some(system), Some(aim)) = (system, question.linear_aim()) else {
            if left == 1 && question.sandwich().is_none() {
                return self.last_unit(question, first);
            }
            let end = question.prepared.count() + 1 - left;
            self.branches.push(Branch { system: None, next: first, end });
            return None;
        };
        let are_cases = question.prepared.units.are_cases();
        if left == 1 && are_cases && question.sandwich().is_none() {
            return self.last_case(question, aim, &system, first);
        }
        let bounds = Bounds::new(question, &system);
        if left == 1 && question.sandwich().is_some() {
            let places = bounds.doubtful(question, aim, first);
            question.charge(200.0 * system.rows() as f64);
            let system = Some(system.select(&places));
            self.branches.push(Branch { system, next: 0, end: places.len() });
            return None;
        }
        if is_ruled_out(question, aim, &bounds, first, left) {
            return None;
        }
        let mut priorities = bounds.priorities(question, aim, left);
        priorities.iter_mut().for_each(|priority| *priority = priority.max(0.0));
        let mut order: Vec<usize> = (first..system.units.len())
            .filter(|&place| question.counts_every_case() || !bounds.leverages[place].is_nan())
            .collect();
        order.sort_by(|&a, &b| priorities[b].total_cmp(&priorities[a]));
        let system = system.select(&order);
        question.charge(System::work(system.rows(), question.prepared.rows.size));

        // Bisects for the first position from which the bound rules out all the later candidates.
        let bounds = Bounds::new(question, &system);
        let (mut open, mut end) = (0, (order.len() + 1).saturating_sub(left));
        while open + 1 < end {
            let middle = (2 * open + 2).min((open + end) / 2);
            *(if is_ruled_out(question, aim, &bounds, middle, left) {
                &mut end
            } else {
                &mut open
            }) = middle;
        }
        self.branches.push(Branch { system: Some(system), next: 0, end });
        None
    }

    /// Tries each unit from `first` on as the last member of the set.
    fn last_unit(&self, question: &Question, first: usize) -> Option<Vec<usize>> {
        let (rows, term, mut screen) = (&question.prepared.rows, question.term(), screen(question));
        let mut keeps_sign = |set: &[usize]| {
            let Some(deletion) = &mut screen else { return false };
            question.charge(screen_work(question, set.len()));
            let records = set.iter().flat_map(|&unit| rows.of_unit(unit)).map(|row| rows.row(row));
            let is_sure = deletion.remove(records) && !deletion.drops_rank();
            let estimate = term.estimate - dot(&term.whitened, &deletion.change);
            let doubt = 0.01 * (term.estimate.abs() + norm(&deletion.change));
            is_sure && question.sign * estimate > doubt
        };
        let mut set = [&self.set[..], &[first]].concat();
        let is_last = |unit: usize| {
            set[self.set.len()] = unit;
            !self.set.contains(&unit) && !keeps_sign(&set) && question.is_reached_by(&set)
        };
        (first..question.prepared.count()).any(is_last).then_some(set)
    }

    /// Tries each case as the last of the set. Exact deletion decides all that are in doubt.
    fn last_case(
        &self,
        question: &Question,
        aim: Aim,
        system: &System,
        first: usize,
    ) -> Option<Vec<usize>> {
        let (fitted, critical) = (system.fitted, question.critical(system.fitted.df - 1.0));
        let is_in_doubt = |&place: &usize| {
            let (after, pivot) = (system.after(place, DELETE), system.pivot(place, DELETE));
            let slack = SAFETY * system.rounding / pivot;
            let doubt = slack * (fitted.estimate.abs() + after.variance.sqrt() * system.spread);
            let rss = after.rss + slack * fitted.rss * if aim == Aim::Within { 1.0 } else { -1.0 };
            let is_sure = pivot > 0.0 && slack < 0.01;
            (question.counts_every_case() || !system.is_fitted_exactly(place))
                && (!is_sure || Fitted { rss, ..after }.shortfall(aim, critical) <= doubt)
        };
        let set_with = |place: usize| [&self.set[..], &[system.units[place]]].concat();
        (first..system.units.len())
            .filter(is_in_doubt)
            .map(set_with)
            .find(|set| question.is_reached_by(set))
    }
}

/// A far quicker deletion that gives the estimate alone, where that can show a set to fall short.
fn screen<'q>(question: &'q Question) -> Option<SetDeletion<'q>> {
    let is_of_use = question.must_cross() && question.term().is_estimable() && !question.tests_base;
    question.prepared.geometry.as_ref().filter(|_| is_of_use).map(SetDeletion::new)
}

fn screen_work(question: &Question, size: usize) -> f64 {
    let (prepared, width) = (&question.prepared, question.prepared.rows.size);
    let rows = size * prepared.rows.count() / prepared.count();
    (100 + rows * (rows.min(2 * width) + 4) * (10 + width)) as f64
}

fn is_ruled_out(question: &Question, aim: Aim, bounds: &Bounds, first: usize, size: usize) -> bool {
    let passes = if bounds.system.margins.is_some() { 4 } else { [1, 2, 4][aim as usize] };
    let system = bounds.system;
    let width =
        if question.prepared.units.are_cases() { 20 } else { 20 + 4 * question.prepared.rows.size };
    question.charge((passes * (1500 + 100 * size + system.rows() * width)) as f64);
    bounds.floors(question, aim, &Sorted::new(bounds, first, size), size)[size].1
}

/// The system without the unit at `place`, which completes `set`, with the units from there on.
fn without(question: &Question, system: &System, place: usize, set: &[usize]) -> Option<System> {
    if question.prepared.units.are_cases() && question.sandwich().is_none() {
        let mut child = system.select(&(place..system.units.len()).collect::<Vec<_>>());
        question.charge(2.0 * System::update_work(child.rows(), question.prepared.rows.size));
        if child.update(0, DELETE) {
            return Some(child);
        }
    }
    Some(System::new(question, set, system.units[place..].to_vec(), true)?.bounding(question, set))
}

impl System {
    /// Whether the case at `place` duplicates the one before it. The earlier case's branch has then
    /// covered every set that this one's would.
    fn repeats(&self, question: &Question, place: usize) -> bool {
        let (prepared, a, b) = (&question.prepared, self.units[place - 1], self.units[place]);
        let level = |row: usize| {
            prepared.rows.levels.get(row).map(|level| (level, prepared.rows.share(row)))
        };
        // Beside a wild value, rows that differ can be equal once they are whitened.
        prepared.units.are_cases()
            && prepared.remote.units.is_empty()
            && question.sandwich().is_none_or(|own| own.kind.is_by_case())
            && prepared.rows.row(a) == prepared.rows.row(b)
            && level(a) == level(b)
    }
}
