//! Proves a specification, or breaks it.

use super::claim::{Claim, differences, formulas, minimal_conflict};
use super::prepared::{Prepared, parse_expression, pick};
use super::result::SCHEMA;
use super::{Deck, Engine, Named, Options, States, engine, op};
use crate::expr::Grammar;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::lp::End;
use crate::netlist::Value;
use crate::search::{Atom, Bounds, Control, Decision, Formula, Search, SolutionSet, Solutions, merged};
use crate::text::{Diagnostic, Diagnostics, Error};
use rayon::prelude::*;
use serde::Serialize;

/// Regions spent on the margin of each comparison of a proved specification.
const MARGIN_REGIONS: usize = 30;

/// What a circuit must do. The deck's `* biasbox spec:` and `* biasbox assume:` comments are added to it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Requirements {
    /// Each must hold in every state, at all part values and temperatures: `4.9 < v(out) < 5.1 and p(q1) < 0.2`.
    pub specs: Vec<String>,
    /// Only states in which all of these hold count.
    pub assumptions: Vec<String>,
    /// Whether there must be exactly one state.
    pub unique: bool,
}

/// The answer for one requirement, or for all. Later variants are worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It holds in every state that meets the assumptions, and there is such a state.
    Proved,
    /// Neither a proof nor a counter-example was found.
    Unknown,
    /// No state meets the assumptions.
    Vacuous,
    /// It is proved not to hold.
    Violated,
}

/// The answers to a circuit's requirements. Its JSON form is its `Serialize` form.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Checks {
    pub(crate) schema: u32,
    /// The worst of the verdicts.
    pub verdict: Verdict,
    /// Whether the verdict is `Proved` or `Violated`.
    pub complete: bool,
    /// One for each specification, then one for uniqueness if it was asked for.
    pub checks: Vec<Check>,
    /// The assumptions.
    pub assumptions: Vec<String>,
    /// If no state meets the assumptions: a minimal subset that no state meets.
    pub conflict: Vec<String>,
    /// The circuit's states, whether or not they meet the assumptions.
    pub states: States,
}

/// The answer to one requirement.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The specification as written, or `unique`.
    pub spec: String,
    /// The answer.
    pub verdict: Verdict,
    /// The reason, in a sentence.
    pub reason: String,
    /// If proved: at least how far the closest comparison is from failing, in its own unit.
    pub margin: Option<f64>,
    /// If violated: a proved operating point that breaks it, or one of each state if there are too many.
    pub examples: Vec<Example>,
    /// If unknown: bounds on the regions where it may be broken.
    pub open: Vec<Named<Interval>>,
}

/// An operating point next to which an exact one is proved to lie.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Example {
    /// Its voltages and currents.
    pub point: Named<f64>,
    /// Every parameter's value.
    pub at: Named<f64>,
    /// A plain deck with these values, which ngspice runs to this point.
    pub deck: String,
}

/// Checks a deck against its requirements, in every state and for all part values and temperatures.
pub fn check(deck: &Deck, requirements: &Requirements, options: &Options) -> Result<Checks, Error> {
    options.run(|control| check_within(deck, requirements, options, control))
}

