//! Powers of I − H_gg, which undo the fit's pull toward a cluster's own errors.
//!
//! With the cluster's whitened rows R, and the diagonal S of its cells' shares, H_gg = S + RR'.
//! Where it has an eigenvalue of 1, the cluster alone determines a direction: its residuals are
//! zero there, and what the adjustment does there does not matter.

use super::clusters::Cluster;
use keel_linalg::{
    Mat, MatMut, MatRef, Matrix, add_product, add_scaled, column, column_mut, dot, gram, product,
    row_squares, set_product, svd, symmetric_eigen, vectorized,
};
use std::f64::consts::FRAC_PI_2;

/// The binomial series serves while H_gg's eigenvalues are known to be under this.
const SERIES_LIMIT: f64 = 0.3;
/// A trace above this is too loose a bound on them to serve, even for a short cluster.
const LOOSE: f64 = 0.02;
/// The relative error at which a series or a quadrature stops.
const ACCURACY: f64 = 1e-13;

/// The power of (I − H_gg)⁻¹.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Power {
    Zero,
    Half,
    One,
}

impl Power {
    fn exponent(self) -> f64 {
        match self {
            Self::Zero => 0.0,
            Self::Half => 0.5,
            Self::One => 1.0,
        }
    }

    /// That power of 1/`left`.
    #[inline(always)]
    pub fn of_inverse(self, left: f64) -> f64 {
        match self {
            Self::Zero => 1.0,
            Self::Half => 1.0 / left.sqrt(),
            Self::One => 1.0 / left,
        }
    }
}

pub struct Adjustment {
    /// No eigenvalue of H_gg is larger, but for those of 1.
    pub largest: f64,
    /// For each eigenvalue of 1, a column: how each coordinate loads on its eigenvector.
    pub undetermined: Option<Matrix>,
    route: Route,
    tolerance: f64,
}

enum Route {
    Series,
    /// The eigenvalues and eigenvectors of I − H_gg.
    Spectrum(Vec<f64>, Matrix),
    /// For many cells: sums of inverses, each by Woodbury's identity.
    Resolvents,
}

impl Adjustment {
    pub fn new(cluster: Cluster, power: Power, tolerance: f64) -> Self {
        let (rows, count) = (cluster.rows(), cluster.table.nrows());
        let share = cluster.cells.iter().fold(0.0, |most, cell| cell.share.max(most));
        let trace: f64 = vectorized(
            #[inline(always)]
            || (0..rows.ncols()).fold(0.0, |sum, j| sum + dot(column(rows, j), column(rows, j))),
        );
        let limit = if power == Power::Zero { 1.0 - tolerance } else { SERIES_LIMIT };
        // RR' has no eigenvalue above its trace, nor above its Frobenius norm, which costs more.
        let smaller = if count < rows.ncols() { rows.transpose() } else { rows };
        let tighter =
            power == Power::Half && share < limit && (count > rows.ncols() || trace > LOOSE);
        let largest = share + if tighter { gram(smaller).squared_norm_l2().sqrt() } else { trace };
        if largest < limit {
            return Self { largest, undetermined: None, route: Route::Series, tolerance };
        }
        if count > 2 * cluster.table.ncols() {
            return Self::of_many_cells(cluster, share, tolerance);
        }
        let mut left = -gram(rows.transpose());
        (0..count).for_each(|i| left[(i, i)] += 1.0 - cluster.share(i));
        let (values, vectors) = eigen(left.as_ref());
        let rank = values.partition_point(|&value| value > tolerance);
        Self {
            largest: values[..rank].last().map_or(0.0, |least| (1.0 - least).max(0.0)),
            undetermined: (rank < count)
                .then(|| product(rows.transpose(), vectors.get(.., rank..))),
            route: Route::Spectrum(values, vectors),
            tolerance,
        }
    }

    /// I − H_gg is singular where R'(I − S)⁻¹R has an eigenvalue of 1.
    fn of_many_cells(cluster: Cluster, share: f64, tolerance: f64) -> Self {
        let Resolvent { divided, values, vectors, .. } = Resolvent::new(cluster, 0.0);
        let ones = values.partition_point(|value| 1.0 - value <= tolerance);
        let null = (ones > 0).then(|| product(divided.as_ref(), vectors.get(.., ..ones)));
        let null = null.and_then(|null| svd(null.as_ref()));
        Self {
            largest: 1.0 - (1.0 - share) * (1.0 - values.get(ones).map_or(0.0, |x| x.max(0.0))),
            undetermined: null.map(|null| product(cluster.rows().transpose(), null.left.as_ref())),
            route: Route::Resolvents,
            tolerance,
        }
    }

