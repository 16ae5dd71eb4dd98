//! A tighter bound for sets of at most m cases, from every pair of rows.
//!
//! With A = ‖W_S'r_S‖ and λ = ‖W_S‖², the loss is at most the largest over s of
//! a_S'b_S + 2sA + s²λ − s². Both A² and λ² are at most sums over the set's pairs of rows, so for
//! one s this is at most one such sum. Each member is then given its m best partners, and the m
//! best members are taken: Gilmore and Lawler's bound, which Rubinstein and Hopkins (2024) apply to
//! each term alone. Here a set must do well in all terms at once. All but −s² is convex in s, so
//! chords over a grid cover every s. The pairs are made a block at a time, and never stored.

use super::bound::{Bounds, Loss, SAFETY, largest_sums, polarised};
use super::levels::{Columns, Level, best_sharing};
use super::question::Question;
use crate::parallel;
use keel_linalg::{Mat, Matrix, checkpoint, set_product, vectorized};

/// Steps in the grid of s.
const STEPS: usize = 7;
/// The share of a_S'b_S that is counted in the terms for pairs. It makes a row choose partners that
/// also do well in that sum, which tightens the bound.
const THROUGH_PARTNERS: f64 = 0.6;
/// A set that does well in all terms reaches about this part of each one's own bound.
const REACHED: f64 = 0.75;
const ROWS_AT_ONCE: usize = 32;

pub struct Paired<'a> {
    bounds: &'a Bounds<'a>,
    most: usize,
    /// Two matrices L and R with LR' = WW'. A case that is fitted exactly, and so cannot belong to
    /// a smallest set, has a row of zeros.
    sides: [Matrix; 2],
    levels: Vec<Level>,
}

/// The weights in a pair's term: u_j + length·r_i·r_j·H_ij + leverage·H_ij².
struct Pairing<'a> {
    own: &'a [f64],
    length: f64,
    leverage: f64,
}

impl<'a> Paired<'a> {
    /// The system must have its whitened columns, and a case for each unit.
    pub fn new(bounds: &'a Bounds, most: usize) -> Self {
        let whitened = bounds.system.whitened();
        let side = |sign: f64| {
            Mat::from_fn(whitened.nrows(), whitened.ncols() + 1, |i, j| match j {
                _ if bounds.leverages[i].is_nan() => 0.0,
                0 => sign * bounds.own[i],
                _ => whitened[(i, j - 1)],
            })
        };
        let levels = Level::all(bounds, most);
        Self { bounds, most, sides: [side(1.0), side(-1.0)], levels }
    }

    /// The operations in one loss, roughly.
    pub fn work(question: &Question, most: usize) -> f64 {
        let (count, size) = (question.prepared.count() as f64, question.prepared.rows.size as f64);
        let each = 1.5 * count + 40.0 * most as f64;
        let levels: f64 = question.prepared.rows.level_sizes().map(Level::work).sum();
        count * count * size / 4.0 + (STEPS + 2) as f64 * (count * each + levels)
    }

    /// For each pairing, each row's sum of its best terms.
    fn partners(&self, r: &[f64], pairings: &[Pairing]) -> Vec<Vec<f64>> {
        let ([left, right], most) = (&self.sides, self.most);
        let parts = parallel::map(parallel::cut(0..r.len(), 4 * ROWS_AT_ONCE).collect(), |strip| {
            let (mut hat, mut terms) = (Mat::zeros(r.len(), ROWS_AT_ONCE), vec![0.0; r.len()]);
            let mut sums = vec![Vec::new(); pairings.len()];
            for rows in parallel::cut(strip, ROWS_AT_ONCE) {
                checkpoint();
                let block = right.get(rows.clone(), ..).transpose();
                set_product(hat.get_mut(.., ..rows.len()), left.as_ref(), block);
                for (at, i) in rows.enumerate() {
                    for (Pairing { own, length, leverage }, sums) in pairings.iter().zip(&mut sums)
                    {
                        let (length, inputs) = (length * r[i], hat.col_as_slice(at).iter().zip(r));
                        sums.push(vectorized(
                            #[inline(always)]
                            || {
                                for ((term, (h, r)), own) in terms.iter_mut().zip(inputs).zip(*own)
                                {
                                    *term = own + h * (length * r + leverage * h);
                                }
                                top_sum(&mut terms, most)
                            },
                        ));
                    }
                }
            }
            sums
        });
        (0..pairings.len())
            .map(|at| parts.iter().flat_map(|part| &part[at]).copied().collect())
            .collect()
    }

    /// The most that m cases gain, where `gains` has a level's bound for each number deleted.
    fn over_levels(&self, gains: impl Fn(&Level) -> Vec<f64> + Sync) -> f64 {
        let tasks = self.levels.chunks(16).collect();
        let parts = parallel::map(tasks, |levels| levels.iter().map(&gains).collect::<Vec<_>>());
        best_sharing(parts.into_iter().flatten(), self.most)
    }

    fn largest(&self, values: impl Iterator<Item = f64>) -> f64 {
        largest_sums(values, self.most)[self.most]
    }

