//! The dense simplex kernel.
//!
//! Loading eliminates the equations by sparse Gaussian elimination, which leaves the watched variables
//! as dense functions of a few free ones. Cuts never enter that tableau: each has at most three
//! entries, so its row is formed when it is needed. Multipliers for the equations are recovered from
//! the sparse factors, so certificates are checked against the original rows.

mod simplex;
mod tableau;
mod vector;

use super::scaling::Scaling;
use super::{Multipliers, Objective, Problem, Solver, Status};
use crate::linear::{Elimination, VarId};
use tableau::{Constraint, Face, Tableau};

/// A free variable that moves no other by this share of its range stays out of the tableau. The
/// certificate still accounts for it.
const NEGLIGIBLE: f64 = 1e-3;
/// Past this many entries a sparse solver is faster, and the kernel gives up.
const MOST_ENTRIES: usize = if cfg!(feature = "highs") { 1_500_000 } else { 6_000_000 };
/// A variable is loose if the equations keep it to this share of its range.
const LOOSE_SHARE: f64 = 0.02;
const UNWATCHED: usize = usize::MAX;

/// Work that is compiled once for each instruction set. A closure would not be inlined into those copies.
enum Job<'a> {
    FindVertex(&'a mut Tableau),
    Minimise { tableau: &'a mut Tableau, row: usize, sign: f64, enough: f64 },
}

impl pulp::WithSimd for Job<'_> {
    type Output = Status;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Status {
        match self {
            Self::FindVertex(tableau) => tableau.find_vertex(simd),
            Self::Minimise { tableau, row, sign, enough } => tableau.minimise(simd, row, sign, enough),
        }
    }
}

#[derive(Default)]
pub(super) struct Dense {
    arch: pulp::Arch,
    scaling: Scaling,
    elimination: Elimination<f64>,
    equation_factors: Vec<f64>,
    cut_factors: Vec<f64>,
    /// The variable in each row of the tableau.
    variables: Vec<VarId>,
    /// Each variable's row in the tableau.
    rows: Vec<usize>,
    /// How each variable depends on the free ones, row by row.
    dependence: Vec<f64>,
    scratch: Vec<f64>,
    tableau: Tableau,
    /// What elimination gave for the polytope that is about to be loaded.
    prepared: Option<(Vec<f64>, Vec<usize>)>,
}

impl Dense {
    /// Factors the equations, and returns their scaled right-hand sides and the free variables.
    fn eliminate(&mut self, problem: &Problem<'_>) -> (Vec<f64>, Vec<usize>) {
        let mut is_free = vec![false; problem.bounds.len()];
        let mut rhs = Vec::with_capacity(problem.equations.len());
        self.elimination.reset(problem.bounds.len());
        self.equation_factors.clear();
        for equation in &problem.equations {
            let (entries, value, factor) = self.scaling.equation(equation);
            self.elimination.push_row(entries);
            self.equation_factors.push(factor);
            rhs.push(value);
            equation.variables().for_each(|id| is_free[id] = true);
        }
        self.elimination.factor();
        problem.watched.iter().chain(&problem.limited).for_each(|&id| is_free[id] = true);
        self.elimination.upper_rows().for_each(|(column, ..)| is_free[column] = false);
        (rhs, (0..is_free.len()).filter(|&at| is_free[at]).collect())
    }

    /// Scales and eliminates, unless the polytope is too large.
    fn prepare(&mut self, problem: &Problem<'_>) -> Option<(Vec<f64>, Vec<usize>)> {
        self.scaling.fit(problem);
        self.rows.clear();
        self.rows.resize(problem.bounds.len(), UNWATCHED);
        let (rhs, free) = self.eliminate(problem);
        (free.len() * problem.bounds.len() <= MOST_ENTRIES).then(|| {
            self.express_in(&free);
            (rhs, free)
        })
    }

    /// Back substitution for all free variables at once.
    fn express_in(&mut self, free: &[usize]) {
        let width = free.len();
        self.dependence.clear();
        self.dependence.resize(self.rows.len() * width, 0.0);
        free.iter().enumerate().for_each(|(column, &at)| self.dependence[at * width + column] = 1.0);
        let (elimination, dependence, sum) = (&self.elimination, &mut self.dependence, &mut self.scratch);
        sum.resize(width, 0.0);
        for (at, pivot, rest) in elimination.upper_rows() {
            sum.fill(0.0);
            for &(other, entry) in rest {
                let factor = entry / pivot;
                sum.iter_mut().zip(&dependence[other * width..]).for_each(|(sum, value)| *sum -= factor * value);
            }
            dependence[at * width..][..width].copy_from_slice(sum);
        }
    }

    fn watch(&mut self, id: VarId) {
        if self.rows[id] == UNWATCHED {
            self.rows[id] = self.variables.len();
            self.variables.push(id);
        }
    }

