//! The *remote* rows: those whose values dwarf the typical ones of some column, or of the response.

use super::ties::ties;
use crate::design::Data;
use crate::influence::whitened::rows::Cases;
use crate::parallel;
use crate::state::State;
use keel_linalg::median;

/// A value is wild beyond this many typical deviations, which for normal data is 1,250 standard
/// deviations.
const WILD: f64 = 1e4;
/// Wild values are of different sizes if one is this many times the next.
const GAP: f64 = 100.0;
/// A deviation under this share of the median is rounding error.
const ROUNDING: f64 = 1e-12;
/// The values from which a quantile is taken.
const SAMPLE: usize = 255;
/// Rows whose ties sum to more than this may be all that holds a wild value in place. The other
/// rows of a level of m have 1/m together, and 1/m² each.
pub const TIED: f64 = 1e-4;

pub struct Remote {
    /// In order.
    pub rows: Vec<usize>,
    /// The sets of rows, each in order, without which some column has a far smaller scale.
    pub groups: Vec<Vec<usize>>,
    /// Each other row's [`ties`]. Empty if no row has any.
    ties: Vec<f64>,
}

impl Remote {
    pub fn new(state: &State, cases: &Cases) -> Self {
        let mut x = cases.data.x.clone();
        let (absorbed, count) = (x.absorbed.take(), cases.rows());
        let data = Data { x: &x, ..cases.data };
        let positive: Vec<usize> = (0..count).filter(|&i| cases.prior_weight(i) > 0.0).collect();
        let by_column = parallel::map((0..=x.width()).collect(), |j| {
            let mut values = data.column(j, 0..count, &mut Vec::new()).to_vec();
            if let Some(absorbed) = absorbed.filter(|_| j == x.width()) {
                values.iter_mut().zip(absorbed.row_means(j, 0..count)).for_each(|(y, m)| *y += m);
            }
            let mut sample = sample(positive.iter().map(|&i| values[i]), positive.len());
            let centre = if sample.is_empty() { 0.0 } else { median(&mut sample, 0) };
            let floor = ROUNDING * centre.abs();
            for x in &mut values {
                *x = Some((*x - centre).abs()).filter(|&x| x > floor).unwrap_or(0.0);
            }
            if let Some(prior) = cases.prior {
                values.iter_mut().zip(prior).for_each(|(x, w)| *x *= w.sqrt());
            }
            wild_groups(&values, positive.len() / 2)
        });
        let wild: Vec<usize> = (0..by_column.len()).filter(|&j| !by_column[j].is_empty()).collect();
        let mut groups: Vec<Vec<usize>> = by_column.into_iter().flatten().collect();
        groups.sort_unstable();
        groups.dedup();
        let mut rows = groups.concat();
        rows.sort_unstable();
        rows.dedup();
        let mut ties = ties(state, cases, &wild);
        if !ties.is_empty() {
            rows.iter().for_each(|&row| ties[row] = 0.0);
        }
        Self { rows, groups, ties }
    }

    pub fn contains(&self, row: usize) -> bool {
        self.rows.binary_search(&row).is_ok()
    }

    /// The sum of these rows' ties.
    pub fn tie(&self, rows: &[usize]) -> f64 {
        rows.iter().filter_map(|&row| self.ties.get(row)).sum()
    }

    /// Whether deleting `rows` may take a wild value out of the fit, or leave it fitted exactly.
    pub fn is_touched_by(&self, rows: &[usize]) -> bool {
        rows.iter().any(|&row| self.contains(row)) || self.tie(rows) > TIED
    }
}

/// Evenly spaced ones among `count` values.
fn sample(values: impl Iterator<Item = f64>, count: usize) -> Vec<f64> {
    values.step_by(count.div_ceil(SAMPLE).max(1)).collect()
}

/// The rows with the largest size of wild `deviations`, then those with the two largest sizes, and
/// so on up to `most` rows.
///
/// The typical deviation is the lowest decile of those that are not zero. So a dummy or a column
/// that is mostly zero has no wild value, unless it has one among its own other values.
fn wild_groups(deviations: &[f64], most: usize) -> Vec<Vec<usize>> {
    let others = || deviations.iter().copied().filter(|&x| x > 0.0);
    let mut sample = sample(others(), others().count());
    if sample.is_empty() {
        return Vec::new();
    }
    let decile = sample.len() / 10;
    let limit = WILD * *sample.select_nth_unstable_by(decile, f64::total_cmp).1;
    let mut rows: Vec<usize> = (0..deviations.len()).filter(|&i| deviations[i] > limit).collect();
    rows.sort_by(|&a, &b| deviations[b].total_cmp(&deviations[a]));
    let ends_a_size = |&count: &usize| {
        rows.get(count).is_none_or(|&next| deviations[rows[count - 1]] > GAP * deviations[next])
    };
    let first = |count: usize| {
        let mut group = rows[..count].to_vec();
        group.sort_unstable();
        group
    };
    (1..=rows.len().min(most)).filter(ends_a_size).map(first).collect()
}

#[cfg(test)]
mod tests {
    use super::wild_groups;

    #[test]
    fn wild_values_are_found_size_by_size() {
        let mut values: Vec<f64> = (0..40).map(f64::from).collect();
        assert!(wild_groups(&values, 20).is_empty());
        (values[7], values[3], values[9]) = (1e200, 1e6, 2e6);
        assert_eq!(wild_groups(&values, 20), [vec![7], vec![3, 7, 9]]);
    }

    #[test]
    fn a_column_that_is_mostly_zero_has_only_its_own_wild_values() {
        let dummy: Vec<f64> = (0..40).map(|i| f64::from(i == 5)).collect();
        assert!(wild_groups(&dummy, 20).is_empty());
        let mut sparse: Vec<f64> = (0..1000).map(|i| f64::from((i - 700).max(0)).powi(2)).collect();
        assert!(wild_groups(&sparse, 500).is_empty());
        sparse[2] = 1e9;
        assert_eq!(wild_groups(&sparse, 500), [vec![2]]);
    }
}