    /// Multiplies `vectors`, which have a row for each of the cluster's, by the `power`.
    pub fn apply(&self, cluster: Cluster, power: Power, mut vectors: MatMut<f64>) {
        match (&self.route, power) {
            (_, Power::Zero) => {}
            (Route::Series, _) if vectors.ncols() == 1 => vectorized(
                #[inline(always)]
                || self.sum_one_series(cluster, power, column_mut(vectors, 0)),
            ),
            (Route::Series, _)
                if vectors.nrows() <= vectors.ncols().min(2 * cluster.table.ncols()) =>
            {
                let given = vectors.to_owned();
                set_product(vectors, self.series(cluster, power).as_ref(), given.as_ref());
            }
            (Route::Series, _) => self.sum_series(cluster, power, vectors),
            (Route::Spectrum(values, axes), _) => {
                let mut parts = product(axes.transpose(), vectors.as_ref());
                let multiplier =
                    |x: f64| if x > self.tolerance { power.of_inverse(x) } else { 0.0 };
                scale_rows(&mut parts, &values.iter().copied().map(multiplier).collect::<Vec<_>>());
                set_product(vectors, axes.as_ref(), parts.as_ref());
            }
            (Route::Resolvents, _) => {
                let given = vectors.to_owned();
                vectors.fill(0.0);
                let least = (1.0 - self.largest).max(self.tolerance);
                let nodes = if power == Power::One { vec![(0.0, 1.0)] } else { nodes(least) };
                for (shift, weight) in nodes {
                    let resolvent = Resolvent::new(cluster, shift);
                    resolvent.add(weight, given.as_ref(), self.tolerance, vectors.as_mut());
                }
            }
        }
    }

    /// (I − H)^−a = I + aH + a(a + 1)H²/2 + ..., by Horner's rule.
    fn series(&self, cluster: Cluster, power: Power) -> Matrix {
        let count = cluster.table.nrows();
        let mut hat = gram(cluster.rows().transpose());
        (0..count).for_each(|i| hat[(i, i)] += cluster.share(i));
        let (mut sum, mut next) = (Mat::identity(count, count), Mat::zeros(count, count));
        for order in (0..(ACCURACY.ln() / self.largest.ln()) as usize).rev() {
            let ratio = (order as f64 + power.exponent()) / (order as f64 + 1.0);
            next.as_mut().fill(0.0);
            (0..count).for_each(|i| next[(i, i)] = 1.0);
            add_product(next.as_mut(), ratio, hat.as_ref(), sum.as_ref());
            std::mem::swap(&mut sum, &mut next);
        }
        sum
    }

    /// The same series applied to a few vectors, with no matrix as large as H.
    fn sum_series(&self, cluster: Cluster, power: Power, mut sum: MatMut<f64>) {
        let (rows, exponent) = (cluster.rows(), power.exponent());
        let (mut term, mut inner) = (sum.to_owned(), Mat::zeros(rows.ncols(), sum.ncols()));
        let square = |term: &Matrix, j| dot(term.col_as_slice(j), term.col_as_slice(j));
        let enough: Vec<f64> =
            (0..sum.ncols()).map(|j| self.last_term() * square(&term, j)).collect();
        let mut order = 0.0;
        while enough.iter().enumerate().any(|(j, &enough)| square(&term, j) > enough) {
            let ratio = (order + exponent) / (order + 1.0);
            set_product(inner.as_mut(), rows.transpose(), term.as_ref());
            for j in 0..term.ncols() {
                let entries = term.col_as_slice_mut(j).iter_mut().enumerate();
                entries.for_each(|(i, x)| *x *= ratio * cluster.share(i));
            }
            add_product(term.as_mut(), ratio, rows, inner.as_ref());
            sum += &term;
            order += 1.0;
        }
    }

    /// The same for one vector, where setting up matrix products would cost more than they do.
    #[inline(always)]
    fn sum_one_series(&self, cluster: Cluster, power: Power, sum: &mut [f64]) {
        let (rows, enough) = (cluster.rows(), self.last_term() * dot(sum, sum));
        let (mut term, mut next, mut order) = (sum.to_vec(), sum.to_vec(), 0.0);
        while dot(&term, &term) > enough {
            let ratio = (order + power.exponent()) / (order + 1.0);
            for (i, (next, x)) in next.iter_mut().zip(&term).enumerate() {
                *next = ratio * cluster.share(i) * x;
            }
            for j in 0..rows.ncols() {
                add_scaled(&mut next, ratio * dot(column(rows, j), &term), column(rows, j));
            }
            add_scaled(sum, 1.0, &next);
            std::mem::swap(&mut term, &mut next);
            order += 1.0;
        }
    }

