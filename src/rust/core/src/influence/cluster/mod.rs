//! The effect of deleting each cluster of cases.

mod undetermined;

use crate::error::Result;
use crate::fit::Fit;
use crate::influence::remaining::{Original, Refit};
use crate::influence::whitened::absorbed::Within;
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::hat::leverages;
use crate::influence::whitened::record::Record;
use crate::influence::whitened::rows::{Cases, Features};
use crate::{memory, parallel};
use keel_linalg::{MatMut, checkpoint, dot, norm, vectorized};
use std::sync::OnceLock;

/// The most tasks into which the clusters are cut.
const TASKS: usize = 64;
/// A coefficient is undetermined without a cluster if more than this share of its standard error
/// lies in directions that only the cluster determines.
const MIN_LOADING: f64 = 1e-6;

/// What deleting one cluster does.
pub struct Effect {
    /// The sum of its cases' leverages.
    pub hat: f64,
    /// Cook's distance, or NaN if the estimator is undefined without the cluster. Where the other
    /// rows leave some directions undetermined, it is the least that any solution has.
    pub distance: f64,
}

/// Deletes each cluster in turn. `codes` has each row's, counted from one, or zero for none.
///
/// Each column of `changes` gets a cluster's change in the reported coefficients, in original
/// units: the full fit's less those without it, or NaN for one that the other rows do not
/// determine.
pub fn delete_each(
    fit: &Fit,
    cases: &Cases,
    codes: &[i32],
    mut changes: MatMut<f64>,
) -> Result<Vec<Effect>> {
    let geometry = Geometry::new(fit, cases)?;
    let (width, count) = (Record(&geometry).width(), changes.ncols());
    let clusters = members(codes, count);
    // Beside the table, each thread copies a cluster's rows in each step of their deletion.
    let largest = clusters.iter().map(Vec::len).max().unwrap_or(0);
    let copies = (3 * parallel::threads() * largest).min(3 * cases.rows());
    memory::ensure((width + 2) as f64 * (cases.rows() + copies) as f64, "Use fewer predictors.")?;
    let pass = Pass {
        fit,
        original: Original::new(fit, cases),
        geometry: &geometry,
        levels: cases.data.x.absorbed.map(|absorbed| absorbed.codes),
        records: cases.table(fit.state, &geometry.whitening, &Record(&geometry)),
        width,
        coefficients: OnceLock::new(),
    };
    let hats = leverages(fit, cases)?;
    let mut tasks = Vec::new();
    for clusters in clusters.chunks(count.div_ceil(TASKS).max(1)) {
        let (own, later) = changes.split_at_col_mut(clusters.len());
        tasks.push((clusters, own));
        changes = later;
    }
    let parts = parallel::map(tasks, |(clusters, mut changes)| {
        let mut deletion = SetDeletion::new(&geometry);
        let effect = |(j, rows): (usize, &Vec<usize>)| {
            checkpoint();
            let out = keel_linalg::column_mut(changes.as_mut(), j);
            out.fill(f64::NAN);
            let distance = pass.delete(rows, &mut deletion, out).unwrap_or(f64::NAN);
            Effect { hat: rows.iter().map(|&row| hats[row]).sum(), distance }
        };
        clusters.iter().enumerate().map(effect).collect::<Vec<_>>()
    });
    Ok(parts.into_iter().flatten().collect())
}

/// The rows of each cluster.
fn members(codes: &[i32], count: usize) -> Vec<Vec<usize>> {
    let mut members = vec![Vec::new(); count];
    for (row, &code) in codes.iter().enumerate().filter(|&(_, &code)| code > 0) {
        members[code as usize - 1].push(row);
    }
    members
}

struct Pass<'a> {
    fit: &'a Fit<'a>,
    original: Original<'a>,
    geometry: &'a Geometry,
    /// Each row's level of an absorbed factor.
    levels: Option<&'a [i32]>,
    /// Each row's [`Record`], of `width` numbers.
    records: Vec<f64>,
    width: usize,
    /// Each reported coefficient as a whitened vector of unit length. Few fits need them.
    coefficients: OnceLock<Vec<Vec<f64>>>,
}

