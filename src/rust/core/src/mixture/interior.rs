//! The highest blend of a region that meets some limits, by a primal-dual interior-point method.
//!
//! If every surface is concave it tends to the maximum, and otherwise to a local one. Nothing that
//! the search proves relies on its converging: any multipliers give a bound.

use super::limit::Limit;
use super::region::Region;
use super::surface::Surface;
use keel_linalg::{
    Mat, Matrix, add_scaled, cholesky, dot, max_abs, solve_upper, solve_upper_transposed,
};

/// A step goes this share of the way to the nearest boundary.
const CAUTION: f64 = 0.995;
/// Keeps the multipliers finite where the limits leave no interior.
const GIVE: f64 = 1e-10;

/// A surface at the current blend, as a function of the free components' places in their ranges.
struct Local {
    value: f64,
    slopes: Vec<f64>,
    gradient: Vec<f64>,
    hessian: Matrix,
}

pub(super) struct Interior<'a> {
    /// The goal's, and then each limit's.
    surfaces: Vec<&'a Surface>,
    equal: Vec<bool>,
    region: &'a Region,
    free: Vec<usize>,
    /// How much each surface varies in the region. The method works in these units.
    units: Vec<f64>,
    local: Vec<Local>,
    /// Each free component's distance from its lower bound, then from its upper one, as shares of
    /// its range. Then how far each limit is from binding.
    slacks: Vec<f64>,
    /// One for each of the slacks.
    multipliers: Vec<f64>,
    /// The share of the mean of their products that the next step aims for.
    aim: f64,
    pub blend: Vec<f64>,
}

