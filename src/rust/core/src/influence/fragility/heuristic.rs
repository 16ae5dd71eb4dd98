//! Finding small sets: greedy exact deletion (Kuschnig, Zens and Crespo Cuaresma 2021), and then a
//! tabu search for a set of one fewer, for as long as it finds one.

use super::bound::largest_sums;
use super::question::{Aim, Question};
use super::sandwich::Sandwich;
use super::system::{DELETE, RESTORE, System};
use keel_linalg::vectorized;

/// The units that a local search considers, beyond a few for each member of its set.
const POOL: usize = 2000;
/// Where the linear system only approximates the estimator, this many of its best moves are checked
/// by exact deletion at each step.
const TRIES: usize = 12;
/// Steps for which a unit that was restored may not be deleted again.
const TENURE: usize = 7;

pub struct Heuristic<'a, 'f> {
    pub question: &'a Question<'f>,
    /// The largest set worth finding.
    pub most: usize,
    /// The search stops once the question's count of operations reaches this.
    pub limit: f64,
    /// Moves are ranked by their shortfall over the variance to this power. Above zero it favours
    /// those that leave the estimate easier to move.
    pub power: f64,
}

/// How much nearer to the aim each unit's deletion alone brings a system.
pub fn gains(question: &Question, system: &System) -> Vec<f64> {
    let (aim, critical) = (question.aim, question.critical(system.fitted.df));
    let now = system.own_shortfall(question);
    let then = |place: usize| system.shortfall(place, &system.after(place, DELETE), aim, critical);
    let gain = |place: usize| match now - then(place) {
        _ if is_idle(question, system, place) => f64::NEG_INFINITY,
        gain => gain.max(f64::MIN),
    };
    (0..system.units.len()).map(gain).collect()
}

/// How many of the largest `gains` it would take to reach the aim if they added up, or `most`.
pub fn first_order_size(question: &Question, system: &System, gains: &[f64], most: usize) -> usize {
    let (shortfall, mut count) = (question.shortfall(&system.outcome), 4096.min(most));
    loop {
        let sums = largest_sums(gains.iter().copied(), count);
        match sums.iter().position(|&sum| sum >= shortfall) {
            Some(size) => return size.max(1),
            None if count == most => return most,
            None => count = most.min(16 * count),
        }
    }
}

/// Whether deleting the unit is no use, or is left to the starts that hold it.
fn is_idle(question: &Question, system: &System, place: usize) -> bool {
    (question.prepared.units.are_cases() && system.is_fitted_exactly(place))
        || system.is_blind_to(place, DELETE)
}

/// The places of the `count` highest scores, highest first. Ties go to the earlier place.
pub fn highest(scores: &[f64], count: usize) -> Vec<usize> {
    let order = |a: &usize, b: &usize| scores[*b].total_cmp(&scores[*a]).then(a.cmp(b));
    let (mut places, mut least) = (Vec::new(), f64::NEG_INFINITY);
    for (place, &score) in scores.iter().enumerate() {
        if score > least {
            places.push(place);
            if places.len() == 2 * count + 16 {
                least = scores[*places.select_nth_unstable_by(count, order).1];
                places.truncate(count);
            }
        }
    }
    places.sort_unstable_by(order);
    places.truncate(count);
    places
}

impl Heuristic<'_, '_> {
    /// The set that greedy deletion ends with, and whether it reaches the goal. `whole` is the
    /// system without `start`, of every other unit.
    ///
    /// Where single steps would cost too much, it leaps by a part of the first-order size.
    pub fn greedy(&self, start: &[usize], whole: &System) -> (Vec<usize>, bool) {
        let (question, mut set, mut later) = (self.question, start.to_vec(), None);
        loop {
            let system = later.as_ref().unwrap_or(whole);
            let (gains, before) = (gains(question, system), set.len());
            let room = self.most - before;
            let needed = first_order_size(question, system, &gains, room);
            let mut pool = highest(&gains, POOL + 4 * needed);
            pool.iter_mut().for_each(|place| *place = system.units[*place]);
            let budget = self.limit - question.work();
            if 2.0 * needed as f64 * self.step_work(pool.len() + before, before + needed) < budget {
                let Some(mut walk) = Walk::new(self, set.clone(), pool) else { break };
                for _ in 0..room.min(2 * needed + 16) {
                    if !walk.step(DELETE, 0) {
                        return (walk.set, false);
                    } else if walk.has_arrived() {
                        return (walk.set, true);
                    }
                }
                set = walk.set;
            } else {
                let each = System::work(system.rows(), question.prepared.rows.size);
                let leaps = budget / (each + self.sandwich_work());
                // A sandwich's forecasts soon go stale, so it takes the shortest leaps that it can.
                let short = question.sandwich().map_or(0.0, |_| leaps / (needed as f64 + 7.0).ln());
                let parts = 3.max(short as usize / 2);
                let length =
                    if leaps > 16.0 { needed.div_ceil(parts) } else { needed + before / 16 };
                set.extend(pool.into_iter().take(length.min(room)));
                if self.shorten(&mut set, before) {
                    return (set, true);
                }
            }
            if set.len() == before || set.len() == self.most {
                break;
            }
            later = System::guiding(question, &set, others(question, &set), false);
            if later.is_none() {
                break;
            }
        }
        (set, false)
    }

