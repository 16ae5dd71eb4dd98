//! The linear map from X'Wy to the coefficients, which stands around a sandwich's meat.

use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::memory;
use crate::reduction::Reduction;
use crate::state::State;
use keel_linalg::{Mat, Matrix, cholesky, gram, invert_upper, norm, product, triangle};

impl Fit<'_> {
    /// The bread, G(X'WX)⁺, in original units. W holds the prior weights, or for a robust fit the
    /// slopes ψ′ of its estimating equation. As ψ′ can be negative, `slopes` holds two reductions
    /// of the columns: one weighted by the positive slopes, and one by the sizes of the negative
    /// ones.
    pub fn score_map(&self, slopes: Option<&[Reduction; 2]>) -> Result<Matrix> {
        let (scaling, (left, mut right)) = (&self.state.scaling, self.score_sides(slopes)?);
        scaling.to_original_columns(right.as_mut());
        Ok(product(left.as_ref(), right.get(scaling.reported(), ..).transpose()))
    }

    /// L and R, where LR' takes scores of the working columns to the reported coefficients.
    pub(super) fn score_sides(&self, slopes: Option<&[Reduction; 2]>) -> Result<(Matrix, Matrix)> {
        let State { scaling, spectrum, base, .. } = self.state;
        memory::ensure(8.0 * (scaling.size() as f64).powi(2), "Use fewer predictors.")?;
        let basis = self.with_free(|_| 1.0, spectrum.vectors.as_ref());
        // A root of the inverse of the cross products, in that basis.
        let root = match slopes {
            None => {
                let squares =
                    std::iter::repeat_n(base.weight, base.free()).chain(spectrum.values.clone());
                let spreads: Vec<f64> = squares.map(|square| 1.0 / square.sqrt()).collect();
                Mat::from_fn(base.coordinates(), base.coordinates(), |i, j| {
                    if i == j { spreads[i] } else { 0.0 }
                })
            }
            Some(reductions) => self.slope_root(reductions, &basis).ok_or_else(|| {
                Error::new(
                    "singular",
                    "A robust fit's sandwich needs cases with small residuals in every direction.",
                    "Some coefficient rests on cases that were weighted down.",
                    "Use `vcov()`, or merge the rare levels of a factor.",
                )
            })?,
        };
        let shrunk = self.with_free(|share| share.kept, self.map.working().as_ref());
        let mut left = product(shrunk.as_ref(), root.as_ref());
        scaling.to_original_columns(left.as_mut());
        Ok((left.get(scaling.reported(), ..).to_owned(), product(basis.as_ref(), root.as_ref())))
    }

    /// A root of the inverse of R'R − N'N, which is R⁻¹(I − M'M)⁻¹R'⁻¹ for M = NR⁻¹.
    fn slope_root(&self, reductions: &[Reduction; 2], basis: &Matrix) -> Option<Matrix> {
        let in_basis =
            |reduction| product(self.state.scaling.root(reduction).as_ref(), basis.as_ref());
        let [rising, falling] = reductions.each_ref().map(in_basis);
        let r = triangle(rising.as_ref());
        let independent = |j: usize| r[(j, j)].abs() > 1e-12 * norm(r.col_as_slice(j));
        let inverse = (0..r.ncols()).all(independent).then(|| invert_upper(r.as_ref()))?;
        let lost = gram(product(falling.as_ref(), inverse.as_ref()).as_ref());
        let left = cholesky((Matrix::identity(r.ncols(), r.ncols()) - lost).as_ref())?;
        Some(product(inverse.as_ref(), invert_upper(left.as_ref()).as_ref()))
    }
}
