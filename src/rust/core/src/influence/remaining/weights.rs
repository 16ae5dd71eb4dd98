//! A fit's rows with some of their weights set to zero, so that every row keeps its position.

use crate::design::{Absorbed, Data, level_means};
use crate::influence::whitened::rows::Cases;
use keel_linalg::{Mat, Matrix};

pub struct Reweighted {
    gram: Vec<f64>,
    prior: Vec<f64>,
    base: Option<Vec<f64>>,
    levels: Option<Levels>,
}

/// An absorbed factor, in the rows that remain.
struct Levels {
    weights: Vec<f64>,
    means: Matrix,
    /// The response, less its level's new mean.
    y: Vec<f64>,
}

impl Reweighted {
    pub fn new(cases: &Cases, deleted: &[usize]) -> Self {
        let without = |weights: Option<&[f64]>| {
            let mut weights = weights.map_or_else(|| vec![1.0; cases.rows()], <[f64]>::to_vec);
            deleted.iter().for_each(|&row| weights[row] = 0.0);
            weights
        };
        let (gram, mut x) = (without(cases.data.weights), cases.data.x.clone());
        let levels = x.absorbed.take().map(|absorbed| {
            let mut weights = vec![0.0; absorbed.weights.len()];
            let mut means = Mat::zeros(weights.len(), x.width() + 1);
            let data = Data { x: &x, y: cases.data.y, weights: Some(&gram) };
            level_means(data, absorbed.codes, &mut weights, means.as_mut());
            let within = |row: usize| data.y[row] - means[(absorbed.level(row), x.width())];
            Levels { y: (0..x.rows).map(within).collect(), weights, means }
        });
        let base = cases.base_weights.map(|weights| without(Some(weights)));
        Self { gram, prior: without(cases.prior), base, levels }
    }

    /// Runs `work` on the fit's own `cases`, reweighted.
    pub fn with<T>(&self, cases: &Cases, work: impl FnOnce(&Cases) -> T) -> T {
        let mut x = cases.data.x.clone();
        x.absorbed = x.absorbed.zip(self.levels.as_ref()).map(|(absorbed, levels)| Absorbed {
            codes: absorbed.codes,
            means: levels.means.as_ref(),
            weights: &levels.weights,
            weight: levels.weights.iter().sum(),
        });
        let y = self.levels.as_ref().map_or(cases.data.y, |levels| &levels.y);
        work(&Cases {
            data: Data { x: &x, y, weights: Some(&self.gram) },
            prior: Some(&self.prior),
            base_weights: self.base.as_deref(),
            robust: cases.robust,
        })
    }
}
