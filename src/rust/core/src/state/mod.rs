//! A fit's *state*: its scaling, the spectrum of A and the base estimate. That is all that tuning
//! and the estimators need, and R saves it in a fit as `state`.

mod eigenvectors;
mod rank;
mod refine;
mod rows;
mod scaling;
mod solve;
mod span;
mod spectrum;
mod sweep;

pub use eigenvectors::Eigenvectors;
pub use rows::{Block, Case};
pub use scaling::{Intercept, ScaleRule, Scaling, System};
pub use spectrum::{Compound, Spectrum};
pub use sweep::Sweep;

use crate::design::Data;
use crate::error::{Error, Result};
use crate::reduction::{Distinct, Reduction, Residual};
use keel_linalg::{Double, Mat, Matrix, add_scaled};
use solve::{Solution, check_resolved, solve};
use sweep::{Swept, sweep_out};

/// With fewer residual degrees of freedom, s² is too rough to measure anything by.
pub const FEWEST_DF: usize = 3;

/// How to build the working design.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub intercept: Intercept,
    pub scale_rule: ScaleRule,
    /// Drop dependent columns, as `lm()` does. Otherwise take the minimum-norm solution.
    pub drop_aliased: bool,
    /// In original units: a reported intercept, then every column. An intercept of NaN stands for
    /// a fit of zero at the centre.
    pub target: Option<&'a [f64]>,
    /// What each column's penalty is multiplied by. Zero frees the column.
    pub penalties: Option<&'a [f64]>,
    /// With no intercept: the coefficients under which the columns sum to a constant that is free.
    pub constant: Option<&'a [f64]>,
    /// How many columns have their coefficients reported, if not all do. The rest are free.
    pub reported: Option<usize>,
}

impl Options<'_> {
    /// A free intercept, and columns of unit length that are all shrunk.
    pub const CENTRED: Self = Self {
        intercept: Intercept::Free,
        scale_rule: ScaleRule::Unit,
        drop_aliased: false,
        target: None,
        penalties: None,
        constant: None,
        reported: None,
    };

    fn is_free(&self, column: usize) -> bool {
        self.penalties.is_some_and(|all| all[column] == 0.0)
            || self.reported.is_some_and(|reported| column >= reported)
    }
}

/// The base estimate less the target, and its uncertainty.
#[derive(Clone, Debug)]
pub struct Base {
    /// α = V'(b − t).
    pub alpha: Vec<f64>,
    /// The free coordinates. A free intercept's is the first, and is the fit at the centre.
    pub free: Vec<f64>,
    /// The degrees of freedom of an absorbed factor, less the one that is already counted as a free
    /// coordinate.
    pub absorbed: usize,
    /// s. It is NaN when no residual degrees of freedom are left.
    pub sigma: f64,
    /// K, where the covariance of the free coordinates and α is s²KK'. `None` stands for least
    /// squares', which is diagonal: s²/Σw and s²/λ.
    pub shape: Option<Matrix>,
    /// The number of cases, n.
    pub cases: usize,
    /// The cases that are exact copies of others, where that matters: see [`Base::set_distinct`].
    pub copies: usize,
    /// The sum of the weights, Σw.
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct State {
    pub scaling: Scaling,
    pub spectrum: Spectrum,
    pub base: Base,
    /// The base estimate in original units.
    pub coefficients: Vec<Double>,
    /// The target, as a working vector.
    pub target: Vec<f64>,
}

impl Base {
    /// The number of free coordinates.
    pub fn free(&self) -> usize {
        self.free.len()
    }

    /// The first free coordinate, which `k0` shrinks where it is the intercept's.
    pub fn intercept(&self) -> f64 {
        self.free.first().copied().unwrap_or(0.0)
    }

    /// The free coordinates and the canonical ones.
    pub fn coordinates(&self) -> usize {
        self.free() + self.alpha.len()
    }

    /// The rank of the whole design, p.
    pub fn rank(&self) -> usize {
        self.coordinates() + self.absorbed
    }

    /// n − p, or zero if copies are its only source.
    pub fn df(&self) -> f64 {
        if self.distinct_df() > 0.0 { (self.cases - self.rank()) as f64 } else { 0.0 }
    }

    /// n − p, without the copies. It is what REML and the guard count.
    pub fn distinct_df(&self) -> f64 {
        self.cases.saturating_sub(self.copies + self.rank()) as f64
    }

    /// The fewest distinct cases with which the model is not near saturation: they leave
    /// [`FEWEST_DF`], and one degree of freedom for every four shrunk directions.
    pub fn ample_cases(&self) -> usize {
        self.rank() + self.alpha.len().div_ceil(4).max(FEWEST_DF)
    }

    pub fn is_near_saturation(&self) -> bool {
        self.cases < self.copies + self.ample_cases()
    }

