//! Makes sure of the search domain: before a search by looking beyond it, and afterwards by looking at its edge.

use super::prepared::Prepared;
use super::{Engine, Level, Options, engine};
use crate::circuit::DomainBasis;
use crate::interval::{Interval, hull_of};
use crate::linear::VarId;
use crate::search::{
    Bounds, Census, Contractor, Control, Finder, Finding, Formula, Known, Search, Solutions, at_corners,
};
use crate::system::System;
use crate::text::Diagnostic;
use crate::units::brief;

/// A cap is kept this many times above a solution that is known.
const ROOM: f64 = 10.0;
/// And this many times above one that has run into it, and so goes on.
const ROOM_AT_EDGE: f64 = 1e3;
/// A state that still runs into the caps after so many rises is taken to go on for ever.
const MOST_RISES: usize = 4;
/// The caps do not rise round a corner with a value beyond this, such as a diode's current at 5 V.
const FARTHEST_CORNER: f64 = 1e12;
/// The regions spent beyond the domain are this over the square of the system's size: some milliseconds. It is a
/// count and not a time, so that the result is repeatable.
const SURVEY_EFFORT: usize = 100_000;
/// With fewer regions than the first, looking is of no use. More than the second seldom settle anything.
const SURVEY_REGIONS: [usize; 2] = [10, 400];
/// The regions spent on the edge.
const EDGE_REGIONS: usize = 200;

pub(super) const DOMAIN_HELP: &str = "`--domain LOW..HIGH` sets the voltages that are searched";

impl Prepared {
    /// Finds the solutions that Newton's method can, and raises the caps until no state is found beyond them.
    pub fn survey(&mut self, options: &Options, control: &Control) {
        self.survey_beside(options, control, |_, _| ());
    }

    /// The same, while `work` is done on the first solutions. The search for further ones takes one thread.
    pub fn survey_beside<T: Send>(
        &mut self,
        options: &Options,
        control: &Control,
        work: impl FnOnce(&Self, &[Vec<f64>]) -> T + Send,
    ) -> T {
        let (found, done) = {
            let (system, own, control) =
                (self.circuit.own_system(), self.circuit.own_variables, control.with_share_of_time(0.5));
            let guesses: Vec<_> = self.circuit.guesses.iter().map(|guess| guess[..own].to_vec()).collect();
            let finder = Finder::start(&system, &guesses, &control);
            let first: Vec<_> = finder.found().iter().map(|seed| self.circuit.system.point_after(seed)).collect();
            rayon::join(|| finder.finish(), || work(self, &first))
        };
        self.seeds = found.iter().map(|seed| self.circuit.system.point_after(seed)).collect();
        self.circuit.grow_round(&found, ROOM);
        if !self.circuit.domain.capped().is_empty() && !self.circuit.parameters.is_empty() {
            let mut far = at_corners(&self.circuit.own_system(), &found, &control.with_share_of_time(0.2));
            far.retain(|point| point.iter().all(|value| value.abs() < FARTHEST_CORNER));
            self.circuit.grow_round(&far, ROOM);
        }
        for _ in 0..2 * MOST_RISES {
            let Some(point) = self.look_beyond(options, &control.with_share_of_time(0.2)) else { break };
            if !self.circuit.grow_round(&[point], ROOM) {
                break;
            }
        }
        done
    }

    /// A solution beyond the caps. If it is proved that there is none anywhere, the domain is marked so.
    fn look_beyond(&mut self, options: &Options, control: &Control) -> Option<Vec<f64>> {
        let (system, domain) = (self.circuit.own_system(), &self.circuit.domain);
        let regions = (SURVEY_EFFORT / system.len().pow(2).max(1)).min(SURVEY_REGIONS[1]);
        if domain.basis == DomainBasis::Proved || regions < SURVEY_REGIONS[0] {
            return None;
        }
        let (outer, holds_all) = domain.beyond(&system);
        match self.own_search(&system, options, control).states().beyond_domain(outer, domain.capped(), regions) {
            Finding::Solution(point) => return Some(point),
            Finding::None if holds_all => self.circuit.domain.basis = DomainBasis::Proved,
            Finding::None | Finding::Unsettled => {}
        }
        None
    }

