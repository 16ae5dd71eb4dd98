//! The fit to linear combinations of the cases, T = A'y (Altunkaynak 2003).

use crate::design::Absorbed;
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::influence::remaining::{Original, Refit};
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::rows::{Cases, Weighted};
use crate::memory;
use keel_linalg::{
    Double, Mat, MatRef, Matrix, add_product, column, gram, norm, product, svd, symmetric_eigen,
    times, transpose_times,
};

const FEWER_COLUMNS: &str = "Use a matrix with fewer columns.";

#[derive(Clone, Copy)]
pub enum Restriction<'a> {
    /// A: the combinations that are kept, a row for each case.
    Keep(MatRef<'a, f64>),
    /// Z: the directions that are lost, with Z'A = 0.
    Drop(MatRef<'a, f64>),
}

/// The full fit's reported coefficients less the restricted fit's, in original units, and Cook's
/// distance.
pub fn restrict(fit: &Fit, cases: &Cases, restriction: Restriction) -> Result<(Vec<Double>, f64)> {
    let original = Original::new(fit, cases);
    let gone = wild_cases_lost(&original, restriction)?;
    let refit = if gone.is_empty() { None } else { Refit::new(&original, &gone) };
    // Those cases are deleted first, and the restriction is put on the fit without them.
    let known = refit.map(|refit| {
        if refit.undetermined.is_some() {
            return Err(undefined());
        }
        let (further, _) =
            refit.with(&original, |fit, cases| solve(fit, cases, restriction, None))?;
        Ok(original.change_to(&refit.less(&original, &further)))
    });
    let (change, distance) = solve(fit, cases, restriction, known.transpose()?)?;
    Ok((change[fit.state.scaling.reported()].to_vec(), distance))
}

fn undefined() -> Error {
    Error::new(
        "rank",
        "The restricted data must determine every coefficient.",
        "The restriction loses the intercept or a free term, or lowers the rank of a fit that is not shrunk.",
        "Keep more combinations of the cases, or drop fewer.",
    )
}

/// The cases of which the restriction keeps nothing, if they touch a wild value.
fn wild_cases_lost(original: &Original, restriction: Restriction) -> Result<Vec<usize>> {
    let remote = original.remote();
    if remote.rows.is_empty() {
        return Ok(Vec::new());
    }
    let mut rows: Vec<usize> = (0..original.cases.rows()).collect();
    match restriction {
        Restriction::Keep(matrix) => rows.retain(|&i| matrix.row(i).iter().all(|&x| x == 0.0)),
        Restriction::Drop(matrix) => {
            memory::ensure(6.0 * (matrix.nrows() * matrix.ncols()) as f64, FEWER_COLUMNS)?;
            let basis = column_space(matrix.to_owned())?;
            rows.retain(|&i| basis.row(i).squared_norm_l2() > 1.0 - 1e-14);
        }
    }
    Ok(if remote.is_touched_by(&rows) { rows } else { Vec::new() })
}

/// The change in all the coefficients, unless it is `known`, and its distance.
fn solve(
    fit: &Fit,
    cases: &Cases,
    restriction: Restriction,
    known: Option<Vec<Double>>,
) -> Result<(Vec<Double>, f64)> {
    let geometry = Geometry::new(fit, cases)?;
    let (size, Restriction::Keep(matrix) | Restriction::Drop(matrix)) =
        (geometry.size(), restriction);
    memory::ensure(cases.rows() as f64 * (size + 1 + 6 * matrix.ncols()) as f64, FEWER_COLUMNS)?;

    let weights: Vec<f64> = (0..cases.rows()).map(|i| cases.data.weight(i)).collect();
    let table =
        cases.table(fit.state, &geometry.whitening, &Weighted { size, weight: |row| row.gram });
    let table = MatRef::from_column_major_slice(&table, size + 1, weights.len());
    let losses = lost_products(table, &weights, restriction, cases.data.x.absorbed.as_ref())?;
    let Losses { products: lost, mut score, levels } = losses.ok_or_else(undefined)?;
    let distance = |mut change: Vec<f64>| {
        if geometry.absorbed {
            let moved = change.iter().zip(&geometry.ridge.lost).map(|(change, lost)| change + lost);
            change[0] = norm(&times(levels.as_ref(), &moved.chain([1.0]).collect::<Vec<_>>()));
        }
        geometry.distance(&change)
    };
    if let Some(change) = known {
        let distance = distance(geometry.whiten(fit.state, &change));
        return Ok((change, distance));
    }
    if let (Some(robust_base), Some(weights)) = (&geometry.robust_base, cases.base_weights) {
        let table = cases.table(
            fit.state,
            &geometry.whitening,
            &Weighted { size, weight: |row| row.base_weight },
        );
        let table = MatRef::from_column_major_slice(&table, size + 1, weights.len());
        let Losses { products: base_lost, score: base_score, .. } =
            lost_products(table, weights, restriction, None)?.ok_or_else(undefined)?;
        let root = robust_base.root.as_ref();
        let left = Mat::<f64>::identity(size, size)
            - product(root.transpose(), product(base_lost.as_ref(), root).as_ref());
        let (shares, vectors) = symmetric_eigen(left.as_ref())
            .filter(|(shares, _)| shares.iter().all(|&share| share > 1e-10))
            .ok_or_else(undefined)?;
        let rotation = product(root, vectors.as_ref());
        let steps: Vec<f64> = transpose_times(rotation.as_ref(), &base_score)
            .iter()
            .zip(shares)
            .map(|(x, share)| x / share)
            .collect();
        score = times(rotation.as_ref(), &steps);
        let projected = times(lost.as_ref(), &score);
        keel_linalg::add_scaled(&mut score, -1.0, &projected);
    }

    let (shares, vectors) = symmetric_eigen(lost.as_ref()).ok_or_else(Error::out_of_range)?;
    let rows = Mat::from_fn(size, size, |i, j| vectors[(i, j)] * shares[j].max(0.0).sqrt());
    let mut deletion = SetDeletion::new(&geometry);
    if !deletion.remove_scored(rows.as_ref(), &score) {
        return Err(undefined());
    }
    let working = geometry.to_working(
        fit,
        &deletion.change,
        &deletion.anchor_in_working_units(&fit.state.spectrum.diagonal),
    );
    Ok((fit.state.scaling.to_original(&working), distance(deletion.change)))
}

/// What a restriction takes from the cross products U'U, and from U'e.
struct Losses {
    products: Matrix,
    score: Vec<f64>,
    /// The map to the change in an absorbed factor's effects, from all that the slopes have lost,
    /// followed by a 1.
    levels: Matrix,
}

/// `table` has a column (u, e) for each case. `None` if a level of the absorbed factor is lost.
///
/// A'y has variance A'W⁻¹A, so in rows that carry √w the combinations are A/√w, and the lost
/// directions √w·Z.
fn lost_products(
    table: MatRef<f64>,
    weights: &[f64],
    restriction: Restriction,
    absorbed: Option<&Absorbed>,
) -> Result<Option<Losses>> {
    let (Restriction::Keep(matrix) | Restriction::Drop(matrix)) = restriction;
    let keep = matches!(restriction, Restriction::Keep(_));
    let carried = |i: usize| {
        if keep && weights[i] > 0.0 { 1.0 / weights[i].sqrt() } else { weights[i].sqrt() }
    };
    let basis = column_space(Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        carried(i) * matrix[(i, j)]
    }))?;
    let mut coordinates = product(basis.transpose(), table.transpose());
    let mut lost =
        if keep { gram(table.transpose()) } else { Mat::zeros(table.nrows(), table.nrows()) };
    let (sign, size) = (if keep { -1.0 } else { 1.0 }, table.nrows() - 1);
    let mut levels = Mat::zeros(0, size + 1);
    if let Some(absorbed) = absorbed {
        // The first coordinate stands for all the levels at once, which will not do here. It is
        // cleared, and each level's effect is eliminated from the normal equations separately.
        lost.col_mut(0).fill(0.0);
        lost.row_mut(0).fill(0.0);
        coordinates.col_mut(0).fill(0.0);
        let mut sums = Mat::zeros(basis.ncols(), absorbed.weights.len());
        for (i, weight) in weights.iter().enumerate() {
            let share = (weight * absorbed.leverage(i)).sqrt();
            let sums = sums.col_as_slice_mut(absorbed.level(i));
            sums.iter_mut().zip(basis.row(i).iter()).for_each(|(sum, x)| *sum += share * x);
        }
        let parts = svd(sums.as_ref()).ok_or_else(Error::out_of_range)?;
        let values = &parts.values[..parts.values.len().min(absorbed.levels())];
        let remains: Vec<f64> =
            values.iter().map(|x| if keep { x * x } else { 1.0 - x * x }).collect();
        if remains.iter().any(|&share| share <= 1e-10) || (keep && values.len() < absorbed.levels())
        {
            return Ok(None);
        }
        let along = product(parts.left.get(.., ..values.len()).transpose(), coordinates.as_ref());
        let cross = Mat::from_fn(values.len(), size + 1, |i, j| values[i] * along[(i, j)]);
        levels = Mat::from_fn(values.len(), size + 1, |i, j| cross[(i, j)] / remains[i]);
        add_product(lost.as_mut(), 1.0, cross.transpose(), levels.as_ref());
    }
    add_product(lost.as_mut(), sign, coordinates.transpose(), coordinates.as_ref());
    let score = column(lost.as_ref(), size)[..size].to_vec();
    Ok(Some(Losses { products: lost.get(..size, ..size).to_owned(), score, levels }))
}

/// An orthonormal basis of the columns' span.
fn column_space(mut matrix: Matrix) -> Result<Matrix> {
    for j in 0..matrix.ncols() {
        let length = norm(matrix.col_as_slice(j)).max(f64::MIN_POSITIVE);
        matrix.col_as_slice_mut(j).iter_mut().for_each(|x| *x /= length);
    }
    let parts = svd(matrix.as_ref()).ok_or_else(Error::out_of_range)?;
    let rank = parts.values.iter().filter(|&&value| value > 1e-11 * parts.values[0]).count();
    Ok(parts.left.get(.., ..rank).to_owned())
}
