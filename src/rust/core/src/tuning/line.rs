//! The global minimum of a criterion along k or d, for any filter.
//!
//! Unlike ridge's, such a criterion may have corners and jumps. So the grid's values are compared
//! too, and where one beats every root of the slope, the grid is made finer around it.

use super::search::{crossings_of, grid_between};
use crate::estimator::{Estimator, FilterTable, Method, Variable};
use crate::state::Spectrum;

/// The intervals of the grid for d.
const D_STEPS: usize = 32;
/// A grid point is preferred to a smooth local minimum only if it is lower by this share.
const CLEARLY: f64 = 1e-9;
/// A criterion that varies by less than this share is flat.
const FLAT: f64 = 1e-12;
/// The excess that a point found on a limit may have.
const ROUNDING: f64 = 1e-9;
/// Each of so many rounds makes the grid four times finer.
const REFINEMENTS: usize = 16;

pub trait Criterion {
    /// For each estimator, the value and a positive multiple of its derivative in log k or in d.
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)>;

    /// As [`Criterion::at`], from stored filter values. `None` if the criterion needs more than
    /// those.
    fn on_table(&self, _: &FilterTable) -> Option<Vec<(f64, f64)>> {
        None
    }

    /// The multiple of λmin below which k counts as zero.
    fn floor(&self) -> f64 {
        0.0
    }
}

/// An estimator with k or d still to be chosen. A *point* on the line is k itself, or for d the
/// exponential of its relative position in its range. So one search on a log scale serves for both.
#[derive(Clone)]
pub struct Line {
    estimator: Estimator,
    eigenvalues: Vec<f64>,
    range_of_d: Option<[f64; 2]>,
    grid: Vec<f64>,
    smooth: bool,
    /// The filters on the grid, for a line that is searched many times.
    table: Option<FilterTable>,
}

impl Line {
    /// Along k, from zero to infinity.
    pub fn of_k(estimator: Estimator, spectrum: &Spectrum, floor: f64) -> Self {
        let values = &spectrum.values;
        let (mut low, mut high) = (*values.last().unwrap_or(&1.0), *values.first().unwrap_or(&1.0));
        let at =
            |value: f64, k: f64| Estimator { k, components: None, ..estimator }.share(0, value);
        if (at(0.7, 0.3).kept - at(7e3, 3e3).kept).abs() > 1e-12 {
            // k is not on the scale of λ. It may be on that of its square, or of its inverse.
            let reach = high.max(1.0 / low).powi(2).min(1e100);
            (low, high) = (1.0 / reach, reach);
        }
        let mut line = Self::new(estimator, spectrum, None, grid_between(low, high, floor));
        if !line.smooth {
            // A filter that jumps at k = λ makes the criterion constant between eigenvalues, on
            // intervals that the grid could miss. So each gets a point.
            line.include(values.windows(2).map(|pair| pair[0].sqrt() * pair[1].sqrt()));
        }
        line
    }

    /// Along d, within `range`.
    pub fn of_d(estimator: Estimator, spectrum: &Spectrum, range: [f64; 2]) -> Self {
        let grid = (0..=D_STEPS).map(|i| (i as f64 / D_STEPS as f64).exp()).collect();
        Self::new(estimator, spectrum, Some(range), grid)
    }

    fn new(
        estimator: Estimator,
        spectrum: &Spectrum,
        range_of_d: Option<[f64; 2]>,
        grid: Vec<f64>,
    ) -> Self {
        let smooth = !matches!(estimator.method, Method::Formula(program) if !program.is_smooth());
        let eigenvalues = spectrum.values.clone();
        Self { estimator, eigenvalues, range_of_d, grid, smooth, table: None }
    }

    /// The same line, made ready for many searches.
    pub fn tabulated(self) -> Self {
        let estimators: Vec<_> = self.grid.iter().map(|&point| self.estimator_at(point)).collect();
        Self { table: Some(FilterTable::new(&estimators, &self.eigenvalues, self.along())), ..self }
    }

    /// Whether it was made from this estimator, along this constant.
    pub fn is_of(&self, estimator: Estimator, along: Variable) -> bool {
        self.estimator == estimator && self.along() == along
    }

    /// The same line, with this estimator's constant on its grid.
    pub fn through(mut self, estimator: Estimator) -> Self {
        self.include([match self.range_of_d {
            Some([low, high]) => ((estimator.d - low) / (high - low)).exp(),
            None => estimator.k,
        }]);
        self
    }

    fn include(&mut self, points: impl IntoIterator<Item = f64>) {
        let (first, last) = (self.grid[0], self.grid[self.grid.len() - 1]);
        self.grid.extend(points.into_iter().filter(|&point| first < point && point < last));
        self.grid.sort_by(f64::total_cmp);
        self.table = None;
    }

