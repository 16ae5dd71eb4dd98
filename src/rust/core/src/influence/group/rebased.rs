//! Deleting a set in two steps: its remote cases by a refit, and the others from that refit.

use super::deletable::remove;
use crate::fit::Fit;
use crate::influence::remaining::{Original, Refit};
use crate::influence::whitened::deletion::SetDeletion;
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::record::Record;
use crate::influence::whitened::rows::Features;
use keel_linalg::Double;

/// A refit, with each row's [`Record`] in its own whitened coordinates.
pub struct Rebased {
    refit: Refit,
    geometry: Geometry,
    records: Vec<f64>,
}

/// The fit without a set.
pub struct Without {
    /// In original units. `None` if the estimator is undefined.
    pub coefficients: Option<Vec<Double>>,
    pub drops_rank: bool,
}

impl Without {
    pub fn of(refit: &Refit) -> Self {
        let coefficients = refit.undetermined.is_none().then(|| refit.coefficients.clone());
        Self { coefficients, drops_rank: refit.drops_rank }
    }
}

impl Rebased {
    pub fn new(original: &Original, deleted: &[usize]) -> Option<Self> {
        let refit = Refit::new(original, deleted)?;
        let (geometry, records) = refit.with(original, |fit, cases| {
            let geometry = Geometry::new(fit, cases).ok()?;
            let records = cases.table(fit.state, &geometry.whitening, &Record(&geometry));
            Some((geometry, records))
        })?;
        Some(Self { refit, geometry, records })
    }

    /// Deletes these `others` too. `None` if that is in doubt in its turn.
    pub fn without(&self, original: &Original, others: &[usize]) -> Option<Without> {
        let Self { refit, geometry, records } = self;
        if others.is_empty() || refit.undetermined.is_some() {
            return Some(Without::of(refit));
        }
        let (width, mut deletion) = (Record(geometry).width(), SetDeletion::new(geometry));
        let levels = original.cases.data.x.absorbed.map(|absorbed| absorbed.codes);
        let record = |case: usize| &records[case * width..][..width];
        let is_defined = remove(geometry, &mut deletion, others, levels, record);
        let drops_rank = deletion.drops_rank() || refit.drops_rank;
        if original.is_in_doubt(others, deletion.least_share()) {
            return None;
        }
        let coefficients = is_defined.then(|| {
            let (state, fit) = (&refit.state, Fit::new(&refit.state, original.estimator));
            let anchor = deletion.anchor_in_working_units(&state.spectrum.diagonal);
            let working = geometry.to_working(&fit, &deletion.change, &anchor);
            refit.less(original, &state.scaling.to_original(&working))
        });
        Some(Without { coefficients, drops_rank })
    }
}
