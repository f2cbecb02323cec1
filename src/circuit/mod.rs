//! Modified nodal assembly of a netlist's devices into a system: tolerances, probes and the search domain.

mod assemble;
mod domain;
mod pattern;
mod scope;
mod topology;
mod values;
mod variation;

use crate::device::Library;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::netlist::{Drive, Netlist, Value};
use crate::system::System;
use crate::text::Diagnostics;
use crate::tolerance::Tolerance;
pub(crate) use assemble::Record;
pub(crate) use domain::Domain;
use std::collections::HashMap;

/// What varies, and what is to be measured.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub library: &'a Library,
    pub tolerances: &'a [Tolerance],
    pub lots: &'a [Tolerance],
    /// In °C.
    pub temperature: Option<Interval>,
    /// Whether every tolerance is ignored.
    pub is_nominal: bool,
    /// Whether library devices vary by their typical spread.
    pub has_spread: bool,
    /// Where a Gaussian is cut, in standard deviations.
    pub sigma: f64,
    /// The voltages to search, if the user chose them.
    pub domain: Option<Interval>,
    pub expressions: &'a [Value],
    pub sweep: Option<(&'a Swept, Interval)>,
}

/// What a curve is drawn against.
#[derive(Clone, Debug)]
pub(crate) enum Swept {
    /// A source that is added between two nodes.
    Port { nodes: [String; 2], drive: Drive },
    /// A part's value or parameter, or a `.param`.
    Value(String),
    Temperature,
}

/// A named variable of the system.
#[derive(Clone, Debug)]
pub(crate) struct Quantity {
    pub name: String,
    pub id: VarId,
    pub unit: &'static str,
}

pub(crate) struct Circuit {
    pub system: System,
    pub domain: Domain,
    /// Every node voltage, then the current of every part that sets a voltage.
    pub outputs: Vec<Quantity>,
    /// One for each expression of the request.
    pub expressions: Vec<VarId>,
    pub parameters: Vec<Quantity>,
    /// The swept parameter, and for a port the quantity that answers it.
    pub swept: Option<(Quantity, Option<Quantity>)>,
    /// Starts for Newton's method, from `.nodeset`.
    pub guesses: Vec<Vec<f64>>,
    pub conditions: crate::device::Conditions,
    /// Each element's values, in the netlist's order.
    pub records: Vec<Record>,
    /// How the variables that expressions refer to are written in a deck.
    pub symbols: HashMap<VarId, Symbol>,
}

#[derive(Clone, Debug)]
pub(crate) enum Symbol {
    Voltage(crate::netlist::NodeId, crate::netlist::NodeId),
    Current(String),
}

impl Circuit {
    /// `None` if there are errors in `diagnostics`.
    pub fn assemble(netlist: &Netlist, request: Request<'_>, diagnostics: &mut Diagnostics) -> Option<Self> {
        assemble::assemble(netlist, request, diagnostics)
    }
}
