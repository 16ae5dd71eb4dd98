//! The criteria that need no rows.
//!
//! Each is a sum over the directions of a quadratic in that direction's two shares, for GCV
//! divided by (n − tr H)². So its slope in k is exact, and its minimum in d has a closed form.

use super::line::Criterion;
use super::search::{CANCELLING_FLOOR, Curve};
use crate::estimator::{Estimator, FilterTable, Share, Variable, for_filters};
use crate::state::{Base, Compound, Spectrum};
use keel_linalg::{dot, max_abs, product, times};

/// One direction's term in a criterion: `kept·f² + 2·mixed·fh + given·h²`, where f is the share
/// that the estimator keeps and h = 1 − f.
#[derive(Clone, Copy, Debug, Default)]
struct Term {
    kept: f64,
    mixed: f64,
    given: f64,
    /// What n − tr H gains for each unit of h.
    freed: f64,
}

pub struct Objective<'a> {
    values: &'a [f64],
    terms: Vec<Term>,
    constant: f64,
    /// For GCV, n − tr H with no shrinkage.
    df: Option<f64>,
}

/// The problem from which criteria are made, with the response in a unit that cannot overflow.
pub struct Problem<'a> {
    spectrum: &'a Spectrum,
    base: &'a Base,
    compound: Option<&'a Compound>,
    unit: f64,
}

impl<'a> Problem<'a> {
    /// `compound` says whether a share that is given up goes to the compound anchor.
    pub fn new(spectrum: &'a Spectrum, base: &'a Base, compound: bool) -> Self {
        let unit = keel_linalg::power_of_two(max_abs(&base.alpha).max(base.residual_norm()));
        Self { spectrum, base, compound: compound.then(|| spectrum.compound()), unit }
    }

    /// tr(GΩG') + ‖(G − I)b‖².
    pub fn mse(&self) -> Objective<'a> {
        let mut terms = self.variance((self.base.sigma / self.unit).powi(2));
        terms.iter_mut().zip(self.gaps()).for_each(|(term, gap)| term.given += gap * gap);
        self.objective(terms)
    }

    /// tr(GΩG') + τ²‖G − I‖², over σ² + τ², where `ratio` is σ²/τ².
    pub fn expected_mse(&self, ratio: f64) -> Objective<'a> {
        let Share { kept: signal, given: noise } = Share::ridge(1.0, ratio);
        let mut terms = self.variance(noise);
        for (i, term) in terms.iter_mut().enumerate() {
            let row = |compound: &Compound| {
                let entries = compound.within.row(i).iter().enumerate();
                entries.map(|(j, entry)| (f64::from(i == j) - entry).powi(2)).sum()
            };
            term.given += signal * self.compound.map_or(1.0, row);
        }
        self.objective(terms)
    }

    /// RSS + 2s² tr H, which has the minimum of Mallows' C_L.
    pub fn cl(&self) -> Objective<'a> {
        let variance = (self.base.sigma / self.unit).powi(2);
        // A direction adds f + (1 − freed)h to tr H. Times f + h = 1, that is a quadratic too.
        let add_trace = |term: Term| Term {
            kept: 2.0 * variance,
            mixed: variance * (2.0 - term.freed),
            given: term.given + 2.0 * variance * (1.0 - term.freed),
            ..term
        };
        self.objective(self.lack_of_fit().map(add_trace).collect())
    }

    /// RSS / (n − tr H)². `intercept` is a free intercept's share.
    pub fn gcv(&self, intercept: Share) -> Objective<'a> {
        let moved = intercept.given * self.base.intercept() / self.unit;
        Objective {
            constant: (self.base.residual_norm() / self.unit).powi(2)
                + self.base.weight * moved * moved,
            df: Some(self.base.df() + intercept.given),
            ..self.objective(self.lack_of_fit().collect())
        }
    }

    fn objective(&self, terms: Vec<Term>) -> Objective<'a> {
        Objective { values: &self.spectrum.values, terms, constant: 0.0, df: None }
    }

    /// (I − M)α: how far each direction moves if all of it is given up.
    fn gaps(&self) -> impl Iterator<Item = f64> {
        let anchor =
            self.compound.map(|compound| times(compound.within.as_ref(), &self.base.alpha));
        let gap = move |(i, alpha): (usize, &f64)| {
            (alpha - anchor.as_ref().map_or(0.0, |anchor| anchor[i])) / self.unit
        };
        self.base.alpha.iter().enumerate().map(gap)
    }

    /// (θ − b)'A(θ − b).
    fn lack_of_fit(&self) -> impl Iterator<Item = Term> {
        self.gaps().enumerate().map(|(i, gap)| Term {
            given: self.spectrum.values[i] * gap * gap,
            freed: 1.0 - self.compound.map_or(0.0, |compound| compound.within[(i, i)]),
            ..Term::default()
        })
    }

    /// tr(GΩG'), with `variance` in place of s².
    fn variance(&self, variance: f64) -> Vec<Term> {
        let own = self.base.unit_variances(self.spectrum);
        let mut terms: Vec<Term> =
            own.iter().map(|own| Term { kept: variance * own, ..Term::default() }).collect();
        let Some(Compound { within, .. }) = self.compound else { return terms };
        let moved = self.base.shape.as_ref().map(|shape| {
            let root = shape.get(self.base.free().., ..);
            (root.transpose().to_owned(), product(root.transpose(), within.transpose()))
        });
        for (i, term) in terms.iter_mut().enumerate() {
            let (mixed, given) = match &moved {
                Some((root, moved)) => {
                    let row = moved.col_as_slice(i);
                    (dot(row, root.col_as_slice(i)), dot(row, row))
                }
                None => (
                    within[(i, i)] * own[i],
                    within.row(i).iter().zip(&own).map(|(m, own)| m * m * own).sum(),
                ),
            };
            (term.mixed, term.given) = (variance * mixed, variance * given);
        }
        terms
    }
}

