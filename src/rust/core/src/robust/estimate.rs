//! From least squares to a robust estimate and its scale.

use super::descent::minimise;
use super::loss::{Loss, MM_BEND, Shape};
use super::problem::Problem;
use super::scale::{centred_mad, m_scale, mad};
use super::standing::Standing;
use super::{Kind, Outcome, Scale, Settings, l1, s_estimate};
use crate::error::Result;
use keel_linalg::Double;

/// In an exact fit, a residual within this many rounding errors is zero.
const ON_THE_FIT: f64 = 1e4;

/// The settings, with the leverage weights of a GM estimator.
#[derive(Clone, Copy)]
pub struct Estimator<'a> {
    pub settings: &'a Settings,
    pub leverage: Option<&'a [f64]>,
}

impl<'a> Estimator<'a> {
    /// The loss when σ is `scale` of the problem's units.
    pub fn loss(&self, scale: f64) -> Loss<'a> {
        let huber = Loss::plain(Shape::Huber, self.settings.huber_c * scale);
        match self.settings.kind {
            Kind::Huber => huber,
            Kind::Mallows => Loss { multipliers: self.leverage, ..huber },
            Kind::Schweppe => Loss { narrowing: self.leverage, ..huber },
            Kind::Mm => Loss::plain(Shape::Bisquare, MM_BEND * scale),
        }
    }

    /// Moves `problem` to the estimate. Returns σ in the data's units.
    pub fn run(&self, problem: &mut Problem, remoteness: &[f64]) -> Result<(f64, Outcome)> {
        let start = match (self.settings.kind, self.settings.scale) {
            (Kind::Mm, _) => self.s_scale(problem, remoteness)?,
            (_, Scale::Mad | Scale::CentredMad) => return self.with_moving_scale(problem),
            _ => self.l1_scale(problem)?,
        };
        let scale = if let Scale::Fixed(scale) = self.settings.scale { scale } else { start };
        if scale == 0.0 {
            return Ok((0.0, Outcome::ExactFit));
        }
        Ok((scale, Outcome::of(self.solve(problem, scale)?)))
    }

    /// Moves `problem` to the user's `coefficients`. Returns the σ that goes with them.
    pub fn scale_at(&self, problem: &mut Problem, coefficients: Vec<Double>) -> Result<f64> {
        let known = match (self.settings.kind, self.settings.scale) {
            (_, Scale::Fixed(scale)) => Some(scale),
            (Kind::Huber | Kind::Mallows | Kind::Schweppe, Scale::L1) => {
                Some(self.l1_scale(problem)?)
            }
            _ => None,
        };
        problem.move_to(coefficients)?;
        Ok(known.unwrap_or_else(|| self.own_scale(problem)))
    }

    /// Judges each case by its residual, when σ is `scale` in the data's units. A MAD, a fixed
    /// number or the scale of a `given` estimate may be far too low, and would make good cases look
    /// like outliers. So the M-scale sets a floor for those.
    pub fn standing(&self, problem: &Problem, scale: f64, given: bool) -> Standing {
        let residuals = &problem.point.residuals;
        if scale == 0.0 {
            return Standing::exact(residuals, ON_THE_FIT * problem.rounding() / problem.unit);
        }
        let sound = match (self.settings.kind, self.settings.scale) {
            (_, Scale::Fixed(_)) => false,
            (Kind::Mm, _) => true,
            (_, scale) => scale == Scale::L1 && !given,
        };
        let least = if sound { 0.0 } else { m_scale(residuals, problem.basis.width, None) };
        Standing::new(residuals, least.max(scale / problem.unit))
    }

    /// The scale of the current residuals, or zero if it is rounding error.
    fn own_scale(&self, problem: &Problem) -> f64 {
        let residuals = &problem.point.residuals;
        let scale = match (self.settings.kind, self.settings.scale) {
            (Kind::Mm, _) => m_scale(residuals, problem.basis.width, None),
            (_, Scale::CentredMad) => centred_mad(residuals),
            _ => mad(residuals, 0),
        };
        Some(problem.unit * scale).filter(|&scale| scale > problem.rounding()).unwrap_or(0.0)
    }

    fn l1_scale(&self, problem: &mut Problem) -> Result<f64> {
        let zeros = problem.forced_zeros();
        problem.settle(
            |basis, point| l1::fit(basis, point, self.leverage),
            |residuals| mad(residuals, zeros),
        )
    }

    fn s_scale(&self, problem: &mut Problem, remoteness: &[f64]) -> Result<f64> {
        let zeros = problem.forced_zeros();
        problem.settle(
            |basis, point| s_estimate::fit(basis, point, remoteness, self.settings.seed),
            |residuals| m_scale(residuals, zeros, None),
        )
    }

    /// Solves the estimating equation at a fixed σ, and says whether that converged.
    fn solve(&self, problem: &mut Problem, scale: f64) -> Result<bool> {
        let scale = (scale / problem.unit).clamp(1e-140, 1e140);
        let limits = (self.settings.tolerance * scale.min(1.0), self.settings.max_steps);
        minimise(&problem.basis, &mut problem.point, &self.loss(scale), limits)
    }

    /// Finds the σ that equals the MAD of the residuals from the fit at that σ. Alternating the two
    /// converges slowly, so secant steps are used to reach the same fixed point sooner.
    fn with_moving_scale(&self, problem: &mut Problem) -> Result<(f64, Outcome)> {
        let mut scale = self.own_scale(problem);
        let mut root = ScaleSearch::default();
        for _ in 0..self.settings.max_steps {
            if scale <= problem.rounding() {
                // As σ falls to zero, the estimate tends to the L1 fit.
                let exact = self.l1_scale(problem)? == 0.0;
                return Ok((0.0, if exact { Outcome::ExactFit } else { Outcome::Collapsed }));
            }
            let solved = self.solve(problem, scale)?;
            let gap = self.own_scale(problem) - scale;
            let next = root.next(scale, gap);
            if (next - scale).abs() <= self.settings.tolerance.max(1e-12) * scale {
                return Ok((scale, Outcome::of(solved)));
            }
            scale = next;
            problem.refocus(scale)?;
        }
        Ok((scale, Outcome::OutOfSteps))
    }
}

/// The search for a σ at which `gap`, the MAD less σ, is zero.
#[derive(Default)]
struct ScaleSearch {
    last: Option<(f64, f64)>,
    /// The latest point at which the gap had the other sign.
    opposite: Option<(f64, f64)>,
}

impl ScaleSearch {
    fn next(&mut self, scale: f64, gap: f64) -> f64 {
        let secant =
            |(other, its_gap): (f64, f64)| scale - gap * ((scale - other) / (gap - its_gap));
        let Some(last) = self.last.replace((scale, gap)).filter(|_| gap != 0.0) else {
            return scale + gap;
        };
        // The Illinois method, once the root is bracketed.
        let halved = self.opposite.map(|(other, its_gap)| (other, 0.5 * its_gap));
        self.opposite = if (last.1 > 0.0) != (gap > 0.0) { Some(last) } else { halved };
        if let Some(opposite) = self.opposite {
            return secant(opposite);
        }
        // A long step could skip the nearest fixed point. It is allowed only if the secant points
        // straight at σ = 0.
        let (guess, plain) = (secant(last), scale + gap);
        let reach = if guess.abs() < 1e-3 * scale { 0.1 } else { 0.9 };
        let guess = if (guess - scale) * gap.signum() > 0.0 { guess } else { scale + 1e3 * gap };
        guess.max(plain.min(reach * scale)).min(plain.max(scale / reach))
    }
}
