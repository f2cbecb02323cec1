//! Bounds under tolerance and temperature, corners and sweeps.

use crate::common::*;
use crate::ngspice;
use biasbox::{Amount, Dialect, ReadOptions, Requirements};
use fastrand::Rng;

#[test]
fn a_divider_has_exact_bounds_corners_and_shares() {
    let states = states(&sample("divider"), &options(&["R*=5%", "V1=2%"], &["v(out)"]));
    let out = |supply: f64, top: f64, bottom: f64| supply * bottom / (top + bottom);
    assert_tight(states.sets[0].bounds["v(out)"], [out(9.8, 10500.0, 4465.0), out(10.2, 9500.0, 4935.0)], 1.0001);
    let reached = &states.sets[0].reached["v(out)"];
    assert_close(&["v1", "r1", "r2"].map(|name| reached.max.at[name]), &[10.2, 9500.0, 4935.0], 1e-6);
    assert!(reached.shares["r1"] < 0.0 && reached.shares["r2"] > reached.shares["v1"] && reached.shares["v1"] > 0.0);
}

#[test]
fn lot_and_device_tolerances_add() {
    let mut options = options(&[], &["v(out)"]);
    options.gap = 1e-5;
    let states = states(&sample("lot_divider"), &options);
    assert_tight(states.sets[0].bounds["v(out)"], [10.0 * 85.0 / 1180.0, 10.0 * 115.0 / 1220.0], 1.0001);
    assert_close(&[states.sets[0].reached["v(out)"].max.value], &[0.94262], 5e-6);
}

#[test]
fn a_maximum_between_corners_is_found() {
    let states = states(&deck("t\nV1 in 0 10\nR1 in out 100\nRL out 0 110\n"), &options(&["RL=50..200"], &["p(rl)"]));
    assert_tight(states.sets[0].bounds["p(rl)"], [2.0 / 9.0, 0.25], 1.01);
    assert_close(&[states.sets[0].reached["p(rl)"].max.value], &[0.25], 3e-4);
}

#[test]
fn a_shared_param_or_lot_is_one_quantity() {
    let text = "t\n.param r=1k\nV1 in 0 10\nR1 in out {r}\nR2 out 0 {3*r}\n";
    let mut as_lot = options(&[], &["v(out)"]);
    as_lot.lots.push("R?=20%".parse().unwrap());
    for options in [options(&["r=20%"], &["v(out)"]), as_lot] {
        let bounds = states(&deck(text), &options).sets[0].bounds["v(out)"];
        assert!(bounds.contains(7.5) && bounds.width() < 1e-3, "{bounds:?}");
    }
}

#[test]
fn tolerances_written_in_decks_have_their_simulators_ranges() {
    let cases = [
        (Dialect::Ngspice, "{unif(100, 0.1)}", [90.0, 110.0]),
        (Dialect::Ngspice, "{aunif(100, 5)}", [95.0, 105.0]),
        (Dialect::Ngspice, "{gauss(100, 0.1, 2)}", [85.0, 115.0]),
        (Dialect::Ngspice, "{agauss(100, 4, 1)}", [88.0, 112.0]),
        (Dialect::Ngspice, "{limit(100, 7)}", [93.0, 107.0]),
        (Dialect::Ltspice, "{mc(100, 0.1)}", [90.0, 110.0]),
        (Dialect::Ltspice, "{100 + flat(5)}", [95.0, 105.0]),
        (Dialect::Ltspice, "{100 + gauss(2)}", [94.0, 106.0]),
        (Dialect::Ltspice, "100 tol=5", [95.0, 105.0]),
        (
            Dialect::Ltspice,
            "{wc(100, 0.1, 0)}\n.func wc(n, t, i) if(run == 4, n, if(binary(run, i), n*(1+t), n*(1-t)))",
            [90.0, 110.0],
        ),
        (
            Dialect::Ltspice,
            "{wc(100, 2, 0)}\n.func wc(n, t, i) if(run == 1, n*(1 + t/100), n*(1 - t/100))",
            [98.0, 102.0],
        ),
        (
            Dialect::Ltspice,
            "{ends(100, 3)}\n.func ends(n, t) if(run == 1, n, if(flat(1) > 0, n + t, n - t))",
            [97.0, 103.0],
        ),
    ];
    for (dialect, value, range) in cases {
        let mut reading = ReadOptions::default();
        reading.dialect = Some(dialect);
        let deck = biasbox::Deck::parse("deck", format!("t\nI1 0 a 1\nR1 a 0 {value}\n"), &reading).unwrap();
        let mut options = options(&[], &["v(a)"]);
        assert_tight(states(&deck, &options).sets[0].bounds["v(a)"], range, 1.01);
        options.nominal = true;
        assert!(states(&deck, &options).sets[0].bounds["v(a)"].width() < 1e-6, "{value}");
    }
}

#[test]
fn patterns_reach_into_subcircuits() {
    let text = "t\nI1 0 a 1\nX1 a part\n.subckt part p\nR1 p q 10\nR2 q 0 20\n.ends\n";
    assert_tight(states(&deck(text), &options(&["R*=10%"], &["v(a)"])).sets[0].bounds["v(a)"], [27.0, 33.0], 1.001);
    assert_tight(states(&deck(text), &options(&["x1.r2=1"], &["v(a)"])).sets[0].bounds["v(a)"], [29.0, 31.0], 1.001);
}

