//! The rows that hold a wild value in place.
//!
//! A wild value need not be deleted to leave the fit. Without the other cases of its level, say,
//! that level's effect fits it exactly. Such cases show in the wild column once it is regressed on
//! the others, since they take up part of the wild value.

use crate::influence::whitened::rows::{Cases, Features, Row, Whitening};
use crate::state::State;
use keel_linalg::{dot, norm, power_of_two};

/// Each row's share of what the other columns leave of a `wild` column, summed over those. The
/// response is the column after the last. Empty if there is none, or if every row is fitted exactly.
pub fn ties(state: &State, cases: &Cases, wild: &[usize]) -> Vec<f64> {
    if wild.is_empty() || state.base.df() == 0.0 {
        return Vec::new();
    }
    let (scaling, whitening) =
        (&state.scaling, Whitening::new(state, power_of_two(state.base.sigma)));
    let direction = |column: &usize| {
        let own = scaling.intercepts() + scaling.kept.binary_search(column).ok()?;
        let (mut whitened, _) = whitening.functional(state, |j| f64::from(j == own));
        if cases.data.x.absorbed.is_some() {
            whitened[0] = 0.0;
        }
        let length = Some(norm(&whitened)).filter(|&length| length > 0.0)?;
        Some(whitened.iter().map(|x| x / length).collect())
    };
    let table =
        cases.table(state, &whitening, &Shares(wild.iter().filter_map(direction).collect()));
    let rss: f64 = table.chunks_exact(2).map(|row| row[1]).sum();
    let response = if wild.contains(&cases.data.x.width()) && rss > 0.0 { 1.0 / rss } else { 0.0 };
    table.chunks_exact(2).map(|row| row[0] + response * row[1]).collect()
}

/// A row's shares of these whitened directions, summed, and its squared residual.
struct Shares(Vec<Vec<f64>>);

impl Features for Shares {
    type Scratch = ();

    fn width(&self) -> usize {
        2
    }

    fn scratch(&self) {}

    fn write(&self, row: &Row, _: &mut (), out: &mut [f64]) {
        out[0] =
            row.gram * self.0.iter().map(|along| dot(along, row.whitened).powi(2)).sum::<f64>();
        out[1] = row.gram * row.residual * row.residual;
    }
}
