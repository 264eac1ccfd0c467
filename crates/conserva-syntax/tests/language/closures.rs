//! Equations for the points near an end.

use conserva_syntax::parse_file;

use crate::{errors, scheme};

#[test]
fn closures_count_from_their_ends_and_print_back() {
    let written = scheme(
        "let left = u; let at = v;
         equation heat at left: heat = left;
         equation heat at left(s) + 2: u = at;
         equation heat at right - 1: u = 0;",
    );
    let printed = parse_file(&written.show_block()).unwrap().remove(0);
    for scheme in [written, printed] {
        let places = Vec::from_iter(scheme.closures.iter().map(|it| (it.axis, it.point)));
        assert_eq!(places, [(1, 0), (1, 2), (1, -2)]);
        assert_eq!(scheme.show(&scheme.closures[0].expr), "heat - left");
    }
}

#[test]
fn each_mistake_in_a_closure_gives_one_message() {
    for (statement, words) in [
        ("haet at left: u = 0", "haet"),
        ("u at left: u = 0", "not an equation"),
        ("heat at top: u = 0", "`left` or `right`"),
        ("heat at left - 1: u = 0", "`:`"),
        ("heat at left + 0.5: u = 0", "whole number"),
        ("heat at right - 64: u = 0", "at most 63"),
        ("heat at left(t): u = 0", "is the time"),
        ("heat at left(u): u = 0", "not an axis"),
        (
            "heat at left: u = 0; equation heat at left + 0: u = 1",
            "twice",
        ),
    ] {
        let errors = errors(&format!("equation {statement};"));
        assert!(
            errors.len() == 1 && errors[0].message.contains(words),
            "{errors:?}"
        );
    }
    let plane = "scheme S { grid t: tau, x: hx, y: hy; field u; equation e: u = 0; equation e at left: u = 1; }";
    assert!(
        parse_file(plane).unwrap_err()[0]
            .message
            .contains("needs its axis")
    );
}
