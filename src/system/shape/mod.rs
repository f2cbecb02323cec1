//! The functions of one variable that terms are made of, and all that the search asks of them.

mod discrete;
mod envelope;
mod junction;
mod smooth;
#[cfg(test)]
mod tests;

use crate::expr::{Expr, Tape};
use crate::interval::Interval;
use crate::linear::VarId;
pub(crate) use discrete::Relay;
pub(super) use envelope::hull_lines;
pub(crate) use envelope::{Line, Side};
pub(crate) use junction::{Junction, Reverse};
pub(crate) use smooth::Smooth;

/// A box in the plane of a term's argument and value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Patch {
    pub x: Interval,
    pub y: Interval,
}

/// `value + slope · d + bend · d²`, where `d` is the argument less `centre`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parabola {
    pub centre: f64,
    pub value: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Parabola {
    fn over(self, x: Interval) -> Interval {
        let change = x - self.centre;
        change.square() * self.bend + change * self.slope + self.value
    }
}

/// Where to divide a patch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Split {
    Argument(f64),
    Value(f64),
}

/// The contract between a kind of term and the search. The *graph* is the set of points `(x, y)` that
/// the term allows.
pub(crate) trait Geometry {
    /// The value and slope in floating point, on the branch nearest to `near` if there are several.
    fn at(&self, x: f64, near: f64) -> (f64, f64);

    /// A patch that holds all of the graph inside `patch`, or `None` if none of it is inside.
    fn contract(&self, patch: Patch) -> Option<Patch>;

    /// Appends lines that the graph inside a finite `patch` does not cross.
    fn enclose(&self, patch: Patch, lines: &mut Vec<Line>);

    /// Enclosures of the values and slopes over `x` of the branch at `near`. `None` unless that branch
    /// is defined and continuous on all of `x`.
    fn branch(&self, x: Interval, near: f64) -> Option<(Interval, Interval)>;

    /// Holds an `s` with `Δy = s · Δx` for any two points of the graph, one in each patch.
    fn secants(&self, a: Patch, b: Patch) -> Option<Interval>;

    /// About half the second derivative, or zero where a parabola would be no better than a tangent.
    fn bend(&self, _x: f64) -> f64 {
        0.0
    }

    /// Enclosures over `x` of the values on the branch that a parabola follows, and of how far they lie above it.
    /// More `pieces` may make them tighter. `None` as for [`branch`](Self::branch).
    fn departure(&self, parabola: Parabola, x: Interval, _pieces: usize) -> Option<(Interval, Interval)> {
        let (values, _) = self.branch(x, parabola.value)?;
        Some((values, values - parabola.over(x)))
    }

    fn split(&self, patch: Patch) -> Split {
        Split::Argument(patch.x.mid())
    }

    /// How far Newton's method may go from `from` towards `to`.
    fn limit(&self, _from: f64, to: f64) -> f64 {
        to
    }

    /// How far a step may go with the tangent at its start still a fair guide: at most just past the next kink.
    fn stride(&self, from: f64, to: f64) -> f64 {
        self.limit(from, to)
    }

    /// If a step jumps from one flat part to another: about where it has made half its rise.
    fn half_way_up(&self, _from: f64, _to: f64) -> Option<f64> {
        None
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Junction(Junction),
    Smooth(Smooth),
    Relay(Relay),
    Floor,
}

impl Shape {
    pub fn square() -> Self {
        Self::Smooth(Smooth::new(Tape::compile(&Expr::variable(VarId::default()).powf(2.0))))
    }

    /// Whether the value is a whole number.
    pub fn is_discrete(&self) -> bool {
        matches!(self, Self::Relay(_) | Self::Floor)
    }
}

impl std::ops::Deref for Shape {
    type Target = dyn Geometry;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Junction(junction) => junction,
            Self::Smooth(smooth) => smooth,
            Self::Relay(relay) => relay,
            Self::Floor => &discrete::Floor,
        }
    }
}
