//! LP narrowing: each term's variables are minimised and maximised over the relaxation, which is then
//! redrawn on the smaller box.

use super::propagate::Propagator;
use super::relax::Relaxation;
use super::{ProvedEmpty, Search, is_thin, tune};
use crate::interval::Interval;
use crate::linear::VarId;
use crate::lp::{End, Multipliers, Objective, Problem, Solver, Status};
use crate::system::{Curve, Definition, Junction};

/// An objective that is worth a solve until some vertex has passed `enough`.
struct Target {
    objective: Objective,
    enough: f64,
}

pub(super) struct Narrower<'a> {
    search: &'a Search<'a>,
    pub propagator: Propagator<'a>,
    solver: Box<dyn Solver + Send>,
    multipliers: Multipliers,
    /// For each term, how far the slack of its relaxation held back the last round's bounds.
    pub blame: Vec<f64>,
    /// The mean of the last round's vertices. NaN for variables that the solver did not track.
    pub centre: Vec<f64>,
    /// The last vertex, in the same way.
    pub vertex: Vec<f64>,
}

impl<'a> Narrower<'a> {
    pub fn new(search: &'a Search<'a>) -> Self {
        Self {
            search,
            propagator: Propagator::new(search.system, &search.structure),
            solver: search.backend.solver(),
            multipliers: Multipliers::default(),
            blame: Vec::new(),
            centre: Vec::new(),
            vertex: Vec::new(),
        }
    }

    /// Narrows until progress stalls, `is_done` holds or time runs out, and says whether `is_done` held.
    /// No solution in `bounds` is lost. The `wanted` objectives are solved in every round.
    pub fn narrow(
        &mut self,
        bounds: &mut [Interval],
        wanted: &[Objective],
        mut is_done: impl FnMut(&[Interval]) -> bool,
    ) -> Result<bool, ProvedEmpty> {
        self.forget();
        self.propagator.run_all(bounds)?;
        for _ in 0..200 {
            if is_done(bounds) {
                return Ok(true);
            }
            let before = bounds.to_vec();
            let targets = self.targets(bounds);
            self.round(bounds, targets, wanted)?;
            let progress = self.progress(&before, bounds);
            if tune("TRACE", 0.0) > 1.0 { eprintln!("  round {progress:.3} lps {}", self.search.control.monitor.effort().linear_programs); }
            if self.search.control.is_stopped() || progress < tune("PROGRESS", 0.1) {
                break;
            }
        }
        Ok(is_done(bounds))
    }

    /// Solves for the `wanted` objectives alone. The last of them leaves its optimum in `vertex`.
    pub fn bound(&mut self, bounds: &mut [Interval], wanted: &[Objective]) -> Result<(), ProvedEmpty> {
        self.round(bounds, Vec::new(), wanted)
    }

    /// Narrows `bounds` by objectives over a given polytope. One is skipped if a vertex has come within
    /// `slack` of its range from its bound. `pass_on` may narrow further after each solve.
    pub fn bound_over(
        &mut self,
        problem: &Problem<'_>,
        bounds: &mut [Interval],
        objectives: &[Objective],
        slack: f64,
        pass_on: impl Fn(&mut [Interval]) -> Result<(), ProvedEmpty>,
    ) -> Result<(), ProvedEmpty> {
        let (mut status, mut programs) = (self.solver.load(problem, &mut self.multipliers), 1);
        if status == Status::Infeasible && problem.is_refuted_by(&self.multipliers) {
            return Err(ProvedEmpty);
        }
        self.vertex.resize(bounds.len(), f64::NAN);
        let mut left = objectives.to_vec();
        pass_on(bounds)?;
        while matches!(status, Status::Feasible | Status::Optimal) {
            self.solver.read_point(&mut self.vertex);
            let enough = |goal: &Objective| goal.end.of(bounds[goal.variable]) + goal.end.sign() * (slack * bounds[goal.variable].width() + 1e-13 * bounds[goal.variable].magnitude());
            let shortfall = |goal: &Objective| goal.end.sign() * (self.vertex[goal.variable] - enough(goal)) / bounds[goal.variable].width();
            left.retain(|goal| shortfall(goal) > 0.0);
            let Some((at, _)) = left.iter().map(shortfall).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let goal = left.swap_remove(at);
            status = self.solver.optimise(goal, enough(&goal), &mut self.multipliers);
            programs += 1;
            if status == Status::Optimal {
                bounds[goal.variable] = bounds[goal.variable].intersect(problem.certify(goal, &self.multipliers)).ok_or(ProvedEmpty)?;
                pass_on(bounds)?;
            }
        }
        self.search.control.count_programs(programs);
        Ok(())
    }

