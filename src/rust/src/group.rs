//! The search for influential sets. R holds it between batches, so that it can be interrupted.

use crate::guard::{guard, internal};
use crate::lent::Lent;
use crate::read::{self, Fields};
use crate::write::{self, optional, record};
use extendr_api::prelude::*;
use keel_core::error::Result;
use keel_core::influence::group::{DeletableCases, Heuristic, Leaders, Proof};

struct GroupSearch {
    deletable: DeletableCases<'static>,
    size: usize,
    top: usize,
    leaders: Leaders,
    heuristic: Option<Heuristic>,
    proof: Option<Proof>,
}

/// Empty once the search has ended: R's collector cannot see how much memory it holds.
type Handle = ExternalPtr<Option<Lent<GroupSearch>>>;

fn with_search(handle: Robj, work: impl FnOnce(&mut GroupSearch) -> Result<Robj>) -> Robj {
    guard(|| {
        let mut handle =
            Handle::try_from(handle).map_err(|_| internal("A value is not a search."))?;
        let lent = Option::as_mut(&mut *handle).ok_or_else(|| internal("The search has ended."))?;
        work(&mut lent.value)
    })
}

#[extendr]
fn rs_group_start(fit: Robj, rows: Robj, size: f64, top: f64) -> Robj {
    guard(|| {
        let (size, top) = (size as usize, top as usize);
        let start = |fit: &_, cases: &_| {
            Ok(GroupSearch {
                deletable: DeletableCases::new(fit, cases)?,
                size,
                top,
                leaders: Leaders::new(top),
                heuristic: None,
                proof: None,
            })
        };
        // SAFETY: only the search borrows the rows.
        let search = unsafe { Lent::new(&fit, &rows, start) }?;
        Ok(Handle::new(Some(search)).into())
    })
}

#[extendr]
fn rs_group_end(handle: Robj) {
    if let Ok(mut handle) = Handle::try_from(handle) {
        *handle = None;
    }
}

// Chooses the heuristic's starts, and returns their number.
#[extendr]
fn rs_group_plan_heuristic(handle: Robj, thorough: bool) -> Robj {
    with_search(handle, |search| {
        let heuristic = Heuristic::new(&search.deletable, search.size, search.top, thorough);
        Ok((search.heuristic.insert(heuristic).starts() as f64).into())
    })
}

#[extendr]
fn rs_group_improve(handle: Robj, first: f64, count: f64) -> Robj {
    with_search(handle, |search| {
        let heuristic =
            search.heuristic.as_ref().ok_or_else(|| internal("No heuristic is planned."))?;
        let first = first as usize - 1;
        heuristic.run(&search.deletable, first..first + count as usize, &mut search.leaders);
        Ok(().into())
    })
}

// Prepares the proof, and returns its work, or NULL if that is over `budget`.
#[extendr]
fn rs_group_plan_proof(handle: Robj, budget: f64) -> Robj {
    with_search(handle, |search| {
        let proof = Proof::new(&search.deletable, search.size, &search.leaders);
        Ok(optional(search.proof.insert(proof).count(&search.deletable, budget)))
    })
}

// Does `amount` of the proof's work, and returns the sets visited so far.
#[extendr]
fn rs_group_prove(handle: Robj, amount: f64) -> Robj {
    with_search(handle, |search| {
        let proof = search.proof.as_mut().ok_or_else(|| internal("No proof is planned."))?;
        proof.run(&search.deletable, &mut search.leaders, amount);
        Ok(proof.visited.into())
    })
}

// The best sets found, as positions: the ranked ones, then any that leave the fit undefined.
#[extendr]
fn rs_group_leaders(handle: Robj) -> Robj {
    with_search(handle, |search| {
        Ok(List::from_values(
            search.leaders.sets().map(write::positions).collect::<Result<Vec<_>>>()?,
        )
        .into())
    })
}

// The scores of a list of sets of positions.
#[extendr]
fn rs_group_score(handle: Robj, sets: Robj) -> Robj {
    with_search(handle, |search| {
        let sets = Fields::of(&sets)?;
        let members =
            |set| Ok(read::numbers(set)?.iter().map(|position| *position as usize - 1).collect());
        let sets: Vec<Vec<usize>> = sets.values().map(members).collect::<Result<_>>()?;
        let scores: Vec<_> = sets.iter().map(|set| search.deletable.score(set)).collect();
        Ok(record([
            (
                "cooks_d",
                write::numbers(&scores.iter().map(|score| score.distance).collect::<Vec<_>>())?,
            ),
            (
                "masking",
                write::numbers(&scores.iter().map(|score| score.masking).collect::<Vec<_>>())?,
            ),
            (
                "drops_rank",
                write::flags(&scores.iter().map(|score| score.drops_rank).collect::<Vec<_>>())?,
            ),
        ]))
    })
}

extendr_module! {
    mod group;
    fn rs_group_start;
    fn rs_group_end;
    fn rs_group_plan_heuristic;
    fn rs_group_improve;
    fn rs_group_plan_proof;
    fn rs_group_prove;
    fn rs_group_leaders;
    fn rs_group_score;
}
