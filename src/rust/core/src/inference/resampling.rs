//! Covariances from estimates that were computed again on parts of the data.

use crate::error::{Error, Result};
use keel_linalg::{Mat, MatRef, Matrix, gram, product, symmetric_eigen};

/// The jackknife's covariance, (m − 1)/m · Σ(θᵢ − c)(θᵢ − c)'. Row i of `estimates` is θᵢ, the
/// estimate without the i-th of m clusters, and `centre` is c.
///
/// A coefficient that is NaN in any row is NaN throughout its row and column of the result.
pub fn jackknife_covariance(estimates: MatRef<f64>, centre: &[f64]) -> Matrix {
    let (count, width) = estimates.shape();
    let squares = gram(Mat::from_fn(count, width, |i, j| estimates[(i, j)] - centre[j]).as_ref());
    Mat::from_fn(width, width, |i, j| (1.0 - 1.0 / count as f64) * squares[(i, j)])
}

/// `covariance` with its negative eigenvalues set to zero (Cameron, Gelbach and Miller 2011).
///
/// Clustering in several ways adds and subtracts covariances, so the result may have some. A
/// coefficient whose variance is NaN takes no part, and keeps its row and column as they are.
pub fn without_negative_part(covariance: MatRef<f64>) -> Result<Matrix> {
    let known: Vec<usize> =
        (0..covariance.nrows()).filter(|&j| !covariance[(j, j)].is_nan()).collect();
    let part = Mat::from_fn(known.len(), known.len(), |i, j| covariance[(known[i], known[j])]);
    let (values, vectors) = symmetric_eigen(part.as_ref()).ok_or_else(|| {
        Error::new(
            "range",
            "A covariance must be finite for its negative eigenvalues to be removed.",
            "It holds an infinite value, or lacks the covariance of two coefficients.",
            "Use `fix = FALSE`.",
        )
    })?;
    let mut repaired = covariance.to_owned();
    if values.last().is_some_and(|&least| least < 0.0) {
        let size = known.len();
        let scaled = Mat::from_fn(size, size, |i, j| values[i].max(0.0) * vectors[(j, i)]);
        let positive = product(vectors.as_ref(), scaled.as_ref());
        for (j, &column) in known.iter().enumerate() {
            for (i, &row) in known.iter().enumerate() {
                repaired[(row, column)] = positive[(i.max(j), i.min(j))];
            }
        }
    }
    Ok(repaired)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matrix<const N: usize>(rows: &[[f64; N]]) -> Matrix {
        Mat::from_fn(rows.len(), N, |i, j| rows[i][j])
    }

    #[test]
    fn the_jackknife_of_a_mean_gives_its_usual_variance() {
        // Their mean is 4.
        let values = [1.0, 2.0, 3.0, 4.0, 3.0, 11.0, 4.0, 4.0];
        let squares: f64 = values.iter().map(|x| (x - 4.0) * (x - 4.0)).sum();
        let without = matrix(&values.map(|x| [(32.0 - x) / 7.0]));
        let variance = jackknife_covariance(without.as_ref(), &[4.0])[(0, 0)];
        assert!((variance - squares / 7.0 / 8.0).abs() < 1e-14);
    }

    #[test]
    fn a_missing_estimate_spoils_only_its_own_coefficient() {
        let estimates = matrix(&[[1.0, f64::NAN], [3.0, 1.0]]);
        let covariance = jackknife_covariance(estimates.as_ref(), &[2.0, 0.0]);
        assert_eq!(covariance[(0, 0)], 1.0);
        assert!([(0, 1), (1, 0), (1, 1)].iter().all(|&at| covariance[at].is_nan()));
    }

    #[test]
    fn a_negative_eigenvalue_goes_and_an_unknown_variance_stays() {
        // The known part has the eigenvalue 3 along (1, 1), and −1 along (1, −1).
        let covariance = matrix(&[[1.0, f64::NAN, 2.0], [f64::NAN; 3], [2.0, f64::NAN, 1.0]]);
        let repaired = without_negative_part(covariance.as_ref()).unwrap();
        for at in [(0, 0), (0, 2), (2, 0), (2, 2)] {
            assert!((repaired[at] - 1.5).abs() < 1e-14);
        }
        assert!(repaired[(1, 1)].is_nan() && repaired[(0, 1)].is_nan());
    }

    #[test]
    fn a_valid_covariance_is_untouched_and_an_infinite_one_refused() {
        let valid = matrix(&[[2.0, 0.3], [0.3, 1.0]]);
        assert_eq!(without_negative_part(valid.as_ref()).unwrap(), valid);
        assert!(without_negative_part(matrix(&[[f64::INFINITY]]).as_ref()).is_err());
    }
}
