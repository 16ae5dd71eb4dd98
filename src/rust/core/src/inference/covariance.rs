//! The covariance of the coefficients, kept as a root so that it is never squared needlessly.

use super::errors::Estimate;
use super::gaps::Gaps;
use crate::design::Design;
use crate::error::Result;
use crate::estimator::Method;
use crate::fit::Fit;
use crate::memory;
use crate::parallel::{self, BLOCK};
use crate::state::{Base, State};
use crate::tuning::{Large, Prior};
use keel_linalg::{
    Mat, MatMut, MatRef, Matrix, add_gram, add_scaled, power_of_two, product, row_squares,
    set_product, times,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Uncertainty {
    /// GΩG'.
    Sampling,
    /// GΩG' + (G − I)T(G − I)', which allows for the bias. T is the covariance of a [`Prior`].
    Total,
    /// Ω, which is the covariance of the base estimate and not of the fit's coefficients.
    Unshrunk,
}

/// `unit²·(root·root' + null²·(I − VV'))`, over working vectors.
pub struct Covariance<'a> {
    state: &'a State,
    unit: f64,
    root: Matrix,
    null: f64,
    /// The contrasts for which that is not known.
    gaps: Gaps<'a>,
    is_sandwich: bool,
}

impl<'a> Fit<'a> {
    /// The map from the errors, whitened to unit variance, to a working vector. Times s, it is a
    /// root of the sampling covariance.
    pub fn sampling_root(&self) -> Matrix {
        self.root_under(&self.state.base)
    }

    /// The same, with the Ω of `base`.
    fn root_under(&self, base: &Base) -> Matrix {
        let values = &self.state.spectrum.values;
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

    /// `errors` has the Ω to use in place of the state's.
    pub fn covariance(
        &self,
        uncertainty: Uncertainty,
        errors: Option<&'a Estimate>,
    ) -> Result<Covariance<'a>> {
        let State { scaling, spectrum, base, .. } = self.state;
        memory::ensure(
            5.0 * scaling.size() as f64 * base.coordinates() as f64,
            "Use fewer predictors.",
        )?;
        let (state, of_base) = (self.state, uncertainty == Uncertainty::Unshrunk);
        let finish = |unit, root, null| {
            let gaps = Gaps::new(state, of_base, errors.map(|errors| &errors.undetermined));
            Ok(Covariance { state, unit, root, null, gaps, is_sandwich: errors.is_some() })
        };
        let replaced = errors.map(|errors| with_errors(state, errors, !of_base && self.shrinks()));
        let base = replaced.as_ref().unwrap_or(base);
        if of_base {
            return finish(base.sigma, Fit::new(state, Method::Ols.into()).root_under(base), 0.0);
        }
        let (sigma, sampling) = (self.noise().sigma, self.root_under(base));
        // The base estimate has no part in A's null space, so whatever G would keep of it, all of
        // the true coefficients' part there is bias.
        let unseen = self.state.has_unseen_directions();
        if uncertainty == Uncertainty::Sampling || (!self.shrinks() && !unseen) {
            return finish(sigma, sampling, 0.0);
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
        finish(unit, root, null)
    }
}

/// The state's base, with the Ω of `errors`.
///
/// Shrinking mixes a little of what one cluster alone determines into every coefficient. With
/// `fill`, those directions get the classical variance, so that they do not pass for exact.
fn with_errors(state: &State, errors: &Estimate, fill: bool) -> Base {
    let State { base, spectrum, .. } = state;
    let precision =
        |i: usize| i.checked_sub(base.free()).map_or(base.weight, |i| spectrum.values[i]);
    let ratio = if base.sigma > 0.0 { errors.unit / base.sigma } else { 0.0 };
    let own = errors.root.ncols();
    let columns = own + if fill { errors.undetermined.ncols() } else { 0 };
    let whitened = |i, j| {
        if j < own { ratio * errors.root[(i, j)] } else { errors.undetermined[(i, j - own)] }
    };
    let shape =
        Mat::from_fn(base.coordinates(), columns, |i, j| whitened(i, j) / precision(i).sqrt());
    Base { shape: Some(shape), ..base.clone() }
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
        let errors = errors[scaling.reported()].iter().zip(self.gaps.of_coefficients());
        errors.map(|(&error, lacks)| if lacks { f64::NAN } else { error }).collect()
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
                let lacking = out.iter_mut().zip(self.gaps.of_rows(working.as_ref()));
                lacking.filter(|(_, lacks)| *lacks).for_each(|(error, _)| *error = f64::NAN);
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
        for (j, _) in self.gaps.of_coefficients().iter().enumerate().filter(|(_, lacks)| **lacks) {
            out.as_mut().row_mut(j).fill(f64::NAN);
            out.as_mut().col_mut(j).fill(f64::NAN);
        }
        Ok(())
    }

    /// The standard error of each of the values in [`Effects`](super::Effects).
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Whether some contrast has no error.
    pub fn has_gaps(&self) -> bool {
        !self.gaps.is_empty()
    }

    pub(super) fn gaps(&self) -> &Gaps<'_> {
        &self.gaps
    }

    /// Whether Ω is a sum over clusters, and so may have less than full rank.
    pub(super) fn is_sandwich(&self) -> bool {
        self.is_sandwich
    }

    /// A working row's loadings on independent errors, each of which has the variance `unit²`.
    pub(super) fn loadings(&self, row: &[f64]) -> Vec<f64> {
        let mut loadings = vec![0.0; self.root.ncols()];
        for (j, &share) in row.iter().enumerate().filter(|&(_, &share)| share != 0.0) {
            loadings.iter_mut().zip(self.root.row(j).iter()).for_each(|(sum, x)| *sum += share * x);
        }
        if self.null != 0.0 {
            let outside = self.state.spectrum.null_part(&row[self.state.scaling.free()..]);
            loadings.extend(outside.iter().map(|x| self.null * x));
        }
        loadings
    }

    /// A standard error from the root's part of its square, and a squared length outside A's range.
    fn combine(&self, square: f64, outside: f64) -> f64 {
        self.unit * (square + self.null * self.null * outside.max(0.0)).sqrt()
    }
}
