//! The cases with the highest scores.

/// The `count` cases with the highest scores, highest first. Ties go to the earlier case.
pub fn highest(cases: &[usize], count: usize, score: impl Fn(usize) -> f64) -> Vec<usize> {
    ranked(cases, count, score).into_iter().map(|(_, case)| case).collect()
}

/// As [`highest`], with each case's score before it.
pub fn ranked(cases: &[usize], count: usize, score: impl Fn(usize) -> f64) -> Vec<(f64, usize)> {
    let mut scored: Vec<(f64, usize)> = cases.iter().map(|&case| (score(case), case)).collect();
    let order = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if count < scored.len() {
        scored.select_nth_unstable_by(count, order);
        scored.truncate(count);
    }
    scored.sort_unstable_by(order);
    scored
}
