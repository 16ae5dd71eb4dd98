//! How far any m units can move a linear system, from sums of the m largest of a few values.
//!
//! Let x be the coefficient's column, swept by the other columns W and of unit length, and let y be
//! the residuals plus (b − θ)x. Without a set S the estimate exceeds θ if the partial cross product
//! of x and y stays positive. It starts at b − θ, and loses
//!
//! ```text
//! x_S'y_S + (W_S'x_S)'(I − W_S'W_S)⁻¹(W_S'y_S)  ≤  x_S'y_S + ‖W_S'r_S‖² / (1 − ‖W_S‖²),
//! ```
//!
//! where r = (tx + y/t)/2 for any t. The same inequality bounds what x'x and the residual sum of
//! squares lose, and so the standard error. Ridge is least squares with rows that cannot be
//! deleted.

use super::margins::{Extent, Margins};
use super::question::{Aim, Question};
use super::system::System;
use keel_linalg::{column, dot, gram, transpose_times};

/// A bound must hold by this many times the system's rounding error.
pub const SAFETY: f64 = 1e3;

/// A way to bound how much deleting rows can lower the cross product of columns a and b, after both
/// are regressed on the other columns W.
pub trait Loss {
    fn most(&self) -> usize;
    /// The place of the first candidate that a set may hold.
    fn first(&self) -> usize {
        0
    }
    /// A bound on that fall over all sets of at most m units, for each m up to `most`. It is
    /// tightest for m = `size`.
    fn loss(&self, a: &[f64], b: &[f64], size: usize) -> Vec<f64>;
}

/// The sums of the m largest positive `values`, for each m from 0 to `most`.
pub fn largest_sums(values: impl Iterator<Item = f64>, most: usize) -> Vec<f64> {
    let descending = |a: &f64, b: &f64| b.total_cmp(a);
    let (mut largest, mut least) = (Vec::with_capacity(2 * most + 16), 0.0);
    for value in values {
        if value > least || value.is_nan() {
            largest.push(if value.is_nan() { f64::INFINITY } else { value });
            if largest.len() == 2 * most + 16 {
                least = *largest.select_nth_unstable_by(most, descending).1;
                largest.truncate(most);
            }
        }
    }
    largest.sort_unstable_by(descending);
    largest.resize(most, 0.0);
    largest.insert(0, 0.0);
    (1..=most).for_each(|m| largest[m] += largest[m - 1]);
    largest
}

/// What the bounds need of a system, for any of its sets.
pub struct Bounds<'a> {
    pub system: &'a System,
    /// The coefficient's own column x, after regression on the others and scaled to unit length.
    pub own: Vec<f64>,
    /// Each unit's part of ‖W_S‖². It is NaN for a case that is fitted exactly, which cannot belong
    /// to a smallest set.
    pub leverages: Vec<f64>,
    are_cases: bool,
}

impl<'a> Bounds<'a> {
    pub fn new(question: &Question, system: &'a System) -> Self {
        let scale = 1.0 / system.fitted.variance.sqrt();
        let own: Vec<f64> = system.weights().iter().map(|weight| weight * scale).collect();
        let are_cases = question.prepared.units.are_cases();
        let mut bounds = Self { system, own, leverages: Vec::new(), are_cases };
        bounds.leverages = (0..system.units.len()).map(|place| bounds.leverage(place)).collect();
        bounds
    }

    fn leverage(&self, place: usize) -> f64 {
        let (system, rows) = (self.system, self.system.rows_of(place));
        if self.are_cases {
            let others = system.leverages()[place] - self.own[place].powi(2);
            return match system.is_fitted_exactly(place) {
                true => f64::NAN,
                false => others.max(0.0) + system.shares()[place].powi(2) + system.rounding,
            };
        }
        // The Frobenius norm of W'W, from that of all the columns' cross products.
        let (block, own) = (system.whitened().get(rows.clone(), ..), &self.own[rows]);
        let along = transpose_times(block, own);
        let square =
            gram(block).squared_norm_l2() - 2.0 * dot(&along, &along) + dot(own, own).powi(2);
        let level = self.cells(place, system.shares()).fold(0.0, f64::max);
        (square.max(0.0) + system.rounding).sqrt() + level
    }

