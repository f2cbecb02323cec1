//! Proves a specification, or breaks it.

use super::checker::{Checker, UNIQUE};
use super::claim::{Claim, differences, formulas, minimal_conflict};
use super::prepared::{Prepared, parse_expression};
use super::result::SCHEMA;
use super::{Deck, Engine, Named, Options, States, engine, op};
use crate::expr::Grammar;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::netlist::Value;
use crate::search::{Control, Decision, Formula};
use crate::text::{Diagnostic, Diagnostics, Error};
use serde::Serialize;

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
    if !checker.have_values(&assumed_variables.concat()) {
        let reason = "a root, a logarithm or a quotient in an assumption may have no value in some state";
        checks
            .iter_mut()
            .for_each(|check| *check = checker.unknown(&check.spec, reason, checker.admitted_boxes().cloned()));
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
