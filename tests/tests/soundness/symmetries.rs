//! Scalings of equations with a homogeneous right side, spoilt on a set that the domain may rule out.

use crate::dice::Dice;
use crate::known::{Known, assert_verdicts};

/// Degrees, and terms of that degree in `u` which have a value for all `u` and `a`.
const HOMOGENEOUS: [(&str, [&str; 4]); 3] = [
    (
        "1/2",
        [
            "sqrt(abs(u))",
            "sqrt(a^2 * abs(u))",
            "a * sqrt(max(u, 0))",
            "abs(u)^min(1/2, 1)",
        ],
    ),
    ("1", ["a * u", "abs(u)", "sqrt(a^2 * u^2)", "max(u, u[1])"]),
    (
        "2",
        [
            "u * u[1]",
            "u * abs(u)",
            "u^max(1, 2)",
            "if a > 0 { u^2 } else { -u^2 }",
        ],
    ),
];

/// Terms that have none of those degrees on some set and are zero elsewhere, each with an assumption that rules the
/// set out, and a term that has no value on it.
const DEFECTS: [[&str; 3]; 6] = [
    ["min(u, 0)^3", "u > 0", "0 * sqrt(u)"],
    ["if u < 0 { 1 } else { 0 }", "u > 0", "0 * ln(u)"],
    ["max(-u, 0)^(1/3)", "u >= 0", "0 * u^(3/2)"],
    ["if a^2 > 0 { 0 } else { 1 }", "a != 0", "0 / a"],
    ["if a < 0 { u^3 } else { 0 }", "a >= 0", "0 * sqrt(a)"],
    ["(abs(a) - a) * u^3", "a > 0", "0 * ln(a)"],
];

fn case(dice: &mut Dice) -> Known {
    let (degree, terms) = dice.pick(&HOMOGENEOUS);
    let (term, [defect, assumption, domain]) = (dice.pick(terms), dice.pick(&DEFECTS));
    let (statement, rest, is_true) = match dice.below(6) {
        0 => (String::new(), String::new(), true),
        1 => (format!("assume {assumption};"), format!("+ {defect}"), true),
        2 => (String::new(), format!("+ {defect} + {domain}"), true),
        _ => (String::new(), format!("+ {defect}"), false),
    };
    Known {
        source: format!(
            "scheme S {{ grid t: tau; field u; param a; {statement}
                equation e: Dp(u, t) = {term} {rest}; symmetry claim {{ t: (1 - {degree}) * t, u: u }} }}"
        ),
        is_true,
    }
}

#[test]
fn generated_symmetries_get_their_verdicts() {
    assert_verdicts(case, 0.5);
}