    /// The estimator with the lowest `criterion`. Where that is flat, the constant is its least.
    pub fn minimise(&self, criterion: &dyn Criterion) -> Estimator {
        self.search(criterion, None).unwrap_or_else(|| self.report(self.grid[0]))
    }

    /// The same among those whose `excess` is at most zero, if there are any.
    pub fn minimise_within(
        &self,
        criterion: &dyn Criterion,
        excess: &dyn Criterion,
    ) -> Option<Estimator> {
        self.search(criterion, Some(excess))
    }

    fn search(
        &self,
        criterion: &dyn Criterion,
        limit: Option<&dyn Criterion>,
    ) -> Option<Estimator> {
        let (grid, last) = (&self.grid, self.grid.len() - 1);
        let (values, slopes): (Vec<f64>, Vec<f64>) = self.on_grid(criterion).into_iter().unzip();
        let on_grid: Vec<f64> = limit
            .map_or_else(Vec::new, |limit| self.on_grid(limit).iter().map(|at| at.0).collect());
        let i = lowest(&values, &on_grid);
        let is_flat = |i: usize| {
            let top = values[i] + FLAT * values[i].abs();
            values.iter().all(|&value| value <= top || !value.is_finite())
        };
        if limit.is_none() && i.is_none_or(is_flat) {
            return None;
        }
        let slope = |point: f64| self.at(criterion, &[point])[0].1;
        let mut points = crossings_of(&slope, grid, &slopes, |before| before < 0.0);
        points.extend((slopes[0] >= 0.0).then_some(grid[0]));
        points.extend((slopes[last] <= 0.0).then_some(grid[last]));
        let excesses = |points: &[f64]| match limit {
            Some(limit) => self.at(limit, points).iter().map(|&(excess, _)| excess).collect(),
            None => Vec::new(),
        };
        points.extend(crossings_of(&|point| excesses(&[point])[0], grid, &on_grid, |_| true));

        let lowest_of = |points: &[f64]| {
            let values: Vec<f64> = self.at(criterion, points).iter().map(|at| at.0).collect();
            lowest(&values, &excesses(points)).map(|i| (points[i], values[i]))
        };
        let beats = |value: f64, other: f64| value < other - CLEARLY * other.abs();
        let valley = lowest_of(&points);
        let Some(i) = i.filter(|&i| valley.is_none_or(|(_, depth)| beats(values[i], depth))) else {
            return valley.map(|(point, _)| self.report(point));
        };
        let mut best = (grid[i], values[i]);
        let mut reach = (grid[i.saturating_sub(1)] / grid[i]).min(grid[i] / grid[last.min(i + 1)]);
        for _ in 0..REFINEMENTS {
            let around = (-4..=4).map(|step| best.0 * reach.powf(f64::from(step) / 4.0));
            let around: Vec<f64> = around.map(|point| point.clamp(grid[0], grid[last])).collect();
            best = lowest_of(&around).filter(|found| found.1 < best.1).unwrap_or(best);
            reach = reach.powf(0.25);
        }
        Some(self.report(best.0))
    }

    /// The ends of k's grid stand for zero and infinity, where the filter is finite there.
    fn report(&self, point: f64) -> Estimator {
        let found = self.estimator_at(point);
        let k = match self.range_of_d {
            None if point == self.grid[0] => 0.0,
            None if point == self.grid[self.grid.len() - 1] => f64::INFINITY,
            _ => return found,
        };
        let end = Estimator { k, ..found };
        if end.check(&self.eigenvalues).is_ok() { end } else { found }
    }

    fn estimator_at(&self, point: f64) -> Estimator {
        match self.range_of_d {
            Some([low, high]) => Estimator { d: low + point.ln() * (high - low), ..self.estimator },
            None => Estimator { k: point, ..self.estimator },
        }
    }

    fn along(&self) -> Variable {
        if self.range_of_d.is_some() { Variable::D } else { Variable::K }
    }

    fn on_grid(&self, criterion: &dyn Criterion) -> Vec<(f64, f64)> {
        let known = self.table.as_ref().and_then(|table| criterion.on_table(table));
        known.unwrap_or_else(|| self.at(criterion, &self.grid))
    }

    fn at(&self, criterion: &dyn Criterion, points: &[f64]) -> Vec<(f64, f64)> {
        let along = self.along();
        match points {
            &[point] => criterion.at(&[self.estimator_at(point)], along),
            _ => criterion
                .at(&points.iter().map(|&x| self.estimator_at(x)).collect::<Vec<_>>(), along),
        }
    }
}

/// The position of the first lowest finite value, among those with no excess.
pub fn lowest(values: &[f64], excesses: &[f64]) -> Option<usize> {
    let (mut place, mut least) = (None, f64::INFINITY);
    for (i, &value) in values.iter().enumerate() {
        if value < least && value.is_finite() && excesses.get(i).is_none_or(|&x| x <= ROUNDING) {
            (place, least) = (Some(i), value);
        }
    }
    place
}
