//! A small change to a fit's cross products and base estimate, such as one case makes.

use keel_linalg::dot;

/// A small change to the problem, whitened.
pub struct Differential<'a> {
    /// The cross products change by `weight·(left·right' + right·left')`,
    pub left: &'a [f64],
    pub right: &'a [f64],
    pub weight: f64,
    /// and the base estimate by this.
    pub base: &'a [f64],
}

impl Differential<'_> {
    /// The multiples of `left` and of `right` in the change of the cross products times `x`.
    #[inline(always)]
    pub(super) fn along(&self, x: &[f64]) -> (f64, f64) {
        (self.weight * dot(self.right, x), self.weight * dot(self.left, x))
    }
}