pub(super) fn check_within(
    deck: &Deck,
    requirements: &Requirements,
    options: &Options,
    control: &Control,
) -> Result<Checks, Error> {
    let (directives, mut diagnostics) = (&deck.netlist.directives, Diagnostics::default());
    let mut read = |label: &str, texts: &[String], comments: &[crate::text::Span]| -> Vec<Claim> {
        let values = comments
            .iter()
            .map(|span| Value::standing_alone(span, Grammar::Specification))
            .chain(texts.iter().map(|text| parse_expression(label, text)));
        values.filter_map(|value| diagnostics.catch(value.and_then(|value| Claim::new(&value)))).collect()
    };
    let specs = read("--spec", &requirements.specs, &directives.specifications);
    let assumptions = read("--assume", &requirements.assumptions, &directives.assumptions);
    diagnostics.finish()?;
    if specs.is_empty() && !requirements.unique {
        return Err(Diagnostic::error("there is nothing to check")
            .with_help("give `--spec 'v(out) > 4.9'` or `--unique`")
            .into());
    }
    if options.engine == Engine::Milp {
        return Err(Diagnostic::error(
            "the MILP engine cannot prove a specification, as its completeness rests on a solver's tolerances",
        )
        .into());
    }
    let prepared = Prepared::new(deck, options, &differences(assumptions.iter().chain(&specs)), None, control)?;
    let mut all = formulas(assumptions.iter().chain(&specs), &prepared.circuit.expressions);
    let wanted = all.split_off(assumptions.len());
    let first_control = control.with_share_of_time(0.6);
    let solutions =
        engine::solutions(&prepared.search(options, &first_control), &prepared.seeds, options, &first_control)?;
    let search = prepared.search(options, control);
    let (assumed, assumed_variables): (Vec<Formula>, Vec<&[VarId]>) = all.into_iter().unzip();
    let checker =
        Checker { deck, prepared: &prepared, search: &search, solutions: &solutions, assumed: &assumed, admitted: &[] };
    let admitted = checker.decide(&Formula::All(assumed.clone()));
    let checker = Checker { admitted: &admitted, ..checker };

    let mut conflict = Vec::new();
    // Each specification gets its share of the time first, so that a hard one cannot starve the others.
    let decide = |at: usize, share: f64| {
        let control = control.with_share_of_time(share);
        let checker = Checker { search: &prepared.search(options, &control), ..checker };
        (checker.specification(&specs[at], &wanted[at].0, wanted[at].1), control.is_out_of_time())
    };
    let count = specs.len() + usize::from(requirements.unique);
    let (mut checks, are_late): (Vec<Check>, Vec<bool>) =
        (0..specs.len()).map(|at| decide(at, 1.0 / (count - at) as f64)).unzip();
    checks.extend(requirements.unique.then(|| checker.uniqueness()));
    for (at, check) in checks.iter_mut().enumerate().take(specs.len()) {
        if check.verdict == Verdict::Unknown && are_late[at] && !control.is_stopped() {
            *check = decide(at, 1.0).0;
        }
    }
    let left = || admitted.iter().flat_map(|decision| &decision.remaining);
    if !assumed_variables.concat().iter().all(|&id| prepared.circuit.has_value(id, left())) {
        let reason = "a root, a logarithm or a quotient in an assumption may have no value in some state";
        checks.iter_mut().for_each(|check| *check = checker.unknown(&check.spec, reason, left().cloned()));
    }
    if admitted.iter().all(Decision::is_refuted) {
        let is_refuted = |members: &[usize]| {
            checker
                .decide(&Formula::All(members.iter().map(|&at| assumed[at].clone()).collect()))
                .iter()
                .all(Decision::is_refuted)
        };
        conflict = minimal_conflict((0..assumed.len()).collect(), is_refuted)
            .into_iter()
            .map(|at| assumptions[at].text.clone())
            .collect();
        let reason = if conflict.is_empty() {
            "the circuit has no operating state in the search domain".into()
        } else {
            format!("no state meets `{}`", conflict.join("` and `"))
        };
        for check in &mut checks {
            let is_missing = check.spec == UNIQUE && conflict.is_empty();
            (check.verdict, check.reason) =
                (if is_missing { Verdict::Violated } else { Verdict::Vacuous }, reason.clone());
        }
    }
    let domain = &prepared.circuit.domain;
    if domain.is_guessed() && solutions.sets.iter().any(|set| domain.touched_by(&set.hull).is_some()) {
        for check in checks.iter_mut().filter(|check| check.verdict == Verdict::Proved) {
            (check.verdict, check.margin) = (Verdict::Unknown, None);
            check.reason =
                "it holds in the search domain, but a state may go on beyond that; `--domain` sets it".into();
        }
    }
    let verdict = checks.iter().map(|check| check.verdict).max().unwrap_or(Verdict::Unknown);
    Ok(Checks {
        schema: SCHEMA,
        verdict,
        complete: matches!(verdict, Verdict::Proved | Verdict::Violated),
        checks,
        assumptions: assumptions.into_iter().map(|claim| claim.text).collect(),
        conflict,
        states: op::describe_all(deck, &prepared, &search, &solutions, options, false),
    })
}

