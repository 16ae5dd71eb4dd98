//! The roots of the secular equation 1 = Σ zᵢ²/(λᵢ − μ), by Li's (1994) middle way.

use std::ops::Range;

/// The roots that are sought together.
pub const LANES: usize = 4;
/// The steps converge quadratically, so one this short leaves only rounding error.
const LAST_STEP: f64 = 1e-8;
const MOST_STEPS: usize = 100;

/// A solution μ, stored as its offset from the nearer λᵢ (a pole of the equation), so that each λᵢ
/// − μ is accurate.
#[derive(Clone, Copy)]
pub struct Root {
    origin: f64,
    fall: f64,
}

impl Root {
    #[inline(always)]
    pub fn value(self) -> f64 {
        self.origin - self.fall
    }

    /// How far it lies below `pole`.
    #[inline(always)]
    pub fn below(self, pole: f64) -> f64 {
        (pole - self.origin) + self.fall
    }
}

/// The root below each of the poles at `positions`. The poles fall, and `squares` are the zᵢ².
#[inline(always)]
pub fn roots(poles: &[f64], squares: &[f64], positions: Range<usize>) -> [Root; LANES] {
    let mut searches: [EigenvalueSearch; LANES] = std::array::from_fn(|lane| {
        let j = (positions.start + lane).min(positions.end - 1);
        EigenvalueSearch::new(poles, squares[j], j, lane >= positions.len())
    });
    for _ in 0..MOST_STEPS {
        let at = searches.map(|search| search.root());
        let (origins, falls) = (at.map(|root| root.origin), at.map(|root| root.fall));
        let (mut total, mut above, mut below) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        for (&pole, &square) in poles.iter().zip(squares) {
            for lane in 0..LANES {
                let inverse = 1.0 / ((pole - origins[lane]) + falls[lane]);
                let (term, is_above) = (square * inverse, inverse > 0.0);
                total[lane] += term;
                above[lane] += if is_above { term * inverse } else { 0.0 };
                below[lane] += if is_above { 0.0 } else { term * inverse };
            }
        }
        // The lanes' square roots and divisions overlap, as no branch comes between them.
        let (mut approximations, mut nexts) = ([Approximation::default(); LANES], [0.0; LANES]);
        for (lane, search) in searches.iter().enumerate() {
            approximations[lane] =
                search.approximation(1.0 - total[lane], above[lane], below[lane]);
        }
        for (next, approximation) in nexts.iter_mut().zip(approximations) {
            *next = approximation.root();
        }
        for (lane, search) in searches.iter_mut().enumerate().filter(|(_, search)| !search.done) {
            search.step(1.0 - total[lane], approximations[lane], nexts[lane]);
        }
        if searches.iter().all(|search| search.done) {
            break;
        }
    }
    searches.map(|search| search.root())
}

/// A root at `distance` from the `upper` end or the lower, and known to be within `bracket` of it.
#[derive(Clone, Copy)]
struct EigenvalueSearch {
    ends: [f64; 2],
    upper: bool,
    distance: f64,
    bracket: [f64; 2],
    done: bool,
}

impl EigenvalueSearch {
    #[inline(always)]
    fn new(poles: &[f64], square: f64, j: usize, done: bool) -> Self {
        // The last root lies above zero, where there is a pole of no weight.
        let ends = [poles[j], poles.get(j + 1).copied().unwrap_or(0.0)];
        let width = ends[0] - ends[1];
        Self { ends, upper: true, distance: square.min(0.5 * width), bracket: [0.0, width], done }
    }

    #[inline(always)]
    fn root(&self) -> Root {
        match self.upper {
            true => Root { origin: self.ends[0], fall: self.distance },
            false => Root { origin: self.ends[1], fall: -self.distance },
        }
    }

    /// From the equation's `excess` here, and the slopes from the poles on each side.
    #[inline(always)]
    fn approximation(&self, excess: f64, above: f64, below: f64) -> Approximation {
        let width = self.ends[0] - self.ends[1];
        let (near, far) = (self.distance, width - self.distance);
        let (excess, own, other) =
            if self.upper { (excess, above, below) } else { (-excess, below, above) };
        let inverse = 1.0 / width;
        Approximation {
            constant: excess + near * own - far * other,
            own: near * (near * own) * inverse,
            other: far * (far * other) * inverse,
        }
    }

    /// Moves to the `share` of the width at which the `approximation` has its root, if that is
    /// safe.
    #[inline(always)]
    fn step(&mut self, excess: f64, approximation: Approximation, mut share: f64) {
        let (width, mut distance) = (self.ends[0] - self.ends[1], self.distance);
        self.bracket[usize::from((excess > 0.0) == self.upper)] = distance;
        if share > 0.6 && self.ends[1] > 0.0 {
            self.upper = !self.upper;
            share = Approximation {
                constant: -approximation.constant,
                own: approximation.other,
                other: approximation.own,
            }
            .root();
            distance = width - distance;
            self.bracket = [width - self.bracket[1], width - self.bracket[0]];
        }
        let (next, [low, high]) = (share * width, self.bracket);
        self.done = (next - distance).abs() <= LAST_STEP * next;
        let inside = self.done || (low < next && next < high);
        self.distance = if inside { next } else { 0.5 * (low + high) };
    }
}

/// The equation with each side's poles replaced by one, at its end, of the same value and slope:
/// constant − own/x + other/(1 − x) = 0, at the share x of the width.
#[derive(Clone, Copy, Default)]
struct Approximation {
    constant: f64,
    own: f64,
    other: f64,
}

impl Approximation {
    #[inline(always)]
    fn root(self) -> f64 {
        let Self { constant, own, other } = self;
        let (linear, balance) = (constant + own + other, constant - own + other);
        // As a sum of squares, since a root near zero would make the usual form cancel.
        let radical = (balance * balance + 4.0 * own * other).sqrt();
        let (numerator, denominator) = if linear > 0.0 {
            (2.0 * own, linear + radical)
        } else {
            (linear - radical, 2.0 * constant)
        };
        numerator / denominator
    }
}
