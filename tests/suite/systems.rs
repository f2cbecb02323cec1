//! System files, the two engines, and export.

use crate::common::*;
use biasbox::{Characteristic, Options, SeparableSystem, States};
use std::process::Command;

fn example(name: &str) -> SeparableSystem {
    SeparableSystem::read(project(&format!("examples/systems/{name}.toml"))).unwrap()
}

fn solved(system: &SeparableSystem, options: &Options) -> States {
    let states = biasbox::solve(system, options).unwrap();
    assert!(states.complete, "{states}");
    states
}

fn counts(states: &States) -> (usize, usize) {
    (states.sets.iter().map(|set| set.boxes).sum(), states.sets.len())
}

#[test]
fn the_published_examples_have_their_boxes_and_sets() {
    let cases = [
        ("example1_two_resistors", (3, 2)),
        ("example3_two_tunnel_diodes", (84, 9)),
        ("example5_ten_tunnel_diodes", (16_272, 6)),
        ("one_port", (212, 6)),
    ];
    for (name, expected) in cases {
        assert_eq!(counts(&solved(&example(name), &Options::default())), expected, "{name}");
    }
}

#[test]
fn a_smooth_function_shares_its_parameter() {
    let states = solved(&example("example2_warm_transistor"), &Options::default());
    assert_tight(states.sets[0].bounds["vbe"], [0.361_912_763, 0.414_640_475], 1.02);
}

#[test]
fn a_polyline_may_turn_back_and_run_vertically() {
    let zigzag =
        Characteristic::Polyline(vec![[-5.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [0.25, 2.0], [0.25, 3.0], [5.0, 3.0]]);
    let system =
        SeparableSystem::new().variable("x", -5.0..=5.0, zigzag).variable("y", -5.0..=5.0, Characteristic::Linear);
    let states = solved(
        &system.equation([0.0, 0.0], [1.0, 0.0], -0.25).equation([1.0, 0.0], [0.0, -1.0], 0.0),
        &Options::default(),
    );
    let ends: Vec<f64> = states.sets.iter().flat_map(|set| [set.bounds["y"].low(), set.bounds["y"].high()]).collect();
    assert_close(&ends, &[-1.0, -1.0, -0.25, -0.25, 2.0, 3.0], 1e-9);
}

#[test]
fn interval_coefficients_widen_the_solution() {
    let system = SeparableSystem::new().variable("x", 0.0..=9.0, Characteristic::Linear).equation(
        [0.0],
        [1.0..=2.0],
        -4.0..=-3.0,
    );
    assert_tight(solved(&system, &Options::default()).sets[0].bounds["x"], [1.5, 4.0], 1.0001);
}

#[test]
fn a_power_with_a_varying_exponent_has_a_value_at_zero() {
    let power = Characteristic::Smooth("x^p".into());
    let system = SeparableSystem::new().parameter("p", 1.5..=2.5).variable("x", 0.0..=2.0, power);
    assert!(solved(&system.equation([1.0], [1.0], 0.0), &Options::default()).sets[0].bounds["x"].contains(0.0));
}

#[test]
fn a_search_with_no_time_is_incomplete() {
    let mut options = Options::default();
    options.time_limit = std::time::Duration::ZERO;
    let wave = || Characteristic::Smooth("sin(x)".into());
    let rings = SeparableSystem::new().variable("x", -30.0..=30.0, wave()).variable("y", -30.0..=30.0, wave());
    for system in [rings.equation([1.0, 1.0], [0.0, 0.0], -0.31..=-0.3), example("example5_ten_tunnel_diodes")] {
        assert!(!biasbox::solve(&system, &options).unwrap().complete);
    }
}

#[cfg(feature = "highs")]
#[test]
fn both_engines_find_the_same_boxes() {
    use biasbox::{Engine, Formulation};
    let mut total = 0;
    for seed in 0..25 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (n, mut system) = (rng.usize(1..4), SeparableSystem::new());
        let mut number = move || 4.0 * rng.f64() - 2.0;
        for at in 0..n {
            let points = (0..5).map(|x| [f64::from(x) - 2.0, number()]).collect();
            system = system.variable_with_width(
                &format!("x{at}"),
                -2.0..=2.0,
                Characteristic::Polyline(points),
                number().max(0.0) / 4.0,
            );
        }
        for _ in 0..n {
            let (p, q): (Vec<f64>, Vec<f64>) = (0..n).map(|_| (number(), number() / 4.0)).unzip();
            system = system.equation(p, q, number() / 4.0);
        }
        let boxes = |engine, formulation| {
            let mut options = Options::default();
            (options.engine, options.formulation, options.list_boxes) = (engine, formulation, true);
            let states = solved(&system, &options);
            let all = states.sets.iter().flat_map(|set| &set.box_bounds);
            all.flat_map(|bounds| bounds.iter().flat_map(|(_, range)| [range.low(), range.high()]))
                .collect::<Vec<f64>>()
        };
        let expected = boxes(Engine::Tree, Formulation::Delta);
        for formulation in [Formulation::Delta, Formulation::Lambda] {
            assert_close(&boxes(Engine::Milp, formulation), &expected, 1e-7);
        }
        total += expected.len() / (2 * n);
    }
    assert!(total > 40, "{total}");
}

