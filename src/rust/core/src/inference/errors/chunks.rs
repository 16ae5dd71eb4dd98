//! Errors from a second pass over a fit's chunks: the HC types, CR0 and CR1.
//!
//! Each chunk gives a [`Part`], and parts merge. A cluster may span chunks, so a part keeps each
//! cluster's score, which is squared only at the end.
//!
//! It cannot keep each cluster's cross products too, which would show what one cluster alone
//! determines. So each cluster gets a pseudo-random *mark* between 0 and 1 from its label. A direction
//! lies in one cluster exactly when the marks, weighted by its squares, have no variance. It is then
//! an eigenvector of the cross products weighted by the marks.

use super::adjustment::leverages;
use super::clusters::{Cluster, Clusters, Visitor};
use super::combine::combine;
use super::degrees;
use super::grouping::Grouping;
use super::moments::{Moments, Sets};
use super::pass::{Pass, Scores};
use super::request::{Request, coefficient_contrasts};
use super::rows::{WhitenedRows, residual_unit, tolerance};
use super::types::{Estimate, Type};
use crate::error::{Error, Result};
use crate::inference::gaps::Gaps;
use crate::state::State;
use crate::{memory, parallel};
use keel_linalg::{
    Mat, MatRef, Matrix, absorb_rows, add_product, add_scaled, dot, product, symmetric_eigen,
    times, triangle,
};

/// HC2's degrees of freedom count the pairs of cases that both have this much leverage. The other
/// pairs change them by well under 1%.
const NOTABLE: f64 = 2.5e-4;

/// Two marks, with 52 bits each. Together they also tell a cluster from every other.
pub type Marks = [f64; 2];

pub struct Part {
    pub cases: usize,
    /// For the HC types, a triangle with the cross products of the scores.
    pub meat: Matrix,
    /// The directions that one case alone determines, one after another.
    pub undetermined: Vec<f64>,
    /// For HC2: each coefficient's [`Moments::own`],
    pub own: Vec<f64>,
    /// and the whitened rows of notable leverage, one after another, each with its residual.
    pub notable: Vec<f64>,
    pub ways: Vec<Way>,
}

pub struct Way {
    /// Each cluster's marks and then its score, in the order of the marks.
    pub clusters: Vec<f64>,
    /// Side by side: the cross products weighted by the first mark, its square, the second mark and
    /// its square.
    pub marked: Matrix,
}

/// The marks of the cluster that has this label.
pub fn marks(label: &str) -> Marks {
    // SplitMix64's mixing (Steele, Lea and Flood 2014).
    let mix = |hash: u64, byte: u8| {
        let x = (hash ^ u64::from(byte)).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    };
    [1 << 20, 1 << 40].map(|seed| (label.bytes().fold(seed, mix) >> 12) as f64 * f64::EPSILON)
}

impl Part {
    /// `request` has one chunk's rows. `marks` has those of each code, for each of its ways.
    pub fn new(request: &Request, marks: &[Vec<Marks>]) -> Result<Self> {
        let Request { state, data, kind, .. } = *request;
        if !kind.is_by_case() && !matches!(kind, Type::Cr0 | Type::Cr1) {
            return Err(Error::new(
                "no_rows",
                "CR2, CR3 and HAC need all the rows of the data.",
                "A fit from chunks keeps none.",
                "Use `vcov = \"CR1\"`, or `keel()` on data that fit in memory.",
            ));
        }
        let rows = WhitenedRows::new(state, data, None, kind)?;
        let (width, ways) = (rows.width(), request.ways.iter().zip(marks));
        let ways =
            ways.map(|(codes, marks)| Way::new(&rows, codes, marks)).collect::<Result<_>>()?;
        let (undetermined, own, notable) = (Vec::new(), Vec::new(), Vec::new());
        let mut part = Self {
            cases: data.cases(),
            meat: Mat::zeros(width, width),
            undetermined,
            own,
            notable,
            ways,
        };
        if kind.is_by_case() && width > 0 {
            let cases = Clusters::new(&rows, Grouping::new(data, None)?);
            let sets = &Sets::singly(coefficient_contrasts(state, kind)?.as_ref());
            let sums = Pass { power: kind.power(), scores: Scores::Square, sets, thresholds: &[] }
                .run(&cases);
            part.own = sums.moments.iter().map(|moments| moments.own).collect();
            (part.meat, part.undetermined) = (sums.meat, sums.undetermined);
            if kind.has_own_df() && sums.largest > NOTABLE {
                part.notable = notable_rows(&cases);
            }
        }
        Ok(part)
    }

