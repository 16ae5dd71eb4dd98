//! The span of some columns, built one column at a time by Householder reflections.

use keel_linalg::{Mat, Matrix, Reflector, add_scaled, checkpoint, norm, vectorized};

/// `lm()` drops a column when less than this share of it is left. keel never drops more.
const LM_TOLERANCE: f64 = 1e-7;

#[derive(Default)]
pub struct Span {
    members: Vec<Member>,
}

struct Member {
    /// Its part of R, then the tail of its reflection.
    values: Vec<f64>,
    reflector: Reflector,
    noise: f64,
}

impl Span {
    pub fn rank(&self) -> usize {
        self.members.len()
    }

    /// Rotates a column, so that its first [`Span::rank`] entries are its part in the span. `noise`
    /// is the length of the column's rounding error. Returns the length of the rounding error in
    /// what lies outside the span, or `None` if nothing more than that lies outside.
    pub fn reduce(&self, values: &mut [f64], noise: f64) -> Option<f64> {
        checkpoint();
        let (rank, length) = (self.rank(), norm(values));
        vectorized(
            #[inline(always)]
            || {
                for (i, member) in self.members.iter().enumerate() {
                    let (head, tail) = values[..member.values.len()].split_at_mut(i + 1);
                    member.reflector.apply(&member.values[i + 1..], &mut head[i], tail);
                }
                // The remainder inherits the noise of each column that was subtracted from it.
                let (mut explained, mut inherited) = (values[..rank].to_vec(), noise);
                for (i, member) in self.members.iter().enumerate().rev() {
                    let coefficient = explained[i] / member.values[i];
                    add_scaled(&mut explained[..i], -coefficient, &member.values[..i]);
                    inherited += coefficient.abs() * member.noise;
                }
                let noise = inherited.min(noise.max(LM_TOLERANCE * length));
                (norm(&values[rank..]) > noise).then_some(noise)
            },
        )
    }

    /// Adds a column, unless it depends on those before it.
    pub fn push(&mut self, mut values: Vec<f64>, noise: f64) -> bool {
        let rank = self.rank();
        if rank == values.len() || self.reduce(&mut values, noise).is_none() {
            return false;
        }
        // A triangle's zeros stay zeros, so the reflection stops short of them.
        values.truncate(values.iter().rposition(|&x| x != 0.0).map_or(0, |last| last + 1));
        let (head, tail) = values.split_at_mut(rank + 1);
        let reflector = Reflector::new(&mut head[rank], tail);
        self.members.push(Member { values, reflector, noise });
        true
    }

    /// R, the members in the span's own orthonormal basis.
    pub fn triangle(&self) -> Matrix {
        let entry = |i: usize, j: usize| if i <= j { self.members[j].values[i] } else { 0.0 };
        Mat::from_fn(self.rank(), self.rank(), entry)
    }
}
