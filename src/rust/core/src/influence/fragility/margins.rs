//! Bounds on a sandwich's margin of error after any deletion of a given extent.
//!
//! Let Q be the whitened columns, x the coefficient's own among them, and W the others. Without a
//! set S, x becomes x + Wα and the residuals become e + Qβ. If Λ = ‖Q_S‖² is under 1, then
//! ‖α‖ ≤ ‖W_S'x_S‖/(1 − Λ) and ‖β‖ ≤ ‖Q_S'e_S‖/(1 − Λ). The t value is the partial cross product of
//! x and y, which [`Bounds`](super::bound::Bounds) takes care of, over the length of the clusters'
//! scores. Before any adjustment for leverage, a cluster's score is
//!
//! ```text
//! x_g'e_g + α'W_g'e_g + β'Q_g'x_g + α'W_g'Q_gβ,
//! ```
//!
//! less the products of any of its rows that are deleted. Each term is bounded over all the
//! clusters at once, and so are the adjustment and Satterthwaite's degrees of freedom.

use super::question::Question;
use super::rows::{moments, view};
use super::sandwich::Rewhitened;
use crate::inference::errors::Type;
use keel_linalg::{add_scaled, dot, gram, norm};

/// What is summed over a set's units, as places in an [`Extent`]: bounds on Λ, on ‖W_S'x_S‖ and on
/// ‖Q_S'e_S‖,
const LEVERAGE: usize = 0;
const ALONG_X: usize = 1;
const ALONG_E: usize = 2;
/// the cases, and their shares of their clusters' rows,
const CASES: usize = 3;
const CLUSTERS: usize = 4;
/// x'x, e'e and Σ|xe|,
const OWN: usize = 5;
const RESIDUAL: usize = 6;
const PRODUCTS: usize = 7;
/// and the sum of xe times its cluster's score, where that is positive and where it is negative.
const LOWERING: usize = 8;
const RAISING: usize = 9;

pub type Extent = [f64; 10];

/// Errors are for an x of unit length.
pub struct Margins {
    /// Each unit's. One that is deleted already has zeros.
    pub extents: Vec<Extent>,
    kind: Type,
    /// Whether a unit may hold part of a cluster.
    splits: bool,
    /// The n, p and G of the type's multiplier.
    counts: [f64; 3],
    /// The scores' length, and the largest of them.
    length: f64,
    largest: f64,
    /// What ‖α‖ and ‖β‖ are multiplied by in the change of the scores along themselves,
    along: [f64; 2],
    /// and ‖α‖, ‖β‖ and their product in the length of that change.
    across: [f64; 3],
    /// Likewise for 1, ‖α‖, ‖β‖ and their product, in the length of what the adjustment adds.
    adjusting: [f64; 4],
    /// Likewise for 1 and ‖α‖, in the 4-norm of the lengths of the clusters' adjusted weights.
    weights: [f64; 2],
    /// No H_gg has a larger eigenvalue, but along a level that lies inside the cluster.
    leverage: f64,
}

/// The cross products of some rows: a cluster's, or a unit's.
#[derive(Default)]
struct Profile {
    /// Q'x and Q'e, without the levels.
    dense: [Vec<f64>; 2],
    /// Each level that has other rows too, and its own two cross products.
    cells: Vec<(usize, [f64; 2])>,
    /// x'x and e'e.
    squares: [f64; 2],
    leverage: f64,
    /// Room for a copy of the rows.
    copy: Vec<f64>,
}

impl Profile {
    /// `rows` are in the order of their levels.
    fn read(&mut self, table: &Rewhitened, x: &[f64], rows: &[usize]) {
        let values = |row: usize| [x[row], table.residual(row)];
        for at in 0..2 {
            self.dense[at].clear();
            self.dense[at].resize(table.width, 0.0);
            self.squares[at] = rows.iter().map(|&row| values(row)[at].powi(2)).sum();
            rows.iter().for_each(|&i| add_scaled(&mut self.dense[at], values(i)[at], table.row(i)));
        }
        self.copy.clear();
        rows.iter().for_each(|&row| self.copy.extend_from_slice(table.row(row)));
        let block = view(&self.copy, table.width);
        self.leverage = match rows.len() {
            1 => dot(&self.copy, &self.copy),
            count if count < table.width => gram(block.transpose()).norm_l2(),
            _ => gram(block).norm_l2(),
        };
        self.cells.clear();
        let (levels, mut most) = (&table.sandwich.rows.levels, 0.0);
        for cell in rows.chunk_by(|&a, &b| levels.get(a) == levels.get(b)) {
            let share: f64 = cell.iter().map(|&row| table.share(row).powi(2)).sum();
            if share > 0.0 && share < 1.0 - 1e-13 {
                let sum = |at: usize| cell.iter().map(|&i| table.share(i) * values(i)[at]).sum();
                self.cells.push((levels[cell[0]], [sum(0), sum(1)]));
                most = share.max(most);
            }
        }
        self.leverage += most;
    }

    /// ‖Q'x‖² for 0, and ‖Q'e‖² for 1.
    fn square(&self, at: usize) -> f64 {
        let levels: f64 = self.cells.iter().map(|(_, sums)| sums[at] * sums[at]).sum();
        dot(&self.dense[at], &self.dense[at]) + levels
    }
}

