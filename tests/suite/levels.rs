//! The three levels of an answer: values reached, guaranteed bounds, and a complete search.

use crate::common::*;
use crate::ngspice;
use crate::random::Circuit;
use biasbox::{Axis, Deck, Level, Options, States, Verdict};
use fastrand::Rng;

const DIVIDER: &str = "Divider\nV1 in 0 10\nR1 in out 1k\nR2 out 0 1k\n";

fn at_level(deck: &Deck, options: &Options, level: Level) -> States {
    let mut options = options.clone();
    options.level = level;
    biasbox::op(deck, &options).unwrap_or_else(|error| panic!("{error}"))
}

/// Mismatch, two lots and temperature.
fn full_variation() -> Options {
    let mut options = options(&["R*=1%", "Q*.is=3%"], &["v(out)"]);
    options.lots = ["R*=15%", "Q*.bf=30%"].map(|text| text.parse().unwrap()).into();
    options.temperature = Some(-40.0..=125.0);
    options
}

#[test]
fn each_level_says_what_it_knows_and_no_more() {
    let (divider, options) = (deck(DIVIDER), options(&["R*=5%"], &["v(out)"]));
    for level in [Level::Reached, Level::Guaranteed, Level::Complete] {
        let states = at_level(&divider, &options, level);
        let (state, text) = (&states.sets[0], states.to_string());
        let reached = &state.reached["v(out)"];
        assert_close(&[reached.min.value, reached.max.value], &[4.75, 5.25], 1e-9);
        assert!(states.level == level && states.has_wanted_level() && states.complete == (level == Level::Complete));
        assert_eq!([state.guaranteed, reached.gap.is_finite(), text.contains("at least")], [level > Level::Reached; 3]);
        if state.guaranteed {
            assert_tight(state.bounds["v(out)"], [4.75, 5.25], 1.01);
        }
    }
}

#[test]
fn a_gap_that_is_not_known_is_null_and_no_bounds_are_shown() {
    let folder = Folder::with(&[("deck.cir", DIVIDER)]);
    let run = folder.run("op deck.cir --tol R*=5% --probe v(out) --level reached --json --csv out.csv");
    let set = &run.json()["sets"][0];
    assert!(run.status == 0 && set["guaranteed"] == false && set["reached"]["v(out)"]["gap"].is_null(), "{}", run.out);
    assert!(folder.read("out.csv").contains("v(out),V,,5.0,,4.75,5.25"), "{}", folder.read("out.csv"));
    let sweep = folder.run("sweep deck.cir --vary R* --steps 5% --probe v(out) --level reached");
    assert!(sweep.status == 0 && sweep.out.contains("no bounds; reaches 4.7500 V and 5.2500 V"), "{}", sweep.out);
}

#[test]
fn an_amplifier_under_full_variation_gets_tight_bounds_without_a_search() {
    let mut options = full_variation();
    options.corner_decks = true;
    let states = at_level(&sample("opamp"), &options, Level::Guaranteed);
    let state = &states.sets[0];
    let corners = [&state.reached["v(out)"].min, &state.reached["v(out)"].max];
    let by_ngspice = corners.map(|corner| ngspice::op(corner.deck.as_ref().unwrap(), &["v(out)"])[0]);
    assert!(state.guaranteed && !states.complete, "{states}");
    assert_tight(state.bounds["v(out)"], by_ngspice, 1.0101);
    options.threads = Some(1);
    assert_eq!(at_level(&sample("opamp"), &options, Level::Guaranteed).sets[0].bounds, state.bounds);
}

#[test]
fn a_guaranteed_state_does_not_hide_one_that_exists_only_in_the_cold() {
    let latch = "RC1 vcc c 15k\nD1 c m dm\nD2 m 0 dm\nRC2 vcc flag 1k\nS1 flag 0 c 0 sm\n\
                 .model dm d\n.model sm sw vt=1.8 vh=0.45 ron=10 roff=1meg\n.end";
    let mut options = full_variation();
    options.gap = 0.25;
    let states = states(&deck(&sample_text("opamp").replace(".end", latch)), &options);
    let when_on = 15.0 * 10.0 / (10.0 + 1000.0 * 1.01 * 1.15);
    assert!(states.count == 1 && span(&states, "v(flag)")[0] <= when_on, "{states}");
}

#[test]
fn a_state_that_vanishes_gets_no_guarantee() {
    let trigger = sample("schmitt_trigger");
    let guarantees = |tolerance: &str| {
        let states = at_level(&trigger, &options(&[tolerance], &["v(out)"]), Level::Guaranteed);
        states.sets.iter().map(|state| state.guaranteed).collect::<Vec<_>>()
    };
    assert_eq!(guarantees("VIN=1%"), [true; 3]);
    assert_eq!(guarantees("VIN=0..3"), [false; 3]);
}

