//! Linear programs: many objectives over one polytope, behind one trait, and their certificates.
//!
//! No solver is trusted. A solver only proposes multipliers, and [`Problem::certify`] turns any
//! multipliers into a true bound. A bad solve costs time, never a solution.

mod certificate;
mod dense;
#[cfg(feature = "highs")]
mod highs;
mod scaling;
#[cfg(test)]
mod tests;

use crate::interval::Interval;
use crate::linear::{Form, VarId};
pub(crate) use certificate::Multipliers;
use std::borrow::Cow;

/// Which solver answers the search's linear programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LpBackend {
    /// The built-in dense simplex, tuned for thousands of small, nearly equal programs.
    #[default]
    Dense,
    /// The HiGHS simplex solver.
    #[cfg(feature = "highs")]
    Highs,
}

impl LpBackend {
    /// The solver for what this one gives up on: programs that are too large for it, or on which it stalls.
    pub(crate) fn reserve(self) -> Option<Box<dyn Solver + Send>> {
        #[cfg(feature = "highs")]
        if self == Self::Dense {
            return Some(Self::Highs.solver());
        }
        None
    }

    pub(crate) fn solver(self) -> Box<dyn Solver + Send> {
        match self {
            Self::Dense => Box::<dense::Dense>::default(),
            #[cfg(feature = "highs")]
            Self::Highs => Box::<highs::Highs>::default(),
        }
    }
}

/// The half-space `Σ coefficient · variable ≤ bound`. Unused entries have coefficient zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    pub entries: [(VarId, f64); 3],
    pub bound: f64,
}

/// The points of a box that satisfy some equations and cuts. Every variable that occurs in an equation
/// or a cut has finite bounds.
#[derive(Default)]
pub(crate) struct Problem<'a> {
    /// Forms that equal zero.
    pub equations: Vec<Cow<'a, Form>>,
    pub cuts: Vec<Cut>,
    pub bounds: Vec<Interval>,
    /// The variables that occur in cuts or objectives. A solver need not track the others.
    pub watched: Vec<VarId>,
    /// The other variables whose bounds the rows do not imply. A solver need not bound the rest.
    pub limited: Vec<VarId>,
    /// The share of each range by which the solver may enlarge the polytope. Certificates ignore it.
    pub looseness: f64,
    /// How long the solver may take over all its objectives. Zero is no limit.
    pub time_limit: std::time::Duration,
}

/// One end of one variable's range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Objective {
    pub variable: VarId,
    pub end: End,
}

/// An end of a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Low,
    High,
}

impl End {
    pub const BOTH: [Self; 2] = [Self::Low, Self::High];

    /// The factor that turns a search for this end into a minimisation.
    pub fn sign(self) -> f64 {
        match self {
            Self::Low => 1.0,
            Self::High => -1.0,
        }
    }

    pub fn of(self, range: Interval) -> f64 {
        match self {
            Self::Low => range.lo,
            Self::High => range.hi,
        }
    }

    /// The numbers from `value` on towards this end.
    pub fn beyond(self, value: f64) -> Interval {
        match self {
            Self::Low => Interval::at_most(value),
            Self::High => Interval::at_least(value),
        }
    }
}

/// What a solver believes. Nothing here is proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// The point is feasible; there are no multipliers.
    Feasible,
    /// The point is optimal, and the multipliers should bound the objective.
    Optimal,
    /// The multipliers should be a Farkas ray.
    Infeasible,
    /// The solver gave up.
    Unknown,
}

/// A solver that keeps its basis from one objective to the next.
pub(crate) trait Solver {
    /// The variables that the equations alone keep to a small part of their range, given the ranges of the others.
    /// If there is none, the next call must load the same polytope.
    fn loose_variables(&mut self, _problem: &Problem<'_>, _among_first: usize) -> Vec<VarId> {
        Vec::new()
    }

    /// The multipliers that write one of those in terms of the others.
    fn substitute(&mut self, _objective: Objective, _multipliers: &mut Multipliers) {}

    /// Takes a new polytope and looks for a point in it.
    fn load(&mut self, problem: &Problem<'_>, multipliers: &mut Multipliers) -> Status;

    /// Pushes a watched variable to one end. May stop with `Feasible` once it has passed `enough`.
    fn optimise(&mut self, objective: Objective, enough: f64, multipliers: &mut Multipliers) -> Status;

    /// Writes the watched variables of the last point.
    fn read_point(&self, point: &mut [f64]);
}
