//! Newton's method on all of a system's variables, with junction limiting as in SPICE.
//!
//! Row `i` of the Jacobian belongs to variable `i`: its definition, its target if it is a parameter,
//! or the next equation if it is an unknown.

use crate::interval::Interval;
use crate::linear::{Elimination, Form, VarId};
use crate::system::{Definition, Shape, Surface, System, picked};

/// A step this small against the value has converged, and one more makes it exact to rounding.
const CONVERGED: f64 = 1e-7;
/// Steps that stay below this for a few iterations are rounding noise in an ill-conditioned system.
const NOISY: f64 = 1e-4;
/// A step that leads away from a solution is at most this many times Newton's.
const FARTHEST_UPHILL: f64 = 10.0;
/// The share of its width by which a step that keeps to the domain may leave it.
const OVERSHOOT: f64 = 0.1;

/// What to solve, besides the system itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Task<'a> {
    /// Values for the parameters to move to, by variable. Without it they stay.
    pub parameters: Option<&'a [f64]>,
    /// The size of the system's leaks, and the point that they pull towards.
    pub leak: Option<(f64, &'a [f64])>,
    pub pins: &'a [Pin],
    /// Whether each jump keeps its level, wherever its argument goes.
    pub holds_levels: bool,
    /// Whether the start may be far from any solution. A step across a limiter then stops half way up, or it would
    /// bounce between the ends. From a good start, that would draw the search to the unstable solution in between.
    pub is_cold: bool,
    /// Whether a step ends just outside the domain. Along a chain of gain stages it would else overflow.
    pub keeps_to_domain: bool,
}

/// Lets one parameter go, and holds another variable at a value in its place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pin {
    pub freed: VarId,
    pub held: VarId,
    /// Newton's method takes the middle, and a proof covers all of it.
    pub value: Interval,
}

impl Pin {
    pub fn freeing(pins: &[Self], parameter: VarId) -> Option<Self> {
        pins.iter().copied().find(|pin| pin.freed == parameter)
    }
}

pub(crate) struct Newton<'a> {
    system: &'a System,
    /// For each variable, the shapes that it is the argument of.
    shapes: Vec<Vec<&'a Shape>>,
    /// For each variable, whether it is a surface's input that depends on some unknown.
    is_surface_input: Vec<bool>,
    leak_of: Vec<Option<VarId>>,
    jacobian: Elimination<f64>,
    rhs: Vec<f64>,
    step: Vec<f64>,
    /// The rows that have been factored so far.
    pub work: usize,
}

impl<'a> Newton<'a> {
    pub fn new(system: &'a System) -> Self {
        let (mut shapes, mut is_surface_input) = (vec![Vec::new(); system.len()], vec![false; system.len()]);
        let is_given = if system.has_surfaces() { system.given() } else { Vec::new() };
        for definition in &system.definitions {
            match definition {
                Definition::Term(shape, argument) => shapes[*argument].push(shape),
                Definition::Surface(_, inputs) => inputs.iter().for_each(|&id| is_surface_input[id] = !is_given[id]),
                _ => {}
            }
        }
        let mut leak_of = vec![None; system.equations.len()];
        system.leaks.iter().for_each(|&(equation, variable)| leak_of[equation] = Some(variable));
        Self {
            system,
            shapes,
            is_surface_input,
            leak_of,
            jacobian: Elimination::default(),
            rhs: Vec::new(),
            step: vec![0.0; system.len()],
            work: 0,
        }
    }

    /// Iterates from `point`, and says whether it has become a solution.
    pub fn solve(&mut self, point: &mut [f64], task: Task<'_>, most_steps: usize) -> bool {
        let mut calm = 0;
        for _ in 0..most_steps {
            let Some(size) = self.iterate(point, task) else { return false };
            calm = if size < NOISY { calm + 1 } else { 0 };
            if size < CONVERGED || calm == 4 {
                return true;
            }
        }
        false
    }