    pub fn merge(mut self, mut other: Self) -> Self {
        self.cases += other.cases;
        absorb_rows(&mut self.meat, other.meat.as_mut());
        self.undetermined.append(&mut other.undetermined);
        add_scaled(&mut self.own, 1.0, &other.own);
        self.notable.append(&mut other.notable);
        for (way, other) in self.ways.iter_mut().zip(other.ways) {
            way.marked += other.marked;
            way.clusters.extend(other.clusters);
            way.gather();
        }
        self
    }

    /// The estimate, once every chunk's part has been merged into this one.
    pub fn finish(self, state: &State, kind: Type) -> Result<Estimate> {
        if self.cases != state.base.cases {
            return Err(Error::new(
                "data",
                "The chunks must be the same each time that they are read.",
                format!("They had {} cases, and now have {}.", state.base.cases, self.cases),
                "Make `read` give the same rows each time.",
            ));
        }
        let (width, rank) = (self.meat.ncols(), state.base.rank());
        let mut counts: Vec<usize> =
            self.ways.iter().take(2).map(|way| way.scores().nrows()).collect();
        counts.extend(kind.is_by_case().then_some(self.cases));
        let type_df = kind.df(state, &counts)?;
        if state.base.df() == 0.0 || width == 0 {
            return Ok(Estimate::unknown(state, type_df, counts));
        }
        let root =
            |meat: &Matrix, count| meat.transpose() * kind.multiplier(state, count, rank).sqrt();
        let mut roots: Vec<Matrix> = self
            .ways
            .iter()
            .map(|way| root(&triangle(way.scores()), way.scores().nrows()))
            .collect();
        roots.extend(kind.is_by_case().then(|| root(&self.meat, self.cases)));
        let lone = MatRef::from_column_major_slice(
            &self.undetermined,
            width,
            self.undetermined.len() / width,
        );
        let ways = self.ways.iter().map(|way| way.undetermined(tolerance(state)));
        let undetermined = ways.chain([Ok(lone.to_owned())]).collect::<Result<Vec<_>>>()?;
        let (root, undetermined) = combine(state, kind, roots, &undetermined)?;

        let missing = Gaps::new(state, false, Some(&undetermined)).of_coefficients();
        let mut df: Vec<f64> =
            missing.iter().map(|&lacks| if lacks { f64::NAN } else { type_df }).collect();
        let mut least_df = type_df;
        if kind.has_own_df() {
            least_df = self.satterthwaite(state, &mut df)?.min(type_df);
        }
        Ok(Estimate {
            root,
            unit: residual_unit(state),
            undetermined,
            df,
            type_df,
            least_df,
            counts,
        })
    }

    /// Replaces each `df` that is not NaN by HC2's, and returns the least that any contrast has.
    fn satterthwaite(self, state: &State, df: &mut [f64]) -> Result<f64> {
        let width = self.meat.ncols();
        let notable = Clusters::stored(self.notable.into(), 1, width, tolerance(state));
        let sets = Sets::singly(coefficient_contrasts(state, Type::Hc2)?.as_ref());
        let mut sums = degrees::first_pass(&notable, &sets, Scores::Ignore);
        // The other cases add only their own terms.
        let rest =
            sums.moments.iter().zip(&self.own).map(|(notable, all)| (all - notable.own).max(0.0));
        let rest: Vec<Moments> =
            rest.map(|own| Moments { own, overlap: 0.0, ceiling: own }).collect();
        sums.moments.iter_mut().zip(rest).for_each(|(moments, rest)| moments.add(rest));
        let wanted: Vec<bool> = df.iter().map(|df| !df.is_nan()).collect();
        let etas = degrees::finish(&notable, &sets, &sums, &wanted)?;
        df.iter_mut().zip(etas).filter(|(_, eta)| !eta.is_nan()).for_each(|(df, eta)| *df = eta);
        Ok(degrees::least(sums.largest.max(NOTABLE)))
    }
}

fn notable_rows(cases: &Clusters) -> Vec<f64> {
    struct Notable(Vec<f64>);
    impl Visitor for Notable {
        fn cluster(&mut self, case: Cluster) {
            self.cases(case)
        }

        fn cases(&mut self, cases: Cluster) {
            let notable = leverages(cases).into_iter().enumerate().filter(|&(_, h)| h > NOTABLE);
            notable.for_each(|(i, _)| self.0.extend(cases.table.row(i).iter()));
        }
    }
    let parts = parallel::map(cases.grouping.tasks(cases.width), |task| {
        let mut notable = Notable(Vec::new());
        cases.walk(task, &mut notable);
        notable.0
    });
    parts.concat()
}

