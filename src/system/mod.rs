//! The separable form `P g(x) + Q x + r = 0`.
//!
//! Each variable is an unknown, a parameter, or defined from earlier ones: as an affine form, a term
//! `y = g(x)`, a product or a surface. The equations are affine in all of them. Newton's method, propagation,
//! relaxation and the proofs all read this one description.

mod band;
mod builder;
mod continuous;
mod export;
mod file;
mod grid;
mod lower;
mod milp;
mod model;
mod order;
mod separable;
mod shape;
mod sign;
mod sparsify;
mod structure;
mod surface;
mod window;

use crate::interval::Interval;
use crate::linear::{Form, VarId};
pub(crate) use band::{Band, Cells};
pub(crate) use builder::Builder;
pub(crate) use grid::{Graph, Grid, Role};
pub use milp::Formulation;
pub(crate) use milp::Milp;
pub(crate) use model::{Bands, Lowered, Model};
pub use separable::{Characteristic, Coefficient, SeparableSystem};
pub(crate) use shape::{Geometry, Junction, Line, Parabola, Patch, Relay, Reverse, Shape, Side, Split};
pub(crate) use structure::Structure;
pub(crate) use surface::{Inputs, Surface};
pub(crate) use window::{Window, block_windows, windows};

/// What fixes a variable's value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Definition {
    /// The equations do.
    Unknown,
    /// Nothing: it may lie anywhere in its domain.
    Parameter,
    Linear(Form),
    Term(Shape, VarId),
    Product(VarId, VarId),
    Surface(Surface, Vec<VarId>),
}

/// What a point or a box has for some variables.
pub(crate) fn picked<T: Copy>(all: &[T], variables: &[VarId]) -> Vec<T> {
    variables.iter().map(|id| all[id.index()]).collect()
}

impl Definition {
    /// Holds the values that the inputs' `bounds` allow; `own` if there are no inputs.
    fn over(&self, own: Interval, bounds: &[Interval]) -> Interval {
        match *self {
            Self::Unknown | Self::Parameter => own,
            Self::Linear(ref form) => form.over(bounds),
            Self::Term(ref shape, x) => shape.contract(Patch { x: bounds[x], y: own }).map_or(own, |patch| patch.y),
            Self::Product(a, b) => bounds[a] * bounds[b],
            Self::Surface(ref surface, ref inputs) => surface.over(&picked(bounds, inputs)).unwrap_or(own),
        }
    }

    /// Whether it is a term, a product or a surface.
    pub fn is_bent(&self) -> bool {
        !matches!(self, Self::Unknown | Self::Parameter | Self::Linear(_))
    }

    /// Whether the parameters alone fix its value, given that of each earlier variable.
    fn is_given(&self, earlier: &[bool]) -> bool {
        let has_hysteresis = matches!(self, Self::Term(Shape::Relay(relay), _) if relay.on_above < relay.off_until);
        *self != Self::Unknown && !has_hysteresis && self.inputs().iter().all(|&input| earlier[input])
    }

    pub fn inputs(&self) -> Vec<VarId> {
        match self {
            Self::Unknown | Self::Parameter => Vec::new(),
            Self::Linear(form) => form.variables().collect(),
            Self::Term(_, argument) => vec![*argument],
            Self::Product(a, b) => vec![*a, *b],
            Self::Surface(_, inputs) => inputs.clone(),
        }
    }
}

/// Two terms with one shape. `rise`, the difference of their values, is `run`, that of their arguments,
/// times a slope of the shape. This follows from the definitions, but their separate relaxations lose
/// it when the two arguments are close and range widely together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Secant {
    pub terms: [VarId; 2],
    pub run: VarId,
    pub rise: VarId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct System {
    pub definitions: Vec<Definition>,
    /// Where solutions are sought.
    pub domain: Vec<Interval>,
    /// Each parameter's nominal value, and each unknown's first guess.
    pub start: Vec<f64>,
    /// Forms that equal zero, one for each unknown.
    pub equations: Vec<Form>,
    /// Pairs of an equation and a variable. Adding a large multiple of the variable to the equation
    /// makes the system easy to solve, as a leak from every node to ground does for a circuit.
    pub leaks: Vec<(usize, VarId)>,
    /// The junction terms that conduct in most circuits, in order. Newton's method starts with them on.
    pub forward_biased: Vec<VarId>,
    pub secants: Vec<Secant>,
    /// Groups of variables that are coupled far more tightly among themselves than to the rest. They only steer.
    pub blocks: Vec<Vec<VarId>>,
}

impl System {
    pub fn len(&self) -> usize {
        self.definitions.len()
    }

    pub fn variables(&self) -> impl DoubleEndedIterator<Item = (VarId, &Definition)> {
        self.definitions.iter().enumerate().map(|(at, definition)| (VarId::new(at), definition))
    }