    /// A set that holds `start` and reaches the goal, if greedy deletion finds one.
    pub fn complete(&self, start: &[usize]) -> Option<Vec<usize>> {
        let question = self.question;
        if question.is_reached_by(start) {
            return Some(start.to_vec());
        }
        let room = self.most.checked_sub(start.len()).filter(|&room| room > 0)?;
        let system = System::guiding(question, start, others(question, start), false)?;
        // Greedy deletion seldom needs under a third of the first-order size.
        let beyond = 3 * room + 1;
        if first_order_size(question, &system, &gains(question, &system), beyond) == beyond {
            return None;
        }
        let (set, is_reached) = self.greedy(start, &system);
        is_reached.then_some(set)
    }

    /// After many units were deleted at once, shortens the set to the first point at which it
    /// passes the aim or makes the coefficient inestimable, if there is one. True if the set then
    /// reaches the goal.
    fn shorten(&self, set: &mut Vec<usize>, mut short: usize) -> bool {
        let question = self.question;
        let passes = |set: &[usize]| {
            question.outcome(set).is_none_or(|outcome| {
                question.is_met(&outcome) || (question.aim == Aim::Within && outcome.estimate < 0.0)
            })
        };
        if !passes(set) {
            return false;
        }
        while short + 1 < set.len() {
            let middle = (short + set.len()) / 2;
            if passes(&set[..middle]) { set.truncate(middle) } else { short = middle }
        }
        question.is_reached_by(set)
    }

    /// The smallest set that reaches the goal, of those met in a search from `start`. It gives up
    /// on a size after `patience` exchanges that bring no gain, and stops at size `least`.
    pub fn improve(&self, start: &[usize], least: usize, patience: usize) -> Option<Vec<usize>> {
        let (question, rows) = (self.question, &self.question.prepared.rows);
        let count = question.prepared.count().min(POOL + 3 * start.len());
        let work = System::work(rows.count(), rows.size) + 8.0 * self.step_work(count, start.len());
        if question.work() + work > self.limit {
            return None;
        }
        let mut pool = others(question, start);
        if pool.len() > count {
            let system = System::guiding(question, start, pool, false)?;
            let places = highest(&gains(question, &system), count);
            pool = places.into_iter().map(|place| system.units[place]).collect();
        }
        let mut walk = Walk::new(self, start.to_vec(), pool)?;
        let (mut best, mut nearest, mut waited) = (None, f64::INFINITY, 0);
        while question.work() < self.limit {
            if walk.has_arrived() {
                best = Some(walk.set.clone());
                (nearest, waited) = (f64::INFINITY, 0);
                if walk.set.len() <= least || !walk.step(RESTORE, 0) {
                    break;
                }
                continue;
            }
            waited = if walk.score < nearest - 1e-9 * walk.score.abs() { 0 } else { waited + 1 };
            nearest = nearest.min(walk.score);
            let tenure = 1 + (walk.set.len() / 2).min(waited % TENURE);
            if waited >= patience
                || !walk.step(DELETE, 2 * TENURE)
                || !walk.step(RESTORE, 2 * tenure - 1)
            {
                break;
            }
        }
        best
    }

    /// Whether a system gives every move's outcome, so that none need be tried.
    fn is_exact(&self) -> bool {
        self.question.linear_aim() == Some(self.question.aim)
            && self.question.prepared.units.are_cases()
            && self.question.sandwich().is_none()
    }

    /// What a sandwich adds to the cost of a system.
    fn sandwich_work(&self) -> f64 {
        self.question.sandwich().map_or(0.0, |own| own.work() + 3.0 * own.pass_work())
    }

    /// How many moves to try at each step. Where a sandwich's test is costly the rows are many, and
    /// its forecasts are good.
    fn tries(&self) -> usize {
        let affordable = |own: &Sandwich| ((3e6 / own.work()) as usize).clamp(1, TRIES);
        self.question.sandwich().map_or(TRIES, affordable)
    }

