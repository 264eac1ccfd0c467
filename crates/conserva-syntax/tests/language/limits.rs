//! Input past a limit is refused with the limit's name, on an ordinary thread's stack.

use conserva_syntax::{Colour, Limits, Source, parse_file, parse_file_within};

use crate::{scheme, with};

fn assert_past(limit: &str, text: &str) {
    let source = Source::new("large.scheme", text);
    let errors = parse_file(source.text()).unwrap_err();
    assert!(
        errors[0]
            .hint
            .as_ref()
            .unwrap()
            .contains(&format!("={limit}=")),
        "{errors:?}"
    );
    assert!(source.render(&errors, Colour::Plain).len() < 2000 * errors.len());
}

fn chain(first: &str, next: &str, length: usize) -> String {
    let links = (1..=length).map(|index| {
        format!(
            "let c{index} = {};\n",
            next.replace('@', &format!("c{}", index - 1))
        )
    });
    format!("let c0 = {first};\n{}", links.collect::<String>())
}

#[test]
fn deep_nesting_is_refused() {
    for (opener, closer) in [
        ("(", ")"),
        ("(", ""),
        ("-", ""),
        ("u^", ""),
        ("", "[0, 0]"),
        ("Dp(", ", s)"),
        ("b(", ")"),
        ("if u > 0 { ", " } else { 0 }"),
        ("if u > 0 { 1 } else ", ""),
    ] {
        assert_past(
            "nesting",
            &with(&format!(
                "let e = {}u{};",
                opener.repeat(100_000),
                closer.repeat(100_000)
            )),
        );
    }
    let shifts = format!("){}", "[0, 0]".repeat(90));
    assert_past(
        "nesting",
        &with(&format!(
            "let e = {}u{};",
            "(".repeat(90),
            shifts.repeat(90)
        )),
    );
}

#[test]
fn huge_numbers_and_shifts_are_refused() {
    for (limit, expr) in [
        ("exponent", "u^1000000000"),
        ("exponent", "9^9^9^9"),
        ("digits", "(9^999)^999"),
        ("digits", "1e999999999999"),
        ("shift", "u[0, 99999999999]"),
        ("shift", "u[0, 999][0, 999]"),
    ] {
        assert_past(limit, &with(&format!("let e = {expr};")));
    }
    assert_past("digits", &with(&chain("2", "@ * @", 60)));
}

#[test]
fn doubling_names_stay_linear() {
    let doubled = scheme(&(chain("u * heat", "@ + @[0, 1]", 60) + "law l: Dp(c60, t) = c60;"));
    assert_eq!(
        doubled.show_claim(&doubled.claims[0]),
        "law l: Dp(c60, t) = c60;"
    );
    assert_past(
        "copies",
        &with(&(chain("Dp(u, t)", "@ + @", 60) + "law l: c60 = heat;")),
    );
    assert_past("depth", &with(&chain("u", "@ + 1", 10_001)));
}

#[test]
fn a_long_sum_is_flat() {
    let long = scheme(&format!("let e = u{};", " + u".repeat(50_000)));
    assert_eq!(long.show(&long.lets[0].expr).len(), 200_001);
}

#[test]
fn limits_are_adjustable() {
    let text = with("let e = u^20000;");
    assert_past("exponent", &text);
    assert!(
        parse_file_within(
            &text,
            &Limits {
                exponent: 20_000,
                ..Limits::default()
            }
        )
        .is_ok()
    );
    assert!(
        parse_file_within(
            &with(""),
            &Limits {
                file_size: 10,
                ..Limits::default()
            }
        )
        .is_err()
    );
}
