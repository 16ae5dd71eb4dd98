//! The guard: shrinking may remove only as much as noise could have put there.
//!
//! An estimate θ passes if b'(b − θ) and ‖b − θ‖² are both at most 2 tr Ω, and (b − θ)'A(b − θ) is
//! at most 2 tr ΩA. By the triangle inequality, the root mean squared error of its coefficients,
//! and that of its fitted values, is then at most 1 + √2 times the base estimate's.
//!
//! Near saturation the base estimate's coefficients are mostly noise, and no standard to stay near.
//! Its fitted values are still a fair one, so only their limit stays. It then takes σ² from REML,
//! whose own k for ridge always passes. With hardly any degrees of freedom there is no guard.

use super::line::Criterion;
use super::reml::restricted_fit;
use super::search::{Curve, crossings, grid, lowest, valleys};
use crate::estimator::{Estimator, FilterTable, Map, Share, Variable, for_filters};
use crate::state::{Base, FEWEST_DF, Spectrum};
use keel_linalg::{MatRef, add_scaled, dot, dot3, max_abs, norm, power_of_two, times};

/// Newton's method at worst doubles k, across the whole range of the eigenvalues.
const MOST_STEPS: usize = 2000;
/// The share by which a value found on the limit may miss it.
const ROUNDING: f64 = 1e-10;

/// A limit of zero, as in a perfect fit, counts as this when a measure is divided by it.
const LEAST_LIMIT: f64 = 1e-30;

/// The limits, and the base estimate in a unit whose square cannot overflow.
pub struct Guard<'a> {
    spectrum: &'a Spectrum,
    alpha: Vec<f64>,
    /// Each λ/λmin: what a direction's squared change adds to that of the fitted values.
    stretches: Vec<f64>,
    /// 2 tr Ω, or infinity near saturation.
    limit: f64,
    /// 2 tr ΩA / λmin.
    fitted_limit: f64,
}

/// The share by which `measure` exceeds `limit`. It is at least −1.
#[inline(always)]
fn over(measure: f64, limit: f64) -> f64 {
    if limit.is_infinite() { -1.0 } else { (measure - limit) / limit.max(LEAST_LIMIT) }
}

impl<'a> Guard<'a> {
    /// `None` where there is no guard.
    pub fn new(spectrum: &'a Spectrum, base: &Base) -> Option<Self> {
        if base.distinct_df() < FEWEST_DF as f64 || base.sigma.is_nan() {
            return None;
        }
        let near_saturation = base.is_near_saturation();
        let sigma = if near_saturation { restricted_fit(spectrum, base).sigma } else { base.sigma };
        let variances = base.unit_variances(spectrum);
        let least = spectrum.values.last().unwrap_or(&1.0);
        let stretches: Vec<f64> = spectrum.values.iter().map(|value| value / least).collect();
        let spread = sigma * variances.iter().sum::<f64>().sqrt();
        let fitted_spread = sigma * dot(&variances, &stretches).sqrt();
        let unit = power_of_two(max_abs(&base.alpha).max(spread));
        Some(Self {
            spectrum,
            alpha: base.alpha.iter().map(|alpha| alpha / unit).collect(),
            stretches,
            limit: if near_saturation { f64::INFINITY } else { 2.0 * (spread / unit).powi(2) },
            fitted_limit: 2.0 * (fitted_spread / unit).powi(2),
        })
    }

    /// Whether the whole of the base estimate may be removed.
    pub fn allows_all(&self) -> bool {
        self.excess_of(&self.alpha, 0.0) <= 0.0
    }

    /// Whether an estimator passes.
    pub fn allows(&self, map: &Map) -> bool {
        self.excess_of(&map.shrinkage(&self.alpha), self.outside(map.null_part())) <= ROUNDING
    }

