//! One pass over the clusters: their adjusted scores, and what degrees of freedom need.

use super::adjustment::{Adjustment, Power, leverages};
use super::clusters::{Cluster, Clusters, Visitor};
use super::moments::{Moments, Sets};
use super::overlaps::Overlaps;
use crate::parallel::{self, BLOCK};
use keel_linalg::{
    Mat, MatRef, Matrix, absorb_rows, add_scaled, column, dot, max_abs, product, row_squares,
    set_product, vectorized,
};

/// The numbers that all the tasks together may keep for [`Overlaps`], beyond one set's.
const ROOM: usize = 1 << 23;
/// A case of more leverage than this is adjusted as any cluster is.
const HIGH_LEVERAGE: f64 = 0.9;

/// What to do with the scores.
#[derive(Clone, Copy, PartialEq)]
pub enum Scores {
    Ignore,
    Square,
    List,
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub power: Power,
    pub scores: Scores,
    /// The contrasts whose [`Moments`] are wanted. With any, the power must be a half.
    pub sets: &'a Sets,
    /// One for each set, or none if no overlaps are wanted.
    pub thresholds: &'a [Threshold],
}

/// The squared lengths above which a cluster's overlap is found, and kept.
#[derive(Clone, Copy, Default)]
pub struct Threshold {
    pub found: f64,
    pub kept: f64,
}

pub struct Sums {
    /// A triangle with the cross products of the scores, if they were to be squared.
    pub meat: Matrix,
    /// One cluster's after another, if they were to be listed.
    pub scores: Vec<f64>,
    /// The directions that one cluster alone determines, one after another.
    pub undetermined: Vec<f64>,
    /// No cluster's H_gg has a larger eigenvalue, but for those of 1.
    pub largest: f64,
    pub moments: Vec<Moments>,
    /// For as many of the first sets as there was room for.
    pub overlaps: Vec<Overlaps>,
}

impl Pass<'_> {
    pub fn run(self, clusters: &Clusters) -> Sums {
        let width = clusters.width;
        let tasks = clusters.grouping.tasks(width);
        let room = ROOM / tasks.len().max(1);
        let parts = parallel::map(tasks, |task| {
            let waiting = Mat::zeros(BLOCK.min(task.len()), width);
            let (sums, tolerance) = (self.empty(width), clusters.tolerance);
            let mut summer =
                Summer { pass: self, sums, tolerance, room, kept: 0, waiting, filled: 0 };
            clusters.walk(task, &mut summer);
            summer.flush();
            summer.sums
        });
        parts.into_iter().reduce(Sums::followed_by).unwrap_or_else(|| self.empty(width))
    }

    fn empty(self, width: usize) -> Sums {
        let size = if self.scores == Scores::Square { width } else { 0 };
        let overlaps = self.sets.spans.iter().take(self.thresholds.len());
        Sums {
            meat: Mat::zeros(size, size),
            scores: Vec::new(),
            undetermined: Vec::new(),
            largest: 0.0,
            moments: vec![Moments::default(); self.sets.spans.len()],
            overlaps: overlaps.map(|span| Overlaps::new(span.len())).collect(),
        }
    }
}

impl Sums {
    /// The directions that one cluster alone determines, as columns of `width` numbers.
    pub fn undetermined(&self, width: usize) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(
            &self.undetermined,
            width,
            self.undetermined.len() / width.max(1),
        )
    }

    pub fn followed_by(mut self, mut later: Self) -> Self {
        absorb_rows(&mut self.meat, later.meat.as_mut());
        self.scores.append(&mut later.scores);
        self.undetermined.append(&mut later.undetermined);
        self.largest = self.largest.max(later.largest);
        self.moments.iter_mut().zip(later.moments).for_each(|(sum, part)| sum.add(part));
        self.overlaps.truncate(later.overlaps.len());
        self.overlaps.iter_mut().zip(later.overlaps).for_each(|(all, part)| all.append(part));
        self
    }
}

/// One task's share of a pass.
struct Summer<'a> {
    pass: Pass<'a>,
    sums: Sums,
    tolerance: f64,
    /// How many numbers its overlaps may hold, and how many they do.
    room: usize,
    kept: usize,
    /// Its first `filled` rows are scores that are not yet in the sums.
    waiting: Matrix,
    filled: usize,
}

