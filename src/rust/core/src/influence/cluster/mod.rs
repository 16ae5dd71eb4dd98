//! The effect of deleting each cluster of cases.

mod undetermined;

use crate::error::Result;
use crate::fit::Fit;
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
        let (geometry, size, tolerance) =
            (self.geometry, self.geometry.size(), deletion.tolerance());
        let record = |&row: &usize| &self.records[row * self.width..][..self.width];
        let within = self.levels.map(|levels| {
            Within::new(geometry, tolerance, rows.iter().map(|row| (levels[*row], record(row))))
        });
        let mut records = match &within {
            Some(within) => within.records.clone(),
            None => rows.iter().map(record).collect::<Vec<_>>().concat(),
        };
        let lost = self.take_out_undetermined(&mut records, tolerance)?;
        vectorized(
            #[inline(always)]
            || deletion.remove(records.chunks_exact(self.width)),
        )
        .then_some(())?;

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

        // When the slopes change, so do an absorbed factor's effects, and Cook's distance counts
        // both.
        let mut change = deletion.change.clone();
        change.extend(within.iter().flat_map(|within| within.level_changes(&deletion.change)));
        let with_levels = |lost: &Vec<f64>| {
            let levels = within.iter().flat_map(|within| within.follow(lost));
            lost.iter().copied().chain(levels).collect()
        };
        undetermined::shorten(&mut change, lost.iter().map(with_levels));
        if within.is_some() {
            change[0] = norm(&change[size..]);
        }
        Some(geometry.distance(&change[..size]))
    }

    /// Finds the whitened directions that only these `records` determine, removes them from the
    /// records, and returns them. In a shrunk fit the penalty determines every direction but the
    /// free ones. `None` if a robust base, under its own weights, loses a different number of
    /// directions.
    fn take_out_undetermined(&self, records: &mut [f64], tolerance: f64) -> Option<Vec<Vec<f64>>> {
        let size = self.geometry.size();
        let unshrunk = if self.fit.shrinks() { self.geometry.whitening.free } else { size };
        let mut lost = undetermined::take_out(records, self.width, 0..unshrunk, tolerance);
        lost.iter_mut().for_each(|direction| direction.resize(size, 0.0));
        let alike = self.geometry.robust_base.is_none()
            || undetermined::take_out(records, self.width, size..2 * size, tolerance).len()
                == lost.len();
        alike.then_some(lost)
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
