//! The covariance of the coefficients, kept as a root so that it is never squared needlessly.

use crate::design::Design;
use crate::error::Result;
use crate::fit::Fit;
use crate::memory;
use crate::parallel::{self, BLOCK};
use crate::state::State;
use crate::tuning::{Large, Prior};
use keel_linalg::{
    Mat, MatMut, MatRef, Matrix, add_gram, add_scaled, dot, norm, power_of_two, product,
    row_squares, set_product, times,
};

/// Where A is singular, a slope with less than this share of its spread left depends on others.
const DEPENDENT: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Uncertainty {
    /// GΩG'.
    Sampling,
    /// GΩG' + (G − I)T(G − I)', which allows for the bias. T is the covariance of a [`Prior`].
    Total,
}

/// `unit²·(root·root' + null²·(I − VV'))`, over working vectors.
pub struct Covariance<'a> {
    state: &'a State,
    unit: f64,
    root: Matrix,
    null: f64,
}

impl<'a> Fit<'a> {
    /// The map from the errors, whitened to unit variance, to a working vector. Times s, it is a
    /// root of the sampling covariance.
    pub fn sampling_root(&self) -> Matrix {
        let (base, values) = (&self.state.base, &self.state.spectrum.values);
        let (free, size) = (base.free(), self.state.scaling.size());
        let mut working = self.map.working();
        let Some(shape) = &base.shape else {
            for (j, value) in values.iter().enumerate() {
                let spread = 1.0 / value.sqrt();
                working.col_as_slice_mut(j).iter_mut().for_each(|x| *x *= spread);
            }
            return self.with_free(|share| share.kept / base.weight.sqrt(), working.as_ref());
        };
        let kept: Vec<f64> = self.map.free_shares(free).map(|share| share.kept).collect();
        let mut root = Mat::from_fn(size, shape.ncols(), |i, j| {
            kept.get(i).map_or(0.0, |kept| kept * shape[(i, j)])
        });
        set_product(root.get_mut(free.., ..), working.as_ref(), shape.get(free.., ..));
        root
    }

    pub fn covariance(&self, uncertainty: Uncertainty) -> Result<Covariance<'a>> {
        let State { scaling, spectrum, base, .. } = self.state;
        memory::ensure(
            5.0 * scaling.size() as f64 * base.coordinates() as f64,
            "Use fewer predictors.",
        )?;
        let (sigma, sampling) = (self.noise().sigma, self.sampling_root());
        // The base estimate has no part in A's null space, so whatever G would keep of it, all of
        // the true coefficients' part there is bias.
        let unseen = self.state.has_unseen_directions();
        if uncertainty == Uncertainty::Sampling || (!self.shrinks() && !unseen) {
            return Ok(Covariance { state: self.state, unit: sigma, root: sampling, null: 0.0 });
        }
        let prior = Prior::new(spectrum, base, sigma);
        let (unit, bias, free) = (
            power_of_two(sigma.max(prior.largest())),
            self.map.working_complement(),
            scaling.free(),
        );
        let (sigma, tau, first) = (sigma / unit, prior.tau / unit, sampling.ncols());
        let mut root =
            Mat::from_fn(scaling.size(), first + bias.ncols(), |i, j| match j.checked_sub(first) {
                None => sigma * sampling[(i, j)],
                Some(j) => i.checked_sub(free).map_or(0.0, |i| prior.taus[j] / unit * bias[(i, j)]),
            });
        for Large { span, direction, tau: own } in &prior.large {
            let moved = times(bias.get(.., span.clone()), direction);
            for (j, part) in span.clone().zip(direction) {
                let column = &mut root.col_as_slice_mut(first + j)[free..];
                add_scaled(column, (own - prior.taus[j]) / unit * part, &moved);
            }
        }
        let null = if unseen { tau } else { 0.0 };
        Ok(Covariance { state: self.state, unit, root, null })
    }
}

