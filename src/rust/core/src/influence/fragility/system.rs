//! Least squares or ridge after deleting a set, with what is needed to delete or restore one more
//! candidate.
//!
//! Each candidate's row is whitened by the cross products of the rows that remain. Deleting one
//! more is then a rank-one update, at O(p) for each candidate. For any other estimator, the system
//! is a ridge fit that shrinks about as much, and it only guides the search.

use super::margins::Margins;
use super::prepared::RemoteUnits;
use super::question::{Aim, Outcome, Question};
use super::root::MAX_GROWTH;
use super::rows::view;
use super::shrinkage::Shrinkage;
use crate::parallel::{self, BLOCK};
use keel_linalg::{Mat, MatRef, add_scaled, dot, set_product, times, transpose_times, vectorized};
use std::ops::Range;
use std::rc::Rc;

/// The columns that come before the whitened ones.
const WEIGHT: usize = 0;
const RESIDUAL: usize = 1;
const LEVERAGE: usize = 2;
const SHARE: usize = 3;
const WHITENED: usize = 4;

/// Which way a row goes.
pub const DELETE: f64 = 1.0;
pub const RESTORE: f64 = -1.0;

#[derive(Clone, Copy)]
pub struct Fitted {
    pub estimate: f64,
    /// The estimate's variance over s².
    pub variance: f64,
    pub rss: f64,
    pub df: f64,
}

impl Fitted {
    #[inline(always)]
    pub fn error(&self) -> f64 {
        (self.variance * self.rss.max(0.0) / self.df).sqrt()
    }

    #[inline(always)]
    pub fn shortfall(&self, aim: Aim, critical: f64) -> f64 {
        aim.shortfall(self.estimate, if aim == Aim::Zero { 0.0 } else { critical * self.error() })
    }
}

pub struct System {
    /// The candidate units. A *place* is a position in this list.
    pub units: Vec<usize>,
    starts: Vec<usize>,
    /// Each row's level, or nothing.
    pub levels: Vec<usize>,
    /// Column after column.
    values: Vec<f64>,
    pub fitted: Fitted,
    /// What exact deletion gave when the system was last built.
    pub outcome: Outcome,
    /// The relative rounding error of the system's numbers.
    pub rounding: f64,
    /// How many times updates have magnified that error since the system was built.
    growth: f64,
    /// A residual no larger than `rounding` times this is zero.
    pub spread: f64,
    /// The least share of a direction that a penalty supplies, or 1 if there is no penalty. A pivot
    /// may be that small and not be zero.
    least_penalty: f64,
    remote: Rc<RemoteUnits>,
    /// Whether it comes from a refit without some of the set's units, whose rows are then zeros.
    is_rebased: bool,
    /// Whether a case that is fitted exactly matters if the estimate rests on it.
    keeps_own: bool,
    /// Under a sandwich, each candidate's margin of error once it has moved, roughly. Only
    /// [`System::guiding`] finds them, and that sandwich's `outcome`.
    forecasts: Vec<f64>,
    /// Only [`System::bounding`] finds them.
    pub margins: Option<Rc<Margins>>,
}

impl System {
    /// The system without `set`, or `None` if the coefficient is then inestimable. Without its
    /// `whitened` columns it takes far less room, but cannot be updated.
    pub fn new(
        question: &Question,
        set: &[usize],
        units: Vec<usize>,
        whitened: bool,
    ) -> Option<Self> {
        question.on_own_scale(set, |own, ratio| {
            (own.tests_base == question.tests_base).then_some(())?;
            let system = Self::build(own, ratio, set, units, whitened)?;
            let is_rebased = !Rc::ptr_eq(&own.prepared, &question.prepared);
            Some(Self { remote: question.prepared.remote.clone(), is_rebased, ..system })
        })
    }

    /// The same, with what ranks the moves under a sandwich.
    pub fn guiding(
        question: &Question,
        set: &[usize],
        units: Vec<usize>,
        whitened: bool,
    ) -> Option<Self> {
        let mut system = Self::new(question, set, units, whitened)?;
        if question.sandwich().is_some() {
            system.outcome = question.outcome(set)?;
            system.forecasts = question.forecast(set, &system.outcome, &system.units)?;
        }
        Some(system)
    }

