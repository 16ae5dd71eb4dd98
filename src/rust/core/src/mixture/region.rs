//! Blends that sum to one, with a lower and an upper bound on each component.

/// Proportions that differ by less than this are equal.
pub(super) const ROUNDING: f64 = 1e-12;

/// Each bound is reached by some blend of the region.
#[derive(Clone, Debug)]
pub struct Region {
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
}

impl Region {
    /// `None` if no blend lies within the bounds.
    pub fn new(mut lower: Vec<f64>, mut upper: Vec<f64>) -> Option<Self> {
        let spare = 1.0 - lower.iter().sum::<f64>();
        let excess = upper.iter().sum::<f64>() - 1.0;
        if !(spare >= -ROUNDING && excess >= -ROUNDING) {
            return None;
        }
        for (low, high) in lower.iter_mut().zip(&mut upper) {
            (*low, *high) = (low.max(*high - excess.max(0.0)), high.min(*low + spare.max(0.0)));
        }
        Some(Self { lower, upper })
    }

    /// The part in which component `i` lies from `low` to `high`.
    pub(super) fn part(&self, i: usize, low: f64, high: f64) -> Option<Self> {
        let (mut lower, mut upper) = (self.lower.clone(), self.upper.clone());
        (lower[i], upper[i]) = (low.max(lower[i]), high.min(upper[i]));
        if lower[i] > upper[i] + ROUNDING { None } else { Self::new(lower, upper) }
    }

    pub(super) fn width(&self, i: usize) -> f64 {
        self.upper[i] - self.lower[i]
    }

    /// The components that can vary.
    pub(super) fn free(&self) -> Vec<usize> {
        (0..self.lower.len()).filter(|&i| self.width(i) > ROUNDING).collect()
    }

    /// The blend with every component at the same share of its range.
    pub(super) fn centre(&self) -> Vec<f64> {
        self.admit(&self.lower)
    }

    /// `x` clamped to the bounds. What the sum then lacks is shared by the room that each has.
    pub fn admit(&self, x: &[f64]) -> Vec<f64> {
        let clamped = |i: usize| x[i].max(self.lower[i]).min(self.upper[i]);
        let x: Vec<f64> = (0..x.len()).map(clamped).collect();
        let lack = 1.0 - x.iter().sum::<f64>();
        let corner = if lack > 0.0 { &self.upper } else { &self.lower };
        let room = corner.iter().zip(&x).map(|(to, from)| to - from).sum::<f64>();
        between(&x, corner, if room == 0.0 { 0.0 } else { (lack / room).min(1.0) })
    }

    /// The part within `reach` of a blend of the region, in every component.
    pub(super) fn around(&self, blend: &[f64], reach: f64) -> Option<Self> {
        let lower = blend.iter().zip(&self.lower).map(|(x, low)| low.max(x - reach)).collect();
        Self::new(
            lower,
            blend.iter().zip(&self.upper).map(|(x, high)| high.min(x + reach)).collect(),
        )
    }

    /// A part that holds every blend at which a linear function is within `drop` of its highest.
    ///
    /// At the top, the components steeper than some slope are at their upper bounds, and those less
    /// steep at their lower ones. Each that leaves its bound loses the difference from that slope.
    pub(super) fn near_top(&self, slopes: &[f64], drop: f64) -> Option<Self> {
        if drop < 0.0 {
            return None;
        }
        let mut order: Vec<usize> = (0..slopes.len()).collect();
        order.sort_unstable_by(|&i, &j| slopes[j].total_cmp(&slopes[i]));
        let mut spare = 1.0 - self.lower.iter().sum::<f64>();
        let marginal = order.iter().find(|&&i| {
            spare -= self.width(i);
            spare <= 0.0
        });
        let level = slopes[*marginal.unwrap_or(&order[order.len() - 1])];
        let (mut lower, mut upper) = (self.lower.clone(), self.upper.clone());
        for (i, slope) in slopes.iter().enumerate() {
            let reach = drop / (slope - level).abs();
            if *slope > level {
                lower[i] = lower[i].max(upper[i] - reach);
            } else if *slope < level {
                upper[i] = upper[i].min(lower[i] + reach);
            }
        }
        Self::new(lower, upper)
    }

    /// The most that a linear function with these `slopes` rises from the blend `from`.
    pub(super) fn rise(&self, slopes: &[f64], from: &[f64]) -> f64 {
        let mut order: Vec<usize> = (0..slopes.len()).collect();
        order.sort_unstable_by(|&i, &j| slopes[j].total_cmp(&slopes[i]));
        let mut spare = 1.0 - self.lower.iter().sum::<f64>();
        let fill = |i: usize| {
            let taken = self.width(i).min(spare).max(0.0);
            spare -= taken;
            slopes[i] * (self.lower[i] + taken - from[i])
        };
        order.into_iter().map(fill).sum()
    }
}

/// The point at `share` of the way from `a` to `b`.
pub(super) fn between(a: &[f64], b: &[f64], share: f64) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect()
}
