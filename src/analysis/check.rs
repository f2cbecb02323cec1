//! Proves a specification, or breaks it.

use super::checker::{Checker, UNIQUE, breach};
use super::claim::{Claims, minimal_conflict};
use super::levels::Tightening;
use super::prepared::{Prepared, each_case, no_case};
use super::result::SCHEMA;
use super::unique::kinds_of_assumption;
use super::{Deck, Level, Named, Options, States, op};
use crate::circuit::Quantity;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::rating::{Derating, Rating};
use crate::search::{Bounds, Control, Decision, Formula, Known};
use crate::text::{Diagnostic, Error};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// Once every specification is violated, the states that go with the verdict get this long.
const TIME_AFTER_VIOLATION: Duration = Duration::from_secs(1);

/// What a circuit must do. The deck's `* biasbox spec:` and `* biasbox assume:` comments are added to it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Requirements {
    /// Each must hold in every state, at all part values and temperatures: `4.9 < v(out) < 5.1 and p(q1) < 0.2`.
    pub specs: Vec<String>,
    /// Only states in which all of these hold count.
    pub assumptions: Vec<String>,
    /// Whether there must be exactly one state, at all part values and temperatures.
    pub unique: bool,
    /// For [`stress`](super::stress()): ratings that replace the deck's and the library's. A later one overrides an earlier one.
    pub ratings: Vec<Rating>,
    /// For the same: the share of each rating that may be used. Without one, all of it.
    pub derating: Vec<Derating>,
}

/// The answer for one requirement, or for all. Later variants are worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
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
    /// What is known to change DC, and is not covered. Unless they are accepted, nothing is proved if there are any.
    pub caveats: Vec<Diagnostic>,
    /// The circuit's states, whether or not they meet the assumptions.
    pub states: States,
}

/// The answer to one requirement.
#[derive(Clone, Debug, Serialize, Deserialize)]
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
    /// If unknown: whether every state that was found is proved to meet it, at all part values.
    pub holds_in_known_states: bool,
    /// If violated: by how much.
    #[serde(skip)]
    pub(super) excess: f64,
}

/// An operating point next to which an exact one is proved to lie.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Example {
    /// Its voltages and currents.
    pub point: Named<f64>,
    /// The value of every step and every parameter.
    pub at: Named<f64>,
    /// The name of its case, if there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub case: Option<String>,
    /// A plain deck with these values, which ngspice runs to this point.
    pub deck: String,
    /// The value of every variable.
    #[serde(skip)]
    pub(super) solution: Vec<f64>,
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
    let claims = Claims::to_prove(deck, requirements, options)?;
    let answer = |prepared, control: &Control| claims.answer(prepared, options, control);
    let (answers, states): (Vec<_>, Vec<_>) =
        each_case(claims.cases(deck, options)?, control, answer)?.into_iter().unzip();
    let assumptions = claims.assumptions.into_iter().map(|claim| claim.text).collect();
    let checks = Checks::of(answers, States::merged(states).ok_or_else(no_case)?, assumptions);
    Ok(checks.under_caveats(options.accept_caveats))
}

impl Checks {
    /// The worst of the answers, of which there is at least one.
    pub(super) fn of(answers: Vec<Answer>, states: States, assumptions: Vec<String>) -> Self {
        let ((checks, conflict), caveats) = (worst_of(answers), states.caveats.clone());
        Self {
            schema: SCHEMA,
            verdict: Verdict::Unknown,
            complete: false,
            checks,
            assumptions,
            conflict,
            caveats,
            states,
        }
        .summed_up()
    }

    /// Takes back every proof if there are caveats.
    pub(super) fn under_caveats(mut self, are_accepted: bool) -> Self {
        let is_withdrawn = !self.caveats.is_empty() && !are_accepted;
        for check in self.checks.iter_mut().filter(|check| is_withdrawn && check.verdict == Verdict::Proved) {
            check.withdraw("it holds in what is covered, but there are caveats; `--accept-caveats` accepts them");
        }
        self.summed_up()
    }

    /// Of what some pieces of a run show, only a violation holds for the whole.
    pub(super) fn without_all_pieces(mut self, reason: &str) -> Self {
        for check in self.checks.iter_mut().filter(|check| check.verdict != Verdict::Violated) {
            check.withdraw(reason);
            check.holds_in_known_states = false;
        }
        Self { conflict: Vec::new(), ..self }.summed_up()
    }

    fn summed_up(self) -> Self {
        let verdict = self.checks.iter().map(|check| check.verdict).max().unwrap_or(Verdict::Unknown);
        Self { verdict, complete: matches!(verdict, Verdict::Proved | Verdict::Violated), ..self }
    }
}

