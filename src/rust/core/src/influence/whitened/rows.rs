//! A fit's rows in whitened coordinates.

use crate::design::Data;
use crate::parallel;
use crate::state::{Block, State};
use keel_linalg::{Mat, Matrix, add_gram};
use std::ops::Range;

/// Rows with the three kinds of weight that a fit may have. For least squares they are the same.
#[derive(Clone, Copy)]
pub struct Cases<'a> {
    /// The rows, with the weights that make the cross products A.
    pub data: Data<'a>,
    pub prior: Option<&'a [f64]>,
    /// For a robust fit: the weights, held fixed, under which its base is least squares.
    pub base_weights: Option<&'a [f64]>,
    pub robust: Option<Overall>,
}

/// What a robust base found of its cases as a whole.
#[derive(Clone, Copy)]
pub struct Overall {
    /// The scale of the errors, from the cases that were not rejected.
    pub sigma: f64,
    /// Whether the cases that were turned down dominate X'WX in some direction.
    pub dominated: bool,
}

/// One case. Nothing in it is weighted.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub whitened: &'a [f64],
    /// The base estimate's residual, in the unit of [`Whitening`].
    pub residual: f64,
    pub gram: f64,
    pub prior: f64,
    pub base_weight: f64,
}

/// The change of coordinates.
#[derive(Clone)]
pub struct Whitening {
    /// The free coordinates, which come first.
    pub free: usize,
    /// √Σw for each of those, then each √λ.
    pub roots: Vec<f64>,
    inverse_roots: Vec<f64>,
    /// The power of two, near s, in which the response is measured.
    pub unit: f64,
}

impl Whitening {
    pub fn new(state: &State, unit: f64) -> Self {
        let free = std::iter::repeat_n(&state.base.weight, state.base.free());
        let roots: Vec<f64> = free.chain(&state.spectrum.values).map(|x| x.sqrt()).collect();
        let inverse_roots = roots.iter().map(|root| 1.0 / root).collect();
        Self { free: state.base.free(), roots, inverse_roots, unit }
    }

    /// The length of a whitened vector.
    pub fn size(&self) -> usize {
        self.roots.len()
    }

    /// Whitens coefficients: the first few free ones, with the rest zero, and the canonical ones.
    #[inline(always)]
    pub fn coefficients(&self, free: &[f64], canonical: &[f64], out: &mut [f64]) {
        let inverse = 1.0 / self.unit;
        for (j, (out, root)) in out[..self.free].iter_mut().zip(&self.roots).enumerate() {
            *out = free.get(j).map_or(0.0, |value| value * inverse * root);
        }
        for ((out, value), root) in
            out[self.free..].iter_mut().zip(canonical).zip(&self.roots[self.free..])
        {
            *out = value * inverse * root;
        }
    }

    /// A linear function of the working coefficients, with this `weight` on each: its weights on the
    /// whitened coordinates, and on the shrunk coefficients once the free ones are swept out.
    pub fn functional(&self, state: &State, weight: impl Fn(usize) -> f64) -> (Vec<f64>, Vec<f64>) {
        let mut row = Mat::from_fn(1, state.scaling.size(), |_, j| weight(j));
        state.scaling.sweep_rows(row.as_mut());
        let mut free: Vec<f64> = row.row(0).iter().copied().collect();
        let shrunk = free.split_off(state.scaling.free());
        let canonical = free.into_iter().chain(state.spectrum.to_canonical(&shrunk));
        (canonical.zip(&self.roots).map(|(x, root)| x / root).collect(), shrunk)
    }

    /// Whitens the shrunk part of a row, given in the canonical basis.
    #[inline(always)]
    pub fn row(&self, canonical: &[f64], out: &mut [f64]) {
        for ((out, value), inverse) in
            out[self.free..].iter_mut().zip(canonical).zip(&self.inverse_roots[self.free..])
        {
            *out = value * inverse;
        }
    }
}

