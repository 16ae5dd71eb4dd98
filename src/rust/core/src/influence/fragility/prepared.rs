//! A fit's rows and coefficients, ready for any set to be deleted.

use super::absorb::absorb;
use super::rebased::Source;
use super::rows::UnitRows;
use super::sandwich::{Errors, Sandwich};
use super::shrinkage::Shrinkage;
use super::term::Term;
use super::units::Units;
use crate::error::Result;
use crate::estimator::Method;
use crate::fit::Fit;
use crate::influence::remaining::{Original, TIED};
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::levels::centre_in_levels;
use crate::influence::whitened::rows::{Cases, Row, Weighted, Whitening};
use crate::memory;
use keel_linalg::{add_scaled, norm, power_of_two, times, transpose_times};
use std::rc::Rc;

pub struct PreparedFit<'a> {
    pub(super) units: Units,
    /// With the weights under which the base estimate is least squares.
    pub(super) rows: UnitRows,
    /// The same rows under the weights that make A, if those differ, as they can in a robust fit.
    pub(super) gram_rows: Option<UnitRows>,
    pub(super) shrinkage: Option<Shrinkage>,
    /// For a fit that has tests, unless they are the classical ones.
    pub(super) sandwich: Option<Sandwich>,
    /// For a shrunk fit whose rows are a [`Record`]'s.
    ///
    /// [`Record`]: crate::influence::whitened::record::Record
    pub(super) geometry: Option<Geometry>,
    pub(super) terms: Vec<Term>,
    /// Whether the base is least squares, so that the remaining rows give its standard errors.
    pub(super) has_tests: bool,
    /// The relative error of a whitened row.
    pub(super) rounding: f64,
    /// Whether a penalty defines the shrunk coefficients, whatever the rank of the rows.
    pub(super) shrinks: bool,
    /// Absent if this is itself a fit without some remote units.
    pub(super) source: Option<Source<'a>>,
    pub(super) remote: Rc<RemoteUnits>,
}

/// How the rows make units: those with a positive weight, and their codes.
pub struct Rows {
    positive: Vec<usize>,
    clusters: Option<Vec<i32>>,
    factor: Option<Vec<i32>>,
    errors: Option<Errors>,
}

/// The units that hold wild values.
#[derive(Default)]
pub struct RemoteUnits {
    /// In order.
    pub units: Vec<usize>,
    /// Those without which some column has a far smaller scale.
    pub groups: Vec<Vec<usize>>,
    /// For each unit, how far it holds a wild value in place. Empty if there is none.
    ties: Vec<f64>,
}

impl RemoteUnits {
    pub fn contains(&self, unit: usize) -> bool {
        self.units.binary_search(&unit).is_ok()
    }

    /// Whether deleting `set` may leave a wild value fitted exactly.
    pub fn is_tied_to(&self, set: &[usize]) -> bool {
        set.iter().filter_map(|&unit| self.ties.get(unit)).sum::<f64>() > TIED
    }

    /// Whether the unit is remote, or may be the last that holds a wild value in place.
    pub fn is_touched_by(&self, unit: usize) -> bool {
        self.contains(unit) || self.ties.get(unit).is_some_and(|&tie| tie > TIED * TIED)
    }
}

impl<'a> PreparedFit<'a> {
    /// `terms` are positions among the reported coefficients. `clusters` and `factor` have a code
    /// for each row, counted from one.
    ///
    /// `factor` is one that may be among the columns. If it is, and no term depends on its effects,
    /// least squares absorbs it: that changes no result, and makes bounds tighter and work less.
    pub fn new(
        fit: &Fit<'a>,
        cases: &Cases<'a>,
        terms: &[usize],
        clusters: Option<&[i32]>,
        factor: Option<&[i32]>,
        errors: Option<Errors>,
    ) -> Result<Self> {
        // The covariance of two ways has its negative part taken off, in all the columns at once.
        let factor = factor.filter(|_| errors.as_ref().is_none_or(|own| own.ways.len() < 2));
        let rows = Rows {
            positive: (0..cases.rows()).filter(|&row| cases.prior_weight(row) > 0.0).collect(),
            clusters: clusters.map(<[i32]>::to_vec),
            factor: factor.map(<[i32]>::to_vec),
            errors,
        };
        let (prepared, original) =
            (Self::of_rows(fit, cases, terms, &rows)?, Original::new(fit, cases));
        let groups = original.remote().groups.iter().map(|rows| prepared.units.holding(rows));
        let groups: Vec<Vec<usize>> = groups.collect();
        let mut units = groups.concat();
        units.sort_unstable();
        units.dedup();
        let tie = |unit| original.remote().tie(prepared.units.rows_of(unit));
        let ties =
            if units.is_empty() { Vec::new() } else { (0..prepared.count()).map(tie).collect() };
        let source = (!units.is_empty()).then(|| Source { original, terms: terms.to_vec(), rows });
        Ok(Self { source, remote: Rc::new(RemoteUnits { units, groups, ties }), ..prepared })
    }

