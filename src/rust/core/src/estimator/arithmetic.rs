//! The operations of a formula, and the two kinds of number that it runs on.

use keel_linalg::Double;

/// The values that go through a formula together.
pub const LANES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Negate,
    Square,
    Sqrt,
    Exp,
    Log,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// 1 if the first is less than, equal to or greater than the second, as each flag allows.
    Compare([bool; 3]),
}

impl Unary {
    /// The value and its derivative.
    #[inline(always)]
    fn apply(self, x: f64) -> (f64, f64) {
        match self {
            Self::Negate => (-x, -1.0),
            Self::Square => (x * x, 2.0 * x),
            Self::Sqrt => (x.sqrt(), 0.5 / x.sqrt()),
            Self::Exp => (x.exp(), x.exp()),
            Self::Log => (x.ln(), 1.0 / x),
            Self::Abs => (x.abs(), x.signum()),
        }
    }
}

impl Binary {
    /// The value and its derivative in each argument. As in R, a NaN spreads.
    #[inline(always)]
    fn apply(self, a: f64, b: f64) -> (f64, f64, f64) {
        let unless_nan = |value: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { value };
        let either = |first: bool| {
            (unless_nan(if first { a } else { b }), f64::from(first), f64::from(!first))
        };
        match self {
            Self::Add => (a + b, 1.0, 1.0),
            Self::Subtract => (a - b, 1.0, -1.0),
            Self::Multiply => (a * b, b, a),
            Self::Divide => {
                let (value, inverse) = (a / b, 1.0 / b);
                (value, inverse, -value * inverse)
            }
            Self::Power => (a.powf(b), b * a.powf(b - 1.0), chain(a.ln(), a.powf(b))),
            Self::Min => either(a <= b),
            Self::Max => either(a >= b),
            Self::Compare([less, equal, greater]) => {
                let holds = (less && a < b) || (equal && a == b) || (greater && a > b);
                (unless_nan(f64::from(holds)), 0.0, 0.0)
            }
        }
    }
}

/// A product for the chain rule, in which zero times infinity is zero: a term that does not depend
/// on the variable adds nothing to the derivative.
#[inline(always)]
fn chain(outer: f64, inner: f64) -> f64 {
    if inner == 0.0 || outer == 0.0 { 0.0 } else { outer * inner }
}

pub trait Number: Copy {
    fn constant(value: f64) -> Self;
    fn unary(&mut self, operation: Unary);
    fn binary(&mut self, operation: Binary, other: &Self);
    /// Replaces a condition by the branch that it picks.
    fn select(&mut self, yes: &Self, no: &Self);
}

/// Several values, each with its derivative along one variable.
#[derive(Clone, Copy)]
pub struct Duals {
    pub values: [f64; LANES],
    pub slopes: [f64; LANES],
}

impl Duals {
    #[inline(always)]
    fn each_unary(&mut self, operation: Unary) {
        for (value, slope) in self.values.iter_mut().zip(&mut self.slopes) {
            let (result, rate) = operation.apply(*value);
            (*value, *slope) = (result, chain(rate, *slope));
        }
    }

    #[inline(always)]
    fn each_binary(&mut self, operation: Binary, other: &Self) {
        for i in 0..LANES {
            let (value, by_own, by_other) = operation.apply(self.values[i], other.values[i]);
            self.values[i] = value;
            self.slopes[i] = chain(by_own, self.slopes[i]) + chain(by_other, other.slopes[i]);
        }
    }
}

// Naming the common operations lets each become its own vector loop.
impl Number for Duals {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { values: [value; LANES], slopes: [0.0; LANES] }
    }

    #[inline(always)]
    fn unary(&mut self, operation: Unary) {
        match operation {
            Unary::Square => self.each_unary(Unary::Square),
            _ => self.each_unary(operation),
        }
    }

    #[inline(always)]
    fn binary(&mut self, operation: Binary, other: &Self) {
        match operation {
            Binary::Add => self.each_binary(Binary::Add, other),
            Binary::Subtract => self.each_binary(Binary::Subtract, other),
            Binary::Multiply => self.each_binary(Binary::Multiply, other),
            Binary::Divide => self.each_binary(Binary::Divide, other),
            _ => self.each_binary(operation, other),
        }
    }

    #[inline(always)]
    fn select(&mut self, yes: &Self, no: &Self) {
        for i in 0..LANES {
            if !self.values[i].is_nan() {
                let branch = if self.values[i] != 0.0 { yes } else { no };
                (self.values[i], self.slopes[i]) = (branch.values[i], branch.slopes[i]);
            }
        }
    }
}

/// Double-double numbers, so that 1 − g is still accurate when the filter g is near 1.
impl Number for Double {
    fn constant(value: f64) -> Self {
        value.into()
    }

    fn unary(&mut self, operation: Unary) {
        let (x, (value, slope)) = (*self, operation.apply(self.high));
        let precise = match operation {
            Unary::Square => x * x,
            Unary::Exp if x.high.abs() < 0.5 => Double::sum(1.0, x.high.exp_m1() + slope * x.low),
            _ => Double::sum(value, chain(slope, x.low)),
        };
        *self = finite_or(precise, value);
    }

    fn binary(&mut self, operation: Binary, &b: &Self) {
        let (a, (value, by_a, by_b)) = (*self, operation.apply(self.high, b.high));
        let precise = match operation {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => Double::sum(value, (a - b * value.into()).value() / b.high),
            _ => Double::sum(value, chain(by_a, a.low) + chain(by_b, b.low)),
        };
        *self = finite_or(precise, value);
    }

    fn select(&mut self, yes: &Self, no: &Self) {
        if !self.high.is_nan() {
            *self = if self.high != 0.0 { *yes } else { *no };
        }
    }
}

/// Infinities have no low part, but may still lead to a finite result.
fn finite_or(precise: Double, plain: f64) -> Double {
    if precise.value().is_finite() { precise } else { plain.into() }
}
