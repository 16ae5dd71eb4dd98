//! Where a replicate's errors come from.

use keel_linalg::{MatRef, column};
use rand::Rng;
use rand_distr::{Distribution, StandardNormal, StudentT};
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy)]
pub enum Errors<'a> {
    Normal,
    Student(StudentT<f64>),
    /// Normal, but with probability `share` multiplied by `spread` (Tukey 1960).
    Contaminated {
        share: f64,
        spread: f64,
    },
    /// Drawn from `pool`, with replacement. A case whose value in `own` is not zero keeps that,
    /// with a random sign. `own` may be empty.
    Resampled {
        pool: &'a [f64],
        own: &'a [f64],
    },
    /// A column for each replicate of the batch.
    Given(MatRef<'a, f64>),
}

impl Errors<'_> {
    /// Student's t, unless `df` is not positive.
    pub fn student(df: f64) -> Option<Self> {
        StudentT::new(df).ok().map(Self::Student)
    }

    /// Writes the errors of the batch's replicate at `position`.
    #[inline]
    pub(super) fn fill(&self, mut random: Xoshiro256PlusPlus, position: usize, out: &mut [f64]) {
        match *self {
            Self::Normal => out.fill_with(|| random.sample(StandardNormal)),
            Self::Student(t) => out.fill_with(|| t.sample(&mut random)),
            Self::Contaminated { share, spread } => out.fill_with(|| {
                let error: f64 = random.sample(StandardNormal);
                if random.random::<f64>() < share { spread * error } else { error }
            }),
            Self::Resampled { pool, own } => {
                out.fill_with(|| pool[random.random_range(0..pool.len())]);
                for (out, &own) in out.iter_mut().zip(own).filter(|&(_, &own)| own != 0.0) {
                    *out = if random.random() { own } else { -own };
                }
            }
            Self::Given(errors) => out.copy_from_slice(column(errors, position)),
        }
    }
}
