//! The subsets from which a search starts.

use super::points::{Points, order_statistic};
use rand::SeedableRng;
use rand::seq::index;
use rand_xoshiro::Xoshiro256PlusPlus;

/// The number of subsets of `size` among `rows`, if it is at most `most`.
pub(super) fn count_subsets(rows: usize, size: usize, most: usize) -> Option<usize> {
    (0..size.min(rows - size)).try_fold(1, |count: usize, i| {
        Some(count.checked_mul(rows - i)? / (i + 1)).filter(|&count| count <= most)
    })
}

/// The subset at `position` in dictionary order. The subsets must be few enough to count.
pub(super) fn nth_subset(rows: usize, size: usize, mut position: usize) -> Vec<usize> {
    let mut subset = Vec::with_capacity(size);
    let mut remaining = count_subsets(rows, size, usize::MAX).expect("few subsets");
    for row in 0..rows {
        let with_row = remaining * (size - subset.len()) / (rows - row);
        if position < with_row {
            subset.push(row);
            remaining = with_row;
        } else {
            position -= with_row;
            remaining -= with_row;
        }
    }
    subset
}

/// A generator for each `stream`, so that no draw depends on the order of the work.
pub(crate) fn generator(seed: u64, stream: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ stream as u64)
}

pub(super) fn draw(generator: &mut Xoshiro256PlusPlus, rows: usize, size: usize) -> Vec<usize> {
    index::sample(generator, rows, size).into_vec()
}

/// In one dimension the best subset is a run of the sorted values (Rousseeuw and Leroy 1987).
/// `size` gives the spread of a run from its range and its sum of squares about its mean.
pub(super) fn tightest_run(
    points: &Points,
    length: usize,
    size: impl Fn(f64, f64) -> f64,
) -> Vec<usize> {
    let middle = points.count / 2;
    let median = order_statistic(&mut points.values.clone(), middle);
    let mut order: Vec<usize> = (0..points.count).collect();
    order.sort_by(|&a, &b| points.values[a].total_cmp(&points.values[b]));
    let sorted: Vec<f64> = order.iter().map(|&row| points.values[row] - median).collect();

    // Every run holds the median. Sums run outward from it, so no outlier is ever subtracted.
    let mut sums = vec![(0.0, 0.0); points.count + 1];
    for (i, x) in sorted.iter().enumerate().skip(middle) {
        sums[i + 1] = (sums[i].0 + x, sums[i].1 + x * x);
    }
    for (i, x) in sorted.iter().enumerate().take(middle).rev() {
        sums[i] = (sums[i + 1].0 + x, sums[i + 1].1 + x * x);
    }
    let sizes = (0..=points.count - length).map(|start| {
        let (low, high) = (sums[start], sums[start + length]);
        let squares = low.1 + high.1 - (low.0 + high.0).powi(2) / length as f64;
        (start, size(sorted[start + length - 1] - sorted[start], squares))
    });
    let (start, _) = sizes.min_by(|a, b| a.1.total_cmp(&b.1)).expect("at least one run");
    let mut rows = order[start..start + length].to_vec();
    rows.sort_unstable();
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subsets_are_counted_and_visited_once_each() {
        assert_eq!(count_subsets(18, 10, 50_000), Some(43_758));
        assert_eq!(count_subsets(1_000_000, 500_000, 50_000), None);
        let all: Vec<_> = (0..35).map(|position| nth_subset(7, 3, position)).collect();
        assert!(all.is_sorted_by(|a, b| a < b) && all.iter().all(|subset| subset.len() == 3));
        assert_eq!((&all[0], &all[34]), (&vec![0, 1, 2], &vec![4, 5, 6]));
    }
}
