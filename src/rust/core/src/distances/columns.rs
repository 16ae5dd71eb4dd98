//! Which columns count toward the robust distances, and how ties in them are allowed for.
//!
//! The MCD seeks the half of the rows with the least spread. If one value is common, that half
//! gathers on it and has no spread in that column, so every other row looks infinitely far away. A
//! column in which half of the values are tied is therefore left out. One with fewer ties, or with
//! a few coarse levels, gets an extra variance that is added to every subset's: the variance that
//! the ties *hide*.

use super::points::order_statistic;
use crate::error::{Error, Result};
use keel_linalg::{max_abs, median};

/// Numbers this close, relative to their size, differ by rounding alone.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Standardised values stop here, so that their squares are finite.
const FARTHEST: f64 = 1e100;
/// A tie matters once it can fill this share of the tightest half, beyond what chance explains.
const CROWDED: f64 = 0.3;
/// The most variance that a tie is taken to hide.
const MAX_HIDDEN: f64 = 0.5;
/// A column counts as a coarse score, such as a rating, if it has at most `MAX_LEVELS` distinct
/// values, with enough rows for each and wide enough gaps between them.
const MAX_LEVELS: usize = 32;
const ROWS_PER_LEVEL: usize = 4;
const COARSE: f64 = 0.45;
/// A standardised value beyond this is wild: it is ten standard deviations of normal data.
const WILD: f64 = 14.826;

/// The part that a column plays in the distances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Counted,
    /// It has two values.
    Dummy,
    /// Half of its values or more are equal.
    Tied,
    /// It is another column times a dummy.
    Product,
}

/// A column less its centre, over the median of its nonzero deviations.
pub(super) struct Column {
    /// Its position among the eligible columns.
    pub position: usize,
    pub role: Role,
    pub values: Vec<f64>,
    pub scale: f64,
    /// Where zero lies in the new units.
    pub origin: f64,
    /// The variance that its commonest value hides.
    pub tie_variance: f64,
    /// The variance that the steps between scores hide.
    pub step_variance: f64,
}

impl Column {
    /// `None` for a constant.
    pub fn new(position: usize, mut values: Vec<f64>) -> Result<Option<Self>> {
        if !max_abs(&values).is_finite() {
            return Err(Error::not_finite());
        }
        // Halves, so that no difference overflows.
        values.iter_mut().for_each(|x| *x *= 0.5);
        let levels = levels(&values);
        if levels.as_ref().is_some_and(|levels| levels.len() < 2) {
            return Ok(None);
        }
        let n = values.len();
        let (mode, ties) = commonest(&values);
        let role = match &levels {
            Some(levels) if levels.len() == 2 => Role::Dummy,
            _ if 2 * ties >= n => Role::Tied,
            _ => Role::Counted,
        };
        let crowding = 2.0 * (ties as f64 - 1.3 * (n as f64).sqrt()) / n as f64;
        let tie_variance = (crowding - CROWDED).clamp(0.0, MAX_HIDDEN);

        let mut scratch = values.clone();
        let on_mode = role != Role::Counted || tie_variance > 0.0;
        let center = if on_mode { mode } else { median(&mut scratch, 0) };
        scratch.retain(|&x| differ(x, center));
        scratch.iter_mut().for_each(|x| *x = (*x - center).abs());
        let Some(last) = scratch.len().checked_sub(1) else {
            return Ok(None);
        };
        let scale = order_statistic(&mut scratch, last / 2);
        values.iter_mut().for_each(|x| *x = ((*x - center) / scale).clamp(-FARTHEST, FARTHEST));

        // Twice the variance of a rounding error: once for the rows inside a subset, and once for
        // the row that is measured from it.
        let step = levels.filter(|levels| ROWS_PER_LEVEL * levels.len() <= n).map(|levels| {
            levels.windows(2).map(|pair| (pair[1] - pair[0]) / scale).fold(f64::INFINITY, f64::min)
        });
        let step_variance = step.filter(|&step| step > COARSE).map_or(0.0, |s| s * s / 6.0);
        let origin = -center / scale;
        Ok(Some(Self { position, role, values, scale, origin, tie_variance, step_variance }))
    }

