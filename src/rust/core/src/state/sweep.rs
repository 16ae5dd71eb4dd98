//! The columns that are not shrunk. To *sweep* them out is to replace every other column by its
//! residuals from a regression on them. This module does that, and undoes it for the coefficients.
//!
//! With U the centred and scaled columns, the working design is `[F, Z]`. F = UB spans what is not
//! shrunk, in orthogonal columns as long as a column of ones. Z is what regression on F leaves of
//! the other columns. Where the intercept alone is free, centring has done all that, and there is
//! no [`Sweep`].

use super::span::Span;
use super::{Intercept, Options, Scaling, System};
use crate::error::{Error, Result};
use crate::parallel;
use crate::reduction::Reduction;
use keel_linalg::{
    Mat, MatMut, Matrix, add_product, add_scaled, column_mut, dot, invert_upper, norm, product,
    times,
};

#[derive(Clone, Debug)]
pub struct Sweep {
    /// The positions in a scaled vector of the columns that are shrunk.
    pub shrunk: Vec<usize>,
    /// B, a column for each free coordinate.
    pub basis: Matrix,
    /// The regression of each column of U on F.
    pub projection: Matrix,
    /// If the shrunk columns sum to a constant: the coefficients that give it, scaled to unit
    /// length.
    pub constant: Option<Vec<f64>>,
    /// The most that the sweep multiplies a squared rounding error by.
    pub condition: f64,
}

impl Sweep {
    /// Turns a working vector into a scaled one.
    pub fn put_back(&self, vector: &mut [f64]) {
        let (free, slopes) = vector.split_at(self.basis.ncols());
        let (mut free, slopes) = (free.to_vec(), slopes.to_vec());
        for (&j, slope) in self.shrunk.iter().zip(&slopes) {
            add_scaled(&mut free, -slope, self.projection.col_as_slice(j));
        }
        vector.copy_from_slice(&times(self.basis.as_ref(), &free));
        self.shrunk.iter().zip(slopes).for_each(|(&j, slope)| vector[j] += slope);
    }

    /// The inverse of [`Sweep::put_back`]. Of the slopes that differ by an implied constant, it
    /// takes the shortest.
    pub fn take_out(&self, scaled: &[f64]) -> Vec<f64> {
        let mut slopes: Vec<f64> = self.shrunk.iter().map(|&j| scaled[j]).collect();
        self.remove_constant(&mut slopes);
        [times(self.projection.as_ref(), scaled), slopes].concat()
    }

    /// Takes from shrunk slopes their part along an implied constant.
    pub fn remove_constant(&self, slopes: &mut [f64]) {
        if let Some(constant) = &self.constant {
            add_scaled(slopes, -dot(constant, slopes), constant);
        }
    }

    /// Turns rows of U into rows of the working design.
    pub fn apply(&self, mut rows: MatMut<f64>) {
        let free = product(rows.as_ref(), self.basis.as_ref());
        add_product(rows.as_mut(), -1.0, free.as_ref(), self.projection.as_ref());
        // The columns move right, over those of the free ones.
        let (count, first) = (rows.nrows(), free.ncols());
        let mut values = vec![0.0; count];
        for (at, &j) in self.shrunk.iter().enumerate().rev().filter(|(at, j)| first + at != **j) {
            values.copy_from_slice(column_mut(rows.as_mut(), j));
            column_mut(rows.as_mut(), first + at).copy_from_slice(&values);
        }
        rows.subcols_mut(0, first).copy_from(&free);
    }
}

/// A scaling with its free subspace swept out.
pub struct Swept {
    pub scaling: Scaling,
    /// What is left of the shrunk columns and the response.
    pub system: System,
    /// Least squares' free coordinates, after any that centring found.
    pub free: Vec<f64>,
}

