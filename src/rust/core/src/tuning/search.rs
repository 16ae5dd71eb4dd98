//! The global minimum of a smooth criterion over k ≥ 0.
//!
//! A criterion bends only where k is near an eigenvalue. A grid over that range finds every
//! valley, and the root of the slope then places its floor far more exactly than values could.

use crate::state::Spectrum;

/// The ratio between neighbours on the grid.
const STEP: f64 = 1.3;
/// How far the fine grid reaches beyond the eigenvalues.
const MARGIN: f64 = 100.0;
/// Sparse points below the fine grid, as multiples of λmin. Below the last in use, k counts as 0.
const BELOW: [f64; 12] =
    [1e-60, 1e-30, 1e-15, 1e-9, 1e-7, 1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3];
/// Sparse points above it, as multiples of λmax. Above the last, k counts as infinite.
const ABOVE: [f64; 4] = [1e3, 1e4, 1e6, 1e10];
/// The smallest multiple of λmin at which a slope that cancels near k = 0 still has its sign.
pub const CANCELLING_FLOOR: f64 = 1e-9;
const TOLERANCE: f64 = 1e-13;
/// As a function of log k, a criterion has no singularity within π of the real line. So a
/// polynomial through this many points gives its slope to twelve digits, over an interval of this
/// width.
const NODES: usize = 16;
const NODES_WIDTH: f64 = 2.4;

/// A criterion. It takes many k at once, since some need a pass over the rows for each call.
pub trait Curve {
    fn values(&self, ks: &[f64]) -> Vec<f64>;
    /// The derivative in log k, or a positive multiple of it.
    fn slopes(&self, ks: &[f64]) -> Vec<f64>;
    /// Whether the slope is a small difference of large terms as k nears zero.
    fn cancels_at_zero(&self) -> bool;
    /// Whether a call takes a pass over the rows, so that many k cost little more than one.
    fn reads_rows(&self) -> bool {
        false
    }
}

/// The k of the lowest valley. It may be zero or infinite.
pub fn minimise(curve: &dyn Curve, spectrum: &Spectrum) -> f64 {
    lowest(curve, &valleys(curve, spectrum))
}

/// The k of the lowest of these [`valleys`].
pub fn lowest(curve: &dyn Curve, valleys: &[(f64, f64)]) -> f64 {
    if let [(only, _)] = valleys {
        return *only;
    }
    let depths = curve.values(&valleys.iter().map(|&(_, at)| at).collect::<Vec<_>>());
    let lowest = (0..depths.len()).min_by(|&i, &j| depths[i].total_cmp(&depths[j]));
    valleys[lowest.unwrap_or(0)].0
}

/// Each local minimum, as the k to report, which may be zero or infinite, and the k at which to
/// evaluate the criterion. There is at least one.
pub fn valleys(curve: &dyn Curve, spectrum: &Spectrum) -> Vec<(f64, f64)> {
    let grid = grid(spectrum, if curve.cancels_at_zero() { CANCELLING_FLOOR } else { 0.0 });
    let Some(last) = grid.len().checked_sub(1) else { return vec![(0.0, 0.0)] };
    let (slopes, slope) = (curve.slopes(&grid), |k| curve.slopes(&[k])[0]);
    let mut valleys = Vec::new();
    if slopes[0] >= 0.0 {
        valleys.push((0.0, grid[0]));
    }
    for i in (0..last).filter(|&i| slopes[i] < 0.0 && slopes[i + 1] >= 0.0) {
        let ends = [i, i + 1].map(|i| (grid[i].ln(), slopes[i]));
        let k = if curve.reads_rows() {
            interpolated_root(curve, ends)
        } else {
            root(&slope, ends[0], ends[1])
        }
        .exp();
        valleys.push((k, k));
    }
    if slopes[last] < 0.0 || valleys.is_empty() {
        valleys.push((f64::INFINITY, grid[last]));
    }
    valleys
}

/// Rising values of k, from `floor` times λmin. There are none if there is no eigenvalue.
pub fn grid(spectrum: &Spectrum, floor: f64) -> Vec<f64> {
    let ends = spectrum.values.last().zip(spectrum.values.first());
    ends.map_or_else(Vec::new, |(&bottom, &top)| grid_between(bottom, top, floor))
}

/// The same, for eigenvalues from `bottom` to `top`.
pub fn grid_between(bottom: f64, top: f64, floor: f64) -> Vec<f64> {
    let mut grid = Vec::with_capacity(128);
    grid.extend(BELOW.iter().filter(|&&share| share >= floor).map(|share| share * bottom));
    grid.extend(
        std::iter::successors(Some(bottom / MARGIN), |k| Some(k * STEP))
            .take_while(|&k| k < top * MARGIN),
    );
    grid.extend(ABOVE.iter().map(|multiple| multiple * top));
    grid
}