    /// One step. Returns its relative size, which is infinite if it was limited, or `None` if it failed.
    pub fn iterate(&mut self, point: &mut [f64], task: Task<'_>) -> Option<f64> {
        if !self.linearise(point, task) {
            return None;
        }
        self.jacobian.solve(&mut self.rhs, &mut self.step);
        let mut size = 0.0_f64;
        for (id, definition) in self.system.variables() {
            let old = point[id];
            let free = match (definition, task.parameters) {
                (Definition::Parameter, target) if Pin::freeing(task.pins, id).is_none() => {
                    target.map_or(old, |target| target[id])
                }
                (Definition::Unknown | Definition::Parameter, _) => old + self.step[id],
                _ if task.holds_levels && self.system.is_discrete(id) => old,
                _ => self.system.evaluate(id, point),
            };
            let near = match (definition, self.system.domain[id]) {
                (Definition::Unknown, range) if task.keeps_to_domain => {
                    range.widen(OVERSHOOT * range.width()).clamp(free)
                }
                _ => free,
            };
            let near = if self.is_surface_input[id] { Surface::limit(old, near) } else { near };
            point[id] = self.shapes[id].iter().fold(near, |to, shape| {
                let to = shape.limit(old, to);
                task.is_cold.then(|| shape.half_way_up(old, to)).flatten().unwrap_or(to)
            });
            if !point[id].is_finite() {
                return None;
            }
            let has_jumped =
                matches!(definition, Definition::Term(shape, _) if shape.is_discrete()) && point[id] != old;
            if point[id] != free || has_jumped {
                size = f64::INFINITY;
            } else if matches!(definition, Definition::Unknown | Definition::Parameter)
                || !self.shapes[id].is_empty()
                || self.is_surface_input[id]
            {
                size = size.max((free - old).abs() / (free.abs() + 1e-3));
            }
        }
        Some(size)
    }

    /// Katzenelson's method: all variables take the same share of a step, which ends at the first kink that any meets.
    /// That keeps to a path on which all residuals shrink together, where full steps bounce between the limiters.
    /// Says whether it has come to where a whole step can be taken.
    pub fn creep(&mut self, point: &mut [f64], mut may_go_on: impl FnMut(usize) -> bool) -> bool {
        let mut first_orientation = None;
        while may_go_on(self.work) && self.linearise(point, Task::default()) {
            self.jacobian.solve(&mut self.rhs, &mut self.step);
            // Past a fold the path leads uphill for a while.
            let is_downhill = *first_orientation.get_or_insert(self.orientation()) == self.orientation();
            let mut share: f64 = if is_downhill { 1.0 } else { -FARTHEST_UPHILL };
            for (at, shapes) in self.shapes.iter().enumerate() {
                for shape in shapes {
                    let (from, to) = (point[at], point[at] + share * self.step[at]);
                    let end = shape.stride(from, to);
                    if (end - from).abs() < (to - from).abs() {
                        share = (end - from) / self.step[at];
                    }
                }
            }
            self.system.unknowns().for_each(|id| point[id] += share * self.step[id]);
            self.system.complete(point);
            if share == 1.0 {
                return true;
            }
        }
        false
    }

