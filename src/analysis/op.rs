//! Every DC operating state, with bounds under tolerance.

use super::engine::{self, MILP_CAVEAT};
use super::prepared::{Prepared, pick};
use super::result::SCHEMA;
use super::{Corner, Deck, Engine, Options, Reached, State, States};
use crate::circuit::Quantity;
use crate::expr::literal;
use crate::interval::Interval;
use crate::search::{Control, Extremes, Search, SolutionSet, Solutions};
use crate::system::System;
use crate::text::{Diagnostic, Error};
use rayon::prelude::*;

/// Finds every DC operating state of a deck.
///
/// A run that reaches its time limit, or is cancelled, still returns the states found, with
/// [`complete`](States::complete) false.
///
/// ```
/// use biasbox::{Deck, Options, ReadOptions};
///
/// let deck = Deck::parse("divider", "Divider\nV1 in 0 10\nR1 in out 1k\nR2 out 0 1k\n", &ReadOptions::default())?;
/// let mut options = Options::default();
/// options.tolerances.push("R*=5%".parse()?);
/// let states = biasbox::op(&deck, &options)?;
///
/// let out = states.sets[0].bounds["v(out)"];
/// assert!(states.complete && out.contains(4.75) && out.contains(5.25) && out.width() < 0.501);
/// # Ok::<(), biasbox::Error>(())
/// ```
pub fn op(deck: &Deck, options: &Options) -> Result<States, Error> {
    options.run(|control| operating_states(deck, options, control))
}

pub(super) fn operating_states(deck: &Deck, options: &Options, control: &Control) -> Result<States, Error> {
    let prepared = Prepared::new(deck, options, &[], None, control)?;
    let search = prepared.search(options, control);
    let solutions = engine::solutions(&search, &prepared.seeds, options, control)?;
    Ok(describe_all(deck, &prepared, &search, &solutions, options, options.tightens))
}

/// With `tightens` false, only probes are tightened.
pub(super) fn describe_all(
    deck: &Deck,
    prepared: &Prepared,
    search: &Search<'_>,
    solutions: &Solutions,
    options: &Options,
    tightens: bool,
) -> States {
    let Prepared { circuit, quantities, probes, .. } = prepared;
    let tightening = Tightening::choose(prepared, solutions, options.gap, tightens);
    let mut sets: Vec<State> = solutions
        .sets
        .par_iter()
        .map(|set| describe(search, set, quantities, &circuit.parameters, &tightening))
        .collect();
    for (state, set) in sets.iter_mut().zip(&solutions.sets) {
        state.unstable = set
            .solutions
            .iter()
            .map(|solution| solution.enclosure.is_some() && search.is_unstable(&solution.point))
            .collect();
        state.list_boxes(options.list_boxes);
        for (name, reached) in state.reached.iter_mut().filter(|_| options.corner_decks) {
            for (end, corner) in [("lowest", &mut reached.min), ("highest", &mut reached.max)] {
                corner.deck = Some(circuit.deck_at(
                    &deck.netlist,
                    &corner.point,
                    &format!("{end} {name}, {}", literal(corner.value)),
                ));
            }
        }
    }
    let mut warnings = prepared.warnings.clone();
    for probe in
        probes.iter().filter(|probe| !circuit.has_value(probe.id, solutions.sets.iter().flat_map(|set| &set.boxes)))
    {
        let message = format!(
            "`{}` may have no value in some state; there, each function's argument is moved to the edge of its domain",
            probe.name
        );
        warnings.push(Diagnostic::warning(message));
    }
    warnings.extend(domain_warnings(prepared, solutions));
    warnings.extend((options.engine == Engine::Milp).then(|| Diagnostic::warning(MILP_CAVEAT)));
    States {
        schema: SCHEMA,
        title: deck.title().to_owned(),
        complete: solutions.unresolved.is_empty(),
        engine: options.engine,
        branches: Vec::new(),
        domain: Some(prepared.domain()),
        parameters: prepared.parameters(),
        sets,
        unresolved: solutions.unresolved.iter().map(|bounds| pick(quantities, bounds)).collect(),
        warnings,
        effort: options.monitor.effort(),
        units: quantities.iter().map(|quantity| (quantity.name.clone(), quantity.unit)).collect(),
        probes: probes.iter().map(|probe| probe.name.clone()).collect(),
        wanted_gap: options.gap,
    }
}

/// Which quantities are tightened, and how far.
pub(super) struct Tightening<'a> {
    pub quantities: Vec<&'a Quantity>,
    pub gap: f64,
    /// Regions that may be spent on each end of each quantity.
    pub most_regions: usize,
}

/// With no probe, the regions spent on all node voltages together are this over the square of the
/// system's size: about a second. It is a count and not a time, so that the result is repeatable.
const DEFAULT_EFFORT: usize = 5_000_000;