    /// A cluster's cross products of `r` with each level that it shares with other clusters.
    fn cells(&self, place: usize, r: &'a [f64]) -> impl Iterator<Item = f64> {
        let (system, rows) = (self.system, self.system.rows_of(place));
        let mut start = rows.start;
        system.levels.get(rows).unwrap_or_default().chunk_by(|a, b| a == b).filter_map(
            move |cell| {
                let rows = start..start + cell.len();
                let shares = &system.shares()[rows.clone()];
                start = rows.end;
                (dot(shares, shares) < 1.0 - 1e-13).then(|| dot(shares, &r[rows]))
            },
        )
    }

    /// The unit's part of ‖W_S'r_S‖.
    #[inline(always)]
    fn length(&self, place: usize, r: &[f64]) -> f64 {
        if self.are_cases {
            return self.leverages[place].sqrt() * r[place].abs();
        }
        let (rows, whitened) = (self.system.rows_of(place), self.system.whitened());
        let part = |x: &[f64]| dot(&x[rows.clone()], &r[rows.clone()]).powi(2);
        let all: f64 = (0..whitened.ncols()).map(|j| part(column(whitened, j))).sum();
        let levels: f64 = self.cells(place, r).map(|sum| sum * sum).sum();
        ((all - part(&self.own)).max(0.0) + all * self.system.rounding + levels).sqrt()
    }

    #[inline(always)]
    fn product(&self, place: usize, a: &[f64], b: &[f64]) -> f64 {
        self.system.rows_of(place).map(|row| a[row] * b[row]).sum()
    }

    /// y, for a threshold that lies `gap` below the estimate, in x's units.
    fn response(&self, gap: f64) -> Vec<f64> {
        self.system.residuals().iter().zip(&self.own).map(|(e, x)| e + gap * x).collect()
    }

    /// How much each unit weakens the bound for sets of `size`. A proof takes the worst first.
    pub fn priorities(&self, question: &Question, aim: Aim, size: usize) -> Vec<f64> {
        let (sums, fitted) = (Sorted::new(self, 0, size), self.system.fitted);
        let critical = if aim == Aim::Zero { 0.0 } else { question.critical(fitted.df.max(1.0)) };
        let (x, e) = (&self.own, self.system.residuals());
        let y = self.response(fitted.shortfall(aim, critical) / fitted.variance.sqrt());
        let r = sums.polarised(x, &y, size);
        let stretched = sums.length(&r)[size] / (1.0 - sums.leverage[size]).max(0.3);
        let margin = 0.5 * critical * (fitted.rss / fitted.df.max(1.0)).sqrt();
        let priority = |place: usize| {
            let test = match aim {
                Aim::Zero => 0.0,
                Aim::Within => margin * self.product(place, x, x),
                Aim::Beyond => margin * self.product(place, e, e) / fitted.rss,
            };
            let rest = 2.0 * self.length(place, &r) + stretched * self.leverages[place];
            self.product(place, x, &y).max(0.0) + test + stretched * rest
        };
        (0..self.leverages.len()).map(priority).collect()
    }

    /// [`Bounds::floors`] under a sandwich, from the `losses` of the cross product of x and y.
    fn under_sandwich(
        &self,
        question: &Question,
        losses: &[f64],
        first: usize,
    ) -> Vec<(f64, bool)> {
        let (system, margins) = (self.system, self.system.margins.as_deref());
        let sums: [Vec<f64>; 10] = std::array::from_fn(|part| {
            let extents = margins.iter().flat_map(|margins| {
                system.units[first..].iter().map(move |&unit| margins.extents[unit][part])
            });
            largest_sums(extents, losses.len() - 1)
        });
        let mut is_open = false;
        let floor = |(m, &lost): (usize, &f64)| {
            let (left, extent) =
                (self.product_left(lost), std::array::from_fn(|part| sums[part][m]));
            is_open = is_open || !self.falls_short(question, margins, left, &extent);
            (if left > 0.0 { system.fitted.variance.sqrt() * left } else { f64::NAN }, !is_open)
        };
        losses.iter().enumerate().map(floor).collect()
    }

