//! Nominal operating points.

use crate::common::*;
use crate::ngspice;
use biasbox::Options;
use std::time::Duration;

fn nominal(text: &str, name: &str) -> Vec<f64> {
    values(&states(&deck(text), &Options::default()), name)
}

#[test]
fn sample_decks_have_their_known_states_and_ngspice_finds_one_of_them() {
    let cases = [
        ("divider", 1),
        ("common_emitter", 1),
        ("schmitt_trigger", 3),
        ("bandgap", 3),
        ("bandgap_startup", 1),
        ("four_transistors", 9),
        ("regulator", 1),
        ("opamp", 1),
    ];
    for (name, count) in cases {
        let states = states(&sample(name), &Options::default());
        assert_eq!(states.sets.len(), count, "{name}");
        assert!(states.sets.iter().all(|set| set.verified && set.points.len() == 1), "{name}");
        let theirs = ngspice::op(&sample_text(name), &["v(out)"])[0];
        assert!(
            values(&states, "v(out)").iter().any(|ours| (ours - theirs).abs() < 1e-6),
            "{name}: {theirs}\n{states}"
        );
    }
}

#[test]
fn a_cubic_has_its_three_roots_and_the_middle_one_is_unstable() {
    let states = states(&deck("t\nB1 a 0 I=v(a)*v(a)*v(a) - 2*v(a)\nR1 a 0 1\n"), &Options::default());
    assert_close(&values(&states, "v(a)"), &[-1.0, 0.0, 1.0], 1e-9);
    for set in &states.sets {
        assert_eq!(set.unstable, [set.bounds["v(a)"].contains(0.0)]);
    }
}

#[test]
fn a_memory_cell_has_three_states() {
    let found = nominal(&sample_text("sram_cell"), "v(q)");
    assert_close(&[found[0], found[2]], &[0.0, 3.3], 1e-6);
    assert!(found.len() == 3 && (1.4..1.7).contains(&found[1]));
}

#[test]
fn a_switch_inside_its_hysteresis_has_both_states() {
    let circuit = |control: f64| {
        format!("t\nV1 c 0 {control}\nV2 s 0 4\nR1 s o 1k\nS1 o 0 c 0 sm\n.model sm sw vt=1 vh=0.5 ron=1k roff=3k\n")
    };
    assert_close(&nominal(&circuit(1.0), "v(o)"), &[2.0, 3.0], 1e-9);
    assert_close(&nominal(&circuit(1.6), "v(o)"), &[2.0], 1e-9);
    assert_close(&nominal(&circuit(0.4), "v(o)"), &[3.0], 1e-9);
}

#[test]
fn a_jump_is_no_solution() {
    assert_close(&nominal("t\nB1 a 0 V=if(v(a) > 1, 3, -2)\n", "v(a)"), &[-2.0, 3.0], 1e-9);
    assert_close(&nominal("t\nB1 a 0 V=if(v(a) > 1, -2, 3)\n", "v(a)"), &[], 0.0);
}

#[test]
fn a_function_need_not_have_a_value_where_it_is_not_used() {
    let text = "t\nV1 s 0 -1\nR2 s a 1\nR3 a 0 1\nB1 o 0 V=if(v(a) > 0 && sqrt(v(a)) > 1, 1, 2)\n";
    assert_close(&nominal(text, "v(o)"), &[2.0], 1e-12);
}

#[test]
fn a_probe_with_no_value_hides_no_state() {
    let states = states(&deck("t\nB1 a 0 I=v(a)*v(a)*v(a) - 2*v(a)\nR1 a 0 1\n"), &options(&[], &["sqrt(v(a))"]));
    assert_close(&values(&states, "v(a)"), &[-1.0, 0.0, 1.0], 1e-9);
    assert!(states.warnings.iter().any(|warning| warning.message().contains("may have no value")));
}

#[test]
fn a_double_root_is_kept() {
    let states = biasbox::op(&deck("t\nB1 a 0 I=v(a)*v(a) - 3*v(a) + 1\nR1 a 0 1\n"), &Options::default()).unwrap();
    let mut regions = states.sets.iter().map(|set| &set.bounds).chain(&states.unresolved);
    assert!(regions.any(|bounds| bounds["v(a)"].contains(1.0)));
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let result = |threads| {
        let mut options = options(&["R*=0.1%"], &["v(out)"]);
        options.threads = Some(threads);
        serde_json::to_string(&states(&sample("four_transistors"), &options).sets).unwrap()
    };
    assert_eq!(result(1), result(4));
}

#[test]
fn a_stopped_run_is_incomplete_and_loses_nothing() {
    let all = values(&states(&sample("four_transistors"), &Options::default()), "v(out)");
    let (mut timed, cancelled) = (Options::default(), Options::default());
    timed.time_limit = Duration::ZERO;
    cancelled.monitor.cancel();
    for options in [timed, cancelled] {
        let states = biasbox::op(&sample("four_transistors"), &options).unwrap();
        let regions: Vec<_> = states.sets.iter().map(|set| &set.bounds).chain(&states.unresolved).collect();
        assert!(
            !states.complete && all.iter().all(|&value| regions.iter().any(|bounds| bounds["v(out)"].contains(value)))
        );
    }
}

#[cfg(feature = "highs")]
#[test]
fn highs_finds_the_same_states_as_lp_solver_and_as_milp_engine() {
    let expected = values(&states(&sample("schmitt_trigger"), &Options::default()), "v(out)");
    let (mut as_lp, mut as_milp) = (Options::default(), Options::default());
    as_lp.lp = biasbox::LpBackend::Highs;
    as_milp.engine = biasbox::Engine::Milp;
    for options in [as_lp, as_milp] {
        assert_close(&values(&states(&sample("schmitt_trigger"), &options), "v(out)"), &expected, 1e-8);
    }
}

#[test]
fn every_tactic_finds_the_same_states() {
    let expected = values(&states(&sample("schmitt_trigger"), &Options::default()), "v(out)");
    for flags in 0..16 {
        let mut options = Options::default();
        options.tactics.propagates_equations = flags & 1 > 0;
        options.tactics.uses_newton_operator = flags & 2 > 0;
        options.tactics.learns_payoffs = flags & 4 > 0;
        options.tactics.narrows_by_lp = flags & 8 > 0;
        // With neither, nothing but splits would narrow a box.
        if options.tactics.propagates_equations || options.tactics.narrows_by_lp {
            assert_close(&values(&states(&sample("schmitt_trigger"), &options), "v(out)"), &expected, 1e-8);
        }
    }
}