impl Cases<'_> {
    pub fn rows(&self) -> usize {
        self.data.rows()
    }

    #[inline(always)]
    pub fn prior_weight(&self, row: usize) -> f64 {
        self.prior.map_or(1.0, |prior| prior[row])
    }

    /// Row `i` of `block`. `buffer` has room for a whitened vector.
    #[inline(always)]
    pub fn row<'b>(
        &self,
        whitening: &Whitening,
        block: &Block,
        i: usize,
        buffer: &'b mut [f64],
    ) -> Row<'b> {
        for (j, out) in buffer[..whitening.free].iter_mut().enumerate() {
            *out = block.working[(i, j)] * whitening.inverse_roots[j];
        }
        whitening.row(block.canonical.col_as_slice(i), buffer);
        let index = block.rows.start + i;
        let prior = self.prior_weight(index);
        Row {
            whitened: buffer,
            residual: block.residuals[i] / whitening.unit,
            gram: block.weights[i],
            prior,
            base_weight: self.base_weights.map_or(prior, |weights| weights[index]),
        }
    }

    /// Calls `visit` on each block of `strip`, with the features of its rows, one
    /// column a row.
    pub fn for_features(
        &self,
        state: &State,
        whitening: &Whitening,
        strip: Range<usize>,
        features: &impl Features,
        visit: &mut dyn FnMut(Range<usize>, keel_linalg::MatRef<f64>),
    ) {
        let mut table = Mat::zeros(features.width(), strip.len().min(parallel::BLOCK));
        let (mut buffer, mut scratch) = (vec![0.0; whitening.size()], features.scratch());
        state.for_blocks(self.data, strip, &mut |block| {
            keel_linalg::vectorized(
                #[inline(always)]
                || {
                    for i in 0..block.rows.len() {
                        let row = self.row(whitening, block, i, &mut buffer);
                        features.write(&row, &mut scratch, table.col_as_slice_mut(i));
                    }
                },
            );
            visit(block.rows.clone(), table.get(.., ..block.rows.len()));
        });
    }

    /// The sum over the rows of ff', for each row's features f.
    pub fn moments(
        &self,
        state: &State,
        whitening: &Whitening,
        features: &impl Features,
    ) -> Matrix {
        let width = features.width();
        let parts = parallel::map(state.strips(self.data), |strip| {
            let mut sum = Mat::zeros(width, width);
            self.for_features(state, whitening, strip, features, &mut |_, table| {
                add_gram(sum.as_mut(), table.transpose())
            });
            sum
        });
        let lower = parts.into_iter().fold(Mat::zeros(width, width), |sum, part| sum + part);
        Mat::from_fn(width, width, |i, j| lower[(i.max(j), i.min(j))])
    }

    /// Every row's features, one column a row.
    pub fn table(
        &self,
        state: &State,
        whitening: &Whitening,
        features: &impl Features,
    ) -> Vec<f64> {
        let (width, strips) = (features.width(), state.strips(self.data));
        let mut table = vec![0.0; width * self.rows()];
        parallel::map(parallel::split_rows(&mut table, width, &strips), |(strip, mut out)| {
            self.for_features(state, whitening, strip, features, &mut |_, block| {
                for i in 0..block.ncols() {
                    let (head, tail) = std::mem::take(&mut out).split_at_mut(width);
                    head.copy_from_slice(keel_linalg::column(block, i));
                    out = tail;
                }
            });
        });
        table
    }
}

/// A way to compute a fixed number of values from each row, for a pass that stores them or sums
/// their products.
pub trait Features: Sync {
    type Scratch;
    fn width(&self) -> usize;
    fn scratch(&self) -> Self::Scratch;
    fn write(&self, row: &Row, scratch: &mut Self::Scratch, out: &mut [f64]);
}

/// The whitened row and the residual, times the root of a weight.
pub struct Weighted {
    pub size: usize,
    pub weight: fn(&Row) -> f64,
}

impl Features for Weighted {
    type Scratch = ();

    fn width(&self) -> usize {
        self.size + 1
    }

    fn scratch(&self) {}

    #[inline(always)]
    fn write(&self, row: &Row, _: &mut (), out: &mut [f64]) {
        let root = (self.weight)(row).sqrt();
        set_scaled(&mut out[..self.size], root, row.whitened);
        out[self.size] = root * row.residual;
    }
}

/// `out = multiplier * x`.
#[inline(always)]
pub fn set_scaled(out: &mut [f64], multiplier: f64, x: &[f64]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out = multiplier * x);
}
