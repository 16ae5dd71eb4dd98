//! The t or F distribution to which a contrast, or a joint test, is referred.
//!
//! Contrasts come as rows of the working design. Only HC2 and CR2 need the fit's rows. Without
//! those, they get the fewest degrees of freedom that any contrast can have.

use super::adjustment::Power;
use super::clusters::Clusters;
use super::degrees;
use super::moments::{AMPLE, Sets, is_ample};
use super::pass::{Pass, Scores, Sums};
use super::request::{Request, in_own_coordinates, keep_least};
use super::rows::{WhitenedRows, tolerance};
use super::types::{Estimate, Type};
use crate::error::Result;
use crate::inference::gaps::Gaps;
use crate::parallel;
use crate::state::State;
use keel_linalg::{Matrix, product};
use std::ops::Range;

/// The contrasts whose degrees of freedom are sought together.
const BATCH: usize = 512;
/// So many rows are not read again for a joint test that is sure to have ample degrees of freedom.
const MANY_ROWS: usize = 100_000;

/// Gives some of many contrasts.
pub type Contrasts<'a> = &'a (dyn Fn(Range<usize>) -> Matrix + Sync);

/// `scale` times Wald's statistic over `count` has the F distribution on `count` and `df` degrees of
/// freedom. Both are NaN where there are too few clusters or periods.
#[derive(Clone, Copy, Debug)]
pub struct JointTest {
    pub count: usize,
    pub scale: f64,
    pub df: f64,
}

impl JointTest {
    /// Hotelling's T², for a covariance that is Wishart's on `eta` degrees of freedom.
    fn hotelling(count: usize, eta: f64) -> Self {
        let df = Some(eta - count as f64 + 1.0).filter(|&df| df > 0.0).unwrap_or(f64::NAN);
        Self { count, scale: df / eta, df }
    }
}

impl Estimate {
    /// Writes each contrast's degrees of freedom, or NaN if it has no error.
    pub fn contrast_df(&self, state: &State, contrasts: Contrasts, out: &mut [f64]) {
        let gaps = Gaps::new(state, false, Some(&self.undetermined));
        let batches: Vec<_> = parallel::cut(0..out.len(), BATCH).collect();
        parallel::map(parallel::split_rows(out, 1, &batches), |(batch, out)| {
            out.fill(self.least_df);
            if !gaps.is_empty() {
                let lacking = out.iter_mut().zip(gaps.of_rows(contrasts(batch).as_ref()));
                lacking.filter(|(_, lacks)| *lacks).for_each(|(df, _)| *df = f64::NAN);
            }
        });
    }

    /// Hotelling's test for HAC, HC2 and CR2, and otherwise Wald's F.
    pub fn joint_tests(&self, state: &State, kind: Type, hypotheses: &[Matrix]) -> Vec<JointTest> {
        let test = |(count, possible): (usize, bool)| match possible {
            false => JointTest::hotelling(count, f64::NAN),
            true if kind == Type::Hac || kind.has_own_df() => {
                JointTest::hotelling(count, self.least_df)
            }
            true => JointTest { count, scale: 1.0, df: self.type_df },
        };
        self.screen(state, kind, hypotheses).into_iter().map(test).collect()
    }

    /// The number of each hypothesis's independent contrasts, and whether they can be tested.
    fn screen(&self, state: &State, kind: Type, hypotheses: &[Matrix]) -> Vec<(usize, bool)> {
        let (gaps, axes) =
            (Gaps::new(state, false, Some(&self.undetermined)), state.whitened_axes(1.0));
        let screen = |rows: &Matrix| {
            let whitened = product(axes.transpose(), rows.transpose());
            let count = Sets::new(axes.ncols(), [whitened.as_ref()]).contrasts.ncols();
            let enough = kind.is_by_case() || count as f64 <= self.type_df;
            (count, count > 0 && enough && !gaps.of_rows(rows.as_ref()).contains(&true))
        };
        hypotheses.iter().map(screen).collect()
    }
}

