//! The voltages and currents among which solutions are sought.

use crate::device::Network;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::system::System;

/// Leakage can carry a node some millivolts past the sources, and a state must not lie on the edge.
const MARGIN: f64 = 0.1;
/// Where nothing bounds the voltages, the search goes this many volts each way, or ten times the sources' span.
const WIDE: f64 = 1e3;
/// No source's or junction's current is sought beyond this many amperes, unless Newton's method finds one there.
const MOST_CURRENT: f64 = 1e6;

#[derive(Clone, Debug)]
pub(crate) struct Domain {
    pub voltage: Interval,
    pub current: Interval,
    /// The span of the sources, if no part can lift a node out of it.
    pub supplies: Option<Interval>,
    is_chosen: bool,
    voltages: Vec<VarId>,
    currents: Vec<VarId>,
}

impl Domain {
    pub(super) fn new(network: &Network, span: Interval, chosen: Option<Interval>) -> Self {
        let supplies = Some(span).filter(|span| network.is_passive && span.is_finite() && chosen.is_none());
        let wide = Interval::symmetric(if span.is_finite() { WIDE.max(10.0 * span.magnitude()) } else { WIDE });
        Self {
            voltage: chosen.or(supplies.map(|span| span.widen(MARGIN))).unwrap_or(wide),
            current: Interval::symmetric(MOST_CURRENT),
            supplies,
            is_chosen: chosen.is_some(),
            voltages: network.free_nodes.iter().map(|node| node.1).collect(),
            currents: network.currents.iter().copied().chain(network.builder.junctions()).collect(),
        }
    }

    pub(super) fn impose(&self, system: &mut System) {
        self.voltages.iter().for_each(|&id| system.domain[id] = self.voltage);
        self.currents.iter().for_each(|&id| system.domain[id] = self.current);
    }

    /// Grows, unless the user chose it, until it holds these solutions with room to spare.
    pub fn grow_round(&mut self, points: &[Vec<f64>], system: &mut System) {
        let reach = |ids: &[VarId]| {
            points
                .iter()
                .flat_map(|point| ids.iter().map(|&id| point[id]))
                .fold(Interval::ZERO, |all, value| all.hull(Interval::point(value)))
        };
        let roomy = |reach: Interval| Interval::symmetric(10_f64.powf((10.0 * reach.magnitude()).log10().ceil()));
        let (voltages, currents) = (reach(&self.voltages), reach(&self.currents));
        if !self.is_chosen && (self.supplies.is_none() || !self.voltage.encloses(voltages)) {
            (self.voltage, self.supplies) = (self.voltage.hull(roomy(voltages)), None);
        }
        self.current = self.current.hull(roomy(currents));
        self.impose(system);
    }

    /// Whether neither the user nor the circuit's passivity has set the voltages.
    pub fn is_guessed(&self) -> bool {
        !self.is_chosen && self.supplies.is_none()
    }

    /// The unknown, if any, whose bounds touch the edge.
    pub fn touched_by(&self, bounds: &[Interval]) -> Option<VarId> {
        let touches = |edge: Interval| move |id: &&VarId| bounds[**id].lo <= edge.lo || bounds[**id].hi >= edge.hi;
        self.voltages.iter().find(touches(self.voltage)).or(self.currents.iter().find(touches(self.current))).copied()
    }
}
