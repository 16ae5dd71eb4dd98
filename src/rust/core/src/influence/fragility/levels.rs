//! What a factor adds to the paired bound, a level at a time.
//!
//! The rows that remain in a level are centred again. So the cross product of any u and v loses a
//! further t(u)t(v)/ρ, where t sums the deleted rows times their shares, and ρ is the part of the
//! level's weight that is left. That is bounded for each number deleted, short of the whole level:
//! the last case of a level changes nothing, so no smallest set holds it.
//!
//! Each bound takes the least ρ with the largest t, which unequal weights keep far apart. So it is
//! capped by Cauchy and Schwarz's: t(v)²/ρ is at most the sum of v² over the rows that stay.

use super::bound::Bounds;
use keel_linalg::{Mat, Matrix, gram};

/// A larger level adds little, and gets the triangle inequality alone.
const MAX_PAIRED: usize = 64;

pub struct Level {
    rows: Vec<usize>,
    shares: Vec<f64>,
    /// Each row's length in W.
    lengths: Vec<f64>,
    /// WW' times the shares on both sides, if the level is small.
    hat: Option<Matrix>,
    /// For each number deleted from 1: the least and the greatest ρ, and a bound on ‖t(W)‖.
    limits: Vec<([f64; 2], f64)>,
}

/// A value for each of the system's rows.
pub struct Columns<'a> {
    /// What the row gains with no regard to its level.
    pub gains: &'a [f64],
    pub a: &'a [f64],
    pub b: &'a [f64],
    pub r: &'a [f64],
}

impl Level {
    /// The levels of a system of every case, for sets of at most `most`.
    pub fn all(bounds: &Bounds, most: usize) -> Vec<Self> {
        let system = bounds.system;
        let mut rows: Vec<usize> =
            (0..system.levels.len()).filter(|&i| system.shares()[i] != 0.0).collect();
        rows.sort_by_key(|&row| system.levels[row]);
        let levels = rows.chunk_by(|&a, &b| system.levels[a] == system.levels[b]);
        levels.map(|rows| Self::new(bounds, rows, most)).collect()
    }

    fn new(bounds: &Bounds, rows: &[usize], most: usize) -> Self {
        let (system, count, x) = (bounds.system, rows.len(), &bounds.own);
        let (whitened, shares) = (system.whitened(), rows.iter().map(|&row| system.shares()[row]));
        let shares: Vec<f64> = shares.collect();
        let hat = (count <= MAX_PAIRED).then(|| {
            let all =
                gram(Mat::from_fn(whitened.ncols(), count, |j, i| whitened[(rows[i], j)]).as_ref());
            Mat::from_fn(count, count, |i, j| {
                shares[i] * shares[j] * (all[(i, j)] - x[rows[i]] * x[rows[j]])
            })
        });
        let length = |&row: &usize| (system.leverages()[row] - x[row].powi(2)).max(0.0).sqrt();
        let lengths: Vec<f64> = rows.iter().map(|row| length(row) + system.rounding).collect();
        let sums = running_sums(lengths.iter().zip(&shares).map(|(length, share)| length * share));
        let mut level = Self { rows: rows.to_vec(), shares, lengths, hat, limits: Vec::new() };
        let weights = level.shares.iter().map(|share| share * share);
        let (heavy, light) = (running_sums(weights.clone()), running_sums(weights.map(|w| -w)));
        let limit = |deleted: usize| {
            // A level's centred rows sum to zero, so those that stay have minus the sum of those
            // deleted. The smaller group gives the tighter bound.
            let fewer = deleted.min(count - deleted);
            let square = match &level.hat {
                Some(hat) => best_sum(count, fewer, |i, j| hat[(i, j)]),
                None => sums[fewer].powi(2),
            };
            let length = (square.max(0.0) + system.rounding.powi(2)).sqrt();
            ([-light[count - deleted], heavy[count - deleted]], length)
        };
        level.limits = (1..count.min(most + 1)).map(limit).collect();
        level
    }

    /// The largest t of a column, for each number deleted from 0.
    fn sums(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        running_sums(self.rows.iter().zip(&self.shares).map(|(&row, share)| share * value(row)))
    }

    /// The largest |t(r)|, for each number deleted from 1.
    fn totals(&self, r: &[f64]) -> Vec<f64> {
        let (up, down) = (self.sums(|row| r[row]), self.sums(|row| -r[row]));
        (1..=self.limits.len()).map(|deleted| up[deleted].max(down[deleted])).collect()
    }

    /// Bounds on t(v)²/ρ for each number deleted from 1, from the sizes of v and the largest
    /// |t(v)|.
    fn squares(&self, v: impl Iterator<Item = f64>, totals: impl Iterator<Item = f64>) -> Vec<f64> {
        let staying = running_sums(v.map(|v| v * v));
        let limits = self.limits.iter().zip(totals).zip(staying.iter().rev().skip(1));
        limits.map(|((([left, _], _), total), staying)| staying.min(total * total / left)).collect()
    }

