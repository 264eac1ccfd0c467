//! In a box, too, the bits depend on neither the threads, the instruction set nor an interruption.

use std::f64::consts::TAU;

use conserva::__private::InstructionSet;
use conserva::{Boundary, Builder, Initial, State, Stepper};

use super::{plane, run, square};

/// Explicit with shared fluxes, implicit with transforms, and implicit with factors.
const EQUATIONS: [&str; 3] = [
    "Dp(u, t) = (Dm(exp(u) * Dp(u, x), x) + Dm(Dp(u, y) / (1 + u^2), y)) / 1e5",
    "Dp(u, t) = lap(u[1, 0, 0]) + D0(u[1, 0, 0]^2, y)",
    "Dp(u, t) = Dm(exp(9 * sin(40 * x) * sin(50 * y)) * Dp(u[1, 0, 0], x), x) + Dm(Dp(u[1, 0, 0], y), y) - u[1, 0, 0]^3",
];

fn builder(equation: usize, cells: [usize; 2]) -> Builder<'static> {
    let model = plane(&format!("field u; equation e: {};", EQUATIONS[equation]));
    Stepper::builder(model, square(cells, [false, true]), 0.01)
        .boundary(
            "u",
            Boundary::fixed(),
            Boundary::neumann_at(|t, [_, y]| t * (TAU * y).cos()),
        )
        .initial("u", Initial::profile_at(|[x, y]| 2.0 + x * (TAU * y).sin()))
}

#[test]
fn threads_and_instruction_sets_do_not_matter() {
    for equation in 0..2 {
        let large = || builder(equation, [405, 300]);
        let expected = run(large().threads(1), 2).state();
        assert!(run(large().threads(3), 2).state() == expected, "{equation}");
        let small = || builder(equation, [60, 45]);
        let expected = run(small(), 2).state();
        for set in InstructionSet::available() {
            assert!(
                run(small().level(set), 2).state() == expected,
                "{equation} {set:?}"
            );
        }
    }
}

#[test]
fn a_resumed_run_is_the_unbroken_one() {
    for equation in 0..3 {
        let builder = || builder(equation, [30, 25]);
        let saved = run(builder(), 3).state();
        assert_eq!(saved.hints[0] > 1, equation == 2, "factors are needed");
        let read = State::from_bytes(&saved.to_bytes()).unwrap();
        assert!(
            run(builder().resume(read), 3).state() == run(builder(), 6).state(),
            "{equation}"
        );
    }
    let saved = run(builder(0, [30, 25]), 1).state();
    let error = builder(0, [30, 24]).resume(saved).build().unwrap_err();
    assert!(
        error
            .to_string()
            .contains("30 cells from 0 to 1 by 25 cells"),
        "{error}"
    );
}
