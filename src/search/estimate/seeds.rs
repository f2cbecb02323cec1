//! Solutions by Newton's method with continuation, before any proof is tried. They guide the search,
//! and they are what a run that is cut short can still report.

use super::newton::{Newton, Task};
use crate::interval::Interval;
use crate::linear::VarId;
use crate::search::tree::Control;
use crate::system::{Definition, Shape, System};
use fastrand::Rng;

/// Random starts are tried until this many in a row bring nothing new.
const IDLE_STARTS: usize = 6;
/// More solutions than this are left to the search.
const MOST_SEEDS: usize = 24;
/// Once a solution is known, the seeds may take this many factored rows: about a third of a second. Random starts
/// seldom converge on a long chain of stages, where the search does better. A count keeps results repeatable.
const MOST_WORK: usize = 1_200_000;
/// With no solution known, they may take this many times more.
const FIRST_SOLUTION_FACTOR: usize = 10;
/// How far the unknowns are moved at random, to take them off the kinks.
const JITTER: f64 = 1e-6;
/// A chain of a hundred makers' op-amps takes about half as many.
const MOST_CREEPING_STEPS: usize = 1000;
const MOST_STEPS_WITHIN_DOMAIN: usize = 150;

/// Distinct solutions at the nominal parameters, from the system's start and from `guesses`. They
/// need not lie in the domain.
pub(crate) fn seeds(system: &System, guesses: &[Vec<f64>], control: &Control) -> Vec<Vec<f64>> {
    Finder::start(system, guesses, control).finish()
}

/// Further solutions, from many more starts.
pub(crate) fn more_seeds(system: &System, known: Vec<Vec<f64>>, control: &Control) -> Vec<Vec<f64>> {
    let mut finder = Finder { system, control, newton: Newton::new(system), found: known, most_work: usize::MAX };
    finder.explore(30 * IDLE_STARTS, 1);
    finder.found
}

fn cold() -> Task<'static> {
    Task { is_cold: true, ..Task::default() }
}

pub(crate) fn are_alike(system: &System, a: &[f64], b: &[f64]) -> bool {
    system.unknowns().all(|id| (a[id] - b[id]).abs() <= 1e-5 * (a[id].abs() + 1e-2))
}

/// Finds the [`seeds`] in two steps, so that work on the first ones need not wait for the rest.
pub(crate) struct Finder<'a> {
    system: &'a System,
    control: &'a Control,
    newton: Newton<'a>,
    found: Vec<Vec<f64>>,
    most_work: usize,
}

impl<'a> Finder<'a> {
    /// Tries the system's start and the guesses.
    pub fn start(system: &'a System, guesses: &[Vec<f64>], control: &'a Control) -> Self {
        let mut finder =
            Self { system, control, newton: Newton::new(system), found: Vec::new(), most_work: usize::MAX };
        finder.try_hard();
        finder.most_work = MOST_WORK;
        for guess in guesses {
            let start = finder.junctions_at(guess.clone(), |_, turn_on, value| value.min(turn_on));
            finder.try_plainly(start.clone());
            finder.try_settling(start);
        }
        finder
    }

    pub fn found(&self) -> &[Vec<f64>] {
        &self.found
    }

    /// Tries random starts. The solutions found so far stay in front.
    pub fn finish(mut self) -> Vec<Vec<f64>> {
        if self.system.definitions.iter().any(Definition::is_bent) {
            self.explore(IDLE_STARTS, 0);
        }
        self.found
    }

    fn is_spent(&self) -> bool {
        let factor = if self.found.is_empty() { FIRST_SOLUTION_FACTOR } else { 1 };
        self.newton.work / factor > self.most_work || self.control.is_stopped()
    }

    fn keep(&mut self, point: Vec<f64>) {
        if !self.found.iter().any(|known| are_alike(self.system, known, &point)) && self.system.is_solved_near(&point) {
            self.found.push(point);
        }
    }

    fn explore(&mut self, patience: usize, seed: u64) {
        let (mut rng, mut idle, mut paired) = (Rng::with_seed(seed), 0, 1);
        while idle < patience * if self.found.is_empty() { 4 } else { 1 }
            && self.found.len() < MOST_SEEDS
            && !self.is_spent()
        {
            let known = self.found.len();
            if paired < known {
                // An unstable solution tends to lie between two stable ones.
                (0..paired).for_each(|other| self.try_between(paired, other));
                paired += 1;
            } else {
                let start = self.random_start(&mut rng);
                let _ = if idle % 2 == 0 { self.try_plainly(start) } else { self.try_settling(start) };
            }
            idle = if self.found.len() > known { 0 } else { idle + 1 };
        }
    }

    fn try_between(&mut self, a: usize, b: usize) {
        for share in [0.5, 0.25, 0.75] {
            let mut point: Vec<f64> =
                self.found[a].iter().zip(&self.found[b]).map(|(a, b)| a + share * (b - a)).collect();
            self.system.complete(&mut point);
            self.try_plainly(point);
        }
    }

    /// Unknowns drawn from the span of the values seen so far.
    fn random_start(&self, rng: &mut Rng) -> Vec<f64> {
        let seen = self
            .found
            .iter()
            .flat_map(|point| self.system.unknowns().map(|id| point[id]))
            .chain(self.system.start.iter().copied());
        let span = seen
            .filter(|value| value.abs() < 1e6)
            .fold(Interval::symmetric(1.0), |span, value| span.hull(Interval::point(value)));
        let mut point = self.system.start.clone();
        for id in self.system.unknowns() {
            let range = self.system.domain[id].intersect(span).unwrap_or(self.system.domain[id]);
            point[id] = range.lo + rng.f64() * range.width();
        }
        self.junctions_at(point, |_, turn_on, value| value.min(turn_on))
    }

