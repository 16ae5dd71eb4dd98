//! The bounds and the proof against enumeration, with no heuristic to hide their faults.

use super::bound::{Bounds, Loss, Sorted};
use super::paired::Paired;
use super::proof::{Proof, Verdict};
use super::question::Question;
use super::system::System;
use super::trimmed::{Trimmed, without_heavy};
use super::{Errors, Goal, PreparedFit, Request};
use crate::design::Design;
use crate::estimator::{Estimator, Method};
use crate::fit::Fit;
use crate::inference::errors::Type;
use crate::influence::Cases;
use crate::state::{Options, State};
use crate::testing::Sample;
use std::rc::Rc;

const GOALS: [Goal; 3] = [Goal::Sign, Goal::Significance, Goal::Opposite];

/// By its seed: with weights, high leverage, ties, a factor, clusters, and ridge or Liu.
fn question(seed: u64, units: usize, goal: Goal) -> Question<'static> {
    question_under(None, seed, units, goal)
}

fn question_under(kind: Option<Type>, seed: u64, units: usize, goal: Goal) -> Question<'static> {
    let has = |bit: u64| seed >> bit & 1 == 1;
    let (is_clustered, width) = (seed % 5 == 4, 1 + (seed % 3) as usize);
    let rows = if is_clustered { 3 * units } else { units };
    let mut sample = Sample::new(rows, width, seed);
    let signal = 0.3 - 0.1 * (seed % 7) as f64;
    keel_linalg::add_scaled(&mut sample.y, -signal, &sample.columns[0]);
    if has(0) {
        sample.weights.fill(1.0);
    }
    if has(1) {
        sample.columns[width - 1][..2].iter_mut().for_each(|x| *x *= 5.0);
    }
    if has(2) && has(3) {
        sample.columns.iter_mut().chain([&mut sample.y]).for_each(|column| column[3] = column[6]);
    }
    let factor: Vec<i32> = (0..rows as i32).map(|i| if i == 0 { 4 } else { 1 + i % 3 }).collect();
    for level in (2..=4).filter(|_| has(3)) {
        sample.columns.push(factor.iter().map(|&code| f64::from(code == level)).collect());
    }
    let clusters: Vec<i32> =
        (0..rows).map(|i| 1 + (i * i / 2 + i / 3) as i32 % units as i32).collect();
    // The question borrows its rows and its state.
    let sample: &Sample = Box::leak(Box::new(sample));
    let x: &Design = Box::leak(Box::new(sample.design(0..rows)));
    let data = sample.data(x, 0..rows);
    let state = Box::leak(Box::new(State::least_squares(data, &Options::CENTRED).unwrap().0));
    let method =
        [Method::Ridge, Method::Liu].get(seed as usize % 11).copied().unwrap_or(Method::Ols);
    let fit = Fit::new(state, Estimator { k: 0.2, d: 0.5, ..method.into() });
    let cases = Cases { data, prior: data.weights, base_weights: None, robust: None };
    let (clusters, factor) = (is_clustered.then_some(&clusters[..]), has(3).then_some(&factor[..]));
    let errors = kind.map(|kind| {
        let own = clusters.filter(|_| has(4)).map(<[i32]>::to_vec);
        let way = own.unwrap_or_else(|| (0..rows as i32).map(|i| 1 + i / 2).collect());
        Errors { kind, ways: if kind.is_by_case() { Vec::new() } else { vec![way] } }
    });
    let prepared = PreparedFit::new(&fit, &cases, &[1], clusters, factor, errors).unwrap();
    let quantile = |_, df| 1.5 + 3.0 / df;
    let request =
        Request { goal, level: 0.0, quantile, most: 0, search_budget: 0.0, proof_budget: 0.0 };
    Question::new(Rc::new(prepared), 0, &request)
}

/// For each size up to `most`: the lowest estimate, and whether any set reaches the goal.
fn enumerate(question: &Question, most: usize) -> Vec<(f64, bool)> {
    let (count, mut found) = (question.prepared.count(), vec![(f64::INFINITY, false); most + 1]);
    for mask in (0..1u32 << count).filter(|mask| mask.count_ones() as usize <= most) {
        let set: Vec<usize> = (0..count).filter(|unit| mask >> unit & 1 == 1).collect();
        if let Some(outcome) = question.outcome(&set) {
            let (lowest, is_reached) = &mut found[set.len()];
            (*lowest, *is_reached) =
                (lowest.min(outcome.estimate), *is_reached || question.is_met(&outcome));
        }
    }
    found
}

#[test]
fn the_proof_finds_the_first_size_that_enumeration_does() {
    let mut reached = 0;
    for (seed, goal) in (0..200).flat_map(|seed| GOALS.map(|goal| (seed, goal))) {
        let question = question(seed, 13, goal);
        for (size, &(_, is_reached)) in enumerate(&question, 4).iter().enumerate().skip(1) {
            let verdict = Proof::new(size).run(&question, f64::INFINITY);
            assert_eq!(matches!(verdict, Verdict::Found(_)), is_reached, "{seed} {goal:?} {size}");
            if is_reached {
                reached += 1;
                break;
            }
        }
    }
    assert!(reached > 200, "{reached}");
}