const UNIQUE: &str = "unique";

#[derive(Clone, Copy)]
struct Checker<'a> {
    deck: &'a Deck,
    prepared: &'a Prepared,
    search: &'a Search<'a>,
    solutions: &'a Solutions,
    assumed: &'a [Formula],
    /// Whether each set, and last what is unresolved, meets the assumptions.
    admitted: &'a [Decision],
}

impl Check {
    fn new(spec: &str, verdict: Verdict, reason: impl Into<String>) -> Self {
        Self {
            spec: spec.to_owned(),
            verdict,
            reason: reason.into(),
            margin: None,
            examples: Vec::new(),
            open: Vec::new(),
        }
    }
}

impl Checker<'_> {
    /// A decision for each set, and last for what is unresolved. Once the assumptions are decided, only what
    /// they left is searched.
    fn decide(&self, formula: &Formula) -> Vec<Decision> {
        let sets = self.solutions.sets.iter().map(|set| (&set.boxes[..], &set.witnesses[..]));
        let parts: Vec<_> = sets.chain([(&self.solutions.unresolved[..], &[][..])]).collect();
        let decide = |&(boxes, hints): &(&[Bounds], &[Vec<f64>])| self.search.satisfy(boxes, formula, hints);
        let mut decisions: Vec<Decision> = parts[..parts.len() - 1].par_iter().map(decide).collect();
        let (open, _) = parts[parts.len() - 1];
        let is_settled = decisions.iter().any(|decision| decision.example.is_some());
        decisions.push(if is_settled {
            Decision { example: None, remaining: open.to_vec() }
        } else {
            decide(&parts[parts.len() - 1])
        });
        decisions
    }

    fn example(&self, point: &[f64], purpose: &str) -> Example {
        let Prepared { circuit, quantities, .. } = self.prepared;
        Example {
            point: pick(quantities, point),
            at: pick(&circuit.parameters, point),
            deck: circuit.deck_at(&self.deck.netlist, point, purpose),
        }
    }

    fn unknown(&self, spec: &str, reason: &str, open: impl Iterator<Item = Bounds>) -> Check {
        Check {
            open: merged(open.collect()).iter().map(|bounds| pick(&self.prepared.quantities, bounds)).collect(),
            ..Check::new(spec, Verdict::Unknown, reason)
        }
    }

    fn specification(&self, claim: &Claim, formula: &Formula, variables: &[VarId]) -> Check {
        let admitted = || self.admitted.iter().flat_map(|decision| &decision.remaining);
        if !variables.iter().all(|&id| self.prepared.circuit.has_value(id, admitted())) {
            return self.unknown(
                &claim.text,
                "a root, a logarithm or a quotient in it may have no value in some state",
                admitted().cloned(),
            );
        }
        let decisions = self.decide(&Formula::All(self.assumed.iter().cloned().chain([formula.negated()]).collect()));
        let say = |(margin, atom): (f64, Atom), words: &str| {
            let (text, unit) = claim.comparison(variables.iter().position(|&id| id == atom.variable).unwrap_or(0));
            format!("`{text}` {words} {}", crate::units::engineering(margin, unit, crate::units::Round::Down))
        };
        let slack = |atom: Atom, range: Interval| {
            atom.end().map_or(-range.magnitude(), |end| if end == End::High { range.lo } else { -range.hi })
        };
        let examples = decisions.iter().filter_map(|decision| decision.example.as_ref());
        let rated = examples.filter_map(|point| {
            Some((formula.margin(&|atom| slack(atom, Interval::point(point[atom.variable])))?, point))
        });
        if let Some(((margin, atom), point)) = rated.min_by(|a, b| a.0.0.total_cmp(&b.0.0)) {
            let example = self.example(point, &format!("breaks {}", claim.text));
            return Check {
                examples: vec![example],
                ..Check::new(&claim.text, Verdict::Violated, say((-margin, atom), "fails by"))
            };
        }
        if !decisions.iter().all(Decision::is_refuted) {
            return self.unknown(
                &claim.text,
                "it could be neither proved nor broken in some regions",
                decisions.into_iter().flat_map(|decision| decision.remaining),
            );
        }
        if self.admitted.iter().all(|decision| decision.example.is_none()) {
            let open = self.admitted.iter().flat_map(|decision| decision.remaining.clone());
            return self.unknown(
                &claim.text,
                "no state breaks it, but none is proved to exist and meet the assumptions",
                open,
            );
        }
        let margin_in = |(set, admitted): (&SolutionSet, &Decision)| {
            let part = set.restricted_to(admitted.remaining.clone(), admitted.example.iter().cloned().collect())?;
            formula.margin(&|atom| slack(atom, self.search.tighten(&part, atom.variable, 0.01, MARGIN_REGIONS).bounds))
        };
        let closest =
            self.solutions.sets.iter().zip(self.admitted).filter_map(margin_in).min_by(|a, b| a.0.total_cmp(&b.0));
        // The proof shows a margin of zero, even where the bounds are too loose to show more.
        let closest = closest
            .map(|(margin, atom)| (if self.solutions.unresolved.is_empty() { margin.max(0.0) } else { 0.0 }, atom));
        let reason = closest.map_or("it holds in every state".into(), |closest| {
            say(closest, "is closest to failing, with a margin of at least")
        });
        Check {
            margin: Some(closest.map_or(0.0, |closest| closest.0)),
            ..Check::new(&claim.text, Verdict::Proved, reason)
        }
    }

    /// Newton's method may have left the set from which it started.
    fn is_only_in(&self, set: &SolutionSet, point: &[f64]) -> bool {
        self.solutions.sets.iter().all(|other| other.holds(point) == std::ptr::eq(other, set))
    }

    fn uniqueness(&self) -> Check {
        let candidates =
            || self.solutions.sets.iter().zip(self.admitted).filter(|(_, admitted)| !admitted.is_refuted());
        let is_admitted = |bounds: &Bounds| {
            self.assumed.iter().all(|formula| formula.truth(&|atom| atom.truth(bounds)) == Some(true))
        };
        let mut states: Vec<&[f64]> = Vec::new();
        for (set, admitted) in candidates() {
            let nominal = set
                .solutions
                .iter()
                .filter(|solution| solution.enclosure.as_ref().is_some_and(is_admitted))
                .map(|solution| &solution.point[..]);
            states.extend(Some(nominal.collect::<Vec<_>>()).filter(|points| !points.is_empty()).unwrap_or_else(|| {
                admitted.example.as_deref().into_iter().filter(|point| self.is_only_in(set, point)).collect()
            }));
        }
        // Points at different parameters may be joined through what is unresolved.
        let is_apart = |pair: &[&[f64]]| {
            self.solutions.unresolved.is_empty() || self.search.system.parameters().all(|id| pair[0][id] == pair[1][id])
        };
        if states.windows(2).any(is_apart) {
            return self.several(&states);
        }
        let open = || self.admitted.iter().flat_map(|decision| decision.remaining.clone());
        let is_alone =
            states.len() == 1 && candidates().count() == 1 && self.admitted.last().is_some_and(Decision::is_refuted);
        match candidates().next().filter(|_| is_alone) {
            None => self.unknown(UNIQUE, "a further state is not ruled out, or none is proved to exist", open()),
            Some((_, admitted)) if self.search.is_single_valued(admitted.remaining.clone()) => Check::new(
                UNIQUE,
                Verdict::Proved,
                "there is one state, and never two operating points at the same part values and temperature",
            ),
            Some((_, admitted)) => match self.search.coexisting(&admitted.remaining, is_admitted) {
                Some(points) => self.several(&points.iter().map(Vec::as_slice).collect::<Vec<_>>()),
                None => self.unknown(
                    UNIQUE,
                    "all operating points lie in one set, but two at the same part values are not ruled out",
                    open(),
                ),
            },
        }
    }

    fn several(&self, states: &[&[f64]]) -> Check {
        let example =
            |(at, point): (usize, &&[f64])| self.example(point, &format!("state {} of {}", at + 1, states.len()));
        Check {
            examples: states.iter().enumerate().map(example).collect(),
            ..Check::new(UNIQUE, Verdict::Violated, format!("there are at least {} states", states.len()))
        }
    }
}
