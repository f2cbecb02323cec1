//! The incremental solver, and the examples of Schupp's thesis.

use crate::common::*;
use biasbox::{Constraints, Options, Satisfiability};
use std::mem::discriminant;
use std::ops::RangeInclusive;

fn posed<'a>(ranges: [RangeInclusive<f64>; 2], constraints: &[&str], options: Options) -> Constraints<'a> {
    let mut solver = Constraints::over_variables(["x", "y"].into_iter().zip(ranges), options).unwrap();
    for constraint in constraints {
        solver.assert(constraint).unwrap();
    }
    solver
}

#[test]
fn example_5_1_1_has_one_solution() {
    let constraints = [
        "x^3 - 2*x^2 - y > 0",
        "1/2 + y >= 0",
        "x/4 - y >= 0",
        "-4*x^2 + 20*x - y = 0 or x^2/2 - 1 - y = 0",
        "x^2 - y = 0 or x^2/2 - 1/4 - y = 0",
    ];
    let mut solver = posed([-1000.0..=1000.0, -1000.0..=1000.0], &constraints, Options::default());
    let Satisfiability::Satisfiable(point) = solver.check().unwrap() else { panic!("no solution") };
    assert_close(&[point["x"], point["y"]], &[-0.012465, -0.249922], 1e-6);
    solver.assert("abs(x + 0.012465) > 1e-5").unwrap();
    assert!(matches!(solver.check().unwrap(), Satisfiability::Infeasible(_)));
}

#[test]
fn example_4_4_1_contracts_to_a_point() {
    let mut solver = posed([1.0..=3.0, 1.0..=2.0], &["x^2 = y", "x = y"], Options::default());
    assert!(!matches!(solver.check().unwrap(), Satisfiability::Infeasible(_)));
    assert!(solver.bounds().unwrap().iter().all(|(_, range)| range.contains(1.0) && range.width() < 1e-6));
}

#[test]
fn example_4_4_2_is_refuted_in_the_same_steps_for_any_size() {
    let effort = |n: f64| {
        let options = Options::default();
        let mut solver = posed([1.0..=n, 1.0..=n], &["y = x + 1", "x = y + 1"], options.clone());
        assert!(matches!(solver.check().unwrap(), Satisfiability::Infeasible(subset) if subset.len() == 2));
        let effort = options.monitor.effort();
        effort.regions + effort.linear_programs
    };
    assert!(effort(1e3) < 30 && effort(1e6) <= effort(1e3) && effort(1e9) <= effort(1e3));
}

#[test]
fn any_history_answers_as_a_fresh_solver_does() {
    let fresh = |texts: Vec<&str>| posed([-4.0..=4.0, -4.0..=4.0], &texts, Options::default()).check().unwrap();
    let mut seen = [0, 0];
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (mut solver, mut present) = (posed([-4.0..=4.0, -4.0..=4.0], &[], Options::default()), Vec::new());
        for _ in 0..12 {
            if present.len() > 1 && rng.u8(..3) == 0 {
                let (id, _) = present.swap_remove(rng.usize(..present.len()));
                assert!(solver.remove(id) && !solver.remove(id));
            } else {
                let mut atom = || {
                    let left = rng.choice(["x", "y", "x + 2*y", "x*y", "x^2 + y^2", "y - x^3", "exp(x) - y"]).unwrap();
                    format!("{left} {} {:.4}", rng.choice(["<", ">", "<=", ">="]).unwrap(), 6.0 * rng.f64() - 2.0)
                };
                let [first, second] = [atom(), atom()];
                let text = if rng.u8(..4) == 0 { format!("{first} or {second}") } else { first };
                present.push((solver.assert(&text).unwrap(), text));
            }
            let answer = solver.check().unwrap();
            assert_eq!(
                discriminant(&answer),
                discriminant(&fresh(present.iter().map(|entry| &*entry.1).collect())),
                "{present:?}"
            );
            match answer {
                Satisfiability::Satisfiable(_) => seen[0] += 1,
                Satisfiability::Infeasible(subset) => {
                    let alone = fresh(
                        present.iter().filter(|entry| subset.contains(&entry.0)).map(|entry| &*entry.1).collect(),
                    );
                    assert!(matches!(alone, Satisfiability::Infeasible(_)), "{present:?}");
                    seen[1] += 1;
                }
                _ => panic!("unknown for {present:?}"),
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 20), "{seen:?}");
}

#[test]
fn constraints_pick_among_the_states_of_a_circuit() {
    let trigger = sample("schmitt_trigger");
    let mut solver = Constraints::over_circuit(&trigger, options(&["R*=1%"], &[]));
    solver.assert("v(out) < 2").unwrap();
    let conflicting = solver.assert("v(c1) < 3").unwrap();
    assert!(matches!(solver.check().unwrap(), Satisfiability::Infeasible(subset) if subset.len() == 2));
    solver.remove(conflicting);
    assert!(
        matches!(solver.check().unwrap(), Satisfiability::Satisfiable(point) if (point["v(out)"] - 1.04).abs() < 0.03)
    );
}
