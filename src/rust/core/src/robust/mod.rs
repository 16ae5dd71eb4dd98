//! Robust base estimates: Huber's M, the GM estimators of Mallows and of Schweppe, and Yohai's MM.
//!
//! Each solves Σ uᵢψ(tᵢ)xᵢ = 0, where rows carry √w. The result is an ordinary [`State`], so every
//! estimator, rule and covariance applies to it unchanged.

mod assemble;
mod basis;
mod covariance;
mod descent;
mod estimate;
mod given;
mod gram;
mod l1;
mod lack;
mod loss;
mod problem;
mod remote;
mod s_estimate;
mod scale;
mod standing;
mod support;
mod vertex;
pub mod wide;

#[cfg(test)]
mod tests;

pub use assemble::restate_sigma;
pub use given::Given;
pub use lack::Lack;
pub use loss::{MM_BEND, psi_slope};

use crate::design::Data;
use crate::error::{Error, Result};
use crate::memory;
use crate::reduction::{Reduction, Residual};
use crate::state::{Options, State};
use assemble::{Scales, Spread, weighted_state, with_base};
use estimate::Estimator;
use problem::Problem;
use support::Contest;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Huber,
    Mallows,
    Schweppe,
    Mm,
}

/// Where σ comes from. MM takes its S-estimate's, unless it is fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// The L1 fit's residuals, and then held fixed.
    L1,
    /// The fit's own residuals, about zero.
    Mad,
    /// The same, about their median.
    CentredMad,
    Fixed(f64),
}

/// What A is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gram {
    /// Z'Z.
    Plain,
    /// Z'UZ.
    Weighted,
    /// Z'UZ if the cases turned down dominate Z'Z in some direction.
    Auto,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub kind: Kind,
    pub scale: Scale,
    pub huber_c: f64,
    pub gram: Gram,
    /// Whether Ω and A make no allowance for rejected cases or small samples, as in the fits that
    /// release 0.1.0 saved. Their refits need that, to differ from them by one case alone.
    pub asymptotic: bool,
    pub max_steps: usize,
    /// The change in the fitted values, as a share of σ, below which a fit has converged.
    pub tolerance: f64,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Converged,
    /// Most rows lie exactly on the fit, so σ is zero and the others have no weight.
    ExactFit,
    /// A MAD fell to zero although most rows do not. The estimate is its limit, the L1 fit.
    Collapsed,
    OutOfSteps,
}

pub struct RobustFit {
    pub state: State,
    /// The reduction of the rows under their prior weights.
    pub reduction: Reduction,
    /// ψ(t)/t for each row. It is 1 where the prior weight is zero.
    pub weights: Vec<f64>,
    /// The bisquare's weight for each row, whatever the base. It is zero for a rejected case.
    pub acceptance: Vec<f64>,
    /// U, if A is Z'UZ.
    pub gram_weights: Option<Vec<f64>>,
    /// σ.
    pub scale: f64,
    /// The scale of the errors, from the cases that were not rejected.
    pub error_scale: f64,
    /// Whether the cases turned down dominate Z'Z in some direction.
    pub dominated: bool,
    /// The positions, in original units, of the coefficients that rest on cases that disagree or
    /// were turned down.
    pub disputed: Vec<usize>,
    pub outcome: Outcome,
}

impl Kind {
    /// Whether this is a GM estimator.
    pub fn uses_leverage(self) -> bool {
        matches!(self, Self::Mallows | Self::Schweppe)
    }

    /// u, from a squared robust distance. `cutoff` is the χ² quantile in Mallows' weights.
    pub fn leverage_weight(self, distance: f64, cutoff: f64) -> f64 {
        match self {
            Self::Huber | Self::Mm => 1.0,
            Self::Mallows => (cutoff / distance).sqrt().min(1.0),
            Self::Schweppe => (1.0 / distance).sqrt().min(1.0),
        }
    }
}

impl Outcome {
    fn of(converged: bool) -> Self {
        if converged { Self::Converged } else { Self::OutOfSteps }
    }

    pub fn converged(self) -> bool {
        matches!(self, Self::Converged | Self::ExactFit)
    }
}

/// The robust base estimate. `leverage` has a positive u for each row, and only the GM estimators
/// read it. A `given` estimate takes the place of the robust one, and the weights are those of its
/// residuals. This may run on any thread.
pub fn fit(
    data: Data,
    options: &Options,
    settings: &Settings,
    leverage: Option<&[f64]>,
    given: Option<Given>,
) -> Result<RobustFit> {
    let leverage = leverage.filter(|_| settings.kind.uses_leverage());
    if data.cases() == data.rows() || data.cases() == 0 {
        return fit_cases(data, options, Estimator { settings, leverage }, given);
    }
    let cases: Vec<usize> = (0..data.rows()).filter(|&i| data.weight(i) > 0.0).collect();
    memory::ensure(5.0 * cases.len() as f64, "Use fewer rows.")?;
    let gather = |values: &[f64]| cases.iter().map(|&i| values[i]).collect::<Vec<f64>>();

    let (y, weights, leverage) = (gather(data.y), data.weights.map(gather), leverage.map(gather));
    let x = data.x.select(&cases);
    let estimator = Estimator { settings, leverage: leverage.as_deref() };
    let mut fit =
        fit_cases(Data { x: &x, y: &y, weights: weights.as_deref() }, options, estimator, given)?;
    for values in [&mut fit.weights, &mut fit.acceptance].into_iter().chain(&mut fit.gram_weights) {
        let found = std::mem::replace(values, vec![1.0; data.rows()]);
        cases.iter().zip(found).for_each(|(&i, value)| values[i] = value);
    }
    Ok(fit)
}

