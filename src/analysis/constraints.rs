//! An incremental decision procedure over a circuit or over plain variables.

use super::claim::{Claim, differences, formulas, minimal_conflict};
use super::options::checked_range;
use super::prepared::{Prepared, pick};
use super::{Deck, Named, Options};
use crate::circuit::Quantity;
use crate::expr::{Expr, Grammar, Resolver, Rules, Scope};
use crate::interval::Interval;
use crate::linear::VarId;
use crate::netlist::Value;
use crate::search::{Bounds, Control, Decision, Formula, Search, hull};
use crate::system::{Builder, System};
use crate::text::{Diagnostic, Error, Source};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// Names one constraint of a [`Constraints`]. It is never given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConstraintId(u64);

/// Whether the present constraints can all hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Satisfiability {
    /// They can: an exact solution is proved to lie within rounding of these values.
    Satisfiable(Named<f64>),
    /// They cannot, and nor can these alone. No member can be left out, unless time ran out.
    Infeasible(Vec<ConstraintId>),
    /// Neither was proved in time, or a solution lies where no proof is possible.
    Unknown,
}

/// Constraints that can be asserted and removed between checks. What one check has proved, the next starts from.
///
/// ```
/// use biasbox::{Constraints, Options, Satisfiability};
///
/// let mut solver = Constraints::over_variables([("x", -10.0..=10.0), ("y", -10.0..=10.0)], Options::default())?;
/// let circle = solver.assert("x^2 + y^2 = 4")?;
/// solver.assert("y > 0")?;
/// let far = solver.assert("x > 3")?;
/// assert!(matches!(solver.check()?, Satisfiability::Infeasible(subset) if subset == [circle, far]));
/// solver.remove(far);
/// assert!(matches!(solver.check()?, Satisfiability::Satisfiable(_)));
/// # Ok::<(), biasbox::Error>(())
/// ```
pub struct Constraints<'a> {
    subject: Subject<'a>,
    options: Options,
    asserted: BTreeMap<ConstraintId, Claim>,
    issued: u64,
    /// The tree of splits as each check left it, oldest first. Removing a constraint backtracks past every
    /// entry that depends on it.
    history: Vec<Learnt>,
    /// Solutions that were found, over the subject's own variables.
    hints: Vec<Vec<f64>>,
    quantities: Vec<Quantity>,
}

enum Subject<'a> {
    Variables(Vec<(String, Interval)>),
    Circuit(&'a Deck),
}

/// Every solution that meets these constraints lies in one of these boxes.
struct Learnt {
    given: Vec<ConstraintId>,
    boxes: Vec<Bounds>,
}

/// The subject's system, followed by the variables of some claims.
struct Posed {
    system: System,
    /// How many variables are the subject's own. They are the same whatever the claims.
    own: usize,
    variables: Vec<VarId>,
    quantities: Vec<Quantity>,
    seeds: Vec<Vec<f64>>,
}

struct Names<'a>(&'a [Quantity]);

impl Scope for Names<'_> {
    fn rules(&self) -> Rules {
        Rules::MATHEMATICS
    }

    fn is_observer(&self) -> bool {
        true
    }

    fn name(&mut self, name: &str) -> Result<Option<Expr>, String> {
        Ok(self.0.iter().find(|quantity| quantity.name == name).map(|quantity| Expr::variable(quantity.id)))
    }
}

impl<'a> Constraints<'a> {
    /// Constraints on named variables, each in a finite range.
    pub fn over_variables(
        variables: impl IntoIterator<Item = (impl AsRef<str>, RangeInclusive<f64>)>,
        options: Options,
    ) -> Result<Self, Error> {
        let mut ranges: Vec<(String, Interval)> = Vec::new();
        for (name, range) in variables {
            let name = name.as_ref().to_lowercase();
            if ranges.iter().any(|earlier| earlier.0 == name) {
                return Err(Diagnostic::error(format!("there are two variables `{name}`")).into());
            }
            ranges.push((name, checked_range("range", &range)?));
        }
        Ok(Self::new(Subject::Variables(ranges), options))
    }