    /// The largest share by which a limit is exceeded, if b − θ is `lost`, with a squared length of
    /// `outside` in A's null space.
    fn excess_of(&self, lost: &[f64], outside: f64) -> f64 {
        let removed = dot(&self.alpha, lost).max(dot(lost, lost) + outside);
        over(removed, self.limit).max(over(dot3(lost, lost, &self.stretches), self.fitted_limit))
    }

    /// The squared length that the compound anchor adds in A's null space.
    fn outside(&self, null_part: Option<MatRef<f64>>) -> f64 {
        null_part.map_or(0.0, |null_part| norm(&times(null_part, &self.alpha)).powi(2))
    }

    /// The largest k that passes for ridge, up to `wanted`. All three measures grow with k.
    pub fn ridge_k(&self, wanted: f64) -> f64 {
        let most = self.ridge_k_for_coefficients(wanted);
        let excess = |k| over(self.fitted_change(&self.alpha, k), self.fitted_limit);
        if excess(most) <= 0.0 {
            return most;
        }
        crossings(&excess, &grid(self.spectrum, 0.0)).first().map_or(0.0, |k| k.min(most))
    }

    /// (b − θ)'A(b − θ) / λmin, where each direction loses ridge's share of its element of `gaps`.
    fn fitted_change(&self, gaps: &[f64], k: f64) -> f64 {
        let directions = self.spectrum.values.iter().zip(gaps).zip(&self.stretches);
        directions
            .map(|((&value, gap), by)| by * (gap * Share::ridge(value, k).given).powi(2))
            .sum()
    }

    /// Ridge's largest k, up to `wanted`, under the limit on the coefficients alone.
    ///
    /// b'(b − θ) is the larger of the two, and grows with k. 1/b'θ is concave and nearly linear in
    /// k, so Newton's method on it climbs to the root from below (Moré and Sorensen 1983).
    fn ridge_k_for_coefficients(&self, wanted: f64) -> f64 {
        let at = |k: f64| {
            let (mut removed, mut slope) = (0.0, 0.0);
            for (&value, alpha) in self.spectrum.values.iter().zip(&self.alpha) {
                let share = Share::ridge(value, k);
                removed += alpha * alpha * share.given;
                slope += alpha * alpha * share.kept / (value + k);
            }
            (self.limit - removed, slope)
        };
        if at(wanted).0 >= 0.0 {
            return wanted;
        }
        let (mut k, must_stay) = (0.0, dot(&self.alpha, &self.alpha) - self.limit);
        for _ in 0..MOST_STEPS {
            let (room, slope) = at(k);
            let step = room / slope * (1.0 + room / must_stay);
            if step.is_nan() || step <= 1e-14 * k {
                break;
            }
            k += step;
        }
        k.min(wanted)
    }

