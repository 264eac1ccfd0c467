//! Orders, symmetries and powers on equations with branches and domains.

use conserva_syntax::{Expr, Order, Scheme};
use conserva_verify::{AnalysisRequest, Answer, Decision, EquationAnalysis, Task, show};

use crate::{ask, case_text, decide_all, is_proved, scheme_named};

fn scheme(statements: &str) -> Scheme {
    scheme_named(
        &format!("scheme S {{ grid t: tau, s: h; field u, v; param a; {statements} }}"),
        "S",
    )
}

/// Each claim is refuted if its name starts with `false`, undecided if with `open`, and else proved.
fn assert_verdicts(scheme: &Scheme) {
    for (claim, answer) in scheme.claims.iter().zip(decide_all(scheme)) {
        let is_right = match answer {
            Answer::Decided(Decision::Refuted { .. }) => claim.name.starts_with("false"),
            Answer::Decided(Decision::Undecided { .. }) | Answer::GaveUp(_) => {
                claim.name.starts_with("open")
            }
            _ => {
                is_proved(&answer)
                    && !claim.name.starts_with("false")
                    && !claim.name.starts_with("open")
            }
        };
        assert!(is_right, "{}: {answer:?}", claim.name);
    }
}

fn analysis(equation: &str) -> EquationAnalysis {
    let scheme = scheme(&format!("equation e: {equation};"));
    match ask(&scheme, [Task::Analyze(AnalysisRequest::default())]).remove(0) {
        Answer::Analyzed(mut analysis) => analysis.equations.remove(0),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_faulty_cases_get_their_verdicts() {
    let text = case_text("faults/verdicts.scheme");
    for name in ["WholeExponent", "RootOfMax", "Domain"] {
        assert_verdicts(&scheme_named(&text, name));
    }
    assert!(!is_proved(
        &decide_all(&scheme_named(&text, "RootAtZero"))[0]
    ));
}

#[test]
fn constant_exponents_are_evaluated() {
    assert_verdicts(&scheme(
        "let n = sqrt(4);
        identity false_name: u^n = u * abs(u);
        identity false_derivative: D(u^max(2, 3), t) = 3 * u * abs(u) * D(u, t);
        identity false_rounded: u^(sqrt(2)^2) = u * abs(u);
        identity cube: u^ln(exp(3)) = u * u * u;
        identity open_nearly_whole: u^(2 + exp(-100)) = u * u;",
    ));
}

#[test]
fn limiters_have_their_orders() {
    assert_verdicts(&scheme(
        "function minmod(p, q) = max(min(p, q), 0) + min(max(p, q), 0);
        function leer(p, q) = if p * q > 0 { 2 * p * q / (p + q) } else { 0 };
        equation muscl: D0(u, t) + Dm(u + h / 2 * minmod(Dm(u, s), Dp(u, s)), s) = 0;
        equation smooth: D0(u, t) + Dm(u + h / 2 * leer(Dm(u, s), Dp(u, s)), s) = 0;
        equation rusanov: Dp(u, t) + Dm(Ap(u^2 / 2, s) - max(abs(u), abs(u[0, 1])) * h / 2 * Dp(u, s), s) = 0;
        order of_muscl: muscl = [2, 2];
        order of_smooth: smooth = [2, 2];
        order of_rusanov: rusanov = [1, 1];
        order false_rusanov: rusanov = [1, 2];",
    ));
}

#[test]
fn the_centre_may_depend_on_parameters_but_not_on_fields() {
    assert_verdicts(&scheme(
        "equation by_parameter: max(a, 0) * Dm(u, s) + min(a, 0) * Dp(u, s) = 0;
        equation by_field: if v > 0 { Dm(u, s) } else { Dp(u, s) } = 0;
        order centred: by_parameter = [exact, 2];
        order one_sided: by_field = [exact, 1];",
    ));
}

#[test]
fn coefficients_of_any_size_are_confirmed() {
    assert_verdicts(&scheme(
        "assume a * tau <= h;
        equation faint: D0(u, t) + D0(u, s) + 1e-30 * h * u = 0;
        equation guarded: D0(u, t) + D0(u, s) * 1e-40 / (1e-40 + (u[0, 1] - u)^2) = 0;
        order of_faint: faint = [2, 1];
        order of_guarded: guarded = [2, 2];",
    ));
}

/// The series leaves out an assumption that has no limit, and so finds an error where no function is admitted.
#[test]
fn an_order_that_refinement_does_not_show_is_undecided() {
    let scheme = scheme(
        "assume Dp(v, s) > tau / h;
        equation e: D0(u, t) + if Dp(v, s) > 0 { D0(u, s) } else { Dp(u, s) } = 0;
        order c: e = [2, 1];",
    );
    let answer = decide_all(&scheme).remove(0);
    assert!(
        matches!(&answer, Answer::GaveUp(reason) if reason.contains("finer grids")),
        "{answer:?}"
    );
}

#[test]
fn a_symmetry_holds_at_the_zeros_of_roots() {
    assert_verdicts(&scheme(
        "equation e: Dp(u, t) = sqrt(a^2 * u); symmetry scaling { t: t, u: 2 * u }",
    ));
    assert_verdicts(&scheme(
        "equation e: Dp(u, t) = u + if a^2 > 0 { 0 } else { 1 }; symmetry false_scaling { u: u }",
    ));
}

#[test]
fn an_analysis_shows_every_branch() {
    let text = |expr: &Option<Expr>| show::differential(&scheme(""), expr.as_ref().unwrap());
    let upwind = analysis("Dp(u, t) + max(a, 0) * Dm(u, s) + min(a, 0) * Dp(u, s) = 0");
    assert_eq!(text(&upwind.limit), "u_t + a * u_s");
    assert_eq!(
        text(&upwind.error),
        "tau * u_tt / 2 - h * abs(a) * u_ss / 2"
    );
    assert!(upwind.on_solutions.is_some());
    let euler = analysis("Dp(u, t) = Ap(max(u, 0)^(3/2), t) + min(u, 0)");
    assert_eq!(euler.orders, Some(vec![Order::Power(1), Order::Exact]));
    assert!(text(&euler.limit).starts_with("if u > 0"));
}
