//! Huber's and Tukey's functions, in the units of the residuals.
//!
//! The *bend* is the tuning constant times the scale: the residual at which Huber's loss turns
//! linear, or the bisquare's turns flat.

/// The bisquare's bend for 95% efficiency at the normal.
pub const MM_BEND: f64 = 4.685061;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Huber,
    Bisquare,
}

/// Σ aᵢ ρ(rᵢ), where ρ is r²/2 near zero and gives way at a bend of its own for each row.
#[derive(Clone, Copy)]
pub struct Loss<'a> {
    pub shape: Shape,
    pub bend: f64,
    /// aᵢ: Mallows' use of the leverage weights.
    pub multipliers: Option<&'a [f64]>,
    /// Each row's share of `bend`: Schweppe's use of them.
    pub narrowing: Option<&'a [f64]>,
}

impl Shape {
    /// ψ(r).
    #[inline(always)]
    pub fn psi(self, r: f64, bend: f64) -> f64 {
        match self {
            Self::Huber => r.max(-bend).min(bend),
            Self::Bisquare => r * inside(r, bend).powi(2),
        }
    }

    /// ψ(r)/r.
    #[inline(always)]
    pub fn weight(self, r: f64, bend: f64) -> f64 {
        match self {
            Self::Huber => (bend / r.abs()).min(1.0),
            Self::Bisquare => inside(r, bend).powi(2),
        }
    }

    /// ψ'(r).
    #[inline(always)]
    pub fn slope(self, r: f64, bend: f64) -> f64 {
        match self {
            Self::Huber => f64::from(r.abs() <= bend),
            Self::Bisquare => inside(r, bend) * (5.0 * inside(r, bend) - 4.0),
        }
    }

    /// ρ(r − fall) − ρ(r), computed so that it is accurate even when `fall` is tiny beside r.
    #[inline(always)]
    pub fn change(self, r: f64, fall: f64, bend: f64) -> f64 {
        let new = r - fall;
        match self {
            Self::Huber => {
                let (before, after) = (self.psi(r, bend), self.psi(new, bend));
                (after - before) * (r - 0.5 * (before + after)) - after * fall
            }
            Self::Bisquare => {
                let (before, after) = (inside(r, bend), inside(new, bend));
                let both = before > 0.0 && after > 0.0;
                let gap = if both { -fall * (r + new) } else { (before - after) * bend * bend };
                gap * (before * before + before * after + after * after) / 6.0
            }
        }
    }
}

/// 1 − (r/bend)², or zero beyond the bend.
#[inline(always)]
pub fn inside(r: f64, bend: f64) -> f64 {
    (1.0 - (r * (1.0 / bend)).powi(2)).max(0.0)
}

impl Loss<'_> {
    /// The same for every row.
    pub fn plain(shape: Shape, bend: f64) -> Self {
        Self { shape, bend, multipliers: None, narrowing: None }
    }

    #[inline(always)]
    pub fn multiplier(&self, row: usize) -> f64 {
        self.multipliers.map_or(1.0, |values| values[row])
    }

    #[inline(always)]
    pub fn bend_at(&self, row: usize) -> f64 {
        self.narrowing.map_or(self.bend, |values| self.bend * values[row])
    }
}

/// ψ′(t), from the weight ψ(t)/t of Huber's function or of the bisquare.
pub fn psi_slope(weight: f64, bisquare: bool) -> f64 {
    if bisquare { weight.sqrt() * (5.0 * weight.sqrt() - 4.0) } else { f64::from(weight == 1.0) }
}
