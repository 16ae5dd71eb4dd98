//! One coefficient and one goal: what exact deletion of a set does, and whether that is enough.

use super::prepared::PreparedFit;
use super::rebased::Rebased;
use super::remainder::Remainder;
use super::request::{Goal, Request};
use super::shrinkage::{Estimate, Shrinkage};
use super::system::System;
use super::term::Term;
use crate::influence::remaining::Cache;
use keel_linalg::{checkpoint, dot, transpose_times};
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// Where the estimate must go. Its sign is first chosen so that reaching the goal means falling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// To zero or below.
    Zero,
    /// To within the critical number of standard errors of zero.
    Within,
    /// To more than that below zero.
    Beyond,
}

impl Aim {
    /// How many cross products must be bounded for this aim, which measures the cost of a bound.
    pub fn losses(self) -> f64 {
        match self {
            Self::Zero => 1.0,
            Self::Within => 2.0,
            Self::Beyond => 5.0,
        }
    }

    /// How far an estimate is from the aim, if the test's margin of error is `margin`.
    #[inline(always)]
    pub fn shortfall(self, estimate: f64, margin: f64) -> f64 {
        match self {
            Self::Zero => estimate,
            Self::Within => estimate.abs() - margin,
            Self::Beyond => estimate + margin,
        }
    }
}

/// The signed estimate and its test, without a set.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub estimate: f64,
    /// NaN if there is no test.
    pub error: f64,
    pub df: f64,
}

impl Outcome {
    /// The same in a unit that is `ratio` times smaller.
    pub fn scaled(self, ratio: f64) -> Self {
        Self { estimate: ratio * self.estimate, error: ratio * self.error, ..self }
    }
}

pub struct Question<'a> {
    pub prepared: Rc<PreparedFit<'a>>,
    term: usize,
    /// What the estimate is multiplied by, so that it has to fall.
    pub sign: f64,
    pub aim: Aim,
    /// The constant that an [`Estimate`]'s value leaves out, found from the fit with nothing
    /// deleted.
    offset: f64,
    /// What [`Shrinkage::remap`] gives with nothing deleted, for a ridge fit that seldom needs it.
    remapped_whole: OnceCell<Option<f64>>,
    /// The estimate's variance over s², with nothing deleted.
    variance: f64,
    request: Request,
    /// The same question of the fit without some units.
    rebased: Cache<Rebased<Question<'a>>>,
    /// Whether some set has needed a refit that could not be made.
    is_unsure: Cell<bool>,
    quantiles: RefCell<HashMap<u64, f64>>,
    work: Cell<f64>,
}

impl<'a> Question<'a> {
    pub fn new(prepared: Rc<PreparedFit<'a>>, term: usize, request: &Request) -> Self {
        let mut question = Self::of_sign(prepared, term, request);
        if request.goal != Goal::Sign {
            question.aim = Aim::Beyond;
        }
        if request.goal == Goal::Significance {
            let is_significant = |whole: Outcome| whole.estimate > question.margin(&whole);
            if question.outcome(&[]).is_some_and(is_significant) {
                question.aim = Aim::Within;
            } else {
                question.sign = -question.sign;
            }
        }
        question
    }

    /// The question whether the coefficient's sign can change.
    fn of_sign(prepared: Rc<PreparedFit<'a>>, term: usize, request: &Request) -> Self {
        let estimate = prepared.terms[term].estimate;
        let mut question = Self {
            prepared,
            term,
            sign: if estimate < 0.0 { -1.0 } else { 1.0 },
            aim: Aim::Zero,
            offset: 0.0,
            remapped_whole: OnceCell::new(),
            variance: 0.0,
            request: *request,
            rebased: Cache::default(),
            is_unsure: Cell::new(false),
            quantiles: RefCell::default(),
            work: Cell::new(0.0),
        };
        let whole = question.remainder(&[]).and_then(|left| question.estimate(&[], &left));
        let (value, variance) = whole.map_or((0.0, 0.0), |whole| (whole.value, whole.variance));
        (question.offset, question.variance) = (estimate - value, variance);
        question
    }

    /// Gives `work` the question from which `set` can be deleted accurately, and the ratio of its
    /// unit to this one's. That is this question, unless the set takes away wild values that
    /// dominate the fit. `None` if the coefficient is undefined without them.
    pub fn on_own_scale<T>(
        &self,
        set: &[usize],
        work: impl FnOnce(&Self, f64) -> Option<T>,
    ) -> Option<T> {
        match self.rebase(set).as_deref() {
            None => work(self, 1.0),
            Some(Rebased::Unavailable) => {
                self.is_unsure.set(true);
                work(self, 1.0)
            }
            Some(Rebased::Undefined) => None,
            Some(Rebased::Fit(question)) => {
                let found = work(question, question.term().unit / self.term().unit);
                self.charge(question.work.take());
                found
            }
        }
    }

