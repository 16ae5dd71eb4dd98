//! Local influence (Cook 1986; Chen and Jahufer 2009; Shi and Wang 1999).
//!
//! The curvature matrix is F = 2J'J, with a column of J for each case. J has few rows, so F's top
//! eigenvector follows from that of JJ', which one pass accumulates. A second pass expands it.

use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::influence::whitened::differential::Differential;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::rows::{Cases, Features, Row, set_scaled};
use crate::parallel;
use keel_linalg::{
    Mat, MatRef, Matrix, add_scaled, checkpoint, column, dot, product, symmetric_eigen,
    transpose_times,
};

/// The most multiplications, over the rank cubed, that perturbing many columns at once may take.
const MAX_WORK: f64 = 2e10;

#[derive(Clone, Copy)]
pub enum Perturbation<'a> {
    /// Case weights. With the root mean squared residual, σ is estimated along with θ.
    Weights {
        estimated_sigma: Option<f64>,
    },
    /// These columns of the shrunk part, each on Schall and Dunne's (1992) scale.
    Predictors(&'a [usize]),
    Response,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// Least squares' curvature, at the fit's residuals.
    Likelihood,
    /// The estimator's own sensitivity.
    Estimate,
}

pub struct Curvature {
    pub largest: f64,
    /// For predictors, the largest when each is perturbed alone.
    pub by_column: Vec<f64>,
}

/// Writes F's diagonal, summed over the perturbed columns, and its top eigenvector: one slice for
/// each perturbed column, or one in all. The eigenvector's sign is arbitrary.
pub fn curvature(
    fit: &Fit,
    cases: &Cases,
    perturbation: Perturbation,
    measure: Measure,
    diagonal: &mut [f64],
    direction: Vec<&mut [f64]>,
) -> Result<Curvature> {
    let (geometry, state) = (Geometry::new(fit, cases)?, fit.state);
    let (size, free) = (geometry.size(), geometry.whitening.free);
    let (moments, maps) = match perturbation {
        Perturbation::Weights { estimated_sigma } => {
            let sigma =
                estimated_sigma.map_or(geometry.sigma, |sigma| sigma / geometry.whitening.unit);
            let variance_row =
                estimated_sigma.map_or(0.0, |_| 1.0 / (2.0 * state.base.cases as f64).sqrt());
            let columns = WeightColumns { geometry: &geometry, measure, sigma, variance_row };
            let (largest, top) =
                top_eigenpair(cases.moments(state, &geometry.whitening, &columns).as_ref())?;
            let loadings = Mat::from_fn(top.len(), 1, |i, _| top[i] / largest.sqrt());
            expand(fit, cases, &geometry, &columns, (None, &loadings), diagonal, direction);
            return Ok(Curvature { largest: 2.0 * largest, by_column: Vec::new() });
        }
        _ => (
            cases.moments(state, &geometry.whitening, &Linear(&geometry)),
            LinearMaps::new(fit, &geometry, perturbation, measure)?,
        ),
    };

    // Each perturbed column has J = LX, for the rows' features X.
    let (mut total, mut squares) =
        (Mat::zeros(size - free, size - free), Mat::zeros(moments.nrows(), moments.nrows()));
    let mut by_column = Vec::with_capacity(direction.len());
    for j in 0..direction.len() {
        let map = maps.map(j);
        checkpoint();
        let own = product(product(map.as_ref(), moments.as_ref()).as_ref(), map.transpose());
        by_column.push(2.0 * top_eigenpair(own.as_ref())?.0);
        total += own;
        squares += product(map.transpose(), map.as_ref());
    }
    let (largest, top) = top_eigenpair(total.as_ref())?;
    let mut loadings = Mat::zeros(moments.nrows(), direction.len());
    for j in 0..direction.len() {
        add_scaled(
            loadings.col_as_slice_mut(j),
            1.0 / largest.sqrt(),
            &transpose_times(maps.map(j).as_ref(), &top),
        );
    }
    expand(
        fit,
        cases,
        &geometry,
        &Linear(&geometry),
        (Some(&squares), &loadings),
        diagonal,
        direction,
    );
    Ok(Curvature { largest: 2.0 * largest, by_column })
}

