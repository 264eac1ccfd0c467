//! Runge–Kutta and multistep methods of known order, applied to equations with and without space differences.

use crate::dice::Dice;
use crate::known::Known;

/// Butcher's tableaux without the first row and with the weights last, and their orders. `P` is a free number.
const TABLEAUX: [(&[&[&str]], u32); 8] = [
    (&[&["1"]], 1),
    (&[&["P"], &["1 - 1 / P", "1 / P"]], 1),
    (&[&["P"], &["1 - 1 / (2 * P)", "1 / (2 * P)"]], 2),
    (&[&["1/2"], &["0", "1"], &["1/6", "2/3", "1/6"]], 2),
    (&[&["1"], &["1/4", "1/4"], &["1/6", "1/6", "2/3"]], 3),
    (
        &[
            &["2/3"],
            &["2/3 - 1 / (4 * P)", "1 / (4 * P)"],
            &["1/4", "3/4 - P", "P"],
        ],
        3,
    ),
    (
        &[
            &["1/2"],
            &["0", "1/2"],
            &["0", "0", "1"],
            &["1/6", "1/3", "1/3", "1/6"],
        ],
        4,
    ),
    (
        &[
            &["1/3"],
            &["-1/3", "1"],
            &["1", "-1", "1"],
            &["1/8", "3/8", "3/8", "1/8"],
        ],
        4,
    ),
];

/// Residuals in the field `U` and its rate `K`, and their orders.
const MULTISTEP: [(&str, u32); 7] = [
    ("Dm(U, t) - K", 1),
    ("D0(U, t) - K", 2),
    ("Dp(U, t) - (3 * K - K[-1, 0]) / 2", 2),
    ("(3 * U - 4 * U[-1, 0] + U[-2, 0]) / (2 * tau) - K", 2),
    ("Dp(U, t) - (5 * K[1, 0] + 8 * K - K[-1, 0]) / 12", 3),
    ("Dp(U, t) - (23 * K - 16 * K[-1, 0] + 5 * K[-2, 0]) / 12", 3),
    ("D0(U, t) - (K[1, 0] + 4 * K + K[-1, 0]) / 6", 4),
];

/// The rates of `u` and `v` at the values `U` and `V` and the time `T`, and the order in space of the first.
const PROBLEMS: [([&str; 2], &str); 9] = [
    (["f(U)", "0"], "exact"),
    (["g(T, U)", "0"], "exact"),
    (["V", "f(U)"], "exact"),
    (["U * (a - V)", "V * (U - 1)"], "exact"),
    (["a * U + s * T", "U"], "exact"),
    (["if a > 0 { U^2 } else { sin(T) - U }", "0"], "exact"),
    (["-a * Dm(U, s)", "0"], "1"),
    (["Dm(Dp(U, s), s) + V", "-V"], "2"),
    (["D0(V, s)", "a * D0(U, s)"], "2"),
];

/// Terms that vanish on solutions to every order that counts here, by an equation that is stated or only implied.
const DISGUISES: [(&str, &str); 3] = [
    ("", ""),
    ("equation x: w = u^2;", "+ tau * (w - u^2)"),
    (
        "equation x: D(w + z, t) = 0; equation y: D(w + z, t) = z;",
        "+ tau * z",
    ),
];

pub fn case(dice: &mut Dice) -> Known {
    let (rates, in_space) = *dice.pick(&PROBLEMS);
    let stage = |number: usize, [u, v, t]: [String; 3]| {
        let [k, l] = rates.map(|it| it.replace('U', &u).replace('V', &v).replace('T', &t));
        format!("let u{number} = {k}; let v{number} = {l};\n")
    };
    let mut stages = stage(0, ["u", "v", "t"].map(String::from));
    let (residuals, order) = if dice.below(3) == 0 {
        let (form, order) = *dice.pick(&MULTISTEP);
        let of = |field| form.replace('U', field).replace('K', &format!("{field}0"));
        (["u", "v"].map(of), order)
    } else {
        let ((rows, order), free) = (*dice.pick(&TABLEAUX), format!("({}/3)", 2 + dice.below(5)));
        let mean = |row: &[&str], field: &str| {
            let terms = row.iter().enumerate().map(|(at, weight)| {
                let rate = if field == "t" {
                    "1".into()
                } else {
                    format!("{field}{at}")
                };
                format!("({}) * {rate}", weight.replace('P', &free))
            });
            Vec::from_iter(terms).join(" + ")
        };
        let (weights, inner) = rows.split_last().expect("a tableau has weights");
        for (number, row) in (1..).zip(inner) {
            let values = ["u", "v", "t"].map(|it| format!("({it} + tau * ({}))", mean(row, it)));
            stages += &stage(number, values);
        }
        let of = |field| format!("Dp({field}, t) - ({})", mean(weights, field));
        (["u", "v"].map(of), order)
    };
    let ([first, second], (constraints, disguise)) = (residuals, dice.pick(&DISGUISES));
    let (claimed, across) = match dice.below(4) {
        0 => (1 + dice.below(5) as u32, in_space),
        1 => (order, *dice.pick(&["1", "2", "3"])),
        _ => (order, in_space),
    };
    Known {
        source: format!(
            "scheme S {{ grid t: tau, s: h; field u, v, w, z; param a; function f(p), g(p, q);
                {stages} equation e: {first} {disguise} = 0; equation other: {second} = 0; {constraints}
                order claim: e = [{claimed}, {across}] on solutions; }}"
        ),
        is_true: claimed == order && across == in_space,
    }
}