    /// Whether some deletion so far may have been lost in rounding. Visiting sets then proves
    /// nothing.
    pub fn is_unsure(&self) -> bool {
        self.is_unsure.get()
    }

    /// Many sets share their remote units, so a refit without those alone is tried first.
    fn rebase(&self, set: &[usize]) -> Option<Arc<Rebased<Self>>> {
        let prepared = &self.prepared;
        prepared.source.as_ref()?;
        let remote: Vec<usize> =
            set.iter().copied().filter(|&unit| prepared.remote.contains(unit)).collect();
        let is_tied = prepared.remote.is_tied_to(set);
        if (remote.is_empty() && !is_tied) || self.is_quick(set) {
            return None;
        }
        let suffices = |rebased: &Arc<Rebased<Self>>| match &**rebased {
            Rebased::Fit(question) => !is_tied || question.is_quick(set),
            _ => true,
        };
        let first = (!remote.is_empty()).then(|| self.without(remote));
        Some(first.filter(suffices).unwrap_or_else(|| self.without(set.to_vec())))
    }

    /// Whether `set` can be subtracted from the whole without cancelling.
    fn is_quick(&self, set: &[usize]) -> bool {
        self.charge(self.outcome_work(set.len()));
        let mut all = [&self.prepared.rows].into_iter().chain(&self.prepared.gram_rows);
        all.all(|rows| Remainder::is_quick(rows, set))
    }

    /// The same question of a refit without these units.
    fn without(&self, mut units: Vec<usize>) -> Arc<Rebased<Self>> {
        let prepared = &self.prepared;
        units.sort_unstable();
        self.rebased.get(&units, || {
            self.charge(5e4 + 4.0 * System::work(prepared.units.all_cases(), prepared.rows.size));
            match prepared.without(&units, self.term) {
                Rebased::Fit(without) => {
                    let question = Self::of_sign(Rc::new(without), 0, &self.request);
                    Rebased::Fit(Self { sign: self.sign, aim: self.aim, ..question })
                }
                Rebased::Undefined => Rebased::Undefined,
                Rebased::Unavailable => Rebased::Unavailable,
            }
        })
    }

    pub fn term(&self) -> &Term {
        &self.prepared.terms[self.term]
    }

    /// The operations done so far. They are counted from the sizes of the arrays.
    pub fn work(&self) -> f64 {
        self.work.get()
    }

    pub fn charge(&self, work: f64) {
        const POLL: f64 = 1e6;
        let before = self.work.replace(self.work() + work);
        if (before / POLL).floor() < (self.work() / POLL).floor() {
            checkpoint();
        }
    }

    /// The number of standard errors at which the test turns. NaN without degrees of freedom.
    pub fn critical(&self, df: f64) -> f64 {
        match self.aim {
            Aim::Zero => 0.0,
            _ if df < 1.0 => f64::NAN,
            _ => {
                let quantile = || (self.request.quantile)(self.request.level, df);
                *self.quantiles.borrow_mut().entry(df as u64).or_insert_with(quantile)
            }
        }
    }

    /// The test's margin of error, or zero if the aim involves no test.
    pub fn margin(&self, outcome: &Outcome) -> f64 {
        if self.aim == Aim::Zero { 0.0 } else { self.critical(outcome.df) * outcome.error }
    }

    pub fn shortfall(&self, outcome: &Outcome) -> f64 {
        self.aim.shortfall(outcome.estimate, self.margin(outcome))
    }

    pub fn is_met(&self, outcome: &Outcome) -> bool {
        let shortfall = self.shortfall(outcome);
        shortfall < 0.0 || (shortfall == 0.0 && self.aim == Aim::Zero)
    }

    /// Whether exact deletion of `set` reaches the goal.
    pub fn is_reached_by(&self, set: &[usize]) -> bool {
        self.outcome(set).is_some_and(|outcome| self.is_met(&outcome))
    }

    /// The shrinkage, if deleting rows means finding the eigenvalues of those that remain and
    /// applying the estimator again.
    fn remapped(&self) -> Option<&Shrinkage> {
        let shrinkage = self.prepared.shrinkage.as_ref();
        shrinkage.filter(|shrinkage| !shrinkage.is_one_system(self.term().is_estimable()))
    }

    /// Whether the goal takes the estimate to zero or beyond.
    pub fn must_cross(&self) -> bool {
        self.aim != Aim::Within && self.sign * self.term().estimate >= 0.0
    }