    /// The compound estimator's k with the lowest `criterion` among those that pass, after
    /// the k with the lowest of all.
    ///
    /// Its anchor can lie beyond b in some directions, so b'(b − θ) can rise and fall, and the k
    /// that pass can form several intervals. The answer is a valley within one, or an end of one.
    pub fn compound_k(&self, criterion: &dyn Curve) -> (f64, f64) {
        let (values, compound) = (&self.spectrum.values, self.spectrum.compound());
        let anchor = times(compound.within.as_ref(), &self.alpha);
        let gaps: Vec<f64> = self.alpha.iter().zip(anchor).map(|(a, anchor)| a - anchor).collect();
        let outside = self.outside(compound.null_part.as_ref().map(|null_part| null_part.as_ref()));
        let sum = |k: f64, term: fn(Share, f64, f64) -> f64| -> f64 {
            let directions = values.iter().zip(&self.alpha).zip(&gaps);
            directions.map(|((&value, &a), &gap)| term(Share::ridge(value, k), a, gap)).sum()
        };
        let square = |k| sum(k, |share, _, gap| (gap * share.given).powi(2)) + outside;
        let along = |k| sum(k, |share, alpha, gap| alpha * gap * share.given);
        let squares = |k| {
            over(square(k), self.limit).max(over(self.fitted_change(&gaps, k), self.fitted_limit))
        };
        let excess = |k: f64| over(along(k), self.limit).max(squares(k));
        let valleys = valleys(criterion, self.spectrum);
        let wanted = lowest(criterion, &valleys);
        if wanted == 0.0 || excess(wanted) <= 0.0 {
            return (wanted, wanted);
        }

        // `squares` and `most` increase with k. So every k below `start` passes the guard, and none
        // from `end` on.
        let all = grid(self.spectrum, 0.0);
        let most = |k| sum(k, |share, alpha, gap| (alpha * gap).max(0.0) * share.given);
        let end = all.partition_point(|&k| squares(k) < 0.0);
        let start = all[..end].partition_point(|&k| most(k) < self.limit);
        let mut knots = all[start.saturating_sub(1)..all.len().min(end + 1)].to_vec();
        // Between its turning points b'(b − θ) is monotone. With those added to the grid, no
        // interval of k that passes can be missed.
        let turn = |k| sum(k, |share, alpha, gap| alpha * gap * share.given * share.kept);
        knots.extend(crossings(&turn, &knots));
        knots.sort_by(f64::total_cmp);

        let mut candidates = crossings(&excess, &knots);
        candidates.extend(valleys.iter().map(|&(k, _)| k).filter(|&k| excess(k) <= 0.0));
        // Last, so that it loses a tie with a k that is too small to change the criterion.
        candidates.push(0.0);
        (wanted, lowest(criterion, &candidates.iter().map(|&k| (k, k)).collect::<Vec<_>>()))
    }

    /// For a closed form at the estimator's k: the d nearest to `wanted` that passes the guard. If
    /// none passes, the `Err` holds the d that comes closest.
    ///
    /// θ is linear in d, so those that pass form an interval, and the criterion is a parabola.
    pub fn d(&self, estimator: Estimator, wanted: f64) -> Result<f64, f64> {
        let at_zero = Estimator { d: 0.0, ..estimator };
        let by_direction = |share: &dyn Fn(usize, f64) -> f64| -> Vec<f64> {
            let directions = self.spectrum.values.iter().zip(&self.alpha).enumerate();
            directions.map(|(j, (&value, alpha))| share(j, value) * alpha).collect()
        };
        // b − θ = lost − (d − origin)·back.
        let mut lost = by_direction(&|j, value| at_zero.share(j, value).given);
        let back = by_direction(&|j, value| at_zero.returned(j, value));
        if norm(&back) == 0.0 {
            return if self.excess_of(&lost, 0.0) <= 0.0 { Ok(wanted) } else { Err(wanted) };
        }
        let mut origin = 0.0;
        if estimator.method.clamps_d() && !estimator.is_spectral() {
            // Where d is a share, θ is b at d = 1, exactly.
            lost.fill(0.0);
            origin = 1.0;
        }
        let fitted =
            |x: &[f64]| x.iter().zip(&self.stretches).map(|(x, by)| x * by.sqrt()).collect();
        let of_fitted = Parabola::new(fitted(&lost), fitted(&back));
        let (along, fall) = (dot(&self.alpha, &lost), dot(&self.alpha, &back));
        let of_coefficients = Parabola::new(lost, back);
        // The d − origin that exceed no limit by more than this share of it.
        let passing = |excess: f64| {
            let eased = |limit: f64| limit + excess * limit.clamp(LEAST_LIMIT, f64::MAX);
            let limit = eased(self.limit);
            let first = of_coefficients.at_most(limit)?;
            let second = of_fitted.at_most(eased(self.fitted_limit))?;
            let (low, high, edge) =
                (first.0.max(second.0), first.1.min(second.1), (along - limit) / fall);
            let (low, high) =
                if fall >= 0.0 { (low.max(edge), high) } else { (low, high.min(edge)) };
            (low <= high).then_some((low, high))
        };
        if let Some((low, high)) = passing(0.0) {
            return Ok(wanted.clamp(origin + low, origin + high));
        }
        // Bisection on the logarithm of the least excess at which some d would pass.
        let (mut fails, mut passes) = (-40.0_f64, 690.0_f64);
        for _ in 0..64 {
            let middle = (fails + passes) / 2.0;
            *(if passing(middle.exp()).is_some() { &mut passes } else { &mut fails }) = middle;
        }
        Err(passing(passes.exp()).map_or(wanted, |(low, high)| origin + (low + high) / 2.0))
    }
}

