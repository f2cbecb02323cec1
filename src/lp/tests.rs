use super::*;
use fastrand::Rng;

/// Random rows that a known point satisfies, over columns of very different sizes.
struct Sample {
    equations: Vec<Form>,
    cuts: Vec<Cut>,
    bounds: Vec<Interval>,
    inside: Vec<f64>,
}

impl Sample {
    fn new(rng: &mut Rng) -> Self {
        let n = rng.usize(4..30);
        let units: Vec<f64> = (0..n).map(|_| 10f64.powi(rng.i32(-12..4))).collect();
        let inside: Vec<f64> = units.iter().map(|unit| unit * (rng.f64() - 0.5)).collect();
        let bounds = units.iter().map(|&unit| Interval::symmetric(unit)).collect();
        let row = |rng: &mut Rng| {
            let first = rng.usize(..n - 2);
            let entries =
                [first, first + 1, rng.usize(first + 2..n)].map(|at| (VarId::new(at), (rng.f64() - 0.5) / units[at]));
            (entries, entries.iter().map(|&(id, entry)| Interval::point(entry) * inside[id]).sum::<Interval>())
        };
        let equation = |(entries, value): ([(VarId, f64); 3], Interval)| Form {
            terms: entries.map(|(id, entry)| (id, Interval::point(entry))).to_vec(),
            constant: -value,
        };
        let equations = (0..n / 3).map(|_| equation(row(rng))).collect();
        let cuts =
            (0..2 * n).map(|_| row(rng)).map(|(entries, value)| Cut { entries, bound: value.hi + 0.05 }).collect();
        Self { equations, cuts, bounds, inside }
    }

    fn problem(&self) -> Problem<'_> {
        let watched = (0..self.bounds.len()).map(VarId::new).collect();
        Problem {
            equations: self.equations.iter().map(std::borrow::Cow::Borrowed).collect(),
            cuts: self.cuts.clone(),
            bounds: self.bounds.clone(),
            watched,
            ..Problem::default()
        }
    }

    fn objectives(&self) -> impl Iterator<Item = Objective> {
        (0..self.bounds.len()).flat_map(|at| End::BOTH.map(|end| Objective { variable: VarId::new(at), end }))
    }

    /// Each objective's certified bound as a share of its range, after checking it against the vertex.
    fn certified_ends(&self, backend: LpBackend) -> Vec<f64> {
        let (problem, mut solver, mut multipliers) = (self.problem(), backend.solver(), Multipliers::default());
        assert_eq!(solver.load(&problem, &mut multipliers), Status::Feasible);
        let mut vertex = self.inside.clone();
        let solve = |objective: Objective| {
            let never = -objective.end.sign() * f64::INFINITY;
            assert_eq!(solver.optimise(objective, never, &mut multipliers), Status::Optimal);
            solver.read_point(&mut vertex);
            let (range, width) = (problem.certify(objective, &multipliers), self.bounds[objective.variable].width());
            assert!(range.contains(self.inside[objective.variable]));
            assert!((objective.end.of(range) - vertex[objective.variable]).abs() < 1e-6 * width);
            objective.end.of(range) / width
        };
        self.objectives().map(solve).collect()
    }
}

#[test]
fn dense_certificates_meet_their_vertices() {
    let mut rng = Rng::with_seed(4);
    let ends: Vec<f64> = (0..60).flat_map(|_| Sample::new(&mut rng).certified_ends(LpBackend::Dense)).collect();
    assert!(ends.iter().filter(|end| end.abs() < 0.49).count() > ends.len() / 2, "the cuts should bind");
}

#[cfg(feature = "highs")]
#[test]
fn dense_optima_agree_with_highs() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..40 {
        let sample = Sample::new(&mut rng);
        for (ours, theirs) in
            sample.certified_ends(LpBackend::Dense).iter().zip(sample.certified_ends(LpBackend::Highs))
        {
            assert!((ours - theirs).abs() < 1e-6, "{ours} against {theirs}");
        }
    }
}

#[test]
fn an_empty_polytope_gets_a_farkas_ray() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..40 {
        let mut sample = Sample::new(&mut rng);
        let beyond = sample.certified_ends(LpBackend::Dense)[0] - 1e-3;
        let (id, unused) = (VarId::new(0), (VarId::new(1), 0.0));
        sample.cuts.push(Cut { entries: [(id, 1.0), unused, unused], bound: beyond * sample.bounds[0].width() });
        let backends = [
            LpBackend::Dense,
            #[cfg(feature = "highs")]
            LpBackend::Highs,
        ];
        for backend in backends {
            let (problem, mut multipliers) = (sample.problem(), Multipliers::default());
            assert_eq!(backend.solver().load(&problem, &mut multipliers), Status::Infeasible);
            assert!(problem.is_refuted_by(&multipliers), "{backend:?}");
        }
    }
}

#[test]
fn wrong_multipliers_prove_nothing_false() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..200 {
        let sample = Sample::new(&mut rng);
        let mut weight = || [rng.f64() - 0.5, 0.0, 1e9, f64::NAN][rng.usize(..100).saturating_sub(96)];
        let equations = sample.equations.iter().map(|_| weight()).collect();
        let multipliers = Multipliers { equations, cuts: (0..sample.cuts.len()).map(|at| (at, weight())).collect() };
        let problem = sample.problem();
        assert!(!problem.is_refuted_by(&multipliers));
        assert!(
            sample.objectives().all(|goal| problem.certify(goal, &multipliers).contains(sample.inside[goal.variable]))
        );
    }
}

#[test]
fn a_limited_variable_keeps_its_bounds_like_a_watched_one() {
    let (x, y) = (VarId::new(0), VarId::new(1));
    let half = Form { terms: vec![(x, Interval::point(1.0)), (y, Interval::point(-0.5))], constant: Interval::ZERO };
    for (watched, limited) in [(vec![x, y], vec![]), (vec![x], vec![y])] {
        let (equations, bounds) = (vec![std::borrow::Cow::Borrowed(&half)], vec![Interval::symmetric(1.0); 2]);
        let problem = Problem { equations, bounds, watched, limited, ..Problem::default() };
        let (mut solver, mut multipliers) = (LpBackend::Dense.solver(), Multipliers::default());
        let highest = Objective { variable: x, end: End::High };
        assert_eq!(solver.load(&problem, &mut multipliers), Status::Feasible);
        assert_eq!(solver.optimise(highest, f64::INFINITY, &mut multipliers), Status::Optimal);
        assert!((problem.certify(highest, &multipliers).hi - 0.5).abs() < 1e-9);
    }
}
