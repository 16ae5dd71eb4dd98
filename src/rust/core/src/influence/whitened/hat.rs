//! The hat matrix H of any fit: the map from the response to the fitted values.

use super::geometry::{Geometry, weighted_root};
use super::operator::Operator;
use super::rows::{Cases, Features, Row};
use crate::error::{Error, Result};
use crate::estimator::Share;
use crate::fit::Fit;
use keel_linalg::{Mat, MatRef, Matrix, product, svd};

/// Each row's leverage: its entry on the diagonal of the fit's own hat matrix.
pub fn leverages(fit: &Fit, cases: &Cases) -> Result<Vec<f64>> {
    let geometry = Geometry::new(fit, cases)?;
    let leverage =
        Leverage { hat: Hat::new(fit, cases, &geometry)?, tolerance: geometry.tolerance };
    Ok(cases.table(fit.state, &geometry.whitening, &leverage))
}

struct Leverage {
    hat: Hat,
    tolerance: f64,
}

impl Features for Leverage {
    type Scratch = ();

    fn width(&self) -> usize {
        1
    }

    fn scratch(&self) {}

    #[inline(always)]
    fn write(&self, row: &Row, _: &mut (), out: &mut [f64]) {
        let hat = row.base_weight * self.hat.diagonal.quadratic(row.whitened);
        out[0] = if (1.0 - hat).abs() < self.tolerance { 1.0 } else { hat };
    }
}

/// The hat matrix H and the sampling covariance, in forms that take a case's whitened row, so that
/// no n × n matrix is needed.
pub struct Hat {
    /// Its quadratic form gives Hᵢᵢ.
    pub diagonal: Operator,
    /// Gives the length of a row of H.
    pub row: Operator,
    /// For least squares, gives what shrinking adds to the length of a row of I − H.
    pub complement: Option<Operator>,
    /// The inverse root of the sampling covariance.
    pub precision: Operator,
}

impl Hat {
    pub fn new(fit: &Fit, cases: &Cases, geometry: &Geometry) -> Result<Self> {
        let (map, free, roots) = (&fit.map, geometry.whitening.free, &geometry.whitening.roots);
        if map.compound.is_none() && geometry.robust_base.is_none() {
            let shares = || map.free_shares(free).chain(map.shares.iter().copied());
            let kept: Vec<f64> = shares().map(|share| share.kept).collect();
            return Ok(Self {
                precision: Operator::diagonal(
                    kept.iter().map(|&kept| if kept == 0.0 { 0.0 } else { 1.0 / kept }).collect(),
                ),
                complement: Some(Operator::diagonal(shares().map(|share| share.given).collect())),
                diagonal: Operator::diagonal(kept.clone()),
                row: Operator::diagonal(kept),
            });
        }
        let whiten = |if_free: fn(Share) -> f64, entry: &dyn Fn(usize, usize) -> f64| {
            let roots = &roots[free..];
            let shrunk =
                Mat::from_fn(roots.len(), roots.len(), |i, j| entry(i, j) * roots[i] / roots[j]);
            fit.with_free(if_free, shrunk.as_ref())
        };
        let gain = whiten(|share| share.kept, &|i, j| map.entry(i, j));
        let shape = fit.state.base.dense_shape(&fit.state.spectrum);
        let shape = Mat::from_fn(shape.nrows(), shape.ncols(), |i, j| roots[i] * shape[(i, j)]);
        let precision =
            Operator::Dense(inverse_root(product(gain.as_ref(), shape.as_ref()).as_ref())?);
        let Some(robust_base) = &geometry.robust_base else {
            let complement = Some(Operator::Dense(whiten(|share| share.given, &|i, j| {
                map.complement_entry(i, j)
            })));
            return Ok(Self {
                diagonal: Operator::Dense(gain.clone()),
                row: Operator::Dense(gain),
                complement,
                precision,
            });
        };
        let gain = product(
            product(gain.as_ref(), robust_base.root.as_ref()).as_ref(),
            robust_base.root.transpose(),
        );
        let noise = |row: &Row| {
            if row.prior > 0.0 { row.base_weight * (row.base_weight / row.prior) } else { 0.0 }
        };
        let (spread, _) = weighted_root(fit, cases, &geometry.whitening, noise, false)?;
        Ok(Self {
            row: Operator::Dense(product(gain.as_ref(), spread.as_ref())),
            diagonal: Operator::Dense(gain),
            complement: None,
            precision,
        })
    }
}

/// R with RR' the pseudo-inverse of `root·root'`.
fn inverse_root(root: MatRef<f64>) -> Result<Matrix> {
    let parts = svd(root).ok_or_else(Error::out_of_range)?;
    let rank = parts.values.iter().filter(|&&value| value > 1e-14 * parts.values[0]).count();
    Ok(Mat::from_fn(root.nrows(), rank, |i, j| parts.left[(i, j)] / parts.values[j]))
}
