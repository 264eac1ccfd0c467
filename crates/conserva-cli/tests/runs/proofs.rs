//! What a run proves, and when.

use crate::{Desk, repository};

const SCHEME: &str = "scheme Heat { grid t: tau, s: h; field u;
    equation heat: Dp(u, t) = Dm(Dp(u, s), s);
    law mass: ? = heat;
}";

const CASE: &str = "scheme = 'heat.scheme'
grid = { start = 0, end = 1, cells = 10, periodic = true }
time = { step = 0.001, end = 0.01 }
initial.u = 'sin(2 * pi * s) + 1'
output.formats = []";

/// What is printed whenever the prover is asked without a key.
const TERMS: &str = "Proofs use Symbolica";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("heat.scheme", SCHEME);
    desk.write("heat.toml", CASE);
    desk
}

/// Whether a run asks the prover, and all that it prints.
#[track_caller]
fn run(desk: &Desk, status: i32, options: &str) -> (bool, String) {
    let mut command = desk.command(&format!("run heat.toml --force {options}"));
    let output = command.env_remove("SYMBOLICA_LICENSE").output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{text}");
    (text.contains(TERMS), text)
}

#[test]
fn a_bad_case_is_refused_before_anything_is_proved() {
    let desk = desk();
    for mistake in ["grid.cels=3", "initial.u=w", "time.step=-1"] {
        assert!(!run(&desk, 2, &format!("--set {mistake}")).0, "{mistake}");
    }
    assert!(run(&desk, 0, "").0);
}

#[test]
fn proofs_can_be_skipped() {
    let (is_asked, text) = run(&desk(), 0, "--no-proofs");
    assert!(!is_asked && !text.contains("mass"), "{text}");
}

#[test]
fn a_run_resumes_as_it_began() {
    for (first, other, hint) in [
        ("", "--no-proofs", "without --no-proofs"),
        ("--no-proofs", "", "give --no-proofs"),
    ] {
        let (desk, resume) = (desk(), "run heat.toml --resume --set time.end=0.02");
        run(&desk, 0, first);
        assert!(
            desk.ends_with(2, &format!("{resume} {other}"))
                .contains(hint)
        );
        desk.ok(&format!("{resume} {first}"));
    }
}

#[test]
fn saved_proofs_spare_the_prover_while_they_are_current() {
    let desk = desk();
    desk.ok("check heat.scheme --certify heat.proof");
    desk.edit("heat.scheme", "field u;", "field u; // A comment.\n");
    let (is_asked, text) = run(&desk, 0, "");
    assert!(!is_asked && text.contains("mass"), "{text}");
    desk.edit("heat.scheme", "= Dm(", "= 2 * Dm(");
    let (is_asked, text) = run(&desk, 0, "");
    assert!(
        is_asked && text.contains("stale") && text.contains("mass"),
        "{text}"
    );
}

#[test]
fn the_shipped_proofs_of_the_paper_s_model_are_current() {
    let desk = Desk::new();
    desk.copy_from(&repository().join("crates/conserva-smhd/schemes"));
    for name in ["two_layer", "three_layer", "implicit"] {
        desk.ok(&format!("verify {name}.scheme {name}.proof"));
        desk.ok(&format!("check {name}.scheme --certify new.proof"));
        assert_eq!(desk.read("new.proof"), desk.read(&format!("{name}.proof")));
    }
}
