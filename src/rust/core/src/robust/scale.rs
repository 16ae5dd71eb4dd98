//! Robust scales of residuals.

use super::loss::inside;
use keel_linalg::{median, vectorized};

/// The median of |N(0, 1)|, to the four places that the literature uses.
pub const NORMAL_MEDIAN: f64 = 0.6745;
/// The bisquare's bend for a scale that breaks down at 50% and is right for normal errors.
pub const S_BEND: f64 = 1.54764;
/// An M-scale is zero below this, where residuals are scaled to be near 1.
const VANISHING: f64 = 1e-20;

/// The median of |r| without its `skip` smallest values, as a normal standard deviation.
pub fn mad(residuals: &[f64], skip: usize) -> f64 {
    median(&mut residuals.iter().map(|r| r.abs()).collect::<Vec<_>>(), skip) / NORMAL_MEDIAN
}

/// The same about the residuals' own median.
pub fn centred_mad(residuals: &[f64]) -> f64 {
    let mut values = residuals.to_vec();
    let centre = median(&mut values, 0);
    values.iter_mut().for_each(|r| *r -= centre);
    mad(&values, 0)
}

/// The s at which the bisquare's ρ, with a ceiling of 1, sums to (n − `rank`)/2.
pub fn m_scale(residuals: &[f64], rank: usize, guess: Option<f64>) -> f64 {
    let goal = 0.5 * (residuals.len() - rank) as f64;
    let mut scale = guess.unwrap_or_else(|| mad(residuals, rank)).max(VANISHING);
    let (mut low, mut high) = (0.0, f64::INFINITY);
    for _ in 0..400 {
        let (sum, fall) = bounded_loss(residuals, S_BEND * scale);
        *(if sum > goal { &mut low } else { &mut high }) = scale;
        if high <= VANISHING {
            return 0.0;
        }
        // Newton's step in log s, kept inside the bracket.
        let step = ((sum - goal) / fall.max(1e-200)).clamp(-3.0, 3.0);
        scale *= step.exp();
        if step.abs() < 1e-7 && fall > 0.0 || high - low < 1e-14 * low {
            break;
        }
        if scale <= low || scale >= high {
            scale = if low > 0.0 { (low * high).sqrt() } else { 0.05 * high };
        }
    }
    scale
}

/// Σρ, and how fast it falls with the logarithm of the bend.
fn bounded_loss(residuals: &[f64], bend: f64) -> (f64, f64) {
    const LANES: usize = 8;
    vectorized(
        #[inline(always)]
        || {
            let (mut squares, mut cubes) = ([0.0; LANES], [0.0; LANES]);
            let chunks = residuals.chunks_exact(LANES);
            let mut rest = [f64::INFINITY; LANES];
            rest[..chunks.remainder().len()].copy_from_slice(chunks.remainder());
            for chunk in chunks.chain([&rest[..]]) {
                for lane in 0..LANES {
                    let v = inside(chunk[lane], bend);
                    squares[lane] += v * v;
                    cubes[lane] += v * v * v;
                }
            }
            let (squares, cubes) = (squares.iter().sum::<f64>(), cubes.iter().sum::<f64>());
            (residuals.len() as f64 - cubes, 6.0 * (squares - cubes))
        },
    )
}
