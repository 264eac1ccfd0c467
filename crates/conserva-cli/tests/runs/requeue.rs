//! Jobs that are started again, perhaps after their files were edited.

use std::fs;

use crate::{Desk, distance, repository};

const SWEEP: &str = "sweep rod.toml --over kappa=1,2 --out scan";

/// A desk with a case, and in `scan` the first share of its sweep as version 0.1.0 wrote it.
fn desk() -> Desk {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/released"));
    desk
}

#[test]
fn one_command_line_starts_a_run_or_continues_it() {
    let desk = desk();
    desk.ok("run rod.toml --out whole --set steps=8");
    for steps in [4, 8, 8] {
        desk.ok(&format!(
            "run rod.toml --out parts --resume --set steps={steps}"
        ));
    }
    assert_eq!(desk.read("parts/final.csv"), desk.read("whole/final.csv"));

    fs::remove_file(desk.path("parts/checkpoint.bin")).unwrap();
    desk.refuses("run rod.toml --out parts --resume", "but no checkpoint");
    assert_eq!(desk.read("parts/final.csv"), desk.read("whole/final.csv"));

    // A job that was killed before its first checkpoint leaves this mark.
    desk.write("parts/.conserva-starting", "");
    desk.ok("run rod.toml --out parts --resume");
    assert_eq!(desk.summary("parts")["steps"], 4);
    assert!(!desk.path("parts/.conserva-starting").exists());
}

#[test]
fn what_the_first_release_wrote_goes_on() {
    let desk = desk();
    assert!(
        desk.ends_with(1, "sweep --merge scan")
            .contains("1 of 2 runs finished")
    );
    let summary = desk.read("scan/run-0001/summary.json");
    assert!(
        desk.ok(&format!("{SWEEP} --resume"))
            .contains("2 of 2 runs finished")
    );
    assert_eq!(desk.read("scan/run-0001/summary.json"), summary);

    let longer = "run rod.toml --set steps=8 --resume --out";
    desk.ok(&format!("{longer} whole"));
    desk.ok(&format!("{longer} scan/run-0001"));
    assert!(
        distance(
            &desk.column("scan/run-0001/final.csv", "u"),
            &desk.column("whole/final.csv", "u")
        ) < 1e-14
    );
}

#[test]
fn a_sweep_never_joins_results_of_different_files() {
    for (file, old, new) in [
        ("rod.scheme", "kappa *", "2 * kappa *"),
        ("rod.csv", "0.5,1", "0.5,3"),
    ] {
        for start in [
            "sweep --merge scan",
            &format!("{SWEEP} --force --share 1/2"),
        ] {
            let desk = desk();
            desk.command(start).output().unwrap();
            desk.edit(file, old, new);
            for more in ["--resume", "--share 2/2"] {
                desk.refuses(
                    &format!("{SWEEP} {more}"),
                    &format!("before {file} was changed"),
                );
            }

            desk.ok(&format!("{SWEEP} --force --share 2/2"));
            assert!(desk.ends_with(1, "sweep --merge scan").contains(&format!(
                "run-0001: its results are of another version of {file}"
            )));
            desk.ok(&format!("{SWEEP} --resume"));
            desk.ok("sweep rod.toml --over kappa=1,2 --out fresh --resume");
            assert_eq!(desk.read("scan/sweep.csv"), desk.read("fresh/sweep.csv"));
        }
    }
}

#[test]
fn a_file_that_only_a_later_run_reads_is_watched_too() {
    let desk = desk();
    desk.write("other.csv", desk.read("rod.csv"));
    let sweep = "sweep rod.toml --over initial.u.csv=rod.csv,other.csv --resume";
    desk.ok(sweep);
    desk.edit("other.csv", "0.5,1", "0.5,3");
    desk.refuses(sweep, "before other.csv was changed");
}
