//! A reduction for each fold of the rows, from one pass over them.

use super::{GRAM_WORK, Reduction, Residual, check_size, gram};
use crate::design::Data;
use crate::distances::generator;
use crate::error::Result;
use crate::parallel::{self, BLOCK};
use keel_linalg::{Mat, Matrix, add_gram, checkpoint};
use rand::seq::SliceRandom;
use std::borrow::Cow;
use std::ops::Range;

/// The most numbers in one strip's cross products for which the folds share a pass.
const SHARED_CELLS: usize = 1 << 18;
/// Rows that are sorted by fold at once.
const RUN: usize = 8 * BLOCK;

/// How the rows fall into folds.
#[derive(Clone, Copy, Debug)]
pub enum Split<'a> {
    /// At random, into folds whose numbers of cases differ by at most one.
    Random { count: usize, seed: u64 },
    /// Each row's fold, counted from one.
    Given(&'a [i32]),
}

impl<'a> Split<'a> {
    /// Each row's fold. A row of zero weight uses no random number, so the other rows' folds are
    /// the same as if it were absent.
    fn labels(self, data: Data) -> Cow<'a, [i32]> {
        let (count, seed) = match self {
            Self::Given(labels) => return Cow::Borrowed(labels),
            Self::Random { count, seed } => (count, seed),
        };
        let mut drawn: Vec<i32> = (1..=count as i32).cycle().take(data.cases()).collect();
        drawn.shuffle(&mut generator(seed, 0));
        let mut drawn = drawn.into_iter();
        let label = |i| (data.weight(i) > 0.0).then(|| drawn.next()).flatten().unwrap_or(1);
        (0..data.rows()).map(label).collect()
    }
}

impl Reduction {
    /// The reduction of each fold that has a case. The design may not have an absorbed factor.
    pub fn of_folds(data: Data, split: Split) -> Result<Vec<Self>> {
        let (labels, width) = (split.labels(data), data.x.width() + 1);
        check_size(data.cases(), width)?;
        let mut sizes = vec![(0, 0.0); labels.iter().copied().max().unwrap_or(0) as usize];
        for (i, &label) in labels.iter().enumerate() {
            let (cases, weight) = &mut sizes[label as usize - 1];
            (*cases, *weight) =
                (*cases + usize::from(data.weight(i) > 0.0), *weight + data.weight(i));
        }
        let cells = sizes.len() * width * width;
        let shared = cells <= SHARED_CELLS
            && (data.rows() * width * width) as f64 > GRAM_WORK * sizes.len() as f64
            && !(0..data.x.width()).any(|j| data.x.is_sparse(j));
        let shifts = shared.then(|| gram::rough_means(data));
        let products =
            shifts.as_ref().map(|shifts| cross_products(data, &labels, sizes.len(), shifts));

        let mut members: Option<Vec<Vec<usize>>> = None;
        let mut reduction = |(fold, &(cases, weight)): (usize, &(usize, f64))| {
            let quick = products.as_ref().zip(shifts.as_ref()).and_then(|(products, shifts)| {
                let r = gram::in_range(&products[fold])
                    .then(|| gram::independent(&products[fold], Residual::Needed))??;
                Some(Self::from_shifted(cases, weight, shifts, &r))
            });
            quick.map(Ok).unwrap_or_else(|| {
                let members = members.get_or_insert_with(|| {
                    let mut members = vec![Vec::new(); sizes.len()];
                    (0..labels.len()).for_each(|i| members[labels[i] as usize - 1].push(i));
                    members
                });
                of_rows(data, &members[fold])
            })
        };
        sizes.iter().enumerate().filter(|(_, size)| size.0 > 0).map(&mut reduction).collect()
    }
}

fn of_rows(data: Data, rows: &[usize]) -> Result<Reduction> {
    let pick = |values: &[f64]| rows.iter().map(|&i| values[i]).collect::<Vec<_>>();
    let (x, y, weights) = (data.x.select(rows), pick(data.y), data.weights.map(pick));
    Reduction::new(Data { x: &x, y: &y, weights: weights.as_deref() }, Residual::Needed)
}

/// Each fold's [`Data::cross_products`]. Reading a fold at a time would fetch every row each time.
fn cross_products(data: Data, labels: &[i32], count: usize, shifts: &[f64]) -> Vec<Matrix> {
    let size = shifts.len() + 1;
    let sum_strip = |strip: Range<usize>| {
        let mut sums = vec![Mat::zeros(size, size); count];
        // The extra rows are for speed: columns a power of two apart would compete for the same
        // part of the processor's cache.
        let (mut block, mut buffer) = (Mat::zeros(RUN + 8, size), Vec::new());
        let (mut order, mut ends) = (vec![0; RUN], vec![0; count + 1]);
        for rows in parallel::cut(strip, RUN) {
            checkpoint();
            let (labels, order) = (&labels[rows.clone()], &mut order[..rows.len()]);
            ends.fill(0);
            labels.iter().for_each(|&label| ends[label as usize] += 1);
            (1..=count).for_each(|fold| ends[fold] += ends[fold - 1]);
            let mut next = ends.clone();
            for (i, &label) in labels.iter().enumerate() {
                order[next[label as usize - 1]] = i;
                next[label as usize - 1] += 1;
            }
            let roots: Vec<f64> =
                order.iter().map(|i| data.weight(rows.start + i).sqrt()).collect();
            block.col_as_slice_mut(0)[..rows.len()].copy_from_slice(&roots);
            for (j, shift) in shifts.iter().enumerate() {
                // A straight copy lets the processor fetch ahead, and leaves the column in cache.
                let source = data.column(j, rows.clone(), &mut buffer).to_vec();
                for ((out, &i), root) in
                    block.col_as_slice_mut(j + 1).iter_mut().zip(&*order).zip(&roots)
                {
                    *out = (source[i] - shift) * root;
                }
            }
            for (sum, ends) in sums.iter_mut().zip(ends.windows(2)) {
                add_gram(sum.as_mut(), block.get(ends[0]..ends[1], ..));
            }
        }
        sums
    };
    let add = |sums: Vec<Matrix>, part: Vec<Matrix>| {
        sums.into_iter().zip(part).map(|(a, b)| a + b).collect()
    };
    let parts = parallel::map(parallel::strips(data.rows(), size), sum_strip);
    parts.into_iter().reduce(add).expect("there are rows")
}
