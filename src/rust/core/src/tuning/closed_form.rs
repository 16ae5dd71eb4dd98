//! The rules that are formulas.

use super::prior::eigenspaces;
use crate::state::{Base, Spectrum};
use keel_linalg::norm;

/// What a formula for k may use. The response's unit cancels in t = α/s.
pub struct Inputs<'a> {
    spectrum: &'a Spectrum,
    base: &'a Base,
    /// The directions that the estimator keeps.
    rank: usize,
}

pub type Formula = fn(&Inputs) -> f64;

/// Each formula for k, with its name.
pub const FORMULAS: [(&str, Formula); 21] = [
    // Hoerl and Kennard (1970)
    ("hk", |x| 1.0 / max(x.t_squared())),
    // Hoerl, Kennard and Baldwin (1975)
    ("hkb", hkb),
    // Dwivedi and Srivastava (1978)
    ("ds", |x| 1.0 / x.t_squared().sum::<f64>()),
    // Thisted (1976)
    ("thisted", |x| ((x.q() - 2.0) / x.t_squared().sum::<f64>()).max(0.0)),
    // Lawless and Wang (1976)
    ("lw", |x| {
        x.q() / x.t_squared().zip(&x.spectrum.values).map(|(t, value)| t * value).sum::<f64>()
    }),
    // Kibria (2003)
    ("kibria_am", |x| x.t_squared().map(f64::recip).sum::<f64>() / x.q()),
    ("kibria_gm", |x| geometric_mean(x.t_squared().map(f64::recip))),
    ("kibria_med", |x| median(x.t_squared().map(f64::recip))),
    // Muniz and Kibria (2009), with 1/m = |t|
    ("km2", |x| max(x.t())),
    ("km3", |x| max(x.t().map(f64::recip))),
    ("km4", |x| geometric_mean(x.t())),
    ("km5", |x| geometric_mean(x.t().map(f64::recip))),
    ("km6", |x| median(x.t())),
    // Muniz, Kibria, Månsson and Shukur (2012)
    ("kmn8", |x| max(x.padded_t())),
    ("kmn9", |x| max(x.padded_t().map(f64::recip))),
    ("kmn10", |x| geometric_mean(x.padded_t())),
    ("kmn11", |x| geometric_mean(x.padded_t().map(f64::recip))),
    ("kmn12", |x| median(x.padded_t())),
    // Dorugade and Kashid (2010)
    ("kd", |x| {
        (hkb(x) - 1.0 / (x.base.cases as f64 * max(x.spectrum.inflation().into_iter()))).max(0.0)
    }),
    // Dorugade (2014)
    ("kad4", |x| 2.0 * x.q() / x.spectrum.values[0] * x.t_squared().map(f64::recip).sum::<f64>()),
    // Kibria and Lukman (2020)
    ("kl", |x| {
        1.0 / max(x.t_squared().zip(&x.spectrum.values).map(|(t, value)| 2.0 * t + 1.0 / value))
    }),
];

/// A formula sees the first `rank` directions.
pub fn evaluate(formula: Formula, spectrum: &Spectrum, base: &Base, rank: usize) -> f64 {
    if rank == 0 { 0.0 } else { formula(&Inputs { spectrum, base, rank }) }
}

/// Liu's (1993) d from unbiased estimates of the terms in his MSE.
pub fn unbiased_d(spectrum: &Spectrum, base: &Base, rank: usize) -> f64 {
    let (inputs, shifted) = (Inputs { spectrum, base, rank }, || {
        spectrum.values[..rank].iter().map(|value| value + 1.0)
    });
    let noise: f64 = base
        .unit_variances(spectrum)
        .iter()
        .zip(shifted())
        .map(|(variance, by)| variance / by)
        .sum();
    1.0 - noise / inputs.t_squared().zip(shifted()).map(|(t, by)| t / (by * by)).sum::<f64>()
}

impl Inputs<'_> {
    fn q(&self) -> f64 {
        self.rank as f64
    }

    /// |α|/s, which is infinite in a perfect fit. Tied eigenvalues have no eigenvectors of their
    /// own, so their directions share α² equally.
    fn t(&self) -> impl Iterator<Item = f64> {
        let Base { sigma, alpha, .. } = self.base;
        eigenspaces(self.spectrum).take_while(|span| span.end <= self.rank).flat_map(move |span| {
            let size = match &alpha[span.clone()] {
                [only] => only.abs(),
                tied => norm(tied) / (tied.len() as f64).sqrt(),
            };
            std::iter::repeat_n(if *sigma > 0.0 { size / sigma } else { f64::INFINITY }, span.len())
        })
    }

    fn t_squared(&self) -> impl Iterator<Item = f64> {
        self.t().map(|t| t * t)
    }

    /// √((df·s² + λmax α²) / (λmax s²)).
    fn padded_t(&self) -> impl Iterator<Item = f64> {
        self.t_squared().map(|t| (t + self.base.df() / self.spectrum.values[0]).sqrt())
    }
}

fn hkb(inputs: &Inputs) -> f64 {
    inputs.q() / inputs.t_squared().sum::<f64>()
}

fn max(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) =
        values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value.ln()));
    (sum / count).exp()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    keel_linalg::median(&mut values.collect::<Vec<_>>(), 0)
}