    pub(super) fn of_rows(fit: &Fit, cases: &Cases, terms: &[usize], rows: &Rows) -> Result<Self> {
        let (state, clusters, factor) =
            (fit.state, rows.clusters.as_deref(), rows.factor.as_deref());
        let whitening = Whitening::new(state, power_of_two(fit.noise().sigma));
        let (size, count) = (whitening.size(), cases.rows());
        memory::ensure(
            ((4 * size + 16) * (1 + usize::from(rows.errors.is_some()))) as f64
                * (count + 4 * state.scaling.size()) as f64,
            "Search a subset of the rows.",
        )?;
        let mut levels = cases.data.x.absorbed.map(|absorbed| absorbed.codes);
        let skipped = usize::from(levels.is_some());
        let coefficients = fit.coefficients();
        let term = |&at: &usize| {
            let own = state.scaling.reported().start + at;
            Term::new(fit, &whitening, own, coefficients[own].value(), skipped)
        };
        let mut terms: Vec<Term> = terms.iter().map(term).collect();
        // A formula that keeps all of each direction now may not do so at other eigenvalues.
        let is_formula = matches!(fit.estimator.method, Method::Formula(_));
        let shrinks = fit.shrinks() || is_formula || fit.map.intercept.given != 0.0;
        let shrinkage = (shrinks || state.spectrum.is_deficient())
            .then(|| Shrinkage::new(fit, &whitening, skipped));

        let read = |weight: fn(&Row) -> f64, weights: Option<&[f64]>, levels: Option<&[i32]>| {
            let mut values = cases.table(state, &whitening, &Weighted { size, weight });
            if let Some(levels) = levels {
                centre_in_levels(&mut values, size + 1, levels, |i| weights.map_or(1.0, |w| w[i]));
            }
            values
        };
        let (mut values, mut width) =
            (read(|row| row.base_weight, cases.base_weights.or(cases.prior), levels), size + 1);
        let is_plain = shrinkage.is_none() && cases.base_weights.is_none() && levels.is_none();
        let absorbed = factor
            .filter(|_| is_plain)
            .and_then(|factor| absorb(&values, width, factor, |row| cases.prior_weight(row)));
        if let Some((within, basis)) = absorbed {
            let reduce = |term: &Term| {
                let inside = transpose_times(basis.as_ref(), &term.whitened);
                let mut outside = times(basis.as_ref(), &inside);
                add_scaled(&mut outside, -1.0, &term.whitened);
                (norm(&outside) < 1e-10).then_some(inside)
            };
            if let Some(reduced) = terms.iter().map(reduce).collect::<Option<Vec<_>>>() {
                terms.iter_mut().zip(reduced).for_each(|(term, inside)| term.whitened = inside);
                (values, width, levels) = (within, basis.ncols() + 2, factor);
            }
        }

        let has_tests = cases.base_weights.is_none() && state.base.df() > 0.0;
        let errors = rows.errors.as_ref().filter(|_| has_tests);
        let ways = errors.map_or(&[][..], |errors| &errors.ways);
        let units = Units::new(rows.positive.clone(), clusters, levels, ways);
        let sandwich = errors.map(|errors| {
            Sandwich::new(errors, (state, cases), (values.clone(), width, levels), &units)
        });
        let gram_rows = (shrinkage.is_some() && cases.base_weights.is_some()).then(|| {
            UnitRows::new(read(|row| row.gram, cases.data.weights, levels), width, levels, &units)
        });
        let has_records = shrinkage.is_some() && cases.base_weights.is_none() && levels.is_none();
        Ok(Self {
            geometry: has_records.then(|| Geometry::new(fit, cases)).transpose()?,
            rows: UnitRows::new(values, width, levels, &units),
            has_tests,
            rounding: 10.0 * state.leverage_tolerance(),
            shrinks: fit.shrinks(),
            source: None,
            remote: Rc::default(),
            units,
            gram_rows,
            shrinkage,
            sandwich,
            terms,
        })
    }

    /// The cases, or clusters, that can be deleted.
    pub fn count(&self) -> usize {
        self.units.count()
    }

    /// A whitened direction counts as undetermined if the remaining rows' length along it is at
    /// most this.
    pub(super) fn noise(&self) -> f64 {
        (100.0 * self.rounding).clamp(1e-10, 1e-5)
    }

    /// The length of the residuals that the search starts from, against which it judges rounding.
    pub(super) fn spread(&self) -> f64 {
        let lost = self.shrinkage.as_ref().map_or(0.0, |shrinkage| norm(&shrinkage.lost));
        self.rows.moments[(self.rows.size, self.rows.size)].sqrt() + lost
    }
}