    /// Constraints on the operating points of a circuit, over all the tolerances of `options`.
    pub fn over_circuit(deck: &'a Deck, options: Options) -> Self {
        Self::new(Subject::Circuit(deck), options)
    }

    fn new(subject: Subject<'a>, options: Options) -> Self {
        Self {
            subject,
            options,
            asserted: BTreeMap::new(),
            issued: 0,
            history: Vec::new(),
            hints: Vec::new(),
            quantities: Vec::new(),
        }
    }

    /// Adds a Boolean combination of comparisons, written as a specification is. An argument outside its
    /// function's domain counts as the edge of that domain, so `sqrt(x)` is zero for negative `x`.
    pub fn assert(&mut self, constraint: &str) -> Result<ConstraintId, Error> {
        let grammar = if matches!(self.subject, Subject::Circuit(_)) { Grammar::Specification } else { Grammar::Plain };
        let source = Source::inline("constraint", &constraint.replace('\n', " "));
        let claim = Claim::new(&Value::standing_alone(&source.span(0..source.text.len()), grammar)?)?;
        self.options.run(|control| self.pose(&claim.differences, &control.with_share_of_time(0.0)))?;
        self.issued += 1;
        self.asserted.insert(ConstraintId(self.issued), claim);
        Ok(ConstraintId(self.issued))
    }

    /// Takes a constraint back, and says whether it was there.
    pub fn remove(&mut self, constraint: ConstraintId) -> bool {
        self.history.retain(|learnt| !learnt.given.contains(&constraint));
        self.asserted.remove(&constraint).is_some()
    }

    /// Decides whether all present constraints can hold at once. The time limit applies to each call.
    pub fn check(&mut self) -> Result<Satisfiability, Error> {
        self.options.clone().run(|control| {
            let all: Vec<ConstraintId> = self.asserted.keys().copied().collect();
            let known_conflict =
                self.history.iter().filter(|learnt| learnt.boxes.is_empty()).min_by_key(|learnt| learnt.given.len());
            let suspects = known_conflict.map_or(all, |learnt| learnt.given.clone());
            let decision = self.decide(&suspects, control)?;
            Ok(match &decision.example {
                Some(point) => Satisfiability::Satisfiable(pick(&self.quantities, point)),
                None if !decision.is_refuted() => Satisfiability::Unknown,
                None => Satisfiability::Infeasible(minimal_conflict(suspects, |rest| {
                    self.decide(rest, control).is_ok_and(|decision| decision.is_refuted())
                })),
            })
        })
    }

    /// Bounds on every solution of the present constraints, from what the checks so far have proved. `None`
    /// before the first check, and if there is no solution.
    pub fn bounds(&self) -> Option<Named<Interval>> {
        let learnt = self
            .history
            .iter()
            .find(|learnt| learnt.boxes.is_empty())
            .or(self.history.iter().max_by_key(|learnt| learnt.given.len()))?;
        hull(&learnt.boxes).map(|whole| pick(&self.quantities, &whole))
    }

    fn pose(&self, differences: &[Value], control: &Control) -> Result<Posed, Error> {
        let ranges = match &self.subject {
            Subject::Variables(ranges) => ranges,
            Subject::Circuit(deck) => {
                let options = Options { probes: Vec::new(), ..self.options.clone() };
                let Prepared { circuit, seeds, quantities, .. } =
                    Prepared::new(deck, &options, differences, None, control)?;
                let quantities = quantities
                    .into_iter()
                    .chain(circuit.parameters)
                    .filter(|quantity| quantity.id.index() < circuit.own_variables)
                    .collect();
                return Ok(Posed {
                    system: circuit.system,
                    own: circuit.own_variables,
                    variables: circuit.expressions,
                    quantities,
                    seeds,
                });
            }
        };
        let mut builder = Builder::default();
        let quantities: Vec<_> = ranges
            .iter()
            .map(|(name, range)| Quantity { name: name.clone(), id: builder.parameter(range.mid(), *range), unit: "" })
            .collect();
        let mut variables = Vec::new();
        for (value, syntax) in differences.iter().filter_map(|value| Some((value, value.meaning.as_ref()?))) {
            let difference = Resolver::new(&mut Names(&quantities))
                .resolve(syntax)
                .map_err(|fault| Diagnostic::error(fault.message).at(&value.card.span(fault.span)))?;
            variables.push(builder.variable(&difference));
        }
        Ok(Posed { system: builder.finish(), own: ranges.len(), variables, quantities, seeds: Vec::new() })
    }