/// The first level: for each specification, a state that breaks it, if Newton's method reaches one.
fn reached_examples(
    prepared: &Prepared,
    assumed: &[Formula],
    wanted: &[(Formula, &[VarId])],
    options: &Options,
    control: &Control,
) -> Vec<Option<Vec<f64>>> {
    let search = prepared.search(options, control);
    let example = |(formula, _): &(Formula, &[VarId])| {
        let breach = breach(assumed, formula);
        let point = search.specs().example_near(&breach, &prepared.seeds)?;
        let near: Bounds = point.iter().map(|&value| Interval::point(value).widen(1e-9 * value.abs())).collect();
        breach.variables().into_iter().all(|id| prepared.circuit.has_value(id, [&near].into_iter())).then_some(point)
    };
    wanted.par_iter().map(example).collect()
}

/// The second level, for the probes and for all that the specifications compare.
fn follow_compared(
    prepared: &Prepared,
    wanted: &[(Formula, &[VarId])],
    options: &Options,
    control: &Control,
) -> Vec<Known> {
    let mut tightening = Tightening::choose(prepared, 1, options, 0.0);
    let compared = wanted.iter().flat_map(|spec| spec.1);
    tightening.quantities.extend(compared.map(|&id| Quantity { name: String::new(), id, unit: "" }));
    let share = if options.level == Level::Complete { 0.7 } else { 1.0 };
    let mut known = prepared.reach(&prepared.seeds, &tightening, options, control);
    if options.level > Level::Reached && !prepared.circuit.parameters.is_empty() {
        prepared.guarantee(&mut known, &tightening, options, &control.with_share_of_time(share));
    }
    known
}

impl Check {
    fn note_known_states(&mut self) {
        self.reason = "it is guaranteed in every state found, but other states are not ruled out".into();
        // Among several cases, one without this note is the worse.
        (self.holds_in_known_states, self.excess) = (true, -1.0);
    }

    /// Takes back a proof that is not about all that it should be.
    fn withdraw(&mut self, reason: &str) {
        (self.verdict, self.margin, self.reason) = (Verdict::Unknown, None, reason.to_owned());
    }
}

/// The verdicts for one case.
#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    case: Option<String>,
    pub checks: Vec<Check>,
    /// Assumptions that no state meets.
    conflict: Vec<String>,
    /// Whether the assumptions rule out the case's part values, whatever its states are.
    is_excluded: bool,
    /// Whether it is for a part of a case that has no state, while another part has.
    #[serde(skip)]
    is_gap: bool,
}

impl Answer {
    /// Makes it the answer for such a part. If the case `is_conditional`, its values may lead to another case.
    pub fn mark_gap(&mut self, is_conditional: bool) {
        self.is_gap = true;
        for check in self.checks.iter_mut().filter(|_| is_conditional) {
            check.withdraw("at some part values there may be no state");
        }
    }
}

impl Claims {
    pub fn answer(
        &self,
        mut prepared: Prepared,
        options: &Options,
        control: &Control,
    ) -> Result<(Answer, States), Error> {
        prepared.survey(options, &control.with_share_of_time(0.6));
        let expressions = prepared.circuit.expressions.clone();
        let [assumed, wanted] = self.formulas(&expressions);
        let (assumed, assumed_variables): (Vec<Formula>, Vec<&[VarId]>) = assumed.into_iter().unzip();
        let examples = reached_examples(&prepared, &assumed, &wanted, options, control);
        let is_decided = !self.unique && examples.iter().all(Option::is_some);
        let control = &if is_decided { control.within(TIME_AFTER_VIOLATION) } else { control.clone() };
        let solutions = prepared.solve_surveyed(&[], options, &control.with_share_of_time(0.6))?;
        let known = match solutions.unresolved.is_empty() || is_decided {
            true => Vec::new(),
            false => follow_compared(&prepared, &wanted, options, control),
        };
        let control = &if options.level < Level::Complete { control.within(Duration::ZERO) } else { control.clone() };
        let search = prepared.search(options, control);
        let checker =
            Checker { prepared: &prepared, search: &search, solutions: &solutions, assumed: &assumed, admitted: &[] };
        let admitted = checker.decide(&Formula::All(assumed.clone()));
        let checker = Checker { admitted: &admitted, ..checker };
        let mut answer = if admitted.iter().all(Decision::is_refuted) {
            self.without_states(&checker)
        } else {
            let mut checks = self.decide_each(&checker, &wanted, options, control);
            if !checker.have_values(&assumed_variables.concat()) {
                let reason = "a root, a logarithm or a quotient in an assumption may have no value in some state";
                checks
                    .iter_mut()
                    .for_each(|check| *check = checker.unknown(&check.spec, reason, checker.admitted_boxes().cloned()));
            }
            Answer { case: prepared.case.clone(), checks, conflict: Vec::new(), is_excluded: false, is_gap: false }
        };
        for (((check, claim), (formula, variables)), example) in
            answer.checks.iter_mut().zip(&self.specs).zip(&wanted).zip(examples)
        {
            if check.verdict == Verdict::Unknown {
                match example.and_then(|point| checker.violation(claim, formula, variables, &point)) {
                    Some(violation) => *check = violation,
                    None if checker.holds_in_known_states(formula, variables, &known) => check.note_known_states(),
                    None => {}
                }
            }
        }
        if prepared.is_cut && options.domain.is_none() {
            for check in answer.checks.iter_mut().filter(|check| check.verdict == Verdict::Proved) {
                check.withdraw("it holds in the search domain, but a state may go on beyond that; `--domain` sets it");
            }
        }
        Ok((answer, op::describe_all(&prepared, &search, &solutions, &known, options, 0.0)))
    }

