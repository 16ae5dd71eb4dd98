//! The guard: shrinking may remove only as much as noise could have put there.
//!
//! An estimate θ passes if b'(b − θ) and ‖b − θ‖² are both at most 2 tr Ω. By the triangle
//! inequality, its root mean squared error is then at most 1 + √2 times the base estimate's.

use super::line::Criterion;
use super::search::{Curve, crossings, grid, lowest, valleys};
use crate::estimator::{Estimator, FilterTable, Map, Share, Variable, for_filters};
use crate::state::{Base, Spectrum};
use keel_linalg::{MatRef, add_scaled, dot, max_abs, norm, power_of_two, times};

/// Newton's method at worst doubles k, across the whole range of the eigenvalues.
const MOST_STEPS: usize = 2000;
/// The share by which a value found on the limit may miss it.
const ROUNDING: f64 = 1e-10;

/// The limit, and the base estimate in a unit whose square cannot overflow.
pub struct Guard<'a> {
    spectrum: &'a Spectrum,
    alpha: Vec<f64>,
    /// 2 tr Ω.
    limit: f64,
}

impl<'a> Guard<'a> {
    /// With no residual degrees of freedom there is no Ω, and so no guard.
    pub fn new(spectrum: &'a Spectrum, base: &Base) -> Option<Self> {
        let spread = base.sigma * base.unit_variances(spectrum).iter().sum::<f64>().sqrt();
        let unit = power_of_two(max_abs(&base.alpha).max(spread));
        (base.df() > 0.0 && !spread.is_nan()).then(|| Self {
            spectrum,
            alpha: base.alpha.iter().map(|alpha| alpha / unit).collect(),
            limit: 2.0 * (spread / unit).powi(2),
        })
    }

    /// Whether the whole of the base estimate may be removed.
    pub fn allows_all(&self) -> bool {
        dot(&self.alpha, &self.alpha) <= self.limit
    }

    /// Whether an estimator passes.
    pub fn allows(&self, map: &Map) -> bool {
        let lost = map.shrinkage(&self.alpha);
        let square = dot(&lost, &lost) + self.outside(map.null_part());
        dot(&self.alpha, &lost).max(square) <= self.limit * (1.0 + ROUNDING)
    }

    /// The squared length that the compound anchor adds in A's null space.
    fn outside(&self, null_part: Option<MatRef<f64>>) -> f64 {
        null_part.map_or(0.0, |null_part| norm(&times(null_part, &self.alpha)).powi(2))
    }

    /// The largest k that passes for ridge, up to `wanted`.
    ///
    /// b'(b − θ) is the larger of the two, and grows with k. 1/b'θ is concave and nearly linear in
    /// k, so Newton's method on it climbs to the root from below (Moré and Sorensen 1983).
    pub fn ridge_k(&self, wanted: f64) -> f64 {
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
        let excess = |k: f64| along(k).max(square(k)) - self.limit;
        let valleys = valleys(criterion, self.spectrum);
        let wanted = lowest(criterion, &valleys);
        if wanted == 0.0 || excess(wanted) <= 0.0 {
            return (wanted, wanted);
        }

        // `square` and `most` increase with k. So every k below `start` passes the guard, and none
        // from `end` on.
        let all = grid(self.spectrum, 0.0);
        let most = |k| sum(k, |share, alpha, gap| (alpha * gap).max(0.0) * share.given);
        let end = all.partition_point(|&k| square(k) < self.limit);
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
        // b − θ = lost − d·back, which is shortest at d = centre.
        let mut lost = by_direction(&|j, value| at_zero.share(j, value).given);
        let mut back = by_direction(&|j, value| at_zero.returned(j, value));
        let rate = norm(&back);
        if rate == 0.0 {
            let removed = dot(&self.alpha, &lost).max(dot(&lost, &lost));
            return if removed <= self.limit { Ok(wanted) } else { Err(wanted) };
        }
        back.iter_mut().for_each(|back| *back /= rate);
        let centre = if estimator.method.clamps_d() && !estimator.is_spectral() {
            // Where d is a share, θ is b at d = 1, exactly.
            lost.fill(0.0);
            1.0
        } else {
            let reach = dot(&lost, &back);
            add_scaled(&mut lost, -reach, &back);
            reach / rate
        };
        // At d = centre + t/rate the two are `along − t·fall` and `square + t²`.
        let (along, square) = (dot(&self.alpha, &lost), dot(&lost, &lost));
        let fall = dot(&self.alpha, &back);
        let (radius, edge) = ((self.limit - square).sqrt(), (along - self.limit) / fall);
        let (low, high) =
            if fall > 0.0 { (edge.max(-radius), radius) } else { (-radius, edge.min(radius)) };
        if square <= self.limit && low <= high {
            return Ok(wanted.clamp(centre + low / rate, centre + high / rate));
        }
        // The larger of the two is least at the centre, or where they meet.
        let gap = (along - square).max(0.0);
        Err(centre + 2.0 * gap / (fall + fall.hypot(2.0 * gap.sqrt()).copysign(fall)) / rate)
    }
}

impl Guard<'_> {
    /// A direction's part in b'(b − θ) and in ‖b − θ‖², each with its derivative.
    #[inline(always)]
    fn terms(alpha: f64, Share { given, .. }: Share, slope: f64) -> [f64; 4] {
        let square = alpha * alpha;
        [given, -slope, given * given, -2.0 * given * slope].map(|term| square * term)
    }

    #[inline(always)]
    fn excess(&self, sums: [f64; 4]) -> (f64, f64) {
        let (removed, slope) =
            if sums[0] > sums[2] { (sums[0], sums[1]) } else { (sums[2], sums[3]) };
        ((removed - self.limit) / self.limit.max(1e-30), slope)
    }
}

/// The share by which the larger of b'(b − θ) and ‖b − θ‖² exceeds the limit.
impl Criterion for Guard<'_> {
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)> {
        let mut sums = vec![[0.0; 4]; estimators.len()];
        for_filters(estimators, &self.spectrum.values, along, |i, j, share, slope| {
            sums[i]
                .iter_mut()
                .zip(Self::terms(self.alpha[j], share, slope))
                .for_each(|(sum, x)| *sum += x);
        });
        sums.into_iter().map(|sums| self.excess(sums)).collect()
    }

    fn on_table(&self, table: &FilterTable) -> Option<Vec<(f64, f64)>> {
        Some(table.sum(&self.alpha, Self::terms, |sums| self.excess(sums)))
    }
}
