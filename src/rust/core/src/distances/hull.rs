//! Coordinates in the affine hull of the rows.
//!
//! Distances do not change under an affine map, so any columns that span the hull will do. They
//! are chosen and whitened with every row scaled to one size, so that a gross outlier cannot make
//! the other rows look flat.

use super::columns::{Column, Role, mark_products};
use super::points::{Points, add_squares};
use super::sums::close_sums;
use crate::design::Design;
use crate::error::{Error, Result};
use crate::memory;
use crate::parallel::{self, BLOCK};
use keel_linalg::{
    Mat, MatMut, Matrix, absorb_rows, add_scaled, column, column_mut, dot, invert_upper, max_abs,
    norm, product, set_product, svd, triangle,
};
use std::ops::Range;

/// The share of a column that must lie outside the span of the others, as in `lm`.
const RANK_TOLERANCE: f64 = 1e-7;
/// The most that the tolerance grows for columns that have few digits below their mean.
const MAX_RANK_TOLERANCE: f64 = 1e-4;
/// A standardised value this large would round away the other rows in a QR factorisation.
const GROSS: f64 = 1e6;
/// The most variance, in whitened units, that the steps of one column are taken to hide.
const MAX_STEP_VARIANCE: f64 = 0.5;
const MAX_DIMENSION: usize = 1000;

/// The columns of a design that may count.
#[derive(Clone, Copy, Debug, Default)]
pub struct Eligible<'a> {
    pub columns: &'a [usize],
    /// The positions, among those, of columns that are known to have a constant sum.
    pub mixture: &'a [usize],
    /// Whether columns that are half tied count too.
    pub tied: bool,
}

/// A column that has over two values and yet does not count.
pub struct LeftOut {
    /// Its position among the eligible columns.
    pub position: usize,
    pub role: Role,
    /// What its wild values would add to each row's squared distance, if it has any.
    pub wildness: Option<Vec<f64>>,
}

/// The rows that have a positive weight, in the hull of their continuous columns.
pub struct Hull {
    pub points: Points,
    /// Squared Mahalanobis distances from the mean and the covariance.
    pub classical: Vec<f64>,
    pub left_out: Vec<LeftOut>,
    /// Squared distances from the columns' centres, each column over its median deviation.
    pub(super) from_medians: Vec<f64>,
}

impl Hull {
    pub fn new(x: &Design, weights: Option<&[f64]>, eligible: Eligible) -> Result<Self> {
        let cells = 3.0 * x.rows as f64 * (eligible.columns.len() as f64 + 8.0);
        memory::ensure(cells, "Use fewer rows or columns.")?;
        let used = |row: usize| weights.is_none_or(|weights| weights[row] > 0.0);
        let rows = (0..x.rows).filter(|&row| used(row)).count();
        let read = |(position, &j): (usize, &usize)| {
            let mut values = Vec::with_capacity(rows);
            values.extend(x.whole_column(j).iter().enumerate().filter(|c| used(c.0)).map(|c| *c.1));
            Column::new(position, values)
        };
        let columns = parallel::map(eligible.columns.iter().enumerate().collect(), read);
        let columns: Vec<_> = columns.into_iter().collect::<Result<_>>()?;
        let mut columns: Vec<Column> = columns.into_iter().flatten().collect();
        for column in columns.iter_mut().filter(|c| eligible.tied && c.role == Role::Tied) {
            column.role = Role::Counted;
        }
        let width = columns.iter().filter(|column| column.counts()).count();
        if rows.min(width) > MAX_DIMENSION {
            return Err(too_wide(width));
        }
        if width <= MAX_DIMENSION {
            mark_products(&mut columns);
        }
        if columns.len() <= MAX_DIMENSION {
            close_sums(&mut columns, eligible.mixture);
        }
        let left_out = (columns.iter().filter(|c| matches!(c.role, Role::Tied | Role::Product)))
            .map(|c| LeftOut { position: c.position, role: c.role, wildness: c.wildness() })
            .collect();
        columns.retain(Column::counts);
        Ok(Self::of(rows, &columns, left_out))
    }