    /// Bounds on what the level adds to ‖W_S‖².
    pub fn leverages(&self) -> Vec<f64> {
        self.squares(self.lengths.iter().copied(), self.limits.iter().map(|&(_, length)| length))
    }

    /// Bounds on what it adds to ‖W_S'r_S‖.
    pub fn lengths(&self, r: &[f64]) -> Vec<f64> {
        let squares = self.squares(self.rows.iter().map(|&row| r[row]), self.totals(r).into_iter());
        squares.iter().zip(self.leverages()).map(|(r, leverage)| (r * leverage).sqrt()).collect()
    }

    /// The operations in [`Level::gains`] for a level of this many rows, roughly.
    pub fn work(rows: usize) -> f64 {
        if rows <= MAX_PAIRED { 20.0 * (rows as f64).powi(3) } else { 100.0 * rows as f64 }
    }

    /// Bounds on the rows' gains plus (t(a)t(b) + 2s|t(r)|‖t(W)‖ + s²‖t(W)‖²)/ρ.
    pub fn gains(&self, columns: &Columns, s: f64) -> Vec<f64> {
        let (count, totals) = (self.rows.len(), self.totals(columns.r));
        let own: Vec<f64> = self.rows.iter().map(|&row| columns.gains[row]).collect();
        let alone = running_sums(own.iter().copied());
        let rows = self.rows.iter().zip(&self.lengths);
        let stays: Vec<f64> =
            rows.map(|(&row, length)| (columns.r[row].abs() + s * length).powi(2)).collect();
        let all_stay: f64 = stays.iter().sum();
        let instead = running_sums(own.iter().zip(&stays).map(|(goes, stays)| goes - stays));
        let [a, b, r] = [columns.a, columns.b, columns.r].map(|column| -> Vec<f64> {
            self.rows.iter().zip(&self.shares).map(|(&row, share)| share * column[row]).collect()
        });
        let gain = |deleted: usize| {
            let ((left, length), total) = (self.limits[deleted - 1], totals[deleted - 1]);
            let simple = alone[deleted] + (total + s * length).powi(2) / left[0];
            let (simple, ratio) = (simple.min(all_stay + instead[deleted]), length / total);
            let Some(hat) = self.hat.as_ref().filter(|_| ratio.is_normal()) else { return simple };
            // As a sum over the pairs of the rows that go, and again of those that stay.
            let paired = |left: f64| {
                let over = |size: usize, sign: f64| {
                    best_sum(count, size, |i, j| {
                        let squares = (s * s + s / ratio) * hat[(i, j)] + s * ratio * r[i] * r[j];
                        let products = 0.5 * (a[i] * b[j] + a[j] * b[i]);
                        (products + squares) / left + sign * (own[i] + own[j]) / (2 * size) as f64
                    })
                };
                over(deleted, 1.0).min(alone[count] + over(count - deleted, -1.0))
            };
            let heaviest = if left[1] > left[0] { paired(left[1]) } else { f64::NEG_INFINITY };
            simple.min(paired(left[0]).max(heaviest))
        };
        (1..=self.limits.len()).map(gain).collect()
    }
}

/// The sums of the m largest values, for each m from 0.
fn running_sums(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums: Vec<f64> = [0.0].into_iter().chain(values).collect();
    sums[1..].sort_unstable_by(|a, b| b.total_cmp(a));
    (1..sums.len()).for_each(|m| sums[m] += sums[m - 1]);
    sums
}

/// A bound on the sum of `term` over all ordered pairs, equal ones too, of any `size` of `count`.
fn best_sum(count: usize, size: usize, term: impl Fn(usize, usize) -> f64) -> f64 {
    let largest = |values: &mut Vec<f64>, size: usize| {
        if size < values.len() {
            values.select_nth_unstable_by(size, |a, b| b.total_cmp(a));
        }
        values[..size].iter().sum::<f64>()
    };
    let mut others = Vec::with_capacity(count);
    let with_partners = |i: usize| {
        others.clear();
        others.extend((0..count).filter(|&j| j != i).map(|j| term(i, j)));
        term(i, i) + largest(&mut others, size - 1)
    };
    largest(&mut (0..count).map(with_partners).collect(), size)
}

/// The most that up to `most` deletions gain, over every way to share them among the levels. A
/// level's `gains[j − 1]` is for j of its rows.
pub fn best_sharing(levels: impl Iterator<Item = Vec<f64>>, most: usize) -> f64 {
    let mut best = vec![0.0; most + 1];
    for gains in levels {
        let before = best.clone();
        for (deleted, gain) in (1..=most).zip(gains) {
            let gain = if gain.is_nan() { f64::INFINITY } else { gain };
            let sums = best[deleted..].iter_mut().zip(&before);
            sums.for_each(|(best, before)| *best = (before + gain).max(*best));
        }
    }
    best[most]
}