#[test]
fn a_state_that_exists_only_away_from_nominal_is_reported() {
    let text = sample_text("schmitt_trigger").replace("VIN in 0 1.5", "VIN in 0 2.1");
    assert_eq!(states(&deck(&text), &options(&[], &[])).sets.len(), 1);
    let states = states(&deck(&text), &options(&["VIN=0.2"], &[]));
    assert!(states.sets.iter().any(|set| set.points.is_empty() && set.bounds["v(out)"].contains(1.4)), "{states}");
}

#[test]
fn states_that_merge_within_tolerance_are_one_set() {
    let text = "t\nV1 1 0 5\nQ0 2 4 0 QM\nQ1 3 5 0 QM\nR2 1 2 1870\nR3 1 3 453\nR4 2 5 6193\nR5 3 4 24095\nR6 6 0 8376\n\
        Q7 4 2 3 QM\nR8 3 0 3059\nD9 4 6 DM\nQ10 3 5 4 QM\n.model DM D IS=1e-14\n.model QM NPN IS=1e-14 BF=100 BR=2\n";
    let states = states(&deck(text), &options(&["R*=3%"], &[]));
    let nominal = states.sets.iter().filter(|set| !set.points.is_empty());
    assert_eq!(nominal.map(|set| (set.points.len(), set.vanishes)).collect::<Vec<_>>(), [(1, false), (2, true)]);
    assert!(states.effort.regions < 2000, "{:?}", states.effort);
}

fn warm_stage() -> biasbox::States {
    let mut options = options(&["R*=5%", "Q1.bf=100..400"], &["v(out)"]);
    options.temperature = Some(-40.0..=85.0);
    options.corner_decks = true;
    states(&sample("common_emitter"), &options)
}

#[test]
fn corner_decks_replay_in_ngspice() {
    let mut options = options(&["R*=2%"], &["v(out)"]);
    options.corner_decks = true;
    let all = [warm_stage(), states(&sample("schmitt_trigger"), &options), states(&sample("lot_divider"), &options)];
    for reached in all.iter().flat_map(|states| &states.sets).map(|set| &set.reached["v(out)"]) {
        for corner in [&reached.min, &reached.max] {
            assert_close(&ngspice::op(corner.deck.as_ref().unwrap(), &["v(out)"]), &[corner.value], 1e-5);
        }
    }
}

#[test]
fn ngspice_samples_stay_inside_the_bounds() {
    let states = warm_stage();
    let (mut rng, mut commands) = (Rng::with_seed(7), String::new());
    for _ in 0..300 {
        for parameter in &states.parameters {
            let value = parameter.range.low() + parameter.range.width() * (3.0 * rng.f64() - 1.0).clamp(0.0, 1.0);
            commands += &match parameter.name.as_str() {
                "temp" => format!("option temp={value}\n"),
                "q1.bf" => format!("altermod qn bf={value}\n"),
                name => format!("alter {name}={value}\n"),
            };
        }
        commands += "op\nprint v(out)\ndestroy all\n";
    }
    let samples = ngspice::script(&sample_text("common_emitter"), &commands);
    let bounds = states.sets[0].bounds["v(out)"];
    assert!(samples.len() == 300 && samples.iter().all(|&value| bounds.contains(value)));
    let seen = samples.iter().fold(f64::MIN, |a, &b| a.max(b)) - samples.iter().fold(f64::MAX, |a, &b| a.min(b));
    assert!(seen > 0.8 * bounds.width() && states.sets[0].reached["v(out)"].gap <= 0.01);
}

const HALF: &str = "t\nV1 in 0 10\nR1 in out 1k\nR2 out 0 1k\n";

#[test]
fn a_sweep_gives_each_step_its_bounds() {
    let sweep =
        biasbox::sweep(&deck(HALF), "R*", &[0.01, 0.1].map(Amount::Relative), &options(&[], &["v(out)"])).unwrap();
    assert_tight(sweep.steps[0].states.sets[0].bounds["v(out)"], [4.95, 5.05], 1.001);
    assert_tight(sweep.steps[1].states.sets[0].bounds["v(out)"], [4.5, 5.5], 1.001);
}

#[test]
fn a_sweep_from_zero_does_not_mix_percentages_and_amounts() {
    let sweep = |last| {
        biasbox::sweep(&deck(HALF), "V1", &[Amount::Absolute(0.0), Amount::Relative(0.01), last], &options(&[], &[]))
    };
    assert!(sweep(Amount::Relative(0.5)).unwrap().relative);
    assert!(sweep(Amount::Absolute(0.5)).unwrap_err().to_string().contains("all percentages or all amounts"));
}

#[test]
fn the_largest_tolerance_is_bracketed() {
    let mut requirements = Requirements::default();
    requirements.specs.push("4.8 < v(out) < 5.3".into());
    let sweep =
        biasbox::largest_tolerance(&deck(HALF), "R*", Amount::Relative(0.5), Some(&requirements), &options(&[], &[]));
    let largest = sweep.unwrap().largest.unwrap();
    assert!(
        (0.039..0.04).contains(&largest.holds.unwrap()) && (0.04..0.041).contains(&largest.fails.unwrap()),
        "{largest:?}"
    );
}

#[test]
fn states_stay_apart_up_to_a_fold() {
    // v³ − v = i has three roots while |i| < 2 / 3√3.
    let cubic = deck("t\nI1 0 a 0\nB1 a 0 I=v(a)*v(a)*v(a) - 2*v(a)\nR1 a 0 1\n");
    let largest = biasbox::largest_tolerance(&cubic, "I1", Amount::Absolute(1.0), None, &options(&[], &[]))
        .unwrap()
        .largest
        .unwrap();
    assert!((0.36..0.3849).contains(&largest.holds.unwrap()), "{largest:?}");
}
