//! What the user asked for: the list that R's `new_spec()` makes.

use crate::read::Fields;
use crate::state::{read_intercept, read_method, read_reduction};
use keel_core::design::Data;
use keel_core::error::Result;
use keel_core::estimator::Method;
use keel_core::reduction::{Reduction, Split};
use keel_core::state::{Options, ScaleRule, State};
use keel_core::tuning::{Folds, Parameter, Setting, Tuning};

pub fn read_options(spec: &Fields) -> Result<Options<'_>> {
    let scalings = [("unit", ScaleRule::Unit), ("sd", ScaleRule::Sd), ("none", ScaleRule::None)];
    let optional = |name| spec.find(name).map(crate::read::numbers).transpose();
    Ok(Options {
        intercept: read_intercept(spec)?,
        scale_rule: spec.choice("scale", &scalings)?,
        drop_aliased: read_method(spec)? == Method::Ols && spec.find("components").is_none(),
        target: optional("target")?,
        penalties: optional("penalties")?,
        constant: optional("constant")?,
        reported: spec.optional_number("listed")?.map(|count| count as usize),
    })
}

/// `k`, `d` and `components` are each absent, a number, a rule's name, or `list(computed = )` for
/// the answer of the user's own rule.
pub fn read_tuning(spec: &Fields) -> Result<Tuning> {
    let method = read_method(spec)?;
    let setting = |parameter: Parameter| {
        let Some(value) = spec.find(parameter.name()) else { return Ok(Setting::Value(0.0)) };
        if let Ok(name) = spec.text(parameter.name()) {
            parameter.rule(method, name).map(Setting::Rule)
        } else if let Ok(answer) = Fields::of(value) {
            answer.number("computed").map(Setting::Computed)
        } else {
            spec.number(parameter.name()).map(Setting::Value)
        }
    };
    let k0 = spec.optional_number("k0")?.unwrap_or(0.0);
    let components = spec.find("components").map(|_| setting(Parameter::Components)).transpose()?;
    Ok(Tuning { method, k: setting(Parameter::K)?, d: setting(Parameter::D)?, k0, components })
}

/// `folds` is what R's `bind_folds()` makes: each row's `labels`, or a `count` and a `seed`.
pub fn read_split(folds: &Fields) -> Result<Split<'_>> {
    Ok(match folds.find("labels") {
        Some(labels) => Split::Given(crate::read::integers(labels)?),
        None => Split::Random {
            count: folds.count("count")?,
            seed: folds.number("seed")? as i64 as u64,
        },
    })
}

/// The folds that `spec` asks for, if any: those of `data`, or the `factors` that chunks left.
pub fn read_folds(spec: &Fields, state: &State, data: Option<Data>) -> Result<Option<Folds>> {
    let Some(folds) = spec.find("folds").map(Fields::of).transpose()? else { return Ok(None) };
    let reductions = match (folds.find("factors"), data) {
        (Some(reductions), _) => Fields::of(reductions)?.values().map(read_reduction).collect(),
        (None, Some(data)) => Reduction::of_folds(data, read_split(&folds)?),
        (None, None) => return Ok(None),
    };
    let compound = read_method(spec)? == Method::Compound;
    Folds::new(&state.scaling, &read_options(spec)?, &reductions?, compound).map(Some)
}