    fn own_search<'a>(&self, system: &'a System, options: &Options, control: &'a Control) -> Search<'a> {
        Search::new(system, self.circuit.outputs.iter().map(|output| output.id).collect(), options.method(), control)
    }

    /// Runs a search, and again with higher caps while a state runs into one. `boxes` hold what it has found.
    pub fn within_domain<T>(
        &mut self,
        options: &Options,
        control: &Control,
        search: impl Fn(&Self) -> Result<T, Diagnostic>,
        boxes: impl Fn(&T) -> Vec<&Bounds>,
    ) -> Result<T, Diagnostic> {
        let mut found = search(self)?;
        for rises in 0..=MOST_RISES {
            let edge = self.edge(&boxes(&found), options, control);
            self.is_cut = !matches!(edge, Finding::None);
            match edge {
                Finding::Solution(point)
                    if rises < MOST_RISES
                        && !control.is_stopped()
                        && self.circuit.grow_round(std::slice::from_ref(&point), ROOM_AT_EDGE) =>
                {
                    found = search(self)?;
                }
                _ => break,
            }
        }
        self.note_doubts(&boxes(&found), options, control);
        if self.is_cut {
            let message = "a state may reach the edge of the search domain, and go on beyond it";
            self.warnings.push(Diagnostic::warning(message).with_help(DOMAIN_HELP));
        }
        Ok(found)
    }

    /// Adds a caveat for each part that a state in these boxes may take to where its law is not known.
    pub fn note_doubts(&mut self, boxes: &[&Bounds], options: &Options, control: &Control) {
        let (system, control) = (self.circuit.own_system(), &control.with_share_of_time(0.2));
        let own: Vec<&[Interval]> = boxes.iter().map(|bounds| &bounds[..system.len()]).collect();
        let may_leave = |variable: VarId, known: Interval| {
            // The boxes of a state are far wider than it is.
            let finding =
                || self.own_search(&system, options, control).states().outside(&own, variable, known, EDGE_REGIONS);
            own.iter().any(|bounds| !known.encloses(bounds[variable])) && !matches!(finding(), Finding::None)
        };
        let mut caveats = self.circuit.doubts(may_leave);
        caveats.retain(|caveat| !self.warnings.contains(caveat));
        self.warnings.extend(caveats);
    }

    fn edge(&self, boxes: &[&Bounds], options: &Options, control: &Control) -> Finding {
        let (system, domain) = (self.circuit.own_system(), &self.circuit.domain);
        if domain.basis == DomainBasis::Proved {
            return Finding::None;
        }
        let own: Vec<&[Interval]> = boxes.iter().map(|bounds| &bounds[..system.len()]).collect();
        self.own_search(&system, options, control).states().on_edge(&own, domain.capped(), EDGE_REGIONS)
    }

    /// Every state of the circuit. What only observes it is added afterwards, so that it cannot change them.
    pub fn solve(&mut self, options: &Options, control: &Control) -> Result<Solutions, Diagnostic> {
        self.survey(options, control);
        self.solve_surveyed(&[], options, control)
    }

