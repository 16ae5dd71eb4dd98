//! The fit's own test on the rows that a deletion leaves, where its errors are not the classical
//! ones.

use super::remainder::Remainder;
use super::rows::{UnitRows, view};
use super::units::Units;
use crate::inference::errors::{Cell, Grouping, Table, Type};
use crate::influence::whitened::rows::Cases;
use crate::parallel::{self, BLOCK};
use crate::state::State;
use keel_linalg::{Mat, MatMut, checkpoint, set_product};

/// The errors that a fit has, as in a [`Request`](crate::inference::errors::Request).
pub struct Errors {
    pub kind: Type,
    pub ways: Vec<Vec<i32>>,
}

pub struct Sandwich {
    pub kind: Type,
    /// Rows are merged only if they share their unit, their level and all their clusters.
    pub rows: UnitRows,
    /// Under the HC types there is one, in which each row is a cluster.
    pub ways: Vec<Way>,
    /// How near to 1 a leverage must be to count as 1.
    pub tolerance: f64,
    /// The first coordinates, which belong to absorbed factors.
    hidden: usize,
    /// Under CR1 alone.
    factors: Vec<Factor>,
}

/// One way of clustering the stored rows.
pub struct Way {
    /// Each row's cluster, from zero.
    pub codes: Vec<usize>,
    pub count: usize,
    /// The rows, by cluster and then by level.
    pub order: Vec<usize>,
    /// Whether some level has rows in two clusters.
    crossed: bool,
}

/// An absorbed factor, which CR1 does not count if it is nested in the clusters.
struct Factor {
    /// The unit, the level and the clusters of its cases, without repeats, in the levels' order.
    cases: Vec<(i32, usize, [i32; 3])>,
    /// Its part in the rank, beyond the constant.
    columns: usize,
}

/// Every stored row, whitened by the rows that a deletion leaves, with its residual from their fit.
pub struct Rewhitened<'a> {
    pub sandwich: &'a Sandwich,
    pub width: usize,
    values: Vec<f64>,
    /// The root of each row's part in what is left of its level. Empty without levels.
    pub shares: Vec<f64>,
    pub is_kept: Vec<bool>,
}

impl Sandwich {
    /// `values` and `levels` are as for [`UnitRows::new`].
    pub fn new(
        errors: &Errors,
        (state, cases): (&State, &Cases),
        (values, width, levels): (Vec<f64>, usize, Option<&[i32]>),
        units: &Units,
    ) -> Self {
        let Errors { kind, ways } = errors;
        let are_apart = |a: usize, b: usize| ways.is_empty() || ways.iter().any(|w| w[a] != w[b]);
        let (rows, origins) = UnitRows::split(values, width, levels, units, are_apart);
        let way = |codes: &Vec<i32>| {
            Way::new(origins.iter().map(|&row| codes[row] as usize - 1).collect(), &rows)
        };
        let own = match kind.is_by_case() {
            true => vec![Way::new((0..rows.count()).collect(), &rows)],
            false => ways.iter().map(way).collect(),
        };
        let mut factors = Vec::new();
        if let (Type::Cr1, Some(absorbed)) = (kind, &cases.data.x.absorbed) {
            factors.push(Factor::new(absorbed.codes, state.base.absorbed, ways, units));
            let scaling = &state.scaling;
            for (columns, codes) in cases.data.x.factors(scaling.reported.unwrap_or(usize::MAX)) {
                let kept = scaling.kept.iter().filter(|column| columns.contains(column)).count();
                factors.push(Factor::new(&codes, kept, ways, units));
            }
        }
        Self {
            kind: *kind,
            rows,
            ways: own,
            tolerance: state.leverage_tolerance().max(1e-10),
            hidden: state.scaling.unreported().saturating_sub(1),
            factors,
        }
    }

    /// The operations in whitening the rows again, or in one pass over them, roughly.
    pub fn pass_work(&self) -> f64 {
        let size = self.rows.size;
        (3000 + self.rows.count() * (30 + 6 * size + size * size / 6)) as f64
    }

