//! A shrunk estimate and its total standard error on the rows that a deletion leaves.
//!
//! The constants, the working columns and the prior's τ are held fixed. Ridge is one linear system.
//! Any other estimator gets its map again, from the spectrum of the remaining rows.

use super::root::Root;
use super::term::Term;
use crate::estimator::{Anchor, Estimator, Map};
use crate::fit::Fit;
use crate::influence::whitened::rows::Whitening;
use crate::state::{Scaling, Spectrum};
use crate::tuning::Prior;
use keel_linalg::{
    Mat, Matrix, add_scaled, dot, gram, norm, product, row_squares, svd, times, transpose_times,
};

/// Coefficients are in the whitening's unit. An absorbed factor has no free coordinate here.
pub struct Shrinkage {
    estimator: Estimator,
    spectrum: Spectrum,
    free: usize,
    /// Each √λ.
    roots: Vec<f64>,
    alpha: Vec<f64>,
    target: Vec<f64>,
    /// The whitening's unit, in the data's.
    unit: f64,
    prior: Prior,
    /// Present in a refit, whose prior is the full fit's.
    held: Option<Held>,
    /// G's diagonal, clamped to [0, 1]. The generalised ridge with these shares stands in for the
    /// estimator when moves are ranked.
    pub kept: Vec<f64>,
    /// The whitened base estimate less that ridge's.
    pub lost: Vec<f64>,
    /// Whether that ridge is the estimator.
    is_ridge: bool,
}

/// The directions in which a held prior is given.
struct Held {
    /// The full fit's.
    spectrum: Spectrum,
    /// The place of each of the full fit's shrunk columns among the refit's, unless it is dropped.
    places: Vec<Option<usize>>,
}

/// An estimate, less a constant, with the two parts of its error.
pub struct Estimate {
    pub value: f64,
    /// The sampling variance over s².
    pub variance: f64,
    pub squared_bias: f64,
    /// Its weights on the whitened base estimate.
    pub weights: Vec<f64>,
}

impl Shrinkage {
    /// `skipped` is 1 where a factor is absorbed.
    pub fn new(fit: &Fit, whitening: &Whitening, skipped: usize) -> Self {
        let (state, map, unit) = (fit.state, &fit.map, whitening.unit);
        let shares = map.free_shares(whitening.free).map(|share| share.kept);
        let diagonal = (0..state.spectrum.rank()).map(|i| map.entry(i, i).clamp(0.0, 1.0));
        let kept: Vec<f64> = shares.chain(diagonal).collect();
        let mut lost = vec![0.0; whitening.size()];
        whitening.coefficients(&state.base.free, &state.base.alpha, &mut lost);
        lost.iter_mut().zip(&kept).for_each(|(lost, kept)| *lost *= 1.0 - kept);
        let prior = Prior::new(&state.spectrum, &state.base, fit.noise().sigma).in_unit(unit);
        let in_unit = |values: &[f64]| values.iter().map(|value| value / unit).collect();
        Self {
            estimator: fit.estimator,
            spectrum: state.spectrum.clone(),
            free: whitening.free - skipped,
            roots: whitening.roots[whitening.free..].to_vec(),
            alpha: in_unit(&state.base.alpha),
            target: in_unit(&state.target[state.scaling.free()..]),
            unit,
            prior,
            held: None,
            kept: kept[skipped..].to_vec(),
            lost: lost[skipped..].to_vec(),
            is_ridge: map.form.is_some_and(|form| form.anchor == Anchor::Zero),
        }
    }

    /// For a refit with the scaling `own`: takes the prior of the full fit, which deletion holds.
    pub fn hold_prior(&mut self, own: &Scaling, held: &Self, full: &Scaling) {
        let columns = |scaling: &Scaling| -> Vec<Option<usize>> {
            let slope = |at| scaling.shrunk_position(at).checked_sub(scaling.intercepts());
            (0..scaling.shrunk()).map(|at| slope(at).map(|j| scaling.kept[j])).collect()
        };
        let own = columns(own);
        let places = columns(full).iter().map(|column| own.binary_search(column).ok()).collect();
        self.prior = held.prior.clone().in_unit(self.unit / held.unit);
        self.held = Some(Held { spectrum: held.spectrum.clone(), places });
    }