    /// An aim for the linear system (least squares or ridge) that any set which reaches the goal
    /// must also meet. Bounds need one. `None` for other estimators.
    pub fn linear_aim(&self) -> Option<Aim> {
        if self.prepared.shrinkage.is_none() {
            return Some(self.aim);
        }
        let is_ridge = self.remapped().is_none() && self.prepared.gram_rows.is_none();
        (is_ridge && self.must_cross()).then_some(Aim::Zero)
    }

    /// The operations in [`Question::outcome`] for a set of this size, roughly.
    pub fn outcome_work(&self, size: usize) -> f64 {
        let rows = size * self.prepared.rows.count() / self.prepared.count();
        self.remainder_work(rows) + self.remapped().map_or(0.0, Shrinkage::remap_work)
    }

    fn remainder_work(&self, rows: usize) -> f64 {
        let size = self.prepared.rows.size;
        let systems = 1 + usize::from(self.prepared.shrinkage.is_some());
        (systems * (2000 + size * size * (20 + size / 2)) + rows * (30 + size * size / 4)) as f64
    }

    pub fn remainder(&self, set: &[usize]) -> Option<Remainder> {
        let left = Remainder::new(&self.prepared.rows, set, self.prepared.noise())?;
        self.charge(self.remainder_work(left.rows_read));
        Some(left)
    }

    /// Deletes `set` exactly. `None` if that leaves the coefficient undefined.
    pub fn outcome(&self, set: &[usize]) -> Option<Outcome> {
        self.on_own_scale(set, |question, ratio| {
            Some(question.outcome_of(set, &question.remainder(set)?)?.scaled(ratio))
        })
    }

    pub fn outcome_of(&self, set: &[usize], left: &Remainder) -> Option<Outcome> {
        let (prepared, Estimate { value, variance, squared_bias }) =
            (&self.prepared, self.estimate(set, left)?);
        let deleted: usize = set.iter().map(|&unit| prepared.units.cases(unit)).sum();
        let rank = left.root.rank() + prepared.rows.occupied - left.emptied();
        let df = (prepared.units.all_cases() - deleted).saturating_sub(rank) as f64;
        let error = match prepared.has_tests && df > 0.0 {
            true => (left.rss / df * variance + squared_bias).sqrt(),
            false => f64::NAN,
        };
        // Tied data can give an estimate of exactly zero, which rounding must not hide.
        let estimate = self.sign * (self.offset + value);
        let doubt =
            prepared.rounding.min(1e-10) * (self.offset.abs() + value.abs() + variance.sqrt());
        let estimate = if estimate.abs() <= doubt { 0.0 } else { estimate };
        estimate.is_finite().then_some(Outcome { estimate, error, df })
    }

    /// What [`Shrinkage::remap`] adds to a value, beside the method that the offset was found by.
    fn remap_shift(&self, shrinkage: &Shrinkage) -> Option<f64> {
        if self.remapped().is_some() {
            return Some(0.0);
        }
        let (prepared, term, noise) = (&self.prepared, self.term(), self.prepared.noise());
        let whole = (*self.remapped_whole.get_or_init(|| {
            let gram =
                Remainder::new(prepared.gram_rows.as_ref().unwrap_or(&prepared.rows), &[], noise)?;
            Some(shrinkage.remap(term, &self.remainder(&[])?.step, &gram.root, noise)?.value)
        }))?;
        Some(whole - (term.estimate - self.offset))
    }

    fn estimate(&self, set: &[usize], left: &Remainder) -> Option<Estimate> {
        let (prepared, term, noise) = (&self.prepared, self.term(), self.prepared.noise());
        let is_lost = term.is_estimable() && !left.root.spans(&term.whitened, noise);
        if is_lost && !prepared.shrinks {
            return None;
        }
        if let Some(shrinkage) = &prepared.shrinkage {
            let gram = match &prepared.gram_rows {
                Some(rows) => &Remainder::new(rows, set, noise)?,
                None => left,
            };
            let estimate = if shrinkage.is_one_system(term.is_estimable() && !is_lost) {
                shrinkage.solve(term, &left.step, &gram.root, noise)
            } else {
                self.charge(shrinkage.remap_work());
                let estimate = shrinkage.remap(term, &left.step, &gram.root, noise)?;
                Some(Estimate { value: estimate.value - self.remap_shift(shrinkage)?, ..estimate })
            };
            // A penalty defines a coefficient at any rank. But one whose own column no longer
            // varies does not depend on the response at all, and a fit reports it as NA.
            let least = noise * noise * self.variance;
            return estimate.filter(|estimate| !is_lost || estimate.variance > least);
        }
        let weights = transpose_times(left.root.inverse.as_ref(), &term.whitened);
        let (value, variance) = (dot(&term.whitened, &left.step), dot(&weights, &weights));
        Some(Estimate { value, variance, squared_bias: 0.0 })
    }
}
