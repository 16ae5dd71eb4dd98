//! The contrasts that have no standard error.

use super::OUTSIDE_RANGE;
use super::contrasts::coefficient_rows;
use crate::parallel::{self, BLOCK};
use crate::state::State;
use keel_linalg::{MatRef, Matrix, product, row_squares};

/// A contrast has no error if more than this share of its variance shows in no residual.
pub const MIN_SHARE: f64 = 1e-6;

pub struct Gaps<'a> {
    state: &'a State,
    /// Whether a part in A's null space is a gap, as it is for the base estimate.
    unseen: bool,
    /// The whitened axes, and in their coordinates the directions that one cluster alone determines.
    undetermined: Option<(Matrix, &'a Matrix)>,
}

impl<'a> Gaps<'a> {
    pub fn new(state: &'a State, of_base: bool, undetermined: Option<&'a Matrix>) -> Self {
        let undetermined = undetermined.filter(|directions| directions.ncols() > 0);
        Self {
            state,
            unseen: of_base && state.has_unseen_directions(),
            undetermined: undetermined.map(|directions| (state.whitened_axes(1.0), directions)),
        }
    }

    pub fn is_empty(&self) -> bool {
        !self.unseen && self.undetermined.is_none()
    }

    /// Whether each reported coefficient lacks an error.
    pub fn of_coefficients(&self) -> Vec<bool> {
        let count = self.state.scaling.reported().len();
        if self.is_empty() || self.state.base.df() == 0.0 {
            return vec![!self.is_empty(); count];
        }
        let flags = |block| self.of_rows(coefficient_rows(&self.state.scaling, block).as_ref());
        parallel::map(parallel::cut(0..count, BLOCK).collect(), flags).concat()
    }

    /// The same for rows of the working design.
    pub fn of_rows(&self, rows: MatRef<f64>) -> Vec<bool> {
        let mut flags = vec![false; rows.nrows()];
        if let Some((axes, directions)) = &self.undetermined {
            let whitened = product(rows, axes.as_ref());
            let hidden = row_squares(product(whitened.as_ref(), directions.as_ref()).as_ref());
            let shares = hidden.iter().zip(row_squares(whitened.as_ref()));
            flags = shares.map(|(&hidden, whole)| hidden > MIN_SHARE * whole).collect();
        }
        if self.unseen {
            let State { scaling, spectrum, .. } = self.state;
            let shrunk = rows.get(.., scaling.free()..);
            let inside = row_squares(product(shrunk, spectrum.vectors.as_ref()).as_ref());
            let (free, shrunk) = (row_squares(rows.get(.., ..scaling.free())), row_squares(shrunk));
            for (i, flag) in flags.iter_mut().enumerate() {
                *flag |= shrunk[i] - inside[i] > unseen_noise(self.state, free[i], shrunk[i]);
            }
        }
        flags
    }
}

/// The squared part in A's null space that rounding may give to a working row, from the squared
/// lengths of its `free` and its `shrunk` part.
pub fn unseen_noise(state: &State, free: f64, shrunk: f64) -> f64 {
    let longest = state.spectrum.values.first().map_or(0.0, |value| value / state.base.weight);
    OUTSIDE_RANGE * (shrunk + free * longest)
}

/// For each reported coefficient, whether the base estimate has no test of it: the rows do not
/// determine it, or leave no degrees of freedom.
pub fn inestimable(state: &State) -> Vec<bool> {
    if state.base.df() == 0.0 {
        return vec![true; state.scaling.reported().len()];
    }
    Gaps::new(state, true, None).of_coefficients()
}
