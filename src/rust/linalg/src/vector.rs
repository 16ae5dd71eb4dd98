//! Kernels on slices. Sums run in a fixed number of lanes, so their order is the same on
//! every processor.

pub(crate) const LANES: usize = 8;

/// Runs `work` compiled for the best vector instructions that this processor has.
///
/// Only code inlined into `work` gains: mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// The inner product.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let (a_blocks, b_blocks) = (a.chunks_exact(LANES), b.chunks_exact(LANES));
    let rest = a_blocks.remainder().iter().zip(b_blocks.remainder());
    let rest: f64 = rest.fold(0.0, |sum, (a, b)| sum + a * b);
    let mut sums = [0.0; LANES];
    for (a, b) in a_blocks.zip(b_blocks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + rest
}

/// The sum of `a * b * c`.
#[inline(always)]
pub fn dot3(a: &[f64], b: &[f64], c: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.len() == c.len());
    let mut sums = [0.0; LANES];
    for ((a, b), c) in a.chunks_exact(LANES).zip(b.chunks_exact(LANES)).zip(c.chunks_exact(LANES)) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane] * c[lane];
        }
    }
    let rest = (a.len() - a.len() % LANES..a.len()).fold(0.0, |sum, i| sum + a[i] * b[i] * c[i]);
    sums.iter().sum::<f64>() + rest
}

/// `sum += multiplier * x`.
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], multiplier: f64, x: &[f64]) {
    assert_eq!(sum.len(), x.len());
    for (sum, x) in sum.iter_mut().zip(x) {
        *sum += multiplier * x;
    }
}

/// The largest absolute value, or NaN if there is one.
#[inline(always)]
pub fn max_abs(x: &[f64]) -> f64 {
    // Without its sign, a float orders as its bits do, and NaN comes last.
    let largest = x.iter().fold(0, |top, x| (x.abs().to_bits() as i64).max(top));
    f64::from_bits(largest as u64)
}

/// A power of two near `|x|`, by which numbers scale with no rounding. It is 1 for zero.
#[inline]
pub fn power_of_two(x: f64) -> f64 {
    if x == 0.0 || !x.is_finite() {
        return 1.0;
    }
    let exponent = (x.abs().to_bits() >> 52).clamp(2, 2044);
    f64::from_bits(exponent << 52)
}

/// The Euclidean length, even where its square would overflow or underflow.
#[inline]
pub fn norm(x: &[f64]) -> f64 {
    let square = dot(x, x);
    if (1e-280..1e280).contains(&square) {
        return square.sqrt();
    }
    let unit = power_of_two(max_abs(x));
    unit * x.iter().fold(0.0, |sum, x| sum + (x / unit).powi(2)).sqrt()
}

/// The median of all but the `skip` smallest values, or NaN if none is left. Reorders `values`.
pub fn median(values: &mut [f64], skip: usize) -> f64 {
    let count = values.len().saturating_sub(skip);
    if count == 0 {
        return f64::NAN;
    }
    let (below, &mut upper, _) = values.select_nth_unstable_by(skip + count / 2, f64::total_cmp);
    if count % 2 == 1 {
        return upper;
    }
    0.5 * upper + 0.5 * below.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn norm_survives_extreme_magnitudes() {
        for unit in [1e-200, 1.0, 1e200] {
            assert!((norm(&[3.0 * unit, -4.0 * unit]) / unit - 5.0).abs() < 1e-15);
        }
        assert_eq!(norm(&[]), 0.0);
    }

    #[test]
    fn the_median_skips_the_smallest_values() {
        let medians = [0, 1, 2, 3].map(|skip| median(&mut [8.0, 1.0, 4.0, 2.0], skip));
        assert_eq!(medians, [3.0, 4.0, 6.0, 8.0]);
        assert!(median(&mut [1.0], 1).is_nan());
    }

    #[test]
    fn max_abs_reports_nan() {
        assert_eq!(max_abs(&[1.0, -3.0, 2.0]), 3.0);
        assert!(max_abs(&[1.0, f64::NAN, f64::INFINITY]).is_nan());
    }
}
