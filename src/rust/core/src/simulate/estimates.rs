//! Tuning and applying the estimators in each replicate.

use super::{Experiment, Route};
use crate::error::Result;
use crate::estimator::{Estimator, Map, Method, Share, Variable, for_filters};
use crate::reduction::{Reduction, Split};
use crate::state::State;
use crate::tuning::{Evidence, Folds, LeaveOneOut, Memo, Setting, Tuning};
use keel_linalg::{Mat, MatRef, Matrix, add_scaled, times};

/// An estimator, with the answers of the user's own rules for each replicate of the batch.
pub struct Plan<'a> {
    pub tuning: Tuning,
    pub k: Option<&'a [f64]>,
    pub d: Option<&'a [f64]>,
}

/// Estimators that share a base estimate.
pub struct Group<'a> {
    pub route: Route<'a>,
    pub plans: Vec<Plan<'a>>,
    /// Whether the coefficients start with an intercept.
    pub intercept: bool,
    /// Present if any of them cross-validates.
    pub split: Option<Split<'a>>,
}

/// What one estimator gave in a chunk of replicates.
pub struct Estimates {
    /// In original units, a column for each replicate. One that the fit drops is zero.
    pub coefficients: Matrix,
    /// The sums of k and of d.
    pub constants: [f64; 2],
    /// The replicates whose base estimate did not converge.
    pub unconverged: usize,
}

impl Plan<'_> {
    #[inline]
    fn tuning_at(&self, position: usize) -> Tuning {
        let setting = |answers: Option<&[f64]>, otherwise| {
            answers.map_or(otherwise, |answers| Setting::Computed(answers[position]))
        };
        Tuning {
            k: setting(self.k, self.tuning.k),
            d: setting(self.d, self.tuning.d),
            ..self.tuning
        }
    }
}

impl Experiment<'_> {
    /// Each plan's estimates for a chunk, as [`Experiment::map_chunks`] gives it.
    pub fn estimates(
        &self,
        group: &Group,
        first: usize,
        errors: MatRef<f64>,
    ) -> Result<Vec<Estimates>> {
        let compound = group.plans.iter().any(|plan| plan.tuning.method == Method::Compound);
        if let (Route::Update(mean), true) = (&group.route, compound) {
            // The compound estimator's map is computed on first use. Computing it here saves each
            // chunk's copy of the state from doing so.
            mean.spectrum.compound();
        }
        let size = usize::from(group.intercept) + self.data.x.width();
        let empty = |_| Estimates {
            coefficients: Mat::zeros(size, errors.ncols()),
            constants: [0.0; 2],
            unconverged: 0,
        };
        let mut all: Vec<Estimates> = group.plans.iter().map(empty).collect();
        let memos: Vec<Memo> = group.plans.iter().map(|_| Memo::default()).collect();
        let mut vector = Vec::new();
        self.for_replicates(&group.route, errors, |replicate| {
            let state = replicate.state;
            let rows = replicate.rows.map(|data| LeaveOneOut { state, data });
            let folds = match (&group.route, group.split, replicate.rows) {
                (Route::Refit(options), Some(split), Some(data)) => Some(Folds::new(
                    &state.scaling,
                    options,
                    &Reduction::of_folds(data, split)?,
                    compound,
                )?),
                _ => None,
            };
            let evidence = Evidence { rows, folds: folds.as_ref(), ..Evidence::new(state) };
            for ((plan, out), memo) in group.plans.iter().zip(&mut all).zip(&memos) {
                let memo = matches!(group.route, Route::Update(_)).then_some(memo);
                let estimator = plan
                    .tuning_at(first + replicate.position)
                    .choose(Evidence { memo, ..evidence })?
                    .estimator;
                vector.resize(state.scaling.size(), 0.0);
                write_working(state, &estimator, &mut vector);
                state.scaling.to_original_in_place(&mut vector);
                state
                    .scaling
                    .scatter(&vector, out.coefficients.col_as_slice_mut(replicate.position));
                out.constants[0] += estimator.k;
                out.constants[1] += estimator.d;
                out.unconverged += usize::from(!replicate.converged);
            }
            Ok(())
        })?;
        Ok(all)
    }
}

/// Writes t + G(b − t), as a working vector. A replicate does not need the last digit, so the
/// common case skips the extra care of `Fit::coefficients`, and allocates nothing.
#[inline]
fn write_working(state: &State, estimator: &Estimator, out: &mut [f64]) {
    let State { spectrum, base, target, .. } = state;
    out.copy_from_slice(target);
    add_scaled(&mut out[..base.free()], 1.0, &base.free);
    if estimator.k0 > 0.0 {
        out[0] -= Share::ridge(base.weight, estimator.k0).given * base.intercept();
    }
    let out = &mut out[base.free()..];
    if spectrum.is_deficient() {
        add_scaled(out, -estimator.null_share().kept, &spectrum.null_part(&target[base.free()..]));
    }
    if estimator.method != Method::Compound {
        return for_filters(
            &[*estimator],
            &spectrum.values,
            Variable::Eigenvalue,
            |_, j, share, _| {
                add_scaled(out, share.kept * base.alpha[j], spectrum.vectors.col_as_slice(j))
            },
        );
    }
    let map = Map::new(estimator, spectrum, base.weight);
    add_scaled(out, 1.0, &spectrum.expand(&map.apply(&base.alpha)));
    if let Some(null_part) = map.null_part() {
        add_scaled(out, 1.0, &times(null_part, &base.alpha));
    }
}
