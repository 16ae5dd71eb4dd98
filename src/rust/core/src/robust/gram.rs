//! Whether a robust fit is shrunk by the plain cross products A = Z'Z, or by Z'UZ, where U holds
//! the robust weights.

use super::assemble::{Scales, weighted_state};
use super::basis::Basis;
use super::covariance::completed;
use super::standing::Standing;
use super::{Gram, Settings};
use crate::design::Data;
use crate::error::Result;
use crate::state::{Options, State};

/// [`Gram::Weighted`] keeps U and the columns' scales as Coşkuntuncel has them, unless the cases
/// turned down make a column this many times as long.
const STRETCHED: f64 = 5.0;

/// A state whose A is Z'UZ.
pub struct Weighted {
    pub state: State,
    pub u: Vec<f64>,
}

/// What the choice rests on.
pub struct Evidence<'a> {
    pub basis: &'a Basis,
    pub standing: &'a Standing,
    /// The leverage weights of a GM estimator, or the robustness weights of another.
    pub u: &'a [f64],
    /// Whether the cases turned down dominate Z'Z in some direction.
    pub dominated: bool,
}

/// The weighted state, or `None` if A is to be `plain`'s.
pub fn choose(
    data: Data,
    plain: &State,
    options: &Options,
    settings: &Settings,
    evidence: Evidence,
) -> Result<Option<Weighted>> {
    let Evidence { basis, standing, u, dominated } = evidence;
    let build = |u: Vec<f64>, scales: Scales| {
        let with = |u: Vec<f64>| {
            weighted_state(data, plain, &u, scales, options).map(|state| Weighted { state, u })
        };
        with(u.clone()).or_else(|error| with(completed(basis, |i| u[i], |_| 1.0).ok_or(error)?))
    };
    // A leverage weight falls with the distance, and a row's part in Z'Z grows with its square.
    let trust = |i: usize| if settings.kind.uses_leverage() { standing.trust(i) } else { 1.0 };
    let shielded = (dominated && settings.gram != Gram::Plain && !settings.asymptotic)
        .then(|| build((0..u.len()).map(|i| u[i] * trust(i)).collect(), Scales::Own).ok())
        .flatten();
    match (settings.gram, shielded) {
        (Gram::Plain | Gram::Auto, shielded) => Ok(shielded),
        (Gram::Weighted, Some(shielded)) if is_stretched(plain, &shielded.state) => {
            Ok(Some(shielded))
        }
        (Gram::Weighted, _) => build(u.to_vec(), Scales::Kept).map(Some),
    }
}

fn is_stretched(plain: &State, weighted: &State) -> bool {
    // The root mean square of a shrunk column, in original units.
    let size = |state: &State, j: usize| {
        let scale =
            state.scaling.scales[state.scaling.shrunk_position(j) - state.scaling.intercepts()];
        scale * (state.spectrum.diagonal[j] / state.base.weight).sqrt()
    };
    (plain.scaling.ones()..plain.scaling.shrunk())
        .any(|j| size(plain, j) > STRETCHED * size(weighted, j))
}
