//! Collects variables and equations into a system. Equal definitions become one variable.

use super::lower::Lowered;
use super::{Definition, Secant, Shape, System};
use crate::expr::{Expr, Node};
use crate::interval::Interval;
use crate::linear::{Form, VarId};
use std::collections::HashMap;

#[derive(Default)]
pub(crate) struct Builder {
    system: System,
    is_given: Vec<bool>,
    pub(super) has_overflowed: bool,
    /// Holds each given variable's values.
    ranges: Vec<Interval>,
    /// Defined variables by their inputs.
    by_inputs: HashMap<Vec<VarId>, Vec<VarId>>,
    /// Expressions already lowered. Each is kept alive, so that its identity is not reused.
    pub(super) lowered: HashMap<usize, (Expr, Lowered)>,
}

impl Builder {
    fn push(&mut self, definition: Definition, domain: Interval, start: f64) -> VarId {
        self.is_given.push(definition.is_given(&self.is_given));
        self.ranges.push(if self.is_given.last() == Some(&true) {
            definition.over(domain, &self.ranges)
        } else {
            Interval::ENTIRE
        });
        self.system.definitions.push(definition);
        self.system.domain.push(domain);
        self.system.start.push(start);
        VarId::new(self.system.len() - 1)
    }

    pub fn unknown(&mut self, domain: Interval) -> VarId {
        self.push(Definition::Unknown, domain, domain.clamp(0.0))
    }

    pub fn parameter(&mut self, nominal: f64, range: Interval) -> VarId {
        self.push(Definition::Parameter, range, nominal)
    }

    /// Narrows a parameter's range, and moves its nominal value into it.
    pub fn restrict(&mut self, parameter: VarId, range: Interval) {
        (self.system.domain[parameter], self.ranges[parameter]) = (range, range);
        let mut start = std::mem::take(&mut self.system.start);
        start[parameter] = range.clamp(start[parameter]);
        self.system.complete(&mut start);
        self.system.start = start;
    }

    pub(super) fn define(&mut self, definition: Definition) -> VarId {
        let inputs = definition.inputs();
        let known = self
            .by_inputs
            .get(&inputs)
            .and_then(|ids| ids.iter().find(|&&id| self.system.definitions[id] == definition));
        if let Some(&id) = known {
            return id;
        }
        // Constants have no inputs to tell them apart, and sharing them gains nothing.
        let id = self.push(definition, Interval::ENTIRE, 0.0);
        self.system.start[id] = self.system.evaluate(id, &self.system.start);
        if !inputs.is_empty() {
            self.by_inputs.entry(inputs).or_default().push(id);
        }
        id
    }

    pub(super) fn variable_for(&mut self, form: Form) -> VarId {
        match form.terms[..] {
            [(id, Interval::ONE)] if form.constant == Interval::ZERO => id,
            _ => self.define(Definition::Linear(form)),
        }
    }

    /// A variable that equals `expr`.
    pub fn variable(&mut self, expr: &Expr) -> VarId {
        let form = self.form(expr);
        self.variable_for(form)
    }

    /// `expr` as one variable, unless it is a number. What is built on the result sees no further into it.
    pub fn name(&mut self, expr: &Expr) -> Expr {
        if expr.as_number().is_some() { expr.clone() } else { Expr::variable(self.variable(expr)) }
    }

    pub fn term(&mut self, shape: Shape, argument: &Expr) -> Expr {
        self.has_overflowed |= matches!(shape, Shape::Junction(law) if !(law.saturation > 0.0 && law.thermal > 0.0 && (law.saturation * law.thermal).is_finite()));
        let argument = self.variable(argument);
        Expr::variable(self.define(Definition::Term(shape, argument)))
    }

    /// `f(x) − f(x − run)`, which is noted as a secant of `f`.
    pub fn difference(&mut self, f: impl Fn(&Expr) -> Expr, x: &Expr, run: &Expr) -> Expr {
        let values = [x.clone(), x - run].map(|x| {
            let argument = self.name(&x);
            (argument.clone(), self.name(&f(&argument)))
        });
        let rise = self.name(&(&values[0].1 - &values[1].1));
        let term = |(argument, value): &(Expr, Expr)| match (argument.node(), value.node()) {
            (Node::Variable(x), &Node::Variable(y)) => match &self.system.definitions[y] {
                Definition::Term(shape, argument) if argument == x => Some((y, shape)),
                _ => None,
            },
            _ => None,
        };
        if let (Some(first), Some(second), &Node::Variable(run), &Node::Variable(rise)) =
            (term(&values[0]), term(&values[1]), run.node(), rise.node())
            && first.1 == second.1
        {
            let secant = Secant { terms: [first.0, second.0], run, rise };
            self.system.secants.push(secant);
        }
        rise
    }

    /// A term that shares its value with no other, for a shape with several values.
    pub fn separate_term(&mut self, shape: Shape, argument: &Expr) -> Expr {
        let argument = self.variable(argument);
        let (start, _) = shape.at(self.system.start[argument], 0.0);
        Expr::variable(self.push(Definition::Term(shape, argument), Interval::ENTIRE, start))
    }

    /// Adds `form = 0`, and returns its position.
    pub fn equation(&mut self, form: Form) -> usize {
        self.system.equations.push(form.tidy());
        self.system.equations.len() - 1
    }

    pub(super) fn definition(&self, id: VarId) -> &Definition {
        &self.system.definitions[id]
    }

    /// Whether a variable depends on no unknown.
    pub fn is_given(&self, id: VarId) -> bool {
        self.is_given[id]
    }

    pub fn leak(&mut self, equation: usize, variable: VarId) {
        self.system.leaks.push((equation, variable));
    }

    /// The value of `expr` at nominal parameters, with the unknowns at their first guess.
    pub fn nominal(&self, expr: &Expr) -> f64 {
        expr.at(&self.system.start)
    }

    /// An enclosure of the values of `expr` over all parameters. `None` if it may have no value.
    pub fn range(&self, expr: &Expr) -> Option<Interval> {
        expr.over(&self.ranges)
    }

    /// Whether every number has been finite since this was last asked.
    pub fn take_health(&mut self) -> bool {
        !std::mem::take(&mut self.has_overflowed)
    }

    /// Lets go of what was remembered to keep shared expressions shared.
    pub fn forget(&mut self) {
        if !self.lowered.is_empty() {
            self.lowered = HashMap::new();
        }
    }

    /// Notes that the junction terms which `build` adds conduct in most circuits.
    pub fn forward_biased(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let first = self.len();
        let built = build(self);
        let is_junction = |&id: &VarId| matches!(self.definition(id), Definition::Term(Shape::Junction(_), _));
        let added: Vec<VarId> = (first..self.len()).map(VarId::new).filter(is_junction).collect();
        self.system.forward_biased.extend(added);
        built
    }

    /// The values of the junction terms.
    pub fn junctions(&self) -> impl Iterator<Item = VarId> + '_ {
        self.system
            .variables()
            .filter(|(_, definition)| matches!(definition, Definition::Term(Shape::Junction(_), _)))
            .map(|entry| entry.0)
    }

    pub fn len(&self) -> usize {
        self.system.len()
    }

    pub fn finish(self) -> System {
        self.system
    }
}
