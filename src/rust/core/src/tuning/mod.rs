//! Choosing k and d.

mod closed_form;
mod criteria;
mod folds;
mod guard;
mod line;
mod loo;
mod prior;
mod reml;
mod rule;
mod search;
mod spectral;

pub use folds::{Folds, Score};
pub use guard::Guard;
pub use loo::LeaveOneOut;
pub use prior::{Large, Prior};
pub use reml::{Reml, restricted_fit};
pub use rule::{Parameter, Rule};
pub use spectral::Memo;

use crate::error::{Error, Result};
use crate::estimator::{Estimator, Method, Share, Variable};
use crate::state::{Base, Spectrum, State};
use criteria::{Objective, Problem};

#[derive(Clone, Copy, Debug)]
pub enum Setting {
    /// The user's number, taken as it is. A parameter that the method lacks is zero.
    Value(f64),
    /// The answer of the user's own rule, which is clamped as any rule's is.
    Computed(f64),
    Rule(Rule),
}

/// An estimator whose constants may still have to be chosen.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub method: Method,
    pub k: Setting,
    pub d: Setting,
    pub k0: f64,
    pub components: Option<Setting>,
}

#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub estimator: Estimator,
    /// The rule's own d, if it lay outside [0, 1] and was clamped.
    pub unclamped_d: Option<f64>,
    /// Whether a rule found its minimum at k = ∞, which shrinks everything away, and no guard
    /// objected.
    pub no_signal: bool,
    /// REML's k, if the guard turned it down.
    pub unguarded_k: Option<f64>,
    /// REML's d, likewise.
    pub unguarded_d: Option<f64>,
    /// Whether no value passes the guard, so that the closest was taken.
    pub beyond_guard: bool,
}

/// What the rules see.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub spectrum: &'a Spectrum,
    pub base: &'a Base,
    /// For `"loo"`: the rows of a least-squares base.
    pub rows: Option<LeaveOneOut<'a>>,
    /// For `"cv"`: the folds of such a base.
    pub folds: Option<&'a Folds>,
    /// For many responses on one design.
    pub memo: Option<&'a Memo>,
}

impl From<Estimator> for Choice {
    /// With nothing to report.
    fn from(estimator: Estimator) -> Self {
        Self {
            estimator,
            unclamped_d: None,
            no_signal: false,
            unguarded_k: None,
            unguarded_d: None,
            beyond_guard: false,
        }
    }
}

impl Tuning {
    /// Chooses the components, then k, as for ridge if the method has a d, and then d.
    pub fn choose(&self, evidence: Evidence) -> Result<Choice> {
        let method = match self.method {
            Method::Formula(program) if !program.uses(Variable::D) => self.method,
            Method::Compound => self.method,
            _ => Method::Ridge,
        };
        let components = self.components.map(|own| evidence.components(self, own)).transpose()?;
        let mut choice = Choice::from(Estimator { k0: self.k0, components, ..method.into() });
        choice.estimator.k = match self.k {
            Setting::Value(k) | Setting::Computed(k) => k,
            Setting::Rule(rule) => evidence.best_k(rule, &mut choice)?,
        };
        choice.estimator.method = self.method;
        let d = match self.d {
            Setting::Value(d) | Setting::Computed(d) => d,
            Setting::Rule(rule) => evidence.best_d(rule, &mut choice)?,
        };
        // The search for a formula's d has kept to its range, unless the guard led it outside.
        let searched = matches!(self.method, Method::Formula(_))
            && matches!(self.d, Setting::Rule(Rule::Guarded));
        let clamps = self.method.clamps_d() && !searched && !matches!(self.d, Setting::Value(_));
        let clamp = |d: f64| if clamps { d.clamp(0.0, 1.0) } else { d };
        choice.estimator.d = clamp(d);
        choice.unclamped_d = Some(d).filter(|&d| clamp(d) != d);
        choice.unguarded_d = choice.unguarded_d.map(clamp).filter(|&wanted| wanted != clamp(d));
        choice.estimator.check(&evidence.spectrum.values)?;
        Ok(choice)
    }
}

impl<'a> Evidence<'a> {
    /// With the state alone.
    pub fn new(state: &'a State) -> Self {
        Self { spectrum: &state.spectrum, base: &state.base, rows: None, folds: None, memo: None }
    }

