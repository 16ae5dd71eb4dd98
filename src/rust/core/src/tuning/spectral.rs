//! The rules that take any filter: every criterion for a formula or for components, and
//! cross-validation for all methods.

use super::line::{Criterion, Line, lowest};
use super::prior::eigenspaces;
use super::{Choice, Evidence, Guard, Parameter, Rule, Setting, Tuning};
use crate::error::{Error, Result};
use crate::estimator::{Estimator, Method, Variable, for_filters};
use std::borrow::Cow;
use std::sync::OnceLock;

/// The range of a formula's d.
const SHARE: [f64; 2] = [0.0, 1.0];
/// Where the guard looks if nothing in that range passes.
const WIDER: [f64; 2] = [-1.0, 2.0];

/// What one tuning's searches share while the design stays the same.
#[derive(Default)]
pub struct Memo(OnceLock<Line>);

impl Evidence<'_> {
    /// How many components to keep. A rule chooses for the estimator if its constants are given,
    /// and otherwise for principal components regression.
    pub(super) fn components(&self, tuning: &Tuning, setting: Setting) -> Result<usize> {
        let cuts = || std::iter::once(0).chain(eigenspaces(self.spectrum).map(|span| span.end));
        let rule = match setting {
            Setting::Rule(rule) => rule,
            Setting::Value(count) | Setting::Computed(count) => {
                let count = (count as usize).min(self.spectrum.rank());
                return cuts().any(|cut| cut == count).then_some(count).ok_or_else(|| {
                    let below = cuts().take_while(|&cut| cut < count).last().unwrap_or(0);
                    let above = cuts().find(|&cut| cut > count).unwrap_or(count);
                    Error::new(
                        "tied_components",
                        "`components` must not part directions whose eigenvalues are equal.",
                        format!(
                            "Components {} to {above} are tied, so none comes first.",
                            below + 1
                        ),
                        format!("Keep {below} or {above}."),
                    )
                });
            }
        };
        let estimator = match (tuning.k, tuning.d) {
            (Setting::Value(k), Setting::Value(d)) => Estimator { k, d, ..tuning.method.into() },
            _ => Method::Ols.into(),
        };
        let all: Vec<Estimator> =
            cuts().map(|count| Estimator { components: Some(count), ..estimator }).collect();
        let values =
            self.with_criterion(rule, Parameter::Components, None, &mut estimator.into(), |by| {
                by.at(&all, Variable::D).iter().map(|&(value, _)| value).collect::<Vec<_>>()
            })?;
        Ok(lowest(&values, &[]).and_then(|i| all[i].components).unwrap_or(self.spectrum.rank()))
    }

    /// The best k or d, by a search along it.
    pub(super) fn search(
        &self,
        rule: Rule,
        parameter: Parameter,
        choice: &mut Choice,
    ) -> Result<f64> {
        let (estimator, guard) = (choice.estimator, self.guard(rule));
        let guard = guard.as_ref();
        let constant = |found: Estimator| if parameter == Parameter::K { found.k } else { found.d };
        let (wanted, allowed) =
            self.with_criterion(rule, parameter, guard, choice, |criterion| {
                let line = self.line(estimator, parameter, criterion.floor());
                let wanted = line.minimise(criterion);
                let allowed = match guard {
                    Some(guard) if guard.at(&[wanted], Variable::D)[0].0 > 0.0 => {
                        let wider = || Line::of_d(estimator, self.spectrum, WIDER);
                        line.minimise_within(criterion, guard)
                            .or_else(|| {
                                (parameter == Parameter::D)
                                    .then(wider)?
                                    .minimise_within(criterion, guard)
                            })
                            .ok_or_else(|| line.minimise(guard))
                    }
                    _ if matches!(rule, Rule::Cv1se) => {
                        Ok(self.within_one_error(line.into_owned(), wanted))
                    }
                    _ => Ok(wanted),
                };
                (constant(wanted), allowed.map(constant).map_err(constant))
            })?;
        choice.beyond_guard = allowed.is_err();
        let found = allowed.unwrap_or_else(|closest| closest);
        let unguarded = guard.and(Some(wanted)).filter(|&wanted| wanted != found);
        *(if parameter == Parameter::K {
            &mut choice.unguarded_k
        } else {
            &mut choice.unguarded_d
        }) = unguarded;
        Ok(found)
    }

    fn line(&self, estimator: Estimator, parameter: Parameter, floor: f64) -> Cow<'_, Line> {
        let along = if parameter == Parameter::K { Variable::K } else { Variable::D };
        let new = || match along {
            Variable::K => Line::of_k(estimator, self.spectrum, floor),
            _ => Line::of_d(estimator, self.spectrum, SHARE),
        };
        match self.memo.map(|memo| memo.0.get_or_init(|| new().tabulated())) {
            Some(line) if line.is_of(estimator, along) => Cow::Borrowed(line),
            _ => Cow::Owned(new()),
        }
    }

    /// Cross-validation's d, where g is linear in d and it may have any size.
    pub(super) fn cross_validated_d(&self, rule: Rule, estimator: Estimator) -> Result<f64> {
        let folds = self.folds(Parameter::D)?;
        let (d, bend) = folds.parabola(estimator);
        if !matches!(rule, Rule::Cv1se) || !d.is_finite() {
            return Ok(d);
        }
        let clamp = |d: f64| if estimator.method.clamps_d() { d.clamp(0.0, 1.0) } else { d };
        let best = Estimator { d: clamp(d), ..estimator };
        let reach = 2.0 * (folds.scaled_scores(&[best])[0].error / bend).sqrt();
        let line = Line::of_d(best, self.spectrum, [clamp(best.d - reach), clamp(best.d + reach)]);
        Ok(self.within_one_error(line, best).d)
    }

    /// The estimator that shrinks most among those within one standard error of the `best`.
    fn within_one_error(&self, line: Line, best: Estimator) -> Estimator {
        let Some(folds) = self.folds else { return best };
        let score = folds.scaled_scores(&[best])[0];
        let excess = Above { criterion: folds, limit: score.mean + score.error };
        line.through(best).minimise_within(&Kept(&self.spectrum.values), &excess).unwrap_or(best)
    }

    fn with_criterion<T>(
        &self,
        rule: Rule,
        parameter: Parameter,
        guard: Option<&Guard>,
        choice: &mut Choice,
        work: impl FnOnce(&dyn Criterion) -> T,
    ) -> Result<T> {
        Ok(match rule {
            Rule::Loo => work(&self.rows(parameter)?),
            Rule::Cv | Rule::Cv1se => work(self.folds(parameter)?),
            _ => work(&self.objective(rule, guard, choice)),
        })
    }
}

/// Σg², which is lowest for the most shrinkage.
struct Kept<'a>(&'a [f64]);

impl Criterion for Kept<'_> {
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)> {
        let mut sums = vec![(0.0, 0.0); estimators.len()];
        for_filters(estimators, self.0, along, |i, _, share, slope| {
            sums[i] = (sums[i].0 + share.kept * share.kept, sums[i].1 + share.kept * slope);
        });
        sums
    }
}

/// The share by which a criterion exceeds a limit.
struct Above<'a> {
    criterion: &'a dyn Criterion,
    limit: f64,
}

impl Criterion for Above<'_> {
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)> {
        let excess = |(value, slope): (f64, f64)| (value / self.limit - 1.0, slope);
        self.criterion.at(estimators, along).into_iter().map(excess).collect()
    }
}