#[test]
fn guaranteed_bounds_hold_the_state_at_sampled_values() {
    let mut tried = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let circuit = Circuit::new(&mut rng);
        let mut options = options(&[], &[]);
        (options.tolerances, options.probes) = (circuit.tolerances(), circuit.outputs[..1].to_vec());
        options.gap = 0.1;
        let states = at_level(&deck(&circuit.nominal_deck()), &options, Level::Guaranteed);
        let [state] = &states.sets[..] else { continue };
        for _ in (0..4).filter(|_| state.guaranteed) {
            let text = circuit.deck(|_, knob| format!("{:e}", knob.sample(&mut rng)), "");
            let sampled = at_level(&deck(&text), &Options::default(), Level::Complete);
            let is_inside = |point: &biasbox::Named<f64>| {
                state
                    .bounds
                    .iter()
                    .all(|(name, range)| range.low() - 1e-9 <= point[name] && point[name] <= range.high() + 1e-9)
            };
            assert!(sampled.sets.iter().flat_map(|set| &set.points).any(is_inside), "{text}{states}{sampled}");
            tried += 1;
        }
    }
    assert!(tried >= 60, "{tried}");
}

#[test]
fn check_uses_what_the_lower_levels_know() {
    let mut options = full_variation();
    options.level = Level::Reached;
    let broken = checked(&sample("opamp"), &["1 < v(out) < 2.22"], &[], &options);
    assert!(broken.verdict == Verdict::Violated && broken.checks[0].examples[0].point["v(out)"] > 2.22, "{broken}");
    for (level, is_known) in [(Level::Reached, false), (Level::Guaranteed, true)] {
        options.level = level;
        let met = checked(&sample("opamp"), &["1 < v(out) < 4"], &[], &options);
        assert!(met.verdict == Verdict::Unknown && met.checks[0].holds_in_known_states == is_known, "{met}");
    }
}

#[test]
fn a_tiny_saturation_current_keeps_its_own_scale() {
    let led = deck("LED\nV1 a 0 5\nR1 a k 1k\nD1 k 0 dm\n.model dm d is=1e-22 n=1.7\n");
    let options = options(&["d1.is=10%"], &["v(k)"]);
    assert_eq!(checked(&led, &[], &[], &options).verdict, Verdict::Proved);
    assert_eq!(checked(&led, &["1.9 < v(k) < 2"], &[], &options).verdict, Verdict::Proved);
    let curves = biasbox::curve(&led, &Axis::Value("v1".into()), 0.0..=5.0, &options).unwrap();
    assert!(curves.complete && curves.branches.len() == 1, "{curves}");
}

/// The switch can stay on only in the cold, where the diodes drop more than 1.4 V.
fn cold_latch(probes: &[&str]) -> States {
    let text = "Cold latch\nV1 vcc 0 10\nR1 vcc c 10k\nD1 c m dm\nD2 m 0 dm\nR2 vcc out 1k\nS1 out 0 c 0 sm\n\
                .model dm d\n.model sm sw vt=1.8 vh=0.4 ron=10 roff=1meg\n";
    let mut options = options(&["R*=1%", "s1.vh=1%"], probes);
    options.temperature = Some(-40.0..=125.0);
    states(&deck(text), &options)
}

#[test]
fn a_state_that_only_hysteresis_keeps_is_found_and_not_tiled() {
    let states = cold_latch(&[]);
    let kinds: Vec<_> =
        states.sets.iter().map(|set| (set.verified, set.points.len(), set.bounds["v(out)"].high() < 0.2)).collect();
    assert!(kinds == [(true, 1, false), (true, 0, true)] && states.effort.regions < 500, "{states}");
}

#[test]
fn a_state_that_ends_on_a_switchs_threshold_is_counted_and_reached() {
    let states = cold_latch(&["v(c)"]);
    let cold = states.sets.iter().find(|set| set.points.is_empty()).unwrap();
    assert!(states.count == 2 && cold.reached["v(c)"].gap <= 0.01, "{states}");
    assert_close(&[cold.reached["v(c)"].min.value], &[1.8 - 0.4 * 1.01], 2e-3);
}

#[test]
fn a_family_that_folds_among_steady_ones_is_not_tiled() {
    let deck = deck(include_str!("decks/folding.cir"));
    let states = states(&deck, &biasbox::Settings::read(project("tests/suite/decks/folding.toml")).unwrap().options);
    assert!(states.count == 3 && states.sets.len() == 3 && states.effort.regions < 1000, "{:?}", states.effort);
}

#[test]
fn six_macro_models_in_two_loops_are_searched_to_the_end() {
    let states = states(&deck(include_str!("decks/clamped.cir")), &options(&["RG=1%", "VCC=5%"], &["v(out)"]));
    let ideal = [1010.0, 990.0].map(|gain_resistor| 0.1 * (1.0 + 20e3 / gain_resistor) * 3.0);
    assert_eq!(states.sets.len(), 1, "{states}");
    assert_close(&span(&states, "v(out)"), &ideal, 1e-3);
}

#[test]
fn the_state_of_a_long_chain_of_op_amps_is_reached() {
    let sample = sample_text("opamp");
    let (inside, models) = sample[sample.find("RB 0").unwrap()..].split_once(".model").unwrap();
    let mut text = format!("Followers\n.subckt amp plus minus out vcc vee\n{inside}.ends\n");
    text += "VCC vcc 0 15\nVEE vee 0 -15\nVIN n0 0 1\n";
    text.extend((1..=30).map(|at| format!("X{at} n{} n{at} n{at} vcc vee amp\n", at - 1)));
    text += &format!(".model{models}");
    let states = at_level(&deck(&text), &options(&[], &["v(n30)"]), Level::Reached);
    assert_close(&values(&states, "v(n30)"), &ngspice::op(&text, &["v(n30)"]), 1e-4);
}
