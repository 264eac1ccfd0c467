//! Each mistake gives one message, at its place.

use conserva_syntax::{Colour, Source, Statement, parse_file, parse_formula};

use crate::{errors, scheme, with};

const MISTAKES: &str = "param u;
let face = u[0, 1/2];
let right = u[1];
let indexed = u[n + 1, i];
let twice = 2u + .5;
let again = 2 u;
let grouped = a(u + v);
let slope = Dp(u, s;
let along = Dp(u, x);
let square = u²;
let early = late;
let late = sqr(u) + b_x(u) + g(u) + b;
feild w;
let open = u + v
param half = 0,5;
param double = 2 * a;
function f(z) = z * u;
function b_z(z);
assume u = 1;
let pick = if u > 0 { u };
#[expect(proved)] identity marked: u = u;
law typo: Dp(u, t) = haet;
law source: Dp(u, t) = heat + u;
law varying: u * Dp(u, t) = u * heat;
law squared: Dp(u, t) = heat^2;
symmetry moved { a: 1, u: 1, u: t }
order wrong: u = [1, 2, 3];
identity follows_from_the_others: slope + w + open + twice = 0;";

#[test]
fn all_errors_come_together() {
    let source = Source::new("mistakes.scheme", &with(MISTAKES));
    let errors = parse_file(source.text()).unwrap_err();
    assert!(errors.iter().all(|error| error.hint.is_some()));
    insta::with_settings!({ snapshot_path => "../../../../snapshots/diagnostics", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!("mistakes", source.render(&errors, Colour::Plain));
    });
}

#[test]
fn a_broken_outline_gives_one_error() {
    for (text, message) in [
        ("", "expected `scheme`"),
        ("scheme A { field u; }", "no grid"),
        ("scheme A { grid t: tau;", "never closed"),
        ("scheme A { grid t: tau; /* }", "comment is never closed"),
        (
            "scheme A { grid t tau, s: h; field u; let a = Dp(u[0, 1], s); }",
            "expected `:`",
        ),
        (
            "scheme A { grid t: tau; } scheme A { grid t: tau; }",
            "declared twice",
        ),
        (
            "scheme B extends A { let a = Dp(u[1], t); }",
            "unknown scheme",
        ),
        (
            "scheme A { grid a: b, c: d, e: f, g: h, i: j; }",
            "at most 4",
        ),
    ] {
        let errors = parse_file(text).unwrap_err();
        assert!(
            errors.len() == 1 && errors[0].message.contains(message),
            "{text}: {errors:?}"
        );
    }
}

#[test]
fn a_right_side_must_be_linear_in_the_equations() {
    for right in [
        "u",
        "1",
        "0 * u",
        "heat + 1",
        "u * (heat + 1)",
        "Dp(heat + u, s)",
        "heat * heat[0, 1]",
        "u / heat",
        "heat^0",
        "2^heat",
        "abs(heat)",
        "b(heat)",
        "max(heat, 0)",
        "divdiff(b, heat, 0)",
        "if heat > 0 { heat } else { 0 }",
        "if u > 0 { heat } else { 1 }",
        "hidden",
        "heat / multiple",
        "multiple * multiple",
        "heat / (1 + heat)",
    ] {
        let errors = errors(&format!(
            "let hidden = exp(heat); let multiple = u * heat; law l: Dp(u, t) = {right};"
        ));
        assert!(
            errors.len() == 1 && errors[0].message.contains("right side"),
            "{right}: {errors:?}"
        );
    }
    for right in [
        "-heat",
        "0 * heat",
        "Dp(u * heat, s) - multiple[1, 0] / u",
        "if u > 0 { heat } else { 0 }",
    ] {
        let scheme = scheme(&format!(
            "let multiple = u * heat; law l: Dp(u, t) = {right};"
        ));
        assert!(
            matches!(scheme.claims[0].statement, Statement::Law(_)),
            "{right}"
        );
    }
}

#[test]
fn a_left_side_must_be_a_divergence() {
    for left in [
        "u",
        "1",
        "a",
        "Ap(u, t)",
        "t * Dp(u, t)",
        "Dp(u, t) / s",
        "1 / Dp(u, t)",
        "Dp(u, t)^2",
        "Dp(u, t) * Dp(u, s)",
        "abs(Dp(u, t))",
        "2 * (Dp(u, t) + u)",
        "time * Dp(u, t)",
        "b(u) * Dp(u, t)",
        "(t * Dp(u, t))[1, 0]",
        "if u > 0 { Dp(u, t) } else { 0 }",
        "if u > 0 { 1 } else { 2 } * Dp(u, t)",
    ] {
        let errors = errors(&format!("let time = 2 * t; law l: {left} = heat;"));
        assert!(
            errors.len() == 1 && errors[0].message.contains("divergence"),
            "{left}: {errors:?}"
        );
    }
}

#[test]
fn a_formula_knows_its_own_names_alone() {
    assert!(parse_formula("sin(2 * pi * s) + t", &["s", "t"]).is_ok());
    let errors = parse_formula("x + 1", &["s", "t"]).unwrap_err();
    assert_eq!(
        errors[0].hint.as_deref(),
        Some("a formula here may use `s`, `t`, `pi`")
    );
    for text in ["", "s)", "s; t", "s[1]", "Dp(s, t)"] {
        assert!(parse_formula(text, &["s", "t"]).is_err(), "{text}");
    }
}
