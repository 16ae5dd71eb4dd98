//! Covariances that allow for unequal variances (MacKinnon and White 1985; Cribari-Neto 2004;
//! Cribari-Neto, Souza and Vasconcellos 2007; Cribari-Neto and da Silva 2011).

use crate::design::{Data, Design};
use crate::error::Result;
use crate::fit::Fit;
use crate::parallel::{self, BLOCK};
use crate::reduction::{Reduction, Residual};
use crate::state::Scaling;
use keel_linalg::{Mat, Matrix, add_product, gram, max_abs, norm, power_of_two, product};

/// How a case's squared score is inflated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Inflation {
    /// Every case gets the mean square.
    Constant,
    Hc0,
    Hc1,
    Hc2,
    Hc3,
    Hc4,
    Hc4m,
    Hc5,
}

impl Inflation {
    pub fn needs_leverage(self) -> bool {
        !matches!(self, Self::Constant | Self::Hc0 | Self::Hc1)
    }
}

/// The inputs to the meat. A case's score is its row of the design times its multiplier. Leverages
/// are needed only by the types that correct for them.
pub struct Scores<'a> {
    pub data: Data<'a>,
    pub multipliers: &'a [f64],
    pub leverages: &'a [f64],
}

impl Fit<'_> {
    /// The covariance of the reported coefficients. `slopes` are as for [`Fit::score_map`]. It is
    /// NaN if a case of leverage 1 has a part in it.
    pub fn sandwich(
        &self,
        scores: &Scores,
        inflation: Inflation,
        slopes: Option<&[Reduction; 2]>,
    ) -> Result<Matrix> {
        let (left, right) = self.score_sides(slopes)?;
        let unit = power_of_two(max_abs(scores.multipliers));
        let squares = scores.squares(inflation, unit, self.state.base.df());
        if !max_abs(&squares).is_finite() {
            return Ok(Mat::full(left.nrows(), left.nrows(), f64::NAN));
        }
        let reduction = Reduction::of_columns(
            Data { weights: Some(&squares), ..scores.data },
            Residual::Ignored,
        )?;
        let meat = product(self.state.scaling.root(&reduction).as_ref(), right.as_ref());
        Ok(gram((product(meat.as_ref(), left.transpose()) * unit).as_ref()))
    }
}

impl Scores<'_> {
    fn squares(&self, inflation: Inflation, unit: f64, df: f64) -> Vec<f64> {
        let Self { data, multipliers, leverages } = *self;
        let cases = data.cases() as f64;
        let typical = leverages.iter().sum::<f64>().round() / cases;
        let cap = (0.7 * max_abs(leverages) / typical).max(4.0);
        let mean = if inflation == Inflation::Constant {
            (norm(multipliers) / unit).powi(2) / df
        } else {
            0.0
        };
        let square = |(i, multiplier): (usize, &f64)| {
            // The only case of an absorbed level says nothing of the reported coefficients.
            let alone =
                data.x.absorbed.is_some_and(|own| data.weight(i) * own.leverage(i) > 1.0 - 1e-12);
            if alone || data.weight(i) == 0.0 {
                return 0.0;
            }
            let (own, hat) =
                ((multiplier / unit).powi(2), leverages.get(i).copied().unwrap_or(0.0));
            let (rest, ratio) = (1.0 - hat, hat / typical);
            match inflation {
                Inflation::Constant => mean,
                Inflation::Hc0 => own,
                Inflation::Hc1 => own * cases / df,
                Inflation::Hc2 => own / rest,
                Inflation::Hc3 => own / (rest * rest),
                Inflation::Hc4 => own / rest.powf(ratio.min(4.0)),
                Inflation::Hc4m => own / rest.powf(ratio.min(1.0) + ratio.min(1.5)),
                Inflation::Hc5 => own / rest.powf(0.5 * ratio.min(cap)),
            }
        };
        multipliers.iter().enumerate().map(square).collect()
    }
}

/// Writes each reported column, less its regression on the unreported ones, times `multipliers`.
pub fn write_scores(scaling: &Scaling, x: &Design, multipliers: &[f64], out: Vec<&mut [f64]>) {
    let (strips, first) = (parallel::strips(x.rows, scaling.size()), scaling.intercepts());
    let tasks = parallel::split_columns(out, &strips).into_iter().zip(strips).collect();
    parallel::map(tasks, |(mut out, strip): (Vec<&mut [f64]>, std::ops::Range<usize>)| {
        let mut buffer = Vec::new();
        for rows in parallel::cut(strip.clone(), 4 * BLOCK) {
            let explained =
                scaling.sweep.as_ref().filter(|_| scaling.unreported() > 1).map(|sweep| {
                    let mut working = Mat::zeros(rows.len(), scaling.size());
                    scaling.load(x, 1.0, rows.clone(), working.as_mut());
                    let (unreported, mut parts) =
                        (..scaling.unreported(), Mat::zeros(rows.len(), scaling.size()));
                    add_product(
                        parts.as_mut(),
                        1.0,
                        working.get(.., unreported),
                        sweep.projection.get(unreported, ..),
                    );
                    parts
                });
            for (out, j) in out.iter_mut().zip(scaling.reported()) {
                let out = &mut out[rows.start - strip.start..][..rows.len()];
                let Some(at) = j.checked_sub(first) else {
                    out.copy_from_slice(&multipliers[rows.clone()]);
                    continue;
                };
                out.copy_from_slice(x.column(scaling.kept[at], rows.clone(), &mut buffer));
                if let Some(explained) = &explained {
                    keel_linalg::add_scaled(out, -scaling.scales[at], explained.col_as_slice(j));
                }
                out.iter_mut().zip(&multipliers[rows.clone()]).for_each(|(out, by)| *out *= by);
            }
        }
    });
}
