//! The eigenvalues and eigenvectors of A without some rows, in O(r²) for one row.
//!
//! Without a row z, the eigenvalues are the roots of 1 = Σ zᵢ²/(λᵢ − μ) (Bunch, Nielsen and
//! Sorensen 1978). z is then made to fit the roots as they were found (Gu and Eisenstat 1994), so
//! the eigenvectors are orthogonal, and small eigenvalues keep their digits.

use super::secular::{LANES, roots};
use keel_linalg::{MatMut, MatRef, dot, set_product};

/// A direction with less of the row's leverage than this does not move.
const UNTOUCHED: f64 = 1e-34;
/// Eigenvalues that differ by less than this share are equal.
const EQUAL: f64 = 4.0 * f64::EPSILON;

/// Reusable storage, since every case has a downdate of its own.
#[derive(Default)]
pub struct Downdate {
    /// The positive eigenvalues, largest first.
    pub values: Vec<f64>,
    /// The eigenvectors in the first basis, one after another. Those of lost directions come last.
    vectors: Vec<f64>,
    size: usize,
    /// Whether no row has gone yet, so that `vectors` stands for the identity.
    whole: bool,
    row: Vec<f64>,
    /// The directions that move, with their λ and z².
    moving: Vec<usize>,
    poles: Vec<f64>,
    squares: Vec<f64>,
    /// λᵢ − μⱼ, for one root after another.
    gaps: Vec<f64>,
    /// Two tied directions, and the cosine and sine that gave all of the row to the first.
    rotations: Vec<(usize, usize, f64, f64)>,
    order: Vec<usize>,
    step: Vec<f64>,
    spare: Vec<f64>,
}

impl Downdate {
    /// Starts again from these eigenvalues.
    #[inline(always)]
    pub fn reset(&mut self, values: &[f64]) {
        self.values.clear();
        self.values.extend_from_slice(values);
        (self.size, self.whole) = (values.len(), true);
    }

    /// Every eigenvector. At least one row must have gone.
    #[inline(always)]
    pub fn vectors(&self) -> impl Iterator<Item = &[f64]> {
        self.vectors.chunks_exact(self.size.max(1))
    }

    /// Removes `scale` times `row`, which is in the first basis. A row whose leverage is within
    /// `tolerance` of 1 takes a direction with it.
    #[inline(always)]
    pub fn remove(&mut self, row: &[f64], scale: f64, tolerance: f64) {
        self.row.clear();
        if self.whole {
            self.row.extend(row.iter().map(|z| scale * z));
        } else {
            let vectors = self.vectors.chunks_exact(self.size.max(1)).take(self.values.len());
            self.row.extend(vectors.map(|vector| scale * dot(vector, row)));
        }
        let singular = 1.0 - self.deflate() <= tolerance;
        self.values.resize(self.size, 0.0);
        let count = self.moving.len();
        self.gaps.resize(count * count, 0.0);
        let mut rows = self.gaps.chunks_exact_mut(count.max(1)).zip(&self.moving);
        let sought = count - usize::from(singular && count > 0);
        for first in (0..sought).step_by(LANES) {
            let found = roots(&self.poles, &self.squares, first..sought.min(first + LANES));
            for (root, (gaps, &i)) in found[..LANES.min(sought - first)].iter().zip(&mut rows) {
                gaps.iter_mut().zip(&self.poles).for_each(|(gap, &pole)| *gap = root.below(pole));
                self.values[i] = root.value();
            }
        }
        if let Some((gaps, &i)) = rows.next() {
            gaps.copy_from_slice(&self.poles);
            self.values[i] = 0.0;
        }
        self.find_vectors();
        self.accumulate();
    }

    /// Finds the directions that the row changes, and sets the others aside (deflation). Returns
    /// the row's leverage.
    #[inline(always)]
    fn deflate(&mut self) -> f64 {
        self.moving.clear();
        self.rotations.clear();
        let mut leverage = 0.0;
        for (i, &value) in self.values.iter().enumerate() {
            let own = self.row[i] * self.row[i] / value;
            leverage += own;
            match self.moving.last() {
                _ if own <= UNTOUCHED => {}
                Some(&above) if self.values[above] - value <= EQUAL * value => {
                    let length = self.row[above].hypot(self.row[i]);
                    self.rotations.push((above, i, self.row[above] / length, self.row[i] / length));
                    self.row[above] = length;
                }
                _ => self.moving.push(i),
            }
        }
        self.poles.clear();
        self.poles.extend(self.moving.iter().map(|&i| self.values[i]));
        self.squares.clear();
        self.squares.extend(self.moving.iter().map(|&i| self.row[i] * self.row[i]));
        leverage
    }

