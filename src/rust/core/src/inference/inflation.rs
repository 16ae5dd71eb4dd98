//! Variance inflation factors.

use crate::estimator::Map;
use crate::state::State;

/// A column this far from A's range takes part in an exact dependence.
pub(crate) const OUTSIDE_RANGE: f64 = 1e-9;

/// diag(GA⁻¹G')·diag(A), for each column of the shrunk part.
pub fn inflation(map: &Map) -> Vec<f64> {
    map.spectrum.inflation_of(map.working().as_ref())
}

/// Least squares' VIFs, which are infinite for a column that depends on others.
pub fn inflation_before(state: &State) -> Vec<f64> {
    let (spectrum, sweep) = (&state.spectrum, state.scaling.sweep.as_ref());
    let mut vifs = spectrum.inflation();
    if spectrum.is_deficient() {
        // Columns that sum to a free constant depend on each other only once it is swept out.
        let constant = sweep.and_then(|sweep| sweep.constant.as_deref()).unwrap_or_default();
        let inside = keel_linalg::row_squares(spectrum.vectors.as_ref());
        for (j, (vif, inside)) in vifs.iter_mut().zip(inside).enumerate() {
            if 1.0 - inside - constant.get(j).map_or(0.0, |share| share * share) > OUTSIDE_RANGE {
                *vif = f64::INFINITY;
            }
        }
    }
    vifs
}
