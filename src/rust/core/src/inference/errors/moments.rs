//! What the degrees of freedom of CR2 are made of (Bell and McCaffrey 2002; Pustejovsky and Tipton
//! 2018), and the bounds that often spare the costly part.
//!
//! Take q contrasts that would be uncorrelated, with variance 1, if the errors were. Their estimated
//! covariance is a sum over the clusters of x_g x_g', where x_g is the cluster's adjusted score. It
//! is treated as Wishart's on η degrees of freedom, which matches the total variance of its entries:
//!
//! q(q + 1)/η = Σ_g Σ_h tr(P_gh)² + tr(P_gh²), where P_gh is the covariance of x_g and x_h.
//!
//! With q = 1, η is Satterthwaite's. P_gg is Z_g'Z_g, for the contrasts' weights Z_g on the
//! cluster's rows. Any other P_gh is −V_g'V_h, where the *overlap* V_g is the adjusted weights'
//! projection on the model. Overlaps are short unless a cluster has much leverage.

use keel_linalg::{Mat, MatRef, Matrix, add_scaled, column, dot, gram, norm};
use std::ops::Range;

/// Above this, any value serves for the degrees of freedom.
pub const AMPLE: f64 = 1000.0;
/// The middle of two bounds serves if one is at most this many times the other.
const CLOSE: f64 = 1.016;
/// A contrast depends on those before it if it keeps under this share of its length.
const DEPENDENT: f64 = 1e-13;

/// Whether `least` serves for an η between it and `most`. The statistic of a test of `q` contrasts
/// is multiplied by (η − q + 1)/η, which must be within 1%.
pub fn is_ample(q: usize, least: f64, most: f64) -> bool {
    let used = q as f64 - 1.0;
    least - used > AMPLE && used / least - used / most < 0.01
}

/// Sets of whitened contrasts, each orthonormal.
pub struct Sets {
    pub contrasts: Matrix,
    /// Each set's columns.
    pub spans: Vec<Range<usize>>,
}

impl Sets {
    /// Each of `sets` has a column of `width` numbers for each contrast.
    pub fn new<'a>(width: usize, sets: impl IntoIterator<Item = MatRef<'a, f64>>) -> Self {
        let (mut columns, mut spans) = (Vec::<Vec<f64>>::new(), Vec::new());
        for set in sets {
            let start = columns.len();
            for contrast in set.col_iter() {
                let mut contrast: Vec<f64> = contrast.iter().copied().collect();
                let before = norm(&contrast);
                for earlier in columns[start..].iter().chain(&columns[start..]) {
                    let share = dot(earlier, &contrast);
                    add_scaled(&mut contrast, -share, earlier);
                }
                let length = norm(&contrast);
                if length > DEPENDENT * before {
                    columns.push(contrast.iter().map(|x| x / length).collect());
                }
            }
            spans.push(start..columns.len());
        }
        Self { contrasts: Mat::from_fn(width, columns.len(), |i, j| columns[j][i]), spans }
    }

    /// Each column of `contrasts` as a set of its own.
    pub fn singly(contrasts: MatRef<f64>) -> Self {
        Self::new(contrasts.nrows(), (0..contrasts.ncols()).map(|j| contrasts.get(.., j..j + 1)))
    }

    pub fn none(width: usize) -> Self {
        Self::new(width, [])
    }

    pub fn get(&self, set: usize) -> MatRef<'_, f64> {
        self.contrasts.get(.., self.spans[set].clone())
    }
}

/// Sums over the clusters, for one set.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    /// The terms of the total variance with g = h.
    pub own: f64,
    /// At least Σ‖V_g‖².
    pub overlap: f64,
    /// At least the total variance: what it would be if the residuals were the errors.
    pub ceiling: f64,
}

impl Moments {
    /// One cluster's, from its [`Moments::traces`] and its overlap's squared length.
    #[inline]
    pub fn new(trace: f64, own: f64, overlap: f64) -> Self {
        let length = (own - trace * trace).max(0.0).sqrt();
        Self { own, overlap, ceiling: (trace + overlap).powi(2) + (length + overlap).powi(2) }
    }

    /// tr P, and tr(P)² + tr(P²), for P = Z'Z.
    #[inline]
    pub fn traces(z: MatRef<f64>) -> (f64, f64) {
        let trace: f64 = (0..z.ncols()).map(|j| dot(column(z, j), column(z, j))).sum();
        if z.ncols() == 1 || z.nrows() == 1 {
            return (trace, 2.0 * trace * trace);
        }
        let smaller = if z.nrows() < z.ncols() { z.transpose() } else { z };
        (trace, trace * trace + gram(smaller).squared_norm_l2())
    }

    #[inline]
    pub fn add(&mut self, other: Self) {
        self.own += other.own;
        self.overlap += other.overlap;
        self.ceiling += other.ceiling;
    }

    /// η for `q` contrasts, given the terms of the total variance with g ≠ h.
    pub fn eta(&self, q: usize, between: f64) -> f64 {
        (q * (q + 1)) as f64 / (self.own + between)
    }

    /// At least those terms.
    pub fn most_between(&self) -> f64 {
        (2.0 * self.overlap.powi(2)).min(self.ceiling - self.own)
    }

    /// η, if the bounds give the test's η − q + 1 to 1%, or show that it is ample.
    pub fn settled(&self, q: usize) -> Option<f64> {
        let (least, most) = (self.eta(q, self.most_between()), self.eta(q, 0.0));
        let used = q as f64 - 1.0;
        if most - used <= CLOSE * (least - used) || most <= used {
            return Some(0.5 * (least + most));
        }
        is_ample(q, least, most).then_some(least)
    }

    /// The squared length under which the overlaps of any of `count` clusters may be ignored. All
    /// of those together change the total variance by a thousandth at most.
    pub fn negligible(&self, count: usize) -> f64 {
        1e-3 * self.own / (4.0 * self.overlap * count as f64)
    }
}
