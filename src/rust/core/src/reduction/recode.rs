//! The reduction of linear combinations of the columns, without the rows.

use super::{Reduction, check_size};
use crate::error::Result;
use keel_linalg::{Double, Mat, add_scaled, triangle};

/// The new column `to` holds `share` times the old column `from`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub share: f64,
}

impl Reduction {
    /// The reduction of new columns and the same response. Each column is one of `constants` plus
    /// its links.
    pub fn recode(&self, links: &[Link], constants: &[f64]) -> Result<Self> {
        let width = constants.len();
        check_size(self.cases, width + 1)?;
        let old_rows = self.root.nrows();
        let mut root =
            Mat::zeros(self.cases.saturating_sub(1).min(width + 1).max(old_rows), width + 1);
        let mut means: Vec<Double> = constants.iter().chain([&0.0]).map(|&c| c.into()).collect();
        let response = Link { from: self.width(), to: width, share: 1.0 };
        for &Link { from, to, share } in links.iter().chain([&response]) {
            add_scaled(
                &mut root.col_as_slice_mut(to)[..old_rows],
                share,
                self.root.col_as_slice(from),
            );
            means[to] = means[to] + self.means[from] * share.into();
        }
        let root = if root.nrows() > width { triangle(root.as_ref()) } else { root };
        Ok(Self { cases: self.cases, weight: self.weight, means, root, between: None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::Design;
    use crate::reduction::Residual;
    use crate::reduction::tests::assert_same;
    use crate::testing::Sample;

    #[test]
    fn recoding_the_reduction_equals_recoding_the_rows() {
        let sample = Sample::new(40, 3, 3);
        let links = [(2, 0, 1.0), (0, 1, 1.0), (1, 1, -2.0)].map(|(from, to, share)| Link {
            from,
            to,
            share,
        });
        for (rows, width) in [(40, 2), (40, 6), (4, 2), (6, 9), (1, 2)] {
            let old = sample.design(0..rows);
            let mixed: Vec<f64> =
                (0..rows).map(|i| 3.0 + old.value(i, 0) - 2.0 * old.value(i, 1)).collect();
            let zeros = vec![0.0; rows];
            let mut columns = vec![&sample.columns[2][..rows], &mixed];
            columns.resize(width, &zeros);
            let new = Design::dense(rows, columns);
            let constants: Vec<f64> = (0..width).map(|j| if j == 1 { 3.0 } else { 0.0 }).collect();
            let reduction =
                |design| Reduction::new(sample.data(design, 0..rows), Residual::Needed).unwrap();
            assert_same(&reduction(&old).recode(&links, &constants).unwrap(), &reduction(&new));
        }
    }
}