    /// Writes into `step` the new eigenvectors in the basis of the old, and sorts both by value.
    #[inline(always)]
    fn find_vectors(&mut self) {
        let (size, count) = (self.size, self.moving.len());
        // Gu and Eisenstat's step: the squared entries of the row for which the computed
        // eigenvalues are exact.
        self.squares.fill(1.0);
        for (gaps, &own) in self.gaps.chunks_exact(count.max(1)).zip(&self.poles) {
            for ((z, gap), &pole) in self.squares.iter_mut().zip(gaps).zip(&self.poles) {
                *z *= gap / if pole == own { 1.0 } else { pole - own };
            }
        }
        for (z, &i) in self.squares.iter_mut().zip(&self.moving) {
            *z = z.abs().sqrt().copysign(self.row[i]);
        }

        // Each root's gaps become its eigenvector, and `row` the inverse lengths of those.
        self.row.clear();
        for parts in self.gaps.chunks_exact_mut(count.max(1)) {
            parts.iter_mut().zip(&self.squares).for_each(|(gap, z)| *gap = z / *gap);
        }
        self.row.extend(self.gaps.chunks_exact(count.max(1)).map(|parts| dot(parts, parts)));
        self.row.iter_mut().for_each(|square| *square = 1.0 / square.sqrt());

        self.order.clear();
        self.order.extend(0..size);
        if !self.values.is_sorted_by(|a, b| a >= b) {
            self.order.sort_by(|&i, &j| self.values[j].total_cmp(&self.values[i]));
        }
        self.step.clear();
        self.step.resize(size * size, 0.0);
        for (vector, &old) in self.step.chunks_exact_mut(size.max(1)).zip(&self.order) {
            let found = if count == size { Ok(old) } else { self.moving.binary_search(&old) };
            if let Ok(j) = found {
                let (parts, inverse) = (&self.gaps[j * count..][..count], self.row[j]);
                self.moving.iter().zip(parts).for_each(|(&i, part)| vector[i] = inverse * part);
            } else {
                vector[old] = 1.0;
            }
            for &(i, j, cosine, sine) in self.rotations.iter().rev() {
                (vector[i], vector[j]) =
                    (cosine * vector[i] - sine * vector[j], sine * vector[i] + cosine * vector[j]);
            }
        }
        self.spare.clear();
        self.spare.extend(self.order.iter().map(|&i| self.values[i]).filter(|&value| value > 0.0));
        std::mem::swap(&mut self.values, &mut self.spare);
    }

    #[inline(always)]
    fn accumulate(&mut self) {
        let size = self.size;
        if std::mem::take(&mut self.whole) {
            return std::mem::swap(&mut self.vectors, &mut self.step);
        }
        self.spare.resize(size * size, 0.0);
        set_product(
            MatMut::from_column_major_slice_mut(&mut self.spare, size, size),
            MatRef::from_column_major_slice(&self.vectors, size, size),
            MatRef::from_column_major_slice(&self.step, size, size),
        );
        std::mem::swap(&mut self.vectors, &mut self.spare);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distances::generator;
    use keel_linalg::{Mat, gram, product};
    use rand::Rng;

    /// Graded, tied and nearly tied eigenvalues; rows with zeros, tiny entries and a leverage of 1.
    #[test]
    fn the_downdate_is_an_orthogonal_decomposition_to_each_direction_s_own_scale() {
        for seed in 0..3000 {
            let mut random = generator(seed, 0);
            let size = random.random_range(1..12);
            let mut values = vec![1.0];
            while values.len() < size {
                let ratio = [1.0, 1.0 - 1e-15, 1.0 - 1e-9, 0.9, 0.3, 1e-3];
                values.push(values[values.len() - 1] * ratio[random.random_range(0..ratio.len())]);
            }
            let count = random.random_range(1..4);
            let mut rows: Mat<f64> = Mat::from_fn(count, size, |_, _| {
                [0.0, 1e-14, 1e-6, 1.0, 1.0, 1.0][random.random_range(0..6)]
                    * random.random_range(-1.0..1.0)
            });
            let leverage: f64 = [1e-8, 0.01, 0.5, 0.999, 1.0][random.random_range(0..5)];
            rows *= (leverage / rows.squared_norm_l2().max(1e-300)).sqrt();

            let mut downdate = Downdate::default();
            downdate.reset(&values);
            for i in 0..count {
                let row: Vec<f64> = (0..size).map(|j| rows[(i, j)] * values[j].sqrt()).collect();
                downdate.remove(&row, 1.0, 1e-13);
            }
            let vectors = MatRef::from_column_major_slice(&downdate.vectors, size, size);
            let identity = Mat::<f64>::identity(size, size);
            assert!((gram(vectors) - &identity).norm_max() < 1e-13, "seed {seed}");
            assert!(downdate.values.is_sorted_by(|a, b| a >= b), "seed {seed}");
            let root = Mat::from_fn(size, downdate.values.len(), |i, j| {
                vectors[(i, j)] * (downdate.values[j] / values[i]).sqrt()
            });
            let error = product(root.as_ref(), root.transpose()) + gram(rows.as_ref()) - identity;
            assert!(error.norm_max() < 1e-11, "seed {seed}: {}", error.norm_max());
        }
    }
}
