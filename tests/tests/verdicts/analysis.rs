//! Consistency and von Neumann stability, against textbook results.

mod variations;

use conserva_syntax::{Expr, Order, Scheme, parse_file};
use conserva_verify::{
    Analysis, AnalysisRequest, Answer, Decision, Stability, StepLimit, Task, Verdict, show,
};

use crate::cases::is_false;
use crate::{ask, case_text, decide_all, scheme_named};

fn analyze(scheme: &Scheme, request: AnalysisRequest) -> Analysis {
    let Answer::Analyzed(analysis) = ask(scheme, [Task::Analyze(request)]).remove(0) else {
        panic!("{} is analysed", scheme.name)
    };
    analysis
}

fn textbook_scheme(equation: &str) -> Scheme {
    scheme_named(
        &format!("scheme S {{ grid t: tau, s: h; field u; param c = 2; equation e: {equation}; }}"),
        "S",
    )
}

/// A formula of a [`textbook`] analysis.
fn text(expr: &Expr) -> String {
    show::differential(&textbook_scheme("u = 0"), expr)
}

fn conditions(stability: &Stability) -> Vec<String> {
    Vec::from_iter(stability.conditions.as_ref().unwrap().iter().map(text))
}

/// A scheme for one field at c = 2 and h = 1/10.
fn textbook(equation: &str) -> Analysis {
    let scheme = textbook_scheme(equation);
    analyze(
        &scheme,
        AnalysisRequest {
            values: vec![("h".into(), 0.1)],
            ..Default::default()
        },
    )
}

fn assert_limit(stability: &Stability, expected: f64) {
    assert!(
        matches!(stability.step_limit, StepLimit::At(limit) if (limit - expected).abs() <= 1e-9 * expected),
        "{:?}",
        stability.step_limit
    );
}

#[test]
fn upwind_and_leapfrog_have_courant_number_one() {
    let upwind = textbook("Dp(u, t) + c * Dm(u, s) = 0").stability.unwrap();
    assert_eq!(conditions(&upwind), ["c * (h - c * tau)"]);
    assert_limit(&upwind, 0.05);
    assert_limit(
        &textbook("D0(u, t) + c * D0(u, s) = 0").stability.unwrap(),
        0.05,
    );
}

#[test]
fn heat_schemes_have_their_limits() {
    assert_limit(
        &textbook("Dp(u, t) = c * Dm(Dp(u, s), s)")
            .stability
            .unwrap(),
        0.0025,
    );
    assert_eq!(
        textbook("Dp(u, t) = c * Ap(Dm(Dp(u, s), s), t)")
            .stability
            .unwrap()
            .step_limit,
        StepLimit::Unlimited
    );
}

#[test]
fn slow_growth_is_still_growth() {
    assert_eq!(
        textbook("Dp(u, t) + c * D0(u, s) = 0")
            .stability
            .unwrap()
            .step_limit,
        StepLimit::Zero
    );
}

#[test]
fn the_three_layer_scheme_has_the_magnetic_limit() {
    let mut scheme = scheme_named(&case_text(&crate::paper("three_layer.scheme")), "Flat");
    scheme.add_param("V");
    let about = vec![(0, scheme.parse_expr("V * s").unwrap())];
    // In deep water the implicit gravity term outweighs the explicit magnetic one.
    let deep = analyze(
        &scheme,
        AnalysisRequest {
            about: about.clone(),
            ..Default::default()
        },
    );
    assert_eq!(deep.stability.unwrap().step_limit, StepLimit::Unlimited);
    let (h, alpha2, depth) = (0.04, 1.6, 0.5_f64);
    let values = vec![
        ("h".into(), h),
        ("alpha2".into(), alpha2),
        ("V".into(), 1.0 / depth),
    ];
    let stability = analyze(
        &scheme,
        AnalysisRequest {
            about,
            values,
            draws_region: false,
        },
    )
    .stability
    .unwrap();
    assert_limit(&stability, h / (alpha2 - 2.0 * depth.powi(3)).sqrt());
}

#[test]
fn limit_centre_and_error_are_derived() {
    let equation = textbook("Dp(u, t) = c * Ap(Dm(Dp(u, s), s), t)")
        .equations
        .remove(0);
    assert_eq!(
        equation.limit.as_ref().map(text).as_deref(),
        Some("u_t - c * u_ss")
    );
    assert_eq!(
        (
            Vec::from_iter(equation.centre.iter().map(text)),
            equation.orders
        ),
        (
            vec!["1 / 2".to_string(), "0".into()],
            Some(vec![Order::Power(2); 2])
        )
    );
    assert_eq!(
        equation.error.as_ref().map(text).as_deref(),
        Some("tau^2 * (u_ttt - 3 * c * u_ttss) / 24 - c * h^2 * u_ssss / 12")
    );
}

