//! `conserva gen`.

use std::fs;

use crate::{Desk, FALSE_LAW, HEAT, TRUE_LAW};

const WRITE: [&str; 4] = ["gen", "heat.scheme", "--out", "src/heat.rs"];
const COMPARE: [&str; 5] = ["gen", "./heat.scheme", "--out", "src/heat.rs", "--check"];

#[test]
fn a_stale_file_is_noticed() {
    let desk = Desk::with(TRUE_LAW);
    assert!(desk.run(&COMPARE).expect_status(1).err.contains("missing"));
    desk.run(&WRITE).expect_status(0);
    let code = fs::read_to_string(desk.path("src/heat.rs")).unwrap();
    assert!(code.contains("::conserva_solver::") && !code.contains("::conserva::"));
    assert_eq!(desk.run(&["gen", "heat.scheme", "--no-cache"]).out, code);
    desk.write("src/heat.rs", &code.replace('\n', "\r\n"));
    desk.run(&COMPARE).expect_status(0);

    desk.write(
        "heat.scheme",
        &format!("{}}}", HEAT.replace("k = 1", "k = 2")),
    );
    assert!(desk.run(&COMPARE).expect_status(1).err.contains("stale"));
    desk.run(&WRITE).expect_status(0);
    desk.run(&COMPARE).expect_status(0);
}

#[test]
fn a_refuted_law_writes_nothing() {
    let desk = Desk::with(FALSE_LAW);
    assert!(
        desk.run(&WRITE)
            .expect_status(1)
            .err
            .contains("the law `sign` is refuted")
    );
    assert!(!desk.path("src").exists());
}

#[test]
fn other_files_are_not_replaced() {
    let desk = Desk::with(TRUE_LAW);
    desk.run(&["gen", "heat.scheme", "--out", "heat.scheme"])
        .expect_refusal("was not written by `conserva gen`");
    desk.run(&["gen", "heat.scheme", "--out", "heat.scheme/heat.rs"])
        .expect_refusal("cannot write heat.scheme/heat.rs");
}