fn top_eigenpair(matrix: MatRef<f64>) -> Result<(f64, Vec<f64>)> {
    let found = symmetric_eigen(matrix).filter(|(values, _)| values.first() > Some(&0.0));
    let (values, vectors) = found.ok_or_else(|| {
        Error::new(
            "undefined",
            "Local influence needs a predictor, residuals that are not all zero, and for a perturbed column a coefficient that is not zero.",
            "This fit lacks one of them.",
            "Use `case_influence()`.",
        )
    })?;
    Ok((values[0], vectors.col_as_slice(0).to_vec()))
}

/// With features x for a case, its curvature is 2x'Nx, and its part of the eigenvector is x'v for
/// each column v of the loadings. N is the identity if it is not given.
fn expand(
    fit: &Fit,
    cases: &Cases,
    geometry: &Geometry,
    features: &impl Features,
    (squares, loadings): (Option<&Matrix>, &Matrix),
    diagonal: &mut [f64],
    direction: Vec<&mut [f64]>,
) {
    let strips = fit.state.strips(cases.data);
    let outputs = parallel::split_rows(diagonal, 1, &strips)
        .into_iter()
        .zip(parallel::split_columns(direction, &strips));
    parallel::map(outputs.collect(), |((strip, diagonal), mut direction)| {
        let first = strip.start;
        cases.for_features(fit.state, &geometry.whitening, strip, features, &mut |rows, table| {
            let weighted = squares.map(|squares| product(squares.as_ref(), table));
            for (i, row) in rows.enumerate() {
                let x = column(table, i);
                diagonal[row - first] =
                    2.0 * dot(x, weighted.as_ref().map_or(x, |weighted| weighted.col_as_slice(i)));
                direction
                    .iter_mut()
                    .enumerate()
                    .for_each(|(j, out)| out[row - first] = dot(x, loadings.col_as_slice(j)));
            }
        });
    });
}

/// J's own columns under case weights. The free coordinates are nuisance parameters, and
/// their places are zero; the last place is σ's.
struct WeightColumns<'a> {
    geometry: &'a Geometry,
    measure: Measure,
    sigma: f64,
    /// 1/√(2n) if σ is estimated, and otherwise zero.
    variance_row: f64,
}

impl Features for WeightColumns<'_> {
    type Scratch = Vec<f64>;

    fn width(&self) -> usize {
        self.geometry.size() + 1
    }

    fn scratch(&self) -> Vec<f64> {
        vec![0.0; self.geometry.size()]
    }

    #[inline(always)]
    fn write(&self, row: &Row, base: &mut Vec<f64>, out: &mut [f64]) {
        let (geometry, u) = (self.geometry, row.whitened);
        let (slopes, variance) = out.split_at_mut(geometry.size());
        let residual = (row.residual + dot(u, &geometry.ridge.lost)) / self.sigma;
        match self.measure {
            Measure::Likelihood => set_scaled(slopes, row.gram * residual, u),
            Measure::Estimate => {
                set_scaled(base, row.base_weight * row.residual / self.sigma, u);
                geometry.solve_base(base);
                Differential { left: u, right: u, weight: 0.5 * row.gram / self.sigma, base }
                    .derivative(geometry, slopes);
            }
        }
        slopes[..geometry.whitening.free].fill(0.0);
        variance[0] = self.variance_row * row.gram * residual * residual;
    }
}

/// The values of a case in which its column of J is linear, when a predictor or the response is
/// perturbed. They are its row and residual under the weights that make A, and for a robust fit the
/// same again under the base's weights. The perturbation is measured after multiplying by √w.
struct Linear<'a>(&'a Geometry);

