//! A linear hypothesis, and its contrasts made uncorrelated for Wald's test.

use super::contrasts::working_rows;
use super::covariance::Covariance;
use super::gaps::unseen_noise;
use crate::state::State;
use keel_linalg::{Double, Mat, MatRef, Matrix, add_scaled, checkpoint, dot, norm};

/// Where A is singular, a contrast with less than this share of its spread left depends on others.
const DEPENDENT: f64 = 1e-9;
/// The same where Ω may be singular, or the contrasts may repeat each other.
const REDUNDANT: f64 = 1e-11;

/// A working row, and by how much the estimate misses what the hypothesis says of it.
#[derive(Clone)]
struct Contrast {
    row: Vec<f64>,
    value: f64,
}

/// Contrasts in order. One that adds nothing testable to those before it is `None`.
pub struct Hypothesis<'a> {
    state: &'a State,
    contrasts: Vec<Option<Contrast>>,
}

/// The squares of the first m `values` sum to the covariance's `unit²` times Wald's statistic for the
/// first m contrasts. A contrast that adds nothing to that test gets NaN.
pub struct Effects {
    pub values: Vec<f64>,
    /// Whether the first m contrasts have no test, for want of clusters or periods.
    pub untestable: Vec<bool>,
}

impl<'a> Hypothesis<'a> {
    /// That `matrix` times the reported coefficients is `right`. `coefficients` are in original units.
    ///
    /// With a `constant`, the reported coefficients that fit a constant, the hypothesis is only that
    /// this holds once some multiple of those is taken off.
    pub fn new(
        state: &'a State,
        coefficients: &[Double],
        (matrix, right): (MatRef<f64>, &[f64]),
        constant: Option<&[f64]>,
    ) -> Self {
        let (rows, units) = working_rows(&state.scaling, matrix);
        let coefficients = &coefficients[state.scaling.reported()];
        let contrast = |(i, is_new): (usize, bool)| {
            let terms = coefficients.iter().zip(matrix.row(i).iter()).filter(|(_, x)| **x != 0.0);
            let value =
                terms.fold(Double::from(-right[i]), |sum, (&b, &x)| sum + b * Double::from(x));
            let row = rows.row(i).iter().copied().collect();
            is_new.then_some(Contrast { row, value: value.value() / units[i] })
        };
        let contrasts = independent_rows(matrix).into_iter().enumerate().map(contrast).collect();
        let mut hypothesis = Self { state, contrasts };
        if let Some(constant) = constant {
            hypothesis.eliminate(usize::MAX, |i, _| {
                let terms =
                    matrix.row(i).iter().zip(constant).map(|(x, share)| x * share / units[i]);
                let (sum, size) =
                    terms.fold((0.0, 0.0), |(sum, size), x| (sum + x, size + x.abs()));
                (vec![sum], DEPENDENT * size)
            });
        }
        hypothesis
    }

    /// Keeps only the combinations that the rows determine, as the base estimate's test must.
    pub fn estimable(mut self) -> Self {
        let (state, free) = (self.state, self.state.scaling.free());
        if state.has_unseen_directions() {
            self.eliminate(usize::MAX, |_, row| {
                let (free, shrunk) = row.split_at(free);
                let noise = unseen_noise(state, dot(free, free), dot(shrunk, shrunk));
                (state.spectrum.null_part(shrunk), noise.sqrt())
            });
        }
        self
    }

    /// Drops the first `count` contrasts, and makes the others uncorrelated with them under
    /// `covariance`. Under the classical one, those are then the contrasts of the model that lacks
    /// the first.
    pub fn after(mut self, count: usize, covariance: &Covariance) -> Self {
        self.eliminate(count, |_, row| {
            let loadings = covariance.loadings(row);
            let noise = REDUNDANT * norm(&loadings);
            (loadings, noise)
        });
        self.contrasts.drain(..count.min(self.contrasts.len()));
        self
    }