/// A bound on the largest singular value of a matrix with a row for each cluster.
#[derive(Default)]
struct Spread {
    dense: Vec<f64>,
    /// For the levels' columns M, the row sums of |M|'|M|.
    levels: Vec<f64>,
}

impl Spread {
    fn add(&mut self, profile: &Profile, at: usize) {
        self.dense.extend_from_slice(&profile.dense[at]);
        let all: f64 = profile.cells.iter().map(|(_, sums)| sums[at].abs()).sum();
        for &(level, sums) in &profile.cells {
            self.levels.resize(self.levels.len().max(level + 1), 0.0);
            self.levels[level] += all * sums[at].abs();
        }
    }

    fn bound(&self, width: usize) -> f64 {
        let lower = moments(&self.dense, width, width);
        let scale = lower.norm_max().max(f64::MIN_POSITIVE);
        let whole =
            keel_linalg::Mat::from_fn(width, width, |i, j| lower[(i.max(j), i.min(j))] / scale);
        // The Frobenius norm of the fourth power bounds the fourth power of the largest eigenvalue.
        let dense = scale * gram(gram(whole.as_ref()).as_ref()).norm_l2().powf(0.25);
        (dense + self.levels.iter().fold(0.0, |most, &sum| sum.max(most))).sqrt()
    }
}

impl Margins {
    /// For one way of clustering, or none. `counts` are the n and p of the type's multiplier.
    pub fn new(
        question: &Question,
        table: &Rewhitened,
        contrast: &[f64],
        counts: [usize; 2],
    ) -> Self {
        let (sandwich, units, length) = (table.sandwich, &question.prepared.units, norm(contrast));
        let (kind, way) = (sandwich.kind, &sandwich.ways[0]);
        let x: Vec<f64> = table.weights(contrast).iter().map(|z| z / length).collect();
        let scores = table.totals(way, |row| x[row] * table.residual(row));
        let (sizes, rounding) = (table.totals(way, |_| 1.0), question.prepared.rounding);
        // Such a case stays fitted exactly, and leaves the other rows as they are when it goes.
        let is_idle = |rows: &[usize], profile: &Profile| {
            rows.len() == 1
                && profile.leverage >= 1.0 - rounding
                && profile.squares[0] <= rounding * rounding
                && question.prepared.remote.units.is_empty()
        };

        let (mut profile, mut rows) = (Profile::default(), Vec::new());
        let (mut homes, mut splits) = (vec![None; way.count], false);
        let extent = |unit: usize| {
            let mut extent = Extent::default();
            rows.clear();
            rows.extend(sandwich.rows.of_unit(unit).filter(|&row| table.is_kept[row]));
            if rows.is_empty() {
                return extent;
            }
            let mut pull = 0.0;
            for &row in &rows {
                let (cluster, product) = (way.codes[row], x[row] * table.residual(row));
                splits |= *homes[cluster].get_or_insert(unit) != unit;
                extent[CLUSTERS] += 1.0 / sizes[cluster];
                extent[PRODUCTS] += product.abs();
                pull += scores[cluster] * product;
            }
            (extent[LOWERING], extent[RAISING]) = (pull.max(0.0), (-pull).max(0.0));
            extent[CASES] = units.cases(unit) as f64;
            profile.read(table, &x, &rows);
            if !is_idle(&rows, &profile) {
                let ([own, residual], all) = (profile.squares, profile.square(0));
                (extent[OWN], extent[RESIDUAL]) = (own, residual);
                extent[LEVERAGE] = profile.leverage + rounding;
                extent[ALONG_X] = ((all - own * own).max(0.0) + all * rounding).sqrt();
                extent[ALONG_E] = profile.square(1).sqrt();
            }
            extent
        };
        let extents: Vec<Extent> = (0..units.count()).map(extent).collect();

        let kept: Vec<usize> = way.order.iter().copied().filter(|&i| table.is_kept[i]).collect();
        let mut spreads = [Spread::default(), Spread::default()];
        let (mut adjusting, mut weights) = ([0.0; 4], [0.0; 2]);
        let (mut leverage, mut leverages) = (0.0, 0.0);
        for rows in kept.chunk_by(|&a, &b| way.codes[a] == way.codes[b]) {
            profile.read(table, &x, rows);
            if is_idle(rows, &profile) {
                continue;
            }
            (0..2).for_each(|at| spreads[at].add(&profile, at));
            let h = profile.leverage;
            (leverage, leverages) = (h.max(leverage), leverages + h * h);
            // The adjustment is I + Qφ(Q'Q)Q', where φ rises.
            let left = (1.0 - h).max(0.0);
            let phi = 1.0 / if kind.has_own_df() { left + left.sqrt() } else { left };
            let [own, residual] = [0, 1].map(|at| match splits {
                true => (h * profile.squares[at]).sqrt(),
                false => profile.square(at).sqrt(),
            });
            let terms = [own * residual, h * residual, h * own, h * h];
            adjusting.iter_mut().zip(terms).for_each(|(sum, term)| *sum += (phi * term).powi(2));
            let terms = [profile.squares[0], h];
            weights.iter_mut().zip(terms).for_each(|(sum, term)| *sum += (term / left).powi(2));
        }

        let square = dot(&scores, &scores);
        let along = |value: &dyn Fn(usize) -> f64| {
            let [dense, levels] = table.products(|row| scores[way.codes[row]] * value(row));
            dot(&dense, &dense) + dot(&levels, &levels)
        };
        // The first has a part of `square` along x, which is not in W.
        let (others, all) = (along(&|row| table.residual(row)), along(&|row| x[row]));
        let others = (others - square * square).max(0.0) + others * rounding;
        // A level that lies inside a cluster has a leverage of 1, which matters if it can be split.
        let has_whole = splits && !table.shares.is_empty();
        let both = if has_whole { 1.0 } else { leverages.min(leverage).sqrt() };
        let clusters = sizes.iter().filter(|&&size| size > 0.0).count();
        Self {
            extents,
            kind,
            splits,
            counts: [counts[0] as f64, counts[1] as f64, clusters as f64],
            length: square.sqrt(),
            largest: keel_linalg::max_abs(&scores),
            along: [others.sqrt(), all.sqrt()],
            across: [spreads[1].bound(table.width), spreads[0].bound(table.width), both],
            adjusting: adjusting.map(f64::sqrt),
            weights: weights.map(|sum| sum.powf(0.25)),
            leverage,
        }
    }

