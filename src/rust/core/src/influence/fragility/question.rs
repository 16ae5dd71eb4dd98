//! One coefficient and one goal: what exact deletion of a set does, and whether that is enough.

use super::forecast::forecast;
use super::margins::Margins;
use super::prepared::PreparedFit;
use super::rebased::Rebased;
use super::remainder::Remainder;
use super::request::{Goal, Request};
use super::sandwich::Sandwich;
use super::shrinkage::{Estimate, Shrinkage};
use super::system::System;
use super::term::Term;
use crate::inference::errors::Type;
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
    /// Whether it is the base estimate that must move, in a fit that is shrunk. A test is the
    /// base's, so long as the base can estimate the coefficient.
    pub tests_base: bool,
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
            let (shrinks, term) = (question.prepared.shrinkage.is_some(), question.term());
            let (tests_base, base) = (shrinks && term.is_estimable(), term.base);
            (question.aim, question.tests_base) = (Aim::Beyond, tests_base);
            if tests_base {
                question.sign = if base < 0.0 { -1.0 } else { 1.0 };
            }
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

    /// A question whose outcomes are of the fit's own estimate, whichever one is tested.
    pub fn of_estimate(&self) -> Self {
        Self::of_sign(self.prepared.clone(), self.term, &self.request)
    }

    /// The question whether the coefficient's sign can change.
    fn of_sign(prepared: Rc<PreparedFit<'a>>, term: usize, request: &Request) -> Self {
        let estimate = prepared.terms[term].estimate;
        let mut question = Self {
            prepared,
            term,
            sign: if estimate < 0.0 { -1.0 } else { 1.0 },
            aim: Aim::Zero,
            tests_base: false,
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
                    let tests_base = self.tests_base && question.term().is_estimable();
                    Rebased::Fit(Self { sign: self.sign, aim: self.aim, tests_base, ..question })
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
        let quantile = || (self.request.quantile)(self.request.level, df);
        match self.aim {
            Aim::Zero => 0.0,
            _ if df < 0.5 || df.is_nan() => f64::NAN,
            _ if df.fract() == 0.0 => {
                *self.quantiles.borrow_mut().entry(df as u64).or_insert_with(quantile)
            }
            _ => {
                self.charge(3000.0);
                quantile()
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

    /// The shrinkage, unless the question is of the base estimate.
    pub fn shrinkage(&self) -> Option<&Shrinkage> {
        self.prepared.shrinkage.as_ref().filter(|_| !self.tests_base)
    }

    /// The fit's errors, if the aim involves a test and they are not the classical ones.
    pub fn sandwich(&self) -> Option<&Sandwich> {
        self.prepared.sandwich.as_ref().filter(|_| self.aim != Aim::Zero)
    }

    /// Whether deleting a case that is fitted exactly can help to reach the goal. It changes a
    /// sandwich's n and G, and it may change which of a shrunk fit's estimates is tested.
    pub fn counts_every_case(&self) -> bool {
        self.sandwich().is_some() || self.tests_base
    }

    /// The shrinkage, if deleting rows means finding the eigenvalues of those that remain and
    /// applying the estimator again.
    fn remapped(&self) -> Option<&Shrinkage> {
        self.shrinkage().filter(|shrinkage| !shrinkage.is_one_system(self.term().is_estimable()))
    }

    /// Whether the goal takes the estimate to zero or beyond.
    pub fn must_cross(&self) -> bool {
        let estimate = if self.tests_base { self.term().base } else { self.term().estimate };
        self.aim != Aim::Within && self.sign * estimate >= 0.0
    }

    /// An aim for the linear system (least squares or ridge) that any set which reaches the goal
    /// must also meet. Bounds need one. `None` for other estimators, and for most aims under
    /// errors that have no [`Margins`].
    pub fn linear_aim(&self) -> Option<Aim> {
        if self.shrinkage().is_none() && (self.sandwich().is_none() || self.has_margins()) {
            return Some(self.aim);
        }
        let is_ridge = self.remapped().is_none() && self.prepared.gram_rows.is_none();
        (is_ridge && self.must_cross()).then_some(Aim::Zero)
    }

    fn has_margins(&self) -> bool {
        let is_one_way = |own: &Sandwich| own.ways.len() == 1 && own.kind != Type::Hac;
        self.shrinkage().is_none() && self.sandwich().is_some_and(is_one_way)
    }

    /// Bounds on a sandwich's margin of error once more than `set` is deleted, if any are known.
    pub fn margins(&self, set: &[usize]) -> Option<Margins> {
        self.has_margins().then_some(())?;
        self.on_own_scale(set, |own, _| {
            let (sandwich, left) = (own.sandwich()?, own.remainder(set)?);
            let [cases, rank] = own.counts(set, &left);
            let counts = [cases, rank.saturating_sub(sandwich.uncounted(set))];
            own.charge(4.0 * sandwich.pass_work() + 2000.0 * own.prepared.count().min(50) as f64);
            Some(Margins::new(own, &sandwich.rewhiten(set, &left), &own.contrast(&left), counts))
        })
    }

    /// A sandwich's margin of error after each of `units` is deleted or restored, roughly. `now` is
    /// the outcome without `set`.
    pub fn forecast(&self, set: &[usize], now: &Outcome, units: &[usize]) -> Option<Vec<f64>> {
        let ratios = self.on_own_scale(set, |own, _| {
            let (sandwich, left) = (own.sandwich()?, own.remainder(set)?);
            own.charge(3.0 * sandwich.pass_work());
            Some(forecast(&sandwich.rewhiten(set, &left), &own.contrast(&left), units))
        })?;
        // The critical value's logarithm is all but linear in 1/df.
        let (margin, df) = (self.margin(now), now.df);
        let slope = (self.critical(df) / self.critical(2.0 * df)).ln() * 2.0 * df;
        let growth = |ratio: f64| (slope * (1.0 / (ratio * df).max(1.0) - 1.0 / df)).exp();
        Some(ratios.iter().map(|ratios| margin * ratios.error * growth(ratios.df)).collect())
    }

    /// The base estimate's weights on the coordinates that whiten the rows that are `left`.
    fn contrast(&self, left: &Remainder) -> Vec<f64> {
        transpose_times(left.root.inverse.as_ref(), &self.term().whitened)
    }

    /// The cases that `set` leaves, and their rank.
    fn counts(&self, set: &[usize], left: &Remainder) -> [usize; 2] {
        let (units, rows) = (&self.prepared.units, &self.prepared.rows);
        let deleted: usize = set.iter().map(|&unit| units.cases(unit)).sum();
        [units.all_cases() - deleted, left.root.rank() + rows.occupied - left.emptied()]
    }

    /// The operations in [`Question::outcome`] for a set of this size, roughly.
    pub fn outcome_work(&self, size: usize) -> f64 {
        let rows = size * self.prepared.rows.count() / self.prepared.count();
        let own = self.remapped().map_or(0.0, Shrinkage::remap_work);
        self.remainder_work(rows) + own + self.sandwich().map_or(0.0, Sandwich::work)
    }

    fn remainder_work(&self, rows: usize) -> f64 {
        let size = self.prepared.rows.size;
        let systems = 1 + usize::from(self.shrinkage().is_some());
        (systems * (2000 + size * size * (20 + size / 2)) + rows * (30 + size * size / 4)) as f64
    }

    pub fn remainder(&self, set: &[usize]) -> Option<Remainder> {
        let left = Remainder::new(&self.prepared.rows, set, self.prepared.noise())?;
        self.charge(self.remainder_work(left.rows_read));
        Some(left)
    }

    /// Deletes `set` exactly. `None` if that leaves the coefficient undefined.
    pub fn outcome(&self, set: &[usize]) -> Option<Outcome> {
        self.outcome_with(set, self.aim != Aim::Zero)
    }

    /// The same, but a sandwich's error, which takes a pass over the rows, is found only if it
    /// `is_wanted`.
    pub fn outcome_with(&self, set: &[usize], is_wanted: bool) -> Option<Outcome> {
        self.on_own_scale(set, |question, ratio| {
            Some(question.outcome_of(set, &question.remainder(set)?, is_wanted)?.scaled(ratio))
        })
    }

    pub fn outcome_of(&self, set: &[usize], left: &Remainder, is_wanted: bool) -> Option<Outcome> {
        let (prepared, Estimate { value, variance, squared_bias, weights }) =
            (&self.prepared, self.estimate(set, left)?);
        let counts = self.counts(set, left);
        let df = counts[0].saturating_sub(counts[1]) as f64;
        let error = match prepared.has_tests && df > 0.0 {
            true => (left.rss / df * variance + squared_bias).sqrt(),
            false => f64::NAN,
        };
        // Tied data can give an estimate of exactly zero, which rounding must not hide.
        let estimate = self.sign * (self.offset + value);
        let doubt =
            prepared.rounding.min(1e-10) * (self.offset.abs() + value.abs() + variance.sqrt());
        let estimate = if estimate.abs() <= doubt { 0.0 } else { estimate };
        let mut outcome = estimate.is_finite().then_some(Outcome { estimate, error, df })?;
        if let Some(sandwich) = prepared.sandwich.as_ref().filter(|_| df > 0.0) {
            let with = |error: f64, df: f64| Outcome {
                estimate,
                error: error.hypot(squared_bias.sqrt()),
                df,
            };
            let is_close = |error: f64, df: f64| {
                let outcome = with(error, df);
                self.shortfall(&outcome).abs() < 0.05 / df * self.margin(&outcome)
            };
            let test = || {
                self.charge(sandwich.work());
                let weights = transpose_times(left.root.inverse.as_ref(), &weights);
                sandwich.test(set, left, counts, [&weights, &self.contrast(left)], is_close)
            };
            let (error, df) = is_wanted.then(test).flatten().unwrap_or((f64::NAN, df));
            outcome = with(error, df);
        }
        Some(outcome)
    }

    /// What [`Shrinkage::remap`] adds to a value, beside the method that the offset was found by.
    fn remap_shift(&self, shrinkage: &Shrinkage) -> Option<f64> {
        if !shrinkage.is_one_system(self.term().is_estimable()) {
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
        if let Some(shrinkage) = prepared.shrinkage.as_ref().filter(|_| is_lost || !self.tests_base)
        {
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
        let (contrast, weights) = (self.contrast(left), term.whitened.clone());
        let start = if self.tests_base { term.base - self.offset } else { 0.0 };
        let (value, variance) = (start + dot(&weights, &left.step), dot(&contrast, &contrast));
        Some(Estimate { value, variance, squared_bias: 0.0, weights })
    }
}
