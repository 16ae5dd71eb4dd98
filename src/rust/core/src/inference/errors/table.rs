//! One contrast's test, from whitened rows that are in memory and of which some may be left out.
//!
//! A search over deletions asks for this thousands of times. It takes the passes that a fit's own
//! errors take, so it gives what a fit to those rows would.

use super::clusters::{Cell, Clusters};
use super::combine::{combine_in, project_off, span};
use super::grouping::Grouping;
use super::moments::Sets;
use super::pass::{Pass, Scores, Sums};
use super::types::Type;
use super::{cosines, degrees};
use crate::inference::gaps::MIN_SHARE;
use keel_linalg::{MatRef, Matrix, dot, norm, transpose_times};

/// With more clusters than this, degrees of freedom come from their bounds where those will do.
const MANY: usize = 200;

pub struct Table<'a> {
    pub kind: Type,
    /// One row after another, each with its residual.
    pub values: &'a [f64],
    pub width: usize,
    /// One for each row, if a factor is absorbed. Within a cluster and a level, the first row has a
    /// share.
    pub cells: &'a [Cell],
    /// How near to 1 a leverage must be to count as 1.
    pub tolerance: f64,
    /// The n and p of the type's multiplier.
    pub cases: usize,
    pub rank: usize,
    /// Columns that span the absorbed factors' coordinates. Only two ways need them.
    pub hidden: MatRef<'a, f64>,
}

impl Table<'_> {
    /// The standard error of `weights` and the degrees of freedom of `contrast`, which differ only
    /// for a shrunk estimate. `None` if there is no test. `groupings` are as a request's ways.
    ///
    /// `is_close` says whether an error of 1% in the degrees of freedom would matter.
    pub fn test(
        &self,
        groupings: Vec<Grouping>,
        [weights, contrast]: [&[f64]; 2],
        is_close: impl Fn(f64, f64) -> bool,
    ) -> Option<(f64, f64)> {
        let (kind, width) = (self.kind, self.width);
        let fewest = groupings.iter().take(2).map(Grouping::count).min()?;
        let df = match kind {
            Type::Hac => (fewest >= 4).then(|| cosines::count(fewest))?,
            _ if kind.is_by_case() => self.cases.checked_sub(self.rank)?,
            _ => fewest.checked_sub(1)?,
        };
        if df == 0 || width == 0 {
            return None;
        }
        let way = |way| Clusters::picked(self.values, self.cells, way, width, self.tolerance);
        let ways: Vec<Clusters> = groupings.into_iter().map(way).collect();
        let sets = match kind.has_own_df() {
            true => Sets::singly(MatRef::from_column_major_slice(contrast, width, 1)),
            false => Sets::none(width),
        };
        let sums: Vec<Sums> = ways.iter().map(|way| self.sum(way, &sets)).collect();
        let error = self.error(&ways, &sums, weights, contrast)?;
        if !kind.has_own_df() {
            return Some((error, df as f64));
        }
        let own_df = |is_quick: bool| {
            let etas = ways.iter().zip(&sums).take(2).map(|(way, sums)| {
                let etas = match is_quick || way.grouping.count() <= MANY {
                    true => degrees::finish(way, &sets, sums, &[true]),
                    false => degrees::find(way, &sets, &[true]),
                };
                etas.map_or(f64::NAN, |etas| etas[0])
            });
            etas.fold(f64::NAN, f64::min)
        };
        let df = own_df(true);
        let is_rough = ways.iter().take(2).any(|way| way.grouping.count() > MANY);
        Some((error, if is_rough && is_close(error, df) { own_df(false) } else { df }))
    }

    fn sum(&self, way: &Clusters, sets: &Sets) -> Sums {
        if self.kind.has_own_df() && way.grouping.count() <= MANY {
            return degrees::first_pass(way, sets, Scores::List);
        }
        Pass { power: self.kind.power(), scores: Scores::List, sets, thresholds: &[] }.run(way)
    }

    fn error(
        &self,
        ways: &[Clusters],
        sums: &[Sums],
        weights: &[f64],
        contrast: &[f64],
    ) -> Option<f64> {
        let scores = |at: usize| {
            let count = ways[at].grouping.count();
            let multiplier = self.kind.multiplier_of(self.cases, count, self.rank).sqrt();
            (MatRef::from_row_major_slice(&sums[at].scores, count, self.width), multiplier)
        };
        let is_determined = |directions: MatRef<f64>| {
            let hidden = transpose_times(directions, contrast);
            dot(&hidden, &hidden) <= MIN_SHARE * dot(contrast, contrast)
        };
        if let [only] = sums {
            let own: Vec<f64> =
                only.scores.chunks_exact(self.width).map(|score| dot(score, weights)).collect();
            let length = match self.kind {
                Type::Hac => norm(&Self::cosines(&own)),
                _ => norm(&own) * scores(0).1,
            };
            return is_determined(only.undetermined(self.width)).then_some(length);
        }
        let mut roots: Vec<Matrix> =
            (0..3).map(scores).map(|(scores, by)| scores.transpose().to_owned() * by).collect();
        let mut undetermined: Vec<Matrix> =
            sums.iter().map(|sums| sums.undetermined(self.width).to_owned()).collect();
        if self.hidden.ncols() > 0 {
            let axes = span(self.hidden).ok()?.0;
            roots.iter_mut().chain(&mut undetermined).for_each(|part| project_off(part, &axes));
        }
        let (root, undetermined) =
            combine_in(self.width, 0, self.kind, roots, &undetermined).ok()?;
        is_determined(undetermined.as_ref()).then(|| norm(&transpose_times(root.as_ref(), weights)))
    }

    /// The terms whose squares sum to HAC's variance, from each period's score.
    pub fn cosines(scores: &[f64]) -> Vec<f64> {
        let series = MatRef::from_column_major_slice(scores, scores.len(), 1);
        cosines::project(series).col_as_slice(0).to_vec()
    }
}
