use super::ascent::ascend;
use super::relaxation::Relaxation;
use super::*;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

fn random_surface(q: usize, degree: usize, random: &mut Generator) -> (Surface, Vec<f64>) {
    let values: Vec<f64> = lattice(q, degree).iter().map(|_| random.random()).collect();
    (Surface::through(q, degree, &values), values)
}

/// Bounds about a blend, some of them narrow and some absent.
fn random_region(q: usize, random: &mut Generator) -> Region {
    let blend = random_blend(&simplex(q), random);
    let mut reach = || [0.0, 0.01, 0.1, 0.3, 1.0][random.random_range(0..5)];
    let lower = blend.iter().map(|x| f64::max(0.0, x - reach())).collect();
    Region::new(lower, blend.iter().map(|x| x + 0.001 + reach()).collect()).unwrap()
}

fn simplex(q: usize) -> Region {
    Region::new(vec![0.0; q], vec![1.0; q]).unwrap()
}

fn random_blend(region: &Region, random: &mut Generator) -> Vec<f64> {
    let place = |i: usize| region.lower[i] + random.random_range(-0.5..1.5) * region.width(i);
    region.admit(&(0..region.lower.len()).map(place).collect::<Vec<_>>())
}

/// The highest blend under no limits, and the gap.
fn maximise(surface: &Surface, whole: &Region, parts: usize) -> (Vec<f64>, f64) {
    let found = Search { surface, limits: &[], whole, ceiling: f64::INFINITY }.maximise(parts);
    (found.blend.unwrap(), found.gap)
}

fn proportions(point: &[usize], q: usize) -> Vec<f64> {
    (0..q).map(|i| point.iter().filter(|&&j| j == i).count() as f64 / point.len() as f64).collect()
}

#[test]
fn a_surface_passes_through_its_lattice() {
    let random = &mut Generator::seed_from_u64(1);
    for degree in 1..=3 {
        let (surface, values) = random_surface(5, degree, random);
        for (point, value) in lattice(5, degree).iter().zip(values) {
            assert!((surface.value(&proportions(point, 5)) - value).abs() < 1e-13);
        }
    }
}

#[test]
fn a_cover_is_concave_and_above_and_a_certain_trade_gains() {
    let random = &mut Generator::seed_from_u64(2);
    let mut trades = 0;
    for case in 0..300 {
        let q = 2 + case % 5;
        let surface = random_surface(q, 2 + case % 2, random).0;
        let region = random_region(q, random);
        let relaxation = Relaxation::new(&surface, &region);
        let (cover, gains) = (relaxation.concave_cover(), relaxation.always_gains(0, 1));
        trades += usize::from(gains);
        for _ in 0..50 {
            let (a, b) = (random_blend(&region, random), random_blend(&region, random));
            let near = region::between(&a, &b, 0.1);
            let chord = 0.9 * cover.value(&a) + 0.1 * cover.value(&b);
            assert!(cover.value(&a) >= surface.value(&a) - 1e-9);
            assert!(cover.value(&near) >= chord - 1e-9);
            let gradient = surface.derivatives(&a).0;
            assert!(!gains || gradient[0] > gradient[1]);
        }
    }
    assert!(trades > 20);
}

#[test]
fn no_climb_beats_the_maximum() {
    let random = &mut Generator::seed_from_u64(3);
    for case in 0..240 {
        let q = 2 + case % 5;
        let surface = random_surface(q, 1 + case % 3, random).0;
        let region = if case % 4 == 0 { simplex(q) } else { random_region(q, random) };
        let (blend, gap) = maximise(&surface, &region, 1_000_000);
        assert_eq!(gap, 0.0);
        assert!(blend.iter().zip(region.admit(&blend)).all(|(a, b)| (a - b).abs() < 1e-11));
        for _ in 0..100 {
            let top = ascend(&surface, &region, random_blend(&region, random));
            assert!(surface.value(&top) <= surface.value(&blend) + 2e-9, "case {case}");
        }
    }
}

/// Motzkin and Straus: the maximum of x'Ax is 1 − 1/ω, where ω is the size of the largest clique.
#[test]
fn the_maximum_finds_a_graphs_largest_clique() {
    let joined = |i: usize, j: usize| i != j && (i.min(j) >= 6 || (i + j) % 2 == 1 && i.max(j) < 7);
    let values: Vec<f64> = lattice(10, 2)
        .iter()
        .map(|pair| if joined(pair[0], pair[1]) { 0.5 } else { 0.0 })
        .collect();
    let surface = Surface::through(10, 2, &values);
    let found = maximise(&surface, &simplex(10), 1_000_000);
    assert_eq!(found.1, 0.0);
    assert!((surface.value(&found.0) - 0.75).abs() < 1e-9);
}

#[test]
fn a_search_that_is_cut_short_says_how_far_off_it_may_be() {
    let surface = random_surface(6, 3, &mut Generator::seed_from_u64(4)).0;
    let [short, full] = [2, 1_000_000].map(|parts| maximise(&surface, &simplex(6), parts));
    assert!(short.1 > 0.0);
    assert!(surface.value(&full.0) <= surface.value(&short.0) + short.1);
}

#[test]
fn no_blend_that_meets_the_limits_beats_their_maximum() {
    let random = &mut Generator::seed_from_u64(5);
    for case in 0..120 {
        let q = 2 + case % 4;
        let surface = random_surface(q, 1 + case % 3, random).0;
        let whole = if case % 2 == 0 { simplex(q) } else { random_region(q, random) };
        let inside = random_blend(&whole, random);
        let limits = [1, 2 + case / 60].map(|degree| {
            let mut surface = random_surface(q, degree, random).0;
            let shift = 1e-3 - surface.value(&inside);
            surface.linear.iter_mut().for_each(|slope| *slope += shift);
            Limit { surface, linear: degree == 1, equal: false }
        });
        let search = Search { surface: &surface, limits: &limits, whole: &whole, ceiling: 50.0 };
        let Optimum { blend, gap } = search.maximise(1_000_000);
        let (blend, met) = (blend.unwrap(), |x: &[f64]| limits.iter().all(|limit| limit.is_met(x)));
        assert!(gap == 0.0 && met(&blend), "case {case}");
        for _ in 0..2_000 {
            let share = random.random::<f64>().powi(4);
            let other = region::between(&blend, &random_blend(&whole, random), share);
            assert!(
                !met(&other) || surface.value(&other) <= surface.value(&blend) + 2e-9,
                "case {case}"
            );
        }
    }
}