    /// The least and the greatest margin of error times x'x, after a deletion of at most this
    /// `extent`. `None` if nothing is known, not even that the coefficient is still estimable.
    ///
    /// `critical` gives the critical value on some degrees of freedom. It falls as they rise.
    pub fn limits(&self, extent: &Extent, critical: impl Fn(f64) -> f64) -> Option<[f64; 2]> {
        let (lambda, kind) = (extent[LEVERAGE], self.kind);
        let left = Some(1.0 - lambda).filter(|&left| left > 1e-3)?;
        let (a, b) = (extent[ALONG_X] / left, extent[ALONG_E] / left);
        let (mut across, mut rest) = (dot(&self.across, &[a, b, a * b]), 0.0);
        if self.splits {
            let moved = extent[OWN].sqrt() * b + extent[RESIDUAL].sqrt() * a;
            rest = lambda.sqrt() * moved + lambda * a * b;
            across += extent[PRODUCTS] + rest;
        }
        let both = self.largest.min(self.length * self.across[2]) * a * b;
        let along = dot(&self.along, &[a, b]) + both + self.largest * rest;
        let (square, raising) = (self.length.powi(2), f64::from(self.splits) * extent[RAISING]);
        let mut most = (square + 2.0 * (along + raising) + across * across).sqrt();
        let mut least = match self.splits {
            true => (square - 2.0 * (along + extent[LOWERING])).max(0.0).sqrt(),
            false => (square - extent[LOWERING]).max(0.0).sqrt() - across,
        };

        // No 1/(1 − h) grows by more than this.
        let stretch = (1.0 - self.leverage) / (1.0 - self.leverage / left);
        if kind.is_adjusted() {
            let is_bounded = self.leverage < left - 1e-3;
            let adjusting = stretch / left * dot(&self.adjusting, &[1.0, a, b, a * b]);
            let adjusting = if is_bounded { adjusting } else { f64::INFINITY };
            most += adjusting;
            // A single case's score can only grow by it.
            least -= if kind.is_by_case() { 0.0 } else { adjusting };
        }

        let [cases, rank, clusters] = self.counts;
        let (n, g) = (cases - extent[CASES], clusters - (extent[CLUSTERS] + 1e-6).floor());
        let multipliers = match kind {
            Type::Hc1 => [1.0, n / (n - rank)],
            Type::Cr1 => [1.0, g / (g - 1.0) * (n - 1.0) / (n - rank)],
            Type::Cr3 => [(g - 1.0).max(0.0) / g.max(1.0), 1.0],
            _ => [1.0, 1.0],
        };
        let mut fewest = if kind.is_by_case() { n - rank } else { g - 1.0 };
        if fewest < 1.0 || n <= rank {
            most = f64::INFINITY;
        }
        if kind.has_own_df() {
            // The variance of the squared scores is at most what it would be with the errors for the
            // residuals. A fit's own degrees of freedom are within 1%, up to 1,000.
            let own = left.max(1.0 - extent[OWN] - a * a * left);
            let squares = (stretch * dot(&self.weights, &[1.0, a]).powi(2)).powi(2);
            fewest = 0.98 * (own * own / squares).clamp(1.0, 1000.0);
        }
        let plenty = if kind.is_by_case() { cases - rank } else { clusters };
        let least = least.max(0.0) * multipliers[0].sqrt() * critical((1.01 * plenty).ceil());
        if !most.is_finite() {
            return Some([least, f64::INFINITY]);
        }
        // Whole numbers are quicker to look up.
        let fewest = if fewest > 10.0 { fewest.floor() } else { fewest };
        Some([least, most * multipliers[1].sqrt() * critical(fewest)])
    }
}
