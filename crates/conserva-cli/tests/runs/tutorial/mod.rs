//! The tutorial works as written.

use crate::{Desk, repository};

mod program {
    include!("program.rs");

    #[test]
    fn runs() {
        main().unwrap();
    }
}

/// The words of a text. Those that give round-off differ between machines, so they are all alike.
fn words(text: &str) -> String {
    let is_round_off = |word: &str| {
        word.parse()
            .is_ok_and(|number: f64| number.abs() < 1e-12 && word.contains('e'))
    };
    let words: Vec<&str> = text
        .split_whitespace()
        .map(|word| if is_round_off(word) { "~0" } else { word })
        .collect();
    words.join(" ")
}

fn run_commands(desk: &Desk, block: &str) {
    for command in block.split("$ conserva ").skip(1) {
        let (arguments, shown) = command.split_once('\n').unwrap();
        let printed = desk
            .ends_with(i32::from(shown.contains("refuted")), arguments)
            .replace('\\', "/");
        for line in shown.lines().filter(|line| *line != "...") {
            assert!(
                words(&printed).contains(&words(line)),
                "{line}\nis not in\n{printed}"
            );
        }
    }
}

fn apply_change(desk: &Desk, file: &str, block: &str) {
    let side = |mark: char| {
        block
            .lines()
            .filter_map(|line| Some(line.strip_prefix(mark)?.to_owned() + "\n"))
            .collect::<String>()
    };
    desk.edit(file, &side('-'), &side('+'));
}

/// Carries out a page, whose listings are parts of the file `scheme`.
fn follow(desk: &Desk, page: &str, scheme: &str) {
    let page = std::fs::read_to_string(repository().join("docs").join(page)).unwrap();
    let parts: Vec<&str> = page.split("```").collect();
    for [prose, block] in parts.as_chunks().0 {
        match block.split_once('\n').unwrap() {
            ("console", block) => run_commands(desk, block),
            ("diff", block) => apply_change(desk, prose.rsplit('`').nth(1).unwrap(), block),
            ("text", block) => assert!(desk.read(scheme).contains(block), "{block}"),
            ("rust", block) => assert_eq!(block, include_str!("program.rs")),
            (other, _) => panic!("nothing tests a block of {other}"),
        }
    }
}

#[test]
fn every_command_and_change_works() {
    let desk = Desk::new();
    follow(&desk, "tutorial.md", "wave.scheme");
    assert_eq!(desk.read("wave.scheme"), include_str!("wave.scheme"));
}

#[test]
fn the_papers_scheme_is_designed() {
    follow(
        &Desk::with_cases(),
        "design_tutorial.md",
        "smhd_design.scheme",
    );
}

#[test]
fn new_names_the_scheme_and_overwrites_nothing() {
    let desk = Desk::new();
    desk.ok("new models/long_wave");
    assert_eq!(desk.run("models/long_wave.toml")["scheme"], "LongWave");
    desk.refuses("new models/long_wave", "exists already");
    desk.refuses("new 2\"x", "will not do as a name");
}