    /// The least cross product of x and the response, once it has `lost` this much.
    fn product_left(&self, lost: f64) -> f64 {
        let (system, fitted) = (self.system, self.system.fitted);
        let start = fitted.estimate / fitted.variance.sqrt();
        start - lost - SAFETY * system.rounding * (start.abs() + lost + system.spread)
    }

    /// Whether no deletion of this `extent`, which leaves at least this cross product, meets the aim.
    fn falls_short(
        &self,
        question: &Question,
        margins: Option<&Margins>,
        left: f64,
        extent: &Extent,
    ) -> bool {
        if left > 0.0 && question.aim == Aim::Beyond {
            return true;
        }
        let slack = (SAFETY * self.system.rounding).max(1e-6);
        let limits = margins.and_then(|own| own.limits(extent, |df| question.critical(df)));
        limits.is_some_and(|[least, most]| match question.aim {
            Aim::Within => left > most * (1.0 + slack),
            _ => left + least * (1.0 - slack) > 0.0,
        })
    }

    /// The places, from `first` on, of the units whose deletion alone may meet `aim` under a
    /// sandwich.
    pub fn doubtful(&self, question: &Question, aim: Aim, first: usize) -> Vec<usize> {
        let (system, x, margins) = (self.system, &self.own, self.system.margins.as_deref());
        let y = self.response(system.fitted.estimate / system.fitted.variance.sqrt());
        let is_in_doubt = |&place: &usize| {
            let pivot = 1.0 - self.leverages[place] - SAFETY * system.rounding;
            let through = self.length(place, x) * self.length(place, &y) / pivot;
            let left = self.product_left((self.product(place, x, &y) + through).max(0.0));
            let falls_short = match margins.filter(|_| aim != Aim::Zero) {
                Some(own) => {
                    self.falls_short(question, margins, left, &own.extents[system.units[place]])
                }
                None => aim != Aim::Within && left > 0.0,
            };
            !(pivot > 0.0 && falls_short)
        };
        (first..system.units.len()).filter(is_in_doubt).collect()
    }

    /// For each m up to `sums.most()`: a lower bound on the estimate after deleting any m units, or
    /// NaN, and whether that proves that m units cannot reach `aim`. The bound is tightest for m =
    /// `size`.
    pub fn floors(
        &self,
        question: &Question,
        aim: Aim,
        sums: &impl Loss,
        size: usize,
    ) -> Vec<(f64, bool)> {
        let (system, fitted, x) = (self.system, self.system.fitted, &self.own);
        let (slack, unit) = (SAFETY * system.rounding, fitted.variance.sqrt());
        let loss = |a: &[f64], b: &[f64]| -> Vec<f64> {
            sums.loss(a, b, size).into_iter().map(|loss| loss * (1.0 + slack)).collect()
        };
        if question.sandwich().is_some() && aim != Aim::Zero {
            let estimate = fitted.estimate / unit;
            return self.under_sandwich(question, &loss(x, &self.response(estimate)), sums.first());
        }
        // The highest estimate, in x's units, that could meet the aim.
        let thresholds: Vec<f64> = match aim {
            Aim::Zero => vec![0.0; sums.most() + 1],
            Aim::Within => {
                let cases =
                    system.units.iter().map(|&unit| question.prepared.units.cases(unit) as f64);
                let cases = largest_sums(cases, sums.most());
                let critical = |m: usize| question.critical((fitted.df - cases[m]).max(1.0));
                let (at_size, at_most) = (critical(size), critical(sums.most()));
                let threshold = |(m, lost): (usize, f64)| {
                    let left = (fitted.df - cases[m]).max(1.0) * (1.0 - lost - slack).max(0.0);
                    (if m <= size { at_size } else { at_most }) * (fitted.rss / left).sqrt()
                };
                loss(x, x).into_iter().enumerate().map(threshold).collect()
            }
            Aim::Beyond => {
                // The residual sum of squares falls by what refitting W takes, and then by what
                // refitting x takes.
                let (e, critical) = (system.residuals(), question.critical(fitted.df.max(1.0)));
                let lost = loss(e, e).into_iter().zip(loss(x, x));
                let opposed: Vec<f64> = e.iter().map(|e| -e).collect();
                let [down, up] = [e, &opposed].map(|e| loss(x, e));
                let threshold = |(m, (squares, own)): (usize, (f64, f64))| {
                    let along = down[m].max(up[m]).powi(2) / (1.0 - own - slack).max(0.0);
                    let rss = fitted.rss * (1.0 - slack) - squares - along;
                    -critical * (rss.max(0.0) / fitted.df.max(1.0)).sqrt()
                };
                lost.enumerate().map(threshold).collect()
            }
        };
        let finite = thresholds[..=size].iter().rfind(|threshold| threshold.is_finite());
        let threshold = finite.copied().unwrap_or(0.0);
        let gap = fitted.estimate / unit - threshold;
        let (y, doubt) =
            (self.response(gap), slack * (gap.abs() + threshold.abs() + system.spread));
        let floor = |(lost, &needed): (f64, &f64)| match gap - lost - doubt {
            // x'x can only fall, so a positive cross product is at most the estimate's excess.
            left if left > 0.0 => (unit * (threshold + left), threshold + left > needed),
            _ => (f64::NAN, false),
        };
        loss(x, &y).into_iter().zip(&thresholds).map(floor).collect()
    }
}