    /// The prior's variance of what the estimate of `term` misses: these canonical coordinates, and
    /// all of the term that is outside A's range.
    fn squared_bias(&self, term: &Term, missed: &[f64]) -> f64 {
        let Some(Held { spectrum, places }) = &self.held else {
            return self.prior.variance(missed, term.null_length);
        };
        let mut own = self.spectrum.expand(missed);
        add_scaled(&mut own, 1.0, &self.spectrum.null_part(&term.shrunk));
        let working: Vec<f64> = places.iter().map(|at| at.map_or(0.0, |at| own[at])).collect();
        self.prior.variance(&spectrum.to_canonical(&working), norm(&spectrum.null_part(&working)))
    }

    /// The least share of a shrunk direction that the penalty supplies.
    pub fn least_penalty(&self) -> f64 {
        self.kept[self.free..].iter().fold(1.0, |least, kept| least.min(1.0 - kept))
    }

    /// Whether the penalty is well above rounding error in every shrunk direction.
    pub fn is_firm(&self) -> bool {
        self.least_penalty() > 1e-6
    }

    /// Whether [`Shrinkage::solve`], which is for ridge, is accurate for a coefficient. If only
    /// the penalty determines the coefficient, the penalty must be well above rounding error. With
    /// `k0` there is no other method, so this one is used anyway.
    pub fn is_one_system(&self, is_estimable: bool) -> bool {
        self.is_ridge && (is_estimable || self.is_firm() || self.estimator.k0 != 0.0)
    }

    /// The operations in [`Shrinkage::remap`], roughly.
    pub fn remap_work(&self) -> f64 {
        let (q, r) = self.spectrum.vectors.shape();
        (10_000 + 200 * r * r + (10 * r + 2 * q) * r * r) as f64
    }

    /// Refits the ridge after a deletion, which has moved the base estimate by `step` and left the
    /// cross products `left`. Returns a root of the penalised cross products, with each coordinate
    /// scaled by the square root of its share, and the change in the ridge's whitened estimate.
    pub fn ridge(&self, step: &[f64], left: &Root, noise: f64) -> Option<(Root, Vec<f64>)> {
        let (rows, kept) = (&left.matrix, &self.kept);
        let stacked = Mat::from_fn(rows.nrows() + kept.len(), kept.len(), |i, j| {
            match i.checked_sub(rows.nrows()) {
                None => rows[(i, j)] * kept[j].sqrt(),
                Some(i) => f64::from(i == j) * (1.0 - kept[j]).sqrt(),
            }
        });
        let root = Root::of_gram(gram(stacked.as_ref()).as_ref())
            .or_else(|| Root::of_rows(stacked.as_ref(), noise))?;
        let mut departure = step.to_vec();
        add_scaled(&mut departure, 1.0, &self.lost);
        let mut score = left.times(&departure);
        add_scaled(&mut score, -1.0, &self.lost);
        let step = self.scaled(&root.solve(&self.scaled(&score)));
        Some((root, step))
    }

