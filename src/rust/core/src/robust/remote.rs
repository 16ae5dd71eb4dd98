//! A rough distance of each row from the bulk of the predictors, one column at a time. It steers
//! the search and the choice of basis, and says which rows are far out, but has no part in what
//! the base estimates are.

use crate::design::{Data, Design};
use crate::error::{Error, Result};
use crate::reduction::{Reduction, Residual};
use crate::state::{Options, State};
use keel_linalg::{max_abs, median};

/// Rows from which each column's centre and spread are taken.
const SAMPLE: usize = 256;
/// A row is far out at this many typical distances.
pub const FAR_OUT: f64 = 10.0;
/// Rows beyond this many typical distances would dominate an orthogonal basis.
const REMOTE: f64 = 1e3;

/// Each row's distance from the columns' medians, as a multiple of the typical row's.
pub fn remoteness(x: &Design, columns: &[usize]) -> Vec<f64> {
    let mut distances = vec![0.0; x.rows];
    for column in columns.iter().map(|&j| x.whole_column(j)) {
        let mut sample: Vec<f64> = column.iter().copied().step_by((x.rows / SAMPLE) | 1).collect();
        let centre = median(&mut sample, 0);
        if let Some(spread) = typical(sample.iter().map(|x| (x - centre).abs())) {
            let squares = column.iter().map(|x| ((x - centre) / spread).powi(2).min(1e200));
            distances.iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
        }
    }
    let middle = typical(distances.iter().copied()).unwrap_or(1.0);
    distances.iter().map(|square| (square / middle).sqrt()).collect()
}

/// Weights that bring the remote rows in, if there are any.
pub fn damping(remoteness: &[f64]) -> Option<Vec<f64>> {
    let weight = |&distance: &f64| if distance > REMOTE { distance.powi(-2) } else { 1.0 };
    remoteness.iter().any(|&d| d > REMOTE).then(|| remoteness.iter().map(weight).collect())
}

/// One row may be so extreme that the columns seem to depend on each other, although in the other
/// rows they do not. Then `plain`, the least-squares state, is replaced by one in which the remote
/// rows are weighted down. Returns the error that the caller must raise unless the robust fit
/// rejects those rows.
pub fn restore_rank(data: Data, plain: &mut State, options: &Options) -> Result<Option<Error>> {
    if plain.base.rank() == plain.scaling.intercepts() + data.x.width() {
        return Ok(None);
    }
    let distances = remoteness(data.x, &(0..data.x.width()).collect::<Vec<_>>());
    let Some(mut weights) = damping(&distances) else { return Ok(None) };
    weights.iter_mut().enumerate().for_each(|(i, weight)| *weight *= data.weight(i));
    let damped = Reduction::new(Data { weights: Some(&weights), ..data }, Residual::Ignored)?;
    let damped = State::from_reduction(&damped, options)?;
    if damped.base.rank() <= plain.base.rank() {
        return Ok(None);
    }
    let farthest = max_abs(&distances);
    let error = Error::new(
        "range",
        "No row may be so far from the rest that double precision cannot hold both.",
        format!("One is {farthest:.0e} times as far out as the typical row."),
        "Look in the predictors for a code that stands for a missing value, and set it to `NA`.",
    );
    *plain = damped;
    if farthest * f64::EPSILON > 1.0 { Err(error) } else { Ok(Some(error)) }
}

/// Weights that all but remove the farther half of the rows, and yet keep the rank.
pub fn nearer_half(remoteness: impl Iterator<Item = f64>) -> Vec<f64> {
    remoteness.map(|distance| if distance > 1.0 { 1e-3 * distance.powi(-2) } else { 1.0 }).collect()
}

/// The median of the values that are not zero.
fn typical(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|&value| value > 0.0).collect();
    (!values.is_empty()).then(|| median(&mut values, 0))
}
