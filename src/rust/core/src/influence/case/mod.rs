//! The measures of each case: leverage, standardised residuals, and the effect of deleting it.

mod confirmed;
pub mod refit;
mod volume;
mod wide;

use crate::error::Result;
use crate::estimator::{CaseDeletion, Deleted, Estimate, Estimator, Method};
use crate::fit::Fit;
use crate::influence::remaining::Original;
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::hat::Hat;
use crate::influence::whitened::record::Record;
use crate::influence::whitened::rows::{Cases, Features, Row};
use crate::parallel;
use crate::state::Case;
use confirmed::{BaseWithout, Confirmed};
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
    // The rows may be just some of a chunked fit's, and then the others cannot be fitted again.
    let is_whole = cases.base_weights.is_some() || cases.data.cases() == base.cases;
    let pass = Pass {
        original: is_whole.then(|| Original::new(fit, cases)),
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
    original: Option<Original<'a>>,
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
    /// The change in original units, if a refit gave it.
    refitted: Option<Vec<Double>>,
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
            refitted: None,
        };
        state.for_blocks(self.cases.data, strip, &mut |block| {
            vectorized(
                #[inline(always)]
                || {
                    for i in 0..block.rows.len() {
                        let (mut row, at) = (
                            self.cases.row(&geometry.whitening, block, i, &mut buffer),
                            block.rows.start + i - first,
                        );
                        let (index, mut case) = (block.rows.start + i, block.case(state, i));
                        self.find_change(index, &case, &row, &mut work);
                        let base = match self.is_in_doubt(index, &row, case.slack, &work) {
                            true => self.confirm(index, &mut case, &mut row, &mut work),
                            false => None,
                        };
                        let values = self.measures(&row, case.slack, base, &work);
                        measures.iter_mut().zip(values).for_each(|(out, value)| out[at] = value);
                        if !changes.is_empty() {
                            let exact = values[0] == 1.0 && values[2].is_nan();
                            let values = self.original_change(index, exact, &work);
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

    /// Whether the case has so nearly all of some direction, or of the residual sum of squares,
    /// that subtracting it leaves too few digits.
    #[inline(always)]
    fn is_in_doubt(&self, index: usize, row: &Row, slack: f64, work: &Work) -> bool {
        let Some(original) = self.original.as_ref().filter(|_| row.prior > 0.0) else {
            return false;
        };
        let (sigma, df) = (self.geometry.sigma, self.fit.state.base.df());
        let takes_the_error = self.geometry.robust_base.is_none()
            && df > 1.0
            && slack > 0.0
            && row.prior * row.residual * row.residual
                > (1.0 - original.doubtful) * slack * df * sigma * sigma;
        takes_the_error || original.is_in_doubt(&[index], slack.min(work.deletion.least_share()))
    }

    /// Fits the other rows, and corrects the case's leverage, residual and change from that fit.
    #[cold]
    fn confirm(
        &self,
        index: usize,
        case: &mut Case,
        row: &mut Row,
        work: &mut Work,
    ) -> Option<BaseWithout> {
        let Confirmed { change, base } = Confirmed::new(self.original.as_ref()?, index)?;
        if let Some(base) = base {
            (case.slack, case.residual) = (base.slack, base.residual);
            row.residual = base.residual / self.geometry.whitening.unit;
        }
        if matches!(self.source, Source::Exact) {
            self.set_change(&change, row, work);
            work.refitted = Some(change);
        } else {
            self.find_change(index, case, row, work);
        }
        base
    }

    /// Whitens a change in original units into `work.change`.
    fn set_change(&self, change: &[Double], row: &Row, work: &mut Work) {
        let (u, geometry) = (row.whitened, &self.geometry);
        work.change = geometry.whiten(self.fit.state, change);
        if geometry.absorbed {
            // The case's level has moved so that its other cases' residuals sum to zero.
            let missed = row.residual + dot(u, &geometry.ridge.lost) + dot(u, &work.change);
            work.change[0] = row.gram * u[0] * missed / (1.0 - row.gram * u[0] * u[0]);
        }
    }

    /// Writes the whitened change into `work.change`.
    #[inline(always)]
    fn find_change(&self, index: usize, case: &Case, row: &Row, work: &mut Work) {
        let whitening = &self.geometry.whitening;
        work.refitted = None;
        match (self.source, &self.closed) {
            (Source::Given(without), _) => {
                self.set_change(&self.difference(without, index), row, work)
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
                deletion.delete(estimate, case, &mut work.deleted);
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
        if let Some(change) = &work.refitted {
            return change.clone();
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
    fn measures(
        &self,
        row: &Row,
        slack: f64,
        base: Option<BaseWithout>,
        work: &Work,
    ) -> [f64; MEASURES.len()] {
        let change = &work.change[..];
        let (geometry, u, root) = (&self.geometry, row.whitened, row.prior.sqrt());
        let (sigma, unit) = (geometry.sigma, geometry.whitening.unit);
        let hat = row.base_weight * self.hat.diagonal.quadratic(u);
        let own = row.prior * self.hat.row.square(u);
        let rest = match &self.hat.complement {
            Some(complement) => slack + row.prior * complement.square(u),
            None => match (1.0 - 2.0 * hat + own, base) {
                (_, Some(base)) if !self.fit.shrinks() => base.rest,
                (rest, _) if rest > geometry.tolerance => rest,
                _ => 0.0,
            },
        };
        let residual = row.residual + dot(u, &geometry.ridge.lost);
        let wide = self.wide.as_ref().map(|wide| wide.studentise(row));
        let without = match (wide, base) {
            (Some((_, by)), _) => by * sigma,
            (_, Some(base)) if geometry.robust_base.is_none() => base.sigma / unit,
            _ => self.sigma_without(row, slack),
        };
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
            if base.is_some() && !self.fit.shrinks() { hat.min(1.0) } else { hat },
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
