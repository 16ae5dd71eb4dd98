//! Double-double arithmetic: about 32 digits, for residuals and their inner products.

use crate::vector::{LANES, vectorized};
use std::ops::{Add, Mul, Neg, Sub};

/// The unevaluated sum `high + low`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Double {
    pub high: f64,
    pub low: f64,
}

impl Double {
    /// `a + b` with no rounding error (Knuth's two-sum).
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// `a * b` with no rounding error.
    #[inline(always)]
    pub fn product(a: f64, b: f64) -> Self {
        let high = a * b;
        Self { high, low: a.mul_add(b, -high) }
    }

    /// The nearest double.
    #[inline(always)]
    pub fn value(self) -> f64 {
        self.high + self.low
    }
}

impl From<f64> for Double {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Double {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let lead = Self::sum(self.high, other.high);
        Self::sum(lead.high, lead.low + self.low + other.low)
    }
}

impl Neg for Double {
    type Output = Self;
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Double {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Double {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let lead = Self::product(self.high, other.high);
        Self::sum(lead.high, lead.low + self.high * other.low + self.low * other.high)
    }
}

/// Adds `multiplier * x` to `high + low`, and carries the rounding errors in `low`.
pub fn add_scaled_exactly(high: &mut [f64], low: &mut [f64], multiplier: Double, x: &[f64]) {
    assert!(high.len() == x.len() && low.len() == x.len());
    vectorized(
        #[inline(always)]
        || {
            for ((high, low), &x) in high.iter_mut().zip(low).zip(x) {
                accumulate(high, low, multiplier.high, multiplier.low, x);
            }
        },
    )
}

/// The inner product of `high + low` with `x`.
pub fn dot_exactly(high: &[f64], low: &[f64], x: &[f64]) -> Double {
    assert!(high.len() == x.len() && low.len() == x.len());
    vectorized(
        #[inline(always)]
        || {
            let (mut sums, mut errors) = ([0.0; LANES], [0.0; LANES]);
            let blocks = high.chunks_exact(LANES).zip(low.chunks_exact(LANES));
            for ((high, low), x) in blocks.zip(x.chunks_exact(LANES)) {
                for i in 0..LANES {
                    accumulate(&mut sums[i], &mut errors[i], high[i], low[i], x[i]);
                }
            }
            let lanes = sums.iter().zip(errors).map(|(&high, low)| Double { high, low });
            let mut total = lanes.fold(Double::default(), Double::add);
            for i in x.len() - x.len() % LANES..x.len() {
                accumulate(&mut total.high, &mut total.low, high[i], low[i], x[i]);
            }
            total
        },
    )
}

#[inline(always)]
fn accumulate(sum: &mut f64, error: &mut f64, high: f64, low: f64, x: f64) {
    let term = Double::product(high, x);
    let total = Double::sum(*sum, term.high);
    *sum = total.high;
    *error += low.mul_add(x, term.low) + total.low;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_matches_integer_arithmetic_under_cancellation() {
        let a: Vec<i128> = (0..37).map(|i| (1 << 40) + 7 * i * i).collect();
        let mut b: Vec<i128> = (0..37).map(|i| ((1 << 30) + i) * (1 - 2 * (i % 2))).collect();
        b[36] = 18;
        let exact: i128 = a.iter().zip(&b).map(|(a, b)| a * b).sum();
        let float = |x: &[i128]| x.iter().map(|&x| x as f64).collect::<Vec<_>>();
        assert_eq!(dot_exactly(&float(&a), &[0.0; 37], &float(&b)).value(), exact as f64);
    }
}