    /// Sets the tableau up at the vertex where every free variable is at its lower bound.
    fn build_tableau(&mut self, problem: &Problem<'_>, mut rhs: Vec<f64>, free: &[usize]) {
        self.variables.clear();
        problem.watched.iter().for_each(|&id| self.watch(id));
        // A free variable keeps to its bounds anyway.
        problem.limited.iter().filter(|id| free.binary_search(&id.index()).is_err()).for_each(|&id| self.watch(id));
        let entry = |dense: &Self, id: VarId, column: usize| dense.dependence[id.index() * free.len() + column];
        let mut kept = Vec::new();
        let mut start = vec![0.0; problem.bounds.len()];
        for (column, &at) in free.iter().enumerate() {
            let id = VarId::new(at);
            let moves_another =
                self.variables.iter().any(|&other| other != id && entry(self, other, column).abs() > NEGLIGIBLE);
            if moves_another || self.rows[id] != UNWATCHED {
                kept.push((column, id));
            } else {
                start[id] = 0.5;
            }
        }
        kept.iter().for_each(|&(_, id)| self.watch(id));
        self.elimination.solve(&mut rhs, &mut start);

        self.tableau.reset(self.variables.iter().map(|&id| start[id]), kept.len());
        for (column, id) in kept {
            let entries = self.variables.iter().map(|other| self.dependence[other.index() * free.len() + column]);
            self.tableau.push_column(Constraint::Lower(self.rows[id]), entries);
        }
        self.cut_factors.clear();
        for cut in &problem.cuts {
            let (cut, factor) = self.scaling.cut(cut);
            let rows = cut.entries.map(|(id, _)| self.rows[id] as u32);
            self.tableau.push_face(Face { rows, weights: cut.entries.map(|entry| entry.1) }, cut.bound);
            self.cut_factors.push(factor);
        }
    }

    /// Turns the tableau's weights on constraints into multipliers for the original rows. `scale` is
    /// the size of the objective's unit.
    fn export(&mut self, objective: Option<Objective>, multipliers: &mut Multipliers) {
        let gradient = &mut self.scratch;
        gradient.clear();
        gradient.resize(self.rows.len(), 0.0);
        let mut scale = 1.0;
        if let Some(Objective { variable, end }) = objective {
            gradient[variable] = end.sign();
            scale = self.scaling.widths[variable];
        }
        multipliers.cuts.clear();
        for &(constraint, weight) in &self.tableau.weights {
            match constraint {
                Constraint::Lower(row) => gradient[self.variables[row]] -= weight,
                Constraint::Upper(row) => gradient[self.variables[row]] += weight,
                Constraint::Face(index) => {
                    let face = self.tableau.face(index);
                    for (row, entry) in face.rows.into_iter().zip(face.weights) {
                        gradient[self.variables[row as usize]] += weight * entry;
                    }
                    multipliers.cuts.push((index, scale * weight * self.cut_factors[index]));
                }
            }
        }
        multipliers.equations.resize(self.equation_factors.len(), 0.0);
        self.elimination.solve_transposed(gradient, &mut multipliers.equations);
        multipliers
            .equations
            .iter_mut()
            .zip(&self.equation_factors)
            .for_each(|(weight, factor)| *weight *= -scale * factor);
    }
}

impl Solver for Dense {
    fn loose_variables(&mut self, problem: &Problem<'_>, among_first: usize) -> Vec<VarId> {
        self.prepared = self.prepare(problem);
        let Some((_, free)) = &self.prepared else { return Vec::new() };
        let is_loose = |&at: &usize| {
            let reach: f64 = self.dependence[at * free.len()..][..free.len()].iter().map(|entry| entry.abs()).sum();
            // A range that is near its own rounding was widened for scaling.
            at < among_first
                && reach * self.scaling.widths[at] < LOOSE_SHARE * problem.bounds[at].width()
                && problem.bounds[at].width() > 0.5 * self.scaling.widths[at]
        };
        let loose: Vec<VarId> =
            self.elimination.upper_rows().map(|row| row.0).filter(is_loose).map(VarId::new).collect();
        self.prepared.take_if(|_| !loose.is_empty());
        loose
    }

    fn substitute(&mut self, objective: Objective, multipliers: &mut Multipliers) {
        self.tableau.weights.clear();
        self.export(Some(objective), multipliers);
    }

    fn load(&mut self, problem: &Problem<'_>, multipliers: &mut Multipliers) -> Status {
        let Some((rhs, free)) = self.prepared.take().or_else(|| self.prepare(problem)) else { return Status::Unknown };
        self.build_tableau(problem, rhs, &free);
        let status = self.arch.dispatch(Job::FindVertex(&mut self.tableau));
        if status == Status::Infeasible {
            self.export(None, multipliers);
        }
        status
    }

    fn optimise(&mut self, objective: Objective, enough: f64, multipliers: &mut Multipliers) -> Status {
        let (row, enough) = (self.rows[objective.variable], self.scaling.scaled(objective.variable, enough));
        let status =
            self.arch.dispatch(Job::Minimise { tableau: &mut self.tableau, row, sign: objective.end.sign(), enough });
        if status == Status::Optimal {
            self.export(Some(objective), multipliers);
        }
        status
    }

    fn read_point(&self, point: &mut [f64]) {
        for (&id, &value) in self.variables.iter().zip(&self.tableau.point) {
            point.get_mut(id.index()).into_iter().for_each(|slot| *slot = self.scaling.unscaled(id, value));
        }
    }
}
