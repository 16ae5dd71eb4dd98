//! The residuals that the bootstrap resamples.

use crate::design::Data;
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::residuals::Predictor;
use keel_linalg::norm;

/// The parts of [`Errors::Resampled`](super::Errors::Resampled).
pub struct Residuals {
    pub pool: Vec<f64>,
    pub own: Vec<f64>,
}

/// Writes the base estimate's fitted values into `mean`, and returns residuals to resample as
/// errors.
///
/// Least squares' are centred and scaled to s. A robust fit's outliers would spoil both steps, so
/// its residuals are only inflated for the degrees of freedom. A rejected case, whose `acceptance`
/// is zero, keeps its own residual. With another case's it would be accepted, and the bootstrap
/// would overstate the fit's precision.
pub fn residual_pool(
    fit: &Fit,
    data: Data,
    robust: bool,
    acceptance: Option<&[f64]>,
    mean: &mut [f64],
) -> Result<Residuals> {
    let (df, sigma) = (fit.state.base.df(), fit.noise().sigma);
    let mut residuals = vec![0.0; data.rows()];
    fit.state.predictor().fit_rows(data, mean, &mut residuals);
    if df == 0.0 {
        departures(fit.limit().as_ref().unwrap_or(fit), data, &mut residuals);
    }
    let rows = || (0..data.rows()).filter(|&i| data.weight(i) > 0.0);
    let weighted = |i: usize| data.weight(i).sqrt() * residuals[i];
    let rejected = |i: usize| acceptance.and_then(|all| all.get(i)) == Some(&0.0);
    let mut pool: Vec<f64> = rows().filter(|&i| !rejected(i)).map(weighted).collect();
    let mut own = Vec::new();
    if pool.len() < data.cases() {
        own.extend(rows().map(|i| if rejected(i) { weighted(i) } else { 0.0 }));
    }
    let cases = data.cases() as f64;
    let mut multiplier = (cases / df).sqrt();
    if !robust {
        let centre: f64 = pool.iter().map(|e| e / cases).sum();
        pool.iter_mut().for_each(|e| *e -= centre);
        multiplier = if sigma == 0.0 { 0.0 } else { sigma / norm(&pool) * cases.sqrt() };
    }
    if !multiplier.is_finite() || pool.is_empty() {
        return Err(Error::new(
            "no_df",
            "The bootstrap needs residuals that vary.",
            "This fit leaves none.",
            "Use more cases, or a method that shrinks.",
        ));
    }
    Ok(Residuals { pool: pool.iter().map(|e| multiplier * e).collect(), own })
}

/// X(b − θ). Where the base estimate interpolates, these are the fit's own residuals.
fn departures(fit: &Fit, data: Data, out: &mut [f64]) {
    let (scaling, base) = (&fit.state.scaling, &fit.state.base);
    let shares = fit.map.free_shares(base.free());
    let free = shares.zip(&base.free).map(|(share, value)| share.given * value);
    let lost = fit.state.spectrum.expand(&fit.map.shrinkage(&base.alpha));
    let coefficients = scaling.to_original(&free.chain(lost).collect::<Vec<_>>());
    Predictor { columns: &scaling.kept, coefficients: &coefficients }.predict(data.x, out);
}
