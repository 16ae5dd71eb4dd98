//! The search for the tightest subset, after Rousseeuw and Van Driessen (1999).
//!
//! A concentration step replaces a subset by the rows nearest to its mean and covariance. Many
//! starts take a step or two on a small sample of the rows, and ever fewer of the best go on to
//! ever larger samples. The work comes in short batches, so that the caller can stop between them.

use super::ellipsoid::{Ellipsoid, Moments};
use super::hull::Hull;
use super::points::{Points, nearest};
use super::starts::{count_subsets, draw, generator, nth_subset, tightest_run};
use crate::parallel;

/// Up to this many subsets are all tried.
const MAX_ENUMERATED: usize = 50_000;
/// The random starts, then the rounds that refine the best of them.
const ROUNDS: [Round; 4] = [
    Round { rows: 500, steps: 0, survivors: 50 },
    Round { rows: 1500, steps: 4, survivors: 10 },
    Round { rows: 10_000, steps: 10, survivors: 1 },
    Round { rows: usize::MAX, steps: 100, survivors: 1 },
];
/// The round in which the starts that are not random join.
const JOINING_ROUND: usize = 2;
/// Above this dimension, the samples grow in proportion.
const WIDE: usize = 25;
/// Multiplications in the passes of all the random starts, and of one batch.
const STARTS_WORK: usize = 2_000_000_000;
const BATCH_WORK: usize = 100_000_000;
/// A step that lowers the log of the objective by less than this is the last.
const TOLERANCE: f64 = 1e-5;

/// What the subset minimises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Criterion {
    /// The determinant of its covariance.
    Mcd,
    /// The volume of an ellipsoid that covers it.
    Mve,
}

/// The end of a search.
#[derive(Clone, Debug, PartialEq)]
pub enum Found {
    /// The tightest rows.
    Subset(Vec<usize>),
    /// An exact fit: these rows, as many as the coverage or more, lie on one hyperplane.
    Plane(Vec<usize>),
}

/// An exact fit ends the search from wherever it is met.
type Step<T> = Result<T, Found>;

struct Candidate {
    /// The log of the ellipsoid's squared volume, once it is scaled to the rows that it covers.
    objective: f64,
    covered: Vec<usize>,
    settled: bool,
}

/// A round's sample size, the most steps that a candidate takes, and how many candidates go on.
struct Round {
    rows: usize,
    steps: usize,
    survivors: usize,
}

pub struct SubsetSearch {
    pub hull: Hull,
    criterion: Criterion,
    coverage: usize,
    seed: u64,
    /// The order in which rows are drawn from.
    order: Vec<usize>,
    /// The rows that this round uses, if they are not all the rows.
    sample: Option<Points>,
    /// The size of the subsets, if every one is tried.
    enumerated: Option<usize>,
    starts: usize,
    started: usize,
    round: usize,
    /// The steps taken in this round.
    steps: usize,
    candidates: Vec<Candidate>,
}

impl SubsetSearch {
    /// Looks for `coverage` rows: more than half, and more than the dimension, which is not zero.
    pub fn new(hull: Hull, criterion: Criterion, coverage: usize, seed: u64) -> Self {
        let Points { count, dimension, .. } = hull.points;
        assert!(dimension > 0 && coverage > dimension.max(count / 2) && coverage <= count);
        let (size, starts) = match criterion {
            Criterion::Mcd => (coverage, 500),
            Criterion::Mve => (dimension + 1, 3000),
        };
        let most = MAX_ENUMERATED.min(10 * STARTS_WORK / pass_work(count, dimension));
        let subsets = count_subsets(count, size, most);
        let order = if subsets.is_none() && dimension > 1 { hull.order() } else { Vec::new() };
        let (round, sample) = match subsets {
            None if dimension > 1 => (0, sample(&hull.points, &order, 0, seed)),
            _ => (ROUNDS.len() - 1, None),
        };
        // In many dimensions a random start is costly, and is almost never free of outliers.
        let rows = sample.as_ref().map_or(count, Points::count);
        let starts = (STARTS_WORK / pass_work(rows, dimension)).clamp(4, starts);
        Self {
            hull,
            criterion,
            coverage,
            seed,
            order,
            sample,
            enumerated: subsets.map(|_| size),
            starts: subsets.unwrap_or(starts),
            started: 0,
            round,
            steps: 0,
            candidates: Vec::new(),
        }
    }

