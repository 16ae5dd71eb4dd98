//! Exact deletion done the slow way: the same estimator, fitted to the other rows.

use super::Original;
use super::undetermined::Undetermined;
use super::weights::Reweighted;
use crate::design::Data;
use crate::fit::Fit;
use crate::influence::whitened::rows::Cases;
use crate::reduction::{Reduction, Residual};
use crate::state::{Intercept, Options, Scaling, State};
use keel_linalg::{Double, add_scaled, max_abs};

/// The fit without some rows. k, d, the columns' scales and any robustness weights are held.
pub struct Refit {
    pub state: State,
    /// In original units, and in the places of the full fit's. A column that is dropped has zero.
    pub coefficients: Vec<Double>,
    /// Whether least squares has a lower rank than in the full fit, absorbed levels apart.
    pub drops_rank: bool,
    /// Present if that leaves the estimator undefined.
    pub undetermined: Option<Undetermined>,
    rows: Reweighted,
}

impl Refit {
    /// `None` if the other rows cannot be fitted, or not with all that deletion holds: `k0` shrinks
    /// the fit at the full data's centre, which a refit does not have.
    pub fn new(original: &Original, deleted: &[usize]) -> Option<Self> {
        if original.estimator.k0 != 0.0 {
            return None;
        }
        let (full, rows) = (original.state, Reweighted::new(&original.cases, deleted));
        let (state, drops_rank, undetermined) = rows.with(&original.cases, |cases| {
            let (mut state, mut reduction) = least_squares(original, cases.data)?;
            let (mut rank, mut free) = (state.base.coordinates(), state.base.free());
            if let Some(weights) = cases.base_weights {
                let base;
                (base, reduction) =
                    least_squares(original, Data { weights: Some(weights), ..cases.data })?;
                (rank, free) = (rank.min(base.base.coordinates()), free.min(base.base.free()));
                set_base(&mut state, &base);
            }
            let drops_rank = rank < full.base.coordinates();
            let undetermined = match original.shrinks {
                true if free < full.base.free() => Some(Undetermined::new(
                    &full.scaling,
                    &reduction,
                    &free_columns(&full.scaling),
                )?),
                false if drops_rank => {
                    Some(Undetermined::new(&full.scaling, &reduction, &full.scaling.kept)?)
                }
                _ => None,
            };
            Some((state, drops_rank, undetermined))
        })?;
        // A column that no longer varies would keep its target, but the refit has dropped it.
        if state.scaling.size() < full.scaling.size() && max_abs(&full.target) > 0.0 {
            return None;
        }
        let own = Fit::new(&state, original.estimator).coefficients();
        let coefficients = rearrange(&own, &state.scaling, &full.scaling);
        Some(Self { state, coefficients, drops_rank, undetermined, rows })
    }

    /// Runs `work` on this fit and on all the rows, of which the deleted ones have no weight.
    pub fn with<T>(&self, original: &Original, work: impl FnOnce(&Fit, &Cases) -> T) -> T {
        let fit = Fit::new(&self.state, original.estimator);
        self.rows.with(&original.cases, |cases| work(&fit, cases))
    }

    /// The coefficients, in the full fit's places, after they fall by this further `change`.
    pub fn less(&self, original: &Original, change: &[Double]) -> Vec<Double> {
        let change = rearrange(change, &self.state.scaling, &original.state.scaling);
        self.coefficients.iter().zip(change).map(|(&own, change)| own - change).collect()
    }
}

/// Least squares in the full fit's columns. Its rank is judged from `data` alone.
fn least_squares(original: &Original, data: Data) -> Option<(State, Reduction)> {
    let (held, width) = (&original.state.scaling, data.x.width());
    let is_unshrunk = original.estimator.is_unshrunk();
    let mut penalties = vec![1.0; width];
    free_columns(held).into_iter().for_each(|j| penalties[j] = 0.0);
    let constant = held.sweep.as_ref().and_then(|sweep| {
        let mut constant = vec![0.0; width];
        for (at, share) in sweep.shrunk.iter().zip(sweep.constant.as_ref()?) {
            constant[held.kept[at - 1]] = share / held.scales[at - 1];
        }
        Some(constant)
    });
    let mut target = vec![0.0; usize::from(held.intercept.is_reported()) + width];
    let values: Vec<f64> =
        held.to_original(&original.state.target).iter().map(|x| x.value()).collect();
    held.scatter(&values, &mut target);
    let options = Options {
        intercept: held.unswept().intercept,
        drop_aliased: is_unshrunk,
        target: (max_abs(&target) > 0.0).then_some(&target[..]),
        penalties: Some(&penalties),
        constant: constant.as_deref(),
        reported: held.reported,
        ..Options::CENTRED
    };
    let reduction = Reduction::new(data, Residual::Ignored).ok().filter(|all| all.cases > 0)?;
    let mut scaling = own_scaling(&reduction, &options, &held.kept);
    // Least squares is the same at any scale. A penalty is not.
    if !is_unshrunk {
        if held.intercept == Intercept::Shrunk {
            scaling = held.unswept();
        }
        let scale = |j: &usize| held.scales[held.kept.partition_point(|other| other < j)];
        scaling.scales = scaling.kept.iter().map(scale).collect();
    }
    let state = State::refined(data, &reduction, scaling, &options).ok()?;
    Some((state, reduction))
}

/// Those of `columns` that vary in the rows of `reduction`, centred and scaled by those rows.
pub(super) fn own_scaling(reduction: &Reduction, options: &Options, columns: &[usize]) -> Scaling {
    let all = Scaling::new(reduction, options);
    let wanted = (0..all.kept.len()).filter(|&at| columns.binary_search(&all.kept[at]).is_ok());
    all.select(&wanted.map(|at| at + all.ones()).collect::<Vec<_>>())
}

/// The design's columns that are not shrunk.
fn free_columns(scaling: &Scaling) -> Vec<usize> {
    let Some(sweep) = &scaling.sweep else { return Vec::new() };
    let is_free = |at: &usize| !sweep.shrunk.contains(&(at + scaling.intercepts()));
    (0..scaling.kept.len()).filter(is_free).map(|at| scaling.kept[at]).collect()
}

/// Makes the estimate of `base` the one that `state` shrinks, as in a robust fit.
fn set_base(state: &mut State, base: &State) {
    state.coefficients = rearrange(&base.coefficients, &base.scaling, &state.scaling);
    let mut working = state.scaling.to_working(&state.coefficients);
    add_scaled(&mut working, -1.0, &state.target);
    state.base.alpha = state.spectrum.to_canonical(&working.split_off(state.scaling.free()));
    state.base.free = working;
    state.base.sigma = base.base.sigma;
}

/// Coefficients in original units, moved from their places in one scaling to those in another.
pub(super) fn rearrange(values: &[Double], from: &Scaling, to: &Scaling) -> Vec<Double> {
    let (intercept, slopes) = values.split_at(from.intercepts());
    let slope = |j| from.kept.binary_search(j).map_or(Double::default(), |at| slopes[at]);
    let intercept = intercept.first().copied().unwrap_or_default();
    std::iter::repeat_n(intercept, to.intercepts()).chain(to.kept.iter().map(slope)).collect()
}