    fn of(rows: usize, columns: &[Column], left_out: Vec<LeftOut>) -> Self {
        let noise = columns.iter().fold(0.0, |most, column| column.noise().max(most));
        let all =
            StandardisedColumns { rows, columns: columns.iter().map(|c| &c.values[..]).collect() };
        let summary = summarize(&all, |block| bounded_rows(&all, block));
        let kept = spanning_columns(&summary, noise.clamp(RANK_TOLERANCE, MAX_RANK_TOLERANCE));
        let x = StandardisedColumns {
            rows,
            columns: kept[1..].iter().map(|&j| all.columns[j - 1]).collect(),
        };
        let spanning = Mat::from_fn(summary.nrows(), kept.len(), |i, j| summary[(i, kept[j])]);
        let root = triangle(spanning.as_ref());

        let mut from_medians = vec![0.0; rows];
        all.columns.iter().for_each(|values| add_squares(&mut from_medians, values, 0.0));
        let mut points = whiten(&x, &root);
        if columns.iter().any(|column| column.tie_variance + column.step_variance > 0.0) {
            let axes = product(spanning.as_ref(), invert_upper(root.as_ref()).get(.., 1..));
            let loadings = product(axes.transpose(), summary.get(.., 1..)) / root[(0, 0)];
            points.hidden = hidden_covariance(columns, &loadings);
        }
        let classical = if max_abs(&from_medians) < GROSS * GROSS {
            classical(&x)
        } else {
            let columns = eliminate(&x);
            classical(&StandardisedColumns {
                rows,
                columns: columns.iter().map(Vec::as_slice).collect(),
            })
        };
        Self { points, classical, left_out, from_medians }
    }

    /// The rows in an order that owes nothing to the order of the rows or of the columns, or to
    /// their units. Single precision makes distances equal that differ by rounding.
    pub(super) fn order(&self) -> Vec<usize> {
        let key = |row: usize| {
            [self.from_medians[row], self.classical[row]].map(|d| (d as f32).to_bits())
        };
        let mut keyed: Vec<_> = (0..self.points.count).map(|row| (key(row), row)).collect();
        keyed.sort_unstable();
        keyed.into_iter().map(|(_, row)| row).collect()
    }
}

/// Standardised columns of equal length.
struct StandardisedColumns<'a> {
    rows: usize,
    columns: Vec<&'a [f64]>,
}

impl StandardisedColumns<'_> {
    fn width(&self) -> usize {
        self.columns.len()
    }
}

/// The covariance to add for ties and for coarse steps, in the whitened coordinates. A column is
/// those coordinates times its `loadings`. Rounding to a step is an error in one column alone. A
/// tie's variance is instead shared with the other columns, by their regression on the tied one, so
/// that a near-dependence among the columns is not blurred.
fn hidden_covariance(columns: &[Column], loadings: &Matrix) -> Option<Matrix> {
    let parts = svd(loadings.as_ref())?;
    let dimension = loadings.nrows();
    let scaled = Mat::from_fn(dimension, dimension, |i, j| parts.left[(i, j)] / parts.values[j]);
    let moves = product(scaled.as_ref(), parts.right.transpose());
    let mut spreads = Mat::zeros(2 * columns.len(), dimension);
    for (j, each) in columns.iter().enumerate() {
        let (along, alone) = (column(loadings.as_ref(), j), column(moves.as_ref(), j));
        let tie = each.tie_variance.sqrt() / dot(along, along);
        let step = each.step_variance.min(MAX_STEP_VARIANCE / dot(alone, alone)).sqrt();
        for i in 0..dimension {
            (spreads[(2 * j, i)], spreads[(2 * j + 1, i)]) = (tie * along[i], step * alone[i]);
        }
    }
    Some(product(spreads.transpose(), spreads.as_ref()))
}

/// Rows of `x` after a leading one.
fn affine_rows(x: &StandardisedColumns, rows: Range<usize>) -> Matrix {
    let mut block = Mat::full(rows.len(), x.width() + 1, 1.0);
    for (j, values) in x.columns.iter().enumerate() {
        column_mut(block.as_mut(), j + 1).copy_from_slice(&values[rows.clone()]);
    }
    block
}

/// [`affine_rows`], each over its largest entry. That leaves the rank as it was.
fn bounded_rows(x: &StandardisedColumns, rows: Range<usize>) -> Matrix {
    let mut block = affine_rows(x, rows);
    let mut sizes = vec![1.0; block.nrows()];
    for j in 0..block.ncols() {
        sizes.iter_mut().zip(column(block.as_ref(), j)).for_each(|(s, x)| *s = x.abs().max(*s));
    }
    for j in 0..block.ncols() {
        column_mut(block.as_mut(), j).iter_mut().zip(&sizes).for_each(|(x, size)| *x /= size);
    }
    block
}

/// A small matrix with the cross-products of the rows that `read` gives: their triangular root
/// or, if they are fewer than the columns, the rows themselves.
fn summarize(x: &StandardisedColumns, read: impl Fn(Range<usize>) -> Matrix + Sync) -> Matrix {
    let width = x.width() + 1;
    if x.rows < width {
        return read(0..x.rows);
    }
    let roots = parallel::map(parallel::strips(x.rows, width), |strip| {
        let mut root = Mat::zeros(width, width);
        parallel::cut(strip, BLOCK).for_each(|rows| absorb_rows(&mut root, read(rows).as_mut()));
        root
    });
    let merge = |mut all: Matrix, mut next: Matrix| {
        absorb_rows(&mut all, next.as_mut());
        all
    };
    roots.into_iter().reduce(merge).expect("at least one row")
}