    /// Takes note that only `distinct` of the cases differ from each other.
    ///
    /// A copy of a row, response included, adds a degree of freedom but says nothing of σ. Where
    /// copies give all of them, s is zero by construction, and the model is in truth saturated.
    /// Near saturation they would still mislead REML. Further from it they do little harm, and
    /// where most rows are copies and residuals remain, the data are discrete and tie by chance.
    pub fn set_distinct(&mut self, distinct: usize) {
        let copies = self.cases.saturating_sub(distinct);
        if distinct <= self.rank() {
            (self.copies, self.sigma) = (copies, f64::NAN);
        } else if distinct < self.ample_cases() && copies <= distinct {
            self.copies = copies;
        }
    }

    /// The same, from the rows.
    pub fn find_copies(&mut self, data: Data) {
        if self.df() > 0.0 {
            let found = Distinct::of(data, self.ample_cases());
            self.set_distinct(found.map_or(self.cases, |distinct| distinct.count()));
        }
    }

    /// For a message.
    pub fn describe_cases(&self) -> String {
        let kind = if self.copies > 0 { "distinct " } else { "" };
        format!("{} {kind}cases", self.cases - self.copies)
    }

    /// √(df·s²).
    pub fn residual_norm(&self) -> f64 {
        if self.df() > 0.0 { self.sigma * self.df().sqrt() } else { 0.0 }
    }

    /// Sets s from the length of the residuals.
    pub fn set_residual_norm(&mut self, residual: f64) {
        self.sigma = if self.df() > 0.0 { residual / self.df().sqrt() } else { f64::NAN };
    }

    /// Ωᵢᵢ / s² for each canonical direction.
    pub fn unit_variances(&self, spectrum: &Spectrum) -> Vec<f64> {
        match &self.shape {
            Some(shape) => {
                (self.free()..self.coordinates()).map(|i| shape.row(i).squared_norm_l2()).collect()
            }
            None => spectrum.values.iter().map(|value| 1.0 / value).collect(),
        }
    }

    /// K, written out even where it is diagonal.
    pub fn dense_shape(&self, spectrum: &Spectrum) -> Matrix {
        let precision =
            |i: usize| i.checked_sub(self.free()).map_or(self.weight, |i| spectrum.values[i]);
        let entry = |i, j| if i == j { 1.0 / precision(i).sqrt() } else { 0.0 };
        self.shape
            .clone()
            .unwrap_or_else(|| Mat::from_fn(self.coordinates(), self.coordinates(), entry))
    }
}

impl State {
    /// Least squares on the rows, refined to the last digit. Also returns the rows' reduction.
    pub fn least_squares(data: Data, options: &Options) -> Result<(Self, Reduction)> {
        let reduction = Reduction::new(data, Residual::Ignored)?;
        let state = Self::refined(data, &reduction, Scaling::new(&reduction, options), options)?;
        Ok((state, reduction))
    }

    /// As [`State::with_scaling`], refined against the rows that `reduction` came from.
    pub fn refined(
        data: Data,
        reduction: &Reduction,
        scaling: Scaling,
        options: &Options,
    ) -> Result<Self> {
        let mut state = Self::with_scaling(reduction, scaling, options)?;
        state.base.find_copies(data);
        refine::refine(&mut state, data, reduction.raw_norm(reduction.width()))?;
        Ok(state)
    }

    /// Whether the parts have sizes that go together, as they may not once a fit has been edited.
    pub fn is_consistent(&self) -> bool {
        let Self { scaling, spectrum, base, coefficients, target } = self;
        let pairs = [
            (scaling.centres.len(), scaling.kept.len()),
            (scaling.scales.len(), scaling.kept.len()),
            (spectrum.diagonal.len(), scaling.shrunk()),
            (spectrum.vectors.shape().0, scaling.shrunk()),
            (spectrum.vectors.shape().1, spectrum.rank()),
            (base.alpha.len(), spectrum.rank()),
            (base.free(), scaling.free()),
            (coefficients.len(), scaling.size()),
            (target.len(), scaling.size()),
        ];
        let sweep_fits = |sweep: &Sweep| {
            sweep.basis.shape() == (scaling.size(), scaling.free())
                && sweep.projection.shape() == (scaling.free(), scaling.size())
                && sweep.shrunk.len() == scaling.shrunk()
        };
        pairs.iter().all(|(found, expected)| found == expected)
            && scaling.sweep.iter().all(sweep_fits)
            && base.copies <= base.cases
    }

    /// Whether the design is rank deficient, so that some coefficients could change without
    /// changing the fitted values. The null direction that an implied constant leaves does not
    /// count, since no coefficient moves along it.
    pub fn has_unseen_directions(&self) -> bool {
        let implied = self.scaling.intercept == Intercept::Implied;
        self.spectrum.rank() + usize::from(implied) < self.scaling.shrunk()
    }

    /// Working vectors, one for each coordinate, whose fitted values are orthogonal and have the
    /// weighted length `multiplier`. With 1, they take a working row to *whitened* coordinates.
    pub fn whitened_axes(&self, multiplier: f64) -> Matrix {
        let (free, spectrum) = (self.scaling.free(), &self.spectrum);
        Mat::from_fn(self.scaling.size(), self.base.coordinates(), |i, j| {
            match (i < free, j < free) {
                (true, true) if i == j => multiplier / self.base.weight.sqrt(),
                (false, false) => {
                    multiplier * spectrum.vectors[(i - free, j - free)]
                        / spectrum.values[j - free].sqrt()
                }
                _ => 0.0,
            }
        })
    }