    /// The working rows that are tested.
    pub fn rows(&self) -> Matrix {
        let tested: Vec<&Contrast> = self.contrasts.iter().flatten().collect();
        Mat::from_fn(tested.len(), self.state.scaling.size(), |i, j| tested[i].row[j])
    }

    /// `unknown` gives a contrast's dependence on quantities that could have any value, and the
    /// length under which that is rounding. Each of those uses up the first contrast that meets it,
    /// which then clears it from the later ones. Only the first `most` can be used up.
    fn eliminate(&mut self, most: usize, unknown: impl Fn(usize, &[f64]) -> (Vec<f64>, f64)) {
        let mut used: Vec<(Vec<f64>, Contrast)> = Vec::new();
        for (i, place) in self.contrasts.iter_mut().enumerate() {
            let Some(mut contrast) = place.take() else { continue };
            checkpoint();
            let (mut part, noise) = unknown(i, &contrast.row);
            if norm(&part) > noise {
                for (direction, earlier) in used.iter().chain(&used) {
                    let share = dot(direction, &part);
                    add_scaled(&mut part, -share, direction);
                    add_scaled(&mut contrast.row, -share, &earlier.row);
                    contrast.value -= share * earlier.value;
                }
            }
            let length = norm(&part);
            if length <= noise || i >= most {
                *place = Some(contrast);
                continue;
            }
            part.iter_mut().chain(&mut contrast.row).for_each(|x| *x /= length);
            used.push((part, Contrast { value: contrast.value / length, ..contrast }));
        }
    }

    /// Makes the contrasts uncorrelated under `covariance`, each with those before it.
    pub fn effects(&self, covariance: &Covariance) -> Effects {
        let (singular, sandwich) = (self.state.spectrum.is_deficient(), covariance.is_sandwich());
        let tolerance = if singular {
            DEPENDENT
        } else if sandwich {
            REDUNDANT
        } else {
            0.0
        };
        let mut missing = covariance.gaps().of_rows(self.rows().as_ref()).into_iter();
        let (mut basis, mut untestable) = (Vec::<Contrast>::new(), false);
        let effect = |contrast: &Option<Contrast>| {
            let Some(contrast) = contrast else { return (f64::NAN, untestable) };
            checkpoint();
            untestable |= missing.next() == Some(true);
            let (mut row, mut value) = (covariance.loadings(&contrast.row), contrast.value);
            let before = norm(&row);
            // Twice is enough to leave the row orthogonal to rounding error.
            for earlier in basis.iter().chain(&basis) {
                let share = dot(&earlier.row, &row);
                add_scaled(&mut row, -share, &earlier.row);
                value -= share * earlier.value;
            }
            let length = norm(&row);
            let dependent = length <= tolerance * before;
            untestable |= dependent && sandwich && !singular;
            if dependent || untestable {
                return (f64::NAN, untestable);
            }
            row.iter_mut().for_each(|x| *x /= length);
            basis.push(Contrast { row, value: value / length });
            (value / length, false)
        };
        let (values, untestable) = self.contrasts.iter().map(effect).unzip();
        Effects { values, untestable }
    }
}

/// Whether each row of `matrix` is independent of those before it, whatever its columns' units.
fn independent_rows(matrix: MatRef<f64>) -> Vec<bool> {
    let sizes = matrix.col_iter().map(|column| column.norm_max()).enumerate();
    let used: Vec<(usize, f64)> = sizes.filter(|&(_, size)| size != 0.0).collect();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let is_new = |i: usize| {
        let mut row: Vec<f64> = used.iter().map(|&(j, size)| matrix[(i, j)] / size).collect();
        let before = norm(&row);
        for earlier in basis.iter().chain(&basis) {
            let share = dot(earlier, &row);
            if share != 0.0 {
                add_scaled(&mut row, -share, earlier);
            }
        }
        let length = norm(&row);
        let is_new = length > REDUNDANT * before;
        basis.extend(is_new.then(|| row.iter().map(|x| x / length).collect()));
        is_new
    };
    (0..matrix.nrows()).map(is_new).collect()
}