    /// Does one batch of the work, and returns the result if that was the last.
    pub fn advance(&mut self) -> Option<Found> {
        let step = if self.hull.points.dimension == 1 {
            Err(self.search_line())
        } else if self.started < self.starts {
            self.start_batch()
        } else {
            self.refine()
        };
        step.err()
    }

    /// Whether the result is the best of all the subsets.
    pub fn is_exhaustive(&self) -> bool {
        self.enumerated.is_some() || self.hull.points.dimension == 1
    }

    fn search_line(&self) -> Found {
        let mve = self.criterion == Criterion::Mve;
        let size = |range, squares| if mve { range } else { squares };
        self.conclude(tightest_run(&self.hull.points, self.coverage, size))
    }

    fn start_batch(&mut self) -> Step<()> {
        let points = self.points();
        let length = (BATCH_WORK / pass_work(points.count, points.dimension)).max(2);
        let end = self.starts.min(self.started + length);
        let batch = parallel::map((self.started..end).collect(), |index| self.start(index));
        self.started = end;
        for candidate in batch {
            self.candidates.extend(candidate?);
        }
        self.keep_best();
        Ok(())
    }

    fn start(&self, index: usize) -> Step<Option<Candidate>> {
        let points = self.points();
        if let Some(size) = self.enumerated {
            return self.candidate(points, &nth_subset(points.count, size, index));
        }
        // A singular subset is drawn again at twice the size.
        let mut generator = generator(self.seed, ROUNDS.len() + index);
        let mut size = points.dimension + 1;
        let mut candidate = loop {
            let mut rows = draw(&mut generator, points.count, size);
            if self.sample.is_none() {
                rows.iter_mut().for_each(|row| *row = self.order[*row]);
            }
            match Moments::of(points, &rows).ellipsoid() {
                Some(ellipsoid) => break self.cover(&ellipsoid),
                None if size < self.coverage_of(points) => size = points.count.min(2 * size),
                None => return self.candidate(points, &rows),
            }
        };
        for _ in 0..if self.criterion == Criterion::Mcd { 2 } else { 1 } {
            self.concentrate(&mut candidate)?;
        }
        Ok(Some(candidate))
    }

    /// Takes a step for some candidates, or else moves on to the next round.
    fn refine(&mut self) -> Step<()> {
        let moving = self.enumerated.is_none() && self.candidates.iter().any(|c| !c.settled);
        if moving && self.steps < ROUNDS[self.round].steps {
            self.steps += 1;
            let mut candidates = std::mem::take(&mut self.candidates);
            let steps = parallel::map(candidates.iter_mut().collect(), |candidate| {
                self.concentrate(candidate)
            });
            self.candidates = candidates;
            return steps.into_iter().collect();
        }
        self.keep_best();
        if self.round + 1 < ROUNDS.len() {
            return self.promote();
        }
        let best = self.candidates.pop().map(|best| best.covered);
        let central = || nearest(&self.hull.from_medians, self.coverage);
        Err(self.conclude(best.unwrap_or_else(central)))
    }