    /// A bound on a set's sum of `products`, with what centring a and b again takes from their cross
    /// product, and what refitting the rest of W takes from r's sum of squares. r is orthogonal to W,
    /// and t(a)t(b) is at most t(r)².
    pub fn bound(&self, products: &[f64], [a, b, r]: [&[f64]; 3]) -> f64 {
        let (system, most) = (self.bounds.system, self.most as f64);

        // Each term alone gives the range of s.
        let zeros = &vec![0.0; r.len()];
        let alone = [(1.0, 0.0), (0.0, 1.0)].map(|(length, leverage)| Pairing {
            own: zeros,
            length,
            leverage,
        });
        let sums = self.partners(r, &alone);
        let [length, leverage] = [0, 1].map(|at| {
            let square = self.largest(sums[at].iter().copied());
            (square + most * most * system.rounding.powi(2)).sqrt()
        });
        let left = 1.0 - leverage - self.over_levels(Level::leverages) - SAFETY * system.rounding;
        if left <= 0.0 {
            return f64::INFINITY;
        }
        let reach = (length + self.over_levels(|level| level.lengths(r))) / left;
        let grid: Vec<f64> = (0..=STEPS).map(|step| reach * step as f64 / STEPS as f64).collect();

        // 2A ≤ A²/c + c for any c, and likewise for λ.
        let (length, leverage) = (REACHED * length, REACHED * leverage);
        let own: Vec<f64> = products.iter().map(|own| THROUGH_PARTNERS * own / most).collect();
        let pairing =
            |&s: &f64| Pairing { own: &own, length: s / length, leverage: 0.5 * s * s / leverage };
        let sums = self.partners(r, &grid.iter().map(pairing).collect::<Vec<_>>());
        // A set of fewer than m cases is treated as padded with rows of zeros. This is the sum over
        // such a row's best partners.
        let filler = self.largest(own.iter().copied());
        let value = |(&s, sums): (&f64, &Vec<f64>)| {
            let gain = |i: usize| products[i] - most * own[i] + sums[i] - filler;
            let gains: Vec<f64> = (0..r.len()).map(gain).collect();
            let gained = match self.levels.is_empty() {
                true => self.largest(gains.into_iter()),
                false => {
                    self.over_levels(|level| level.gains(&Columns { gains: &gains, a, b, r }, s))
                }
            };
            gained + most * filler + s * length + 0.5 * s * s * leverage
        };
        let values: Vec<f64> = grid.iter().zip(&sums).map(value).collect();
        let highest = |(s, value): (&[f64], &[f64])| {
            let slope = (value[1] - value[0]) / (s[1] - s[0]);
            let best = (0.5 * slope).max(s[0]).min(s[1]);
            Some(value[0] + slope * (best - s[0]) - best * best).filter(|value| !value.is_nan())
        };
        let chords = grid.windows(2).zip(values.windows(2)).map(highest);
        let loss = chords.map(|loss| loss.unwrap_or(f64::INFINITY)).fold(0.0, f64::max);
        loss + SAFETY * system.rounding * reach * reach
    }
}

impl Loss for Paired<'_> {
    fn most(&self) -> usize {
        self.most
    }

    fn loss(&self, a: &[f64], b: &[f64], _: usize) -> Vec<f64> {
        let r = polarised(a, b, balance(self.bounds, a, b, self.most));
        let products: Vec<f64> = a.iter().zip(b).map(|(a, b)| a * b).collect();
        vec![self.bound(&products, [a, b, &r]); self.most + 1]
    }
}

/// The t that gives a and b equal parts in ‖W_S'r_S‖, for sets of `most` cases.
pub fn balance(bounds: &Bounds, a: &[f64], b: &[f64], most: usize) -> f64 {
    let spread = |r: &[f64]| {
        let others = bounds.system.leverages().iter().zip(&bounds.own).map(|(h, x)| h - x * x);
        largest_sums(others.zip(r).map(|(h, r)| h.max(0.0).sqrt() * r.abs()), most)[most]
    };
    (spread(b) / spread(a)).sqrt()
}

/// At least the sum of the `most` largest positive `values`, and all but equal to it. Overwrites
/// them.
///
/// Any τ ≥ 0 gives the bound most·τ + Σ(v − τ)₊. The maxima of a few groups give a τ that is near
/// the best, in passes that have no branches.
#[inline(always)]
fn top_sum(values: &mut [f64], most: usize) -> f64 {
    let mut maxima = vec![0.0; 4 * most + 1];
    for chunk in values.chunks(maxima.len()) {
        maxima.iter_mut().zip(chunk).for_each(|(top, &x)| *top = if x > *top { x } else { *top });
    }
    // Positive numbers order as their bits do.
    let least = *maxima.select_nth_unstable_by_key(3 * most, |x| x.to_bits()).1;
    values.iter_mut().for_each(|x| *x = if *x < least { 0.0 } else { *x - least });
    let (blocks, mut sums) = (values.chunks_exact(8), [0.0; 8]);
    let rest: f64 = blocks.remainder().iter().sum();
    blocks.for_each(|block| sums.iter_mut().zip(block).for_each(|(sum, x)| *sum += x));
    most as f64 * least + sums.iter().sum::<f64>() + rest
}