    /// The vertices of a polytope at which a variable is lowest and highest.
    pub fn extreme_points(&mut self, problem: &Problem<'_>, variable: VarId) -> Vec<Vec<f64>> {
        let is_loaded = self.solver.load(problem, &mut self.multipliers) == Status::Feasible;
        let extreme = |end: End| {
            self.solver.optimise(Objective { variable, end }, end.of(Interval::ENTIRE), &mut self.multipliers);
            self.solver.read_point(&mut self.vertex);
            self.vertex.clone()
        };
        End::BOTH.into_iter().filter(|_| is_loaded).map(extreme).collect()
    }

    fn forget(&mut self) {
        let n = self.search.system.len();
        (self.blame, self.centre, self.vertex) = (vec![0.0; n], vec![f64::NAN; n], vec![f64::NAN; n]);
    }

    fn round(&mut self, bounds: &mut [Interval], mut targets: Vec<Target>, wanted: &[Objective]) -> Result<(), ProvedEmpty> {
        self.forget();
        if self.search.structure.terms.len() > tune("MOSTTERMS", 400.0) as usize && self.search.system.leaks.is_empty() {
            return self.propagator.run_all(bounds);
        }
        let wanted_variables: Vec<VarId> = wanted.iter().map(|objective| objective.variable).collect();
        let relaxation = self.search.relax(bounds, &wanted_variables);
        let (mut programs, mut changed) = (1, Vec::new());
        let mut status = self.solver.load(&relaxation.problem, &mut self.multipliers);
        let mut sum = vec![0.0; bounds.len()];
        let mut last = wanted.iter().filter(|objective| relaxation.is_watched[objective.variable]);
        targets.retain(|target| relaxation.is_watched[target.objective.variable]);
        while matches!(status, Status::Feasible | Status::Optimal) && !self.search.control.is_stopped() {
            self.solver.read_point(&mut self.vertex);
            sum.iter_mut().zip(&self.vertex).for_each(|(sum, value)| *sum += value);
            let never = |&objective: &Objective| Target { objective, enough: objective.end.of(bounds[objective.variable]) };
            let Some(Target { objective, enough }) = self.nearest(&mut targets, bounds).or_else(|| last.next().map(never)) else {
                self.centre.iter_mut().zip(&sum).for_each(|(centre, sum)| *centre = sum / programs as f64);
                break;
            };
            status = self.solver.optimise(objective, enough, &mut self.multipliers);
            programs += 1;
            if status == Status::Optimal {
                let id = objective.variable;
                bounds[id] = bounds[id].intersect(relaxation.problem.certify(objective, &self.multipliers)).ok_or(ProvedEmpty)?;
                changed.push(id);
                self.solver.read_point(&mut self.vertex);
                self.assign_blame(&relaxation, id);
            }
        }
        self.search.control.count_programs(programs);
        if status == Status::Infeasible && relaxation.problem.is_refuted_by(&self.multipliers) {
            return Err(ProvedEmpty);
        }
        if tune("TRACE", 0.0) > 0.0 && matches!(status, Status::Infeasible | Status::Unknown) { eprintln!("  FAIL {status:?} at {programs}"); }
        self.propagator.run(bounds, changed)
    }

    /// Drops the targets that the last vertex has passed, and takes the one that it came closest to.
    fn nearest(&self, targets: &mut Vec<Target>, bounds: &[Interval]) -> Option<Target> {
        let shortfall = |target: &Target| target.objective.end.sign() * (self.vertex[target.objective.variable] - target.enough);
        targets.retain(|target| shortfall(target) > 0.0);
        let distances = targets.iter().map(|target| shortfall(target) / bounds[target.objective.variable].width());
        let (at, _) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(targets.swap_remove(at))
    }

    /// A binding cut's weight times the vertex's distance from the true term is how far the objective
    /// would move, to first order, if the term were exact.
    fn assign_blame(&mut self, relaxation: &Relaxation<'_>, objective: VarId) {
        let (bounds, vertex) = (&relaxation.problem.bounds, &self.vertex);
        for &(cut, weight) in self.multipliers.cuts.iter().filter(|entry| entry.1 > 0.0) {
            let id = relaxation.owners[cut];
            let secant = self.search.system.secants.iter().find(|secant| secant.rise == id);
            let exact = match self.search.system.definitions[id] {
                _ if secant.is_some() => secant.map_or(0.0, |s| self.search.system.evaluate(s.terms[0], vertex) - self.search.system.evaluate(s.terms[1], vertex)),
                Definition::Product(a, b) if vertex[a].is_nan() => (bounds[a] * vertex[b]).clamp(vertex[id]),
                Definition::Product(a, b) if vertex[b].is_nan() => (bounds[b] * vertex[a]).clamp(vertex[id]),
                _ => self.search.system.evaluate(id, vertex),
            };
            let share = weight * (vertex[id] - exact).abs() / bounds[objective].width();
            if tune("BLAME", 0.0) == 0.0 {
            self.blame[id] += if share.is_nan() { 0.0 } else { share.min(tune("CAP", 1.0)) };
            }
        }
        if tune("BLAME", 0.0) == 1.0 {
            for &id in &self.search.structure.terms {
                if let Definition::Term(Curve::Junction(j), x) = &self.search.system.definitions[id] && bounds[*x].hi > j.knee() && vertex[id] > 1e-10 {
                    self.blame[id] += ((j.argument_for(vertex[id]) - vertex[*x]) / j.thermal).abs().min(tune("CAP", 10.0));
                }
            }
        }
    }