impl Request<'_> {
    /// [`Estimate::contrast_df`] for HC2 and CR2, with Satterthwaite's for each contrast.
    /// `squares` are those that came with the `estimate`.
    pub fn contrast_df(
        &self,
        estimate: &Estimate,
        squares: &[&[f64]],
        contrasts: Contrasts,
        out: &mut [f64],
    ) -> Result<()> {
        estimate.contrast_df(self.state, contrasts, out);
        if (out.len() > BATCH && estimate.least_df > AMPLE) || out.iter().all(|df| df.is_nan()) {
            return Ok(());
        }
        let rows = WhitenedRows::new(self.state, self.data, self.robust, self.kind)?;
        let axes = self.state.whitened_axes(1.0);
        let batches: Vec<_> = parallel::cut(0..out.len(), BATCH).collect();
        for at in 0..estimate.counts.len() {
            let way = self.way(&rows, squares, at)?;
            let found = self.robust.map(|_| find_undetermined(&way));
            let results = parallel::map(parallel::split_rows(out, 1, &batches), |(batch, out)| {
                let whitened = product(axes.transpose(), contrasts(batch).transpose());
                let own = in_own_coordinates(&rows, found.as_ref(), whitened.as_ref())?;
                let wanted: Vec<bool> = out.iter().map(|df| !df.is_nan()).collect();
                keep_least(out, &degrees::find(&way, &Sets::singly(own.as_ref()), &wanted)?, at);
                Ok(())
            });
            results.into_iter().collect::<Result<()>>()?;
        }
        Ok(())
    }

    /// [`Estimate::joint_tests`] for HC2 and CR2, with the HTZ test (Pustejovsky and Tipton 2018).
    pub fn joint_tests(
        &self,
        estimate: &Estimate,
        squares: &[&[f64]],
        hypotheses: &[Matrix],
    ) -> Result<Vec<JointTest>> {
        let (counts, mut wanted): (Vec<usize>, Vec<bool>) =
            estimate.screen(self.state, self.kind, hypotheses).into_iter().unzip();
        let mut etas: Vec<f64> =
            wanted.iter().map(|&has| if has { estimate.type_df } else { f64::NAN }).collect();
        if self.data.rows() >= MANY_ROWS && squares.iter().all(|way| way.is_empty()) {
            for ((&q, wanted), eta) in counts.iter().zip(&mut wanted).zip(&mut etas) {
                if *wanted && q > 1 && is_ample(q, estimate.least_df, f64::INFINITY) {
                    (*wanted, *eta) = (false, estimate.least_df);
                }
            }
        }
        if wanted.contains(&true) {
            let rows = WhitenedRows::new(self.state, self.data, self.robust, self.kind)?;
            let axes = self.state.whitened_axes(1.0);
            for at in 0..estimate.counts.len() {
                let way = self.way(&rows, squares, at)?;
                let found = self.robust.map(|_| find_undetermined(&way));
                let own = hypotheses.iter().zip(&wanted).map(|(own, &wanted)| {
                    let own = own.get(..if wanted { own.nrows() } else { 0 }, ..);
                    let whitened = product(axes.transpose(), own.transpose());
                    in_own_coordinates(&rows, found.as_ref(), whitened.as_ref())
                });
                let own = own.collect::<Result<Vec<_>>>()?;
                let sets = Sets::new(way.width, own.iter().map(Matrix::as_ref));
                keep_least(&mut etas, &degrees::find(&way, &sets, &wanted)?, at);
            }
        }
        Ok(counts
            .into_iter()
            .zip(etas)
            .map(|(count, eta)| JointTest::hotelling(count, eta))
            .collect())
    }

    /// The clusters of the way at this position, from its `squares` if it has them.
    fn way<'b>(
        &self,
        rows: &'b WhitenedRows,
        squares: &[&'b [f64]],
        at: usize,
    ) -> Result<Clusters<'b>> {
        let width = rows.width();
        Ok(match squares.get(at).filter(|own| !own.is_empty()) {
            Some(&own) => Clusters::stored(own.into(), width + 1, width, tolerance(self.state)),
            None => Clusters::new(rows, self.grouping(at)?).condensed(),
        })
    }
}

fn find_undetermined(way: &Clusters) -> Sums {
    let sets = &Sets::none(way.width);
    Pass { power: Power::Zero, scores: Scores::Ignore, sets, thresholds: &[] }.run(way)
}
