//! The one pass that reduces any number of rows to a small, mergeable summary.

mod dependent;
mod distinct;
mod folds;
mod gram;
mod qr;
mod recode;
mod relations;

pub use distinct::{Distinct, DistinctRows};
pub use folds::Split;
pub use recode::Link;
pub use relations::column_slopes;

use crate::design::{Absorbed, Data};
use crate::error::{Error, Result};
use crate::memory;
use keel_linalg::{Double, Mat, Matrix, column, dot, norm, triangle};

/// The most that the smaller of the rows and the columns may be. Work grows with its cube.
pub const MAX_RANK: usize = 5_000;
/// The largest ratio of eigenvalues at which cross products keep ten digits of a covariance.
pub(crate) const GRAM_CONDITION: f64 = 1e6;
/// Below this many multiplications, orthogonal methods cost too little to avoid.
pub(crate) const GRAM_WORK: f64 = 4e6;

/// The weighted means and centred cross products of `[X, y]`.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// Rows with a positive weight.
    pub cases: usize,
    /// The sum of the weights.
    pub weight: f64,
    /// One for each column, then the response's.
    pub means: Vec<Double>,
    /// `root'root` is the matrix of centred cross products, or of those within the levels of an
    /// absorbed factor. It is an upper triangle when it is square, and may have fewer rows.
    pub root: Matrix,
    pub between: Option<Between>,
}

/// The variation between the levels of an absorbed factor, which the root leaves out.
#[derive(Clone, Debug)]
pub struct Between {
    /// Its levels that have a case.
    pub levels: usize,
    /// For each column and the response, the weighted length of the levels' means about their own.
    pub lengths: Vec<f64>,
}

/// Whether the residual sum of squares is read from the reduction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Residual {
    /// It is, so a near-perfect fit needs the slower, orthogonal route.
    Needed,
    /// It is not: the caller computes residuals from the rows.
    Ignored,
}

impl Reduction {
    /// From cross products where the columns' conditioning allows that, and otherwise by QR.
    pub fn new(data: Data, residual: Residual) -> Result<Self> {
        let reduction = Self::of_columns(data, residual)?;
        Ok(match &data.x.absorbed {
            Some(absorbed) if reduction.cases > 0 => reduction.with_levels(absorbed),
            _ => reduction,
        })
    }

    /// As [`Reduction::new`], but of the columns just as the design gives them: an absorbed
    /// factor's means are not put back.
    pub fn of_columns(data: Data, residual: Residual) -> Result<Self> {
        let (cases, width) = (data.cases(), data.x.width() + 1);
        check_size(cases, width)?;
        let large = cases > width && cases as f64 * (width * width) as f64 > GRAM_WORK;
        match large.then(|| gram::reduction(data, cases, residual)).flatten() {
            Some(reduction) => Ok(reduction),
            None => qr::reduction(data, cases),
        }
    }

    /// Puts back the means that an absorbed factor took.
    fn with_levels(mut self, absorbed: &Absorbed) -> Self {
        let shares: Vec<f64> = absorbed.weights.iter().map(|w| w / absorbed.weight).collect();
        let roots: Vec<f64> = absorbed.weights.iter().map(|w| w.sqrt()).collect();
        let length = |(j, mean): (usize, &mut Double)| {
            let means = column(absorbed.means, j);
            let mut gaps: Vec<f64> = means.iter().map(|x| x - means[0]).collect();
            let gap = dot(&shares, &gaps);
            *mean = Double::sum(means[0], gap);
            gaps.iter_mut().zip(&roots).for_each(|(x, root)| *x = (*x - gap) * root);
            norm(&gaps)
        };
        let lengths = self.means.iter_mut().enumerate().map(length).collect();
        Self { between: Some(Between { levels: absorbed.levels(), lengths }), ..self }
    }

    /// The columns of X.
    pub fn width(&self) -> usize {
        self.means.len() - 1
    }

    /// The weighted length of a column about its mean. Column `width()` is the response.
    pub fn centred_norm(&self, j: usize) -> f64 {
        let within = self.root_norm(j);
        self.between.as_ref().map_or(within, |between| within.hypot(between.lengths[j]))
    }

    /// The same about the means of an absorbed factor's levels, if there is one.
    pub fn root_norm(&self, j: usize) -> f64 {
        norm(self.root.col_as_slice(j))
    }

    /// The weighted length of a column about zero.
    pub fn raw_norm(&self, j: usize) -> f64 {
        self.norms(j).1
    }