impl<'a> Tightening<'a> {
    fn choose(prepared: &'a Prepared, solutions: &Solutions, gap: f64, tightens: bool) -> Self {
        if !prepared.probes.is_empty() || !tightens {
            return Self { quantities: prepared.probes.iter().collect(), gap, most_regions: usize::MAX };
        }
        let voltages = prepared
            .quantities
            .iter()
            .filter(|quantity| quantity.unit == "V" && !prepared.circuit.parameters.is_empty());
        Self::within_effort(voltages, &prepared.circuit.system, solutions.sets.len(), gap)
    }

    pub fn within_effort(
        quantities: impl Iterator<Item = &'a Quantity>,
        system: &System,
        sets: usize,
        gap: f64,
    ) -> Self {
        let affordable = DEFAULT_EFFORT / system.len().pow(2).max(1) / sets.max(1);
        let quantities: Vec<_> = quantities.take(10 * affordable).collect();
        Self { most_regions: (affordable / (2 * quantities.len()).max(1)).min(50), quantities, gap }
    }
}

pub(super) fn describe(
    search: &Search<'_>,
    set: &SolutionSet,
    quantities: &[Quantity],
    parameters: &[Quantity],
    tightening: &Tightening<'_>,
) -> State {
    let tighten = |quantity: &&Quantity| search.tighten(set, quantity.id, tightening.gap, tightening.most_regions);
    let extremes: Vec<Extremes> = tightening.quantities.par_iter().map(tighten).collect();
    let (mut hull, mut reached) = (set.hull.clone(), Vec::new());
    for (quantity, Extremes { bounds, reached: points }) in tightening.quantities.iter().zip(extremes) {
        hull[quantity.id] = bounds;
        let Some([min, max]) = points.map(|points| {
            points.map(|point| Corner { value: point[quantity.id], at: pick(parameters, &point), deck: None, point })
        }) else {
            continue;
        };
        let name_of =
            |id| parameters.iter().find(|parameter| parameter.id == id).map(|parameter| parameter.name.clone());
        let shares = search
            .shares(&set.witnesses[0], quantity.id)
            .into_iter()
            .filter_map(|(id, share)| Some((name_of(id)?, share)))
            .collect();
        reached.push((quantity.name.clone(), Reached { gap: gap(bounds, max.value - min.value), min, max, shares }));
    }
    State {
        boxes: set.boxes.len(),
        verified: set.is_verified,
        points: set.solutions.iter().map(|solution| pick(quantities, &solution.point)).collect(),
        unstable: vec![false; set.solutions.len()],
        vanishes: set.folds,
        bounds: pick(quantities, &hull),
        reached: reached.into_iter().collect(),
        box_bounds: Vec::new(),
        extents: set
            .boxes
            .iter()
            .map(|bounds| {
                quantities
                    .iter()
                    .map(|quantity| bounds[quantity.id].intersect(hull[quantity.id]).unwrap_or(bounds[quantity.id]))
                    .collect()
            })
            .collect(),
    }
}

/// Bounds that are wider only by rounding have no gap.
fn gap(bounds: Interval, reached: f64) -> f64 {
    let excess = bounds.width() - reached - (3e-9 * bounds.magnitude() + 3e-15);
    if excess <= 0.0 { 0.0 } else { (excess / reached).min(f64::MAX) }
}

fn domain_warnings(prepared: &Prepared, solutions: &Solutions) -> Vec<Diagnostic> {
    let (circuit, mut warnings) = (&prepared.circuit, Vec::new());
    let help = "`--domain LOW..HIGH` sets the voltages that are searched";
    // No state of a passive circuit can go on beyond the supplies: its bounds are only loose.
    let touched = solutions.sets.iter().find_map(|set| circuit.domain.touched_by(&set.hull));
    if let Some(id) = touched.filter(|_| circuit.domain.supplies.is_none()) {
        let name =
            circuit.outputs.iter().find(|output| output.id == id).map_or("an inner quantity", |output| &output.name);
        warnings.push(
            Diagnostic::warning(format!(
                "{name} reaches the edge of the search domain, so a state may go on beyond it"
            ))
            .with_help(help),
        );
    }
    if let Some(point) = prepared.seeds.iter().find(|point| !circuit.system.is_in_domain(point)) {
        let outside =
            circuit.outputs.iter().find(|output| !circuit.system.domain[output.id].contains(point[output.id]));
        let place = outside.map_or(String::new(), |output| {
            format!(", with {} = {:.4e} {}", output.name, point[output.id], output.unit)
        });
        warnings.push(
            Diagnostic::warning(format!("there is an operating point outside the search domain{place}"))
                .with_help(help),
        );
    }
    warnings
}
