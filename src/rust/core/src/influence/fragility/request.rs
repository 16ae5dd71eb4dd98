//! What the user asks for: a goal, and the work that may be spent on it.

/// The paired bound's budget, as a multiple of [`Request::proof_budget`].
pub const PAIRED_SHARE: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Sign,
    Significance,
    Opposite,
}

#[derive(Clone, Copy)]
pub struct Request {
    pub goal: Goal,
    pub level: f64,
    /// The critical value of a two-sided t test, from the level and the degrees of freedom.
    pub quantile: fn(f64, f64) -> f64,
    /// The largest set worth finding.
    pub most: usize,
    /// The operations that finding a set may take,
    pub search_budget: f64,
    /// and those that branch and bound may. The paired bound has [`PAIRED_SHARE`] times as many.
    pub proof_budget: f64,
}