impl Covariance<'_> {
    /// The standard error of each reported coefficient, in original units.
    pub fn standard_errors(&self) -> Vec<f64> {
        let (scaling, vectors) = (&self.state.scaling, &self.state.spectrum.vectors);
        let (free, first) = (scaling.free(), scaling.intercepts());
        // Each scaled coefficient is one coordinate of the working vector, so its error is read off
        // directly, unless it also depends on the free coordinates.
        let mut errors = vec![0.0; scaling.size()];
        let (own, inside) = (row_squares(self.root.as_ref()), row_squares(vectors.as_ref()));
        for (at, inside) in inside.iter().enumerate() {
            errors[scaling.shrunk_position(at)] = self.combine(own[free + at], 1.0 - inside);
        }
        let has_part =
            |i: usize| scaling.sweep.iter().any(|sweep| sweep.basis.row(i).norm_max() > 0.0);
        let others: Vec<usize> = scaling.reported().filter(|&i| i < first || has_part(i)).collect();
        // The intercept is the prediction at the origin.
        let origin = |j: usize| -scaling.centres[j - 1].value() / scaling.scales[j - 1];
        let mut rows = Mat::from_fn(others.len(), scaling.size(), |i, j| match others[i] {
            own if own < first && j > 0 => origin(j),
            own => f64::from(own == j),
        });
        scaling.sweep_rows(rows.as_mut());
        others.iter().zip(self.errors_of(rows.as_ref())).for_each(|(&i, error)| errors[i] = error);
        errors[first..].iter_mut().zip(&scaling.scales).for_each(|(error, scale)| *error /= scale);
        errors[scaling.reported()].to_vec()
    }

    /// The standard error of x'θ for each row x. `one` is the value in the intercept's column.
    pub fn prediction_errors(&self, x: &Design, one: f64, out: &mut [f64]) {
        let scaling = &self.state.scaling;
        let strips = parallel::strips(x.rows, scaling.size());
        parallel::map(parallel::split_rows(out, 1, &strips), |(strip, out)| {
            for (out, rows) in out.chunks_mut(BLOCK).zip(parallel::cut(strip, BLOCK)) {
                let mut working = Mat::zeros(rows.len(), scaling.size());
                scaling.load(x, one, rows, working.as_mut());
                out.copy_from_slice(&self.errors_of(working.as_ref()));
            }
        });
    }

    /// The same for rows of the working design.
    fn errors_of(&self, working: MatRef<f64>) -> Vec<f64> {
        let (shrunk, vectors) =
            (working.get(.., self.state.scaling.free()..), &self.state.spectrum.vectors);
        let own = row_squares(product(working, self.root.as_ref()).as_ref());
        let mut outside = vec![0.0; own.len()];
        if self.null != 0.0 {
            outside = row_squares(shrunk);
            add_scaled(
                &mut outside,
                -1.0,
                &row_squares(product(shrunk, vectors.as_ref()).as_ref()),
            );
        }
        own.iter().zip(outside).map(|(&own, outside)| self.combine(own, outside)).collect()
    }

    /// Writes the matrix of the reported coefficients, in original units.
    pub fn write(&self, mut out: MatMut<f64>) -> Result<()> {
        let (scaling, vectors) = (&self.state.scaling, &self.state.spectrum.vectors);
        let (size, free) = (scaling.size(), scaling.free());
        let mut root = Mat::from_fn(size, self.root.ncols(), |i, j| self.unit * self.root[(i, j)]);
        scaling.to_original_columns(root.as_mut());
        out.fill(0.0);
        add_gram(out.as_mut(), root.get(scaling.reported(), ..).transpose());
        if self.null != 0.0 {
            memory::ensure(
                3.0 * (size as f64).powi(2),
                "Use `summary()` for the standard errors alone.",
            )?;
            // The projection I − VV', taken to original units from one side and then the other.
            let inside = product(vectors.as_ref(), vectors.transpose());
            let mut null =
                Mat::from_fn(size, size, |i, j| match (i.checked_sub(free), j.checked_sub(free)) {
                    (Some(i), Some(j)) => {
                        self.unit * self.null * (f64::from(i == j) - inside[(i, j)])
                    }
                    _ => 0.0,
                });
            scaling.to_original_columns(null.as_mut());
            let mut null = Mat::from_fn(size, size, |i, j| self.unit * self.null * null[(j, i)]);
            scaling.to_original_columns(null.as_mut());
            out += null.get(scaling.reported(), scaling.reported());
        }
        for j in 0..out.ncols() {
            (0..j).for_each(|i| out[(i, j)] = out[(j, i)]);
        }
        Ok(())
    }

    /// The standard error of each of the values that [`Covariance::effects`] returns.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Makes the reported slopes at `positions` uncorrelated, each with those before it.
    /// The squares of the first m results sum to `unit²` times Wald's statistic for the first m
    /// slopes. A slope with no variance of its own left gets NaN.
    pub fn effects(&self, working: &[f64], positions: &[usize]) -> Vec<f64> {
        let (free, spectrum) = (self.state.scaling.free(), &self.state.spectrum);
        let tolerance = if spectrum.is_deficient() { DEPENDENT } else { 0.0 };
        let mut basis: Vec<(Vec<f64>, f64)> = Vec::new();
        let scaling = &self.state.scaling;
        let effect = |&i: &usize| {
            let mut own = Mat::zeros(1, scaling.size());
            own[(0, scaling.reported().start + i)] = 1.0;
            scaling.sweep_rows(own.as_mut());
            let mut row = vec![0.0; self.root.ncols()];
            let own: Vec<f64> = own.row(0).iter().copied().collect();
            for (j, &share) in own.iter().enumerate().filter(|&(_, &share)| share != 0.0) {
                row.iter_mut().zip(self.root.row(j).iter()).for_each(|(sum, x)| *sum += share * x);
            }
            if self.null != 0.0 {
                row.extend(spectrum.null_part(&own[free..]).iter().map(|x| self.null * x));
            }
            let (before, mut value) = (norm(&row), dot(&own, working));
            // Twice is enough to leave the row orthogonal to rounding error.
            for (direction, effect) in basis.iter().chain(&basis) {
                let share = dot(direction, &row);
                add_scaled(&mut row, -share, direction);
                value -= share * effect;
            }
            let length = norm(&row);
            if length <= tolerance * before {
                return f64::NAN;
            }
            basis.push((row.iter().map(|x| x / length).collect(), value / length));
            value / length
        };
        positions.iter().map(effect).collect()
    }

    /// A standard error from the root's part of its square, and a squared length outside A's range.
    fn combine(&self, square: f64, outside: f64) -> f64 {
        self.unit * (square + self.null * self.null * outside.max(0.0)).sqrt()
    }
}
