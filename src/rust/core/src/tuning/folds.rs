//! Cross-validation from one reduction for each fold, with the scaling held fixed.

use super::line::Criterion;
use crate::error::{Error, Result};
use crate::estimator::{ALL_BUT_ZERO, Estimator, Method, Share, Variable, for_filters};
use crate::memory;
use crate::parallel;
use crate::reduction::Reduction;
use crate::state::{Intercept, Options, Scaling, State};
use keel_linalg::{Mat, Matrix, add_scaled, dot, norm, power_of_two, product, times};

pub struct Folds {
    folds: Vec<Fold>,
    /// The unit of the errors, in which their squares cannot overflow.
    unit: f64,
}

/// One fold's prediction errors under the fit to the other folds. They are rotated to at most one
/// for each column, which keeps their sum of squares.
struct Fold {
    weight: f64,
    /// The eigenvalues of the training rows, and one more that stands for their null space.
    values: Vec<f64>,
    /// Their α, and 1 for the null space.
    alpha: Vec<f64>,
    /// The errors of their base estimate.
    errors: Vec<f64>,
    /// How the errors change as each of those coefficients is shrunk by one unit.
    moves: Matrix,
    /// The training rows' Σw, and how the errors change if the intercept is shrunk to zero.
    intercept: (f64, Vec<f64>),
    /// The compound anchor, and what its null part takes from the errors.
    compound: Option<(Vec<f64>, Vec<f64>)>,
}

/// A criterion's mean over the cases, and its standard error over the folds.
#[derive(Clone, Copy)]
pub struct Score {
    pub mean: f64,
    pub error: f64,
}

impl Folds {
    /// `scaling` is that of all the rows. `compound` says whether that estimator will be scored.
    pub fn new(
        scaling: &Scaling,
        options: &Options,
        reductions: &[Reduction],
        compound: bool,
    ) -> Result<Self> {
        let reductions: Vec<&Reduction> =
            reductions.iter().filter(|reduction| reduction.cases > 0).collect();
        if reductions.len() < 2 {
            return Err(Error::new(
                "rule",
                "Cross-validation needs at least two folds that have cases.",
                format!("There are {}.", reductions.len()),
                "Give more `folds` or more chunks, or use \"gcv\".",
            ));
        }
        let width = reductions[0].means.len() as f64;
        let rank = width.min(reductions.iter().map(|reduction| reduction.cases as f64).sum());
        let copies = 12 * parallel::threads() + 2 * reductions.len();
        memory::ensure(copies as f64 * rank * width, "Use fewer `folds`, or \"gcv\".")?;
        let response = |reduction: &&Reduction| reduction.raw_norm(reduction.width());
        let unit = power_of_two(norm(&reductions.iter().map(response).collect::<Vec<_>>()));
        let tasks = reductions.iter().zip(complements(&reductions, None)?).collect();
        let folds = parallel::map(tasks, |(own, others)| {
            let state =
                State::with_scaling(&others, training_scaling(scaling, &others, options), options)?;
            Ok(Fold::new(&state, own, unit, compound))
        });
        Ok(Self { folds: folds.into_iter().collect::<Result<_>>()?, unit })
    }

    /// Each estimator's mean squared error, in the response's own unit.
    pub fn scores(&self, estimators: &[Estimator]) -> Vec<Score> {
        let rescale = |x: f64| x * self.unit * self.unit;
        let scores = self.scaled_scores(estimators).into_iter();
        scores
            .map(|score| Score { mean: rescale(score.mean), error: rescale(score.error) })
            .collect()
    }

    /// The same in the unit of the [`Criterion`].
    pub fn scaled_scores(&self, estimators: &[Estimator]) -> Vec<Score> {
        let (sums, total) = (self.sums(estimators, Variable::D), self.weight());
        let score = |i: usize| {
            let mean = sums.iter().map(|fold| fold[i].0).sum::<f64>() / total;
            let scatter = |(fold, sums): (&Fold, &Vec<(f64, f64)>)| {
                fold.weight * (sums[i].0 / fold.weight - mean).powi(2)
            };
            let variance = self.folds.iter().zip(&sums).map(scatter).sum::<f64>() / total;
            Score { mean, error: (variance / (self.folds.len() - 1) as f64).sqrt() }
        };
        (0..estimators.len()).map(score).collect()
    }

    /// Where g is linear in d: the best d, and the criterion's coefficient of d².
    pub fn parabola(&self, estimator: Estimator) -> (f64, f64) {
        let (mut slope, mut bend) = (0.0, 0.0);
        for fold in &self.folds {
            let both = fold.errors(&[Estimator { d: 0.0, ..estimator }], Variable::D);
            slope += dot(both.col_as_slice(0), both.col_as_slice(1));
            bend += dot(both.col_as_slice(1), both.col_as_slice(1));
        }
        (-slope / bend, bend / self.weight())
    }

    fn weight(&self) -> f64 {
        self.folds.iter().map(|fold| fold.weight).sum()
    }

    /// For each fold and estimator, the sum of squares and half its slope.
    fn sums(&self, estimators: &[Estimator], along: Variable) -> Vec<Vec<(f64, f64)>> {
        let of_fold = |fold: &Fold| {
            let (both, count) = (fold.errors(estimators, along), estimators.len());
            let with = |i: usize, j: usize| dot(both.col_as_slice(i), both.col_as_slice(j));
            (0..count).map(|i| (with(i, i), with(i, count + i))).collect()
        };
        self.folds.iter().map(of_fold).collect()
    }
}

