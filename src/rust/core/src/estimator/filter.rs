//! Any estimator as a filter: the share g(λ) that it keeps of each direction.

use super::arithmetic::{Duals, LANES, Number};
use super::{Estimator, Method, Share, Variable};
use crate::error::{Error, Result};
use keel_linalg::Double;

/// Stands for an eigenvalue of zero, at which a formula may have only a limit.
pub const ALL_BUT_ZERO: f64 = 1e-100;
/// Stands likewise for an infinite k, as a multiple of λ.
const ALL_BUT_INFINITE: f64 = 1e50;

impl Estimator {
    /// The share of the direction with this `position`, from the largest, and this eigenvalue.
    #[inline]
    pub fn share(&self, position: usize, eigenvalue: f64) -> Share {
        let Method::Formula(program) = self.method else {
            return if self.keeps(position) { self.form().share(eigenvalue) } else { Share::NONE };
        };
        if !self.keeps(position) {
            return Share::NONE;
        }
        let mut kept = program.precisely([eigenvalue, self.k, self.d]);
        if kept.high.is_nan() {
            kept = program.precisely([eigenvalue, self.finite_k(eigenvalue), self.d]);
        }
        Share { kept: kept.value(), given: (Double::from(1.0) - kept).value() }
    }

    /// What G does to a direction in A's null space. Where g has no limit there, it keeps nothing.
    pub fn null_share(&self) -> Share {
        match self.closed_form() {
            Some(form) => form.null_share(),
            None => Some(self.share(usize::MAX, ALL_BUT_ZERO))
                .filter(|share| share.kept.abs() < 1e10)
                .unwrap_or(Share::NONE),
        }
    }

    /// For a method with a closed form, the filter g is linear in d. This is its derivative in d.
    #[inline]
    pub fn returned(&self, position: usize, eigenvalue: f64) -> f64 {
        if self.keeps(position) { self.closed_slope(eigenvalue, Variable::D) } else { 0.0 }
    }

    /// Whether this direction is among the components.
    #[inline(always)]
    pub fn keeps(&self, position: usize) -> bool {
        self.components.is_none_or(|count| position < count)
    }

    /// Fails unless g is finite at every eigenvalue.
    pub fn check(&self, eigenvalues: &[f64]) -> Result<()> {
        let Method::Formula(program) = self.method else { return Ok(()) };
        let mut failed = None;
        for_filters(&[*self], eigenvalues, Variable::D, |_, j, share, _| {
            failed = failed.or((!share.kept.is_finite()).then_some((eigenvalues[j], share.kept)));
        });
        let Some((eigenvalue, filter)) = failed else { return Ok(()) };
        let constants = [(Variable::K, "k", self.k), (Variable::D, "d", self.d)]
            .iter()
            .filter(|(variable, ..)| program.uses(*variable))
            .fold(String::new(), |text, (_, name, value)| format!("{text}, {name} = {value:.3e}"));
        Err(Error::new(
            "factor",
            "The estimator's factor must be finite at every eigenvalue.",
            format!("It is {filter} at lambda = {eigenvalue:.3e}{constants}."),
            "Change the constants, or guard the formula with `ifelse()` or `pmax()`.",
        ))
    }

    #[inline(always)]
    fn finite_k(&self, eigenvalue: f64) -> f64 {
        if self.k.is_infinite() { ALL_BUT_INFINITE * eigenvalue.max(1.0) } else { self.k }
    }

    /// The derivative of a closed form's filter. The derivative in k is ridge's, since every such
    /// method chooses k as ridge would.
    #[inline(always)]
    fn closed_slope(&self, eigenvalue: f64, along: Variable) -> f64 {
        match along {
            Variable::Eigenvalue => self.form().slope(eigenvalue),
            Variable::K => {
                let share = Share::ridge(eigenvalue, self.k);
                -share.kept * share.given
            }
            Variable::D => Self { d: 1.0, ..*self }.form().returned(eigenvalue),
        }
    }
}

/// Calls `visit` on each estimator and eigenvalue, with their positions, the share g(λ), and the
/// derivative of g in λ, log k or d. The estimators must all have one method.
///
/// For a formula, 1 − g is found by subtraction, and so is inaccurate when g is near 1.
/// [`Estimator::share`] is slower, but accurate there.
#[inline(always)]
pub fn for_filters(
    estimators: &[Estimator],
    eigenvalues: &[f64],
    along: Variable,
    mut visit: impl FnMut(usize, usize, Share, f64),
) {
    let Some(&Estimator { method: Method::Formula(program), .. }) = estimators.first() else {
        for (i, estimator) in estimators.iter().enumerate() {
            for (j, &value) in eigenvalues.iter().enumerate() {
                let slope =
                    if estimator.keeps(j) { estimator.closed_slope(value, along) } else { 0.0 };
                visit(i, j, estimator.share(j, value), slope);
            }
        }
        return;
    };
    let (mut variables, mut places) = ([Duals::constant(1.0); 3], [(0, 0); LANES]);
    let (mut next, mut left) = ((0, 0), estimators.len() * eigenvalues.len());
    while left > 0 {
        let count = left.min(LANES);
        for (lane, place) in places[..count].iter_mut().enumerate() {
            let (estimator, value) = (&estimators[next.0], eigenvalues[next.1]);
            variables[0].values[lane] = value;
            variables[1].values[lane] = estimator.finite_k(value);
            variables[2].values[lane] = estimator.d;
            *place = next;
            next =
                if next.1 + 1 < eigenvalues.len() { (next.0, next.1 + 1) } else { (next.0 + 1, 0) };
        }
        variables[along as usize].slopes =
            if along == Variable::K { variables[1].values } else { [1.0; LANES] };
        let Duals { values, slopes } = program.quickly(&variables);
        for ((&(i, j), kept), slope) in places[..count].iter().zip(values).zip(slopes) {
            let (kept, slope) = if estimators[i].keeps(j) { (kept, slope) } else { (0.0, 0.0) };
            visit(i, j, Share { kept, given: 1.0 - kept }, slope);
        }
        left -= count;
    }
}
