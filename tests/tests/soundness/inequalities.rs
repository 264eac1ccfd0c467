//! Inequalities, dissipation laws and balances that are true by their construction, and their mutants.

use crate::dice::Dice;
use crate::generate::Case;

const HEAD: &str = "scheme Signs { grid t: tau, s: h; field u, v, p; param a; assume p > 0;";

const VALUES: [&str; 8] = ["u", "u", "v", "u[0, 1]", "u[0, 1]", "v[0, -1]", "p", "a"];
const POSITIVE: [&str; 7] = ["1", "2", "1 / 3", "p", "tau", "(1 + a^2)", "1 / p[0, 1]"];
const INCREASING: [&str; 5] = ["exp(#)", "tanh(#)", "sinh(#)", "(#)^3", "max(#, 0)"];

/// Expressions that are not negative, in any `X` and `Y` and a positive `P`.
const NOT_NEGATIVE: [&str; 17] = [
    "X^2",
    "(X - Y)^2",
    "X^2 + Y^2 - X * Y",
    "X^4 + 3 - 4 * X",
    "X^4 + Y^4 - X^3 * Y - X * Y^3",
    "P * X^2 + Y^2 / P - 2 * X * Y",
    "abs(X) - X",
    "abs(X) + abs(Y) - abs(X + Y)",
    "max(X, Y) - (X + Y) / 2",
    "if X > Y { X - Y } else { Y^2 }",
    "sqrt(X^2 + 1) - X",
    "exp(X) - 1 - X",
    "cosh(X) - 1",
    "1 - cos(X)",
    "abs(X) - abs(sin(X))",
    "p - 1 - ln(p)",
    "p * (ln(p) - ln(p[0, 1])) - p + p[0, 1]",
];

/// Each mutation replaces one occurrence of a first text by the second.
const MUTATIONS: [(&str, &str); 16] = [
    (" + ", " - "),
    (" - ", " + "),
    (" <= ", " >= "),
    (" >= ", " <= "),
    (" >= ", " > "),
    (" > ", " >= "),
    ("^2", "^3"),
    ("[0, 1]", "[0, -1]"),
    ("[1, 0]", ""),
    ("2 * ", "2.01 * "),
    (" - 1", " - 1.001"),
    ("max", "min"),
    ("abs", ""),
    ("exp", "cosh"),
    ("(u", "(v"),
    (" * ", " * 3 * "),
];

fn term(dice: &mut Dice) -> String {
    let (first, second) = (*dice.pick(&VALUES), *dice.pick(&VALUES));
    match dice.below(7) {
        0 => format!("({first} - {second} / 2)"),
        1 => format!("({first} * {second} - 1)"),
        2 => format!("(2 * {first} + 1)"),
        _ => format!("({first})"),
    }
}

fn not_negative(dice: &mut Dice) -> String {
    let part = |dice: &mut Dice| {
        let (x, y, increasing) = (term(dice), term(dice), dice.pick(&INCREASING));
        let [at_x, at_y] = ["X", "Y"].map(|it| increasing.replace('#', it));
        let form = match dice.below(8) {
            0 => format!("({at_x} - {at_y}) * (X - Y)"),
            _ => dice.pick(&NOT_NEGATIVE).to_string(),
        };
        let weight = format!("({})", dice.pick(&POSITIVE));
        let form = form.replace('X', &x).replace('Y', &y).replace('P', &weight);
        format!("{} * ({form})", dice.pick(&POSITIVE))
    };
    Vec::from_iter((0..=dice.below(3) / 2).map(|_| part(dice))).join(" + ")
}

fn inequality(dice: &mut Dice) -> String {
    let (common, gap) = (term(dice), not_negative(dice));
    match dice.below(5) {
        0 => format!("inequality claim: {common} - ({gap}) <= {common};"),
        1 => format!("inequality claim: {gap} + {} > 0;", dice.pick(&POSITIVE)),
        2 => format!("assume tau * a <= h; inequality claim: (h - a * tau) * ({gap}) >= 0;"),
        _ => format!("inequality claim: {common} + {gap} >= {common};"),
    }
}

/// An equation `e`, and a balance of it: its divergence, its source, which is not negative, and its right side.
fn balance(dice: &mut Dice) -> [String; 4] {
    let (loss, flux) = (not_negative(dice), term(dice));
    let parts = match dice.below(4) {
        0 => [
            "Dp(u, t) - Dm(a^2 * Dp(u[1, 0], s), s) + u[1, 0] * (LOSS)",
            "Dp(u^2 / 2, t) - Dm(a^2 * u[1, 1] * Dp(u[1, 0], s), s)",
            "a^2 * Dp(u[1, 0], s)^2 + tau * Dp(u, t)^2 / 2 + u[1, 0]^2 * (LOSS)",
            "u[1, 0] * e",
        ],
        1 => [
            "D(u, t) + Dm(Ap(u, s) - abs(FLUX) * (u[0, 1] - u), s)",
            "D(u^2 / 2, t) + Dm(u * u[0, 1] / 2 - u[0, 1] * abs(FLUX) * (u[0, 1] - u), s)",
            "abs(FLUX) * (u[0, 1] - u)^2 / h",
            "u * e",
        ],
        _ => [
            "Dp(u, t) + Dm(FLUX, s) + LOSS",
            "Dp(u, t) + Dm(FLUX, s)",
            "LOSS",
            "e",
        ],
    };
    parts.map(|it| it.replace("LOSS", &loss).replace("FLUX", &flux))
}

fn mutated(text: &str, dice: &mut Dice) -> String {
    let places = MUTATIONS
        .iter()
        .flat_map(|it| text.match_indices(it.0).map(move |at| (at.0, it)));
    let &(at, (old, new)) = dice.pick(&Vec::from_iter(places));
    format!("{}{new}{}", &text[..at], &text[at + old.len()..])
}

/// A scheme with one claim. Those of odd seeds are mutants of the one before.
pub fn case(seed: u64) -> Case {
    let dice = &mut Dice(seed / 2);
    let [equation, left, source, right] = balance(dice);
    let of_equation = |claim: String| format!("equation e: {equation} = 0; {claim}");
    let (form, statements) = match dice.below(10) {
        0 => (
            "balance",
            of_equation(format!("balance claim: {left} + {source} = {right};")),
        ),
        1 => (
            "law <=",
            of_equation(format!("law claim: {left} <= {right};")),
        ),
        2 => (
            "law <=",
            of_equation(format!("law claim: -({left}) >= -{right};")),
        ),
        3 => ("law ? <=", of_equation(format!("law claim: ? <= {right};"))),
        4 => ("law <= 0", of_equation(format!("law claim: {left} <= 0;"))),
        _ => ("inequality", inequality(dice)),
    };
    let is_true = seed.is_multiple_of(2);
    let statements = if is_true {
        statements
    } else {
        mutated(&statements, dice)
    };
    Case {
        source: format!("{HEAD} {statements} }}"),
        form,
        is_true,
    }
}