    /// Adds what bounds a sandwich. The system must be the one without `set`.
    pub fn bounding(self, question: &Question, set: &[usize]) -> Self {
        Self { margins: question.margins(set).map(Rc::new), ..self }
    }

    /// The estimate and the weights are multiplied by `ratio`.
    fn build(
        question: &Question,
        ratio: f64,
        set: &[usize],
        units: Vec<usize>,
        whitened: bool,
    ) -> Option<Self> {
        let (prepared, left) = (&question.prepared, question.remainder(set)?);
        if question.tests_base && !left.root.spans(&question.term().whitened, prepared.noise()) {
            return None;
        }
        let outcome = question.outcome_of(set, &left, false)?.scaled(ratio);
        let penalty = question.shrinkage().filter(|_| prepared.shrinks);
        let (mut inverse, mut shift, mut growth) =
            (left.root.inverse.clone(), left.step.clone(), left.root.growth);
        if let Some(shrinkage) = question.shrinkage() {
            let (root, step) = shrinkage.ridge(&left.step, &left.root, prepared.noise())?;
            let (rows, columns) = root.inverse.shape();
            inverse =
                Mat::from_fn(rows, columns, |i, j| shrinkage.kept[i].sqrt() * root.inverse[(i, j)]);
            (shift, growth) = (step, growth * root.growth);
            if penalty.is_some_and(|penalty| !penalty.is_firm())
                && !left.root.spans(&question.term().whitened, prepared.noise())
            {
                // The coefficient rests on a penalty that this system cannot see.
                growth = 1.0 / prepared.rounding;
            }
            add_scaled(&mut shift, -1.0, &shrinkage.lost);
        }
        let mut functional = transpose_times(inverse.as_ref(), &question.term().whitened);
        functional.iter_mut().for_each(|x| *x *= ratio);
        let (weights, variance) =
            (times(inverse.as_ref(), &functional), dot(&functional, &functional));
        let (size, rank) = inverse.shape();
        // From a row and its residual to its weight, its new residual, and its whitened columns.
        let map = Mat::from_fn(size + 1, rank + 2, |i, j| match j {
            _ if i == size => f64::from(j == RESIDUAL),
            WEIGHT => question.sign * weights[i],
            RESIDUAL => -shift[i],
            _ => inverse[(i, j - 2)],
        });

        let (source, mut rows, mut starts) = (&prepared.rows, Vec::new(), vec![0]);
        for &unit in &units {
            rows.extend(source.of_unit(unit));
            starts.push(rows.len());
        }
        let count = rows.len();
        let mut values = vec![0.0; count * (WHITENED + if whitened { rank } else { 0 })];
        let strips = parallel::strips(count, size);
        let pieces = parallel::split_columns(values.chunks_mut(count.max(1)).collect(), &strips);
        parallel::map(strips.into_iter().zip(pieces).collect(), |(strip, mut out)| {
            let mut centred = vec![0.0; strip.len().min(BLOCK) * (size + 1)];
            let mut mapped = Mat::zeros(strip.len().min(BLOCK), rank + 2);
            for block in parallel::cut(0..strip.len(), BLOCK) {
                let length = block.len();
                for (i, row) in block.clone().zip(centred.chunks_exact_mut(size + 1)) {
                    out[SHARE][i] = source.centred(rows[strip.start + i], &left.centres, row);
                }
                let centred = view(&centred[..length * (size + 1)], size + 1);
                set_product(mapped.get_mut(..length, ..), centred, map.as_ref());
                for j in 0..rank + 2 {
                    let column = &mapped.col_as_slice(j)[..length];
                    if j >= 2 {
                        add_squares(&mut out[LEVERAGE][block.clone()], column);
                    }
                    if let Some(out) = out.get_mut(if j < 2 { j } else { j - 2 + WHITENED }) {
                        out[block.clone()].copy_from_slice(column);
                    }
                }
            }
        });
        question.charge(Self::work(count, size));
        // For least squares this is the residual sum of squares. Otherwise it is the value that
        // makes the usual formula give the estimator's own standard error.
        let rss = Some(outcome.error.powi(2) * outcome.df / variance).filter(|rss| rss.is_finite());
        let (estimate, rss, df) = (outcome.estimate, rss.unwrap_or(left.rss), outcome.df);
        Some(Self {
            levels: rows.iter().filter_map(|&row| source.levels.get(row).copied()).collect(),
            fitted: Fitted { estimate, variance, rss, df },
            rounding: prepared.rounding * growth,
            growth: 1.0,
            spread: prepared.spread(),
            least_penalty: penalty.map_or(1.0, Shrinkage::least_penalty),
            remote: prepared.remote.clone(),
            is_rebased: false,
            keeps_own: question.tests_base,
            forecasts: Vec::new(),
            margins: None,
            units,
            starts,
            values,
            outcome,
        })
    }