    pub fn counts(&self) -> bool {
        self.role == Role::Counted
    }

    /// A value, measured from zero.
    pub fn uncentered(&self, row: usize) -> f64 {
        self.values[row] - self.origin
    }

    /// The rounding error of the original values, in the new units.
    pub fn noise(&self) -> f64 {
        ROUNDING * self.origin.abs()
    }

    /// For a tied column with a value over ten standard deviations out: how far each row's squared
    /// standard score exceeds 10². `None` if no value is that far out.
    pub fn wildness(&self) -> Option<Vec<f64>> {
        let excess = |x: &f64| 100.0 * ((x / WILD).powi(2) - 1.0).max(0.0);
        (self.role == Role::Tied && max_abs(&self.values) > WILD)
            .then(|| self.values.iter().map(excess).collect())
    }

    /// Whether this column's ratio to `other` takes two values, each in several rows.
    fn is_product_of(&self, other: &Self) -> bool {
        let mut ratios: Vec<(f64, usize)> = Vec::new();
        for row in 0..self.values.len() {
            let (x, y) = (self.uncentered(row), other.uncentered(row));
            if y == 0.0 && x == 0.0 {
                continue;
            }
            let ratio = x / y;
            let same = |seen: f64| (seen - ratio).abs() <= 1e-9 * seen.abs();
            match ratios.iter().position(|&(seen, _)| same(seen)) {
                _ if !ratio.is_finite() => return false,
                Some(known) => ratios[known].1 += 1,
                None if ratios.len() < 2 => ratios.push((ratio, 1)),
                None => return false,
            }
        }
        ratios.len() == 2 && ratios.iter().all(|&(_, rows)| rows > 2)
    }
}

/// Leaves out each column that is another column times a dummy. Every row then lies on one of two
/// hyperplanes, and the one with half of the rows would be an exact fit. Of two columns that are
/// each other's product, the later goes.
pub(super) fn mark_products(columns: &mut [Column]) {
    for j in (0..columns.len()).rev() {
        let column = &columns[j];
        let mut others = columns.iter().filter(|c| c.counts() && c.position != column.position);
        if column.counts() && others.any(|other| column.is_product_of(other)) {
            columns[j].role = Role::Product;
        }
    }
}

fn differ(a: f64, b: f64) -> bool {
    (a - b).abs() > ROUNDING * a.abs().max(b.abs())
}

/// The distinct values in order, if they are few.
fn levels(values: &[f64]) -> Option<Vec<f64>> {
    let mut levels = Vec::new();
    for &x in values {
        if levels.iter().all(|&level| differ(x, level)) {
            if levels.len() == MAX_LEVELS {
                return None;
            }
            levels.push(x);
        }
    }
    levels.sort_by(f64::total_cmp);
    Some(levels)
}

/// The commonest value and its count, provided that over an eighth of the rows hold it (Misra and
/// Gries 1982).
fn commonest(values: &[f64]) -> (f64, usize) {
    let mut slots = [(0.0, 0_usize); 7];
    for &x in values {
        if let Some(slot) = slots.iter_mut().find(|slot| slot.1 > 0 && !differ(x, slot.0)) {
            slot.1 += 1;
        } else if let Some(slot) = slots.iter_mut().find(|slot| slot.1 == 0) {
            *slot = (x, 1);
        } else {
            slots.iter_mut().for_each(|slot| slot.1 -= 1);
        }
    }
    let count = |value: f64| (value, values.iter().filter(|&&x| !differ(x, value)).count());
    let counted = slots.iter().filter(|slot| slot.1 > 0).map(|slot| count(slot.0));
    counted.max_by(|a, b| a.1.cmp(&b.1).then(b.0.total_cmp(&a.0))).unwrap_or((values[0], 1))
}