    /// Both lengths: about the mean, and about zero.
    pub fn norms(&self, j: usize) -> (f64, f64) {
        let centred = self.centred_norm(j);
        (centred, centred.hypot(self.weight.sqrt() * self.means[j].high))
    }

    /// The reduction of both sets of rows together (Chan, Golub and LeVeque 1983). Neither may have
    /// an absorbed factor.
    pub fn merge(&self, other: &Self) -> Result<Self> {
        if self.cases == 0 || other.cases == 0 {
            return Ok(if self.cases == 0 { other } else { self }.clone());
        }
        let (cases, weight) = (self.cases + other.cases, self.weight + other.weight);
        let width = self.means.len();
        check_size(cases, width)?;
        let share = other.weight / weight;
        let gaps: Vec<Double> = other.means.iter().zip(&self.means).map(|(&b, &a)| b - a).collect();
        let (first, second) = (self.root.nrows(), other.root.nrows());
        let between = (self.weight * share).sqrt();
        let stack = Mat::from_fn(first + second + 1, width, |i, j| match i {
            _ if i < first => self.root[(i, j)],
            _ if i < first + second => other.root[(i - first, j)],
            _ => between * gaps[j].value(),
        });
        let means = self.means.iter().zip(gaps).map(|(&a, gap)| a + gap * share.into()).collect();
        let root = if stack.nrows() >= width { triangle(stack.as_ref()) } else { stack };
        Ok(Self { cases, weight, means, root, between: None })
    }

    /// From the triangle of `[1, X − shift, y − shift]`.
    fn from_shifted(cases: usize, weight: f64, shifts: &[f64], r: &Matrix) -> Self {
        let mean = |(j, &shift): (usize, &f64)| Double::sum(shift, r[(0, j + 1)] / r[(0, 0)]);
        let means = shifts.iter().enumerate().map(mean).collect();
        Self { cases, weight, means, root: r.get(1.., 1..).to_owned(), between: None }
    }
}

/// Refuses what is too large to reduce. `width` counts the response.
pub fn check_size(cases: usize, width: usize) -> Result<()> {
    if cases.min(width - 1) > MAX_RANK {
        return Err(Error::new(
            "limit",
            format!("The cases or the columns must number at most {MAX_RANK}."),
            format!("There are {cases} cases and {} columns.", width - 1),
            "Use fewer predictors, or merge the levels of the largest factor.",
        ));
    }
    // The decompositions that follow, and each strip's triangle.
    let (cases, width) = (cases as f64, width as f64);
    let strips = (cases / (16.0 * width)).min(64.0);
    memory::ensure((10.0 + strips) * cases.min(width) * width, "Use fewer predictors.")
}

/// The sum of the weights, to the last digit.
fn total_weight(data: Data) -> f64 {
    let sum = |w: &[f64]| w.iter().fold(Double::default(), |sum, &w| sum + w.into()).value();
    data.weights.map_or(data.rows() as f64, sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Sample;
    use keel_linalg::gram;
    use std::ops::Range;

    pub fn assert_same(a: &Reduction, b: &Reduction) {
        let (left, right) = (gram(a.root.as_ref()), gram(b.root.as_ref()));
        assert!((&left - &right).norm_max() <= 1e-12 * left.norm_max());
        assert!(a.means.iter().zip(&b.means).all(|(&a, &b)| (a - b).value().abs() < 1e-13));
        assert_eq!((a.cases, a.root.nrows()), (b.cases, b.root.nrows()));
    }

    #[test]
    fn cross_products_and_qr_give_one_reduction() {
        let sample = Sample::new(9_000, 21, 1);
        let design = sample.design(0..9_000);
        let data = sample.data(&design, 0..9_000);
        let quick = gram::reduction(data, data.cases(), Residual::Needed).unwrap();
        assert_same(&quick, &qr::reduction(data, data.cases()).unwrap());
    }

    #[test]
    fn merged_pieces_equal_the_whole() {
        let sample = Sample::new(40, 6, 2);
        let reduction = |rows: Range<usize>| {
            Reduction::new(sample.data(&sample.design(rows.clone()), rows), Residual::Needed)
                .unwrap()
        };
        for (cut, end) in [(0, 40), (1, 5), (3, 8), (4, 40), (20, 40)] {
            assert_same(
                &reduction(0..cut).merge(&reduction(cut..end)).unwrap(),
                &reduction(0..end),
            );
        }
    }
}
