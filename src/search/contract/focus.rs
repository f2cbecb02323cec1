//! Which terms a relaxation takes in. Leaving one out only enlarges the polytope.

use super::Contraction;
use super::relax::is_bounded;
use crate::interval::Interval;
use crate::linear::{Form, VarId};
use crate::system::Definition;

/// A variable that moves the wanted ones by less than this share of their width is left out of the LP.
const LEAST_WEIGHT: f64 = 1e-4;
/// In a smaller system every parameter is cheap to track, and its value at a vertex helps Newton's method find a state.
const LEAST_TERMS_TO_PRUNE: usize = 150;

impl Contraction<'_> {
    /// For each variable, whether its range is wide enough to matter to some equation or `wanted` variable.
    /// A term that does not is as good as a constant, as an off junction's current is.
    pub fn significant(&self, bounds: &[Interval], wanted: &[VarId]) -> Vec<bool> {
        self.weights(bounds, wanted).iter().map(|&weight| weight >= LEAST_WEIGHT).collect()
    }

    /// For each variable, whether it is a term of parameters that nothing else in the relaxation reads. Its own range
    /// then says all that its cuts would.
    pub(super) fn unconstrained(&self, is_significant: &[bool], wanted: &[VarId]) -> Vec<bool> {
        let (system, is_given) = (self.system, &self.structure.is_given);
        if self.structure.terms.len() < LEAST_TERMS_TO_PRUNE {
            return vec![false; system.len()];
        }
        let mut readers = vec![0_usize; system.len()];
        system.equations.iter().flat_map(Form::variables).chain(wanted.iter().copied()).for_each(|id| readers[id] += 1);
        for (id, definition) in system.variables().rev() {
            if (readers[id] > 0 || !is_given[id]) && (is_significant[id] || !definition.is_bent()) {
                definition.inputs().into_iter().for_each(|input| readers[input] += 1);
            }
        }
        let is_lone = |x: VarId| system.definitions[x] == Definition::Parameter && readers[x] <= 1;
        system
            .definitions
            .iter()
            .map(|definition| matches!(definition, &Definition::Term(_, x) if is_lone(x)))
            .collect()
    }

    /// For each variable, about the greatest share of the width of one of those that its own range accounts for.
    pub(super) fn weights(&self, bounds: &[Interval], wanted: &[VarId]) -> Vec<f64> {
        let mut weight = vec![0.0_f64; bounds.len()];
        let spread = |form: &Form, own: f64, weight: &mut [f64]| {
            let parts = form.terms.iter().map(|&(id, coefficient)| (id, coefficient.magnitude() * bounds[id].width()));
            // In an equation the widest part only balances the others, so the next one sets the scale.
            let [widest, next] =
                parts.clone().fold([0.0; 2], |[a, b]: [f64; 2], (_, part)| [a.max(part), b.max(part.min(a))]);
            let scale = if own.is_infinite() { next } else { widest };
            parts.for_each(|(id, part)| weight[id] = weight[id].max(own.min(1.0) * (part / scale).min(1.0)));
        };
        self.system.equations.iter().for_each(|equation| spread(equation, f64::INFINITY, &mut weight));
        wanted.iter().for_each(|&id| weight[id] = 1.0);
        for (id, definition) in self.system.variables().rev() {
            let own = if is_bounded(bounds[id]) { weight[id] } else { 1.0 };
            match *definition {
                Definition::Linear(ref form) => spread(form, own, &mut weight),
                Definition::Term(_, x) => weight[x] = weight[x].max(own),
                Definition::Product(a, b) => {
                    for (factor, other) in [(a, b), (b, a)] {
                        weight[factor] = weight[factor].max(
                            own * (bounds[factor].width() * bounds[other].magnitude() / bounds[id].width()).min(1.0),
                        );
                    }
                }
                Definition::Surface(_, ref inputs) => inputs.iter().for_each(|&x| weight[x] = weight[x].max(own)),
                Definition::Unknown | Definition::Parameter => {}
            }
        }
        weight
    }
}
