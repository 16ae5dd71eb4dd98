//! What a case's measures need from a refit, where the quick formulas would cancel.

use crate::estimator::Method;
use crate::fit::Fit;
use crate::influence::remaining::{Original, Refit};
use crate::influence::whitened::geometry::Geometry;
use crate::influence::whitened::hat::Hat;
use keel_linalg::Double;

/// The fit without one case.
pub struct Confirmed {
    /// The full fit's coefficients less this fit's, in original units.
    pub change: Vec<Double>,
    /// Absent if the case truly has a leverage of 1.
    pub base: Option<BaseWithout>,
}

/// What the base estimate without a case says of that case in the full fit.
#[derive(Clone, Copy)]
pub struct BaseWithout {
    /// One minus its leverage.
    pub slack: f64,
    /// Its residual, in the data's units.
    pub residual: f64,
    /// The squared length of its row of I − H.
    pub rest: f64,
    /// s without it.
    pub sigma: f64,
}

impl Confirmed {
    /// `None` if the estimator is undefined without the case.
    pub fn new(original: &Original, case: usize) -> Option<Self> {
        let refit = Refit::new(original, &[case]).filter(|refit| refit.undetermined.is_none())?;
        if refit.state.base.absorbed < original.state.base.absorbed {
            return None;
        }
        let base = if refit.drops_rank { None } else { BaseWithout::new(original, &refit, case) };
        Some(Self { change: original.change_to(&refit.coefficients), base })
    }
}

impl BaseWithout {
    /// With g the case's leverage as a new point for the other rows, 1 − h = 1/(1 + g). Its
    /// residual is that times its error of prediction. Nothing in either cancels.
    fn new(original: &Original, refit: &Refit, case: usize) -> Option<Self> {
        let prior = original.cases.prior_weight(case);
        let weight = original.cases.base_weights.map_or(prior, |weights| weights[case]);
        refit.with(original, |_, cases| {
            let fit = Fit::new(&refit.state, Method::Ols.into());
            let geometry = Geometry::new(&fit, cases).ok()?;
            let (hat, whitening) = (Hat::new(&fit, cases, &geometry).ok()?, &geometry.whitening);
            let (mut buffer, mut found) = (vec![0.0; geometry.size()], None);
            fit.state.for_blocks(cases.data, case..case + 1, &mut |block| {
                let row = cases.row(whitening, block, 0, &mut buffer);
                let slack = 1.0 / (1.0 + weight * hat.diagonal.quadratic(row.whitened));
                found = Some(Self {
                    slack,
                    residual: slack * block.residuals[0],
                    rest: slack * (slack + slack * prior * hat.row.square(row.whitened)),
                    sigma: fit.state.base.sigma,
                });
            });
            found
        })
    }
}