/// Sweeps the free columns out of a scaling that has no sweep. A free column that depends on others
/// is dropped, and so is a shrunk one that they explain wholly.
pub fn sweep_out(scaling: &Scaling, reduction: &Reduction, options: &Options) -> Result<Swept> {
    let System { matrix, noise } = scaling.system(reduction);
    let ones = scaling.ones();
    let column_of = |at: usize| at.checked_sub(ones).map(|at| scaling.kept[at]);
    let is_free = |&at: &usize| column_of(at).is_some_and(|j| options.is_free(j));
    let (mut free, mut shrunk): (Vec<usize>, Vec<usize>) = (0..noise.len()).partition(is_free);
    // Of two dependent columns the later is dropped. Those that the user does not see go first, so
    // that the drop shows as an NA among the reported coefficients.
    free.sort_by_key(|&at| column_of(at).is_some_and(|j| scaling.reports(j)));
    let share = |at: usize| match (options.constant, column_of(at)) {
        (Some(constant), Some(j)) => constant[j] * scaling.scales[at - ones],
        _ => 0.0,
    };
    loop {
        let mut span = Span::default();
        free.retain(|&at| span.push(matrix.col_as_slice(at).to_vec(), noise[at]));
        let (mut constant, mut its_noise) = (vec![0.0; matrix.nrows()], 0.0);
        for &at in shrunk.iter().filter(|&&at| share(at) != 0.0) {
            add_scaled(&mut constant, share(at), matrix.col_as_slice(at));
            its_noise += share(at).abs() * noise[at];
        }
        let implied = span.push(constant, its_noise);

        let mut rotated = matrix.clone();
        let left = parallel::map_columns(rotated.as_mut(), |at, values| {
            span.reduce(values, noise.get(at).copied().unwrap_or(0.0))
        });
        // A column that the free ones explain wholly is usually dropped. If it is part of the
        // implied constant, that would spoil the sum, so it is made free instead.
        let needed = |&at: &usize| implied && share(at) != 0.0 && left[at].is_none();
        if let Some(position) = shrunk.iter().position(needed) {
            free.push(shrunk.remove(position));
            continue;
        }
        if ones == 1 && left[0].is_none() {
            return Err(Error::new(
                "argument",
                "An intercept that the free columns explain cannot be shrunk.",
                "They sum to a constant.",
                "Use `shrink_intercept = FALSE`.",
            ));
        }
        shrunk.retain(|&at| left[at].is_some());
        let constant = implied.then(|| shrunk.iter().map(|&at| share(at)).collect());
        let noise = shrunk.iter().filter_map(|&at| left[at]).collect();
        let parts = Parts { free, shrunk, constant, rotated, triangle: span.triangle() };
        return Ok(parts.assemble(scaling, reduction.weight.sqrt(), noise));
    }
}

/// Positions are those of the unswept system's columns.
struct Parts {
    free: Vec<usize>,
    shrunk: Vec<usize>,
    /// Each shrunk column's share in an implied constant, which follows the free columns.
    constant: Option<Vec<f64>>,
    /// The system, with its part in the free subspace in its first rows.
    rotated: Matrix,
    triangle: Matrix,
}

impl Parts {
    fn assemble(self, unswept: &Scaling, length: f64, noise: Vec<f64>) -> Swept {
        let Self { free, shrunk, constant, rotated, triangle } = self;
        let (count, response) = (triangle.ncols(), rotated.ncols() - 1);
        let mut columns = [&free[..], &shrunk].concat();
        columns.sort_unstable();
        let mut scaling = unswept.select(&columns);
        if constant.is_some() {
            scaling.intercept = Intercept::Implied;
        }
        // A scaled vector starts with the intercept's position, but the system has a column for the
        // intercept only if it is shrunk. So positions in the two differ by `first`.
        let (first, centred) = (scaling.intercepts() - scaling.ones(), unswept.free());
        let place = |at: usize| first + columns.partition_point(|&other| other < at);

        let (inverse, size) = (invert_upper(triangle.as_ref()), first + columns.len());
        let mut basis = Mat::zeros(size, centred + count);
        let mut projection = Mat::zeros(centred + count, size);
        if centred == 1 {
            (basis[(0, 0)], projection[(0, 0)]) = (1.0, 1.0);
        }
        let mut condition = 0.0;
        for j in 0..count {
            for (i, &at) in free.iter().enumerate() {
                basis[(place(at), centred + j)] = length * inverse[(i, j)];
            }
            for (&at, share) in shrunk.iter().zip(constant.iter().flatten()) {
                basis[(place(at), centred + j)] = length * share * inverse[(count - 1, j)];
            }
            columns
                .iter()
                .for_each(|&at| projection[(centred + j, place(at))] = rotated[(j, at)] / length);
            condition += (norm(triangle.col_as_slice(j)) * inverse.row(j).norm_l2()).powi(2);
        }
        let loss = |&at: &usize| {
            let values = rotated.col_as_slice(at);
            (norm(values) / norm(&values[count..])).powi(2)
        };
        condition += shrunk.iter().map(loss).fold(1.0, f64::max);

        let matrix = Mat::from_fn(rotated.nrows() - count, shrunk.len() + 1, |i, j| {
            rotated[(count + i, shrunk.get(j).copied().unwrap_or(response))]
        });
        scaling.sweep = Some(Sweep {
            shrunk: shrunk.iter().map(|&at| place(at)).collect(),
            basis,
            projection,
            constant: constant.map(|shares| {
                let length = norm(&shares);
                shares.iter().map(|share| share / length).collect()
            }),
            condition,
        });
        let free = (0..count).map(|i| rotated[(i, response)] / length).collect();
        Swept { scaling, system: System { matrix, noise }, free }
    }
}
