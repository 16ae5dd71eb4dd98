//! The measures of each case: leverage, standardised residuals, and the effect of deleting it.

pub mod refit;
mod volume;
mod wide;

use crate::error::Result;
use crate::estimator::{CaseDeletion, Deleted, Estimate, Estimator, Method};
use crate::fit::Fit;
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::hat::Hat;
use crate::influence::whitened::record::Record;
use crate::influence::whitened::rows::{Cases, Features, Row};
use crate::parallel;
use crate::state::Block;
use keel_linalg::{Double, MatRef, column, dot, vectorized};
use std::ops::Range;
use volume::Volume;
use wide::Wide;

/// The columns that [`measure`] writes. `predictive` is the weighted residual from the fit without
/// the case, and `sigma` is s without it.
pub const MEASURES: [&str; 10] = [
    "hat",
    "residual",
    "rstandard",
    "rstudent",
    "dffits",
    "cooks_d",
    "cooks_d_cov",
    "covratio",
    "predictive",
    "sigma",
];

/// Where each case's change in the coefficients comes from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Exact,
    /// Lukman and Ayinde's formula, which leaves the anchor as it is.
    Approximate,
    /// A column for each case: without it, a reported intercept and every column's coefficient.
    Given(MatRef<'a, f64>),
}

/// Writes each of [`MEASURES`] into its slice of `measures`. If `changes` has a slice for each
/// reported coefficient, writes the changes in original units there too.
pub fn measure(
    fit: &Fit,
    cases: &Cases,
    source: Source,
    measures: Vec<&mut [f64]>,
    changes: Vec<&mut [f64]>,
) -> Result<()> {
    let (coefficients, base) = (fit.coefficients(), &fit.state.base);
    let wide = base.df() == 0.0 && !fit.estimator.is_unshrunk() && cases.base_weights.is_none();
    // A fit that interpolates still has leave-one-out errors: the limit of ridge's as k goes to
    // zero.
    let ridge = Estimator { method: Method::Ridge, k: fit.least_k(), ..fit.estimator };
    let limit = (wide && !fit.shrinks()).then(|| Fit::new(fit.state, ridge));
    let fit = limit.as_ref().unwrap_or(fit);
    let geometry = Geometry::new(fit, cases)?;
    // A refit scales and tunes again, which changes its covariance unless nothing is shrunk.
    let retuned = matches!(source, Source::Given(_)) && !fit.estimator.is_unshrunk();
    let closed = CaseDeletion::new(&fit.map, base)
        .filter(|_| cases.base_weights.is_none() || matches!(source, Source::Approximate));
    let closed = closed.map(|mut deletion| {
        if matches!(source, Source::Approximate) {
            deletion.hold_anchor();
        }
        let estimate = deletion.estimate(base);
        (deletion, estimate)
    });
    let pass = Pass {
        volume: Volume::new(fit, &geometry).filter(|_| !retuned),
        hat: Hat::new(fit, cases, &geometry)?,
        wide: wide.then(|| Wide::new(fit, &geometry.whitening)),
        spread: fit.noise().sigma / geometry.whitening.unit,
        coefficients,
        fit,
        cases,
        source,
        geometry,
        closed,
    };
    let strips = fit.state.strips(cases.data);
    let outputs = parallel::split_columns(measures, &strips)
        .into_iter()
        .zip(parallel::split_columns(changes, &strips));
    parallel::map(strips.into_iter().zip(outputs).collect(), |(strip, (measures, changes))| {
        pass.run(strip, measures, changes)
    });
    Ok(())
}

struct Pass<'a> {
    fit: &'a Fit<'a>,
    cases: &'a Cases<'a>,
    source: Source<'a>,
    geometry: Geometry,
    hat: Hat,
    wide: Option<Wide>,
    volume: Option<Volume>,
    /// The s of the sampling covariance, in the whitening's unit.
    spread: f64,
    /// Present if the estimator has a closed formula for deleting one case. Otherwise the case is
    /// deleted as a set with one member.
    closed: Option<(CaseDeletion<'a>, Estimate)>,
    coefficients: Vec<Double>,
}

/// One thread's storage.
struct Work<'a> {
    deleted: Deleted,
    deletion: SetDeletion<'a>,
    record: Vec<f64>,
    change: Vec<f64>,
}

