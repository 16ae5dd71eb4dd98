//! The small system of equations in Woodbury's formula, with one equation for each deleted row.
//!
//! U holds the deleted rows. F is diagonal, with the share of each direction that a ridge fit
//! keeps.

use super::geometry::Ridge;
use keel_linalg::{MatRef, add_scaled, dot, dot3, triangle};

/// Whitened rows, one after another, with room to solve a system in them.
pub struct DeletedRows {
    size: usize,
    count: usize,
    values: Vec<f64>,
    ldl: Vec<f64>,
    weights: Vec<f64>,
    ones: Vec<f64>,
    decorrelated: Vec<f64>,
    /// The least pivot that has been met since the rows were cleared.
    pub least_pivot: f64,
}

impl DeletedRows {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            count: 0,
            values: Vec::new(),
            ldl: Vec::new(),
            weights: Vec::new(),
            ones: vec![1.0; size],
            decorrelated: Vec::new(),
            least_pivot: 1.0,
        }
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.count = 0;
        self.least_pivot = 1.0;
    }

    #[inline(always)]
    pub fn push(&mut self, row: &[f64]) {
        self.values.extend_from_slice(row);
        self.count += 1;
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.size.max(1))
    }

    /// U', a column for each row.
    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.size, self.count)
    }

    /// Replaces many rows by their triangle, which has the same U'U. Nothing else about them
    /// matters.
    #[inline(always)]
    pub fn compress(&mut self) {
        if self.count > 2 * self.size {
            let r = triangle(self.view().transpose());
            self.values = (0..self.size).flat_map(|i| r.row(i).iter().copied()).collect();
            self.count = self.size;
        }
    }

    /// `out += multiplier · U'Ux`.
    #[inline(always)]
    pub fn add_projection(&self, multiplier: f64, x: &[f64], out: &mut [f64]) {
        for row in self.iter() {
            add_scaled(out, multiplier * dot(row, x), row);
        }
    }

    /// `out = F(v + U'U·lost)`, for the score v: the change in a ridge estimate before allowing for
    /// the fall in the cross products.
    #[inline(always)]
    pub fn first_step(&self, ridge: &Ridge, score: &[f64], out: &mut [f64]) {
        out.copy_from_slice(score);
        self.add_projection(1.0, &ridge.lost, out);
        out.iter_mut().zip(&ridge.kept).for_each(|(out, kept)| *out *= kept);
    }

    /// LDL' of I − UFU', by rows. False if a pivot is within `tolerance` of zero.
    #[inline(always)]
    pub fn factorise(&mut self, kept: Option<&[f64]>, tolerance: f64) -> bool {
        let (count, size, kept) = (self.count, self.size, kept.unwrap_or(&self.ones));
        self.ldl.resize(count * count, 0.0);
        let (ldl, row) = (&mut self.ldl, |i: usize| &self.values[i * size..(i + 1) * size]);
        for i in 0..count {
            for j in 0..=i {
                let mut entry = f64::from(i == j) - dot3(row(i), row(j), kept);
                for l in 0..j {
                    entry -= ldl[i * count + l] * ldl[j * count + l] * ldl[l * count + l];
                }
                ldl[i * count + j] = if j < i { entry / ldl[j * count + j] } else { entry };
            }
            self.least_pivot = self.least_pivot.min(ldl[i * count + i]);
            if ldl[i * count + i] <= tolerance {
                return false;
            }
        }
        true
    }

    /// After [`DeletedRows::factorise`], finds the rows L⁻¹U.
    #[inline(always)]
    pub fn decorrelate(&mut self) {
        self.decorrelated.clone_from(&self.values);
        for i in 1..self.count {
            let (earlier, row) = self.decorrelated.split_at_mut(i * self.size);
            let multipliers = &self.ldl[i * self.count..];
            for (earlier, l) in earlier.chunks_exact(self.size.max(1)).zip(multipliers) {
                add_scaled(&mut row[..self.size], -l, earlier);
            }
        }
    }

    /// Those rows, with weights under which their squares sum to U'(I − UFU')⁻¹U.
    #[inline(always)]
    pub fn decorrelated(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let weights = self.ldl.iter().step_by(self.count + 1).map(|pivot| 1.0 / pivot);
        self.decorrelated.chunks_exact(self.size.max(1)).zip(weights)
    }

    /// `x += FU'(I − UFU')⁻¹Ux`, where F is the identity if it is not given. False if singular.
    #[inline(always)]
    pub fn resolve(&mut self, kept: Option<&[f64]>, tolerance: f64, x: &mut [f64]) -> bool {
        if !self.factorise(kept, tolerance) {
            return false;
        }
        let (count, kept, weights) = (self.count, kept.unwrap_or(&self.ones), &mut self.weights);
        weights.clear();
        for (i, row) in self.values.chunks_exact(self.size.max(1)).enumerate() {
            let earlier: f64 =
                weights.iter().zip(&self.ldl[i * count..]).map(|(weight, l)| weight * l).sum();
            weights.push(dot(row, x) - earlier);
        }
        for (i, row) in self.values.chunks_exact(self.size.max(1)).enumerate().rev() {
            let later: f64 = (i + 1..count).map(|j| self.ldl[j * count + i] * weights[j]).sum();
            weights[i] = weights[i] / self.ldl[i * count + i] - later;
            for ((x, row), kept) in x.iter_mut().zip(row).zip(kept) {
                *x += weights[i] * kept * row;
            }
        }
        true
    }
}