/// The optimum that glpsol finds in each form of an LP file.
fn optima(export: impl Fn(&Options) -> String) -> [f64; 2] {
    [biasbox::Formulation::Delta, biasbox::Formulation::Lambda].map(|formulation| {
        let mut options = options(&[], &[]);
        options.formulation = formulation;
        let folder = Folder::with(&[("a.lp", &export(&options))]);
        let run =
            Command::new("glpsol").arg("--lp").arg(folder.path("a.lp")).arg("-o").arg(folder.path("a.txt")).output();
        assert!(run.expect("glpsol is missing; `scripts/test` installs it").status.success());
        let report = folder.read("a.txt");
        assert!(report.contains("OPTIMAL"), "{report}");
        report.split_once("obj = ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
    })
}

#[test]
fn glpsol_finds_the_published_optimum_of_the_exported_example() {
    assert_close(
        &optima(|options| example("example1_two_resistors").to_lp_file(options).unwrap()),
        &[19.0 / 3.0; 2],
        1e-8,
    );
}

#[test]
fn glpsol_finds_the_state_of_an_exported_deck() {
    for name in ["common_emitter", "regulator"] {
        let export = |options: &Options| {
            let mut options = options.clone();
            options.probes.push("v(out)".into());
            sample(name).to_lp_file(&options).unwrap().text
        };
        let state = values(&states(&sample(name), &Options::default()), "v(out)")[0];
        assert_close(&optima(export), &[state; 2], 0.02);
    }
}

#[test]
fn an_exported_deck_reads_back_to_the_same_states() {
    for (name, node) in [
        ("schmitt_trigger", "v(out)"),
        ("tunnel_diodes", "v(out)"),
        ("common_emitter", "v(out)"),
        ("sram_cell", "v(q)"),
    ] {
        let text = sample(name).to_system_file(&Options::default()).unwrap().text;
        let read_back = solved(&SeparableSystem::parse(name, text).unwrap(), &Options::default());
        assert_close(&values(&read_back, node), &values(&states(&sample(name), &Options::default()), node), 1e-7);
    }
}

#[test]
fn an_exported_deck_keeps_its_tolerances() {
    let text = sample("divider").to_system_file(&options(&["R*=5%"], &[])).unwrap().text;
    let read_back = solved(&SeparableSystem::parse("divider", text).unwrap(), &Options::default());
    assert_tight(read_back.sets[0].bounds["v(out)"], [44650.0 / 14965.0, 49350.0 / 14435.0], 1.02);
}
