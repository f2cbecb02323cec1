//! The steps with which every analysis of a deck begins.

use super::{Deck, Named, Options, Parameter, SearchDomain};
use crate::circuit::{Circuit, Quantity, Swept};
use crate::expr::{Grammar, Kind};
use crate::interval::Interval;
use crate::netlist::Value;
use crate::search::{Control, Search, at_corners, seeds};
use crate::text::{Diagnostic, Error, Source};

/// The domain does not grow round a corner with a value beyond this, such as a diode's current at 5 V.
const FARTHEST_CORNER: f64 = 1e9;

/// An assembled circuit, with the solutions that Newton's method finds.
pub(super) struct Prepared {
    pub circuit: Circuit,
    pub seeds: Vec<Vec<f64>>,
    pub probes: Vec<Quantity>,
    /// The circuit's outputs, then the probes that are not among them.
    pub quantities: Vec<Quantity>,
    pub warnings: Vec<Diagnostic>,
}

pub(super) fn parse_expression(label: &str, text: &str) -> Result<Value, Diagnostic> {
    let source = Source::inline(label, &text.replace('\n', " "));
    Value::standing_alone(&source.span(0..source.text.len()), Grammar::Specification)
}

/// The unit of a probe, or of a sum of probes of one kind.
pub(super) fn unit_of(kind: &Kind) -> &'static str {
    use crate::expr::Operator::{Add, Subtract};
    match kind {
        Kind::Probe(kind, _) if kind == "v" => "V",
        Kind::Probe(kind, _) if kind == "p" => "W",
        Kind::Probe(..) => "A",
        Kind::Negate(inner) => unit_of(&inner.kind),
        Kind::Call(name, arguments) if name == "abs" => arguments.first().map_or("", |inner| unit_of(&inner.kind)),
        Kind::Chain(first, others) if others.iter().all(|other| matches!(other.0, Add | Subtract)) => [&**first]
            .into_iter()
            .chain(others.iter().map(|other| &other.1))
            .map(|part| unit_of(&part.kind))
            .find(|unit| !unit.is_empty())
            .unwrap_or(""),
        _ => "",
    }
}

impl Prepared {
    /// The variables of the `extra` expressions come first in the circuit's `expressions`.
    pub fn new(
        deck: &Deck,
        options: &Options,
        extra: &[Value],
        sweep: Option<(&Swept, Interval)>,
        control: &Control,
    ) -> Result<Self, Error> {
        let mut diagnostics = deck.diagnostics.clone();
        let probes: Vec<Value> =
            options.probes.iter().filter_map(|text| diagnostics.catch(parse_expression("--probe", text))).collect();
        let expressions = [extra, &probes].concat();
        let request = crate::circuit::Request { expressions: &expressions, sweep, ..options.request(&deck.library) };
        let circuit = Circuit::assemble(&deck.netlist, request, &mut diagnostics);
        let warnings = diagnostics.finish()?;
        let mut circuit = circuit.ok_or_else(|| Diagnostic::error("the circuit could not be assembled"))?;

        let mut named: Vec<Quantity> = Vec::new();
        for (probe, &id) in probes.iter().zip(&circuit.expressions[extra.len()..]) {
            let name: String = probe.card.text.to_lowercase().split_whitespace().collect();
            if named.iter().all(|earlier| earlier.name != name) {
                named.push(Quantity {
                    name,
                    id,
                    unit: probe.meaning.as_ref().map_or("", |syntax| unit_of(&syntax.kind)),
                });
            }
        }
        let is_new = |probe: &&Quantity| circuit.outputs.iter().all(|output| output.name != probe.name);
        let quantities = circuit.outputs.iter().chain(named.iter().filter(is_new)).cloned().collect();
        let seeds = seeds(&circuit.system, &circuit.guesses, &control.with_share_of_time(0.5));
        circuit.domain.grow_round(&seeds, &mut circuit.system);
        if circuit.domain.is_guessed() && circuit.system.parameters().next().is_some() {
            let mut far = at_corners(&circuit.system, &seeds, &control.with_share_of_time(0.2));
            far.retain(|point| point.iter().all(|value| value.abs() < FARTHEST_CORNER));
            circuit.domain.grow_round(&far, &mut circuit.system);
        }
        Ok(Self { circuit, seeds, probes: named, quantities, warnings })
    }

    pub fn search<'a>(&'a self, options: &Options, control: &'a Control) -> Search<'a> {
        Search::new(
            &self.circuit.system,
            self.quantities.iter().map(|quantity| quantity.id).collect(),
            options.method(),
            control,
        )
    }

    pub fn parameters(&self) -> Vec<Parameter> {
        self.circuit.parameters.iter().map(|quantity| Parameter::of(quantity, &self.circuit.system)).collect()
    }

    pub fn domain(&self) -> SearchDomain {
        let domain = &self.circuit.domain;
        SearchDomain { voltage: domain.voltage, current: domain.current, supplies: domain.supplies }
    }
}

/// Each quantity's entry of a point or a box.
pub(super) fn pick<T: Copy>(quantities: &[Quantity], values: &[T]) -> Named<T> {
    quantities.iter().map(|quantity| (quantity.name.clone(), values[quantity.id])).collect()
}
