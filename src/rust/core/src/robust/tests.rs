use super::loss::Shape;
use super::*;

use crate::testing::Sample;
use keel_linalg::{Halt, with_checkpoints};
use std::panic::{AssertUnwindSafe, catch_unwind};

const OPTIONS: Options = Options::CENTRED;

fn settings(kind: Kind) -> Settings {
    Settings {
        kind,
        scale: Scale::L1,
        huber_c: 1.345,
        gram: Gram::Auto,
        asymptotic: false,
        max_steps: 500,
        tolerance: 1e-9,
        seed: 1,
    }
}

#[test]
fn a_change_in_the_loss_is_the_integral_of_psi() {
    for shape in [Shape::Huber, Shape::Bisquare] {
        for (r, fall) in [(0.3, 0.2), (0.5, -2.0), (3.0, 5.5), (-4.0, -3.5), (1e15, 0.5)] {
            let psi = |i: i32| shape.psi(r - fall * (f64::from(i) + 0.5) / 1e4, 1.5);
            let integral = -fall * (0..10_000).map(psi).sum::<f64>() / 1e4;
            assert!((shape.change(r, fall, 1.5) - integral).abs() < 1e-6);
        }
    }
}

#[test]
fn the_simplex_method_finds_the_best_of_all_vertices() {
    for seed in 0..40 {
        let mut sample = Sample::new(14, 1, seed);
        if seed % 2 == 0 {
            sample.y.iter_mut().chain(&mut sample.columns[0]).for_each(|x| *x = x.round());
        }
        let (design, x, y, u) =
            (sample.design(0..14), &sample.columns[0], &sample.y, &sample.weights);
        let data = Data { x: &design, y, weights: None };
        let state = State::least_squares(data, &OPTIONS).unwrap().0;
        let mut problem = Problem::new(data, &state).unwrap();
        l1::fit(&problem.basis, &mut problem.point, Some(u)).unwrap();
        let found: f64 = problem.point.residuals.iter().zip(u).map(|(r, u)| u * r.abs()).sum();

        let through = |(a, b): (usize, usize)| {
            let slope = (y[b] - y[a]) / (x[b] - x[a]);
            (0..14).map(|i| u[i] * (y[i] - y[a] - slope * (x[i] - x[a])).abs()).sum::<f64>()
        };
        let pairs =
            (0..14).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|&(a, b)| x[a] != x[b]);
        let best = pairs.map(through).fold(f64::INFINITY, f64::min);
        assert!((problem.unit * found - best).abs() < 1e-10, "seed {seed}");
    }
}

#[test]
fn every_kind_stops_when_asked() {
    let sample = Sample::new(200, 3, 1);
    let design = sample.design(0..200);
    for kind in [Kind::Huber, Kind::Mallows, Kind::Schweppe, Kind::Mm] {
        let (data, settings) = (sample.data(&design, 0..200), settings(kind));
        let state = State::least_squares(data, &OPTIONS).unwrap().0;
        let mut problem = Problem::new(data, &state).unwrap();
        let remoteness = remote::remoteness(data.x, &state.scaling.kept);
        let estimator = Estimator { settings: &settings, leverage: None };
        let run = || with_checkpoints(|| true, || estimator.run(&mut problem, &remoteness).is_ok());
        let halt = catch_unwind(AssertUnwindSafe(run)).unwrap_err();
        assert_eq!(halt.downcast_ref(), Some(&Halt::Interrupted));
        assert_eq!(fit(data, &OPTIONS, &settings, None, None).unwrap().outcome, Outcome::Converged);
    }
}
