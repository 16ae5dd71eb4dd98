//! The working design: which columns are in it, and how they are centred, scaled and swept.
//!
//! Coefficients take three forms of one length:
//!
//! - in *original* units, the intercept if there is one, and then one for each kept column;
//! - *scaled*, the same for the centred and scaled columns, so the first is the fit at the centre;
//! - *working*, the free coordinates and then the *shrunk part*. Without a [`Sweep`], a working
//!   vector is a scaled one.

use super::{Options, Sweep};
use crate::design::Design;
use crate::parallel;
use crate::reduction::Reduction;
use keel_linalg::{Double, Mat, MatMut, Matrix, column_mut, vectorized};
use std::ops::Range;

/// A column is taken to be known only to this share of its length about zero,
const ROUNDING: f64 = 1e-14;
/// plus this share of its length in the working design.
const RESOLUTION: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Intercept {
    None,
    /// Left out of the shrinkage, so that the fit passes through the means.
    Free,
    /// Shrunk as a column of ones.
    Shrunk,
    /// An absorbed factor takes the intercept's role. Coefficient vectors still start with a
    /// position for it, which holds zero. In a case's row, that position stands for the case's own
    /// level.
    Absorbed,
    /// There is no intercept, but the columns sum to a constant, as a mixture's do, and that
    /// constant is not shrunk. The intercept's position holds zero.
    Implied,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScaleRule {
    Unit,
    Sd,
    None,
}

#[derive(Clone, Debug)]
pub struct Scaling {
    pub intercept: Intercept,
    /// The design's columns that have a coefficient.
    pub kept: Vec<usize>,
    /// Subtracted from each kept column,
    pub centres: Vec<Double>,
    /// which is then divided by this.
    pub scales: Vec<f64>,
    /// How many of the design's first columns have coefficients that the user sees, if not all do.
    /// The others are dummies of further absorbed factors, and are not shrunk.
    pub reported: Option<usize>,
    /// Present if anything but the intercept is free.
    pub sweep: Option<Sweep>,
}

/// A small least-squares problem with the same cross products as the working design's.
pub struct System {
    /// `[Z, y]`, with Z's columns those of the shrunk part.
    pub matrix: Matrix,
    /// For each column of Z, the length below which what is left of it is rounding error.
    pub noise: Vec<f64>,
}

impl Intercept {
    /// Whether the working design's columns are centred.
    pub fn centres(self, scale_rule: ScaleRule) -> bool {
        self == Self::Free || (self == Self::Shrunk && scale_rule != ScaleRule::None)
    }

    /// Whether the user sees a coefficient for it.
    pub fn is_reported(self) -> bool {
        matches!(self, Self::Free | Self::Shrunk)
    }
}

impl Scaling {
    /// Keeps every column but those that are constant: within the levels if a factor is absorbed,
    /// and at zero if there is no intercept. Nothing is swept out yet.
    pub fn new(reduction: &Reduction, options: &Options) -> Self {
        let intercept = options.intercept;
        let mut scaling = Self {
            intercept,
            kept: Vec::new(),
            centres: Vec::new(),
            scales: Vec::new(),
            reported: options.reported,
            sweep: None,
        };
        for j in 0..reduction.width() {
            let (about_mean, raw) = reduction.norms(j);
            let varies = match intercept {
                Intercept::None => raw > 0.0,
                Intercept::Absorbed => {
                    reduction.root_norm(j) > ROUNDING * raw + RESOLUTION * about_mean
                }
                _ => about_mean > ROUNDING * raw,
            };
            if varies {
                let centred = intercept.centres(options.scale_rule);
                scaling.kept.push(j);
                scaling.centres.push(if centred { reduction.means[j] } else { Double::default() });
                scaling.scales.push(options.scale(j, (about_mean, raw), reduction.cases));
            }
        }
        scaling
    }

    /// 1 if coefficient vectors start with a position for the intercept, and otherwise 0. They do
    /// even where the user sees no intercept, as with an absorbed factor.
    pub fn intercepts(&self) -> usize {
        usize::from(self.intercept != Intercept::None)
    }

    /// 1 if the intercept is shrunk, so that the shrunk part starts with a column of ones.
    /// Otherwise 0.
    pub fn ones(&self) -> usize {
        usize::from(self.intercept == Intercept::Shrunk)
    }

    /// The free coordinates of a working vector: where the shrunk part starts.
    pub fn free(&self) -> usize {
        self.sweep.as_ref().map_or(self.intercepts() - self.ones(), |sweep| sweep.basis.ncols())
    }

    /// The length of a working vector.
    pub fn size(&self) -> usize {
        self.intercepts() + self.kept.len()
    }

    /// The length of the shrunk part, q.
    pub fn shrunk(&self) -> usize {
        self.size() - self.free()
    }

    /// The place in a scaled vector of this place in the shrunk part.
    pub fn shrunk_position(&self, at: usize) -> usize {
        self.sweep.as_ref().map_or(self.free() + at, |sweep| sweep.shrunk[at])
    }

    /// The coefficients that the user sees, among those in original units.
    pub fn reported(&self) -> Range<usize> {
        let first = self.intercepts() - usize::from(self.intercept.is_reported());
        first..self.intercepts() + self.kept.partition_point(|&j| self.reports(j))
    }

    /// Whether the user sees the coefficient of this column of the design.
    pub fn reports(&self, column: usize) -> bool {
        self.reported.is_none_or(|count| column < count)
    }

    /// How many coordinates, at the start of a working vector, belong to columns whose coefficients
    /// the user does not see.
    pub fn unreported(&self) -> usize {
        if self.intercept == Intercept::Implied { 0 } else { self.size() - self.reported().len() }
    }

    /// The same columns, centres and scales, with no free columns regressed out.
    pub fn unswept(&self) -> Self {
        let implied = self.intercept == Intercept::Implied;
        Self {
            intercept: if implied { Intercept::None } else { self.intercept },
            kept: self.kept.clone(),
            centres: self.centres.clone(),
            scales: self.scales.clone(),
            reported: self.reported,
            sweep: None,
        }
    }

    /// A scaling that has no sweep, with only these columns of its shrunk part.
    pub fn select(&self, columns: &[usize]) -> Self {
        let chosen = || columns.iter().filter_map(|j| j.checked_sub(self.ones()));
        Self {
            kept: chosen().map(|j| self.kept[j]).collect(),
            centres: chosen().map(|j| self.centres[j]).collect(),
            scales: chosen().map(|j| self.scales[j]).collect(),
            sweep: None,
            ..*self
        }
    }

    /// The small least-squares problem for these columns. The scaling must have no sweep, and a
    /// free intercept's centres must be the reduction's means.
    pub fn system(&self, reduction: &Reduction) -> System {
        let (ones, mean_rows) = (self.ones(), 1 - self.free());
        let mut matrix = Mat::zeros(mean_rows + reduction.root.nrows(), self.shrunk() + 1);
        let root_weight = reduction.weight.sqrt();
        let mut noise = parallel::map_columns(matrix.as_mut(), |position, out| {
            let (j, centre, scale) = match position.checked_sub(ones) {
                None => {
                    out[0] = root_weight;
                    return RESOLUTION * root_weight;
                }
                Some(j) if j < self.kept.len() => (self.kept[j], self.centres[j], self.scales[j]),
                Some(_) => (reduction.width(), Double::default(), 1.0),
            };
            let inverse = 1.0 / scale;
            out[..mean_rows].fill(root_weight * (reduction.means[j] - centre).value() * inverse);
            out[mean_rows..]
                .iter_mut()
                .zip(reduction.root.col_as_slice(j))
                .for_each(|(out, x)| *out = x * inverse);
            let length = keel_linalg::norm(out);
            let taken = match self.intercept {
                Intercept::Absorbed => reduction.raw_norm(j),
                _ => root_weight * centre.high,
            };
            ROUNDING * length.hypot(taken * inverse) + RESOLUTION * length
        });
        noise.truncate(self.shrunk());
        // All that the centring leaves of a constant response is its own rounding.
        if reduction.centred_norm(reduction.width())
            <= 1e-20 * reduction.raw_norm(reduction.width())
        {
            matrix.col_as_slice_mut(self.shrunk())[mean_rows..].fill(0.0);
        }
        System { matrix, noise }
    }

    /// A matrix with the cross products of the whole working design, under the weights of
    /// `reduction`.
    pub fn root(&self, reduction: &Reduction) -> Matrix {
        // The weights may move the means, so the intercept needs a column of its own.
        let intercept = if self.intercepts() == 1 { Intercept::Shrunk } else { Intercept::None };
        let mut root = Self { intercept, ..self.unswept() }.system(reduction).matrix;
        root.truncate(root.nrows(), self.size());
        self.sweep_rows(root.as_mut());
        root
    }

    /// The most that the sweep multiplies a squared rounding error by.
    pub fn sweep_condition(&self) -> f64 {
        self.sweep.as_ref().map_or(1.0, |sweep| sweep.condition)
    }

    /// Turns rows of the scaled columns into rows of the working design.
    pub fn sweep_rows(&self, rows: MatMut<f64>) {
        if let Some(sweep) = &self.sweep {
            sweep.apply(rows);
        }
    }

    /// Turns a working vector into a scaled one.
    #[inline]
    pub fn to_scaled_in_place(&self, vector: &mut [f64]) {
        if let Some(sweep) = &self.sweep {
            sweep.put_back(vector);
        }
    }

    /// A working vector in original units.
    pub fn to_original(&self, working: &[f64]) -> Vec<Double> {
        let mut scaled = working.to_vec();
        self.to_scaled_in_place(&mut scaled);
        let (intercept, slopes) = scaled.split_at(self.intercepts());
        let slopes = slopes.iter().zip(&self.scales).map(|(slope, scale)| slope / scale);
        let mut original: Vec<Double> =
            intercept.iter().copied().chain(slopes).map(Double::from).collect();
        if self.intercepts() == 1 {
            original[0] = original[0] - self.at_centre(&original[1..]);
        }
        original
    }

    /// Coefficients in original units, scaled.
    pub fn to_scaled(&self, original: &[Double]) -> Vec<f64> {
        let (intercept, slopes) = original.split_at(self.intercepts());
        let centre =
            intercept.iter().map(|&intercept| (intercept + self.at_centre(slopes)).value());
        centre
            .chain(slopes.iter().zip(&self.scales).map(|(slope, scale)| slope.value() * scale))
            .collect()
    }

    /// The inverse of [`Scaling::to_original`].
    pub fn to_working(&self, original: &[Double]) -> Vec<f64> {
        self.scaled_to_working(self.to_scaled(original))
    }

    /// The inverse of [`Scaling::to_scaled_in_place`].
    pub fn scaled_to_working(&self, scaled: Vec<f64>) -> Vec<f64> {
        self.sweep.as_ref().map(|sweep| sweep.take_out(&scaled)).unwrap_or(scaled)
    }

    /// The reported coefficients in working units: scaled, and less any implied constant.
    pub fn in_working_units(&self, original: &[Double]) -> Vec<f64> {
        let mut scaled = self.to_scaled(original);
        if let Some(sweep) = &self.sweep {
            let slopes = sweep.take_out(&scaled).split_off(self.free());
            sweep.shrunk.iter().zip(slopes).for_each(|(&j, slope)| scaled[j] = slope);
        }
        scaled[self.reported()].to_vec()
    }

    /// Turns each column of `vectors` from a working vector into original units.
    pub fn to_original_columns(&self, mut vectors: MatMut<f64>) {
        (0..vectors.ncols())
            .for_each(|j| self.to_original_in_place(column_mut(vectors.as_mut(), j)));
    }

    /// The same for one vector.
    #[inline]
    pub fn to_original_in_place(&self, vector: &mut [f64]) {
        self.to_scaled_in_place(vector);
        let (intercept, slopes) = vector.split_at_mut(self.intercepts());
        slopes.iter_mut().zip(&self.scales).for_each(|(slope, scale)| *slope /= scale);
        if let [intercept] = intercept {
            let parts = slopes.iter().zip(&self.centres).map(|(slope, centre)| slope * centre.high);
            *intercept -= parts.sum::<f64>();
        }
    }

    /// Original coefficients from the user's layout: a reported intercept, then one for every
    /// column.
    pub fn gather(&self, all: &[f64]) -> Vec<Double> {
        let (intercept, slopes) = all.split_at(usize::from(self.intercept.is_reported()));
        let intercept = intercept.first().copied().unwrap_or(0.0);
        let kept = self.kept.iter().map(|&j| slopes.get(j).copied().unwrap_or(0.0));
        std::iter::repeat_n(intercept, self.intercepts()).chain(kept).map(Double::from).collect()
    }

    /// The inverse of [`Scaling::gather`], which leaves a dropped column's place as it is.
    #[inline]
    pub fn scatter(&self, original: &[f64], all: &mut [f64]) {
        let (intercept, slopes) = all.split_at_mut(usize::from(self.intercept.is_reported()));
        intercept.copy_from_slice(&original[..intercept.len()]);
        self.kept.iter().zip(&original[self.intercepts()..]).for_each(|(&j, &b)| slopes[j] = b);
    }

    fn at_centre(&self, slopes: &[Double]) -> Double {
        slopes
            .iter()
            .zip(&self.centres)
            .fold(Double::default(), |sum, (&slope, &centre)| sum + slope * centre)
    }

    /// Writes `rows` of the working design into `out`.
    ///
    /// `one` is the value in the intercept's column: 1 for a case, 0 for a contrast of slopes.
    pub fn load(&self, x: &Design, one: f64, rows: Range<usize>, mut out: MatMut<f64>) {
        out.as_mut().subcols_mut(0, self.intercepts()).fill(one);
        if let Some(absorbed) = &x.absorbed {
            // The first column stands for the dummy of the row's own level, scaled to the length of
            // a column of ones.
            for (out, row) in column_mut(out.as_mut(), 0).iter_mut().zip(rows.clone()) {
                *out *= (absorbed.weight * absorbed.leverage(row)).sqrt();
            }
        }
        let mut buffer = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                for (j, &column) in self.kept.iter().enumerate() {
                    let (centre, inverse) = (self.centres[j], 1.0 / self.scales[j]);
                    let (high, low) = (one * centre.high, one * centre.low);
                    if !self.reports(column) && x.absorbed.is_none() {
                        // New rows, and contrasts, have values only for the reported columns. The
                        // others count as zero.
                        column_mut(out.as_mut(), self.intercepts() + j).fill(0.0);
                        continue;
                    }
                    let source = x.column(column, rows.clone(), &mut buffer);
                    for (out, x) in
                        column_mut(out.as_mut(), self.intercepts() + j).iter_mut().zip(source)
                    {
                        *out = (x - high - low) * inverse;
                    }
                }
            },
        );
        self.sweep_rows(out);
    }
}

impl Options<'_> {
    /// What column `j` is divided by, from its lengths about its mean and about zero.
    pub fn scale(&self, j: usize, (about_mean, raw): (f64, f64), cases: usize) -> f64 {
        let centred = self.intercept != Intercept::None
            || (self.constant.is_some() && about_mean > ROUNDING * raw);
        let length = if centred { about_mean } else { raw };
        let scale = match self.scale_rule {
            ScaleRule::Unit => length,
            ScaleRule::Sd => length / (cases as f64 - 1.0).max(1.0).sqrt(),
            ScaleRule::None => 1.0,
        };
        scale * self.penalties.map(|all| all[j]).filter(|&own| own > 0.0).map_or(1.0, f64::sqrt)
    }
}
