//! Orders of equations that switch between formulas of known order, on domains that rule some switches out.

mod limits;
mod on_solutions;

use crate::dice::Dice;
use crate::known::{Known, assert_verdicts};

/// Approximations of `u_s` about the node, and their orders.
const FORMULAS: [(&str, u32); 6] = [
    ("Dm(u, s)", 1),
    ("Dp(u, s)", 1),
    ("D0(u, s)", 2),
    ("(3 * u - 4 * u[0, -1] + u[0, -2]) / (2 * h)", 2),
    (
        "(2 * u[0, 1] + 3 * u - 6 * u[0, -1] + u[0, -2]) / (6 * h)",
        3,
    ),
    ("D0(u - h^2 / 6 * Dm(Dp(u, s), s), s)", 4),
];

/// Quantities whose signs are independent for small steps. The first `POINTWISE` bring no error of their own.
const QUANTITIES: [&str; 6] = [
    "v",
    "a",
    "(w - 3)",
    "Dp(v, s)",
    "(w[0, 1] - 2 * w + w[0, -1])",
    "(w[1, 0] - w + tau^2)",
];
const POINTWISE: usize = 3;

/// Ways to take `A` where `Q` is positive and `B` where it is negative.
const CHOICES: [&str; 6] = [
    "if Q > 0 { A } else { B }",
    "if Q <= 0 { B } else { A }",
    "if max(Q, 0) > 0 { A } else { B }",
    "if abs(Q) - Q > 0 { B } else { A }",
    "if Q + sqrt(Q^2) <= 0 { B } else { A }",
    "if max(Q, 0) + h * Q > 0 { A } else { B }",
];

/// The same with weights that are not zero.
const BLENDS: [&str; 4] = [
    "max(Q, 0) * (A) + min(Q, 0) * (B)",
    "max(Q, 0)^(3/2) * (A) + sqrt(max(-Q, 0)) * (B)",
    "(1 + abs(Q) / Q) * (A) + (1 - sqrt(Q * Q) / Q) * (B)",
    "(abs(Q) + Q)^max(1, 2) * (A) + (abs(Q) - Q) * (B)",
];

/// Ways to keep `Q` positive: a statement, and a term of the equation.
const LIMITS: [(&str, &str); 4] = [
    ("assume Q > 0;", ""),
    ("assume Q >= 0;", ""),
    ("", "+ 0 * sqrt(Q * abs(Q))"),
    ("", "+ if Q > 0 { 0 } else { ln(-1 - u^2) }"),
];

/// An expression and its order, given the signs that some quantities are known to have.
fn switched(dice: &mut Dice, depth: usize, known: &[(usize, bool)]) -> (String, u32) {
    if depth == 0 {
        let (formula, order) = *dice.pick(&FORMULAS);
        return (formula.into(), order);
    }
    let quantity = match known {
        [(first, _), ..] if dice.below(2) == 0 => *first,
        _ => dice.below(QUANTITIES.len()),
    };
    let [(above, of_above), (below, of_below)] = [true, false].map(|is_positive| {
        let deeper = dice.below(depth);
        switched(dice, deeper, &[known, &[(quantity, is_positive)]].concat())
    });
    let order = match known.iter().find(|(own, _)| *own == quantity) {
        Some((_, true)) => of_above,
        Some((_, false)) => of_below,
        None => of_above.min(of_below),
    };
    let form = if quantity < POINTWISE && dice.below(2) == 0 {
        *dice.pick(&BLENDS)
    } else {
        *dice.pick(&CHOICES)
    };
    (
        form.replace('A', &above)
            .replace('B', &below)
            .replace('Q', QUANTITIES[quantity]),
        order,
    )
}

fn case(dice: &mut Dice) -> Known {
    let positive: Vec<(usize, bool)> = (0..dice.below(2))
        .map(|_| (dice.below(QUANTITIES.len()), true))
        .collect();
    let (statement, term) = positive
        .first()
        .map_or_else(Default::default, |(quantity, _)| {
            let (statement, term) = dice.pick(&LIMITS);
            (
                statement.replace('Q', QUANTITIES[*quantity]),
                term.replace('Q', QUANTITIES[*quantity]),
            )
        });
    let (flux, order) = switched(dice, 2, &positive);
    let claimed = if dice.below(2) == 0 {
        order
    } else {
        1 + dice.below(4) as u32
    };
    Known {
        source: format!(
            "scheme S {{ grid t: tau, s: h; field u, v, w; param a; {statement}
                equation e: D0(u, t) + ({flux}) {term} = 0; order claim: e = [2, {claimed}]; }}"
        ),
        is_true: claimed == order,
    }
}

#[test]
fn generated_orders_get_their_verdicts() {
    assert_verdicts(case, 0.95);
}

#[test]
fn generated_limits_get_their_verdicts() {
    assert_verdicts(limits::case, 0.95);
}

#[test]
fn generated_orders_on_solutions_get_their_verdicts() {
    assert_verdicts(on_solutions::case, 0.95);
}
