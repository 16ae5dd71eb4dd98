//! The numbers that are stored for each case, so that any set of cases can be deleted later.

use super::geometry::Geometry;
use super::rows::{Features, Row, set_scaled};
use keel_linalg::dot;

/// What a deletion needs of a case: its weighted row and residual, and for a robust fit the
/// row in the base's own coordinates between them.
pub struct Record<'a>(pub &'a Geometry);

impl Features for Record<'_> {
    type Scratch = ();

    fn width(&self) -> usize {
        self.0.size() * (1 + usize::from(self.0.robust_base.is_some())) + 1
    }

    fn scratch(&self) {}

    #[inline(always)]
    fn write(&self, row: &Row, _: &mut (), out: &mut [f64]) {
        let (size, root) = (self.0.size(), row.base_weight.sqrt());
        set_scaled(&mut out[..size], row.gram.sqrt(), row.whitened);
        if let Some(robust_base) = &self.0.robust_base {
            for j in 0..size {
                out[size + j] = root * dot(robust_base.root.col_as_slice(j), row.whitened);
            }
        }
        out[out.len() - 1] = root * row.residual;
    }
}
