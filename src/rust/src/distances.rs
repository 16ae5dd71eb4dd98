//! Robust distances. R holds the work in progress, and drives it a batch at a time.

use crate::guard::{guard, internal};
use crate::read::{self, Fields};
use crate::rows::InputRows;
use crate::write::{self, record};
use extendr_api::prelude::*;
use keel_core::distances::{
    Calibration, Criterion, Eligible, Found, Hull, Role, SubsetSearch, reweight,
};
use keel_core::error::Result;

/// What a handle points to. R cannot see how large it is, so it is emptied once done with.
#[derive(Default)]
struct Work {
    hull: Option<Hull>,
    search: Option<SubsetSearch>,
}

fn work(handle: &mut Robj) -> Result<&mut Work> {
    let pointer = <&mut ExternalPtr<Work>>::try_from(handle).ok();
    pointer.and_then(|pointer| pointer.try_addr_mut().ok()).ok_or_else(stale)
}

fn stale() -> keel_core::error::Error {
    internal("The search for robust distances is not under way.")
}

/// The hull of the rows' `columns`, which count from one. So do the positions among them of a
/// `mixture`, and those of the columns that are left out. `tied` lets half-tied columns count.
#[extendr]
fn rs_hull(rows: Robj, columns: Robj, mixture: Robj, tied: bool) -> Robj {
    guard(|| {
        let rows = InputRows::of(&rows)?;
        let positions = |values: &Robj| -> Result<Vec<usize>> {
            Ok(read::numbers(values)?.iter().map(|&j| j as usize - 1).collect())
        };
        let (columns, mixture) = (positions(&columns)?, positions(&mixture)?);
        let eligible = Eligible { columns: &columns, mixture: &mixture, tied };
        let mut hull = Hull::new(&rows.design()?, rows.weights()?, eligible)?;
        let mut wildness = vec![0.0; hull.classical.len()];
        let (mut tied, mut products, mut wild) = (Vec::new(), Vec::new(), Vec::new());
        for column in hull.left_out.drain(..) {
            let position = column.position as f64 + 1.0;
            if column.role == Role::Tied { &mut tied } else { &mut products }.push(position);
            if let Some(values) = column.wildness {
                wildness.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                wild.push(position);
            }
        }
        Ok(record([
            ("tied", write::numbers(&tied)?),
            ("products", write::numbers(&products)?),
            ("wild", write::numbers(&wild)?),
            ("wildness", write::numbers(&wildness)?),
            ("dimension", (hull.points.dimension() as i32).into()),
            ("classical", write::numbers(&hull.classical)?),
            ("handle", ExternalPtr::new(Work { hull: Some(hull), search: None }).into()),
        ]))
    })
}

/// One batch of the search. The result is `NULL` until the last, and then holds either `robust`
/// or, for an exact fit, the rows `on_plane`.
#[extendr]
fn rs_advance_distances(mut handle: Robj, settings: Robj) -> Robj {
    guard(|| {
        let (work, settings) = (work(&mut handle)?, Fields::of(&settings)?);
        if let Some(hull) = work.hull.take() {
            let mve = settings.text("method")? == "mve";
            let criterion = if mve { Criterion::Mve } else { Criterion::Mcd };
            let seed = settings.number("seed")? as i64 as u64;
            work.search =
                Some(SubsetSearch::new(hull, criterion, settings.count("coverage")?, seed));
        }
        let search = work.search.as_mut().ok_or_else(stale)?;
        match search.advance() {
            None => Ok(().into()),
            Some(Found::Plane(rows)) => {
                let rows: Vec<f64> = rows.iter().map(|&row| row as f64 + 1.0).collect();
                Ok(record([("on_plane", write::numbers(&rows)?)]))
            }
            Some(Found::Subset(rows)) => {
                let calibration = Calibration {
                    raw: settings.number("raw")?,
                    cutoff: settings.number("cutoff")?,
                    reweighted: settings.number("reweighted")?,
                };
                Ok(record([
                    (
                        "robust",
                        write::numbers(&reweight(&search.hull.points, &rows, calibration)?)?,
                    ),
                    ("exhaustive", search.is_exhaustive().into()),
                ]))
            }
        }
    })
}

#[extendr]
fn rs_release_distances(mut handle: Robj) -> Robj {
    guard(|| {
        *work(&mut handle)? = Work::default();
        Ok(().into())
    })
}

extendr_module! {
    mod distances;
    fn rs_hull;
    fn rs_advance_distances;
    fn rs_release_distances;
}