    /// Least squares from a reduction alone.
    pub fn from_reduction(reduction: &Reduction, options: &Options) -> Result<Self> {
        Self::with_scaling(reduction, Scaling::new(reduction, options), options)
    }

    /// As [`State::from_reduction`], with the columns, centres and scales given. A free intercept's
    /// centres must be the reduction's means.
    pub fn with_scaling(
        reduction: &Reduction,
        scaling: Scaling,
        options: &Options,
    ) -> Result<Self> {
        if reduction.cases == 0 {
            return Err(Error::new(
                "no_rows",
                "A fit needs at least one case.",
                "No row has a positive weight.",
                "Check the weights and the data.",
            ));
        }
        let (scaling, swept, Solution { spectrum, mut alpha, residual }) =
            solve_in(reduction, scaling.unswept(), options)?;
        let mean = match scaling.intercept {
            Intercept::Free => Some(reduction.means[reduction.width()].value()),
            Intercept::Absorbed => Some(0.0),
            _ => None,
        };
        let mut free: Vec<f64> = mean.into_iter().chain(swept).collect();
        let coefficients = scaling.to_original(&[&free[..], &spectrum.expand(&alpha)].concat());

        let target = working_target(&scaling, options.target);
        if options.target.is_some() {
            add_scaled(&mut alpha, -1.0, &spectrum.to_canonical(&target[scaling.free()..]));
            add_scaled(&mut free, -1.0, &target[..scaling.free()]);
        }
        let mut base = Base {
            alpha,
            free,
            absorbed: reduction.between.as_ref().map_or(0, |between| between.levels - 1),
            sigma: 0.0,
            shape: None,
            cases: reduction.cases,
            copies: 0,
            weight: reduction.weight,
        };
        base.set_residual_norm(residual);
        Ok(Self { scaling, spectrum, base, coefficients, target })
    }

    /// A matrix of full row rank with the cross products of the reported columns, centred and
    /// scaled, once the others are swept out.
    pub fn reported_root(&self) -> Matrix {
        let Self { scaling, spectrum, base, .. } = self;
        let (free, mut root) = (scaling.free(), Mat::zeros(base.coordinates(), scaling.size()));
        for (i, j) in (0..free).flat_map(|i| (0..scaling.size()).map(move |j| (i, j))) {
            let share = scaling.sweep.as_ref().map_or(f64::from(i == j), |s| s.projection[(i, j)]);
            root[(i, j)] = base.weight.sqrt() * share;
        }
        for (i, value) in spectrum.values.iter().enumerate() {
            for (at, x) in spectrum.vectors.col_as_slice(i).iter().enumerate() {
                root[(free + i, scaling.shrunk_position(at))] = value.sqrt() * x;
            }
        }
        root.get(scaling.unreported().., scaling.reported()).to_owned()
    }
}

/// Solves least squares. Returns the scaling of the columns that keep a coefficient, the free
/// coordinates that the sweep found, and the solution for the shrunk part.
fn solve_in(
    reduction: &Reduction,
    mut scaling: Scaling,
    options: &Options,
) -> Result<(Scaling, Vec<f64>, Solution)> {
    // As in `lm()` a column goes if it depends on earlier ones, but the unreported ones go last.
    let independent = |scaling: &Scaling| {
        let System { matrix, noise } = scaling.system(reduction);
        let reported = scaling.ones() + scaling.kept.partition_point(|&j| scaling.reports(j));
        let order = (reported..noise.len()).chain(0..reported);
        scaling.select(&rank::independent_columns(matrix.as_ref(), &noise, order))
    };
    if options.constant.is_some() || scaling.kept.iter().any(|&j| options.is_free(j)) {
        if options.drop_aliased {
            scaling = independent(&scaling);
        }
        let Swept { scaling, system, free } = sweep_out(&scaling, reduction, options)?;
        let solution = solve(system.matrix, Some(&system.noise))?;
        check_resolved(&solution.spectrum, &system.noise)?;
        return Ok((scaling, free, solution));
    }
    let System { matrix, noise } = scaling.system(reduction);
    let mut solution = solve(matrix, Some(&noise))?;
    if options.drop_aliased && solution.spectrum.is_deficient() {
        scaling = independent(&scaling);
        solution = solve(scaling.system(reduction).matrix, None)?;
    }
    check_resolved(&solution.spectrum, &noise)?;
    Ok((scaling, Vec::new(), solution))
}

fn working_target(scaling: &Scaling, target: Option<&[f64]>) -> Vec<f64> {
    let Some(target) = target else { return vec![0.0; scaling.size()] };
    let mut scaled = scaling.to_scaled(&scaling.gather(target));
    if scaling.intercept.is_reported() && target[0].is_nan() {
        scaled[0] = 0.0;
    }
    scaling.scaled_to_working(scaled)
}
