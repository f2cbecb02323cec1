//! The value of an expression at a point, and over a box.

use super::{Expr, Jump, Node};
use crate::interval::Interval;
use std::collections::HashMap;

impl Expr {
    /// The value in floating point; NaN where there is none.
    pub fn at(&self, point: &[f64]) -> f64 {
        self.fold(&mut HashMap::new(), &|node, [a, b]: [f64; 2]| match node {
            Node::Number(value) => *value,
            Node::Rounded(range) => range.mid(),
            Node::Variable(id) => point[*id],
            Node::Add(..) => a + b,
            Node::Multiply(..) => a * b,
            Node::Divide(..) => a / b,
            Node::Apply(function, _) => function.at(a),
            Node::Jump(jump, _) => jump.at(a),
        })
    }

    /// An enclosure of the values over a box. `None` if there may be a point with no value.
    pub fn over(&self, bounds: &[Interval]) -> Option<Interval> {
        self.fold(&mut HashMap::new(), &|node, [a, b]: [Option<Interval>; 2]| match node {
            Node::Number(value) => Some(Interval::point(*value)),
            Node::Rounded(range) => Some(*range),
            Node::Variable(id) => Some(bounds[*id]),
            Node::Add(..) => Some(a? + b?),
            Node::Multiply(..) => Some(a? * b?),
            Node::Divide(..) => Some(a? / b.filter(|b| !b.contains(0.0))?),
            Node::Apply(function, _) => function.jet(a?).filter(|jet| jet.is_whole).map(|jet| jet.value),
            Node::Jump(jump, _) => Some(Interval::new(jump.at(a?.lo), jump.at(a?.hi))),
        })
    }

    /// Combines the operands' values at each node, visiting a shared node once.
    fn fold<T: Copy + Default>(&self, known: &mut HashMap<usize, T>, combine: &impl Fn(&Node, [T; 2]) -> T) -> T {
        if let Some(&value) = known.get(&self.identity()) {
            return value;
        }
        let operands = match self.node() {
            leaf @ (Node::Number(_) | Node::Rounded(_) | Node::Variable(_)) => return combine(leaf, [T::default(); 2]),
            Node::Add(a, b) | Node::Multiply(a, b) | Node::Divide(a, b) => {
                [a.fold(known, combine), b.fold(known, combine)]
            }
            Node::Apply(_, a) | Node::Jump(_, a) => [a.fold(known, combine), T::default()],
        };
        let value = combine(self.node(), operands);
        known.insert(self.identity(), value);
        value
    }
}

impl Jump {
    pub fn at(self, x: f64) -> f64 {
        match self {
            Self::Step if !x.is_nan() => f64::from(x > 0.0),
            _ => x.floor(),
        }
    }
}