#[test]
fn no_set_passes_a_bound() {
    fn check(
        question: &Question,
        bounds: &Bounds,
        sums: &impl Loss,
        truth: &[(f64, bool)],
    ) -> usize {
        let floors = bounds.floors(question, question.linear_aim().unwrap(), sums, sums.most());
        for (m, (floor, holds)) in floors.iter().enumerate() {
            assert!(
                !truth[..=m].iter().any(|(lowest, reached)| lowest < floor || (*holds && *reached))
            );
        }
        usize::from(floors[sums.most()].1)
    }
    let (mut sorted, mut paired, mut in_levels) = (0, 0, 0);
    for (seed, goal) in (0..200).flat_map(|seed| GOALS.map(|goal| (seed, goal))) {
        let question = question(seed, 19, goal);
        if question.linear_aim().is_none() {
            continue;
        }
        let units = (0..question.prepared.count()).collect();
        let (truth, system) =
            (enumerate(&question, 3), System::new(&question, &[], units, true).unwrap());
        let bounds = Bounds::new(&question, &system);
        for most in 1..=3 {
            sorted += check(&question, &bounds, &Sorted::new(&bounds, 0, most), &truth);
            if question.prepared.units.are_cases() {
                let holds = check(&question, &bounds, &Paired::new(&bounds, most), &truth);
                *(if system.levels.is_empty() { &mut paired } else { &mut in_levels }) += holds;
            }
        }
    }
    assert!(sorted.min(paired).min(in_levels) > 100, "{sorted} {paired} {in_levels}");
}

#[test]
fn no_set_takes_a_sandwich_past_its_limits() {
    use Type::*;
    let (mut finite, mut positive) = (0, 0);
    for (seed, kind) in (0..320).zip([Hc0, Hc1, Hc2, Hc3, Cr1, Cr2, Cr3].into_iter().cycle()) {
        let question = question_under(Some(kind), seed, 60, Goal::Opposite);
        let (count, margins) = (question.prepared.count(), question.margins(&[]).unwrap());
        let variance = |set: &[usize]| {
            System::new(&question, set, Vec::new(), false).map(|system| system.fitted.variance)
        };
        let whole = variance(&[]).unwrap();
        for (first, size) in (0..count).zip((1..=3).cycle()) {
            let set: Vec<usize> = (0..size).map(|i| (first + i * i) % count).collect();
            let extent =
                std::array::from_fn(|at| set.iter().map(|&unit| margins.extents[unit][at]).sum());
            let Some([least, most]) = margins.limits(&extent, |df| question.critical(df)) else {
                continue;
            };
            let margin = question.margin(&question.outcome(&set).unwrap());
            let margin = margin * whole.sqrt() / variance(&set).unwrap();
            let is_outside = margin < least * (1.0 - 1e-9) || margin > most * (1.0 + 1e-9);
            assert!(!is_outside, "{seed} {kind:?} {set:?}: {least} {margin} {most}");
            finite += usize::from(most < 1.5 * margin);
            positive += usize::from(least > 0.5 * margin);
        }
    }
    assert!(finite.min(positive) > 2000, "{finite} {positive}");
}

/// Small problems seldom let a whole bound hold for large sets, so this takes the loss alone.
#[test]
fn the_paired_and_trimmed_losses_cover_sets_that_take_most_of_a_level() {
    let (mut finite, mut tighter) = (0, 0);
    for seed in (0..400).filter(|seed| {
        (seed & 8 == 8 || seed % 4 == 2) && seed % 3 < 2 && seed % 5 < 4 && seed % 11 > 1
    }) {
        let question = question(seed, 16, Goal::Sign);
        let system = System::new(&question, &[], (0..16).collect(), true).unwrap();
        let (bounds, whole) = (Bounds::new(&question, &system), system.fitted);
        let start = whole.estimate / whole.variance.sqrt();
        let y: Vec<f64> =
            system.residuals().iter().zip(&bounds.own).map(|(e, x)| e + start * x).collect();
        let mut losses: Vec<f64> = (1..=4)
            .map(|most| Paired::new(&bounds, most).loss(&bounds.own, &y, most)[most])
            .collect();
        finite += usize::from(losses[3].is_finite());
        // Each set must respect the trimmed bound too, so the lesser is checked.
        let light = without_heavy(&question, 1 + seed as usize % 4).unwrap();
        let (light, tilt) = (&Bounds::new(&question, &light), [1.0, 0.8][seed as usize / 16 % 2]);
        for (most, loss) in (1..).zip(&mut losses) {
            let own =
                Trimmed { whole: &bounds, light, most, tilt }.loss(&bounds.own, &y, most)[most];
            tighter += usize::from(own < *loss);
            *loss = loss.min(own);
        }
        for mask in (1..1u32 << 16).filter(|mask| mask.count_ones() <= 4) {
            let set: Vec<usize> = (0..16).filter(|unit| mask >> unit & 1 == 1).collect();
            let Some(System { fitted, .. }) = System::new(&question, &set, Vec::new(), false)
            else {
                continue;
            };
            let left = fitted.estimate * whole.variance.sqrt() / fitted.variance;
            assert!(start - left <= losses[set.len() - 1] + 1e-12, "{seed} {set:?}");
        }
    }
    assert!(finite.min(tighter) > 30, "{finite} {tighter}");
}
