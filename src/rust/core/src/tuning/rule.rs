//! The rules, by name.

use super::closed_form::{FORMULAS, Formula};
use crate::error::{Error, Result};
use crate::estimator::{Method, Variable};

#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// REML, limited by the guard.
    Guarded,
    Reml,
    Mse,
    Cl,
    Gcv,
    Loo,
    /// Cross-validation over folds,
    Cv,
    /// and the most shrinkage within one standard error of its minimum.
    Cv1se,
    /// For Liu's d only.
    Unbiased,
    /// For k only.
    Formula(Formula),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parameter {
    K,
    D,
    Components,
}

const CRITERIA: [(&str, Rule); 6] = [
    ("guarded", Rule::Guarded),
    ("reml", Rule::Reml),
    ("mse", Rule::Mse),
    ("cl", Rule::Cl),
    ("gcv", Rule::Gcv),
    ("loo", Rule::Loo),
];

impl Parameter {
    pub fn name(self) -> &'static str {
        match self {
            Self::K => "k",
            Self::D => "d",
            Self::Components => "components",
        }
    }

    /// Every rule that can choose this parameter of `method`.
    pub fn rules(self, method: Method) -> Vec<(&'static str, Rule)> {
        let mut rules = CRITERIA.to_vec();
        let d_alone = matches!(method, Method::Formula(program) if !program.uses(Variable::K));
        match self {
            Self::K => rules.extend(FORMULAS.map(|(name, formula)| (name, Rule::Formula(formula)))),
            Self::D if method == Method::Liu || d_alone => rules.push(("unbiased", Rule::Unbiased)),
            Self::D => {}
            Self::Components => {
                return vec![("gcv", Rule::Gcv), ("loo", Rule::Loo), ("cv", Rule::Cv)];
            }
        }
        rules.extend([("cv", Rule::Cv), ("cv_1se", Rule::Cv1se)]);
        rules
    }

    pub fn rule(self, method: Method, name: &str) -> Result<Rule> {
        let rules = self.rules(method);
        rules.iter().find(|(known, _)| *known == name).map(|&(_, rule)| rule).ok_or_else(|| {
            let names: Vec<String> = rules.iter().map(|(name, _)| format!("\"{name}\"")).collect();
            Error::new(
                "argument",
                format!("`{}` must be one number, a function, or the name of a rule.", self.name()),
                format!("It is \"{name}\"."),
                format!("The rules for this method are {}.", names.join(", ")),
            )
        })
    }
}

impl Rule {
    /// Whether the rule needs least squares' s², and so a residual degree of freedom.
    pub fn needs_sigma(self) -> bool {
        !matches!(self, Self::Guarded | Self::Reml | Self::Gcv | Self::Loo | Self::Cv | Self::Cv1se)
    }
}