    /// Both ends of every variable whose range shapes the relaxation.
    fn targets(&self, bounds: &[Interval]) -> Vec<Target> {
        let share = tune("WORTH", 0.05);
        let mut inner: Vec<[Option<f64>; 2]> = vec![[None; 2]; bounds.len()];
        let plain = |range: Interval| [Some(range.lo + share * range.width()), Some(range.hi - share * range.width())];
        let structure = &self.search.structure;
        for &id in structure.terms.iter().rev().filter(|&&id| !structure.is_private[id] && !is_thin(bounds[id])) {
            match self.search.system.definitions[id] {
                Definition::Term(Curve::Junction(junction), x) => (inner[x], inner[id]) = junction_targets(junction, bounds[x], bounds[id], share),
                Definition::Term(ref curve, x) => {
                    inner[x] = plain(bounds[x]);
                    if curve.is_discrete() {
                        inner[id] = [Some(bounds[id].lo + 1e-6), Some(bounds[id].hi - 1e-6)];
                    } else if !structure.is_given[id] {
                        inner[id] = plain(bounds[id]);
                    }
                }
                Definition::Product(a, b) => {
                    for (factor, other) in [(a, b), (b, a)] {
                        let is_exact = structure.is_private[other] && (bounds[factor].lo >= 0.0 || bounds[factor].hi <= 0.0);
                        if !is_exact && !is_thin(bounds[other]) {
                            inner[factor] = plain(bounds[factor]);
                        }
                    }
                }
                _ => {}
            }
        }
        for run in self.search.system.secants.iter().map(|secant| secant.run).filter(|&run| bounds[run].lo < 0.0 && bounds[run].hi > 0.0) {
            inner[run] = plain(bounds[run]);
        }
        let variables = (0..bounds.len()).map(VarId::new).filter(|&id| !is_thin(bounds[id]));
        let objectives = variables.flat_map(|variable| End::BOTH.map(|end| Objective { variable, end }));
        objectives.filter_map(|objective| Some(Target { objective, enough: inner[objective.variable][objective.end as usize]? })).collect()
    }

    /// The mean share of their width that the terms' inputs have lost.
    fn progress(&self, before: &[Interval], after: &[Interval]) -> f64 {
        let (mut sum, mut most, mut count) = (0.0, 0.0_f64, 0.0);
        let structure = &self.search.structure;
        for &id in structure.terms.iter().filter(|&&id| !structure.is_private[id] && !is_thin(before[id])) {
            let loss = |id: VarId| if is_thin(before[id]) || before[id] == after[id] { 0.0 } else { 1.0 - (after[id].width() / before[id].width()).min(1.0) };
            let gain = match self.search.system.definitions[id] {
                Definition::Term(Curve::Junction(junction), x) if before[x].hi > junction.knee() => {
                    let on = |range: Interval| (range.hi - range.lo.max(junction.knee())).max(0.0);
                    loss(x).max(1.0 - on(after[x]) / on(before[x])).max(tune("YLOSS", 0.5) * loss(id))
                }
                Definition::Term(_, x) => loss(x),
                Definition::Product(a, b) => loss(a).max(loss(b)),
                _ => 0.0,
            };
            (sum, most, count) = (sum + gain, most.max(gain), count + 1.0);
        }
        (sum / f64::max(count, 1.0)).max(tune("MOST", 0.25) * most)
    }
}

/// The goals for a junction's voltage and its current. The current's lower end matters on a
/// logarithmic scale, and the voltage's upper end on that of the thermal voltage.
fn junction_targets(junction: Junction, x: Interval, y: Interval, share: f64) -> ([Option<f64>; 2], [Option<f64>; 2]) {
    use crate::system::Shape;
    let (low, high) = (x.lo + share * x.width(), x.hi - share * x.width());
    if x.hi < junction.knee() {
        return ([tune("OFF", 1.0) > 0.0; 2].map(|b| b.then_some(0.0)).map_or_pair(low, high), [None; 2]);
    }
    if x.width() < tune("NARROWJ", 1.0) * junction.thermal {
        return ([Some(low), Some(high)], [None; 2]);
    }
    let step = share * x.width().min(8.0 * junction.thermal);
    let current = |x: f64| junction.at(x, 0.0).0;
    ([Some(low), Some(x.hi - step)], [Some(current(x.lo + step).max(y.lo + 1e-7 * y.width())), Some(current(x.hi - step))])
}
trait Tmp { fn map_or_pair(self, a: f64, b: f64) -> Self; }
impl Tmp for [Option<f64>; 2] { fn map_or_pair(self, a: f64, b: f64) -> Self { [self[0].map(|_| a), self[1].map(|_| b)] } }
