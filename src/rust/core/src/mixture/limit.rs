//! Limits on a blend, and what they tell of a part of the region.

use super::interior::Interior;
use super::region::Region;
use super::relaxation::Relaxation;
use super::surface::Surface;

/// A limit that is missed by less than this is met, on a surface whose heights span about one.
const MISS: f64 = 1e-11;
const MOST_STEPS: usize = 50;

/// The surface must be zero or more. Only a linear one may have to be `equal` to zero.
#[derive(Clone)]
pub struct Limit {
    pub(super) surface: Surface,
    pub(super) linear: bool,
    pub(super) equal: bool,
}

/// A linear function that is above some surface: `value` at the blend `at`, with these `slopes`.
pub(super) struct Plane {
    pub at: Vec<f64>,
    pub value: f64,
    pub slopes: Vec<f64>,
}

impl Plane {
    /// The tangent of a concave surface.
    fn touching(surface: &Surface, at: &[f64]) -> Self {
        Self { at: at.to_vec(), value: surface.value(at), slopes: surface.derivatives(at).0 }
    }

    pub fn highest(&self, region: &Region) -> f64 {
        self.value + region.rise(&self.slopes, &self.at)
    }

    /// A part of `region` outside which the plane is under `level`. `None` if it is so everywhere.
    pub fn above(&self, level: f64, region: &Region) -> Option<Region> {
        region.near_top(&self.slopes, self.highest(region) - level)
    }
}

impl Limit {
    pub fn is_met(&self, blend: &[f64]) -> bool {
        let value = self.surface.value(blend);
        value >= -MISS && (!self.equal || value <= MISS)
    }

    /// A limit with a concave surface, which is met wherever in the region this one is.
    fn relaxed(&self, region: &Region) -> Self {
        if self.linear {
            return self.clone();
        }
        Self { surface: Relaxation::new(&self.surface, region).concave_cover(), ..*self }
    }

    /// Whether the limit is certainly met, with room to spare, throughout the region.
    pub(super) fn is_slack(&self, region: &Region) -> bool {
        let centre = region.centre();
        if self.equal || self.surface.value(&centre) <= MISS {
            return false;
        }
        let opposite = Self { surface: self.surface.times(-1.0), ..*self }.relaxed(region);
        Plane::touching(&opposite.surface, &centre).highest(region) < -MISS
    }

    /// `region`, less what a concave limit's tangent at `blend` rules out.
    pub(super) fn trim(&self, region: &Region, blend: &[f64]) -> Option<Region> {
        let within = Plane::touching(&self.surface, blend).above(-1e-14, region)?;
        if !self.equal {
            return Some(within);
        }
        Plane::touching(&self.surface.times(-1.0), blend).above(-1e-14, &within)
    }
}

/// Relaxes the search of a region, with the concave `cover` of its goal. Returns the peak, a bound
/// on the blends that meet the limits, and the part that holds all of those that beat `needed`.
pub(super) fn relax(
    cover: &Surface,
    limits: &[&Limit],
    region: &Region,
    needed: f64,
) -> (Vec<f64>, f64, Option<Region>) {
    let relaxed: Vec<Limit> = limits.iter().map(|limit| limit.relaxed(region)).collect();
    let mut method = Interior::new(cover, &relaxed.iter().collect::<Vec<_>>(), region);
    let mut best = Plane::touching(cover, &method.blend);
    let mut bound = best.highest(region);
    for _ in 0..MOST_STEPS {
        if bound <= needed || !method.step() {
            break;
        }
        let (value, slopes) = method.lagrangian();
        let plane = Plane { at: method.blend.clone(), value, slopes };
        let highest = plane.highest(region);
        if highest < bound {
            (best, bound) = (plane, highest);
        }
        let hopeless = method.progress() < 1e-3 && method.promise() < 0.02 * (bound - needed);
        if hopeless || method.progress() < 1e-12 {
            break;
        }
    }
    let left = best.above(needed, region);
    let left = relaxed.iter().fold(left, |left, limit| limit.trim(&left?, &method.blend));
    (method.blend, bound, left)
}

/// The highest blend that meets the limits, among those on the way to a local maximum.
pub(super) fn climb(goal: &Surface, limits: &[Limit], region: &Region) -> Option<Vec<f64>> {
    if region.free().len() < 2 {
        return None;
    }
    let mut method = Interior::new(goal, &limits.iter().collect::<Vec<_>>(), region);
    let mut best: Option<(f64, Vec<f64>)> = None;
    for _ in 0..MOST_STEPS {
        if !method.step() {
            break;
        }
        let blend = region.admit(&method.blend);
        let (met, height) = (limits.iter().all(|limit| limit.is_met(&blend)), goal.value(&blend));
        if met && best.as_ref().is_none_or(|best| height > best.0 - 10.0 * MISS) {
            best = Some((height, blend));
        }
        if method.progress() < if met { 1e-14 } else { 1e-18 } {
            break;
        }
    }
    best.map(|best| best.1)
}
