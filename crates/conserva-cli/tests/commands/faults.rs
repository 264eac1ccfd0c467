//! Input past the limits, and a machine that does not cooperate.
#![cfg(target_os = "linux")]

use std::fs::File;

use crate::{Desk, Finished, TRUE_LAW};

/// Checks `heat.scheme` under a limit of the shell's `ulimit`.
fn check_under(desk: &Desk, limit: &str, options: &str) -> Finished {
    let script = format!("trap '' XFSZ; ulimit {limit}; exec \"$0\" check heat.scheme {options}");
    desk.program("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_conserva")])
        .output()
        .unwrap()
        .into()
}

const ONE_GIGABYTE: &str = "-v 1048576";

#[test]
fn huge_input_is_refused_under_a_memory_cap() {
    let brackets = format!("{}u{}", "(".repeat(100_000), ")".repeat(100_000));
    for (formula, limit) in [
        ("u^1000000000", "exponent="),
        ("9^9^9^9", "exponent="),
        (&brackets, "nesting="),
    ] {
        check_under(
            &Desk::with(&format!("identity big: {formula} = 1;")),
            ONE_GIGABYTE,
            "",
        )
        .expect_refusal(limit);
    }
}

#[test]
fn growth_costs_one_claim_under_a_memory_cap() {
    for link in ["@ + @[0, 1]", "@ * @ + u", "@ * @[0, 1]"] {
        let links = (1..=60).map(|index| {
            format!(
                "let c{index} = {};",
                link.replace('@', &format!("c{}", index - 1))
            )
        });
        let claim = "identity chain: (c60 + 1) * (c60 - 1) = c60^2 - 1;";
        let desk = Desk::with(&format!(
            "let c0 = u + k; {} {claim} {TRUE_LAW}",
            links.collect::<String>()
        ));
        let json = check_under(&desk, ONE_GIGABYTE, "--format json --limit seconds=3").json();
        let claims = &json["schemes"][0]["claims"];
        assert!(
            claims[0]["verdict"] != "refuted" && claims[1]["verdict"] == "proved",
            "{json}"
        );
    }
}

#[test]
fn the_deepest_input_that_is_accepted_is_decided() {
    let nested = format!("{}u{}", "(1 + 1 * -".repeat(98), ")".repeat(98));
    let links: String = (1..9000)
        .map(|index| format!("let c{index} = c{} + 1;\n", index - 1))
        .collect();
    let desk = Desk::with(&format!(
        "let c0 = u; {links} identity long: c8999 = u + 8999; identity deep: {nested} = u;"
    ));
    desk.run(&["check", "heat.scheme"]).expect_status(0);
}

#[test]
fn an_unwritable_cache_is_done_without() {
    let desk = Desk::with(TRUE_LAW);
    desk.write("cache", "a file in the folder's place");
    std::fs::create_dir(desk.path("tmp")).unwrap();
    let check = |temporary| {
        Finished::from(
            desk.command(&["check", "heat.scheme"])
                .env("TMPDIR", desk.path(temporary))
                .output()
                .unwrap(),
        )
    };
    check("tmp").expect_status(0);
    assert_eq!(desk.path("tmp").read_dir().unwrap().count(), 0);
    check("cache").expect_refusal("set CONSERVA_CACHE to a writable folder");
}

#[test]
fn a_full_disk_is_named_and_leaves_no_half_file() {
    let desk = Desk::with(TRUE_LAW);
    check_under(&desk, "-f 100", "").expect_refusal("cannot unpack the prover");
    assert_eq!(desk.path("cache").read_dir().unwrap().count(), 0);

    let full = File::options().write(true).open("/dev/full").unwrap();
    let output = desk
        .command(&["check", "heat.scheme"])
        .stdout(full)
        .output()
        .unwrap();
    Finished::from(output).expect_refusal("No space left on device");
}
