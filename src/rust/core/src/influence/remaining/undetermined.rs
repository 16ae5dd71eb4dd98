//! Which coefficients the remaining rows leave undetermined, where their rank has truly fallen.

use super::refit::{own_scaling, rearrange};
use crate::reduction::Reduction;
use crate::state::{Intercept, Options, Scaling, State};
use keel_linalg::{Double, add_scaled, dot, norm};

/// A coefficient is undetermined if more than this share of it lies outside the rows' span.
const MIN_LOADING: f64 = 1e-6;

/// Both parts are in original units, and in the places of the full fit's coefficients.
pub struct Undetermined {
    /// Independent changes in the coefficients that change no remaining row's fitted value.
    pub directions: Vec<Vec<Double>>,
    /// Whether each coefficient moves along one of them.
    pub coefficients: Vec<bool>,
}

impl Undetermined {
    /// Among the intercept and these `columns`, in the rows of `reduction`. `full` is the full
    /// fit's scaling.
    pub fn new(full: &Scaling, reduction: &Reduction, columns: &[usize]) -> Option<Self> {
        let intercept = match full.intercept {
            Intercept::Shrunk => Intercept::Free,
            Intercept::Implied => Intercept::None,
            other => other,
        };
        let options = Options { intercept, ..Options::CENTRED };
        let own = own_scaling(reduction, &options, columns);
        let State { scaling, spectrum, .. } = State::with_scaling(reduction, own, &options).ok()?;
        let place = |j: usize| full.intercepts() + full.kept.partition_point(|&other| other < j);
        let mut found = Self { directions: Vec::new(), coefficients: vec![false; full.size()] };

        // A column that is constant now is one with the intercept.
        for &j in columns.iter().filter(|j| scaling.kept.binary_search(j).is_err()) {
            let mut direction = vec![Double::default(); full.size()];
            (direction[place(j)], found.coefficients[place(j)]) = (1.0.into(), true);
            if intercept == Intercept::Free && reduction.means[j].value() != 0.0 {
                (direction[0], found.coefficients[0]) = (-reduction.means[j], true);
            }
            found.directions.push(direction);
        }

        // The other directions are A's null space. A basis comes from the axes' parts in it.
        let count = scaling.kept.len();
        let axis = |at: usize| (0..count).map(|i| f64::from(i == at)).collect::<Vec<_>>();
        let mut parts: Vec<Vec<f64>> = (0..count).map(|at| spectrum.null_part(&axis(at))).collect();
        for (&j, part) in scaling.kept.iter().zip(&parts) {
            found.coefficients[place(j)] = norm(part) > MIN_LOADING;
        }
        let origin = scaling.centres.iter().zip(&scaling.scales);
        let origin: Vec<f64> = origin.map(|(centre, scale)| centre.value() / scale).collect();
        if norm(&spectrum.null_part(&origin)) > MIN_LOADING * norm(&origin) {
            found.coefficients[0] = true;
        }
        for _ in spectrum.rank()..count {
            let longest = parts.iter().max_by(|a, b| norm(a).total_cmp(&norm(b)))?.clone();
            for part in &mut parts {
                let along = dot(part, &longest) / dot(&longest, &longest);
                add_scaled(part, -along, &longest);
            }
            // Rounding error in a column that was wild would be large on the full fit's scale.
            let floor = MIN_LOADING * norm(&longest);
            let slopes = longest.iter().map(|&x| if x.abs() > floor { x } else { 0.0 });
            let working: Vec<f64> =
                std::iter::repeat_n(0.0, scaling.free()).chain(slopes).collect();
            found.directions.push(rearrange(&scaling.to_original(&working), &scaling, full));
        }
        Some(found)
    }
}