    /// The same for [`Sandwich::test`].
    pub fn work(&self) -> f64 {
        let (size, count) = (self.rows.size + 1, self.rows.count());
        let way = |way: &Way| {
            let height = count.div_ceil(way.count).min(if way.crossed { 4 * size } else { size });
            let each = match self.kind.is_adjusted() {
                _ if way.count == count && way.count > 200 => 40,
                true => 1500 + 30 * height * (size + 10),
                false => 400 + 4 * height * size,
            };
            self.pass_work() + (way.count * each) as f64
        };
        let combining = (self.ways.len() - 1) * (20_000 + 10 * size * size * size);
        self.pass_work() + self.ways.iter().map(way).sum::<f64>() + (10_000 + combining) as f64
    }

    pub fn rewhiten(&self, set: &[usize], left: &Remainder) -> Rewhitened<'_> {
        let (rows, inverse) = (&self.rows, &left.root.inverse);
        let (deleted, count, (size, width)) = (rows.of_units(set), rows.count(), inverse.shape());
        let centres = rows.centres(&deleted);
        let map = Mat::from_fn(size + 1, width + 1, |i, j| match j {
            _ if i == size => f64::from(j == width),
            _ if j == width => -left.step[i],
            _ => inverse[(i, j)],
        });
        let (mut values, mut shares) = (vec![0.0; count * (width + 1)], Vec::new());
        let mut centred = vec![0.0; count.min(BLOCK) * (size + 1)];
        for (block, out) in
            parallel::cut(0..count, BLOCK).zip(values.chunks_mut(BLOCK * (width + 1)))
        {
            checkpoint();
            let length = block.len();
            for (row, out) in block.zip(centred.chunks_exact_mut(size + 1)) {
                let share = rows.centred(row, &centres, out);
                shares.extend((!rows.levels.is_empty()).then_some(share));
            }
            let out = MatMut::from_row_major_slice_mut(out, length, width + 1);
            set_product(out, view(&centred[..length * (size + 1)], size + 1), map.as_ref());
        }
        let mut is_kept = vec![true; count];
        deleted.iter().for_each(|&row| is_kept[row] = false);
        Rewhitened { sandwich: self, width, values, shares, is_kept }
    }

    /// [`Table::test`] without `set`, which leaves these `cases` and this `rank`.
    pub fn test(
        &self,
        set: &[usize],
        left: &Remainder,
        [cases, rank]: [usize; 2],
        contrasts: [&[f64]; 2],
        is_close: impl Fn(f64, f64) -> bool,
    ) -> Option<(f64, f64)> {
        let Rewhitened { width, mut values, shares, is_kept, .. } = self.rewhiten(set, left);
        let mut cells = Vec::with_capacity(shares.len());
        for ((row, share), &level) in
            values.chunks_exact_mut(width + 1).zip(shares).zip(&self.rows.levels)
        {
            // A row of a triangle may have either sign, and a cell's share has none.
            if share < 0.0 {
                row.iter_mut().for_each(|x| *x = -*x);
            }
            cells.push(Cell { level: level as u32, share: share * share });
        }
        let table = Table {
            kind: self.kind,
            values: &values,
            width,
            cells: &cells,
            tolerance: self.tolerance,
            cases,
            rank: rank.saturating_sub(self.uncounted(set)),
            hidden: left.root.matrix.get(.., ..self.hidden),
        };
        table.test(self.ways.iter().map(|way| way.among(&is_kept)).collect(), contrasts, is_close)
    }

    /// The part of the rank that the type's multiplier leaves out, without `set`.
    pub fn uncounted(&self, set: &[usize]) -> usize {
        let mut set = set.to_vec();
        set.sort_unstable();
        self.factors.iter().map(|factor| factor.uncounted(&set, self.ways.len())).sum()
    }
}