    /// A series can stop at a term with this share of the first one's squared length.
    fn last_term(&self) -> f64 {
        (ACCURACY * (1.0 - self.largest) / self.largest.max(ACCURACY)).powi(2)
    }
}

/// (D − RR')⁻¹ = D⁻¹ + D⁻¹R(I − R'D⁻¹R)⁻¹R'D⁻¹, where D = I − S plus a shift.
struct Resolvent {
    inverses: Vec<f64>,
    /// D⁻¹R.
    divided: Matrix,
    /// The eigenvalues and eigenvectors of R'D⁻¹R.
    values: Vec<f64>,
    vectors: Matrix,
}

impl Resolvent {
    fn new(cluster: Cluster, shift: f64) -> Self {
        let rows = cluster.rows();
        let inverses: Vec<f64> =
            (0..rows.nrows()).map(|i| 1.0 / (1.0 - cluster.share(i) + shift)).collect();
        let mut divided = rows.to_owned();
        scale_rows(&mut divided, &inverses);
        let (values, vectors) = eigen(product(rows.transpose(), divided.as_ref()).as_ref());
        Self { inverses, divided, values, vectors }
    }

    /// Adds `weight` times its product with `given` to `sum`.
    fn add(&self, weight: f64, given: MatRef<f64>, tolerance: f64, mut sum: MatMut<f64>) {
        let inner = product(self.divided.transpose(), given);
        let mut parts = product(self.vectors.transpose(), inner.as_ref());
        let inverse = |value: &f64| if 1.0 - value > tolerance { 1.0 / (1.0 - value) } else { 0.0 };
        scale_rows(&mut parts, &self.values.iter().map(inverse).collect::<Vec<_>>());
        let inner = product(self.vectors.as_ref(), parts.as_ref());
        add_product(sum.as_mut(), weight, self.divided.as_ref(), inner.as_ref());
        for j in 0..given.ncols() {
            let sums = column_mut(sum.as_mut(), j).iter_mut().zip(column(given, j));
            sums.zip(&self.inverses).for_each(|((sum, x), inverse)| *sum += weight * inverse * x);
        }
    }
}

/// Shifts t and weights w with Σ w/(x + t) = 1/√x, for x from `least` to 1. They are the midpoint
/// rule's for 1/√x = (2/π) ∫ √m / (m sin²θ + x cos²θ) dθ over a quarter turn, with m = √least.
fn nodes(least: f64) -> Vec<(f64, f64)> {
    let (middle, root) = (least.sqrt(), least.powf(0.25));
    let count = (0.5 * ACCURACY.ln() / ((1.0 - root) / (1.0 + root)).ln()).ceil().max(1.0);
    let node = |k: usize| {
        let (sin, cos) = (FRAC_PI_2 * (k as f64 + 0.5) / count).sin_cos();
        (middle * (sin / cos).powi(2), root / (count * cos * cos))
    };
    (0..count as usize).map(node).collect()
}

fn scale_rows(matrix: &mut Matrix, multipliers: &[f64]) {
    for j in 0..matrix.ncols() {
        matrix.col_as_slice_mut(j).iter_mut().zip(multipliers).for_each(|(x, by)| *x *= by);
    }
}

fn eigen(matrix: MatRef<f64>) -> (Vec<f64>, Matrix) {
    symmetric_eigen(matrix).expect("whitened rows are finite")
}

/// The leverage of each of some `cases`.
pub fn leverages(cases: Cluster) -> Vec<f64> {
    let mut leverages = row_squares(cases.rows());
    leverages.iter_mut().zip(cases.cells).for_each(|(own, cell)| *own += cell.share);
    leverages
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_nodes_give_an_inverse_root_over_their_whole_range() {
        for least in [1.0, 0.9, 0.01, 1e-8] {
            for x in [least, f64::sqrt(least), 1.0] {
                let sum: f64 = super::nodes(least).iter().map(|(t, w)| w / (x + t)).sum();
                assert!((sum * x.sqrt() - 1.0).abs() < 1e-12);
            }
        }
    }
}
