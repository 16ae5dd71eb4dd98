//! Which cases a robust fit treats as outliers. Different estimators' weights are not comparable,
//! and Huber's never reach zero. So every case is judged in one way: by its residual over the fit's
//! scale.

use super::loss::{MM_BEND, Shape};
use super::remote::FAR_OUT;
use keel_linalg::median;

/// A case is *turned down* beyond this many scales, where its weight nears a half. Beyond the
/// bisquare's bend it is *rejected*.
const TURNED_DOWN: f64 = 2.5;
/// A GM estimator also turns down a far-out case whose leverage weight is under this share of the
/// median, whatever its residual.
const SLIGHT: f64 = 0.1;

pub struct Standing {
    /// The size of each residual, in scales.
    sizes: Vec<f64>,
    /// The same sizes, but raised for a case that is turned down for its leverage.
    doubts: Option<Vec<f64>>,
    /// Each leverage weight as a share of the median.
    shares: Option<Vec<f64>>,
}

impl Standing {
    pub fn new(residuals: &[f64], scale: f64) -> Self {
        Self::of(residuals.iter().map(|r| r.abs() / scale))
    }

    /// In an exact fit, every case with a residual over `zero` is rejected.
    pub fn exact(residuals: &[f64], zero: f64) -> Self {
        Self::of(residuals.iter().map(|r| if r.abs() <= zero { 0.0 } else { f64::INFINITY }))
    }

    fn of(sizes: impl Iterator<Item = f64>) -> Self {
        Self { sizes: sizes.collect(), doubts: None, shares: None }
    }

    /// Takes in a GM estimator's leverage weights.
    pub fn add_leverage(&mut self, u: &[f64], remoteness: &[f64]) {
        let typical = median(&mut u.to_vec(), 0);
        let shares: Vec<f64> = u.iter().map(|u| u / typical).collect();
        let doubt = |(i, &size): (usize, &f64)| {
            if remoteness[i] > FAR_OUT { size.max(TURNED_DOWN * SLIGHT / shares[i]) } else { size }
        };
        self.doubts = Some(self.sizes.iter().enumerate().map(doubt).collect());
        self.shares = Some(shares);
    }

    #[inline]
    fn doubt(&self, case: usize) -> f64 {
        self.doubts.as_ref().unwrap_or(&self.sizes)[case]
    }

    /// How much the case counts when cases are compared: 1, unless its leverage weight is under
    /// half the median.
    pub fn voice(&self, case: usize) -> f64 {
        self.shares.as_ref().map_or(1.0, |shares| (2.0 * shares[case]).min(1.0))
    }

    #[inline]
    pub fn is_turned_down(&self, case: usize) -> bool {
        self.doubt(case) > TURNED_DOWN
    }

    #[inline]
    pub fn is_accepted(&self, case: usize) -> bool {
        self.sizes[case] < MM_BEND
    }

    /// A weight that is 1 unless the case is turned down. It then falls fast enough to offset the
    /// square of an extreme value.
    #[inline]
    pub fn trust(&self, case: usize) -> f64 {
        (TURNED_DOWN / self.doubt(case)).min(1.0).powi(2)
    }

    /// The bisquare's weights, which are zero for the rejected cases.
    pub fn acceptance(&self) -> Vec<f64> {
        self.sizes.iter().map(|&size| Shape::Bisquare.weight(size, MM_BEND)).collect()
    }
}