impl Way {
    fn new(codes: Vec<usize>, rows: &UnitRows) -> Self {
        let mut order: Vec<usize> = (0..codes.len()).collect();
        order.sort_by_key(|&row| (codes[row], rows.levels.get(row)));
        let mut homes = vec![None; rows.levels.iter().max().map_or(0, |last| last + 1)];
        let mut places = rows.levels.iter().zip(&codes);
        let crossed = places.any(|(&level, code)| homes[level].get_or_insert(code) != &code);
        Self { count: codes.iter().max().map_or(0, |last| last + 1), codes, order, crossed }
    }

    fn among(&self, is_kept: &[bool]) -> Grouping {
        let (mut order, mut starts, mut last) = (Vec::with_capacity(is_kept.len()), vec![], None);
        for &row in self.order.iter().filter(|&&row| is_kept[row]) {
            if last.replace(self.codes[row]) != Some(self.codes[row]) {
                starts.push(order.len() as u32);
            }
            order.push(row as u32);
        }
        starts.push(order.len() as u32);
        Grouping { order, starts, crossed: self.crossed }
    }
}

impl Factor {
    fn new(levels: &[i32], columns: usize, ways: &[Vec<i32>], units: &Units) -> Self {
        let clusters = |row: usize| [0, 1, 2].map(|at| ways.get(at).map_or(0, |way| way[row]));
        let of_unit =
            |unit| units.rows_of(unit).iter().map(move |&row| (levels[row], unit, clusters(row)));
        let mut cases: Vec<_> = (0..units.count()).flat_map(of_unit).collect();
        cases.sort_unstable();
        cases.dedup();
        Self { cases, columns }
    }

    /// `set` is in order.
    fn uncounted(&self, set: &[usize], ways: usize) -> usize {
        let (mut is_nested, mut emptied) = ([true; 3], 0);
        for level in self.cases.chunk_by(|a, b| a.0 == b.0) {
            let mut kept = level.iter().filter(|case| set.binary_search(&case.1).is_err());
            let Some(first) = kept.next() else {
                emptied += 1;
                continue;
            };
            kept.for_each(|case| {
                (0..ways).for_each(|at| is_nested[at] &= case.2[at] == first.2[at])
            });
        }
        if is_nested[..ways].contains(&true) { self.columns.saturating_sub(emptied) } else { 0 }
    }
}

impl Rewhitened<'_> {
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * (self.width + 1)..][..self.width]
    }

    #[inline(always)]
    pub fn residual(&self, row: usize) -> f64 {
        self.values[row * (self.width + 1) + self.width]
    }

    #[inline(always)]
    pub fn share(&self, row: usize) -> f64 {
        self.shares.get(row).copied().unwrap_or(0.0)
    }

    pub fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.is_kept.len()).filter(|&row| self.is_kept[row])
    }

    /// Each row's product with a whitened `contrast`.
    pub fn weights(&self, contrast: &[f64]) -> Vec<f64> {
        (0..self.is_kept.len()).map(|row| keel_linalg::dot(self.row(row), contrast)).collect()
    }

    /// The sum of `value` over the kept rows of each cluster.
    pub fn totals(&self, way: &Way, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut totals = vec![0.0; way.count];
        self.kept().for_each(|row| totals[way.codes[row]] += value(row));
        totals
    }

    /// The cross products of `value` with the columns, and with the levels, in the kept rows.
    pub fn products(&self, value: impl Fn(usize) -> f64) -> [Vec<f64>; 2] {
        let levels = &self.sandwich.rows.levels;
        let count = levels.iter().max().map_or(0, |last| last + 1);
        let (mut dense, mut by_level) = (vec![0.0; self.width], vec![0.0; count]);
        for row in self.kept() {
            let value = value(row);
            keel_linalg::add_scaled(&mut dense, value, self.row(row));
            if let Some(&level) = levels.get(row) {
                by_level[level] += self.shares[row] * value;
            }
        }
        [dense, by_level]
    }
}