impl Pass<'_> {
    /// Writes the change into `out` and returns its distance, if the estimator is defined.
    fn delete(&self, rows: &[usize], deletion: &mut SetDeletion, out: &mut [f64]) -> Option<f64> {
        let (geometry, tolerance) = (self.geometry, deletion.tolerance());
        let record = |&row: &usize| &self.records[row * self.width..][..self.width];
        let within = self.levels.map(|levels| {
            Within::new(geometry, tolerance, rows.iter().map(|row| (levels[*row], record(row))))
        });
        let mut records = match &within {
            Some(within) => within.records.clone(),
            None => rows.iter().map(record).collect::<Vec<_>>().concat(),
        };
        let (lost, mut shares) = self.take_out_undetermined(&mut records, tolerance);
        let is_defined = lost.is_some()
            && vectorized(
                #[inline(always)]
                || deletion.remove(records.chunks_exact(self.width)),
            );
        if lost.is_some() {
            // A shrunk fit's own systems need not show what least squares has lost.
            if self.fit.shrinks() && self.may_take_a_direction(rows, &records) {
                deletion.drops_rank();
            }
            shares.push(deletion.least_share());
        }
        let is_in_doubt = shares.iter().any(|&share| self.original.is_in_doubt(rows, share));
        if let Some(refit) = is_in_doubt.then(|| Refit::new(&self.original, rows)).flatten() {
            return Some(self.compare(&refit, within.as_ref(), out));
        }
        let lost = lost.filter(|_| is_defined)?;

        let anchor = deletion.anchor_in_working_units(&self.fit.state.spectrum.diagonal);
        out.copy_from_slice(&self.to_reported(&deletion.change, &anchor));
        if !lost.is_empty() {
            for (out, coefficient) in out.iter_mut().zip(self.coefficients()) {
                let loadings: Vec<f64> = lost.iter().map(|lost| dot(lost, coefficient)).collect();
                if norm(&loadings) > MIN_LOADING.max(tolerance) {
                    *out = f64::NAN;
                }
            }
        }
        Some(self.distance(&deletion.change, &lost, within.as_ref()))
    }

    /// Whether the cluster touches a wild value, and leverages that sum to nearly 1 or more.
    fn may_take_a_direction(&self, rows: &[usize], records: &[f64]) -> bool {
        let parts = records.chunks_exact(self.width).map(|record| &record[..self.width - 1]);
        parts.map(|part| dot(part, part)).sum::<f64>() > 1.0 - self.original.doubtful
            && self.original.remote().is_touched_by(rows)
    }

    /// As [`Pass::delete`], from a refit.
    fn compare(&self, refit: &Refit, within: Option<&Within>, out: &mut [f64]) -> f64 {
        let (state, change) = (self.fit.state, self.original.change_to(&refit.coefficients));
        for (out, at) in out.iter_mut().zip(state.scaling.reported()) {
            let is_lost = refit.undetermined.as_ref().is_some_and(|lost| lost.coefficients[at]);
            *out = if is_lost { f64::NAN } else { change[at].value() };
        }
        let lost = refit.undetermined.iter().flat_map(|lost| &lost.directions);
        let lost: Vec<_> = lost.map(|direction| self.geometry.whiten(state, direction)).collect();
        self.distance(&self.geometry.whiten(state, &change), &lost, within)
    }

    /// The least Cook's distance of a whitened change, to which any of `lost` may be added.
    fn distance(&self, slopes: &[f64], lost: &[Vec<f64>], within: Option<&Within>) -> f64 {
        // When the slopes change, so do an absorbed factor's effects, and Cook's distance counts
        // both.
        let (size, mut change) = (self.geometry.size(), slopes.to_vec());
        change.extend(within.iter().flat_map(|within| within.level_changes(slopes)));
        let with_levels = |lost: &Vec<f64>| {
            let levels = within.iter().flat_map(|within| within.follow(lost));
            lost.iter().copied().chain(levels).collect()
        };
        undetermined::shorten(&mut change, lost.iter().map(with_levels));
        if within.is_some() {
            change[0] = norm(&change[size..]);
        }
        self.geometry.distance(&change[..size])
    }

    /// Finds the whitened directions that only these `records` determine, removes them from the
    /// records, and returns them. In a shrunk fit the penalty determines every direction but the
    /// free ones. `None` if a robust base, under its own weights, loses a different number of
    /// directions. Also returns the share of each that seemed to be left.
    fn take_out_undetermined(
        &self,
        records: &mut [f64],
        tolerance: f64,
    ) -> (Option<Vec<Vec<f64>>>, Vec<f64>) {
        let size = self.geometry.size();
        let unshrunk = if self.fit.shrinks() { self.geometry.whitening.free } else { size };
        let mut take_out = |within| undetermined::take_out(records, self.width, within, tolerance);
        let (mut lost, mut shares) = take_out(0..unshrunk);
        lost.iter_mut().for_each(|direction| direction.resize(size, 0.0));
        let mut alike = true;
        if self.geometry.robust_base.is_some() {
            let (_, in_base) = take_out(size..2 * size);
            alike = in_base.len() == lost.len();
            shares.extend(in_base);
        }
        (alike.then_some(lost), shares)
    }

    /// A whitened change in the reported coefficients' original units.
    fn to_reported(&self, change: &[f64], anchor: &[f64]) -> Vec<f64> {
        let scaling = &self.fit.state.scaling;
        let original = scaling.to_original(&self.geometry.to_working(self.fit, change, anchor));
        original[scaling.reported()].iter().map(|change| change.value()).collect()
    }

    fn coefficients(&self) -> &[Vec<f64>] {
        self.coefficients.get_or_init(|| {
            let size = self.geometry.size();
            let axis = |j| (0..size).map(|i| f64::from(i == j)).collect::<Vec<_>>();
            let images: Vec<_> = (0..size).map(|j| self.to_reported(&axis(j), &[])).collect();
            let unit_row = |i: usize| {
                let row: Vec<f64> = images.iter().map(|image| image[i]).collect();
                let length = norm(&row);
                row.iter().map(|entry| entry / length).collect()
            };
            (0..self.fit.state.scaling.reported().len()).map(unit_row).collect()
        })
    }
}
