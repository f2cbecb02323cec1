//! Every solution of a system: contract, relax, branch, verify, group.
//!
//! A region is dropped only on an interval proof. Floating point, Newton's method and the LP solvers
//! only steer. Nothing here knows of circuits.

mod boxes;
mod contract;
mod curves;
mod estimate;
mod formula;
mod grid;
mod proof;
mod specs;
mod states;
mod tree;
mod worker;

use crate::linear::VarId;
use crate::system::System;
pub(crate) use boxes::{Bounds, Partition, hull, merged, overlap, touching};
pub use contract::Tactics;
use contract::{Contraction, Narrower};
pub(crate) use contract::{Contractor, Method};
use curves::CurveSearch;
pub(crate) use curves::{Chain, Tracing, join};
use estimate::Follower;
pub(crate) use estimate::{Chord, Finder, Task, are_alike, at_corners, seeds};
pub(crate) use formula::{Atom, Formula, Relation};
pub(crate) use grid::{GridBox, GridBoxes, GridSearch};
use proof::Prover;
pub(crate) use specs::Decision;
use specs::SpecSearch;
use states::StateSearch;
pub(crate) use states::{
    Census, Confine, Count, Demand, Existence, Extremes, Fate, Finding, Known, Planes, Sample, SolutionSet, Solutions,
    Stock,
};
pub(crate) use tree::Control;
pub use tree::{Effort, Monitor};

/// Enough rounds to bring currents from the domain's megaamperes down to what can flow.
const FIRST_ROUNDS: usize = 3;

/// One system, ready to be searched. It lends each kind of search what that needs.
pub(crate) struct Search<'a> {
    pub system: &'a System,
    contraction: Contraction<'a>,
    /// The variables whose bounds will be reported.
    outputs: Vec<VarId>,
}

impl<'a> Search<'a> {
    pub fn new(system: &'a System, outputs: Vec<VarId>, method: Method, control: &'a Control) -> Self {
        Self { system, contraction: Contraction::new(system, method, control), outputs }
    }

    pub fn states(&self) -> StateSearch<'_> {
        StateSearch::new(&self.contraction, &self.outputs)
    }

    pub fn curves(&self) -> CurveSearch<'_> {
        CurveSearch::new(&self.contraction)
    }

    pub fn specs(&self) -> SpecSearch<'_> {
        SpecSearch::new(&self.contraction, &self.outputs)
    }

    pub fn prover(&self) -> Prover<'_> {
        Prover { system: self.system, structure: &self.contraction.structure }
    }

    pub fn follower(&self) -> Follower<'a> {
        Follower::new(self.system, self.contraction.control)
    }

    /// Finite bounds for fixed trapezoids, from a few rounds of narrowing. `None` if there is no solution.
    pub fn first_bounds(&self) -> Option<Bounds> {
        let (mut bounds, mut rounds) = (self.system.domain.clone(), 0..FIRST_ROUNDS);
        Narrower::new(&self.contraction).narrow(&mut bounds, &[], |_| rounds.next().is_none()).ok().map(|_| bounds)
    }

    pub fn is_stopped(&self) -> bool {
        self.contraction.control.is_stopped()
    }

    /// Whether the parameters alone fix a variable.
    pub fn is_given(&self, id: VarId) -> bool {
        self.contraction.structure.is_given[id]
    }

    /// Pushes every cut too far by this share of its range, to show that the tests notice.
    #[cfg(test)]
    pub fn sabotage(&mut self, share: f64) {
        self.contraction.sabotage = share;
    }
}
