//! Sums of terms whose limits are known, with terms and factors that do or do not change the limit.

use super::{CHOICES, FORMULAS, QUANTITIES};
use crate::dice::Dice;
use crate::known::Known;

/// Terms with their limits, none of which is zero. `A` and `B` stand for approximations of `u_s`.
const TERMS: [(&str, &str); 14] = [
    ("Dp(u, t)", "D(u, t)"),
    ("D(Ap(v, s), t)", "D(v, t)"),
    ("Dm(Dp(w, t), t)", "D(D(w, t), t)"),
    ("(A) * (B)", "D(u, s)^2"),
    ("Dp(A, t)", "D(D(u, s), t)"),
    ("Dm(f(u), s)", "f_z(u) * D(u, s)"),
    ("divdiff(f, v[1, 0], v[-1, 0])", "f_z(v)"),
    ("Dm((s + h / 2) * Dp(w, s), s)", "D(s * D(w, s), s)"),
    ("Dp(sin(t * v), t)", "D(sin(t * v), t)"),
    ("2 * (cosh(tau) - 1) / tau^2 * u", "u"),
    ("max(v, 0) * (A) + min(v, 0) * (B)", "v * D(u, s)"),
    ("abs(A)", "abs(D(u, s))"),
    (
        "sqrt(1 + (A)^2) / (2 + w[1, 1]^2)",
        "sqrt(1 + D(u, s)^2) / (2 + w^2)",
    ),
    ("(1/2 - h^2 / tau) * v[1, 0] + (1/2 + h^2 / tau) * v", "v"),
];

/// Changes of an equation `E`, and whether they keep its limit.
const CHANGES: [(&str, bool); 16] = [
    ("E", true),
    ("(E)[1, -1]", true),
    ("Ap(E, t)", true),
    ("(1 + a * h) * (E)", true),
    ("E + h * abs(v) * Dm(Dp(u, s), s)", true),
    ("E + (u[1, 1] - u[1, 0] - u[0, 1] + u) / tau", true),
    ("E + 1e20 * tau * h * w", true),
    ("sin(h) / h * (E)", true),
    ("2 * (E)", false),
    ("tau * (E)", false),
    ("(E) / h", false),
    ("E + (u[0, 1] - 2 * u + u[0, -1]) / tau", false),
    ("E + tau^2 / h^2 * Dm(Dp(u, t), t)", false),
    ("E + if v > 3 { w } else { h }", false),
    ("E + 1e-20 * Dp(w, s)", false),
    ("E + max(a, 0) * h^3 / tau", false),
];

pub fn case(dice: &mut Dice) -> Known {
    let first = dice.below(TERMS.len());
    let second = (first + 1 + dice.below(TERMS.len() - 1)) % TERMS.len();
    let [(one, of_one), (other, of_other)] = [TERMS[first], TERMS[second]];
    let (change, is_true) = *dice.pick(&CHANGES);
    let mut sum = format!("{one} + 3 * ({other})");
    if dice.below(3) == 0 {
        let choice = dice
            .pick(&CHOICES)
            .replace('Q', dice.pick::<&str>(&QUANTITIES));
        sum += &format!(" + ({choice}) - D0(u, s)");
    }
    let [a, b] = [(); 2].map(|()| dice.pick(&FORMULAS).0);
    // The operator `Ap` is no placeholder.
    let sum = (sum.replace("Ap(", "#").replace('A', a).replace('B', b)).replace('#', "Ap(");
    Known {
        source: format!(
            "scheme S {{ grid t: tau, s: h; field u, v at [1/2, 0], w at [0, 1/2]; param a; function f(z);
                equation e: {} = 0; limit claim: e = {of_one} + 3 * ({of_other}); }}",
            change.replace('E', &sum)
        ),
        is_true,
    }
}