/// Columns that span the rest, the first among them, by Gram-Schmidt with pivoting.
fn spanning_columns(a: &Matrix, tolerance: f64) -> Vec<usize> {
    let unit = |values: &[f64]| {
        let length = norm(values).max(f64::MIN_POSITIVE);
        values.iter().map(|x| x / length).collect::<Vec<_>>()
    };
    let mut rest: Vec<_> = (0..a.ncols()).map(|j| (j, unit(column(a.as_ref(), j)))).collect();
    let mut kept = Vec::new();
    let mut next = Some(0);
    while let Some(position) = next {
        let (j, values) = rest.swap_remove(position);
        kept.push(j);
        let axis = unit(&values);
        let lengths = rest.iter_mut().map(|(_, values)| {
            let along = dot(&axis, values);
            add_scaled(values, -along, &axis);
            norm(values)
        });
        let longest = lengths.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        next = longest.filter(|&(_, length)| length > tolerance).map(|(position, _)| position);
    }
    kept
}

/// The rows in coordinates where the bounded rows, whose triangle is `root`, are uncorrelated.
fn whiten(x: &StandardisedColumns, root: &Matrix) -> Points {
    let dimension = x.width();
    let inverse = invert_upper(root.as_ref());
    let map = Mat::from_fn(dimension + 1, dimension, |i, j| inverse[(i, j + 1)] * root[(0, 0)]);
    let mut values = vec![0.0; x.rows * dimension];
    let strips = parallel::strips(x.rows, dimension);
    let cells: Vec<_> = strips.iter().map(|s| s.start * dimension..s.end * dimension).collect();
    let tasks = strips.into_iter().zip(parallel::split(&mut values, &cells)).collect();
    parallel::map(tasks, |(strip, out): (Range<usize>, &mut [f64])| {
        for (rows, out) in parallel::cut(strip, BLOCK).zip(out.chunks_mut(BLOCK * dimension.max(1)))
        {
            let out = MatMut::from_row_major_slice_mut(out, rows.len(), dimension);
            set_product(out, affine_rows(x, rows).as_ref(), map.as_ref());
        }
    });
    Points { count: x.rows, dimension, values, hidden: None }
}

/// The classical squared Mahalanobis distances, from the leverages. In the QR of `[1, x]`, Q's
/// first column accounts for the mean, and a row's squared length in the others is proportional to
/// its distance.
fn classical(x: &StandardisedColumns) -> Vec<f64> {
    let inverse = invert_upper(summarize(x, |rows| affine_rows(x, rows)).as_ref());
    let n = x.rows as f64;
    let strip_distances = |strip: Range<usize>| {
        let mut leverages = vec![0.0; strip.len()];
        for (rows, sums) in parallel::cut(strip, BLOCK).zip(leverages.chunks_mut(BLOCK)) {
            let q = product(affine_rows(x, rows).as_ref(), inverse.get(.., 1..));
            (0..q.ncols()).for_each(|j| add_squares(sums, column(q.as_ref(), j), 0.0));
        }
        leverages.iter_mut().for_each(|h| *h = (n - 1.0) * h.min(1.0 - 1.0 / n));
        leverages
    };
    parallel::map(parallel::strips(x.rows, x.width()), strip_distances).concat()
}

/// Columns with the span of `x` and no entry above one, by elimination with complete pivoting.
/// A gross row is left in one column, and is exactly zero in the later ones.
fn eliminate(x: &StandardisedColumns) -> Vec<Vec<f64>> {
    let mut rest: Vec<Vec<f64>> = x.columns.iter().map(|values| values.to_vec()).collect();
    let mut done = Vec::new();
    loop {
        let sizes = rest.iter().map(|values| max_abs(values)).enumerate();
        let Some((position, size)) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return done;
        };
        let mut values = rest.swap_remove(position);
        let row = values.iter().position(|x| x.abs() == size).expect("a largest entry");
        let pivot = values[row];
        values.iter_mut().for_each(|x| *x /= pivot);
        for other in &mut rest {
            let multiple = other[row];
            add_scaled(other, -multiple, &values);
        }
        done.push(values);
    }
}

fn too_wide(columns: usize) -> Error {
    Error::new(
        "limit",
        format!("Robust distances take at most {MAX_DIMENSION} continuous columns."),
        format!("There are {columns}."),
        "Use fewer columns, or their leading principal components.",
    )
}
