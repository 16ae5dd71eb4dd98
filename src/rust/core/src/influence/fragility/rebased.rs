//! The fit without a set's remote units, prepared afresh so that the rest of the set can be deleted
//! from it. It has the same units as the full fit, and the deleted ones have rows of zeros.

use super::prepared::{PreparedFit, Rows};
use crate::error::Result;
use crate::influence::remaining::{Original, Refit};

/// What deleting some remote units leaves of one coefficient.
pub enum Rebased<T> {
    Fit(T),
    /// The other rows do not determine it.
    Undefined,
    /// They could not be fitted afresh.
    Unavailable,
}

impl<'a> PreparedFit<'a> {
    /// The fit without these units, whose only term is the one at position `term` here.
    pub(super) fn without(&self, units: &[usize], term: usize) -> Rebased<PreparedFit<'a>> {
        let Some(source) = &self.source else { return Rebased::Unavailable };
        let original = &source.original;
        let deleted: Vec<usize> =
            units.iter().flat_map(|&unit| self.units.rows_of(unit)).copied().collect();
        let Some(refit) = Refit::new(original, &deleted) else { return Rebased::Unavailable };

        let (full, own) = (&original.state.scaling, &refit.state.scaling);
        let place = full.reported().start + source.terms[term];
        if refit.undetermined.as_ref().is_some_and(|lost| lost.coefficients[place]) {
            return Rebased::Undefined;
        }
        let at = match place.checked_sub(full.intercepts()) {
            None => 0,
            Some(slope) => match own.kept.binary_search(&full.kept[slope]) {
                Ok(slope) => own.intercepts() + slope - own.reported().start,
                Err(_) => return Rebased::Undefined,
            },
        };
        let prepared = refit.with(original, |fit, cases| {
            let mut prepared = PreparedFit::of_rows(fit, cases, &[at], &source.rows)?;
            if let (Some(shrinkage), Some(held)) = (&mut prepared.shrinkage, &self.shrinkage) {
                shrinkage.hold_prior(own, held, full);
            }
            Result::Ok(prepared)
        });
        prepared.map_or(Rebased::Unavailable, Rebased::Fit)
    }
}

/// What a [`PreparedFit`] was made from.
pub struct Source<'a> {
    pub original: Original<'a>,
    pub terms: Vec<usize>,
    pub rows: Rows,
}
