//! Shrinks a box without losing a solution, or proves it empty; and says where to divide what is left.

mod branch;
mod focus;
mod narrow;
mod propagate;
mod relax;
mod shave;
mod targets;

use crate::linear::VarId;
use crate::lp::{End, LpBackend, Objective};
use crate::search::tree::Control;
use crate::system::{Structure, System, Window};
pub(crate) use branch::Division;
pub(crate) use narrow::Narrower;
pub(crate) use propagate::Contractor;
pub(crate) use relax::Relaxation;
pub(crate) use shave::Wait;
use std::sync::OnceLock;

/// The proof that a region holds no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ProvedEmpty;

/// Switches for the parts of the contraction step, so that a benchmark can measure each. The default is the
/// fastest, and every setting is sound.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tactics {
    /// Whether propagation uses the equations too. If not, they are left to the LP.
    pub propagates_equations: bool,
    /// Whether a term narrows its argument by the interval Newton operator, and is split at the gap that
    /// extended division leaves. If not, it inverts its shape.
    pub uses_newton_operator: bool,
    /// Whether bounds that have paid little lately are skipped.
    pub learns_payoffs: bool,
    /// Whether the LP narrows a box. If not, it only checks the box against the linear constraints.
    pub narrows_by_lp: bool,
}

impl Default for Tactics {
    fn default() -> Self {
        Self { propagates_equations: true, uses_newton_operator: false, learns_payoffs: false, narrows_by_lp: true }
    }
}

/// How to search.
#[derive(Clone, Copy, Default)]
pub(crate) struct Method {
    pub backend: LpBackend,
    pub tactics: Tactics,
}

/// What all threads share when they contract boxes of one system.
pub(crate) struct Contraction<'a> {
    pub system: &'a System,
    pub structure: Structure,
    pub control: &'a Control,
    backend: LpBackend,
    tactics: Tactics,
    windows: OnceLock<Vec<Window>>,
    block_windows: OnceLock<Vec<Window>>,
    /// The share of its range by which every cut is pushed too far, to show that the tests notice.
    #[cfg(test)]
    pub sabotage: f64,
}

impl<'a> Contraction<'a> {
    pub fn new(system: &'a System, Method { backend, tactics }: Method, control: &'a Control) -> Self {
        Self {
            system,
            structure: Structure::of(system),
            control,
            backend,
            tactics,
            windows: OnceLock::new(),
            block_windows: OnceLock::new(),
            #[cfg(test)]
            sabotage: 0.0,
        }
    }

    pub fn method(&self) -> Method {
        Method { backend: self.backend, tactics: self.tactics }
    }
}

pub(crate) fn both_ends(variables: impl IntoIterator<Item = VarId>) -> Vec<Objective> {
    variables.into_iter().flat_map(|variable| End::BOTH.map(|end| Objective { variable, end })).collect()
}
