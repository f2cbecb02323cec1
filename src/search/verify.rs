//! Proofs of existence and uniqueness, by the interval Newton operator.

use super::newton::{Newton, Pin, Task};
use super::{Bounds, Search};
use crate::interval::Interval;
use crate::linear::{Form, IntervalMatrix, VarId};
use crate::system::{Curve, Definition, Patch};

/// The first box tried round an approximate solution, relative to each value.
const TRIAL_RADIUS: f64 = 1e-8;
const ATTEMPTS: usize = 5;

/// An approximate solution next to which an exact one is proved to lie, for the same parameters.
#[derive(Clone, Debug)]
pub(super) struct Root {
    pub point: Vec<f64>,
    /// Holds the exact solution, and `point`.
    pub enclosure: Bounds,
    /// Holds no other solution.
    isolation: Bounds,
}

pub(super) fn overlap(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.touches(*b))
}

pub(super) fn encloses(outer: &[Interval], inner: &[Interval]) -> bool {
    outer.iter().zip(inner).all(|(outer, inner)| outer.encloses(*inner))
}

impl Root {
    pub fn is_same_as(&self, other: &Self) -> bool {
        encloses(&self.isolation, &other.enclosure) || encloses(&other.isolation, &self.enclosure)
    }
}

impl Search<'_> {
    /// Tries to prove that exactly one solution lies very near `point`. If the Newton step from `point`
    /// with every Jacobian of a box stays in that box, it does.
    pub(super) fn verify(&self, point: &[f64], pin: Option<Pin>) -> Option<Root> {
        let centre: Bounds = point.iter().map(|&value| Interval::point(value)).collect();
        let residuals = self.residuals(&centre, point, pin)?;
        let mut radii: Vec<f64> = point.iter().map(|value| TRIAL_RADIUS * (value.abs() + 1e-4)).collect();
        for _ in 0..ATTEMPTS {
            let trial: Bounds = centre.iter().zip(&radii).map(|(centre, &radius)| centre.widen(radius)).collect();
            let jacobian = self.interval_jacobian(&trial, &trial, pin, |curve, x, y| Some(curve.branch(trial[x], point[y])?.1));
            let Some(step) = jacobian.and_then(|jacobian| jacobian.solve(&residuals)) else {
                radii.iter_mut().for_each(|radius| *radius *= 0.01);
                continue;
            };
            if step.iter().zip(&radii).all(|(step, radius)| 4.0 * step.magnitude() < *radius) {
                let enclosure: Bounds = centre.iter().zip(&step).map(|(&centre, &step)| (centre - step).hull(centre)).collect();
                if encloses(&trial, &enclosure) {
                    return Some(Root { point: point.to_vec(), enclosure, isolation: trial });
                }
            }
            radii.iter_mut().zip(&step).for_each(|(radius, step)| *radius = radius.max(10.0 * step.magnitude()));
        }
        None
    }

    /// Whether `root` is proved to be the only solution that `bounds` can hold at its parameters. Two
    /// solutions differ by a null vector of some matrix of secant slopes, so a regular one suffices.
    pub(super) fn is_alone(&self, root: &Root, bounds: &[Interval]) -> bool {
        let known = &root.enclosure;
        let patch = |bounds: &[Interval], x: VarId, y: VarId| Patch { x: bounds[x], y: bounds[y] };
        let secants = |curve: &Curve, x: VarId, y: VarId| curve.secants(patch(bounds, x, y), patch(known, x, y));
        self.interval_jacobian(bounds, known, None, secants).is_some_and(|matrix| matrix.is_proved_regular())
    }

    /// Whether the Jacobian's determinant at a solution differs in sign from that with very large leaks.
    /// It then vanishes at some leak in between, which is a real, growing mode of the dynamic system.
    pub fn is_unstable(&self, point: &[f64]) -> bool {
        let mut newton = Newton::new(self.system);
        let mut orientation = |leak| newton.linearise(point, Task { leak, ..Task::default() }).then(|| newton.orientation());
        orientation(None).zip(orientation(Some((1e15, point)))).is_some_and(|(own, damped)| own != damped)
    }

    /// Encloses each row's value over a box, with each term on its branch at `near`.
    pub(super) fn residuals(&self, at: &[Interval], near: &[f64], pin: Option<Pin>) -> Option<Vec<Interval>> {
        let mut equations = self.system.equations.iter();
        let residual = |(id, definition): (VarId, &Definition)| match *definition {
            Definition::Unknown => Some(equations.next()?.over(at)),
            Definition::Parameter => Some(pin.filter(|pin| pin.freed == id).map_or(Interval::ZERO, |pin| at[pin.held] - pin.value)),
            Definition::Linear(ref form) => Some(form.over(at) - at[id]),
            Definition::Term(ref curve, x) => Some(curve.branch(at[x], near[id])?.0 - at[id]),
            Definition::Product(a, b) => Some(at[a] * at[b] - at[id]),
        };
        self.system.variables().map(residual).collect()
    }

    /// A matrix `J` with `F(p) − F(q) ∈ J (p − q)` for `p` in `first` and `q` in `second`, laid out as in
    /// Newton's method. `slopes` gives a term's entry from its curve, argument and value.
    pub(super) fn interval_jacobian(
        &self,
        first: &[Interval],
        second: &[Interval],
        pin: Option<Pin>,
        slopes: impl Fn(&Curve, VarId, VarId) -> Option<Interval>,
    ) -> Option<IntervalMatrix> {
        let entries = |form: &Form| form.terms.iter().map(|&(id, coefficient)| (id.index(), coefficient)).collect::<Vec<_>>();
        let mut equations = self.system.equations.iter();
        let row = |(id, definition): (VarId, &Definition)| {
            let own = (id.index(), -Interval::ONE);
            Some(match *definition {
                Definition::Unknown => entries(equations.next()?),
                Definition::Parameter => vec![(pin.filter(|pin| pin.freed == id).map_or(id, |pin| pin.held).index(), Interval::ONE)],
                Definition::Linear(ref form) => [entries(form), vec![own]].concat(),
                Definition::Term(ref curve, x) => vec![(x.index(), slopes(curve, x, id)?), own],
                // `a b − a' b' = Δa (b + b')/2 + Δb (a + a')/2`
                Definition::Product(a, b) => vec![(a.index(), (first[b] + second[b]) * 0.5), (b.index(), (first[a] + second[a]) * 0.5), own],
            })
        };
        let rows = self.system.variables().map(row).collect::<Option<_>>()?;
        equations.next().is_none().then_some(IntervalMatrix { rows })
    }
}
