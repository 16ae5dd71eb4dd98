//! From the squared scores of one way of clustering, or of two, to one root of Ω.

use super::types::Type;
use crate::error::{Error, Result};
use crate::inference::gaps::MIN_SHARE;
use crate::state::State;
use keel_linalg::{
    Mat, MatRef, Matrix, add_product, gram, product, svd, symmetric_eigen, triangle,
};

/// Orthonormal columns that span the `directions`, and the length that those have along each. A
/// direction too short for any contrast to notice is left out.
pub fn span(directions: MatRef<f64>) -> Result<(Matrix, Vec<f64>)> {
    let mut parts = svd(directions).ok_or_else(Error::out_of_range)?;
    parts.values.retain(|value| value * value > MIN_SHARE);
    Ok((parts.left.get(.., ..parts.values.len()).to_owned(), parts.values))
}

/// Takes from each of `vectors` its part along the `orthonormal` columns.
pub fn project_off(vectors: &mut Matrix, orthonormal: &Matrix) {
    let parts = product(orthonormal.transpose(), vectors.as_ref());
    add_product(vectors.as_mut(), -1.0, orthonormal.as_ref(), parts.as_ref());
}

/// Matrices of one `height`, side by side.
pub fn beside(height: usize, parts: &[Matrix]) -> Matrix {
    let columns: Vec<_> = parts.iter().flat_map(Matrix::col_iter).collect();
    Mat::from_fn(height, columns.len(), |i, j| columns[j][i])
}

/// The `root` and the `undetermined` of an estimate. `roots` has one for each way, and with two
/// ways a third for their crossing.
pub fn combine(
    state: &State,
    kind: Type,
    roots: Vec<Matrix>,
    undetermined: &[Matrix],
) -> Result<(Matrix, Matrix)> {
    combine_in(state.base.coordinates(), state.scaling.unreported(), kind, roots, undetermined)
}

/// The same in `size` coordinates, of which the first are `hidden`.
pub fn combine_in(
    size: usize,
    hidden: usize,
    kind: Type,
    mut roots: Vec<Matrix>,
    undetermined: &[Matrix],
) -> Result<(Matrix, Matrix)> {
    // An absorbed factor's effects are too many to keep a covariance of, and no reported
    // coefficient has a part in their coordinates.
    let mut directions = beside(size, undetermined);
    for matrix in roots.iter_mut().chain([&mut directions]) {
        matrix.get_mut(..hidden, ..).fill(0.0);
    }
    let (axes, lengths) = span(directions.as_ref())?;
    let directions = Mat::from_fn(size, lengths.len(), |i, j| axes[(i, j)] * lengths[j].min(1.0));
    let undetermined = beside(size, &[Mat::identity(size, hidden), directions]);
    if roots.len() == 1 {
        return Ok((roots.remove(0), undetermined));
    }

    // What has no error must not count among the negative eigenvalues.
    roots.iter_mut().for_each(|root| project_off(root, &axes));
    let [first, second, both] = [0, 1, 2].map(|way| gram(roots[way].transpose()));
    if !matches!(kind, Type::Cr2 | Type::Cr3) {
        return Ok((positive_root(&(first + second - both))?, undetermined));
    }
    // What each way adds to the crossing's covariance is itself a covariance. Keeping each of those
    // positive leaves no contrast with less variance than either way alone would give it.
    let parts =
        [positive_root(&(first - &both))?, positive_root(&(second - &both))?, roots.remove(2)];
    Ok((triangle(beside(size, &parts).transpose()).transpose().to_owned(), undetermined))
}

/// A root of `matrix` with its negative eigenvalues set to zero. In whitened coordinates that does
/// not depend on the columns' units, origins or coding.
fn positive_root(matrix: &Matrix) -> Result<Matrix> {
    let (values, vectors) = symmetric_eigen(matrix.as_ref()).ok_or_else(Error::out_of_range)?;
    let count = values.partition_point(|&value| value > f64::EPSILON * 64.0 * values[0]);
    Ok(Mat::from_fn(matrix.nrows(), count, |i, j| vectors[(i, j)] * values[j].sqrt()))
}