    /// Searches for a solution of some of the constraints, from the deepest entry of the history that they allow.
    fn decide(&mut self, given: &[ConstraintId], control: &Control) -> Result<Decision, Error> {
        let claims = || given.iter().map(|id| &self.asserted[id]);
        let seeding = control.with_share_of_time(f64::from(self.history.is_empty()));
        let Posed { mut system, own, variables, quantities, seeds } = self.pose(&differences(claims()), &seeding)?;
        let formula = Formula::All(formulas(claims(), &variables).into_iter().map(|entry| entry.0).collect());
        if self.history.is_empty() {
            self.start_history(control, seeds)?;
        }
        // The first call may have widened the domain round a solution.
        for (domain, known) in system
            .domain
            .iter_mut()
            .zip(hull(&self.history[0].boxes).unwrap_or_default())
            .filter(|(domain, _)| domain.is_finite())
        {
            *domain = domain.hull(known);
        }
        let search = Search::new(
            &system,
            quantities.iter().map(|quantity| quantity.id).collect(),
            self.options.method(),
            control,
        );
        let usable = self.history.iter().filter(|learnt| learnt.given.iter().all(|id| given.contains(id)));
        let start = usable
            .max_by_key(|learnt| (learnt.boxes.is_empty(), learnt.given.len()))
            .map_or(&[][..], |learnt| &learnt.boxes);
        let boxes: Vec<Bounds> = start.iter().map(|bounds| [bounds, &system.domain[own..]].concat()).collect();
        let extended = |hint: &Vec<f64>| {
            let mut point = [hint, &system.start[own..]].concat();
            system.complete(&mut point);
            point
        };
        let decision = search.satisfy(&boxes, &formula, &self.hints.iter().rev().map(extended).collect::<Vec<_>>());
        self.history.retain(|learnt| learnt.given != given || learnt.given.is_empty());
        if !given.is_empty() {
            self.history.push(Learnt {
                given: given.to_vec(),
                boxes: decision.remaining.iter().map(|bounds| bounds[..own].to_vec()).collect(),
            });
        }
        self.hints.extend(
            decision.example.as_ref().map(|point| point[..own].to_vec()).filter(|point| !self.hints.contains(point)),
        );
        self.hints.drain(..self.hints.len().saturating_sub(MOST_HINTS));
        self.quantities = quantities;
        Ok(decision)
    }

    /// The first entry depends on no constraint: a circuit's states, or the variables' box.
    fn start_history(&mut self, control: &Control, seeds: Vec<Vec<f64>>) -> Result<(), Error> {
        let Posed { system, own, quantities, .. } = self.pose(&[], control)?;
        let mut boxes = vec![system.domain.clone()];
        if matches!(self.subject, Subject::Circuit(_)) {
            let control = control.with_share_of_time(0.6);
            let search = Search::new(
                &system,
                quantities.iter().map(|quantity| quantity.id).collect(),
                self.options.method(),
                &control,
            );
            let solutions = search.solve(boxes, seeds.into_iter().map(|seed| seed[..own].to_vec()).collect());
            self.hints = solutions.sets.iter().flat_map(|set| set.witnesses.clone()).collect();
            boxes = solutions.sets.into_iter().flat_map(|set| set.boxes).chain(solutions.unresolved).collect();
        }
        self.history.push(Learnt { given: Vec::new(), boxes });
        Ok(())
    }
}

/// Only the latest solutions are kept as hints.
const MOST_HINTS: usize = 16;
