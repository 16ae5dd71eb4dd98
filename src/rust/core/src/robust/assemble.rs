//! A [`State`] around any base estimate, so that tuning and the estimators need not know which.

use crate::design::Data;
use crate::error::{Error, Result};
use crate::reduction::{Reduction, Residual};
use crate::state::{Options, Scaling, State};
use keel_linalg::{Double, Mat, Matrix, add_scaled, dot, norm, set_product};

/// The covariance Ω of a base estimate.
pub enum Spread {
    /// σ²(Z'WZ)⁻¹, given σ.
    LeastSquares(f64),
    /// σ²RR', given σ, R and the scaling whose working vectors R's columns are.
    Root(f64, Matrix, Box<Scaling>),
}

/// Whether a weighted state scales its columns anew.
#[derive(Clone, Copy, PartialEq)]
pub enum Scales {
    Kept,
    Own,
}

/// Takes the columns of `root` from one scaling's working vectors to another's.
fn moved(mut root: Matrix, from: &Scaling, to: &Scaling) -> Matrix {
    let centres = to.centres.iter().zip(&from.centres).zip(&from.scales);
    let shifts: Vec<f64> =
        centres.map(|((&new, &old), scale)| (new - old).value() / scale).collect();
    for j in 0..root.ncols() {
        let vector = root.col_as_slice_mut(j);
        from.to_scaled_in_place(vector);
        let (intercept, slopes) = vector.split_at_mut(from.intercepts());
        intercept.iter_mut().for_each(|intercept| *intercept += dot(&shifts, slopes));
        for (slope, (new, old)) in slopes.iter_mut().zip(to.scales.iter().zip(&from.scales)) {
            *slope *= new / old;
        }
        let working = to.scaled_to_working(vector.to_vec());
        vector.copy_from_slice(&working);
    }
    root
}

/// `plain` with A = Z'WUZ and the centre weighted likewise.
pub fn weighted_state(
    data: Data,
    plain: &State,
    u: &[f64],
    scales: Scales,
    options: &Options,
) -> Result<State> {
    let weights: Vec<f64> = u.iter().enumerate().map(|(i, u)| u * data.weight(i)).collect();
    let mut reduction =
        Reduction::new(Data { weights: Some(&weights), ..data }, Residual::Ignored)?;
    // A case that was weighted down to nothing still counts in n.
    reduction.cases = plain.base.cases;
    let mut scaling = plain.scaling.clone();
    if scaling.intercept.centres(options.scale_rule) {
        scaling.centres = scaling.kept.iter().map(|&j| reduction.means[j]).collect();
    }
    if scales == Scales::Own {
        let own = Scaling::new(&reduction, options);
        for (scale, j) in scaling.scales.iter_mut().zip(&scaling.kept) {
            *scale = own.kept.binary_search(j).map_or(*scale, |position| own.scales[position]);
        }
    }
    let state =
        State::with_scaling(&reduction, scaling, &Options { drop_aliased: false, ..*options });
    match state {
        Ok(mut state)
            if state.base.rank() == plain.base.rank()
                && state.scaling.kept == plain.scaling.kept =>
        {
            state.base.copies = plain.base.copies;
            Ok(state)
        }
        _ => Err(Error::new(
            "weighted_rank",
            "With `gram = \"weighted\"`, the cases that keep a weight must determine the model.",
            "Some combination of the columns varies only among cases that were weighted down.",
            "Use `gram = \"plain\"`.",
        )),
    }
}

/// Puts `coefficients` and their `spread` into `weighted`, or if there is none into `plain`.
/// s² becomes tr(ΩA)/q.
pub fn with_base(
    plain: State,
    weighted: Option<State>,
    mut coefficients: Vec<Double>,
    spread: Spread,
) -> State {
    let (sigma, root) = match (spread, &weighted) {
        (Spread::LeastSquares(sigma), None) => (sigma, None),
        (Spread::LeastSquares(sigma), Some(weighted)) => {
            (sigma, Some(moved(plain.whitened_axes(1.0), &plain.scaling, &weighted.scaling)))
        }
        (Spread::Root(sigma, root, scaling), _) => {
            (sigma, Some(moved(root, &scaling, &weighted.as_ref().unwrap_or(&plain).scaling)))
        }
    };
    let rescaled =
        weighted.as_ref().is_some_and(|state| state.scaling.scales != plain.scaling.scales);
    let mut state = weighted.unwrap_or(plain);
    let (free, mut working) = (state.scaling.free(), state.scaling.to_working(&coefficients));
    if rescaled && state.spectrum.is_deficient() {
        // Which solution is the shortest depends on the scales.
        let null = state.spectrum.null_part(&working[free..]);
        add_scaled(&mut working[free..], -1.0, &null);
        coefficients = state.scaling.to_original(&working);
    }
    add_scaled(&mut working, -1.0, &state.target);
    state.base.alpha = state.spectrum.to_canonical(&working[free..]);
    state.base.free = working[..free].to_vec();
    state.coefficients = coefficients;
    state.base.sigma = sigma;
    if let (Some(root), 1..) = (root, state.base.coordinates()) {
        set_shape(&mut state, &root);
    }
    state
}

/// Sets Ω to s²·root·root'. The root is then normalised, and s rescaled to match, so that Ω is
/// unchanged.
fn set_shape(state: &mut State, root: &Matrix) {
    let State { spectrum, base, .. } = state;
    let (free, count) = (base.free(), root.ncols());
    let mut shape = Mat::zeros(base.coordinates(), count);
    shape.get_mut(..free, ..).copy_from(root.get(..free, ..));
    set_product(shape.get_mut(free.., ..), spectrum.vectors.transpose(), root.get(free.., ..));
    let spread = |i: usize, precision: f64| precision.sqrt() * shape.row(i).norm_l2();
    let mut spreads: Vec<f64> =
        spectrum.values.iter().enumerate().map(|(i, &value)| spread(free + i, value)).collect();
    if norm(&spreads) == 0.0 && free > 0 {
        spreads = vec![spread(0, base.weight)];
    }
    let size = norm(&spreads) / (spreads.len().max(1) as f64).sqrt();
    base.sigma *= size;
    base.shape =
        (size > 0.0).then(|| Mat::from_fn(shape.nrows(), count, |i, j| shape[(i, j)] / size));
}

/// Makes s equal to `sigma`, and leaves Ω as it is.
pub fn restate_sigma(state: &mut State, sigma: f64) {
    let ratio = std::mem::replace(&mut state.base.sigma, sigma) / sigma;
    if ratio != 1.0 && sigma > 0.0 {
        let shape = state.base.dense_shape(&state.spectrum);
        state.base.shape =
            Some(Mat::from_fn(shape.nrows(), shape.ncols(), |i, j| ratio * shape[(i, j)]));
    }
}
