//! Studentised residuals where least squares leaves no residual degrees of freedom.
//!
//! Let P = I − H for ridge with the estimator's own κ, and e = Py. Case i's leave-one-out error is
//! eᵢ/Pᵢᵢ. If the coefficients are random with variance σ²/κ, that error has variance σ²/Pᵢᵢ,
//! and the other cases estimate σ² by RSS/tr P from their own fit. At any other κ, both sides of
//! the ratio weigh the directions alike, so it keeps its scale. Where P is a projection, it is
//! least squares' studentised residual. An estimator with no closed form has its own I − H for P.

use crate::estimator::Share;
use crate::fit::Fit;
use crate::influence::whitened::rows::{Row, Whitening};

/// P is of rank one, to rounding, when less than this share of a trace is left without a case.
const NOTHING_LEFT: f64 = 1e-10;

pub struct Wide {
    /// P's eigenvalues, one for each whitened coordinate.
    shares: Vec<f64>,
    /// e, in those coordinates.
    residuals: Vec<f64>,
    /// tr P, tr P² and RSS.
    totals: [f64; 3],
}

impl Wide {
    pub fn new(fit: &Fit, whitening: &Whitening) -> Self {
        let (base, values) = (&fit.state.base, &fit.state.spectrum.values);
        let given = |(&value, own): (&f64, &Share)| match fit.map.form {
            Some(form) => Share::ridge(value, form.penalty.max(fit.least_k())).given,
            None => own.given.abs(),
        };
        let shares: Vec<f64> = fit
            .map
            .free_shares(base.free())
            .map(|share| share.given)
            .chain(values.iter().zip(&fit.map.shares).map(given))
            .collect();
        let mut residuals = vec![0.0; shares.len()];
        whitening.coefficients(&base.free, &base.alpha, &mut residuals);
        residuals.iter_mut().zip(&shares).for_each(|(e, share)| *e *= share);
        let squares = |x: &[f64]| keel_linalg::dot(x, x);
        let totals = [shares.iter().sum(), squares(&shares), squares(&residuals)];
        Self { shares, residuals, totals }
    }

    /// The studentised residual, and the ratio of s without the case to s with it.
    pub fn studentise(&self, row: &Row) -> (f64, f64) {
        let directions = || row.whitened.iter().zip(&self.shares).zip(&self.residuals);
        let diagonal = |power: i32| -> f64 {
            directions().map(|((u, share), _)| row.prior * u * u * share.powi(power)).sum()
        };
        let own = diagonal(1);
        let error = directions().map(|((u, _), e)| u * e).sum::<f64>() / own;
        // Without the case, P loses pp'/Pᵢᵢ, where p is its row.
        let squares: f64 =
            directions().map(|((u, share), e)| (e - row.prior * u * share * error).powi(2)).sum();
        let ([trace, square_trace, all_squares], lost) = (self.totals, diagonal(2) / own);
        let left = |left: f64, all: f64| if left > NOTHING_LEFT * all { left } else { f64::NAN };
        let variance = squares / left(trace - lost, trace);
        let divisor = left(square_trace - 2.0 * diagonal(3) / own + lost * lost, square_trace);
        (
            error * (row.prior * own / variance).sqrt(),
            (squares / all_squares * square_trace / divisor).sqrt(),
        )
    }
}
