use super::ellipsoid::Moments;
use super::starts::{generator, nth_subset};
use super::*;
use crate::design::Design;
use rand::Rng;
use rand_distr::StandardNormal;

fn normal_columns(rows: usize, width: usize, seed: u64) -> Vec<Vec<f64>> {
    let mut generator = generator(seed, 0);
    (0..width).map(|_| (0..rows).map(|_| generator.sample(StandardNormal)).collect()).collect()
}

fn hull(columns: &[Vec<f64>]) -> Hull {
    let x = Design::dense(columns[0].len(), columns.iter().map(|c| &c[..]));
    let all: Vec<usize> = (0..columns.len()).collect();
    Hull::new(&x, None, Eligible { columns: &all, ..Eligible::default() }).unwrap()
}

fn search(columns: &[Vec<f64>], criterion: Criterion) -> Found {
    let hull = hull(columns);
    let coverage = (hull.points.count + hull.points.dimension).div_ceil(2);
    let mut search = SubsetSearch::new(hull, criterion, coverage, 1);
    std::iter::repeat_with(|| search.advance()).flatten().next().unwrap()
}

#[test]
fn the_mcd_has_the_least_determinant_of_all_subsets() {
    for (width, subsets) in [(1, 792), (2, 792), (3, 495)] {
        let columns = normal_columns(12, width, 3);
        let points = hull(&columns).points;
        let size = |rows: &[usize]| Moments::of(&points, rows).ellipsoid().unwrap().log_determinant;
        let all = (0..subsets).map(|position| nth_subset(12, (13 + width) / 2, position));
        let best = all.min_by(|a, b| size(a).total_cmp(&size(b))).unwrap();
        assert_eq!(search(&columns, Criterion::Mcd), Found::Subset(best));
    }
}

#[test]
fn a_gross_outlier_does_not_flatten_the_hull() {
    let mut columns = normal_columns(50, 3, 4);
    columns.iter_mut().for_each(|column| column[7] = 1e30);
    columns.push((0..50).map(|row| 1.0 - columns[0][row] - columns[1][row]).collect());
    assert_eq!(hull(&columns).points.dimension, 3);
}

#[test]
fn both_criteria_find_an_exact_fit() {
    let mut columns = normal_columns(2000, 3, 5);
    columns[2] = (0..2000).map(|i| columns[0][i] + 2.0 * columns[1][i]).collect();
    columns[2][1200..].iter_mut().enumerate().for_each(|(i, x)| *x += 1.0 + (i as f64).sin() / 2.0);
    for criterion in [Criterion::Mcd, Criterion::Mve] {
        assert_eq!(search(&columns, criterion), Found::Plane((0..1200).collect()));
    }
}