/// The state of a `given` estimate with no robust weights, and the rows' reduction.
pub fn adopt(data: Data, options: &Options, given: Given) -> Result<(State, Reduction)> {
    let (state, reduction) = State::least_squares(data, options)?;
    check_df(&state, "A `base` of your own", "Leave out `base`")?;
    let (coefficients, spread) =
        (given.coefficients(&state, &reduction), given.spread(&state, &reduction)?);
    Ok((with_base(state, None, coefficients, spread), reduction))
}

fn fit_cases(
    data: Data,
    options: &Options,
    estimator: Estimator,
    given: Option<Given>,
) -> Result<RobustFit> {
    let reduction =
        Reduction::new(data, if given.is_some() { Residual::Needed } else { Residual::Ignored })?;
    let settings = estimator.settings;
    let mut plain = State::from_reduction(&reduction, options)?;
    let too_remote = match remote::restore_rank(data, &mut plain, options)? {
        Some(error) if settings.kind == Kind::Huber || given.is_some() => return Err(error),
        error => error,
    };
    plain.base.find_copies(data);
    check_df(&plain, "A robust fit", "Use `robust = \"none\"`")?;
    // Huber's fit is pulled toward a row with extreme predictors, as least squares is, so least
    // squares' basis suits it. The other estimators may reject such a row, and need a basis that it
    // does not dominate.
    let remoteness = match settings.kind {
        Kind::Huber => Vec::new(),
        _ => remote::remoteness(data.x, &plain.scaling.kept),
    };
    let damped = remote::damping(&remoteness)
        .and_then(|u| weighted_state(data, &plain, &u, Scales::Kept, options).ok());
    let start = damped.as_ref().unwrap_or(&plain);
    let mut problem = Problem::new(data, start)?;
    let (scale, outcome) = match given {
        None => estimator.run(&mut problem, &remoteness)?,
        Some(given) => (
            estimator.scale_at(&mut problem, given.coefficients(&plain, &reduction))?,
            Outcome::Converged,
        ),
    };

    let loss = estimator.loss(scale / problem.unit);
    let mut standing = estimator.standing(&problem, scale, given.is_some());
    if let Some(u) = estimator.leverage {
        standing.add_leverage(u, &remoteness);
    }
    let (weights, error_scale) = if scale > 0.0 {
        let weight = |(i, &r): (usize, &f64)| loss.shape.weight(r, loss.bend_at(i));
        let weights = problem.point.residuals.iter().enumerate().map(weight).collect();
        (weights, covariance::error_scale(&problem, settings.kind, &loss, &standing))
    } else {
        (standing.acceptance(), 0.0)
    };
    let spread = match given {
        Some(given) => given.spread(&plain, &reduction)?,
        None if scale > 0.0 => covariance::spread(&problem, settings, &loss, &standing)?,
        None => Spread::LeastSquares(0.0),
    };

    // If the scale has collapsed to zero, half of the cases look like outliers whatever the data,
    // so that says nothing about any coefficient.
    let contest =
        if outcome == Outcome::Collapsed { None } else { Contest::new(&problem.basis, &standing) };
    let dominated = contest.as_ref().is_some_and(|contest| contest.is_dominated(&problem.basis));
    let mut disputed = Vec::new();
    if given.is_none() && error_scale > 0.0 {
        disputed = support::led_astray(&problem, &standing, &remoteness, error_scale);
        disputed.extend(contest.iter().flat_map(|contest| contest.disputed(&problem, &standing)));
        disputed.sort_unstable();
        disputed.dedup();
    }
    let u = estimator.leverage.unwrap_or(&weights);
    let evidence = gram::Evidence { basis: &problem.basis, standing: &standing, u, dominated };
    let weighted = gram::choose(data, &plain, options, settings, evidence)?;
    if let (Some(error), false) = (too_remote, dominated && weighted.is_some()) {
        return Err(error);
    }
    let (weighted, gram_weights) = weighted.map(|found| (found.state, found.u)).unzip();
    let (coefficients, error_scale) = (problem.coefficients(), problem.unit * error_scale);
    drop(problem);

    let sigma = plain.base.sigma;
    let mut state = with_base(plain, weighted, coefficients, spread);
    if given.is_some_and(|given| given.covariance.is_none()) {
        restate_sigma(&mut state, sigma);
    }
    Ok(RobustFit {
        error_scale: if given.is_some() { state.base.sigma } else { error_scale },
        acceptance: standing.acceptance(),
        state,
        reduction,
        weights,
        gram_weights,
        scale,
        dominated,
        disputed,
        outcome,
    })
}

fn check_df(state: &State, what: &str, advice: &str) -> Result<()> {
    if state.base.df() > 0.0 {
        return Ok(());
    }
    Err(Error::new(
        "no_df",
        format!("{what} needs more cases than coefficients."),
        format!(
            "Least squares fits all {} exactly, so no residual is left.",
            state.base.describe_cases()
        ),
        format!("{advice}, or use fewer predictors."),
    ))
}
