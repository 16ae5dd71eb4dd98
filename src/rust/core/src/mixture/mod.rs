//! The best blend of a mixture: the global maximum of a polynomial of degree three at most, over
//! proportions that sum to one and lie within bounds, and that meet limits on other such polynomials.

mod ascent;
mod interior;
mod limit;
mod region;
mod relaxation;
mod search;
mod surface;

#[cfg(test)]
mod tests;

use keel_linalg::{dot, max_abs};
use limit::Limit;
use region::Region;
use search::{Optimum, Search, TOLERANCE};
use surface::{Surface, lattice};

#[derive(Clone, Copy)]
pub enum Goal {
    Highest,
    Lowest,
    Target(f64),
}

/// The bounds on the proportions, restated in L-pseudocomponents: proportions of what is left once
/// each component has its lower bound.
pub struct Bounds {
    origin: Vec<f64>,
    size: f64,
    region: Region,
}

/// A response within the bounds. Its `surface` is the response less `shift`, over `scale`.
pub struct Response {
    bounds: Bounds,
    surface: Surface,
    shift: f64,
    scale: f64,
    /// The surface on the lattice.
    heights: Vec<f64>,
    degree: usize,
    limits: Vec<Limit>,
    /// The lowest and highest that limits on this response itself let the surface be. A whole
    /// contour may reach such a limit, and no division of the region would prove it the best.
    span: [f64; 2],
}

pub struct Found {
    /// Several, if they all meet a target. None, if no blend was found that meets the limits.
    pub blends: Vec<Vec<f64>>,
    /// False if the goal is a target that no blend meets, so that these are only the nearest.
    pub reached: bool,
    /// How much better the response of another blend might be.
    pub gap: f64,
}

impl Bounds {
    /// `None` if no blend lies within them.
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Option<Self> {
        let region = Region::new(lower, upper)?;
        let size = 1.0 - region.lower.iter().sum::<f64>();
        if size < 1e-9 {
            return Some(Self { origin: vec![0.0; region.lower.len()], size: 1.0, region });
        }
        let origin = region.lower.clone();
        let upper = (0..origin.len()).map(|i| region.width(i) / size).collect();
        Some(Self { region: Region::new(vec![0.0; origin.len()], upper)?, origin, size })
    }

    /// The blends whose responses determine a polynomial of `degree`. They may pass upper bounds.
    pub fn lattice(&self, degree: usize) -> Vec<Vec<f64>> {
        let blend = |point: Vec<usize>| {
            let mut x = vec![0.0; self.origin.len()];
            point.into_iter().for_each(|i| x[i] += 1.0 / degree as f64);
            self.blend(&x)
        };
        lattice(self.origin.len(), degree).into_iter().map(blend).collect()
    }

    fn blend(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.origin).map(|(x, origin)| origin + self.size * x).collect()
    }

    /// The pseudocomponents of `blend`, moved within the bounds.
    fn admit(&self, blend: &[f64]) -> Vec<f64> {
        let x = blend.iter().zip(&self.origin).map(|(x, origin)| (x - origin) / self.size);
        self.region.admit(&x.collect::<Vec<_>>())
    }
}

impl Response {
    /// `values` are finite, and are the responses to the bounds' lattice of that `degree`.
    pub fn new(bounds: Bounds, degree: usize, values: &[f64]) -> Self {
        let shift = values[0];
        let changes: Vec<f64> = values.iter().map(|value| value - shift).collect();
        // The scale has a floor, so that rounding errors in a flat response are not magnified into
        // peaks.
        let scale = max_abs(&changes).max(1e-4 * shift.abs()).max(f64::MIN_POSITIVE);
        let heights: Vec<f64> = changes.iter().map(|change| change / scale).collect();
        let surface = Surface::through(bounds.origin.len(), degree, &heights);
        let span = [f64::NEG_INFINITY, f64::INFINITY];
        Self { bounds, surface, shift, scale, heights, degree, limits: Vec::new(), span }
    }

