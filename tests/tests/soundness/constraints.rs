//! Claims that are true only for a reason far from their stencil, each beside a false one that must be refuted.

use crate::dice::Dice;
use crate::known::{Known, assert_only_the_false_are_refuted};

fn known(axes: usize, links: usize, statements: &str, is_true: bool) -> Known {
    let grid = ["t: tau", "s: h"][..axes].join(", ");
    let fields: Vec<_> = (0..=links).map(|index| format!("q{index}")).collect();
    let fields = fields.join(", ");
    let source = format!("scheme Chain {{ grid {grid}; field {fields}; {statements} }}");
    Known { source, is_true }
}

fn shift(dice: &mut Dice, axes: usize, reach: usize) -> String {
    let steps = (0..axes).map(|_| dice.below(2 * reach + 1) as i32 - reach as i32);
    format!("{:?}", steps.collect::<Vec<_>>())
}

/// Each field follows from the one before, so all are constant if the first is, and not if it grows.
fn constrained_system(seed: u64) -> [Known; 2] {
    let mut dice = Dice(seed);
    let axes = 1 + dice.below(2);
    let links = 2 + dice.below(5 - 2 * axes + 1);
    let is_continuous = axes == 1 && dice.below(3) == 0;
    let (rate, mut chain) = (if is_continuous { "D" } else { "Dp" }, String::new());
    for index in 0..links {
        let (from, to) = (format!("q{index}"), format!("q{}", index + 1));
        let axis = dice.pick(&["t", "s"][..axes]);
        let left = match dice.below(3) {
            _ if is_continuous => format!("D({from}, t)"),
            0 => format!("Dp({from}, {axis})"),
            1 => format!("Dm({from}, {axis})"),
            _ => format!("{from}{}", shift(&mut dice, axes, 1)),
        };
        chain += &format!("equation e{index}: {left} = {to} - {}; ", dice.below(3));
    }
    let claim = format!("law c: {rate}(q{links}, t) = 0;");
    [
        ("q0 = 1".into(), true),
        (format!("{rate}(q0, t) = q0"), false),
    ]
    .map(|(first, is_true)| {
        let statements = format!("{chain}equation first: {first}; {claim}");
        known(axes, links, &statements, is_true)
    })
}

/// Each field is above the next somewhere else, or equal to it there, and the last is positive.
fn chain_of_signs(seed: u64) -> [Known; 2] {
    let mut dice = Dice(seed);
    let (axes, links) = (1 + dice.below(2), 2 + dice.below(3));
    let (has_equations, mut chain) = (axes == 1 && dice.below(2) == 0, String::new());
    for index in 0..links {
        let next = format!("q{}{}", index + 1, shift(&mut dice, axes, 3 - axes));
        chain += &if has_equations && dice.below(3) > 0 {
            format!("equation e{index}: q{index} = {next}; ")
        } else {
            format!("assume q{index} {} {next}; ", dice.pick(&[">", ">="]))
        };
    }
    [("q0", true), ("q0 - q0[S]", false)].map(|(inner, is_true)| {
        let inner = inner.replace('S', ["1", "0, 1"][axes - 1]);
        let claim = if has_equations {
            format!("law c: Dp(abs({inner}) - ({inner}), t) = 0;")
        } else {
            format!("identity c: abs({inner}) = {inner};")
        };
        let statements = format!("{chain}assume q{links} > 0; {claim}");
        known(axes, links, &statements, is_true)
    })
}

#[test]
fn hidden_constraints_refute_no_true_law() {
    let claims: Vec<_> = (0..12).flat_map(constrained_system).collect();
    assert_only_the_false_are_refuted(&claims);
}

#[test]
fn chains_of_assumptions_refute_no_true_claim() {
    let claims: Vec<_> = (0..16).flat_map(chain_of_signs).collect();
    assert_only_the_false_are_refuted(&claims);
}

#[test]
fn what_holds_only_on_the_whole_grid_is_not_refuted_and_ordinary_mistakes_are() {
    let lines = include_str!("constraints.txt").lines();
    let claims: Vec<_> = lines
        .filter_map(|line| line.split_once('|'))
        .map(|(truth, statements)| Known {
            source: format!("scheme Listed {{ {statements} }}"),
            is_true: truth.trim() == "true",
        })
        .collect();
    assert_only_the_false_are_refuted(&claims);
}
