//! The estimators. Each is θ = g(A)b for a filter g, but for the compound estimator.
//!
//! A filter is a formula, as a [`Program`]. The classical ones also have a closed [`Form`],
//! θ = (A + κI)⁻¹(Ab + cβ*): a ridge fit pulled toward an anchor β*. That makes their rules and
//! deletions quicker, and gives their searches for sets a bound.

mod arithmetic;
mod deletion;
mod downdate;
mod filter;
mod filter_table;
mod map;
mod program;
mod secular;

pub use deletion::{CaseDeletion, Deleted, Estimate};
pub use downdate::Downdate;
pub use filter::{ALL_BUT_ZERO, for_filters};
pub use filter_table::FilterTable;
pub use map::Map;
pub use program::{Program, Variable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Ols,
    Ridge,
    Liu,
    TwoParameter,
    LiuType,
    Sk,
    Compound,
    Formula(&'static Program),
}

impl Method {
    /// Those that have a closed form.
    pub const ALL: [(&'static str, Self); 7] = [
        ("ols", Self::Ols),
        ("ridge", Self::Ridge),
        ("liu", Self::Liu),
        ("two_parameter", Self::TwoParameter),
        ("liu_type", Self::LiuType),
        ("sk", Self::Sk),
        ("compound", Self::Compound),
    ];

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|(known, _)| *known == name).map(|&(_, method)| method)
    }

    /// Whether d is a share, so that a rule's d is kept within [0, 1].
    pub fn clamps_d(self) -> bool {
        matches!(self, Self::Liu | Self::TwoParameter | Self::Formula(_))
    }
}

/// A method with its constants. Those that the method lacks are ignored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimator {
    pub method: Method,
    /// From zero to infinity, both included.
    pub k: f64,
    pub d: f64,
    /// The constant of a free intercept (Jimichi and Inagaki 1993), usually zero.
    pub k0: f64,
    /// If given, g is zero beyond so many of the largest eigenvalues.
    pub components: Option<usize>,
}

impl From<Method> for Estimator {
    /// With every constant zero.
    fn from(method: Method) -> Self {
        Self { method, k: 0.0, d: 0.0, k0: 0.0, components: None }
    }
}

/// The anchor β*: the estimate toward which a closed form pulls its ridge fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    Zero,
    /// Ridge with this constant. At zero it is the base estimate.
    Ridge(f64),
    /// The one-predictor estimates, diag(A)⁻¹Ab.
    Compound,
}

/// The constant c, by which a closed form multiplies its anchor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pull {
    Fixed(f64),
    /// This multiple of κ, which keeps the limit as κ grows without bound.
    PerPenalty(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Form {
    /// The ridge constant κ.
    pub penalty: f64,
    pub pull: Pull,
    pub anchor: Anchor,
}

/// How an estimator divides one direction of the base estimate. The two sum to 1, and each is
/// computed directly so that the smaller keeps its digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Share {
    pub kept: f64,
    /// The share 1 − g that is given up. The compound estimator fills it from its anchor.
    pub given: f64,
}

impl Share {
    pub const NONE: Self = Self { kept: 0.0, given: 1.0 };

    /// Ridge's λ/(λ + k) and k/(λ + k).
    #[inline(always)]
    pub fn ridge(eigenvalue: f64, k: f64) -> Self {
        if k.is_infinite() {
            return Self::NONE;
        }
        let inverse = 1.0 / (eigenvalue + k);
        Self { kept: if k == 0.0 { 1.0 } else { eigenvalue * inverse }, given: k * inverse }
    }
}

impl Estimator {
    /// Whether this is the base estimate itself.
    pub fn is_unshrunk(&self) -> bool {
        self.method == Method::Ols && self.components.is_none()
    }

    /// Whether only the filter describes it, and no closed form.
    pub fn is_spectral(&self) -> bool {
        matches!(self.method, Method::Formula(_)) || self.components.is_some()
    }

    pub fn closed_form(&self) -> Option<Form> {
        (!self.is_spectral()).then(|| self.form())
    }

    /// The method's form, before any components are dropped.
    #[inline]
    fn form(&self) -> Form {
        let Self { k, d, .. } = *self;
        let (penalty, pull, anchor) = match self.method {
            Method::Ols => (0.0, Pull::Fixed(0.0), Anchor::Zero),
            // Hoerl and Kennard (1970)
            Method::Ridge => (k, Pull::Fixed(0.0), Anchor::Zero),
            // Liu (1993)
            Method::Liu => (1.0, Pull::PerPenalty(d), Anchor::Ridge(0.0)),
            // Özkale and Kaçıranlar (2007)
            Method::TwoParameter => (k, Pull::PerPenalty(d), Anchor::Ridge(0.0)),
            // Liu (2003)
            Method::LiuType => (k, Pull::Fixed(-d), Anchor::Ridge(k)),
            // Sakallıoğlu and Kaçıranlar (2008)
            Method::Sk => (1.0, Pull::PerPenalty(d), Anchor::Ridge(k)),
            // Chen and Emura (2017)
            Method::Compound => (k, Pull::PerPenalty(1.0), Anchor::Compound),
            Method::Formula(_) => unreachable!("A formula has no closed form."),
        };
        let idle =
            pull == Pull::Fixed(0.0) || (penalty == 0.0 && matches!(pull, Pull::PerPenalty(_)));
        Form { penalty, pull, anchor: if idle { Anchor::Zero } else { anchor } }
    }
}

impl Form {
    /// c/(λ + κ): the anchor's weight in one direction.
    #[inline(always)]
    pub fn anchor_weight(&self, eigenvalue: f64) -> f64 {
        match self.pull {
            Pull::Fixed(pull) => pull / (eigenvalue + self.penalty),
            Pull::PerPenalty(ratio) => ratio * Share::ridge(eigenvalue, self.penalty).given,
        }
    }

    /// The share of a direction that ridge removes and the pull toward a ridge anchor restores. It
    /// is proportional to c.
    #[inline(always)]
    fn returned(&self, eigenvalue: f64) -> f64 {
        match self.anchor {
            Anchor::Ridge(k) => self.anchor_weight(eigenvalue) * Share::ridge(eigenvalue, k).kept,
            Anchor::Zero | Anchor::Compound => 0.0,
        }
    }

    #[inline(always)]
    pub fn share(&self, eigenvalue: f64) -> Share {
        let (ridge, returned) = (Share::ridge(eigenvalue, self.penalty), self.returned(eigenvalue));
        Share { kept: ridge.kept + returned, given: ridge.given - returned }
    }

    /// The derivative of the share kept, in λ.
    fn slope(&self, eigenvalue: f64) -> f64 {
        let ridge = Share::ridge(eigenvalue, self.penalty);
        let anchor = if let Anchor::Ridge(k) = self.anchor { k } else { 0.0 };
        let growth = Share::ridge(eigenvalue, anchor).given - ridge.kept;
        (ridge.kept * ridge.given + self.returned(eigenvalue) * growth) / eigenvalue
    }

    fn null_share(&self) -> Share {
        if self.penalty == 0.0 { Share { kept: 1.0, given: 0.0 } } else { self.share(0.0) }
    }
}
