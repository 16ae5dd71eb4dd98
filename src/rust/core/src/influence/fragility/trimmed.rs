//! The paired bound, for rows of which a few hold most of some direction.
//!
//! Those *heavy* rows bring ‖W_S‖² near 1, where the paired bound says nothing. But the cross
//! product of a and b, swept by W, is RSS(r) − RSS(q) for r = (ta + b/t)/2 and q = (ta − b/t)/2, and
//! deleting rows can only lower a residual sum of squares. So in RSS(r) all the heavy rows may be
//! taken as deleted, beside the set. That costs a known amount, and what is left is a paired bound
//! on the other rows, which have no such direction.

use super::bound::{Bounds, Loss, SAFETY, polarised};
use super::heuristic::highest;
use super::paired::{Paired, balance};
use super::question::Question;
use super::system::{DELETE, System};
use keel_linalg::{add_scaled, dot, times, transpose_times};

pub struct Trimmed<'a> {
    /// For least squares, with every case as a candidate.
    pub whole: &'a Bounds<'a>,
    /// From [`without_heavy`].
    pub light: &'a Bounds<'a>,
    pub most: usize,
    /// What the usual t is multiplied by. Any value gives a bound.
    pub tilt: f64,
}

/// The system without its `count` heaviest cases, which are found one after another. `None` if one
/// of the others then holds the coefficient alone.
pub fn without_heavy(question: &Question, count: usize) -> Option<System> {
    let all = 0..question.prepared.count();
    let mut system = System::new(question, &[], all.clone().collect(), true)?;
    let mut heavy = Vec::new();
    for _ in 0..count {
        let leverage = |case: usize| match system.is_fitted_exactly(case) {
            true => f64::NEG_INFINITY,
            false => {
                let own = system.weights()[case].powi(2) / system.fitted.variance;
                (system.leverages()[case] - own) / (1.0 - system.shares()[case].powi(2))
            }
        };
        let mut leverages: Vec<f64> = all.clone().map(leverage).collect();
        heavy.iter().for_each(|&case| leverages[case] = f64::NEG_INFINITY);
        let case = *highest(&leverages, 1).first()?;
        heavy.push(case);
        if !system.update(case, DELETE) {
            system = System::new(question, &heavy, all.clone().collect(), true)?;
        }
    }
    heavy.sort_unstable();
    let others = all.filter(|case| heavy.binary_search(case).is_err()).collect();
    let system = System::new(question, &heavy, others, true)?;
    let holds = |row: usize| {
        system.is_fitted_exactly(row)
            && system.weights()[row].powi(2) > 1e-20 * system.fitted.variance
    };
    (!(0..system.rows()).any(holds)).then_some(system)
}

impl Trimmed<'_> {
    /// The residuals of `r` on W, in the light rows.
    fn swept(&self, r: &[f64]) -> Vec<f64> {
        let (system, own) = (self.light.system, &self.light.own);
        let mut r: Vec<f64> = system.units.iter().map(|&case| r[case]).collect();
        let (levels, shares) = (&system.levels, system.shares());
        let mut sums = vec![0.0; levels.iter().max().map_or(0, |last| last + 1)];
        levels.iter().enumerate().for_each(|(i, &level)| sums[level] += shares[i] * r[i]);
        levels.iter().enumerate().for_each(|(i, &level)| r[i] -= shares[i] * sums[level]);
        let (along, whitened) = (dot(own, &r), system.whitened());
        let fitted = times(whitened, &transpose_times(whitened, &r));
        add_scaled(&mut r, -1.0, &fitted);
        add_scaled(&mut r, along, own);
        r
    }
}

impl Loss for Trimmed<'_> {
    fn most(&self) -> usize {
        self.most
    }

    fn loss(&self, a: &[f64], b: &[f64], _: usize) -> Vec<f64> {
        let (whole, light) = (self.whole.system, self.light.system);
        let t =
            if std::ptr::eq(a, b) { 1.0 } else { self.tilt * balance(self.whole, a, b, self.most) };
        let opposed: Vec<f64> = b.iter().map(|b| -b).collect();
        let (all, q) = (polarised(a, b, t), polarised(a, &opposed, t));
        let r = self.swept(&all);
        let products: Vec<f64> =
            light.units.iter().zip(&r).map(|(&case, r)| r * r - q[case] * q[case]).collect();

        // Centring q again gains something, but it is centred only in levels with no heavy row.
        let is_heavy = |case: &usize| light.units.binary_search(case).is_err();
        let mut touched: Vec<usize> =
            (0..whole.levels.len()).filter(is_heavy).map(|case| whole.levels[case]).collect();
        touched.sort_unstable();
        let [a, b] = [1.0, -1.0].map(|sign| -> Vec<f64> {
            let is_centred =
                |case| whole.levels.get(case).is_some_and(|at| touched.binary_search(at).is_err());
            let part = |case: usize| if is_centred(case) { sign * q[case] } else { 0.0 };
            light.units.iter().zip(&r).map(|(&case, r)| r + part(case)).collect()
        });
        let cost = dot(&all, &all) * (1.0 + SAFETY * light.rounding) - dot(&r, &r);
        let rest = Paired::new(self.light, self.most).bound(&products, [&a, &b, &r]);
        vec![cost + rest; self.most + 1]
    }
}