    /// Factors the Jacobian at `point`, and says whether it is regular.
    pub fn linearise(&mut self, point: &[f64], task: Task<'_>) -> bool {
        let (jacobian, rhs) = (&mut self.jacobian, &mut self.rhs);
        jacobian.reset(point.len());
        rhs.clear();
        self.work += point.len();
        let entries = |form: &'a Form| form.terms.iter().map(|&(id, coefficient)| (id.index(), coefficient.mid()));
        let mut equations = self.system.equations.iter().zip(&self.leak_of);
        for (id, definition) in self.system.variables() {
            let own = (id.index(), -1.0);
            let residual = match definition {
                Definition::Unknown => match (equations.next(), task.leak) {
                    (Some((equation, &Some(leaky))), Some((size, anchor))) => {
                        let present =
                            entries(equation).find(|entry| entry.0 == leaky.index()).map_or(0.0, |entry| entry.1);
                        jacobian.push_row(
                            entries(equation)
                                .filter(|entry| entry.0 != leaky.index())
                                .chain([(leaky.index(), present + size)]),
                        );
                        equation.at(point) + size * (point[leaky] - anchor[leaky])
                    }
                    (Some((equation, _)), _) => {
                        jacobian.push_row(entries(equation));
                        equation.at(point)
                    }
                    (None, _) => return false,
                },
                Definition::Parameter => {
                    let target = task.parameters.map_or(point[id], |target| target[id]);
                    let (held, value) =
                        Pin::freeing(task.pins, id).map_or((id, target), |pin| (pin.held, pin.value.mid()));
                    jacobian.push_row([(held.index(), 1.0)]);
                    point[held] - value
                }
                Definition::Linear(form) => {
                    jacobian.push_row(entries(form).chain([own]));
                    form.at(point) - point[id]
                }
                Definition::Term(shape, x) => {
                    let (value, slope) = shape.at(point[*x], point[id]);
                    jacobian.push_row([(x.index(), slope), own]);
                    if task.holds_levels && shape.is_discrete() { 0.0 } else { value - point[id] }
                }
                &Definition::Product(a, b) => {
                    jacobian.push_row([(a.index(), point[b]), (b.index(), point[a]), own]);
                    point[a] * point[b] - point[id]
                }
                Definition::Surface(surface, inputs) => {
                    let (value, slopes) = surface.with_gradient(&picked(point, inputs));
                    jacobian.push_row(inputs.iter().map(|input| input.index()).zip(slopes).chain([own]));
                    value - point[id]
                }
            };
            rhs.push(-residual);
        }
        equations.next().is_none() && jacobian.factor()
    }

    /// The derivatives of one variable at the last linearisation, at the position of each parameter.
    pub fn gradient(&self, of: VarId) -> Vec<f64> {
        let (mut unit, mut gradient) = (vec![0.0; self.step.len()], vec![0.0; self.step.len()]);
        unit[of] = 1.0;
        self.jacobian.solve_transposed(&mut unit, &mut gradient);
        gradient
    }

    /// How every variable moves with one parameter, or with the pin that replaced it.
    pub fn tangent(&self, parameter: VarId) -> Vec<f64> {
        let (mut unit, mut tangent) = (vec![0.0; self.step.len()], vec![0.0; self.step.len()]);
        unit[parameter] = 1.0;
        self.jacobian.solve(&mut unit, &mut tangent);
        tangent
    }

    /// Solves the last linearisation for a right side with an entry for each row, which it spoils.
    pub fn solve_linearised(&self, rhs: &mut [f64], step: &mut [f64]) {
        self.jacobian.solve(rhs, step);
    }

    /// The sign of the determinant at the last linearisation. It changes at a fold.
    pub fn orientation(&self) -> bool {
        self.jacobian.determinant_is_positive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Expr;
    use crate::system::Builder;

    #[test]
    fn creeping_reaches_a_solution_that_full_steps_jump_over() {
        let mut builder = Builder::default();
        let id = builder.unknown(Interval::ENTIRE);
        let x = Expr::variable(id);
        let limited = (1000.0 * (&x - 3.0)).max(&(-1.0).into()).min(&1.0.into());
        let form = builder.form(&(limited + 1e-3 * &x));
        builder.equation(form);
        let system = builder.finish();
        let mut newton = Newton::new(&system);
        assert!(!newton.solve(&mut system.start.clone(), Task::default(), 50));
        let mut point = system.start.clone();
        assert!(newton.creep(&mut point, |work| work < 100 * system.len()));
        assert!((point[id] - 3000.0 / 1000.001).abs() < 1e-9, "{}", point[id]);
    }
}
