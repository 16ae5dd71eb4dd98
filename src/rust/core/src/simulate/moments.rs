//! The running summary of an estimator's errors. Spreads are kept as lengths and merged as Chan,
//! Golub and LeVeque (1983) do, so a large bias neither cancels the variance nor overflows.

use super::Estimates;
use crate::state::State;
use keel_linalg::{Mat, MatRef, Matrix, add_scaled, dot, norm, product};

/// What the estimates are judged against.
#[derive(Clone, Copy)]
pub struct Truth<'a> {
    pub beta: &'a [f64],
    /// `root'root` is X'X/n.
    pub root: MatRef<'a, f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Moments {
    pub count: f64,
    /// The mean of θ − β,
    pub bias: Vec<f64>,
    /// and the length of all the departures from it.
    pub scatter: f64,
    /// The mean of ‖θ − β‖²,
    pub loss: f64,
    /// and the length of all the departures from it.
    pub loss_scatter: f64,
    /// The sum of ‖X(θ − β)‖²/n.
    pub prediction: f64,
    /// The sums of k and of d.
    pub constants: [f64; 2],
    pub unconverged: f64,
}

impl Truth<'_> {
    /// The `root` of a design of `width` columns, from a state that neither centres nor scales it.
    pub fn root(state: &State, width: usize) -> Matrix {
        let State { scaling, spectrum, base, .. } = state;
        let mut root = Mat::zeros(spectrum.rank(), width);
        for (i, value) in spectrum.values.iter().enumerate() {
            let length = (value / base.cases as f64).sqrt();
            for (&j, x) in scaling.kept.iter().zip(spectrum.vectors.col_as_slice(i)) {
                root[(i, j)] = length * x;
            }
        }
        root
    }
}

impl Moments {
    pub fn new(estimates: Estimates, truth: Truth) -> Self {
        let Estimates { coefficients: mut errors, constants, unconverged } = estimates;
        let count = errors.ncols() as f64;
        let (mut bias, share) = (vec![0.0; truth.beta.len()], 1.0 / count);
        let mut losses: Vec<f64> = (0..errors.ncols())
            .map(|j| {
                let error = errors.col_as_slice_mut(j);
                add_scaled(error, -1.0, truth.beta);
                add_scaled(&mut bias, share, error);
                dot(error, error)
            })
            .collect();
        let prediction = length(product(truth.root, errors.as_ref()).as_ref()).powi(2);
        (0..errors.ncols()).for_each(|j| add_scaled(errors.col_as_slice_mut(j), -1.0, &bias));
        let loss: f64 = losses.iter().map(|loss| share * loss).sum();
        losses.iter_mut().for_each(|each| *each -= loss);
        Self {
            count,
            bias,
            scatter: length(errors.as_ref()),
            loss,
            loss_scatter: norm(&losses),
            prediction,
            constants,
            unconverged: unconverged as f64,
        }
    }

    pub fn merge(mut self, mut other: Self) -> Self {
        if self.count == 0.0 {
            return other;
        }
        let share = other.count / (self.count + other.count);
        let between = (self.count * share).sqrt();
        add_scaled(&mut other.bias, -1.0, &self.bias);
        add_scaled(&mut self.bias, share, &other.bias);
        let gap = other.loss - self.loss;
        Self {
            count: self.count + other.count,
            bias: self.bias,
            scatter: norm(&[self.scatter, other.scatter, between * norm(&other.bias)]),
            loss: self.loss + share * gap,
            loss_scatter: norm(&[self.loss_scatter, other.loss_scatter, between * gap]),
            prediction: self.prediction + other.prediction,
            constants: [0, 1].map(|i| self.constants[i] + other.constants[i]),
            unconverged: self.unconverged + other.unconverged,
        }
    }

    /// The named figures of the simulation. The squared bias and the variance sum to the MSE.
    pub fn summary(&self) -> [(&'static str, f64); 8] {
        [
            ("bias2", dot(&self.bias, &self.bias)),
            ("variance", (self.scatter / self.count.sqrt()).powi(2)),
            ("mse", self.loss),
            ("mse_se", self.loss_scatter / (self.count * (self.count - 1.0)).sqrt()),
            ("prediction_mse", self.prediction / self.count),
            ("mean_k", self.constants[0] / self.count),
            ("mean_d", self.constants[1] / self.count),
            ("unconverged", self.unconverged),
        ]
    }
}

/// The Frobenius norm. faer's own is slow on short columns.
fn length(a: MatRef<f64>) -> f64 {
    let square = |j| dot(keel_linalg::column(a, j), keel_linalg::column(a, j));
    let sum: f64 = (0..a.ncols()).map(square).sum();
    if (1e-280..1e280).contains(&sum) { sum.sqrt() } else { a.norm_l2() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_chunks_keep_a_small_variance_beside_a_large_bias() {
        let root = Mat::identity(1, 1);
        let truth = Truth { beta: &[0.0], root: root.as_ref() };
        let chunk = |values: &[f64]| {
            let coefficients = Mat::from_fn(1, values.len(), |_, j| 1e9 + values[j]);
            Moments::new(Estimates { coefficients, constants: [1.0, 0.0], unconverged: 0 }, truth)
        };
        let whole = Moments::default().merge(chunk(&[1.0, 2.0])).merge(chunk(&[3.0, 4.0]));
        assert_eq!(whole.bias, [1e9 + 2.5]);
        assert!((whole.summary()[1].1 - 1.25).abs() < 1e-12);
    }
}
