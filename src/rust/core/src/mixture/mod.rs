//! The best blend of a mixture: the global maximum of a polynomial of degree three at most, over
//! proportions that sum to one and lie within bounds.

mod ascent;
mod region;
mod relaxation;
mod search;
mod surface;

#[cfg(test)]
mod tests;

use keel_linalg::max_abs;
use region::Region;
use search::{Optimum, TOLERANCE, maximise};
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
}

pub struct Found {
    /// Several, if they all meet a target.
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
        Self { bounds, surface, shift, scale }
    }

    /// `blend` moved within the bounds, and the response there.
    pub fn probe(&self, blend: &[f64]) -> (Vec<f64>, f64) {
        let x = self.bounds.admit(blend);
        (self.bounds.blend(&x), self.shift + self.scale * self.surface.value(&x))
    }

    /// A target is sought between the `starts`, or else between them and the extreme beyond it.
    pub fn search(&self, goal: Goal, starts: &[Vec<f64>], most_parts: usize) -> Found {
        let extreme =
            |sign: f64| maximise(&self.surface.times(sign), &self.bounds.region, most_parts);
        let found = |blends: &[Vec<f64>], reached: bool, gap: f64| {
            let blends = blends.iter().map(|x| self.bounds.blend(x)).collect();
            Found { blends, reached, gap: gap * self.scale }
        };
        let Goal::Target(target) = goal else {
            let best = extreme(if matches!(goal, Goal::Highest) { 1.0 } else { -1.0 });
            return found(&[best.blend], true, best.gap);
        };
        let target = (target - self.shift) / self.scale;
        let mut points: Vec<_> = starts.iter().map(|blend| self.bounds.admit(blend)).collect();
        let mut crossings = self.surface.crossings(&points, target);
        if crossings.is_empty() {
            let sign = if self.surface.value(&points[0]) < target { 1.0 } else { -1.0 };
            let Optimum { blend, gap } = extreme(sign);
            let miss = sign * (target - self.surface.value(&blend));
            if miss >= 0.0 {
                return found(&[blend], miss <= TOLERANCE, gap);
            }
            points.push(blend);
            crossings = self.surface.crossings(&points, target);
        }
        found(&crossings, true, 0.0)
    }
}
