//! A continuous function of one variable, compiled for interval evaluation with two derivatives.

use super::{Expr, Function, Jet, Node};
use crate::interval::Interval;
use std::collections::HashMap;

/// Tapes up to this long are evaluated on the stack.
const SHORT: usize = 24;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    Input,
    Constant(Interval),
    Add(usize, usize),
    Multiply(usize, usize),
    Scale(Interval, usize),
    Apply(Function, usize),
}

/// Steps in order of evaluation; each refers to earlier ones, and the last is the result.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tape {
    steps: Vec<Step>,
}

impl Tape {
    /// Compiles an expression in which every variable stands for the input, and which has no jump.
    pub fn compile(expr: &Expr) -> Self {
        let mut tape = Self { steps: vec![Step::Input] };
        tape.append(expr, &mut HashMap::new());
        tape
    }

    fn append(&mut self, expr: &Expr, known: &mut HashMap<usize, usize>) -> usize {
        if let Some(&at) = known.get(&expr.identity()) {
            return at;
        }
        let constant = |expr: &Expr| match *expr.node() {
            Node::Number(value) => Some(Interval::point(value)),
            Node::Rounded(range) => Some(range),
            _ => None,
        };
        let step = match expr.node() {
            Node::Variable(_) => return 0,
            Node::Number(_) | Node::Rounded(_) | Node::Jump(..) => {
                Step::Constant(constant(expr).unwrap_or(Interval::ENTIRE))
            }
            Node::Add(a, b) => Step::Add(self.append(a, known), self.append(b, known)),
            Node::Multiply(a, b) => match (constant(a), constant(b)) {
                (Some(factor), _) => Step::Scale(factor, self.append(b, known)),
                (_, Some(factor)) => Step::Scale(factor, self.append(a, known)),
                _ => match (self.append(a, known), self.append(b, known)) {
                    (a, b) if a == b => Step::Apply(Function::WholePower(2), a),
                    (a, b) => Step::Multiply(a, b),
                },
            },
            Node::Divide(a, b) => {
                let (a, b) = (self.append(a, known), self.append(b, known));
                self.steps.push(Step::Apply(Function::WholePower(-1), b));
                Step::Multiply(a, self.steps.len() - 1)
            }
            Node::Apply(function, a) => Step::Apply(function.clone(), self.append(a, known)),
        };
        self.steps.push(step);
        known.insert(expr.identity(), self.steps.len() - 1);
        self.steps.len() - 1
    }

    /// The function, applied to `input`.
    pub fn expression(&self, input: &Expr) -> Expr {
        let mut values: Vec<Expr> = Vec::new();
        for step in &self.steps {
            values.push(match *step {
                Step::Input => input.clone(),
                Step::Constant(value) => Expr::rounded(value),
                Step::Add(a, b) => &values[a] + &values[b],
                Step::Multiply(a, b) => &values[a] * &values[b],
                Step::Scale(factor, a) => Expr::rounded(factor) * &values[a],
                Step::Apply(ref function, a) => values[a].apply(function.clone()),
            });
        }
        values.swap_remove(self.steps.len() - 1)
    }

    /// `None` if the function is defined nowhere in `x`.
    pub fn jet(&self, x: Interval) -> Option<Jet> {
        let input = Jet::new(x, Interval::ONE, Interval::ZERO);
        if self.steps.len() <= SHORT {
            self.run(&mut [input; SHORT])
        } else {
            self.run(&mut vec![input; self.steps.len()])
        }
    }

    fn run(&self, jets: &mut [Jet]) -> Option<Jet> {
        let mut is_whole = true;
        for (at, step) in self.steps.iter().enumerate() {
            jets[at] = match *step {
                Step::Input => continue,
                Step::Constant(value) => Jet::new(value, Interval::ZERO, Interval::ZERO),
                Step::Add(a, b) => Jet::new(
                    jets[a].value + jets[b].value,
                    jets[a].first + jets[b].first,
                    jets[a].second + jets[b].second,
                ),
                Step::Scale(factor, a) => {
                    Jet::new(factor * jets[a].value, factor * jets[a].first, factor * jets[a].second)
                }
                Step::Multiply(a, b) => {
                    let (a, b) = (jets[a], jets[b]);
                    let second = a.second * b.value + a.first * b.first * 2.0 + a.value * b.second;
                    Jet::new(a.value * b.value, a.first * b.value + a.value * b.first, second)
                }
                Step::Apply(ref function, a) => {
                    let (inner, outer) = (jets[a], function.jet(jets[a].value)?);
                    is_whole &= outer.is_whole;
                    Jet::new(
                        outer.value,
                        outer.first * inner.first,
                        outer.second * inner.first.square() + outer.first * inner.second,
                    )
                }
            };
        }
        Some(Jet { is_whole, ..jets[self.steps.len() - 1] })
    }

    /// The value and slope in floating point; NaN where there is none.
    pub fn at(&self, x: f64) -> (f64, f64) {
        let result = if x.is_nan() {
            None
        } else if self.steps.len() <= SHORT {
            self.run_floats(&mut [(x, 1.0); SHORT])
        } else {
            self.run_floats(&mut vec![(x, 1.0); self.steps.len()])
        };
        result.unwrap_or((f64::NAN, f64::NAN))
    }

    fn run_floats(&self, duals: &mut [(f64, f64)]) -> Option<(f64, f64)> {
        for (at, step) in self.steps.iter().enumerate() {
            duals[at] = match *step {
                Step::Input => duals[at],
                Step::Constant(value) => (value.mid(), 0.0),
                Step::Add(a, b) => (duals[a].0 + duals[b].0, duals[a].1 + duals[b].1),
                Step::Scale(factor, a) => (factor.mid() * duals[a].0, factor.mid() * duals[a].1),
                Step::Multiply(a, b) => (duals[a].0 * duals[b].0, duals[a].1 * duals[b].0 + duals[a].0 * duals[b].1),
                Step::Apply(ref function, a) => function
                    .with_slope(duals[a].0)
                    .map_or((f64::NAN, 0.0), |(value, slope)| (value, slope * duals[a].1)),
            };
            if !(duals[at].0.is_finite() && duals[at].1.is_finite()) {
                // Intervals can carry an overflow through to a finite result.
                let jet = self.jet(Interval::point(duals[0].0)).filter(|jet| jet.value.is_finite())?;
                return Some((jet.value.mid(), jet.first.mid()));
            }
        }
        Some(duals[self.steps.len() - 1])
    }

    /// About where the slope jumps, sorted: the kinks of functions whose argument is a straight line.
    pub fn kinks(&self) -> Vec<f64> {
        let mut lines: Vec<Option<(f64, f64)>> = Vec::new();
        let mut kinks = Vec::new();
        for step in &self.steps {
            lines.push(match *step {
                Step::Input => Some((1.0, 0.0)),
                Step::Constant(value) => Some((0.0, value.mid())),
                Step::Add(a, b) => lines[a].zip(lines[b]).map(|(a, b)| (a.0 + b.0, a.1 + b.1)),
                Step::Scale(factor, a) => lines[a].map(|(slope, offset)| (factor.mid() * slope, factor.mid() * offset)),
                Step::Multiply(..) => None,
                Step::Apply(ref function, a) => {
                    if let Some((slope, offset)) = lines[a] {
                        kinks.extend(
                            function.kinks().into_iter().map(|kink| (kink - offset) / slope).filter(|x| x.is_finite()),
                        );
                    }
                    None
                }
            });
        }
        kinks.sort_by(f64::total_cmp);
        kinks.dedup();
        kinks
    }
}
