//! The commands that the manual and the sample decks show are run.

use crate::common::*;
use std::fs;

fn files(folder: &str) -> impl Iterator<Item = (String, Vec<u8>)> {
    let paths = fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    paths.map(move |path| {
        (format!("{folder}/{}", path.file_name().unwrap().to_str().unwrap()), fs::read(&path).unwrap())
    })
}

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// In a `console` block, the lines after `$ biasbox …` must all be in its output, but for `...`.
#[test]
fn the_manual_shows_what_the_commands_print() {
    let folder = Folder::with(&[]);
    files("netlists").chain(files("examples/systems")).for_each(|(name, content)| folder.write(&name, content));
    let readme = ("README.md".to_owned(), fs::read(project("README.md")).unwrap());
    let mut count = 0;
    for (name, page) in files("docs").filter(|file| file.0.ends_with(".md")).chain([readme]) {
        let page = String::from_utf8(page).unwrap();
        let blocks = page.split("```console\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
        for shown in blocks.flat_map(|block| block.split("$ biasbox ").skip(1)) {
            let mut lines = shown.lines();
            let command = lines.next().unwrap();
            let run = folder.run(command);
            assert!(run.status < 2, "{name}: {command}\n{}", run.err);
            for line in lines.filter(|line| line.trim() != "...") {
                assert!(words(&run.out).contains(&words(line)), "{name}: {command}\nlacks: {line}\n{}", run.out);
            }
            count += 1;
        }
    }
    assert!(count >= 8, "{count}");
}

#[test]
fn each_sample_deck_runs_the_command_in_its_comment() {
    let folder = Folder::with(&[]);
    files("netlists").for_each(|(name, content)| folder.write(name.trim_start_matches("netlists/"), content));
    for (name, deck) in files("netlists").filter(|file| file.0.ends_with(".cir")) {
        let deck = String::from_utf8(deck).unwrap();
        let run = folder.run(deck.lines().find_map(|line| line.strip_prefix("*   biasbox ")).unwrap());
        assert!(
            run.status == i32::from(name.ends_with("bandgap.cir")) && run.err.is_empty(),
            "{name}\n{}{}",
            run.out,
            run.err
        );
    }
}
