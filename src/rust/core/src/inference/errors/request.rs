//! From a fit's rows to Ω, and to its coefficients' degrees of freedom.

use super::adjustment::Power;
use super::clusters::Clusters;
use super::combine::{combine, project_off, span};
use super::grouping::{Grouping, rank_less_nested};
use super::moments::Sets;
use super::pass::{Pass, Scores, Sums};
use super::robust::Robustness;
use super::rows::{WhitenedRows, residual_unit};
use super::types::{Estimate, Type};
use super::{cosines, degrees};
use crate::design::Data;
use crate::error::Result;
use crate::inference::contrasts::coefficient_rows;
use crate::inference::gaps::Gaps;
use crate::memory;
use crate::state::State;
use keel_linalg::{Mat, MatRef, Matrix, product, triangle};

/// A fit's rows, and the errors that are asked of them.
pub struct Request<'a> {
    pub state: &'a State,
    /// With the prior weights.
    pub data: Data<'a>,
    pub robust: Option<Robustness<'a>>,
    pub kind: Type,
    /// Each row's cluster or period, counted from one. There is no way for the HC types, and two
    /// ways are followed by their crossing.
    pub ways: &'a [&'a [i32]],
}

impl Request<'_> {
    /// With it come each way's clusters as small squares, or nothing for a way that has too many.
    /// They spare later degrees of freedom a pass over the rows.
    pub fn estimate(&self) -> Result<(Estimate, Vec<Vec<f64>>)> {
        let Self { state, data, kind, .. } = *self;
        let groupings = (0..self.ways.len().max(1)).map(|at| self.grouping(at));
        let groupings = groupings.collect::<Result<Vec<_>>>()?;
        let counts: Vec<usize> = groupings.iter().take(2).map(Grouping::count).collect();
        let type_df = kind.df(state, &counts)?;
        if state.base.df() == 0.0 || state.base.sigma.is_nan() || state.base.coordinates() == 0 {
            return Ok((Estimate::unknown(state, type_df, counts), Vec::new()));
        }
        let rows = WhitenedRows::new(state, data, self.robust, kind)?;
        let ways = groupings.into_iter().map(|way| Clusters::new(&rows, way));
        let ways: Vec<_> =
            ways.map(|way| if kind == Type::Cr2 { way.condensed() } else { way }).collect();
        let coefficients = coefficient_contrasts(state, kind)?;
        let rank = if kind == Type::Cr1 {
            rank_less_nested(state, data, self.ways)
        } else {
            state.base.rank()
        };

        let (mut roots, mut undetermined, mut begun) = (Vec::new(), Vec::new(), Vec::new());
        for (at, way) in ways.iter().enumerate() {
            // For least squares, the pass for the scores is also the first for the degrees of freedom.
            let shared = (kind.has_own_df() && self.robust.is_none() && at < 2)
                .then(|| Sets::singly(coefficients.as_ref()));
            let sums = match &shared {
                Some(sets) => degrees::first_pass(way, sets, Scores::Square),
                None => self.square_scores(way)?,
            };
            let multiplier = kind.multiplier(state, way.grouping.count(), rank);
            roots.push(rows.to_changes(sums.meat.transpose()) * multiplier.sqrt());
            let own = sums.undetermined(way.width);
            match &rows.derivative {
                Some(robust) => {
                    undetermined.extend([product(robust.axes.as_ref(), own), robust.empty.clone()])
                }
                None => undetermined.push(own.to_owned()),
            }
            begun.push((shared, sums));
        }
        let (root, undetermined) = combine(state, kind, roots, &undetermined)?;

        let missing = Gaps::new(state, false, Some(&undetermined)).of_coefficients();
        let wanted: Vec<bool> = missing.iter().map(|missing| !missing).collect();
        let mut df: Vec<f64> =
            wanted.iter().map(|&has| if has { type_df } else { f64::NAN }).collect();
        let mut least_df = type_df;
        let own_df = ways.iter().zip(begun).take(if kind.has_own_df() { 2 } else { 0 });
        for (at, (way, (shared, sums))) in own_df.enumerate() {
            least_df = least_df.min(degrees::least(sums.largest));
            let etas = match shared {
                Some(sets) => degrees::finish(way, &sets, &sums, &wanted)?,
                None => {
                    let own = in_own_coordinates(&rows, Some(&sums), coefficients.as_ref())?;
                    degrees::find(way, &Sets::singly(own.as_ref()), &wanted)?
                }
            };
            keep_least(&mut df, &etas, at);
        }
        // A robust base's coordinates are found again each time, so its squares could not be read.
        let kept = ways.into_iter().take(if self.robust.is_none() { 2 } else { 0 });
        let unit = residual_unit(state);
        Ok((
            Estimate { root, unit, undetermined, df, type_df, least_df, counts },
            kept.map(Clusters::into_squares).collect(),
        ))
    }

    /// That of the way at this position. The HC types have one.
    pub(super) fn grouping(&self, at: usize) -> Result<Grouping> {
        memory::ensure(4.0 * self.data.rows() as f64, "Use fewer rows.")?;
        Grouping::new(self.data, self.ways.get(at).copied())
    }

    fn square_scores(&self, way: &Clusters) -> Result<Sums> {
        let (count, sets) = (way.grouping.count(), &Sets::none(way.width));
        // A robust fit follows its cases further than their leverages say, since its weights move too.
        let robust = self.robust.is_some() && self.kind.has_own_df();
        let power = if robust { Power::One } else { self.kind.power() };
        let pass = Pass { power, scores: Scores::Square, sets, thresholds: &[] };
        if self.kind != Type::Hac {
            return Ok(pass.run(way));
        }
        memory::ensure(3.0 * count as f64 * way.width as f64, "Use longer periods.")?;
        let sums = Pass { scores: Scores::List, ..pass }.run(way);
        let series = MatRef::from_row_major_slice(&sums.scores, count, way.width);
        Ok(Sums { meat: triangle(cosines::project(series).as_ref()), scores: Vec::new(), ..sums })
    }
}

/// Each reported coefficient as a whitened column, if `kind` has a use for them.
pub(super) fn coefficient_contrasts(state: &State, kind: Type) -> Result<Matrix> {
    let count = if kind.has_own_df() { state.scaling.reported().len() } else { 0 };
    if count == 0 {
        return Ok(Mat::zeros(state.base.coordinates(), 0));
    }
    memory::ensure(3.0 * count as f64 * state.scaling.size() as f64, "Use fewer predictors.")?;
    let rows = coefficient_rows(&state.scaling, 0..count);
    Ok(product(state.whitened_axes(1.0).transpose(), rows.transpose()))
}

/// Whitened contrasts as weights on the scores of `rows`. A robust base's derivative turns them
/// partly into the directions that `found` has as undetermined, where every score is zero.
pub(super) fn in_own_coordinates(
    rows: &WhitenedRows,
    found: Option<&Sums>,
    contrasts: MatRef<f64>,
) -> Result<Matrix> {
    let Some((derivative, found)) = rows.derivative.as_ref().zip(found) else {
        return Ok(contrasts.to_owned());
    };
    let mut own = product(derivative.inverse.transpose(), contrasts);
    project_off(&mut own, &span(found.undetermined(rows.width()))?.0);
    Ok(own)
}

/// The first way's `etas` replace `df`, and the second's lower it. NaN on either side changes nothing.
pub(super) fn keep_least(df: &mut [f64], etas: &[f64], way: usize) {
    for (df, &eta) in df.iter_mut().zip(etas).filter(|(df, eta)| !df.is_nan() && !eta.is_nan()) {
        *df = if way == 0 { eta } else { df.min(eta) };
    }
}