/// The vector r = (ta + b/t)/2 of the inequality above. A t that is zero or not finite is replaced
/// by 1.
pub fn polarised(a: &[f64], b: &[f64], t: f64) -> Vec<f64> {
    let t = if t.is_normal() { t } else { 1.0 };
    a.iter().zip(b).map(|(a, b)| 0.5 * (t * a + b / t)).collect()
}

/// The simplest bound: by the triangle inequality, a set's effect is at most the sum of the m
/// largest single effects. It covers the units from position `first` on.
pub struct Sorted<'a> {
    bounds: &'a Bounds<'a>,
    first: usize,
    most: usize,
    /// Bounds on ‖W_S‖².
    leverage: Vec<f64>,
}

impl<'a> Sorted<'a> {
    pub fn new(bounds: &'a Bounds, first: usize, most: usize) -> Self {
        let mut sorted = Self { bounds, first, most, leverage: Vec::new() };
        sorted.leverage = sorted.sums(|place| bounds.leverages[place]);
        sorted
    }

    #[inline(always)]
    fn sums(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let leverages = &self.bounds.leverages;
        let places = (self.first..leverages.len()).filter(|&place| !leverages[place].is_nan());
        largest_sums(places.map(value), self.most)
    }

    /// Bounds on ‖W_S'r_S‖.
    fn length(&self, r: &[f64]) -> Vec<f64> {
        self.sums(|place| self.bounds.length(place, r))
    }

    /// r, with the t that suits sets of `size`.
    fn polarised(&self, a: &[f64], b: &[f64], size: usize) -> Vec<f64> {
        match std::ptr::eq(a, b) {
            true => a.to_vec(),
            false => polarised(a, b, (self.length(b)[size] / self.length(a)[size]).sqrt()),
        }
    }
}

impl Loss for Sorted<'_> {
    fn most(&self) -> usize {
        self.most
    }

    fn first(&self) -> usize {
        self.first
    }

    fn loss(&self, a: &[f64], b: &[f64], size: usize) -> Vec<f64> {
        let products = self.sums(|place| self.bounds.product(place, a, b));
        let lengths = self.length(&self.polarised(a, b, size));
        let loss = |m: usize| match 1.0 - self.leverage[m] - SAFETY * self.bounds.system.rounding {
            left if left > 0.0 => products[m] + lengths[m].powi(2) / left,
            _ => f64::INFINITY,
        };
        (0..=self.most).map(loss).collect()
    }
}