    /// The start with every transistor in its active region, as SPICE has it.
    fn biased(&self) -> Vec<f64> {
        let is_on = |id: VarId| self.system.forward_biased.binary_search(&id).is_ok();
        self.junctions_at(self.system.start.clone(), |id, turn_on, value| if is_on(id) { turn_on } else { value })
    }

    /// Completes a point. The voltage of each junction term is chosen from its turn-on voltage and its own.
    fn junctions_at(&self, mut point: Vec<f64>, choose: impl Fn(VarId, f64, f64) -> f64) -> Vec<f64> {
        for (id, definition) in self.system.variables() {
            if let Definition::Term(Shape::Junction(junction), x) = definition {
                point[*x] = choose(id, junction.argument_for(1e-5), point[*x]);
            }
            let value = self.system.evaluate(id, &point);
            point[id] = if value.is_finite() { value } else { 0.0 };
        }
        point
    }

    fn try_newton(&mut self, mut point: Vec<f64>, task: Task<'_>, most_steps: usize) -> bool {
        let solved = self.newton.solve(&mut point, task, most_steps);
        solved.then(|| self.keep(point)).is_some()
    }

    fn try_plainly(&mut self, point: Vec<f64>) -> bool {
        self.try_newton(point, cold(), 60)
    }

    fn try_hard(&mut self) {
        // With all junctions on, no node floats.
        let start = self.junctions_at(self.system.start.clone(), |_, turn_on, _| turn_on);
        let _ = !self.system.forward_biased.is_empty() && self.try_plainly(self.biased())
            || self.try_plainly(start.clone())
            || self.try_within_domain()
            || !self.system.has_surfaces() && self.try_creeping()
            || self.try_leaking(start.clone(), false)
            || self.try_settling(start);
    }

    /// A chain of gates settles about one stage in each step.
    fn try_within_domain(&mut self) -> bool {
        self.try_newton(self.biased(), Task { keeps_to_domain: true, ..cold() }, MOST_STEPS_WITHIN_DOMAIN)
    }

    /// Goes from kink to kink, which suits makers' models. They are full of limiters with high gain between them.
    fn try_creeping(&mut self) -> bool {
        // From zero, many kinks would be met at once.
        let (mut point, mut rng) = (self.system.start.clone(), Rng::with_seed(0));
        self.system.unknowns().for_each(|id| point[id] += JITTER * (rng.f64() - 0.5));
        self.system.complete(&mut point);
        let (control, most_work) = (self.control, self.newton.work + MOST_CREEPING_STEPS * point.len());
        while self.newton.creep(&mut point, |work| work < most_work && !control.is_stopped()) {
            if self.try_newton(point.clone(), Task::default(), 8) {
                return true;
            }
        }
        false
    }

    fn try_settling(&mut self, start: Vec<f64>) -> bool {
        self.try_leaking(start, true)
    }

    /// Shrinks the leaks step by step. If they pull towards zero this is SPICE's gmin stepping; if they
    /// pull towards the last point it is a transient that settles.
    fn try_leaking(&mut self, mut point: Vec<f64>, follows: bool) -> bool {
        let (mut size, mut factor) = (1e-2, 10.0_f64);
        let mut anchor = if follows { point.clone() } else { vec![0.0; point.len()] };
        for _ in 0..if self.system.leaks.is_empty() { 0 } else { 300 } {
            if size < 1e-13 {
                return self.try_plainly(point);
            }
            let mut trial = point.clone();
            if self.newton.solve(&mut trial, Task { leak: Some((size, &anchor)), ..cold() }, 25) {
                factor = (factor * 1.5).min(30.0);
                (point, size) = (trial, size / factor);
                if follows {
                    anchor.clone_from(&point);
                }
            } else {
                size *= if follows { 1.5 * factor } else { factor.sqrt() };
                factor = factor.sqrt();
            }
            if size > 1e9 || factor < 1.001 || self.is_spent() {
                break;
            }
        }
        false
    }
}

/// What Newton's method makes of some solutions at a few corners of the parameters' box: both ends of its
/// diagonal, and some at random. They show about how far the solutions move.
pub(crate) fn at_corners(system: &System, solutions: &[Vec<f64>], control: &Control) -> Vec<Vec<f64>> {
    let (mut newton, mut rng, mut points) = (Newton::new(system), fastrand::Rng::with_seed(0), Vec::new());
    let corners = 0..1 << system.parameters().count().min(3);
    for (solution, corner) in
        solutions.iter().take(3).flat_map(|solution| corners.clone().map(move |at| (solution, at)))
    {
        let (mut point, mut parameters) = (solution.clone(), solution.clone());
        for id in system.parameters() {
            let is_high = if corner < 2 { corner == 1 } else { rng.bool() };
            parameters[id] = if is_high { system.domain[id].hi } else { system.domain[id].lo };
        }
        let task = Task { parameters: Some(&parameters), ..cold() };
        if !control.is_stopped() && newton.solve(&mut point, task, 60) {
            points.push(point);
        }
    }
    points
}