impl<'a> Interior<'a> {
    /// Starts at the centre of the region, in which two or more components must be free.
    pub fn new(goal: &'a Surface, limits: &[&'a Limit], region: &'a Region) -> Self {
        let (free, blend) = (region.free(), region.centre());
        let places = free.iter().map(|&i| (blend[i] - region.lower[i]) / region.width(i));
        let mut slacks: Vec<f64> = places.map(|place| place.clamp(1e-9, 1.0 - 1e-9)).collect();
        slacks.extend(slacks.clone().into_iter().map(|place| 1.0 - place));
        let mut this = Self {
            surfaces: [goal].into_iter().chain(limits.iter().map(|limit| &limit.surface)).collect(),
            equal: limits.iter().map(|limit| limit.equal).collect(),
            units: vec![1.0; 1 + limits.len()],
            local: Vec::new(),
            multipliers: Vec::new(),
            aim: 0.2,
            region,
            free,
            slacks,
            blend,
        };
        this.measure();
        let unit = |local: &Local| max_abs(&local.slopes).max(local.hessian.norm_max()).max(1e-14);
        this.units = this.local.iter().map(unit).collect();
        this.measure();
        for (local, &equal) in this.local[1..].iter().zip(&this.equal) {
            this.slacks.push(if equal { 0.0 } else { local.value.max(0.3) });
        }
        let inverse = |&slack: &f64| if slack > 0.0 { 0.3 / slack } else { 0.0 };
        this.multipliers = this.slacks.iter().map(inverse).collect();
        this
    }

    /// The free component that takes up the others' changes, so that the sum stays one.
    fn pivot(&self) -> usize {
        let m = self.free.len();
        let room =
            |a: usize| self.region.width(self.free[a]) * self.slacks[a].min(self.slacks[m + a]);
        (0..m).max_by(|&a, &b| room(a).total_cmp(&room(b))).expect("a free component")
    }

    fn measure(&mut self) {
        let (free, m, last) = (&self.free, self.free.len(), self.free[self.pivot()]);
        let width = |a: usize| self.region.width(free[a]);
        let local = |(surface, unit): (&&Surface, &f64)| {
            let (gradient, h) = surface.derivatives(&self.blend);
            let bend = |a: usize, b: usize| {
                let (i, j) = (free[a], free[b]);
                (h[(i, j)] - h[(i, last)] - h[(last, j)] + h[(last, last)]) * width(a) * width(b)
            };
            Local {
                value: surface.value(&self.blend) / unit,
                slopes: (0..m)
                    .map(|a| (gradient[free[a]] - gradient[last]) * width(a) / unit)
                    .collect(),
                hessian: Mat::from_fn(m, m, |a, b| bend(a, b) / unit),
                gradient,
            }
        };
        self.local = self.surfaces.iter().zip(&self.units).map(local).collect();
    }

    /// The mean product of a slack and its multiplier. It is zero at a solution.
    pub fn progress(&self) -> f64 {
        dot(&self.slacks, &self.multipliers) / self.slacks.len() as f64
    }

    /// About how much the bound could still fall, if the limits are met.
    pub fn promise(&self) -> f64 {
        self.units[0] * dot(&self.slacks, &self.multipliers)
    }

    /// The goal plus each limit times its multiplier, which is no less than the goal wherever the
    /// limits are met: its value here, with an allowance for rounding, and its gradient.
    pub fn lagrangian(&self) -> (f64, Vec<f64>) {
        let mut gradient = self.local[0].gradient.clone();
        let mut value = self.local[0].value;
        let own = &self.multipliers[2 * self.free.len()..];
        for ((local, unit), multiplier) in self.local[1..].iter().zip(&self.units[1..]).zip(own) {
            value += multiplier * local.value + 1e-14 * multiplier.abs() / unit;
            add_scaled(&mut gradient, multiplier * self.units[0] / unit, &local.gradient);
        }
        (value * self.units[0], gradient)
    }

    /// One of Newton's steps. Returns false, and stays put, if there is none.
    pub fn step(&mut self) -> bool {
        let (m, pivot) = (self.free.len(), self.pivot());
        let goal = self.aim * self.progress();
        let (slacks, multipliers) = (&self.slacks, &self.multipliers);
        // The pivot's place moves by this much for each unit of another's.
        let width = |a: usize| self.region.width(self.free[a]);
        let echo: Vec<f64> =
            (0..m).map(|a| if a == pivot { 0.0 } else { -width(a) / width(pivot) }).collect();
        let stiffness = |a: usize| multipliers[a] / slacks[a] + multipliers[m + a] / slacks[m + a];
        let push = |a: usize| goal / slacks[a] - goal / slacks[m + a];

        let mut system = Mat::from_fn(m, m, |a, b| {
            stiffness(pivot) * echo[a] * echo[b] - self.local[0].hessian[(a, b)]
        });
        let mut right = self.local[0].slopes.clone();
        add_scaled(&mut right, push(pivot), &echo);
        for a in 0..m {
            system[(a, a)] += stiffness(a);
            right[a] += if a == pivot { 0.0 } else { push(a) };
        }
        // A limit's multiplier changes by `shift`, less `rate` times the rise of its surface.
        let mut responses = Vec::with_capacity(self.equal.len());
        for (j, local) in self.local[1..].iter().enumerate() {
            let (slack, multiplier) = (slacks[2 * m + j], multipliers[2 * m + j]);
            let (shift, rate) = if self.equal[j] {
                (-local.value / GIVE, 1.0 / GIVE)
            } else {
                let room = slack + GIVE * multiplier;
                ((goal - multiplier * local.value) / room, multiplier / room)
            };
            add_scaled(&mut right, multiplier + shift, &local.slopes);
            for (a, b) in (0..m).flat_map(|b| (b..m).map(move |a| (a, b))) {
                system[(a, b)] +=
                    rate * local.slopes[a] * local.slopes[b] - multiplier * local.hessian[(a, b)];
            }
            responses.push((shift, rate));
        }
        let Some(mut moves) = solve_uphill(system, &right) else { return false };

        let rises: Vec<f64> =
            self.local[1..].iter().map(|local| dot(&local.slopes, &moves)).collect();
        moves[pivot] = dot(&echo, &moves);
        moves.extend(moves.clone().into_iter().map(|step| -step));
        let mut changes: Vec<f64> = (0..2 * m)
            .map(|a| (goal - multipliers[a] * (slacks[a] + moves[a])) / slacks[a])
            .collect();
        for (j, (shift, rate)) in responses.into_iter().enumerate() {
            let change = shift - rate * rises[j];
            let gap = self.local[j + 1].value + rises[j] - slacks[2 * m + j] + GIVE * change;
            moves.push(if self.equal[j] { 0.0 } else { gap });
            changes.push(change);
        }
        if !moves.iter().chain(&changes).all(|x| x.is_finite()) {
            return false;
        }
        let length = |values: &[f64], steps: &[f64]| {
            let signed = |&a: &usize| (a < 2 * m || !self.equal[a - 2 * m]) && steps[a] < 0.0;
            (0..values.len())
                .filter(signed)
                .map(|a| -CAUTION * values[a] / steps[a])
                .fold(1.0, f64::min)
        };
        let (primal, dual) = (length(slacks, &moves), length(multipliers, &changes));
        add_scaled(&mut self.slacks, primal, &moves);
        add_scaled(&mut self.multipliers, dual, &changes);
        self.aim = (1.0 - primal.min(dual)).powi(2).clamp(0.03, 0.5);
        for (a, &i) in self.free.iter().enumerate() {
            self.blend[i] = self.region.lower[i] + self.slacks[a] * self.region.width(i);
        }
        self.measure();
        true
    }
}

/// Solves the system from its lower triangle, with as much added to the diagonal as makes it
/// positive definite.
fn solve_uphill(mut system: Matrix, right: &[f64]) -> Option<Vec<f64>> {
    let m = right.len();
    for attempt in 0..16 {
        if let Some(root) = cholesky(system.as_ref()) {
            let mut step = Mat::from_fn(m, 1, |a, _| right[a]);
            solve_upper_transposed(root.as_ref(), step.as_mut());
            solve_upper(root.as_ref(), step.as_mut());
            return Some(step.col_as_slice(0).to_vec());
        }
        (0..m).for_each(|a| system[(a, a)] += 1e-4 * 5f64.powi(attempt));
    }
    None
}
