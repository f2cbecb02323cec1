//! Exit statuses, streams and files of the command-line tool.

use crate::common::*;

fn folder() -> Folder {
    Folder::with(&[("a.cir", &sample_text("divider")), ("nine.cir", &sample_text("four_transistors"))])
}

#[test]
fn exit_statuses_tell_the_outcome() {
    let cases = [
        ("op a.cir", 0),
        ("check a.cir --spec v(out)>3", 0),
        ("check a.cir --spec v(out)>4", 1),
        ("check a.cir", 2),
        ("op a.cir --no-such-flag", 2),
        ("op a.cir --plot a.bmp", 2),
        ("op a.cir --csv missing/a.csv", 2),
        ("op nine.cir --time-limit 0", 3),
    ];
    for (command, status) in cases {
        assert_eq!(folder().run(command).status, status, "{command}");
    }
}

#[test]
fn json_has_the_documented_fields() {
    let json = folder().run_with_input("op - --tol R*=5% --probe V(OUT) --json", &sample_text("divider")).json();
    let set = &json["sets"][0];
    assert_eq!(
        json["parameters"][0],
        serde_json::json!({"name": "r1", "nominal": 10000.0, "range": json["parameters"][0]["range"]})
    );
    assert!(json["schema"] == 1 && json["complete"] == true && json["unresolved"] == serde_json::json!([]));
    assert!(set["bounds"]["v(in)"] == serde_json::json!([10.0, 10.0]) && set["boxes"] == 1 && set["verified"] == true);
    let numbers =
        [&set["points"][0]["i(v1)"], &set["bounds"]["v(in)"][1], &set["reached"]["v(out)"]["min"]["at"]["r1"]];
    assert_close(&numbers.map(|number| number.as_f64().unwrap()), &[-10.0 / 14700.0, 10.0, 10500.0], 1e-8);
}

#[test]
fn text_leads_with_the_verdict() {
    let run = folder().run("op nine.cir");
    assert!(run.out.starts_with("9 operating states, and no others") && run.err.is_empty(), "{}", run.out);
}

#[test]
fn an_empty_domain_says_so() {
    let run = folder().run("op a.cir --domain 4..5");
    assert!(
        run.out.starts_with("No operating state") && run.err.contains("outside the search domain"),
        "{}{}",
        run.out,
        run.err
    );
}

#[test]
fn flags_add_to_a_settings_file() {
    let folder = folder();
    folder.write("s.toml", "specs = ['v(out) < 3.31']\n[tol]\nR1 = '5%'\n");
    assert_eq!(folder.run("check a.cir --settings s.toml").status, 0);
    assert_eq!(folder.run("check a.cir --settings s.toml --tol R2=5% --junit a.xml --write-corner corners").status, 1);
    assert!(folder.read("a.xml").contains("v(out) &lt; 3.31") && folder.read("a.xml").contains("<failure"));
    let written = std::fs::read_dir(folder.path("corners")).unwrap().next().unwrap().unwrap().path();
    assert!(crate::ngspice::op(&std::fs::read_to_string(written).unwrap(), &["v(out)"])[0] > 3.31);
}

#[test]
fn a_failed_run_leaves_an_old_file_alone() {
    let folder = folder();
    folder.write("old.svg", "old");
    assert_eq!(folder.run("op a.cir --plot old.svg --axes v(nowhere)").status, 2);
    assert_eq!(folder.read("old.svg"), "old");
}

#[test]
fn help_has_examples_and_completions_name_the_flags() {
    assert!(folder().run("--help").out.contains("biasbox op "));
    assert!(folder().run("completions bash").out.contains("--write-corner"));
}