    /// Moves the candidates to the next round's sample. Two starts that are not random join them:
    /// the rows nearest to the medians, and those nearest to the mean (Olive 2004).
    fn promote(&mut self) -> Step<()> {
        (self.round, self.steps) = (self.round + 1, 0);
        let all = &self.hull.points;
        let previous =
            std::mem::replace(&mut self.sample, sample(all, &self.order, self.round, self.seed));
        let mut subsets = Vec::new();
        if let Some(points) = &previous {
            subsets.extend(self.candidates.drain(..).map(|candidate| (points, candidate.covered)));
        }
        if self.round == JOINING_ROUND {
            let distances = [&self.hull.from_medians, &self.hull.classical];
            subsets.extend(distances.map(|distances| (all, nearest(distances, self.coverage))));
        }
        for candidate in parallel::map(subsets, |(points, rows)| self.candidate(points, &rows)) {
            self.candidates.extend(candidate?);
        }
        Ok(())
    }

    fn keep_best(&mut self) {
        self.candidates.sort_by(|a, b| a.objective.total_cmp(&b.objective));
        self.candidates.dedup_by(|a, b| a.covered == b.covered);
        self.candidates.truncate(ROUNDS[self.round].survivors.min(self.starts.div_ceil(4)));
    }

    fn conclude(&self, rows: Vec<usize>) -> Found {
        self.fit(&self.hull.points, &rows).err().unwrap_or(Found::Subset(rows))
    }

    fn concentrate(&self, candidate: &mut Candidate) -> Step<()> {
        if !candidate.settled {
            match self.candidate(self.points(), &candidate.covered)? {
                Some(next) if next.objective < candidate.objective - TOLERANCE => *candidate = next,
                _ => candidate.settled = true,
            }
        }
        Ok(())
    }

    /// What the ellipsoid of these `rows` of `points` covers in the present round.
    fn candidate(&self, points: &Points, rows: &[usize]) -> Step<Option<Candidate>> {
        Ok(self.fit(points, rows)?.map(|ellipsoid| self.cover(&ellipsoid)))
    }

    /// `None` if the rows are singular, but too few others share their hyperplane.
    fn fit(&self, points: &Points, rows: &[usize]) -> Step<Option<Ellipsoid>> {
        let moments = Moments::of(points, rows);
        let ellipsoid = moments.ellipsoid();
        if ellipsoid.is_none() {
            let on_plane = moments.rows_on_plane(&self.hull.points);
            if (self.coverage..self.hull.points.count).contains(&on_plane.len()) {
                return Err(Found::Plane(on_plane));
            }
        }
        Ok(ellipsoid)
    }

    /// The MVE's scale is the largest distance covered. The MCD's is their sum, which makes the
    /// objective a multiple of the determinant once a step changes nothing.
    fn cover(&self, ellipsoid: &Ellipsoid) -> Candidate {
        let points = self.points();
        let distances = ellipsoid.distances(points);
        let covered = nearest(&distances, self.coverage_of(points));
        let inside = covered.iter().map(|&row| distances[row]);
        let scale = match self.criterion {
            Criterion::Mcd => inside.sum(),
            Criterion::Mve => inside.fold(0.0, f64::max),
        };
        let objective = ellipsoid.log_determinant + points.dimension as f64 * scale.ln();
        Candidate { objective, covered, settled: false }
    }

    /// The points of the present round.
    fn points(&self) -> &Points {
        self.sample.as_ref().unwrap_or(&self.hull.points)
    }

    fn coverage_of(&self, points: &Points) -> usize {
        (self.coverage * points.count).div_ceil(self.hull.points.count)
    }
}

/// The points that a round uses, unless it uses them all.
fn sample(all: &Points, order: &[usize], round: usize, seed: u64) -> Option<Points> {
    let rows = (ROUNDS[round].rows / WIDE).saturating_mul(all.dimension.max(WIDE));
    (rows < all.count).then(|| {
        let drawn = draw(&mut generator(seed, round), all.count, rows);
        all.select(&drawn.iter().map(|&place| order[place]).collect::<Vec<_>>())
    })
}

/// The cost of a pass over the rows, with a charge for the selection and for setting up.
fn pass_work(rows: usize, dimension: usize) -> usize {
    (rows + 50) * (dimension * dimension + 100)
}