    fn decide_each(
        &self,
        checker: &Checker<'_>,
        wanted: &[(Formula, &[VarId])],
        options: &Options,
        control: &Control,
    ) -> Vec<Check> {
        // Each specification gets its share of the time first, so that a hard one cannot starve the others.
        let decide = |at: usize, share: f64| {
            let control = control.with_share_of_time(share);
            let checker = Checker { search: &checker.prepared.search(options, &control), ..*checker };
            (checker.specification(&self.specs[at], &wanted[at].0, wanted[at].1), control.is_out_of_time())
        };
        let count = self.specs.len() + usize::from(self.unique);
        let (mut checks, are_late): (Vec<Check>, Vec<bool>) =
            (0..self.specs.len()).map(|at| decide(at, 1.0 / (count - at) as f64)).unzip();
        checks.extend(self.unique.then(|| checker.uniqueness()));
        for (at, check) in checks.iter_mut().enumerate().take(self.specs.len()) {
            if check.verdict == Verdict::Unknown && are_late[at] && !control.is_stopped() {
                *check = decide(at, 1.0).0;
            }
        }
        checks
    }

    /// The answer if it is proved that no state meets the assumptions.
    fn without_states(&self, checker: &Checker<'_>) -> Answer {
        let is_refuted = |formula: &Formula| checker.decide(formula).iter().all(Decision::is_refuted);
        let some_of = |members: &[usize]| Formula::All(members.iter().map(|&at| checker.assumed[at].clone()).collect());
        let conflict = minimal_conflict((0..self.assumptions.len()).collect(), |members| is_refuted(&some_of(members)));
        let conflict: Vec<String> = conflict.into_iter().map(|at| self.assumptions[at].text.clone()).collect();
        let reason = if conflict.is_empty() {
            "the circuit has no operating state in the search domain".into()
        } else {
            format!("no state meets `{}`", conflict.join("` and `"))
        };
        let specs = self.specs.iter().map(|claim| Check::new(&claim.text, Verdict::Vacuous, &reason));
        let unique =
            Check::new(UNIQUE, if conflict.is_empty() { Verdict::Violated } else { Verdict::Vacuous }, &reason);
        let [given, _] = kinds_of_assumption(checker.assumed, checker.search);
        let checks = specs.chain(self.unique.then_some(unique)).collect();
        Answer {
            case: checker.prepared.case.clone(),
            checks,
            is_excluded: !conflict.is_empty() && is_refuted(&given),
            is_gap: false,
            conflict,
        }
    }
}

/// For each requirement, the answer of the case in which it fares worst; and the conflict, if every case has one.
fn worst_of(mut answers: Vec<Answer>) -> (Vec<Check>, Vec<String>) {
    for Answer { case, checks, .. } in &mut answers {
        for (check, case) in checks.iter_mut().zip(case.iter().cycle()) {
            let is_general = check.spec == UNIQUE && check.verdict == Verdict::Proved;
            check.reason += &if is_general { ", at each step".into() } else { format!(", with {case}") };
        }
    }
    if answers.iter().all(|answer| answer.is_gap || !answer.conflict.is_empty()) {
        answers.retain(|answer| !answer.is_gap);
        let mut conflict: Vec<String> = Vec::new();
        for assumption in answers.iter().flat_map(|answer| &answer.conflict) {
            conflict.extend((!conflict.contains(assumption)).then(|| assumption.clone()));
        }
        return (answers.swap_remove(0).checks, conflict);
    }
    let worst = |at: usize| {
        let counted =
            answers.iter().filter(|answer| !answer.is_excluded).filter_map(|answer| match &answer.checks[at] {
                check if answer.is_gap => (check.spec == UNIQUE).then(|| check.clone()),
                check if answer.conflict.is_empty() => Some(check.clone()),
                // A case in which no state counts breaks no specification, but it does not have exactly one.
                check => (check.spec == UNIQUE).then(|| Check { verdict: Verdict::Violated, ..check.clone() }),
            });
        let badness = |check: &Check| check.margin.map_or(check.excess, |margin| -margin);
        counted.rev().max_by(|a, b| a.verdict.cmp(&b.verdict).then(badness(a).total_cmp(&badness(b))))
    };
    ((0..answers[0].checks.len()).filter_map(worst).collect(), Vec::new())
}
