//! A search that borrows a fit's rows from R for longer than one call.

use crate::influence::read_cases;
use crate::rows::InputRows;
use crate::state::read_fit;
use extendr_api::prelude::*;
use keel_core::design::Design;
use keel_core::error::Result;
use keel_core::fit::Fit;
use keel_core::influence::Cases;
use keel_core::state::State;
use std::rc::Rc;

/// A `value`, with all that it borrows. Fields are dropped in order, so each goes before what it
/// borrows from.
pub struct Lent<T> {
    pub value: T,
    _design: Rc<Design<'static>>,
    _state: Rc<State>,
    _rows: Rc<InputRows>,
}

impl<T> Lent<T> {
    /// Makes the value from a fit and the list that R's `influence_rows()` makes.
    ///
    /// # Safety
    /// The fit and the cases last only as long as the result. Nothing that borrows from them may
    /// be kept anywhere but in its `value`.
    pub unsafe fn new(
        fit: &Robj,
        rows: &Robj,
        make: impl FnOnce(&Fit<'static>, &Cases<'static>) -> Result<T>,
    ) -> Result<Self> {
        let (state, estimator) = read_fit(fit)?;
        let (state, rows) = (Rc::new(state), Rc::new(InputRows::of(rows)?));
        // SAFETY: the contents of an `Rc` do not move, and the result keeps each alive. `InputRows`
        // protects its vectors from R's collector, and R copies a shared vector before changing it.
        let (lent_state, lent_rows) = unsafe { (&*Rc::as_ptr(&state), &*Rc::as_ptr(&rows)) };
        let design = Rc::new(lent_rows.design()?);
        // SAFETY: likewise.
        let cases = read_cases(fit, lent_rows, unsafe { &*Rc::as_ptr(&design) })?;
        let value = make(&Fit::new(lent_state, estimator), &cases)?;
        Ok(Self { value, _design: design, _state: state, _rows: rows })
    }
}