#[test]
fn lax_friedrichs_is_conditionally_consistent() {
    let equation = textbook("(u[1, 0] - (u[0, 1] + u[0, -1]) / 2) / tau + c * D0(u, s) = 0")
        .equations
        .remove(0);
    assert_eq!(
        (
            equation.orders,
            equation.error.as_ref().map(text).as_deref()
        ),
        (None, Some("-h^2 * u_ss / (2 * tau)"))
    );
}

#[test]
fn errors_on_solutions_give_the_modified_equation() {
    let on_solutions = |equation| textbook(equation).equations.remove(0).on_solutions;
    let (orders, error) = on_solutions("Dp(u, t) + c * Dm(u, s) = 0").unwrap();
    assert_eq!(
        (&orders[..], &*text(&error)),
        (
            &[Order::Power(1); 2][..],
            "c^2 * tau * u_ss / 2 - c * h * u_ss / 2"
        )
    );
    let lax_wendroff = "Dp(u, t) + c * D0(u, s) = c^2 * tau / 2 * Dm(Dp(u, s), s)";
    assert_eq!(on_solutions(lax_wendroff).unwrap().0, [Order::Power(2); 2]);
    let compact = "Dp(u + h^2 / 12 * Dm(Dp(u, s), s), t) = c * Ap(Dm(Dp(u, s), s), t)";
    assert_eq!(
        on_solutions(compact).unwrap().0,
        [Order::Power(2), Order::Power(4)]
    );
    // The limit cannot be solved for its time derivative.
    assert_eq!(on_solutions("Dp(u, t)^2 = Dm(u, s)"), None);
}

#[test]
fn a_power_of_a_difference_quotient_has_an_order() {
    for pressure in ["V^(-7/5)", "V^(-c)"] {
        let text = format!(
            "scheme S {{ grid t: tau, s: h; field x; param c; let V = Dp(x, s); assume V > 0;
                equation e: Dm(Dp(x, t), t) + Dm(Ap(Am({pressure}, t), t), s) = 0; }}"
        );
        let analysis = analyze(&scheme_named(&text, "S"), AnalysisRequest::default());
        assert_eq!(
            analysis.equations[0].orders,
            Some(vec![Order::Power(2); 2]),
            "{pressure}"
        );
    }
}

#[test]
fn a_condition_that_follows_from_another_is_left_out() {
    let adams = textbook("Dp(u, t) = Dm(Dp(3 / 2 * u - u[-1, 0] / 2, s), s)")
        .stability
        .unwrap();
    assert_eq!(conditions(&adams), ["h^2 - 4 * tau"]);
    assert_limit(&adams, 0.0025);
}

#[test]
fn the_classical_runge_kutta_method_has_its_published_intervals() {
    let text = case_text("design/orders_on_solutions.scheme");
    for (name, published) in [("Rk4Decay", 2.7852935634), ("Rk4Advection", 2.8284271247)] {
        let analysis = analyze(&scheme_named(&text, name), AnalysisRequest::default());
        let (orders, _) = analysis.equations[0].on_solutions.as_ref().unwrap();
        assert_eq!(orders[0], Order::Power(4));
        let limit = analysis.stability.unwrap().step_limit;
        assert!(
            matches!(limit, StepLimit::At(it) if (it - published).abs() < 1e-4),
            "{limit:?}"
        );
    }
}

#[test]
fn limits_orders_on_solutions_and_variations_get_their_verdicts() {
    let mut counts = [0, 0];
    for file in ["orders_on_solutions", "limits_and_orders", "variational"] {
        for scheme in parse_file(&case_text(&format!("design/{file}.scheme"))).unwrap() {
            for (claim, answer) in scheme.claims.iter().zip(decide_all(&scheme)) {
                let expected = [Verdict::Proved, Verdict::Refuted][usize::from(is_false(claim))];
                let is_right = matches!(&answer, Answer::Decided(it) if it.verdict() == expected);
                assert!(is_right, "{} {}: {answer:?}", scheme.name, claim.name);
                counts[usize::from(is_false(claim))] += 1;
            }
        }
    }
    assert_eq!(counts, [37, 16]);
}

#[test]
fn a_refuted_limit_shows_the_true_one() {
    for (equation, expected) in [
        ("2 * Dp(u, t) = 0", "it tends to 2 * u_t"),
        (
            "u[1, 0] = u",
            "it tends to 0, since its leading term is tau * u_t",
        ),
        (
            "Dp(u, t) + h^2 / tau * u = 0",
            "it tends to u_t only if the steps fall so that its term h^2 * u / tau vanishes",
        ),
    ] {
        let scheme = textbook_scheme(&format!("{equation}; limit model: e = D(u, t)"));
        let Answer::Decided(Decision::Refuted { reason, .. }) = decide_all(&scheme).remove(0)
        else {
            panic!("{equation} is refuted")
        };
        assert_eq!(reason, expected);
    }
}