    /// The operations in building a system of this many rows and columns, roughly.
    pub fn work(rows: usize, size: usize) -> f64 {
        (2000 + rows * (30 + 4 * size + size * size / 8)) as f64
    }

    /// The same for an update, with a scan of its rows.
    pub fn update_work(rows: usize, size: usize) -> f64 {
        (300 + rows * (12 + size)) as f64
    }

    pub fn rows(&self) -> usize {
        self.starts[self.units.len()]
    }

    #[inline(always)]
    pub fn rows_of(&self, place: usize) -> Range<usize> {
        self.starts[place]..self.starts[place + 1]
    }

    #[inline(always)]
    fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows()..][..self.rows()]
    }

    /// Each row's weight in the coefficient, which is a weighted sum of the responses.
    pub fn weights(&self) -> &[f64] {
        self.column(WEIGHT)
    }

    pub fn residuals(&self) -> &[f64] {
        self.column(RESIDUAL)
    }

    /// The leverages, without an absorbed level's part in them, which is the square of the row's
    /// share.
    pub fn leverages(&self) -> &[f64] {
        self.column(LEVERAGE)
    }

    pub fn shares(&self) -> &[f64] {
        self.column(SHARE)
    }

    pub fn whitened(&self) -> MatRef<'_, f64> {
        let (rows, values) = (self.rows(), &self.values[WHITENED * self.rows()..]);
        MatRef::from_column_major_slice(values, rows, values.len() / rows.max(1))
    }

    /// One less the row's leverage, or one more for a row to be restored.
    #[inline(always)]
    pub fn pivot(&self, row: usize, way: f64) -> f64 {
        1.0 - way * (self.leverages()[row] + self.shares()[row].powi(2))
    }

    /// Whether the fit passes through the row whatever its response. Deleting such a row changes
    /// nothing or leaves the coefficient inestimable, so no smallest set of cases holds it.
    #[inline(always)]
    pub fn is_fitted_exactly(&self, row: usize) -> bool {
        self.pivot(row, DELETE) <= self.rounding
            && self.residuals()[row].abs() <= self.rounding * self.spread
            && self.least_penalty > 10.0 * self.rounding
            && !(self.keeps_own && self.weights()[row].powi(2) > 1e-20 * self.fitted.variance)
            && !self.remote.is_touched_by(self.units[row])
    }

    /// Whether a wild value keeps [`System::after`] from saying anything of the unit's move.
    #[inline(always)]
    pub fn is_blind_to(&self, place: usize, way: f64) -> bool {
        if way == RESTORE {
            return self.is_rebased && self.rows_of(place).all(|row| self.leverages()[row] == 0.0);
        }
        self.rows_of(place).len() == 1
            && self.pivot(self.starts[place], way) <= 1e3 * self.rounding
            && self.remote.is_touched_by(self.units[place])
    }

    /// The fit after deleting or restoring a unit, as `way` says. It is exact for a unit of one
    /// row, and a first-order approximation for more.
    #[inline(always)]
    pub fn after(&self, place: usize, way: f64) -> Fitted {
        let (rows, mut fitted) = (self.rows_of(place), self.fitted);
        let pivot = if rows.len() == 1 { self.pivot(rows.start, way).max(1e-16) } else { 1.0 };
        let multiplier = way / pivot;
        for row in rows {
            let (weight, residual) = (self.weights()[row], self.residuals()[row]);
            fitted.estimate -= multiplier * weight * residual;
            fitted.variance += multiplier * weight * weight;
            fitted.rss -= multiplier * residual * residual;
        }
        fitted.df -= way;
        fitted
    }

    /// How far the fit `after` the move of the unit at `place` is from the aim.
    #[inline(always)]
    pub fn shortfall(&self, place: usize, after: &Fitted, aim: Aim, critical: f64) -> f64 {
        match self.forecasts.get(place) {
            Some(&margin) => aim.shortfall(after.estimate, margin),
            None => after.shortfall(aim, critical),
        }
    }

    /// How far the system itself is.
    pub fn own_shortfall(&self, question: &Question) -> f64 {
        match question.sandwich() {
            Some(_) => question.shortfall(&self.outcome),
            None => self.fitted.shortfall(question.aim, question.critical(self.fitted.df)),
        }
    }

    /// The system with only the units at these places, and no forecasts.
    pub fn select(&self, places: &[usize]) -> Self {
        let (mut rows, mut starts) = (Vec::with_capacity(places.len()), vec![0]);
        for &place in places {
            rows.extend(self.rows_of(place));
            starts.push(rows.len());
        }
        let mut values = Vec::with_capacity(self.values.len());
        for column in self.values.chunks_exact(self.rows().max(1)) {
            values.extend(rows.iter().map(|&row| column[row]));
        }
        Self {
            units: places.iter().map(|&place| self.units[place]).collect(),
            levels: rows.iter().filter_map(|&row| self.levels.get(row).copied()).collect(),
            starts,
            values,
            remote: self.remote.clone(),
            forecasts: Vec::new(),
            margins: self.margins.clone(),
            ..*self
        }
    }

    /// Deletes or restores the case at `place`. False, with nothing done, if that would cost too
    /// many digits: then build the system again.
    pub fn update(&mut self, place: usize, way: f64) -> bool {
        let (count, pivot) = (self.rows(), self.pivot(place, way));
        let growth = pivot.max(1.0 / pivot);
        // A wild value may dominate the residuals, or a ridge fit, and leave the pivot large.
        if !(pivot > 0.0 && self.growth * growth < MAX_GROWTH)
            || self.remote.contains(self.units[place])
            || self.is_blind_to(place, way)
        {
            return false;
        }
        (self.growth, self.rounding) = (self.growth * growth, self.rounding * growth);
        self.fitted = self.after(place, way);

        let share = self.shares()[place];
        let left = 1.0 - way * share * share;
        let columns = self.values.chunks_exact(count);
        let own: Vec<f64> = columns.map(|column| column[place] / left.sqrt()).collect();
        if share != 0.0 {
            // The level's rows are centred again.
            for row in (0..count).filter(|&row| self.levels[row] == self.levels[place]) {
                let other = self.values[SHARE * count + row] / left.sqrt();
                for (j, own) in own.iter().enumerate() {
                    self.values[j * count + row] += way * share * other * own;
                }
                self.values[SHARE * count + row] = other;
            }
        }
        let pivot = pivot / left;
        let (first, whitened) = self.values.split_at_mut(WHITENED * count);
        let (fits, leverages) = first[..SHARE * count].split_at_mut(LEVERAGE * count);
        vectorized(
            #[inline(always)]
            || {
                let mut products = vec![0.0; count];
                for (column, &own) in whitened.chunks_exact(count).zip(&own[WHITENED..]) {
                    add_scaled(&mut products, own, column);
                }
                for (column, own) in fits.chunks_exact_mut(count).zip(&own) {
                    add_scaled(column, way * own / pivot, &products);
                }
                let stretch = way / (pivot + pivot.sqrt());
                leverages.fill(0.0);
                for (column, own) in whitened.chunks_exact_mut(count).zip(&own[WHITENED..]) {
                    add_scaled(column, stretch * own, &products);
                    add_squares(leverages, column);
                }
            },
        );
        true
    }
}

#[inline(always)]
fn add_squares(sums: &mut [f64], values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, x)| *sum += x * x);
}
