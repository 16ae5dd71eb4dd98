//! The long-run covariance of a series of scores, from its slowest cosines (Lazarus, Lewis, Stock
//! and Watson 2018).
//!
//! Direct sums would take T^(5/3) operations. Since jt = (j² + t² − (j − t)²)/2, they are also a
//! convolution (Bluestein 1970), which fast Fourier transforms take a stretch of the series at a time.

use crate::parallel;
use keel_linalg::{Mat, MatRef, Matrix, checkpoint};
use std::f64::consts::PI;

/// ν, the number of cosines for T periods.
pub fn count(periods: usize) -> usize {
    ((0.4 * (periods as f64).powf(2.0 / 3.0)) as usize).max(1)
}

/// Row j is Σ_t √(2/ν) cos(π(j + 1)(t + ½)/T) times row t of `scores`, with both counted from zero.
pub fn project(scores: MatRef<f64>) -> Matrix {
    let (periods, terms) = (scores.nrows(), count(scores.nrows()));
    let size = (4 * terms + 4).next_power_of_two();
    let stretch = size - terms;
    // exp(−iπk/2T), with whole turns taken off exactly.
    let turn = |k: u64| Complex::at(-PI * (k % (4 * periods as u64)) as f64 / (2 * periods) as f64);
    let chirp: Vec<Complex> = (0..size as u64).map(|k| turn(k * k)).collect();
    let roots: Vec<Complex> =
        (0..size / 2).map(|k| Complex::at(-2.0 * PI * k as f64 / size as f64)).collect();
    let lag = |k: usize| chirp[if k <= terms { k } else { size - k }].conjugate();
    let mut kernel: Vec<Complex> = (0..size).map(lag).collect();
    transform(&mut kernel, &roots);

    let columns = parallel::map((0..scores.ncols()).collect(), |column| {
        let (mut sums, mut values) = (vec![0.0; terms], vec![Complex(0.0, 0.0); size]);
        for times in parallel::cut(0..periods, stretch) {
            checkpoint();
            values.fill(Complex(0.0, 0.0));
            for ((value, chirp), t) in values.iter_mut().zip(&chirp).zip(times.clone()) {
                *value = chirp.times(Complex(scores[(t, column)], 0.0));
            }
            transform(&mut values, &roots);
            values.iter_mut().zip(&kernel).for_each(|(value, by)| *value = value.times(*by));
            transform_back(&mut values, &roots);
            for (sum, j) in sums.iter_mut().zip(1..) {
                *sum += values[j].times(turn(j as u64 * (j + 2 * times.start + 1) as u64)).0;
            }
        }
        sums
    });
    let multiplier = (2.0 / terms as f64).sqrt() / size as f64;
    Mat::from_fn(terms, scores.ncols(), |i, j| multiplier * columns[j][i])
}

#[derive(Clone, Copy)]
struct Complex(f64, f64);

impl Complex {
    fn at(angle: f64) -> Self {
        Self(angle.cos(), angle.sin())
    }

    fn conjugate(self) -> Self {
        Self(self.0, -self.1)
    }

    fn times(self, by: Self) -> Self {
        Self(self.0 * by.0 - self.1 * by.1, self.0 * by.1 + self.1 * by.0)
    }

    fn sum_and_difference(self, other: Self) -> (Self, Self) {
        (Self(self.0 + other.0, self.1 + other.1), Self(self.0 - other.0, self.1 - other.1))
    }
}

/// The discrete Fourier transform, left in the order of the positions' reversed bits.
fn transform(values: &mut [Complex], roots: &[Complex]) {
    for half in (0..values.len().ilog2()).rev().map(|stage| 1 << stage) {
        butterflies(values, roots, half, |a, b, root| {
            let (sum, difference) = a.sum_and_difference(b);
            (sum, difference.times(root))
        });
    }
}

/// Its inverse, times the length.
fn transform_back(values: &mut [Complex], roots: &[Complex]) {
    for half in (0..values.len().ilog2()).map(|stage| 1 << stage) {
        butterflies(values, roots, half, |a, b, root| {
            a.sum_and_difference(b.times(root.conjugate()))
        });
    }
}

fn butterflies(
    values: &mut [Complex],
    roots: &[Complex],
    half: usize,
    mix: impl Fn(Complex, Complex, Complex) -> (Complex, Complex),
) {
    let step = roots.len() / half;
    for group in values.chunks_exact_mut(2 * half) {
        let (first, second) = group.split_at_mut(half);
        for (k, (a, b)) in first.iter_mut().zip(second).enumerate() {
            (*a, *b) = mix(*a, *b, roots[k * step]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_projection_is_the_direct_sum() {
        for periods in [2, 7, 60, 1500] {
            let scores = Mat::from_fn(periods, 2, |t, j| ((t * t * (j + 1)) as f64).sin());
            let terms = count(periods);
            let cosines = Mat::from_fn(terms, periods, |j, t| {
                let angle = PI * (j + 1) as f64 * (t as f64 + 0.5) / periods as f64;
                (2.0 / terms as f64).sqrt() * angle.cos()
            });
            let direct = keel_linalg::product(cosines.as_ref(), scores.as_ref());
            assert!((project(scores.as_ref()) - direct).norm_max() < 1e-11);
        }
    }
}