impl Summer<'_> {
    fn flush(&mut self) {
        let scores = self.waiting.get_mut(..std::mem::take(&mut self.filled), ..);
        match self.pass.scores {
            Scores::Ignore => {}
            Scores::Square => absorb_rows(&mut self.sums.meat, scores),
            Scores::List => {
                scores.as_ref().row_iter().for_each(|row| self.sums.scores.extend(row.iter()))
            }
        }
    }

    /// Whether a cluster whose overlap may have this squared length must have it found.
    #[inline]
    fn wants(&self, set: usize, bound: f64) -> bool {
        set < self.sums.overlaps.len() && bound > self.pass.thresholds[set].found
    }

    /// Keeps a cluster's overlap if it matters, and returns its squared length. `adjusted` has the
    /// set's adjusted weights on the rows, and `dense` their products with the rows.
    fn keep(
        &mut self,
        set: usize,
        cluster: Cluster,
        adjusted: MatRef<f64>,
        dense: MatRef<f64>,
    ) -> f64 {
        let on_level = |i: usize| cluster.share(i) * adjusted.row(i).squared_norm_l2();
        let square = dense.squared_norm_l2() + (0..cluster.cells.len()).map(on_level).sum::<f64>();
        if self.wants(set, square) && square > self.pass.thresholds[set].kept {
            self.kept += self.sums.overlaps[set].push(dense, cluster.cells, adjusted);
        }
        while self.kept > self.room && self.sums.overlaps.len() > 1 {
            self.kept -= self.sums.overlaps.pop().map_or(0, |last| last.numbers());
        }
        square
    }

    /// Adds cases of low leverage all at once, as [`Visitor::cluster`] would add each. `weights`
    /// has each set's squared weight on each case.
    fn add_cases(&mut self, cases: Cluster, leverages: &[f64], weights: MatRef<f64>) {
        let (rows, power) = (cases.rows(), self.pass.power);
        if self.filled + rows.nrows() > self.waiting.nrows() {
            self.flush();
        }
        let places = self.filled..self.filled + rows.nrows();
        self.filled = places.end;
        self.sums.largest = self.sums.largest.max(max_abs(leverages));
        vectorized(
            #[inline(always)]
            || {
                let adjusted = cases.residuals().iter().zip(leverages);
                let adjusted: Vec<f64> =
                    adjusted.map(|(e, h)| e * power.of_inverse(1.0 - h)).collect();
                for j in 0..rows.ncols() {
                    let out = &mut self.waiting.col_as_slice_mut(j)[places.clone()];
                    let terms = column(rows, j).iter().zip(&adjusted);
                    out.iter_mut().zip(terms).for_each(|(out, (x, e))| *out = x * e);
                }
                let gains: Vec<f64> = leverages.iter().map(|h| h / (1.0 - h)).collect();
                let mut totals = vec![0.0; gains.len()];
                for (set, moments) in self.sums.moments.iter_mut().enumerate() {
                    let own = column(weights, set);
                    let terms = own.iter().zip(&gains);
                    totals.iter_mut().zip(terms).for_each(|(out, (w, gain))| *out = w + w * gain);
                    moments.add(Moments {
                        own: 2.0 * dot(own, own),
                        overlap: dot(own, &gains),
                        ceiling: 2.0 * dot(&totals, &totals),
                    });
                }
            },
        );
    }
}

impl Visitor for Summer<'_> {
    fn cluster(&mut self, cluster: Cluster) {
        let (Pass { power, sets, .. }, rows) = (self.pass, cluster.rows());
        let adjustment = Adjustment::new(cluster, power, self.tolerance);
        let directions = adjustment.undetermined.iter().flat_map(Matrix::col_iter);
        directions.for_each(|direction| self.sums.undetermined.extend(direction.iter()));
        self.sums.largest = self.sums.largest.max(adjustment.largest);

        // A row of weights for each contrast. Only some need adjusting, beside the residuals.
        let weights = product(sets.contrasts.transpose(), rows.transpose());
        let squares = vectorized(
            #[inline(always)]
            || row_squares(weights.as_ref()),
        );
        let gain = adjustment.largest / (1.0 - adjustment.largest);
        let (mut chosen, mut columns) = (Vec::new(), cluster.residuals().to_vec());
        for (set, span) in sets.spans.iter().enumerate() {
            let (trace, own) = match squares[span.clone()] {
                [square] => (square, 2.0 * square * square),
                _ => Moments::traces(weights.get(span.clone(), ..)),
            };
            if self.wants(set, gain * trace) {
                chosen.push((set, trace, own));
                span.clone().for_each(|j| columns.extend(weights.row(j).iter()));
            } else {
                self.sums.moments[set].add(Moments::new(trace, own, gain * trace));
            }
        }
        if chosen.is_empty() && self.pass.scores == Scores::Ignore {
            return;
        }
        let (height, count) = (rows.nrows(), columns.len() / rows.nrows());
        let mut adjusted =
            keel_linalg::MatMut::from_column_major_slice_mut(&mut columns, height, count);
        adjustment.apply(cluster, power, adjusted.as_mut());
        let (adjusted, mut next) = (adjusted.as_ref(), 1);
        let dense = product(rows.transpose(), adjusted);
        for (set, trace, own) in chosen {
            let span = next..next + sets.spans[set].len();
            next = span.end;
            let square =
                self.keep(set, cluster, adjusted.get(.., span.clone()), dense.get(.., span));
            self.sums.moments[set].add(Moments::new(trace, own, square));
        }
        if self.filled == self.waiting.nrows() {
            self.flush();
        }
        self.waiting.row_mut(self.filled).copy_from(dense.col(0).transpose());
        self.filled += 1;
    }

    fn cases(&mut self, cases: Cluster) {
        let (sets, count) = (self.pass.sets, cases.table.nrows());
        let leverages = vectorized(
            #[inline(always)]
            || leverages(cases),
        );
        let mut squares = Mat::zeros(count, sets.contrasts.ncols());
        set_product(squares.as_mut(), cases.rows(), sets.contrasts.as_ref());
        let mut weights = Mat::zeros(count, sets.spans.len());
        for (set, span) in sets.spans.iter().enumerate() {
            let own = row_squares(squares.get(.., span.clone()));
            add_scaled(weights.col_as_slice_mut(set), 1.0, &own);
        }
        let mut start = 0;
        while start < count {
            let stands_out = |&i: &usize| {
                let gain = leverages[i] / (1.0 - leverages[i]);
                leverages[i] > HIGH_LEVERAGE
                    || (0..self.sums.overlaps.len())
                        .any(|set| self.wants(set, gain * weights[(i, set)]))
            };
            let last = count.min(start + self.waiting.nrows());
            let end = (start..last).find(stands_out).unwrap_or(last);
            if end == start {
                self.cluster(cases.case(start));
                start += 1;
                continue;
            }
            let run = Cluster { table: cases.table.get(start..end, ..), cells: &[] };
            self.add_cases(run, &leverages[start..end], weights.get(start..end, ..));
            start = end;
        }
    }
}