    /// Each coordinate times the root of its share.
    fn scaled(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.kept).map(|(x, kept)| x * kept.sqrt()).collect()
    }

    /// For ridge. `None` if the free columns no longer determine the coefficient.
    pub fn solve(&self, term: &Term, step: &[f64], left: &Root, noise: f64) -> Option<Estimate> {
        let ((root, step), scaled) = (self.ridge(step, left, noise)?, self.scaled(&term.whitened));
        let weights = self.scaled(&root.solve(&scaled));
        let seen = left.times(&weights);
        let missed = term.whitened.iter().zip(&seen).skip(self.free).zip(&self.roots);
        let missed: Vec<f64> = missed.map(|((all, seen), root)| (all - seen) * root).collect();
        root.spans(&scaled, noise).then(|| Estimate {
            value: dot(&term.whitened, &step),
            variance: dot(&weights, &seen),
            squared_bias: self.squared_bias(term, &missed),
            weights: seen,
        })
    }

    /// As [`Shrinkage::solve`], for any estimator: finds the remaining rows' eigenvalues, and
    /// applies the estimator to them.
    pub fn remap(&self, term: &Term, step: &[f64], rows: &Root, noise: f64) -> Option<Estimate> {
        let (free, own) = (rows.matrix.get(.., ..self.free), &term.whitened[..self.free]);
        let sweep = Root::of_rows(free, noise).filter(|sweep| sweep.spans(own, noise))?;
        let basis = product(free, sweep.inverse.as_ref());
        let mut swept = Mat::from_fn(rows.rank(), self.roots.len(), |i, j| {
            rows.matrix[(i, self.free + j)] * self.roots[j]
        });
        let explained = product(basis.transpose(), swept.as_ref());
        swept -= product(basis.as_ref(), explained.as_ref());
        let (spectrum, rotation) = self.spectrum_of(&swept, rows.rank() - sweep.rank())?;
        let map = Map::new(&self.estimator, &spectrum, 1.0);

        // The free coefficients make up for what is shrunk from columns that they are correlated
        // with. So this coefficient depends on the shrunk ones through them too.
        let own_weights = transpose_times(sweep.inverse.as_ref(), own);
        let taken = transpose_times(explained.as_ref(), &own_weights);
        let mut functional = term.shrunk.clone();
        add_scaled(&mut functional, -1.0, &self.spectrum.expand(&taken));
        let moved = self.alpha.iter().zip(&step[self.free..]).zip(&self.roots);
        let base: Vec<f64> = moved.map(|((alpha, step), root)| alpha + step / root).collect();
        let weights = transpose_times(map.working().as_ref(), &functional);
        let null = spectrum.null_part(&functional);
        let value = dot(own, &step[..self.free])
            + dot(&taken, &base)
            + dot(&weights, &transpose_times(rotation.as_ref(), &base))
            - self.estimator.null_share().kept * dot(&null, &self.target);

        let spread = weights.iter().zip(&spectrum.values).map(|(w, value)| w * w / value);
        let missed = transpose_times(map.working_complement().as_ref(), &functional);
        let mut missed = times(rotation.as_ref(), &missed);
        // As in the total covariance, all that the remaining rows cannot show is bias.
        add_scaled(&mut missed, 1.0, &self.spectrum.to_canonical(&null));
        let on_base = times(rotation.as_ref(), &weights).into_iter().zip(&taken).zip(&self.roots);
        let on_base = on_base.map(|((weight, taken), root)| (weight + taken) / root);
        Some(Estimate {
            weights: own.iter().copied().chain(on_base).collect(),
            value,
            variance: dot(&own_weights, &own_weights) + spread.sum::<f64>(),
            squared_bias: self.squared_bias(term, &missed),
        })
    }

    /// The spectrum of canonical rows of this rank, and its eigenvectors in the fit's basis.
    fn spectrum_of(&self, rows: &Matrix, rank: usize) -> Option<(Spectrum, Matrix)> {
        let parts = svd(rows.as_ref())?;
        let rotation = parts.right.get(.., ..rank).to_owned();
        let vectors = product(self.spectrum.vectors.as_ref(), rotation.as_ref());
        let columns = Mat::from_fn(vectors.nrows(), rank, |i, j| vectors[(i, j)] * parts.values[j]);
        // A column with nothing left has a one-predictor estimate of zero.
        let squares = row_squares(columns.as_ref()).into_iter().zip(&self.spectrum.diagonal);
        let diagonal = squares.map(|(left, &all)| if left > 1e-20 * all { left } else { all });
        let values = parts.values[..rank].iter().map(|value| value * value).collect();
        Some((Spectrum::new(values, vectors.into(), diagonal.collect()), rotation))
    }
}
