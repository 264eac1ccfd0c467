//! Degrees around the sizes at which packed exponents wrap: 7, 8, 15 and 16 bits.
//!
//! A wrap is silent only without overflow checks, so these tests tell most in a release build.

use crate::dice::Dice;
use crate::known::{Known, assert_only_the_false_are_refuted, undecided};

pub fn identity(left: &str, right: &str, is_true: bool) -> Known {
    let source = format!(
        "scheme High {{ grid t: tau; field u, v, w, x, y, z; identity c: {left} = {right}; }}"
    );
    Known { source, is_true }
}

/// Two sides, of which the second has the exponent `m` where a true identity has `n`.
pub fn sides(form: usize, n: usize, m: usize) -> [String; 2] {
    let (left, right) = match form {
        0 => ("exp(u / (u + v^N))", "exp(1 - v^M / (u + v^N))"),
        1 => ("sin(u^2 / (u + v^N))", "sin(u - u * v^M / (u + v^N))"),
        2 => ("(u^2 - v^N * v^N) / (u + v^N)", "u - v^M"),
        3 => ("(u + v^N) * (w + v^N)", "u * w + (u + w + v^M) * v^N"),
        4 => (
            "u / (u + v^N) + w / (w + v^N)",
            "2 - v^M / (u + v^N) - v^N / (w + v^N)",
        ),
        _ => (
            "abs((u + v^N) * (x * y + z))",
            "abs(u + v^M) * abs(x * y + z)",
        ),
    };
    [left, right].map(|side| {
        side.replace('N', &n.to_string())
            .replace('M', &m.to_string())
    })
}

fn degrees() -> impl Iterator<Item = (usize, usize)> {
    let mut dice = Dice(12);
    (0..18).map(move |index| {
        let boundary = *dice.pick(&[64, 128, 256, 256, 512]);
        (index % 6, boundary - 1 + dice.below(3))
    })
}

/// The exponent that a byte would hold, or else a neighbour.
fn wrapped(n: usize) -> usize {
    if n >= 256 { n % 256 } else { n + 1 }
}

#[test]
fn true_identities_are_proved() {
    let claims: Vec<_> = degrees()
        .map(|(form, n)| sides(form, n, n))
        .map(|[left, right]| identity(&left, &right, true))
        .collect();
    let open = undecided(&claims);
    let open: Vec<_> = open.iter().map(|it| (&it.0.source, &it.1)).collect();
    assert!(open.is_empty(), "{open:#?}");
}

#[test]
fn false_identities_that_no_sample_can_see_are_not_proved() {
    let claims: Vec<_> = degrees()
        .map(|(form, n)| {
            sides(form, n, wrapped(n)).map(|side| format!("pi + exp(-5000) * ({side})"))
        })
        .map(|[left, right]| identity(&left, &right, false))
        .collect();
    assert_eq!(undecided(&claims).len(), claims.len());
}

#[test]
fn a_quotient_whose_degree_would_wrap_is_refuted() {
    let claims = [(1, 256), (1, 512), (2, 128), (4, 64)].map(|(k, n)| {
        let left = format!("1 + exp(u^{k} / (u + v^{n})) / 10^30");
        identity(
            &left,
            &format!("1 + exp(1 - 1 / (u + v^{n})) / 10^30"),
            false,
        )
    });
    assert_only_the_false_are_refuted(&claims);
}

#[test]
fn degrees_past_sixteen_bits_are_given_up() {
    let claims = [
        "exp(u^9 / (u + v^8192))",
        "(u^256)^256",
        "max(1 / (1 + u^8192)^2, u^8192 * u^8191)^4",
    ]
    .map(|side| {
        identity(
            &format!("pi + exp(-5000) * {side}"),
            "pi + exp(-5000)",
            false,
        )
    });
    assert_eq!(undecided(&claims).len(), claims.len());
}