impl Criterion for Folds {
    fn at(&self, estimators: &[Estimator], along: Variable) -> Vec<(f64, f64)> {
        let (sums, total) = (self.sums(estimators, along), self.weight());
        let add =
            |i: usize| sums.iter().fold((0.0, 0.0), |(a, b), fold| (a + fold[i].0, b + fold[i].1));
        (0..estimators.len()).map(add).map(|(sum, slope)| (sum / total, slope)).collect()
    }
}

impl Fold {
    /// `state` is of the other rows, and `own` the reduction of the fold's.
    fn new(state: &State, own: &Reduction, unit: f64, compound: bool) -> Self {
        let State { scaling, spectrum, base, coefficients, target } = state;
        let (root, response) = (scaling.root(own), own.width());
        let slopes = root.get(.., scaling.free()..);
        let in_unit = |values: &[f64]| values.iter().map(|x| x / unit).collect::<Vec<_>>();
        let mut errors = vec![own.weight.sqrt() * own.means[response].value()];
        errors.extend(own.root.col_as_slice(response));
        add_scaled(&mut errors, -1.0, &times(root.as_ref(), &scaling.to_working(coefficients)));

        let (within, rank) = (product(slopes, spectrum.vectors.as_ref()), spectrum.rank());
        let null = times(slopes, &spectrum.null_part(&target[scaling.free()..]));
        let intercept =
            |i: usize| if scaling.free() > 0 { root[(i, 0)] * base.intercept() } else { 0.0 };
        let compound = compound.then(|| {
            let (compound, alpha) = (spectrum.compound(), in_unit(&base.alpha));
            let outside = compound.null_part.as_ref().map(|part| times(part.as_ref(), &alpha));
            let anchor = times(compound.within.as_ref(), &alpha);
            (anchor, outside.map_or_else(Vec::new, |outside| times(slopes, &outside)))
        });
        Self {
            weight: own.weight,
            values: [&spectrum.values[..], &[ALL_BUT_ZERO]].concat(),
            alpha: [in_unit(&base.alpha), vec![1.0]].concat(),
            moves: Mat::from_fn(errors.len(), rank + 1, |i, j| {
                if j < rank { within[(i, j)] } else { -null[i] / unit }
            }),
            intercept: (base.weight, (0..errors.len()).map(|i| intercept(i) / unit).collect()),
            errors: in_unit(&errors),
            compound,
        }
    }

    /// A column of errors for each estimator, and then one of their derivatives for each.
    fn errors(&self, estimators: &[Estimator], along: Variable) -> Matrix {
        let (count, null) = (estimators.len(), self.values.len() - 1);
        let compound =
            |i: usize| self.compound.as_ref().filter(|_| estimators[i].method == Method::Compound);
        let mut lost = Mat::zeros(self.values.len(), 2 * count);
        for_filters(estimators, &self.values, along, |i, j, share, slope| {
            let gap = self.alpha[j] - compound(i).and_then(|parts| parts.0.get(j)).unwrap_or(&0.0);
            (lost[(j, i)], lost[(j, count + i)]) = match j == null {
                // Only a pull toward the base, whose slope is in d, keeps any of the null space.
                true if along == Variable::D && slope.abs() < 1e10 => {
                    (estimators[i].null_share().given, -slope)
                }
                true => (estimators[i].null_share().given, 0.0),
                false => (share.given * gap, -slope * gap),
            };
        });
        let mut both = product(self.moves.as_ref(), lost.as_ref());
        for (i, estimator) in estimators.iter().enumerate() {
            let errors = both.col_as_slice_mut(i);
            add_scaled(errors, 1.0, &self.errors);
            add_scaled(
                errors,
                Share::ridge(self.intercept.0, estimator.k0).given,
                &self.intercept.1,
            );
            if let Some((_, outside)) = compound(i).filter(|_| estimator.k > 0.0) {
                errors.iter_mut().zip(outside).for_each(|(error, part)| *error -= part);
            }
        }
        both
    }
}

/// For each of `reductions`, the others merged with `rest`. Halving takes K log K merges in all.
fn complements(reductions: &[&Reduction], rest: Option<Reduction>) -> Result<Vec<Reduction>> {
    if reductions.len() == 1 {
        return Ok(rest.into_iter().collect());
    }
    let (first, second) = reductions.split_at(reductions.len() / 2);
    let halves = parallel::map(vec![(first, second), (second, first)], |(own, others)| {
        let start =
            rest.as_ref().map_or_else(|| Ok(others[0].clone()), |rest| rest.merge(others[0]));
        let merged = others[1..].iter().try_fold(start?, |sum, other| sum.merge(other))?;
        complements(own, Some(merged))
    });
    Ok(halves.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

/// The scaling of all the rows, for some of them: centred again if the intercept is free, and
/// without the columns that they leave empty.
fn training_scaling(whole: &Scaling, reduction: &Reduction, options: &Options) -> Scaling {
    let (mut scaling, varying) = (whole.unswept(), Scaling::new(reduction, options).kept);
    if scaling.intercept == Intercept::Free {
        scaling.centres = scaling.kept.iter().map(|&j| reduction.means[j]).collect();
    }
    let is_left = |&at: &usize| match scaling.intercept {
        Intercept::Shrunk => {
            reduction.raw_norm(scaling.kept[at]) > 0.0 || scaling.centres[at].high != 0.0
        }
        _ => varying.binary_search(&scaling.kept[at]).is_ok(),
    };
    let left = (0..scaling.kept.len()).filter(is_left).map(|at| scaling.ones() + at);
    scaling.select(&left.collect::<Vec<_>>())
}