impl Way {
    fn new(rows: &WhitenedRows, codes: &[i32], marks: &[Marks]) -> Result<Self> {
        let (grouping, width) = (Grouping::new(rows.data, Some(codes))?, rows.width());
        memory::ensure(4.0 * (grouping.count() * (width + 2)) as f64, "Use smaller chunks.")?;
        let parts = parallel::map(grouping.tasks(4 * width), |task| {
            let mut way = Self { clusters: Vec::new(), marked: Mat::zeros(width, 4 * width) };
            let mut scratch = rows.scratch(parallel::BLOCK);
            for members in grouping.members(task).chunks(parallel::BLOCK) {
                let mut table = Mat::zeros(members.len(), width + 1);
                rows.load(members, &mut scratch, table.as_mut());
                let marks = members.iter().map(|&row| marks[codes[row as usize] as usize - 1]);
                way.add(&table, &marks.collect::<Vec<_>>());
            }
            way
        });
        let mut way = Self { clusters: Vec::new(), marked: Mat::zeros(width, 4 * width) };
        for part in parts {
            way.clusters.extend(part.clusters);
            way.marked += part.marked;
        }
        way.gather();
        Ok(way)
    }

    /// Adds whitened rows with their residuals, which are in order of their clusters.
    fn add(&mut self, table: &Matrix, marks: &[Marks]) {
        let width = self.marked.nrows();
        let mut weighted = Mat::zeros(marks.len(), width);
        for k in 0..4 {
            let weights: Vec<f64> =
                marks.iter().map(|own| own[k / 2].powi(1 + k as i32 % 2)).collect();
            for j in 0..width {
                let terms = table.col_as_slice(j).iter().zip(&weights);
                weighted
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(out, (x, w))| *out = x * w);
            }
            let sum = self.marked.as_mut().subcols_mut(k * width, width);
            add_product(sum, 1.0, table.get(.., ..width).transpose(), weighted.as_ref());
        }
        let mut start = 0;
        for run in marks.chunk_by(|a, b| a == b) {
            let part = |j: usize| &table.col_as_slice(j)[start..start + run.len()];
            self.clusters
                .extend(run[0].into_iter().chain((0..width).map(|j| dot(part(j), part(width)))));
            start += run.len();
        }
    }

    /// Sorts the clusters, and adds up the scores of those that have the same marks.
    fn gather(&mut self) {
        let size = self.marked.nrows() + 2;
        let mut entries: Vec<&[f64]> = self.clusters.chunks_exact(size).collect();
        entries.sort_by_key(|entry| (entry[0].to_bits(), entry[1].to_bits()));
        let mut gathered = Vec::with_capacity(self.clusters.len());
        for run in entries.chunk_by(|a, b| a[..2] == b[..2]) {
            let score = gathered.len() + 2;
            gathered.extend(run[0]);
            run[1..].iter().for_each(|entry| add_scaled(&mut gathered[score..], 1.0, &entry[2..]));
        }
        self.clusters = gathered;
    }

    /// A row for each cluster.
    fn scores(&self) -> MatRef<'_, f64> {
        let size = self.marked.nrows() + 2;
        MatRef::from_row_major_slice(&self.clusters, self.clusters.len() / size, size).get(.., 2..)
    }

    fn undetermined(&self, tolerance: f64) -> Result<Matrix> {
        let width = self.marked.nrows();
        let moment = |k: usize| self.marked.as_ref().subcols(k * width, width);
        let (_, vectors) = symmetric_eigen(moment(0)).ok_or_else(Error::out_of_range)?;
        let squares = [1, 3].map(|k| product(moment(k), vectors.as_ref()));
        let lies_in_one = |&j: &usize| {
            let direction = vectors.col_as_slice(j);
            let mean = |mark: usize| dot(direction, &times(moment(2 * mark), direction));
            (0..2).all(|mark| {
                dot(direction, squares[mark].col_as_slice(j)) - mean(mark).powi(2) < tolerance
            })
        };
        let chosen: Vec<usize> = (0..width).filter(lies_in_one).collect();
        Ok(Mat::from_fn(width, chosen.len(), |i, j| vectors[(i, chosen[j])]))
    }
}