    fn step_work(&self, pool: usize, size: usize) -> f64 {
        let prepared = &self.question.prepared;
        let rows = pool * prepared.rows.count() / prepared.count();
        match self.is_exact() {
            true => System::update_work(rows, prepared.rows.size),
            false => {
                System::work(rows, prepared.rows.size)
                    + self.sandwich_work()
                    + self.tries() as f64 * self.question.outcome_work(size)
            }
        }
    }
}

/// The units that are not in `set`.
fn others(question: &Question, set: &[usize]) -> Vec<usize> {
    let mut is_out = vec![true; question.prepared.count()];
    set.iter().for_each(|&unit| is_out[unit] = false);
    (0..is_out.len()).filter(|&unit| is_out[unit]).collect()
}

/// A local search: a set that gains or loses one unit at a time, from a pool of candidates.
struct Walk<'a, 'f> {
    heuristic: &'a Heuristic<'a, 'f>,
    set: Vec<usize>,
    system: System,
    /// For each candidate: whether it can next be deleted or restored, and the step at which it
    /// last moved.
    moves: Vec<(f64, usize)>,
    steps: usize,
    /// The last move's. Lower is better.
    score: f64,
}

impl<'a, 'f> Walk<'a, 'f> {
    fn new(heuristic: &'a Heuristic<'a, 'f>, set: Vec<usize>, pool: Vec<usize>) -> Option<Self> {
        let mut moves = vec![(RESTORE, 0); set.len()];
        moves.resize(set.len() + pool.len(), (DELETE, 0));
        let system = System::guiding(
            heuristic.question,
            &set,
            [&set[..], &pool].concat(),
            heuristic.is_exact(),
        )?;
        Some(Self { heuristic, set, system, moves, steps: 4 * TENURE, score: f64::INFINITY })
    }

    /// Whether the set reaches the goal, by exact deletion.
    fn has_arrived(&self) -> bool {
        let (question, fitted) = (self.heuristic.question, self.system.fitted);
        let doubt = 1e-6 * (fitted.variance.sqrt() + question.term().estimate.abs());
        self.system.own_shortfall(question) <= doubt && question.is_reached_by(&self.set)
    }

    /// Deletes or restores, as `way` says, the best unit among those that have not moved in the
    /// last `rest` steps.
    fn step(&mut self, way: f64, rest: usize) -> bool {
        let (Heuristic { question, power, .. }, system) = (self.heuristic, &self.system);
        let critical = question.critical(system.fitted.df - way);
        let merit = |(place, &(can_go, moved)): (usize, &(f64, usize))| {
            if can_go != way
                || self.steps - moved < rest
                || (way == DELETE && is_idle(question, system, place))
                || (way == RESTORE && system.is_blind_to(place, way))
            {
                return f64::NEG_INFINITY;
            }
            let after = system.after(place, way);
            let spread = if *power == 0.0 {
                1.0
            } else if *power == 1.0 {
                after.variance
            } else {
                after.variance.sqrt()
            };
            (-system.shortfall(place, &after, question.aim, critical) / spread).max(f64::MIN)
        };
        let merits: Vec<f64> = vectorized(
            #[inline(always)]
            || self.moves.iter().enumerate().map(merit).collect(),
        );
        question.charge(System::update_work(system.rows(), question.prepared.rows.size));
        let mut tries: Vec<(f64, usize)> =
            highest(&merits, TRIES).into_iter().map(|place| (-merits[place], place)).collect();
        if !self.heuristic.is_exact() && self.heuristic.tries() > 1 {
            tries.truncate(self.heuristic.tries());
            tries.retain_mut(|(score, place)| {
                let outcome = question.outcome(&self.moved(*place, way));
                *score = outcome.map_or(f64::NAN, |outcome| question.shortfall(&outcome));
                !score.is_nan()
            });
            tries.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        tries.into_iter().any(|(score, place)| self.make(place, way, score))
    }

    fn moved(&self, place: usize, way: f64) -> Vec<usize> {
        let unit = self.system.units[place];
        let others = self.set.iter().copied().filter(|&member| member != unit);
        others.chain((way == DELETE).then_some(unit)).collect()
    }

    /// False if the move would leave the coefficient inestimable, or with no test.
    fn make(&mut self, place: usize, way: f64, score: f64) -> bool {
        let (set, is_exact) = (self.moved(place, way), self.heuristic.is_exact());
        if !(is_exact && self.system.update(place, way)) {
            match System::guiding(
                self.heuristic.question,
                &set,
                self.system.units.clone(),
                is_exact,
            ) {
                Some(system) if !system.own_shortfall(self.heuristic.question).is_nan() => {
                    self.system = system
                }
                _ => return false,
            }
        }
        self.steps += 1;
        (self.set, self.score, self.moves[place]) = (set, score, (-way, self.steps));
        true
    }
}
