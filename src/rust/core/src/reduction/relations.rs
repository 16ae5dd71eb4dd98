//! How the columns that a fit dropped depend on those that it kept.
//!
//! A regression of one column on others needs only their cross products, so the columns of a
//! reduction's root can stand in for the columns of the data.

use keel_linalg::{Mat, MatRef, Matrix, Reflector, checkpoint, norm, solve_upper};

/// A predictor is left out if the earlier ones leave less than this share of its length.
const TOLERANCE: f64 = 1e-12;

/// The least-squares slopes of each column of `y` on the columns of `x`, with no intercept: a row
/// for each column of `x`, and a column for each of `y`.
///
/// A column of `x` that depends on earlier ones gets slopes of zero, where R's `qr.coef()` has NA.
pub fn column_slopes(x: MatRef<f64>, y: MatRef<f64>) -> Matrix {
    let (rows, width) = x.shape();
    let entry = |i, j| if j < width { x[(i, j)] } else { y[(i, j - width)] };
    let mut rotated = Mat::from_fn(rows, width + y.ncols(), entry);
    let mut used = Vec::new();
    for j in 0..width {
        checkpoint();
        let (rank, column) = (used.len(), rotated.col_as_slice_mut(j));
        if norm(&column[rank..]) <= TOLERANCE * norm(column) {
            continue;
        }
        let (head, tail) = column.split_at_mut(rank + 1);
        let (reflector, vector) = (Reflector::new(&mut head[rank], tail), tail.to_vec());
        for later in j + 1..rotated.ncols() {
            let (head, tail) = rotated.col_as_slice_mut(later).split_at_mut(rank + 1);
            reflector.apply(&vector, &mut head[rank], tail);
        }
        used.push(j);
    }
    let upper = |i, j| if i <= j { rotated[(i, used[j])] } else { 0.0 };
    let root = Mat::from_fn(used.len(), used.len(), upper);
    let mut solved = rotated.get(..used.len(), width..).to_owned();
    solve_upper(root.as_ref(), solved.as_mut());
    Mat::from_fn(width, y.ncols(), |i, j| used.binary_search(&i).map_or(0.0, |at| solved[(at, j)]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use keel_linalg::product;

    fn matrix<const N: usize>(columns: &[[f64; N]]) -> Matrix {
        Mat::from_fn(N, columns.len(), |i, j| columns[j][i])
    }

    #[test]
    fn the_residuals_are_orthogonal_to_the_predictors() {
        let x = matrix(&[[1.0, 2.0, 0.0, -1.0], [3.0, 1.0, 4.0, 1.0]]);
        let y = matrix(&[[2.0, 7.0, 1.0, 8.0], [0.0, 1.0, 0.0, 0.0]]);
        let residuals = &y - product(x.as_ref(), column_slopes(x.as_ref(), y.as_ref()).as_ref());
        assert!(product(x.transpose(), residuals.as_ref()).norm_max() < 1e-13);
    }

    #[test]
    fn zero_dependent_and_surplus_predictors_get_no_slope() {
        for unit in [1e-160, 1.0, 1e160] {
            let x = [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [0.0, 1.0], [5.0, 3.0]];
            let x = matrix(&x.map(|column| column.map(|value| unit * value)));
            let slopes = column_slopes(x.as_ref(), matrix(&[[2.0 * unit, 5.0 * unit]]).as_ref());
            assert!((slopes - matrix(&[[0.0, 2.0, 0.0, 3.0, 0.0]])).norm_max() < 1e-14);
        }
    }

    #[test]
    fn there_may_be_no_rows_or_no_predictors() {
        let slopes = |rows, width| {
            column_slopes(Mat::zeros(rows, width).as_ref(), Mat::zeros(rows, 1).as_ref())
        };
        assert_eq!(slopes(0, 2), Matrix::zeros(2, 1));
        assert_eq!(slopes(3, 0).shape(), (0, 1));
    }
}