    pub fn parameters(&self) -> impl Iterator<Item = VarId> + '_ {
        self.variables().filter(|(_, definition)| matches!(definition, Definition::Parameter)).map(|(id, _)| id)
    }

    pub fn unknowns(&self) -> impl Iterator<Item = VarId> + '_ {
        self.variables().filter(|(_, definition)| matches!(definition, Definition::Unknown)).map(|(id, _)| id)
    }

    /// Whether a variable is a term whose value is a whole number.
    pub fn is_discrete(&self, id: VarId) -> bool {
        matches!(&self.definitions[id], Definition::Term(shape, _) if shape.is_discrete())
    }

    /// For each variable, whether it depends on no unknown.
    pub fn given(&self) -> Vec<bool> {
        let mut is_given = Vec::with_capacity(self.len());
        self.definitions.iter().for_each(|definition| is_given.push(definition.is_given(&is_given)));
        is_given
    }

    pub fn has_surfaces(&self) -> bool {
        self.definitions.iter().any(|definition| matches!(definition, Definition::Surface(..)))
    }

    pub fn is_in_domain(&self, point: &[f64]) -> bool {
        self.domain.iter().zip(point).all(|(range, &value)| range.contains(value))
    }

    /// Whether a point at which Newton's method came to rest is a solution in the domain, to within its own error.
    pub fn is_solution(&self, point: &[f64]) -> bool {
        self.is_in_domain(point) && self.is_solved_near(point)
    }

    pub fn have_same_parameters(&self, a: &[f64], b: &[f64]) -> bool {
        self.parameters().all(|id| a[id] == b[id])
    }

    /// The value that a defined variable's inputs give it, or its present value if it has no inputs.
    pub fn evaluate(&self, id: VarId, point: &[f64]) -> f64 {
        match &self.definitions[id] {
            Definition::Unknown | Definition::Parameter => point[id],
            Definition::Linear(form) => form.at(point),
            Definition::Term(shape, argument) => shape.at(point[*argument], point[id]).0,
            Definition::Product(a, b) => point[*a] * point[*b],
            Definition::Surface(surface, inputs) => surface.at(&picked(point, inputs)),
        }
    }

    /// Holds a secant's slope anywhere in `bounds`.
    pub fn slopes(&self, secant: &Secant, bounds: &[Interval]) -> Option<Interval> {
        let [Some((shape, a)), Some((_, b))] = secant.terms.map(|y| match &self.definitions[y] {
            Definition::Term(shape, x) => Some((shape, Patch { x: bounds[*x], y: bounds[y] })),
            _ => None,
        }) else {
            return None;
        };
        shape.secants(a, b)
    }

    /// Bounds on every variable from the domains of the unknowns and parameters alone.
    pub fn enclosure(&self) -> Vec<Interval> {
        self.enclosure_over(self.domain.clone())
    }

    /// The same from other ranges.
    pub fn enclosure_over(&self, mut bounds: Vec<Interval>) -> Vec<Interval> {
        self.variables().for_each(|(id, definition)| bounds[id] = definition.over(bounds[id], &bounds));
        bounds
    }

    /// Bounds on the first variables, followed by those that the rest then have.
    pub fn enclosure_after(&self, first: &[Interval]) -> Vec<Interval> {
        let mut bounds = [first, &self.domain[first.len()..]].concat();
        self.variables()
            .skip(first.len())
            .for_each(|(id, definition)| bounds[id] = definition.over(bounds[id], &bounds));
        bounds
    }

    /// The values of the first variables, followed by those that the rest then have.
    pub fn point_after(&self, first: &[f64]) -> Vec<f64> {
        let mut point = [first, &self.start[first.len()..]].concat();
        self.variables().skip(first.len()).for_each(|(id, _)| point[id] = self.evaluate(id, &point));
        point
    }

    /// The system of the first `len` variables, if no equation holds a later one.
    pub fn first(&self, len: usize) -> Self {
        Self {
            definitions: self.definitions[..len].to_vec(),
            domain: self.domain[..len].to_vec(),
            start: self.start[..len].to_vec(),
            equations: self.equations.clone(),
            leaks: self.leaks.clone(),
            forward_biased: self.forward_biased.clone(),
            secants: self.secants.clone(),
            blocks: self.blocks.clone(),
        }
    }

    /// Makes a variable a constant.
    pub fn fix(&mut self, id: VarId, value: f64) {
        self.definitions[id] = Definition::Linear(Form::constant(Interval::point(value)));
        let mut start = std::mem::take(&mut self.start);
        self.complete(&mut start);
        self.start = start;
    }

    /// Whether each equation can be met within a point's own error. Newton's method also comes to rest where a
    /// slope is infinite, which need not be a solution.
    pub fn is_solved_near(&self, point: &[f64]) -> bool {
        let mut bounds = vec![Interval::ENTIRE; self.len()];
        for (id, definition) in self.variables() {
            bounds[id] = match definition {
                Definition::Unknown => Interval::point(point[id]).widen(1e-6 * point[id].abs() + 1e-12),
                Definition::Parameter => Interval::point(point[id]),
                _ => definition.over(Interval::ENTIRE, &bounds),
            };
        }
        self.equations.iter().all(|equation| equation.over(&bounds).contains(0.0))
    }

    /// Each defined variable's values from its inputs' `bounds`. `None` unless every term surely has a value.
    pub fn evaluated_over(&self, mut bounds: Vec<Interval>) -> Option<Vec<Interval>> {
        for (id, definition) in self.variables() {
            bounds[id] = match definition {
                Definition::Term(shape, x) => shape.branch(bounds[*x], shape.at(bounds[*x].mid(), 0.0).0)?.0,
                Definition::Surface(surface, inputs) => surface.whole_over(&picked(&bounds, inputs))?,
                _ => definition.over(bounds[id], &bounds),
            };
        }
        Some(bounds)
    }

    /// Recomputes every defined variable from the unknowns and parameters.
    pub fn complete(&self, point: &mut [f64]) {
        self.variables().for_each(|(id, _)| point[id] = self.evaluate(id, point));
    }
}