    fn best_k(&self, rule: Rule, choice: &mut Choice) -> Result<f64> {
        self.check(rule, Parameter::K)?;
        let (compound, guard) = (choice.estimator.method == Method::Compound, self.guard(rule));
        let (wanted, allowed) = match rule {
            Rule::Formula(formula) => {
                let rank = choice.estimator.components.unwrap_or(self.spectrum.rank());
                (closed_form::evaluate(formula, self.spectrum, self.base, rank), None)
            }
            _ if choice.estimator.is_spectral() || matches!(rule, Rule::Cv | Rule::Cv1se) => {
                let k = self.search(rule, Parameter::K, choice)?;
                (choice.unguarded_k.unwrap_or(k), Some(k))
            }
            Rule::Guarded | Rule::Reml if !compound => {
                let k = reml::best_k(self.spectrum, self.base);
                (k, guard.map(|guard| guard.ridge_k(k)))
            }
            Rule::Loo => (self.rows(Parameter::K)?.best_k(choice.estimator), None),
            _ => {
                let objective = self.objective(rule, guard.as_ref(), choice);
                match guard.map(|guard| guard.compound_k(&objective)) {
                    Some((wanted, allowed)) => (wanted, Some(allowed)),
                    None => (search::minimise(&objective, self.spectrum), None),
                }
            }
        };
        let k = allowed.unwrap_or(wanted);
        choice.unguarded_k = allowed.filter(|&k| k != wanted).map(|_| wanted);
        choice.no_signal |= k.is_infinite() && !compound && !matches!(rule, Rule::Cv1se);
        Ok(k)
    }

    fn best_d(&self, rule: Rule, choice: &mut Choice) -> Result<f64> {
        self.check(rule, Parameter::D)?;
        let (estimator, guard) = (choice.estimator, self.guard(rule));
        let d = match rule {
            Rule::Unbiased => {
                let rank = estimator.components.unwrap_or(self.spectrum.rank());
                closed_form::unbiased_d(self.spectrum, self.base, rank)
            }
            _ if matches!(estimator.method, Method::Formula(_)) => {
                return self.search(rule, Parameter::D, choice);
            }
            Rule::Cv | Rule::Cv1se => self.cross_validated_d(rule, estimator)?,
            Rule::Loo => self.rows(Parameter::D)?.best_d(estimator),
            _ => self.objective(rule, guard.as_ref(), choice).best_d(estimator),
        };
        let usable = if estimator.method.clamps_d() { !d.is_nan() } else { d.is_finite() };
        // Where the criterion is flat, take the d that leaves the anchor out.
        let wanted = if usable { d } else { 0.0 };
        let Some(guard) = guard else { return Ok(wanted) };
        let allowed = guard.d(estimator, wanted);
        (choice.unguarded_d, choice.beyond_guard) = (Some(wanted), allowed.is_err());
        Ok(allowed.unwrap_or_else(|closest| closest))
    }

    fn guard(&self, rule: Rule) -> Option<Guard<'a>> {
        matches!(rule, Rule::Guarded).then(|| Guard::new(self.spectrum, self.base)).flatten()
    }

    fn objective(&self, rule: Rule, guard: Option<&Guard>, choice: &mut Choice) -> Objective<'a> {
        let estimator = choice.estimator;
        let problem = Problem::new(self.spectrum, self.base, estimator.method == Method::Compound);
        match rule {
            Rule::Guarded | Rule::Reml => {
                let ratio = reml::best_k(self.spectrum, self.base);
                choice.no_signal |= ratio.is_infinite() && guard.is_none_or(Guard::allows_all);
                problem.expected_mse(ratio)
            }
            Rule::Mse => problem.mse(),
            Rule::Cl => problem.cl(),
            Rule::Gcv => problem.gcv(Share::ridge(self.base.weight, estimator.k0)),
            Rule::Loo | Rule::Cv | Rule::Cv1se | Rule::Unbiased | Rule::Formula(_) => {
                unreachable!("not a criterion of this parameter")
            }
        }
    }

    fn check(&self, rule: Rule, parameter: Parameter) -> Result<()> {
        if self.base.df() > 0.0 || !rule.needs_sigma() {
            return Ok(());
        }
        Err(Error::new(
            "no_df",
            format!("The rule for `{}` needs least squares' error variance.", parameter.name()),
            format!(
                "With {} and rank {}, no degrees of freedom are left for it.",
                self.base.describe_cases(),
                self.base.rank()
            ),
            format!(
                "Set `{}` to \"guarded\", \"reml\", \"gcv\", \"loo\", \"cv\" or a number.",
                parameter.name()
            ),
        ))
    }

    fn folds(&self, parameter: Parameter) -> Result<&'a Folds> {
        self.folds.ok_or_else(|| {
            Error::new(
                "rule",
                format!("Cross-validating `{}` needs a least-squares base.", parameter.name()),
                "This fit has another.",
                "Use \"gcv\", which approximates it.",
            )
        })
    }

    fn rows(&self, parameter: Parameter) -> Result<LeaveOneOut<'a>> {
        self.rows.ok_or_else(|| {
            Error::new(
                "rule",
                format!(
                    "`{} = \"loo\"` needs a least-squares base and all of its rows.",
                    parameter.name()
                ),
                "This fit has another base, or was made without keeping its rows.",
                "Use \"gcv\", which approximates it.",
            )
        })
    }
}