/// ‖start − t·step‖², as `floor + (rate·(t − centre))²`.
struct Parabola {
    centre: f64,
    floor: f64,
    rate: f64,
}

impl Parabola {
    fn new(mut start: Vec<f64>, mut step: Vec<f64>) -> Self {
        let rate = norm(&step);
        step.iter_mut().for_each(|step| *step /= rate);
        let reach = dot(&start, &step);
        add_scaled(&mut start, -reach, &step);
        Self { centre: reach / rate, floor: dot(&start, &start), rate }
    }

    /// The ends of the interval of t in which it is at most `limit`.
    fn at_most(&self, limit: f64) -> Option<(f64, f64)> {
        let radius = (limit - self.floor).sqrt() / self.rate;
        (self.floor <= limit).then_some((self.centre - radius, self.centre + radius))
    }
}

/// A direction's part in b'(b − θ) and in ‖b − θ‖², each with its derivative, where `square` is its
/// α². With λα² for `square`, the second is its part in (b − θ)'A(b − θ).
#[inline(always)]
fn terms(square: f64, Share { given, .. }: Share, slope: f64) -> [f64; 4] {
    [given, -slope, given * given, -2.0 * given * slope].map(|term| square * term)
}

/// Of two values, each with its derivative.
#[inline(always)]
fn larger(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    if first.0 > second.0 { first } else { second }
}

impl Guard<'_> {
    /// From the sums of the [`terms`] in α².
    #[inline(always)]
    fn coefficients_excess(&self, sums: [f64; 4]) -> (f64, f64) {
        let (removed, slope) = larger((sums[0], sums[1]), (sums[2], sums[3]));
        (over(removed, self.limit), slope / self.limit.max(LEAST_LIMIT))
    }

    /// From the sums of those in λα².
    #[inline(always)]
    fn fitted_excess(&self, sums: [f64; 4]) -> (f64, f64) {
        (over(sums[2], self.fitted_limit), sums[3] / self.fitted_limit.max(LEAST_LIMIT))
    }
}

/// The largest share by which a limit is exceeded.
impl Criterion for Guard<'_> {
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)> {
        let mut sums = vec![([0.0; 4], [0.0; 4]); estimators.len()];
        for_filters(estimators, &self.spectrum.values, along, |i, j, share, slope| {
            for (at, term) in terms(self.alpha[j].powi(2), share, slope).into_iter().enumerate() {
                sums[i].0[at] += term;
                sums[i].1[at] += self.stretches[j] * term;
            }
        });
        let excess =
            |(own, fitted)| larger(self.coefficients_excess(own), self.fitted_excess(fitted));
        sums.into_iter().map(excess).collect()
    }

    fn on_table(&self, table: &FilterTable) -> Option<Vec<(f64, f64)>> {
        let mut squares: Vec<f64> = self.alpha.iter().map(|alpha| alpha * alpha).collect();
        let own = table.sum(&squares, terms, |sums| self.coefficients_excess(sums));
        squares.iter_mut().zip(&self.stretches).for_each(|(square, by)| *square *= by);
        let fitted = table.sum(&squares, terms, |sums| self.fitted_excess(sums));
        Some(own.into_iter().zip(fitted).map(|(own, fitted)| larger(own, fitted)).collect())
    }
}
