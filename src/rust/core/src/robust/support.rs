//! Finding coefficients of a robust fit that should not be trusted.
//!
//! A robust fit can turn down few cases in all, and yet most of those that inform one direction of
//! the design, such as a rare level. So each direction compares the cases turned down with the
//! others. A case's *vote* there is its part in the sum of squares, capped so that no one case
//! decides.

use super::basis::Basis;
use super::descent::weighted_root;
use super::problem::Problem;
use super::remote::FAR_OUT;
use super::standing::Standing;
use keel_linalg::{Mat, Matrix, cholesky, dot, invert_upper, norm, product, svd, transpose_times};

/// The cases turned down dominate a direction if they hold this many times the others' sum of
/// squares there,
const DOMINANT: f64 = 2.0;
/// and as much as this many typical cases do in their own directions. With few cases for each
/// coefficient, every case dominates somewhere.
const TYPICAL_CASES: f64 = 16.0;
/// A direction is in dispute if the cases turned down have this many votes for each of the others'.
const DISSENT: f64 = 0.65;
/// A case has no vote if it lies this many times as far out as any case that was kept.
const OUT_OF_RANGE: f64 = 1.5;
/// A coefficient rests on the directions that give this share of its variance,
const RESTING: f64 = 0.5;
/// and on cases without which its standard error would be this many times as large.
const LEANING: f64 = 2.0;
/// The cases in the bulk disagree with an estimate that lies this many standard errors from theirs.
const DISAGREEMENT: f64 = 2.0;

/// The directions that diagonalise both the cross products of the cases turned down and those of
/// the others.
pub struct Contest {
    /// A step for each, along which the others have a mean square of 1 over all the rows.
    directions: Matrix,
    /// The mean square of the cases turned down along each, largest first.
    ratios: Vec<f64>,
}

impl Contest {
    /// `None` if the cases turned down matter in no direction.
    pub fn new(basis: &Basis, standing: &Standing) -> Option<Self> {
        let lost = |i: usize| f64::from(standing.is_turned_down(i));
        // All the rows together have a mean square of at least 1, so most fits end here.
        let (gram, bound) = (basis.gram(lost), DISSENT / (1.0 + DISSENT));
        let room = |i, j| bound * f64::from(i == j) - gram[(i, j)];
        if basis.width == 0
            || cholesky(Mat::from_fn(basis.width, basis.width, room).as_ref()).is_some()
        {
            return None;
        }
        let inverse = invert_upper(weighted_root(basis, |i| 1.0 - lost(i), true)?.as_ref());
        let parts = svd(product(basis.triangle(lost, 0.0).as_ref(), inverse.as_ref()).as_ref())?;
        Some(Self {
            directions: product(inverse.as_ref(), parts.right.as_ref()),
            ratios: parts.values.iter().map(|value| value * value).collect(),
        })
    }

    /// Whether the cases turned down dominate Z'Z in some direction.
    pub fn is_dominated(&self, basis: &Basis) -> bool {
        let typical = basis.width as f64 / (basis.rows - basis.width) as f64;
        self.ratios[0] > DOMINANT.max(TYPICAL_CASES * typical)
    }

    /// The coefficients that rest on directions in dispute.
    pub fn disputed(&self, problem: &Problem, standing: &Standing) -> Vec<usize> {
        let in_dispute = |&j: &usize| {
            self.ratios[j] >= DISSENT
                && dissent(&problem.basis, self.directions.col_as_slice(j), standing) >= DISSENT
        };
        let directions: Vec<usize> = (0..self.ratios.len()).filter(in_dispute).collect();
        let rests = |errors: &Vec<f64>| {
            norm(&directions.iter().map(|&j| errors[j]).collect::<Vec<_>>())
                > RESTING.sqrt() * norm(errors)
        };
        positions(by_coefficient(problem, &self.directions).iter().map(rests))
    }
}

/// The votes of the cases turned down along `direction`, for each vote of the others. None counts
/// for more than a typical one of the others, so a few wild rows cannot dispute what many agree on.
fn dissent(basis: &Basis, direction: &[f64], standing: &Standing) -> f64 {
    let mut reach = vec![0.0; basis.rows];
    basis.add_fitted(&mut reach, 1.0 / (basis.rows as f64).sqrt(), direction);
    let cases = |turned_down: bool| {
        (0..basis.rows).filter(move |&i| standing.is_turned_down(i) == turned_down)
    };
    // The others' squares sum to 1, unless they say nothing at all of this direction.
    if cases(false).map(|i| reach[i] * reach[i]).sum::<f64>() < 0.5 {
        return f64::INFINITY;
    }
    let total = norm(&cases(false).map(|i| standing.voice(i) * reach[i]).collect::<Vec<_>>());
    let side = |turned_down| cases(turned_down).map(|i| standing.voice(i) * reach[i].abs() / total);
    let typical: f64 = side(false).map(|x| x.powi(4)).sum();
    let range = OUT_OF_RANGE * cases(false).map(|i| reach[i].abs()).fold(0.0, f64::max);
    let voters = cases(true).zip(side(true)).filter(|&(i, _)| reach[i].abs() <= range);
    voters.map(|(_, x)| (x * x).min(typical)).sum()
}

/// The coefficients whose precision comes from far-out cases that the fit has followed, although
/// the bulk disagrees. `sigma` is the errors' scale, in the problem's units.
pub fn led_astray(
    problem: &Problem,
    standing: &Standing,
    remoteness: &[f64],
    sigma: f64,
) -> Vec<usize> {
    let (basis, r) = (&problem.basis, &problem.point.residuals);
    let accepted = |i: usize| f64::from(standing.is_accepted(i));
    let near = |i: usize| accepted(i) * f64::from(remoteness[i] <= FAR_OUT);
    if (0..remoteness.len()).all(|i| near(i) == accepted(i)) {
        return Vec::new();
    }
    let roots = weighted_root(basis, near, false).zip(weighted_root(basis, accepted, false));
    let Some((bulk, all)) = roots else { return Vec::new() };
    let (bulk, all) = (invert_upper(bulk.as_ref()), invert_upper(all.as_ref()));
    let unit = sigma * (basis.rows as f64).sqrt();
    let pull = basis.combine(&(0..basis.rows).map(|i| near(i) * r[i] / unit).collect::<Vec<_>>());
    let effects = transpose_times(bulk.as_ref(), &pull);
    let astray = |(bulk, all): (&Vec<f64>, &Vec<f64>)| {
        LEANING * norm(all) < norm(bulk) && dot(bulk, &effects).abs() > DISAGREEMENT * norm(bulk)
    };
    positions(by_coefficient(problem, &bulk).iter().zip(&by_coefficient(problem, &all)).map(astray))
}

/// For each coefficient, its change in original units under each column of `steps`.
fn by_coefficient(problem: &Problem, steps: &Matrix) -> Vec<Vec<f64>> {
    let mut changes = product(problem.axes.as_ref(), steps.as_ref());
    problem.scaling().to_original_columns(changes.as_mut());
    (0..changes.nrows()).map(|i| changes.row(i).iter().copied().collect()).collect()
}

fn positions(flags: impl Iterator<Item = bool>) -> Vec<usize> {
    flags.enumerate().filter_map(|(i, flag)| flag.then_some(i)).collect()
}