impl Pass<'_> {
    fn run(
        &self,
        strip: Range<usize>,
        mut measures: Vec<&mut [f64]>,
        mut changes: Vec<&mut [f64]>,
    ) {
        let (state, geometry, first) = (self.fit.state, &self.geometry, strip.start);
        let mut buffer = vec![0.0; geometry.size()];
        let mut work = Work {
            deleted: self
                .closed
                .as_ref()
                .map(|(deletion, _)| deletion.buffer())
                .unwrap_or_default(),
            deletion: SetDeletion::new(geometry),
            record: vec![0.0; Record(geometry).width()],
            change: buffer.clone(),
        };
        state.for_blocks(self.cases.data, strip, &mut |block| {
            vectorized(
                #[inline(always)]
                || {
                    for i in 0..block.rows.len() {
                        let (row, at) = (
                            self.cases.row(&geometry.whitening, block, i, &mut buffer),
                            block.rows.start + i - first,
                        );
                        self.find_change(block, i, &row, &mut work);
                        let values = self.measures(&row, block.slack[i], &work);
                        measures.iter_mut().zip(values).for_each(|(out, value)| out[at] = value);
                        if !changes.is_empty() {
                            let exact = values[0] == 1.0 && values[2].is_nan();
                            let values = self.original_change(block.rows.start + i, exact, &work);
                            changes
                                .iter_mut()
                                .zip(&values[state.scaling.reported()])
                                .for_each(|(out, value)| out[at] = value.value());
                        }
                    }
                },
            )
        });
    }

    /// Writes the whitened change into `work.change`.
    #[inline(always)]
    fn find_change(&self, block: &Block, i: usize, row: &Row, work: &mut Work) {
        let (state, whitening) = (self.fit.state, &self.geometry.whitening);
        match (self.source, &self.closed) {
            (Source::Given(without), _) => {
                let working =
                    state.scaling.to_working(&self.difference(without, block.rows.start + i));
                let canonical = state.spectrum.to_canonical(&working[whitening.free..]);
                whitening.coefficients(&working[..whitening.free], &canonical, &mut work.change);
                if self.geometry.absorbed {
                    // The case's level has moved so that its other cases' residuals sum to zero.
                    let (u, geometry) = (row.whitened, &self.geometry);
                    let missed = row.residual + dot(u, &geometry.ridge.lost) + dot(u, &work.change);
                    work.change[0] = row.gram * u[0] * missed / (1.0 - row.gram * u[0] * u[0]);
                }
            }
            (_, None) => {
                Record(&self.geometry).write(row, &mut (), &mut work.record);
                if work.deletion.remove([&work.record[..]].into_iter()) {
                    work.change.copy_from_slice(&work.deletion.change);
                } else {
                    work.change.fill(f64::NAN);
                }
            }
            (_, Some((deletion, estimate))) => {
                deletion.delete(estimate, &block.case(state, i), &mut work.deleted);
                whitening.coefficients(&[], &work.deleted.change, &mut work.change);
                let pull = row.gram * work.deleted.error / whitening.unit;
                for j in 0..whitening.free {
                    work.change[j] = pull * self.geometry.ridge.kept[j] * row.whitened[j];
                }
            }
        }
    }

    fn difference(&self, without: MatRef<f64>, case: usize) -> Vec<Double> {
        let without = self.fit.state.scaling.gather(column(without, case));
        self.coefficients.iter().zip(without).map(|(&full, without)| full - without).collect()
    }

    /// As in base R, the change is zero for a case that is fitted exactly whatever its response.
    fn original_change(&self, case: usize, exact: bool, work: &Work) -> Vec<Double> {
        let state = self.fit.state;
        if exact {
            return vec![Double::default(); state.scaling.size()];
        }
        let anchor = match self.source {
            Source::Given(without) => return self.difference(without, case),
            _ if self.closed.is_none() => {
                work.deletion.anchor_in_working_units(&state.spectrum.diagonal)
            }
            _ => work.deleted.anchor.clone(),
        };
        state.scaling.to_original(&self.geometry.to_working(self.fit, &work.change, &anchor))
    }

    #[inline(always)]
    fn measures(&self, row: &Row, slack: f64, work: &Work) -> [f64; MEASURES.len()] {
        let change = &work.change[..];
        let (geometry, u, root) = (&self.geometry, row.whitened, row.prior.sqrt());
        let (sigma, unit) = (geometry.sigma, geometry.whitening.unit);
        let hat = row.base_weight * self.hat.diagonal.quadratic(u);
        let own = row.prior * self.hat.row.square(u);
        let rest = match &self.hat.complement {
            Some(complement) => slack + row.prior * complement.square(u),
            None => {
                Some(1.0 - 2.0 * hat + own).filter(|&rest| rest > geometry.tolerance).unwrap_or(0.0)
            }
        };
        let residual = row.residual + dot(u, &geometry.ridge.lost);
        let wide = self.wide.as_ref().map(|wide| wide.studentise(row));
        let without = wide.map_or_else(|| self.sigma_without(row, slack), |(_, by)| by * sigma);
        if rest == 0.0 {
            let mut values = [f64::NAN; MEASURES.len()];
            (values[0], values[1], values[MEASURES.len() - 1]) =
                (1.0, unit * residual, unit * without);
            return values;
        }
        let standardised = root * residual / rest.sqrt();
        let moved = root * dot(u, change);
        let covratio = self.volume.as_ref().map_or(f64::NAN, |volume| {
            volume.ratio(row, slack, &work.deletion) * (without / sigma).powi(2 * volume.rank)
        });
        [
            hat,
            unit * residual,
            standardised / sigma,
            wide.map_or(standardised / without, |(studentised, _)| studentised),
            if moved == 0.0 { 0.0 } else { moved / (without * own.sqrt()) },
            geometry.distance(change),
            self.hat.precision.square(change) / (geometry.rank * self.spread * self.spread),
            covratio,
            unit * (root * residual + moved),
            unit * without,
        ]
    }

    /// Least squares' s without the case. A robust s is held fixed, as one case hardly moves it.
    #[inline(always)]
    fn sigma_without(&self, row: &Row, slack: f64) -> f64 {
        let (sigma, df) = (self.geometry.sigma, self.fit.state.base.df());
        if self.geometry.robust_base.is_some() || (slack == 0.0 && df > 0.0) {
            return sigma;
        }
        if df <= 1.0 {
            return f64::NAN;
        }
        ((df * sigma * sigma - row.prior * row.residual * row.residual / slack).max(0.0)
            / (df - 1.0))
            .sqrt()
    }
}