/// The sum of the terms and n − tr H, with their derivatives along some path.
#[derive(Clone, Copy, Default)]
struct Sums {
    total: f64,
    total_slope: f64,
    df: f64,
    df_slope: f64,
}

impl Sums {
    /// `rate` is the derivative of the share that is given up.
    #[inline(always)]
    fn add(&mut self, term: &Term, Share { kept, given }: Share, rate: f64) {
        let (by_kept, by_given) =
            (term.kept * kept + term.mixed * given, term.mixed * kept + term.given * given);
        self.total += by_kept * kept + by_given * given;
        self.total_slope += 2.0 * (by_given - by_kept) * rate;
        self.df += term.freed * given;
        self.df_slope += term.freed * rate;
    }
}

impl Objective<'_> {
    fn start(&self) -> Sums {
        Sums { total: self.constant, total_slope: 0.0, df: self.df.unwrap_or(0.0), df_slope: 0.0 }
    }

    /// `at` gives a direction's shares, and the derivative of the share that it gives up.
    #[inline(always)]
    fn sums(&self, at: impl Fn(usize, f64) -> (Share, f64)) -> Sums {
        let mut sums = self.start();
        for (j, (&value, term)) in self.values.iter().zip(&self.terms).enumerate() {
            let (share, rate) = at(j, value);
            sums.add(term, share, rate);
        }
        sums
    }

    fn value(&self, sums: Sums) -> f64 {
        sums.total / self.df.map_or(1.0, |_| sums.df * sums.df)
    }

    fn slope(&self, sums: Sums) -> f64 {
        match self.df {
            None => sums.total_slope,
            Some(_) => {
                (sums.total_slope - 2.0 * sums.total * sums.df_slope / sums.df)
                    / (sums.df * sums.df)
            }
        }
    }

    #[inline(always)]
    fn sums_at_k(&self, k: f64) -> Sums {
        self.sums(|_, value| {
            let share = Share::ridge(value, k);
            (share, share.kept * share.given)
        })
    }

    /// A closed form's d at the minimum, with its k. It is not finite if d has no effect.
    pub fn best_d(&self, estimator: Estimator) -> f64 {
        let at_zero = Estimator { d: 0.0, ..estimator };
        let sums = self.sums(|j, value| (at_zero.share(j, value), -at_zero.returned(j, value)));
        let bend = |(j, term): (usize, &Term)| {
            at_zero.returned(j, self.values[j]).powi(2)
                * (term.kept - 2.0 * term.mixed + term.given)
        };
        let (a, b, c) =
            (sums.total, sums.total_slope, self.terms.iter().enumerate().map(bend).sum::<f64>());
        match self.df {
            None => -b / (2.0 * c),
            // With no residual degrees of freedom, such a d multiplies both the residuals and n −
            // tr H by 1 − d, so GCV does not depend on it.
            Some(0.0) if estimator.method.clamps_d() && !estimator.is_spectral() => f64::NAN,
            // (a + bd + cd²)/(u + vd)² has one stationary point.
            Some(_) => {
                (2.0 * a * sums.df_slope - b * sums.df) / (2.0 * c * sums.df - b * sums.df_slope)
            }
        }
    }
}

impl Curve for Objective<'_> {
    fn values(&self, ks: &[f64]) -> Vec<f64> {
        ks.iter().map(|&k| self.value(self.sums_at_k(k))).collect()
    }

    fn slopes(&self, ks: &[f64]) -> Vec<f64> {
        ks.iter().map(|&k| self.slope(self.sums_at_k(k))).collect()
    }

    fn cancels_at_zero(&self) -> bool {
        self.df == Some(0.0)
    }
}

impl Criterion for Objective<'_> {
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)> {
        // A search asks mostly for one estimator, whose sums then need no allocation.
        let (mut one, mut many, cancels) = ([self.start()], Vec::new(), self.cancels_at_zero());
        let sums = if estimators.len() == 1 {
            &mut one[..]
        } else {
            many.resize(estimators.len(), self.start());
            &mut many[..]
        };
        for_filters(estimators, self.values, along, |i, j, share, slope| {
            let share = if cancels { estimators[i].share(j, self.values[j]) } else { share };
            sums[i].add(&self.terms[j], share, -slope);
        });
        sums.iter().map(|&sums| (self.value(sums), self.slope(sums))).collect()
    }

    fn on_table(&self, table: &FilterTable) -> Option<Vec<(f64, f64)>> {
        let start = self.start();
        let terms = |term: Term, share, slope: f64| {
            let mut own = Sums::default();
            own.add(&term, share, -slope);
            [own.total, own.total_slope, own.df, own.df_slope]
        };
        let finish = |[total, total_slope, df, df_slope]: [f64; 4]| {
            let sums =
                Sums { total: start.total + total, total_slope, df: start.df + df, df_slope };
            (self.value(sums), self.slope(sums))
        };
        (!self.cancels_at_zero()).then(|| table.sum(&self.terms, terms, finish))
    }

    fn floor(&self) -> f64 {
        if self.cancels_at_zero() { CANCELLING_FLOOR } else { 0.0 }
    }
}
