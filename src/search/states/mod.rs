//! The solutions of a square system: where they are, how many, and how far the parameters move them.

mod cover;
mod extreme;
mod fate;
mod isolate;
mod known;
mod observe;
mod outside;
mod sets;
mod sheet;
mod single;
mod slopes;
mod tighten;
mod zone;

use super::boxes::Bounds;
use super::contract::Contraction;
use super::proof::Prover;
use super::tree::Control;
use super::worker::Worker;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::system::{Structure, System};
pub(crate) use extreme::Extremes;
pub(crate) use fate::{Count, Demand, Fate, Planes, Stock};
pub(crate) use known::Known;
pub(crate) use outside::Finding;
pub(crate) use sets::{Existence, SolutionSet, Solutions};
pub(crate) use single::{Census, Sample};

/// Cuts a box down to a state that is known already, if it can prove that no solution is lost.
pub(crate) type Confine<'a> = dyn Fn(&[Interval]) -> Option<Bounds> + Sync + 'a;

/// The search for the states of one system.
#[derive(Clone, Copy)]
pub(crate) struct StateSearch<'a> {
    pub system: &'a System,
    structure: &'a Structure,
    control: &'a Control,
    contraction: &'a Contraction<'a>,
    prover: Prover<'a>,
    /// The variables whose bounds will be reported.
    outputs: &'a [VarId],
    confine: &'a Confine<'a>,
}

impl<'a> StateSearch<'a> {
    pub(super) fn new(contraction: &'a Contraction<'a>, outputs: &'a [VarId]) -> Self {
        let Contraction { system, structure, control, .. } = contraction;
        Self {
            system,
            structure,
            control,
            contraction,
            prover: Prover { system, structure },
            outputs,
            confine: &|_| None,
        }
    }

    /// The same search, which divides no region that `confine` accounts for.
    pub fn knowing(self, confine: &'a Confine<'a>) -> Self {
        Self { confine, ..self }
    }

    fn worker(&self) -> Worker<'a> {
        Worker::new(self.contraction)
    }
}
