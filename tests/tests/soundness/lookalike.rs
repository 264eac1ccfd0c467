//! Identities between small random expressions that agree at two positive points.
//!
//! Many are true. The rest fail only for some signs, on a switch, or not at all where both sides are defined.

use std::collections::BTreeMap;

use crate::dice::Dice;
use crate::evaluate::Place;
use crate::point::Point;
use crate::prover::parse;

const LEAVES: &[&str] = &["u", "u", "u", "v", "v", "0", "1", "2"];
const FORMS: &[&str] = &[
    "(-#)",
    "(# + #)",
    "(# - #)",
    "(# * #)",
    "(# / #)",
    "(#)^2",
    "(#)^3",
    "(#)^(1/3)",
    "(#)^(3/2)",
    "(#)^(-1/2)",
    "sqrt(#)",
    "sqrt(#)",
    "abs(#)",
    "ln(#)",
    "exp(#)",
    "cos(#)",
    "min(#, #)",
    "max(#, #)",
    "f(#)",
    "divdiff(f, #, #)",
    "D(#, t)",
    "if # > # { # } else { # }",
    "if # >= 0 { # } else { # }",
];

/// Seeds of points at which every value is positive and none is special.
const POSITIVE_POINTS: [u64; 2] = [4, 12];

fn expression(dice: &mut Dice, depth: usize) -> String {
    if depth == 0 || dice.below(4) == 0 {
        return dice.pick(LEAVES).to_string();
    }
    let mut parts = dice.pick(FORMS).split('#');
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| {
        text + &expression(dice, depth - 1) + part
    })
}

fn source(left: &str, right: &str) -> String {
    format!(
        "scheme Alike {{ grid t: tau; field u, v; function f(z); identity claim: {left} = {right}; }}"
    )
}

/// Its values at the positive points to nine digits, if it has them.
fn fingerprint(text: &str) -> Option<Vec<String>> {
    let scheme = parse(&format!(
        "scheme One {{ grid t: tau; field u, v; function f(z); let value = {text}; }}"
    ))
    .ok()?;
    let value_at = |seed: &u64| {
        let value = Place::new(&scheme, &Point::drawn(&scheme, *seed))
            .value(&scheme.lets[0].expr)
            .ok()?;
        Some(format!("{:.8e}", value.number().centre()))
    };
    POSITIVE_POINTS.iter().map(value_at).collect()
}

pub fn identities(seed: u64) -> impl Iterator<Item = String> {
    let mut dice = Dice(seed);
    let mut last_alike = BTreeMap::new();
    std::iter::repeat_with(move || expression(&mut dice, 3)).filter_map(move |text| {
        let key = fingerprint(&text).filter(|_| text.len() > 12 && text.contains(['u', 'v']))?;
        let other = last_alike.insert(key, text.clone())?;
        Some(source(&other, &text))
    })
}