    /// Adds the limit that the polynomial with these `values` on the lattice is zero or more. A
    /// `linear` one may instead have to be `equal` to zero.
    pub fn limit(&mut self, values: &[f64], linear: bool, equal: bool) {
        let (q, scale) = (self.bounds.origin.len(), max_abs(values).max(f64::MIN_POSITIVE));
        let values: Vec<f64> = values.iter().map(|value| value / scale).collect();
        let surface = if linear || self.degree == 1 {
            let points = lattice(q, self.degree).into_iter().zip(&values);
            let pure = points.filter(|(point, _)| point.iter().all(|&i| i == point[0]));
            Surface::through(q, 1, &pure.map(|(_, &value)| value).collect::<Vec<_>>())
        } else {
            Surface::through(q, self.degree, &values)
        };
        self.limits.push(Limit { surface, linear: linear || self.degree == 1, equal });

        let changes: Vec<f64> = values.iter().map(|value| value - values[0]).collect();
        let slope = dot(&changes, &self.heights) / dot(&self.heights, &self.heights);
        let follows = changes.iter().zip(&self.heights).all(|(c, h)| (c - slope * h).abs() < 1e-11);
        if follows && slope > 1e-6 {
            self.span[0] = self.span[0].max(-values[0] / slope);
        } else if follows && slope < -1e-6 {
            self.span[1] = self.span[1].min(-values[0] / slope);
        }
    }

    /// `blend` moved within the bounds, and the response there.
    pub fn probe(&self, blend: &[f64]) -> (Vec<f64>, f64) {
        let x = self.bounds.admit(blend);
        (self.bounds.blend(&x), self.shift + self.scale * self.surface.value(&x))
    }

    /// The highest blend, or with a `sign` of −1 the lowest, that does not go past `stop`.
    fn extreme(&self, sign: f64, stop: Option<f64>, most_parts: usize) -> Optimum {
        let mut limits = self.limits.clone();
        let mut ceiling = sign * self.span[usize::from(sign > 0.0)];
        if let Some(stop) = stop {
            let mut surface = self.surface.times(-sign);
            surface.linear.iter_mut().for_each(|slope| *slope += sign * stop);
            limits.push(Limit { surface, linear: self.degree == 1, equal: false });
            ceiling = ceiling.min(sign * stop);
        }
        let (surface, whole) = (&self.surface.times(sign), &self.bounds.region);
        Search { surface, limits: &limits, whole, ceiling: ceiling.max(-50.0) }.maximise(most_parts)
    }

    /// A target is sought between the `starts`, or else between them and the extreme beyond it.
    /// If limits rule those blends out, it is approached from either side.
    pub fn search(&self, goal: Goal, starts: &[Vec<f64>], most_parts: usize) -> Found {
        let found = |blends: &[Vec<f64>], reached: bool, gap: f64| {
            let blends = blends.iter().map(|x| self.bounds.blend(x)).collect();
            Found { blends, reached, gap: gap * self.scale }
        };
        let Goal::Target(target) = goal else {
            let sign = if matches!(goal, Goal::Highest) { 1.0 } else { -1.0 };
            let best = self.extreme(sign, None, most_parts);
            return found(best.blend.as_slice(), true, best.gap);
        };
        let target = (target - self.shift) / self.scale;
        let allowed = |x: &Vec<f64>| self.limits.iter().all(|limit| limit.is_met(x));
        let crossings = |points: &[Vec<f64>]| -> Vec<_> {
            self.surface.crossings(points, target).into_iter().filter(allowed).collect()
        };
        let mut points: Vec<_> = starts.iter().map(|blend| self.bounds.admit(blend)).collect();
        let mut blends = crossings(&points);
        if blends.is_empty() {
            let from = points.iter().find(|x| allowed(x)).unwrap_or(&points[0]);
            let sign = if self.surface.value(from) < target { 1.0 } else { -1.0 };
            let Optimum { blend, gap } = self.extreme(sign, None, most_parts);
            let Some(blend) = blend else { return found(&[], false, gap) };
            let miss = sign * (target - self.surface.value(&blend));
            if miss >= 0.0 {
                return found(&[blend], miss <= TOLERANCE, gap);
            }
            points.push(blend);
            blends = crossings(&points);
        }
        if !blends.is_empty() {
            return found(&blends, true, 0.0);
        }
        let miss = |x: &Vec<f64>| (self.surface.value(x) - target).abs();
        let (mut nearest, mut gap) = (points.swap_remove(points.len() - 1), 0.0_f64);
        for sign in [1.0, -1.0] {
            if miss(&nearest) > 2.0 * TOLERANCE {
                let side = self.extreme(sign, Some(target.clamp(-40.0, 40.0)), most_parts);
                gap = gap.max(side.gap);
                nearest = side.blend.filter(|x| miss(x) < miss(&nearest)).unwrap_or(nearest);
            }
        }
        let reached = miss(&nearest) <= 2.0 * TOLERANCE;
        let gap = if reached { 0.0 } else { gap.min(miss(&nearest)) };
        found(&[nearest], reached, gap)
    }
}
