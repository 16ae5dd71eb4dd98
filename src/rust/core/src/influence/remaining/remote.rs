//! The *remote* rows: those whose values dwarf the rest of some column, or of the response.

use crate::design::Data;
use crate::influence::whitened::rows::Cases;
use crate::parallel;
use keel_linalg::{dot, max_abs, median};

/// A row is counted among a column's large ones if it has this share of its sum of squares.
const LARGE: f64 = 1e-6;
/// The large ones dwarf the others if they leave less than this share.
const DWARFED: f64 = 1e-3;
/// The rows from which a column's median is taken.
const SAMPLE: usize = 255;

pub struct Remote {
    /// In order.
    pub rows: Vec<usize>,
    /// The sets of rows, each in order, without which some column has a far smaller scale.
    pub groups: Vec<Vec<usize>>,
}

impl Remote {
    pub fn new(cases: &Cases) -> Self {
        let mut x = cases.data.x.clone();
        let (absorbed, count) = (x.absorbed.take(), cases.rows());
        let data = Data { x: &x, ..cases.data };
        let positive: Vec<usize> = (0..count).filter(|&i| cases.prior_weight(i) > 0.0).collect();
        let by_column = parallel::map((0..=x.width()).collect(), |j| {
            let mut values = data.column(j, 0..count, &mut Vec::new()).to_vec();
            if let Some(absorbed) = absorbed.filter(|_| j == x.width()) {
                values.iter_mut().zip(absorbed.row_means(j, 0..count)).for_each(|(y, m)| *y += m);
            }
            let sample = positive.iter().step_by(positive.len().div_ceil(SAMPLE).max(1));
            let mut sample: Vec<f64> = sample.map(|&i| values[i]).collect();
            let centre = if sample.is_empty() { 0.0 } else { median(&mut sample, 0) };
            values.iter_mut().for_each(|x| *x -= centre);
            if let Some(prior) = cases.prior {
                values.iter_mut().zip(prior).for_each(|(x, w)| *x *= w.sqrt());
            }
            dwarfing(values, positive.len() / 2)
        });
        let mut groups: Vec<Vec<usize>> = by_column.into_iter().flatten().collect();
        groups.sort_unstable();
        groups.dedup();
        let mut rows = groups.concat();
        rows.sort_unstable();
        rows.dedup();
        Self { rows, groups }
    }

    pub fn contains(&self, row: usize) -> bool {
        self.rows.binary_search(&row).is_ok()
    }

    pub fn is_among(&self, rows: &[usize]) -> bool {
        rows.iter().any(|&row| self.contains(row))
    }
}

/// The rows whose `deviations` dwarf the others, then those with the rows that dwarf what is left,
/// and so on up to `most` rows. A dummy has none: its other rows are not small, but zero.
fn dwarfing(mut deviations: Vec<f64>, most: usize) -> Vec<Vec<usize>> {
    let (mut groups, mut rows) = (Vec::new(), Vec::new());
    let mut largest = max_abs(&deviations);
    while largest.is_normal() {
        let inverse = 1.0 / largest;
        deviations.iter_mut().for_each(|x| *x *= inverse);
        let total = dot(&deviations, &deviations);
        for (row, x) in deviations.iter_mut().enumerate().filter(|(_, x)| **x * **x > LARGE * total)
        {
            if rows.len() == most {
                return groups;
            }
            rows.push(row);
            *x = 0.0;
        }
        largest = max_abs(&deviations);
        if largest == 0.0 || dot(&deviations, &deviations) > DWARFED * total {
            break;
        }
        rows.sort_unstable();
        groups.push(rows.clone());
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::dwarfing;

    #[test]
    fn wild_values_are_found_size_by_size_and_dummies_are_not() {
        let mut values: Vec<f64> = (0..40).map(|i| f64::from(i - 20)).collect();
        assert!(dwarfing(values.clone(), 20).is_empty());
        (values[3], values[7], values[9]) = (1e200, 1e6, -1e6);
        assert_eq!(dwarfing(values, 20), [vec![3], vec![3, 7, 9]]);
        assert!(dwarfing((0..40).map(|i| f64::from(i == 5)).collect(), 20).is_empty());
    }
}
