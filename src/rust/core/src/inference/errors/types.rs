//! The types of covariance, and what a fit keeps of one.

use super::adjustment::Power;
use crate::error::{Error, Result};
use crate::state::State;
use keel_linalg::{Mat, Matrix};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Hc0,
    Hc1,
    Hc2,
    Hc3,
    Cr0,
    Cr1,
    Cr2,
    Cr3,
    Hac,
}

/// Both matrices have a row for each of the state's whitened coordinates.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Ω is `unit²·root·root'`, for contrasts with no part in the `undetermined` directions.
    pub root: Matrix,
    pub unit: f64,
    /// What one cluster alone determines, and an absorbed factor's effects. The squares of a unit
    /// contrast's products with these columns sum to the share of its variance that no residual shows.
    pub undetermined: Matrix,
    /// Each reported coefficient's degrees of freedom. They are NaN for one that has no error.
    pub df: Vec<f64>,
    /// n − p, G − 1 or ν. It is every contrast's, but under HC2 and CR2.
    pub type_df: f64,
    /// No contrast has fewer.
    pub least_df: f64,
    /// The clusters, periods or cases that have a weight, in each way.
    pub counts: Vec<usize>,
}

impl Type {
    /// Whether each case is a cluster.
    pub fn is_by_case(self) -> bool {
        matches!(self, Self::Hc0 | Self::Hc1 | Self::Hc2 | Self::Hc3)
    }

    /// Whether each contrast has degrees of freedom of its own.
    pub fn has_own_df(self) -> bool {
        matches!(self, Self::Hc2 | Self::Cr2)
    }

    /// Whether the residuals are adjusted for leverage.
    pub fn is_adjusted(self) -> bool {
        self.power() != Power::Zero
    }

    pub(super) fn power(self) -> Power {
        match self {
            Self::Hc2 | Self::Cr2 => Power::Half,
            Self::Hc3 | Self::Cr3 => Power::One,
            _ => Power::Zero,
        }
    }

    /// What the squared scores of `count` clusters are multiplied by, where p is `rank`.
    pub(super) fn multiplier(self, state: &State, count: usize, rank: usize) -> f64 {
        self.multiplier_of(state.base.cases, count, rank)
    }

    /// The same for this many `cases`.
    pub(super) fn multiplier_of(self, cases: usize, count: usize, rank: usize) -> f64 {
        let (n, g, p) = (cases as f64, count as f64, rank as f64);
        match self {
            Self::Hc1 => n / (n - p),
            Self::Cr1 => g / (g - 1.0) * (n - 1.0) / (n - p),
            Self::Cr3 => (g - 1.0) / g,
            _ => 1.0,
        }
    }

    /// The degrees of freedom that go with the `counts` of the ways.
    pub(super) fn df(self, state: &State, counts: &[usize]) -> Result<f64> {
        let fewest = counts.iter().copied().min().unwrap_or(0);
        match self {
            _ if self.is_by_case() => Ok(state.base.df()),
            _ if fewest < 2 => Err(Error::new(
                "cluster",
                "These errors need at least two clusters or periods.",
                "All the cases are in one.",
                "Use a finer grouping.",
            )),
            Self::Hac => Ok(super::cosines::count(fewest) as f64),
            _ => Ok(fewest as f64 - 1.0),
        }
    }
}

impl Estimate {
    /// For a fit whose residuals say nothing: it has no degrees of freedom, or no scale.
    pub(super) fn unknown(state: &State, type_df: f64, counts: Vec<usize>) -> Self {
        let size = state.base.coordinates();
        Self {
            root: Mat::zeros(size, 0),
            unit: 1.0,
            undetermined: Mat::identity(size, size),
            df: vec![f64::NAN; state.scaling.reported().len()],
            type_df,
            least_df: 0.0,
            counts,
        }
    }
}