    /// The same once the domain has been surveyed. Below the last level, all but the states found stays unresolved.
    pub fn solve_surveyed(
        &mut self,
        known: &[Known],
        options: &Options,
        control: &Control,
    ) -> Result<Solutions, Diagnostic> {
        if options.level < Level::Complete {
            let system = self.circuit.own_system();
            let seeds = self.seeds.iter().map(|seed| seed[..system.len()].to_vec()).collect();
            let found = self.own_search(&system, options, control).states().solve(Vec::new(), seeds);
            let mut everywhere = system.domain.clone();
            let may_hold_any = Contractor::new(&system).propagate(&mut everywhere);
            let solutions = Solutions { unresolved: may_hold_any.then_some(everywhere).into_iter().collect(), ..found };
            self.note_doubts(&solutions.sets.iter().map(|set| &set.hull).collect::<Vec<_>>(), options, control);
            return Ok(self.search(options, control).states().observe(solutions, self.circuit.own_variables));
        }
        let search = |prepared: &Self| {
            let system = prepared.circuit.own_system();
            let seeds: Vec<_> = prepared.seeds.iter().map(|seed| seed[..system.len()].to_vec()).collect();
            // With surfaces, that proof seldom holds for a region of the search, and is dear.
            let can_confine = known.iter().any(Known::is_guaranteed) && !system.has_surfaces();
            let observed = can_confine.then(|| prepared.search(options, control));
            let confine = |bounds: &[Interval]| observed.as_ref()?.states().confine(known, bounds);
            engine::solutions(&prepared.own_search(&system, options, control), &seeds, &confine, options, control)
        };
        let solutions = self
            .within_domain(options, control, search, |found| found.sets.iter().flat_map(|set| &set.boxes).collect())?;
        if self.circuit.domain.basis == DomainBasis::Assumed
            && self.has_one_state_anywhere(&solutions, options, control)
        {
            self.circuit.domain.basis = DomainBasis::Proved;
        }
        self.warnings.extend(self.stateless_values(&solutions));
        self.warnings.extend(self.state_outside());
        self.warnings.extend((options.engine == Engine::Milp).then(|| Diagnostic::warning(engine::MILP_WARNING)));
        Ok(self.search(options, control).states().observe(solutions, self.circuit.own_variables))
    }

    /// Whether the equations are regular at any voltages, as linear ones are, and their one solution has been found.
    fn has_one_state_anywhere(&self, solutions: &Solutions, options: &Options, control: &Control) -> bool {
        let ([set], [], false) = (&solutions.sets[..], &solutions.unresolved[..], self.is_cut) else { return false };
        let (system, always) = (self.circuit.own_system(), Formula::All(Vec::new()));
        let search = self.own_search(&system, options, control);
        let census =
            Census { boxes: &set.boxes, matters: &always, counted: &always, capped: self.circuit.domain.capped() };
        search.prover().is_regular_everywhere() && search.states().has_exactly_one(&census, &set.witnesses)
    }

    /// A caveat if there are states, but none at some end of a parameter's range.
    fn stateless_values(&self, solutions: &Solutions) -> Option<Diagnostic> {
        let circuit = &self.circuit;
        if self.is_cut || circuit.is_conditional() || circuit.domain.basis == DomainBasis::Chosen {
            return None;
        }
        let swept = circuit.swept.as_ref().map(|swept| swept.0.id);
        circuit
            .parameters
            .iter()
            .filter(|own| own.id.index() < circuit.own_variables && Some(own.id) != swept)
            .find_map(|parameter| {
                let (whole, held) = (
                    circuit.system.domain[parameter.id],
                    hull_of(solutions.boxes().map(|bounds| bounds[parameter.id]))?,
                );
                let slack = 1e-6 * whole.width();
                let (side, edge) = if held.lo > whole.lo + slack {
                    ("below", held.lo)
                } else {
                    (held.hi < whole.hi - slack).then_some(("above", held.hi))?
                };
                let (name, edge) = (&parameter.name, brief(edge, parameter.unit));
                Some(
                    Diagnostic::caveat(format!(
                        "the circuit has no DC state with `{name}` {side} {edge}, so nothing is proved there"
                    ))
                    .with_help("it may oscillate there, or one of its expressions may have no value"),
                )
            })
    }

    /// A warning if Newton's method has found a state outside the voltages that the user chose.
    fn state_outside(&self) -> Option<Diagnostic> {
        let circuit = &self.circuit;
        let point = self
            .seeds
            .iter()
            .find(|point| circuit.domain.capped().iter().any(|&id| !circuit.system.domain[id].contains(point[id])))?;
        let outside =
            circuit.outputs.iter().find(|output| !circuit.system.domain[output.id].contains(point[output.id]));
        let place = outside.map_or(String::new(), |output| {
            format!(", with {} = {:.4e} {}", output.name, point[output.id], output.unit)
        });
        Some(
            Diagnostic::warning(format!("there is an operating point outside the search domain{place}"))
                .with_help(DOMAIN_HELP),
        )
    }
}