/// Each k at which `function` changes sign between two neighbours on `grid`.
pub fn crossings(function: &dyn Fn(f64) -> f64, grid: &[f64]) -> Vec<f64> {
    let values: Vec<f64> = grid.iter().map(|&k| function(k)).collect();
    crossings_of(function, grid, &values, |_| true)
}

/// The same, from its `values` on the grid, and only after those that `wanted` accepts.
pub fn crossings_of(
    function: &dyn Fn(f64) -> f64,
    grid: &[f64],
    values: &[f64],
    wanted: fn(f64) -> bool,
) -> Vec<f64> {
    let point = |i: usize| (grid[i].ln(), values[i]);
    (1..values.len())
        .filter(|&i| (values[i - 1] < 0.0) != (values[i] < 0.0) && wanted(values[i - 1]))
        .map(|i| root(function, point(i - 1), point(i)).exp())
        .collect()
}

/// The zero of a curve's slope between two points (log k, slope), from the polynomial through
/// Chebyshev's points between them. That usually takes one call.
fn interpolated_root(curve: &dyn Curve, [low, high]: [(f64, f64); 2]) -> f64 {
    let place = |i: usize| {
        let share = (1.0 - (std::f64::consts::PI * i as f64 / (NODES + 1) as f64).cos()) / 2.0;
        low.0 + share * (high.0 - low.0)
    };
    let slopes = curve.slopes(&(1..=NODES).map(|i| place(i).exp()).collect::<Vec<_>>());
    let points: Vec<(f64, f64)> =
        [low].into_iter().chain((1..=NODES).map(place).zip(slopes)).chain([high]).collect();
    let i = points.iter().position(|point| point.1 >= 0.0).unwrap_or(NODES + 1);
    if high.0 - low.0 > NODES_WIDTH {
        return interpolated_root(curve, [points[i - 1], points[i]]);
    }
    // The barycentric formula (Berrut and Trefethen 2004).
    let polynomial = |k: f64| {
        let (mut sum, mut total) = (0.0, 0.0);
        for (j, &(at, slope)) in points.iter().enumerate() {
            if k.ln() == at {
                return slope;
            }
            let half = if j == 0 || j == NODES + 1 { 0.5 } else { 1.0 };
            let weight = if j % 2 == 0 { half } else { -half } / (k.ln() - at);
            (sum, total) = (sum + weight * slope, total + weight);
        }
        sum / total
    };
    root(&polynomial, points[i - 1], points[i])
}

/// The zero of a function of k between two points (log k, value), by Anderson and Björck's (1973)
/// false position, after bisection has made it nearly linear.
fn root(function: &dyn Fn(f64) -> f64, mut old: (f64, f64), mut new: (f64, f64)) -> f64 {
    for _ in 0..100 {
        let width = new.0 - old.0;
        let wide = width.abs() > 1.0;
        let step = width * if wide { 0.5 } else { new.1 / (new.1 - old.1) };
        if step.abs() <= TOLERANCE || step.is_nan() {
            break;
        }
        let at = new.0 - step;
        let value = function(at.exp());
        if (value < 0.0) != (new.1 < 0.0) {
            old = new;
        } else if !wide {
            let multiplier = 1.0 - value / new.1;
            old.1 *= if multiplier > 0.0 { multiplier } else { 0.5 };
        }
        new = (at, value);
    }
    new.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use keel_linalg::Mat;

    /// Two valleys in log k, at −2 and at 3; the second is the deeper.
    struct TwoValleys;

    impl Curve for TwoValleys {
        fn values(&self, ks: &[f64]) -> Vec<f64> {
            ks.iter()
                .map(|k| k.ln())
                .map(|t| t.powi(4) / 4.0 - t.powi(3) / 3.0 - 3.0 * t * t)
                .collect()
        }
        fn slopes(&self, ks: &[f64]) -> Vec<f64> {
            ks.iter().map(|k| k.ln()).map(|t| (t + 2.0) * t * (t - 3.0)).collect()
        }
        fn cancels_at_zero(&self) -> bool {
            false
        }
    }

    #[test]
    fn finds_the_deeper_valley_to_twelve_digits() {
        let spectrum = Spectrum::new(vec![5.0, 0.1], Mat::identity(2, 2).into(), vec![5.0, 0.1]);
        assert!((minimise(&TwoValleys, &spectrum).ln() - 3.0).abs() < 1e-12);
    }
}