impl Features for Linear<'_> {
    type Scratch = ();

    fn width(&self) -> usize {
        (self.0.size() + 1) * (1 + usize::from(self.0.robust_base.is_some()))
    }

    fn scratch(&self) {}

    #[inline(always)]
    fn write(&self, row: &Row, _: &mut (), out: &mut [f64]) {
        for (out, weight) in
            out.chunks_exact_mut(self.0.size() + 1).zip([row.gram, row.base_weight])
        {
            let multiplier = if weight > 0.0 { weight / row.prior.sqrt() } else { 0.0 };
            set_scaled(out, multiplier, row.whitened);
            out[self.0.size()] = multiplier * row.residual;
        }
    }
}

/// The maps L from [`Linear`] features to J's columns.
struct LinearMaps<'a> {
    fit: &'a Fit<'a>,
    geometry: &'a Geometry,
    /// Empty for the response.
    columns: &'a [usize],
    measure: Measure,
    /// b and θ, over the shrunk part.
    base: Vec<f64>,
    estimate: Vec<f64>,
}

impl<'a> LinearMaps<'a> {
    fn new(
        fit: &'a Fit,
        geometry: &'a Geometry,
        perturbation: Perturbation<'a>,
        measure: Measure,
    ) -> Result<Self> {
        let columns =
            if let Perturbation::Predictors(columns) = perturbation { columns } else { &[] };
        if columns.len() > 1 && columns.len() as f64 * (geometry.size() as f64).powi(3) > MAX_WORK {
            return Err(Error::new(
                "limit",
                format!(
                    "To perturb every column, their number times the rank cubed must be at most {MAX_WORK:e}."
                ),
                format!(
                    "There are {} columns, and the rank is {}.",
                    columns.len(),
                    geometry.size()
                ),
                "Choose one with `variable`.",
            ));
        }
        let scaling = &fit.state.scaling;
        let working = |original: &[_]| {
            scaling.to_working(original)[scaling.free()..]
                .iter()
                .map(|x| x / geometry.whitening.unit)
                .collect()
        };
        Ok(Self {
            fit,
            geometry,
            columns,
            measure,
            base: working(&fit.state.coefficients),
            estimate: working(&fit.coefficients()),
        })
    }

    fn map(&self, position: usize) -> Matrix {
        let (size, free, width) =
            (self.geometry.size(), self.geometry.whitening.free, Linear(self.geometry).width());
        let mut map = Mat::zeros(size, width);
        for j in 0..width {
            checkpoint();
            let basis: Vec<f64> = (0..width).map(|i| f64::from(i == j)).collect();
            self.apply(self.columns.get(position).copied(), &basis, map.col_as_slice_mut(j));
        }
        map.get(free.., ..).to_owned()
    }

    fn apply(&self, column: Option<usize>, features: &[f64], out: &mut [f64]) {
        let (geometry, size) = (self.geometry, self.geometry.size());
        let ((row, residual), (base_row, base_residual)) =
            (features.split_at(size), features[features.len() - size - 1..].split_at(size));
        let Some(j) = column else {
            let mut base = base_row.to_vec();
            geometry.solve_base(&mut base);
            return Differential { left: row, right: row, weight: 0.0, base: &base }
                .derivative(geometry, out);
        };
        // The column's own axis, on the scale s/b.
        let mut axis = vec![0.0; size];
        geometry.whitening.row(
            &self
                .fit
                .state
                .spectrum
                .vectors
                .row(j)
                .iter()
                .map(|v| v / self.base[j])
                .collect::<Vec<_>>(),
            &mut axis,
        );

        match self.measure {
            Measure::Likelihood => {
                set_scaled(out, residual[0] + dot(row, &geometry.ridge.lost), &axis);
                add_scaled(out, -self.estimate[j] / self.base[j], row);
            }
            Measure::Estimate => {
                let mut base: Vec<f64> = axis
                    .iter()
                    .zip(base_row)
                    .map(|(axis, row)| base_residual[0] * axis - row)
                    .collect();
                geometry.solve_base(&mut base);
                Differential { left: &axis, right: row, weight: 1.0, base: &base }
                    .derivative(geometry, out);
            }
        }
    }
}
