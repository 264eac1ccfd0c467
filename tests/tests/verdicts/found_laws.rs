//! Searches count exactly, and what they find has a value wherever the scheme has.

use conserva_calculus::{Graph, Node, Tape};
use conserva_syntax::{Law, Scheme};
use conserva_verify::{Answer, Decision, Family, Findings, Search, Task};

use crate::{ask, case_text, decide_all, scheme_named};

fn scheme(body: &str) -> Scheme {
    scheme_named(&format!("scheme S {{ {body} }}"), "S")
}

fn search(scheme: &Scheme, search: Search) -> Findings {
    match ask(scheme, [Task::Find(search)]).remove(0) {
        Answer::Found(findings) if findings.unproved.is_empty() => findings,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_count(scheme: &Scheme, [degree, coordinate_degree]: [u32; 2], count: usize) {
    let family = Family {
        stencil: None,
        degree: Some(degree),
        coordinate_degree: Some(coordinate_degree),
    };
    let findings = search(scheme, Search::Family(family));
    assert_eq!(findings.laws.len(), count, "{findings:#?}");
}

#[test]
fn the_size_of_a_coefficient_does_not_change_the_count() {
    let text = case_text("faults/searches.scheme");
    for frequency in ["1e-10", "1", "3e15", "1e-40"] {
        assert_count(
            &scheme_named(&text.replace("1e-10", frequency), "Rotation"),
            [1, 1],
            1,
        );
    }
    for size in ["1", "1e-12", "1e12"] {
        let body = scheme(&format!(
            "grid t: tau; field a, b, c;
            equation ea: Dp(a, t) = {size} * Ap(b, t) * Ap(c, t);
            equation eb: Dp(b, t) = -3 * Ap(c, t) * Ap(a, t);
            equation ec: Dp(c, t) = 2 * Ap(a, t) * Ap(b, t);"
        ));
        assert_count(&body, [2, 0], 2);
    }
}

#[test]
fn an_equation_that_follows_from_others_adds_no_law() {
    assert_count(
        &scheme_named(&case_text("faults/searches.scheme"), "Potential"),
        [0, 1],
        0,
    );
    let twice = "grid t: tau, s: h; field u;
        equation a: Dp(u, t) + Dm(u^2, s) = 0; equation b: 3 * Dp(u, t)[0, 1] + 3 * Dp(u^2, s) = 0;";
    assert_count(&scheme(twice), [0, 1], 1);
    let with_energy = "grid t: tau; field x, y;
        equation energy: Dp(x^2 + y^2, t) = 0; equation a: Dp(x, t) = Ap(y, t); equation b: Dp(y, t) = -Ap(x, t);";
    assert_count(&scheme(with_energy), [1, 0], 1);
    let continuous = "grid t: tau, s: h; field u, v, w;
        equation c: D(v, t) = D(u, s); equation a: D(w, t) = u; equation b: D(w, s) = v;";
    assert_count(&scheme(continuous), [0, 1], 0);
}

#[test]
fn an_identity_between_equations_is_no_law() {
    // With the constraint, each component of the field is a divergence. Only the total of `e` is a law.
    let maxwell = "grid t: tau, x: h, y: k; field e, p, q;
        equation a: Dp(p, t) = -Dp(e, y); equation b: Dp(q, t) = Dp(e, x);
        equation c: Dp(e, t) = Dm(q[1, 0, 0], x) - Dm(p[1, 0, 0], y); equation d: Dp(p, x) + Dp(q, y) = 0;";
    assert_count(&scheme(maxwell), [0, 0], 1);
}

/// Evaluates the left side on a constant state, with 2 for the steps.
#[track_caller]
fn assert_defined(scheme: &Scheme, law: &Law, state: f64) {
    let mut graph = Graph::new(scheme);
    let left = graph.divergence(&law.divergence);
    let mut tape = Tape::<f64>::new(&mut graph, &[left]);
    let inputs = tape.variables().iter().map(|id| match graph[*id] {
        Node::Value(value) if value.jet == [0; 4] => state,
        Node::Value(_) => 0.0,
        _ => 2.0,
    });
    let inputs: Vec<f64> = inputs.collect();
    let value = tape.evaluate_with(&inputs, |_, _, arguments| arguments[0].exp())[0];
    assert!(value.abs() < 1e-12, "{}", scheme.show_law("found", law));
}

#[track_caller]
fn assert_laws_defined(scheme: &Scheme, state: f64) {
    for answer in decide_all(scheme) {
        let Answer::Decided(Decision::Proved { law: Some(law), .. }) = answer else {
            panic!("{answer:?}")
        };
        assert_defined(scheme, &law, state);
    }
}

#[test]
fn a_found_flux_has_a_value_on_constant_states() {
    assert_laws_defined(
        &scheme_named(&case_text("faults/found_flux.scheme"), "LogMean"),
        1.5,
    );
    for body in [
        "function U(z); function P(z); let w = divdiff(U, u[1, 0], u);
            equation e: Dp(u, t) + Dm(divdiff(P, w[0, 1], w), s) = 0; law l: ? = w * e;",
        "assume u > 0; function L(z) = ln(z); function U(z) = z * ln(z) - z;
            equation e: D(u, t) + Dm(1 / divdiff(L, u[0, 1], u), s) = 0; law l: ? = ln(u) * e;",
        "function G(z); equation e: Dm(Dp(u, t), t) - Dm(Dp(u, s), s) + divdiff(G, u[1, 0], u[-1, 0]) = 0;
            law l: ? = D0(u, t) * e;",
        "assume u > 0; let w = 1 / (sqrt(u[1, 0]) + sqrt(u));
            equation e: Dp(u, t) + D0(w, s) = 0; law l: ? = w * e;",
    ] {
        assert_laws_defined(&scheme(&format!("grid t: tau, s: h; field u; {body}")), 1.5);
    }
}

#[test]
fn a_found_multiplier_keeps_its_divided_difference() {
    let scheme = scheme(
        "grid t: tau, s: h; field u; function U(z);
        equation e: Dp(u, t) + D0(divdiff(U, u[1, 0], u), s) = 0;",
    );
    let basis = ["u", "divdiff(U, u[1, 0], u)"].map(|it| scheme.parse_expr(it).unwrap());
    let findings = search(&scheme, Search::Basis(basis.into()));
    let multipliers = Vec::from_iter(
        findings
            .laws
            .iter()
            .map(|law| scheme.show(&law.multipliers[0])),
    );
    assert_eq!(multipliers, ["divdiff(U, u[1, 0], u)"]);
}

#[test]
fn a_multiplier_on_a_narrow_interval_is_found() {
    let still = scheme("grid t: tau, s: h; field u; equation e: Dp(u, t) = 0;");
    for window in [
        "max(0, 1 - abs(s - 3))",
        "max(0, s * (1 - s))",
        "max(0, 0.5 - abs(s - 1000))",
        "if s > 70 { if s < 70.25 { 1 } else { 0 } } else { 0 }",
    ] {
        let basis = ["1", window].map(|text| still.parse_expr(text).unwrap());
        assert_eq!(
            search(&still, Search::Basis(basis.into())).laws.len(),
            2,
            "{window}"
        );
    }
    let lost = Search::Basis(vec![still.parse_expr("2305843009213693951 * s").unwrap()]);
    assert!(matches!(
        ask(&still, [Task::Find(lost)])[0],
        Answer::GaveUp(_)
    ));
}
