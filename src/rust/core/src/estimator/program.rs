//! A filter g(λ, k, d), as the steps of a stack machine.

use super::arithmetic::{Binary, Duals, Number, Unary};
use keel_linalg::{Double, vectorized};
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// The most steps in a program, and so the most that its stack can hold.
const MAX_STEPS: usize = 200;
/// Nearly every formula needs no deeper stack, which then costs little to clear.
const SHALLOW: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variable {
    Eigenvalue,
    K,
    D,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Number(f64),
    Variable(Variable),
    Unary(Unary),
    Binary(Binary),
    Select,
}

const STEPS: [(&str, Step); 23] = [
    ("lambda", Step::Variable(Variable::Eigenvalue)),
    ("k", Step::Variable(Variable::K)),
    ("d", Step::Variable(Variable::D)),
    ("negate", Step::Unary(Unary::Negate)),
    ("square", Step::Unary(Unary::Square)),
    ("sqrt", Step::Unary(Unary::Sqrt)),
    ("exp", Step::Unary(Unary::Exp)),
    ("log", Step::Unary(Unary::Log)),
    ("abs", Step::Unary(Unary::Abs)),
    ("+", Step::Binary(Binary::Add)),
    ("-", Step::Binary(Binary::Subtract)),
    ("*", Step::Binary(Binary::Multiply)),
    ("/", Step::Binary(Binary::Divide)),
    ("^", Step::Binary(Binary::Power)),
    ("pmin", Step::Binary(Binary::Min)),
    ("pmax", Step::Binary(Binary::Max)),
    ("<", Step::Binary(Binary::Compare([true, false, false]))),
    ("<=", Step::Binary(Binary::Compare([true, true, false]))),
    ("==", Step::Binary(Binary::Compare([false, true, false]))),
    ("!=", Step::Binary(Binary::Compare([true, false, true]))),
    (">=", Step::Binary(Binary::Compare([false, true, true]))),
    (">", Step::Binary(Binary::Compare([false, false, true]))),
    ("ifelse", Step::Select),
];

#[derive(Debug, PartialEq)]
pub struct Program {
    steps: Vec<Step>,
    depth: usize,
}

impl Program {
    /// The program with these steps, in postfix order and divided by spaces. Each `number` among
    /// them takes the next of `numbers`. `None` if they do not make one value.
    ///
    /// Each distinct program is kept for good, so that an estimator stays a small `Copy` value.
    pub fn parse(steps: &str, numbers: &[f64]) -> Option<&'static Self> {
        type Known = BTreeMap<(String, Vec<u64>), &'static Program>;
        static KNOWN: Mutex<Known> = Mutex::new(BTreeMap::new());
        let key = (steps.to_owned(), numbers.iter().map(|x| x.to_bits()).collect());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(program) = known.get(&key) {
            return Some(program);
        }
        let program = &*Box::leak(Box::new(Self::new(steps, numbers)?));
        known.insert(key, program);
        Some(program)
    }

    fn new(steps: &str, numbers: &[f64]) -> Option<Self> {
        let mut numbers = numbers.iter();
        let step = |name: &str| match name {
            "number" => numbers.next().map(|&x| Step::Number(x)),
            _ => STEPS.iter().find(|(known, _)| *known == name).map(|&(_, step)| step),
        };
        let steps: Vec<Step> = steps.split(' ').map(step).collect::<Option<_>>()?;
        let (mut height, mut depth) = (0usize, 0);
        for step in &steps {
            let taken = match step {
                Step::Number(_) | Step::Variable(_) => 0,
                Step::Unary(_) => 1,
                Step::Binary(_) => 2,
                Step::Select => 3,
            };
            height = height.checked_sub(taken)? + 1;
            depth = depth.max(height);
        }
        (height == 1 && steps.len() <= MAX_STEPS).then_some(Self { steps, depth })
    }

    pub fn uses(&self, variable: Variable) -> bool {
        self.steps.contains(&Step::Variable(variable))
    }

    /// Whether g has no corner and no jump.
    pub fn is_smooth(&self) -> bool {
        !self.steps.iter().any(|step| {
            use Binary::{Compare, Max, Min};
            matches!(step, Step::Binary(Compare(_) | Min | Max) | Step::Unary(Unary::Abs))
                || *step == Step::Select
        })
    }

    /// g at one λ, k and d.
    pub fn precisely(&self, variables: [f64; 3]) -> Double {
        self.run(&variables.map(Double::from))
    }

    /// g and its derivative at several.
    pub fn quickly(&self, variables: &[Duals; 3]) -> Duals {
        vectorized(
            #[inline(always)]
            || self.run(variables),
        )
    }

    #[inline(always)]
    fn run<T: Number>(&self, variables: &[T; 3]) -> T {
        if self.depth <= SHALLOW {
            self.run_on(variables, &mut [T::constant(0.0); SHALLOW])
        } else {
            self.run_on(variables, &mut vec![T::constant(0.0); self.depth])
        }
    }

    #[inline(always)]
    fn run_on<T: Number>(&self, variables: &[T; 3], stack: &mut [T]) -> T {
        let mut height = 0;
        for step in &self.steps {
            match (*step, &mut stack[..height]) {
                (Step::Number(value), _) => {
                    (stack[height], height) = (T::constant(value), height + 1)
                }
                (Step::Variable(name), _) => {
                    (stack[height], height) = (variables[name as usize], height + 1)
                }
                (Step::Unary(operation), [.., x]) => x.unary(operation),
                (Step::Binary(operation), [.., a, b]) => {
                    a.binary(operation, b);
                    height -= 1;
                }
                (Step::Select, [.., condition, yes, no]) => {
                    condition.select(yes, no);
                    height -= 2;
                }
                _ => unreachable!("Parsing has counted the arguments."),
            }
        }
        stack[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_that_do_not_make_one_value_are_refused() {
        for steps in ["", "k +", "k k", "number", "k sin", "k k ifelse"] {
            assert!(Program::parse(steps, &[]).is_none(), "{steps}");
        }
    }

    #[test]
    fn a_filter_near_one_keeps_the_digits_of_its_complement() {
        let ridge = Program::parse("lambda lambda k + /", &[]).unwrap();
        let given = (Double::from(1.0) - ridge.precisely([3.0, 3e-20, 0.0])).value();
        assert!((given / 1e-20 - 1.0).abs() < 1e-10);
    }

    #[test]
    fn derivatives_equal_differences() {
        let steps =
            "k lambda / negate exp lambda sqrt d ^ * k log abs pmax k number < k square d ifelse -";
        let program = Program::parse(steps, &[0.5]).unwrap();
        for point in [[2.0, 0.3, 0.7], [5.0, 0.9, -0.4]] {
            for along in 0..3 {
                let mut variables = point.map(Duals::constant);
                variables[along].slopes.fill(1.0);
                let moved = |step: f64| {
                    let mut point = point;
                    point[along] += step;
                    program.precisely(point).value()
                };
                let found = program.quickly(&variables);
                assert!((found.values[0] - moved(0.0)).abs() < 1e-14);
                assert!((found.slopes[0] - (moved(1e-6) - moved(-1e-6)) / 2e-6).abs() < 1e-8);
            }
        }
    }
}
