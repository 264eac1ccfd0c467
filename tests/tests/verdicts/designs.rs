//! Designs: the families of the cases, and solutions that are planted in generated problems.
//!
//! `CONSERVA_SOUNDNESS_DESIGNS` sets how many problems are generated.

use std::collections::BTreeMap;

use conserva_engine::{Designed, Engine, Error, Family, Source};
use conserva_syntax::{Comparison, Elementary, Expr, ExprKind, Scheme};
use fastrand::Rng;

use crate::case_text;

type Point = BTreeMap<String, f64>;

fn try_design(text: &str) -> Result<Designed, Error> {
    let engine = Engine::from_env().expect("the prover starts");
    let file = engine.parse(Source::new("problem", text))?;
    engine.design(&file.select_problem(None)?)
}

fn design(text: &str) -> Designed {
    let designed = try_design(text).unwrap();
    assert!(designed.is_complete(), "{designed}");
    designed
}

fn dimensions(designed: &Designed) -> Vec<usize> {
    Vec::from_iter(designed.families.iter().map(|it| it.design.free.len()))
}

/// A constant expression in floats.
fn value(expr: &Expr, scheme: &Scheme, point: &Point) -> f64 {
    let of = |expr| value(expr, scheme, point);
    match &expr.kind {
        ExprKind::Number(number) => {
            let float = |whole: String| whole.parse::<f64>().unwrap();
            float(number.numer().to_string()) / float(number.denom().to_string())
        }
        ExprKind::Param(param) => point[&scheme.params[*param].name],
        ExprKind::Neg(a) => -of(a),
        ExprKind::Sum(terms) => (terms.iter())
            .map(|it| of(&it.expr) * if it.negative { -1.0 } else { 1.0 })
            .sum(),
        ExprKind::Product(factors) => (factors.iter()).fold(1.0, |all, it| match it.divides {
            true => all / of(&it.expr),
            false => all * of(&it.expr),
        }),
        ExprKind::Power(base, exponent) => of(base).powf(of(exponent)),
        ExprKind::Call(Elementary::Sqrt, a) => of(a).sqrt(),
        ExprKind::Call(Elementary::Abs, a) => of(a).abs(),
        _ => panic!("`{}` is no value of an unknown", scheme.show(expr)),
    }
}

fn holds(family: &Family, point: &Point) -> bool {
    let design = &family.design;
    let of = |expr| value(expr, &design.scheme, point);
    let is_allowed = design.conditions.iter().all(|it| {
        let gap = of(&it.left) - of(&it.right);
        match it.comparison {
            Comparison::Less => gap < 0.0,
            Comparison::LessEqual => gap <= 0.0,
            Comparison::Greater => gap > 0.0,
            Comparison::GreaterEqual => gap >= 0.0,
            Comparison::NotEqual => gap != 0.0,
        }
    });
    is_allowed && (design.values.iter()).all(|(name, it)| (of(it) - point[name]).abs() < 1e-9)
}

fn assert_member(designed: &Designed, point: &Point, problem: &str) {
    let is_member = designed.families.iter().any(|it| holds(it, point));
    assert!(is_member, "{point:?} is lost:\n{problem}\n{designed}");
}

#[test]
fn the_cases_have_their_families() {
    let expected: Vec<serde_json::Value> =
        serde_json::from_str(&case_text("design/expected.json")).unwrap();
    assert_eq!(expected.len(), 7);
    for case in expected {
        let text = case_text(&format!("design/{}", case["file"].as_str().unwrap()));
        let (designed, blank) = (design(&text), Scheme::default());
        assert_eq!(serde_json::json!(dimensions(&designed)), case["dimensions"]);
        for member in case["members"].as_array().unwrap() {
            let point = member.as_object().unwrap().iter().map(|(name, text)| {
                let expr = blank.parse_expr(text.as_str().unwrap()).unwrap();
                (name.clone(), value(&expr, &blank, &Point::new()))
            });
            assert_member(&designed, &point.collect(), &text);
        }
        let mut outcomes = (designed.families.iter()).flat_map(|it| it.checked.outcomes());
        assert!(outcomes.all(|it| it.certificate.is_some() || it.claim.statement.is_asymptotic()));
    }
}

/// A polynomial of degree two at most in `a`, `b` and `c` that vanishes at a point.
fn vanishing_at(rng: &mut Rng, point: [i32; 3]) -> String {
    let form = |rng: &mut Rng| {
        let [a, b, c, one] = [(); 4].map(|()| rng.i32(-2..=2) * i32::from(rng.u8(..3) > 0));
        let value = a * point[0] + b * point[1] + c * point[2] + one;
        (format!("({a} * a + {b} * b + {c} * c + {one})"), value)
    };
    let [(p, at_p), (q, at_q), (r, at_r)] = [(); 3].map(|()| form(rng));
    match rng.u8(..4) {
        0 => format!("{p} - {at_p}"),
        1 => format!("({p} - {at_p}) * {q}"),
        2 => format!("{p} * {q} - {}", at_p * at_q),
        _ => format!("{p} * {q} + {r} - {}", at_p * at_q + at_r),
    }
}

#[test]
fn planted_solutions_are_found() {
    let count = std::env::var("CONSERVA_SOUNDNESS_DESIGNS").map_or(25, |it| it.parse().unwrap());
    let mut complete = 0;
    for seed in 0..count {
        let rng = &mut Rng::with_seed(seed);
        let point = [(); 3].map(|()| rng.i32(-2..=2));
        // Each coefficient spoils the law unless it vanishes.
        let terms =
            (1..=rng.u8(1..=3)).map(|it| format!(" + ({}) * u^{it}", vanishing_at(rng, point)));
        let text = format!(
            "scheme P {{ grid t: tau, s: h; field u; unknown a, b, c;
                equation e: Dp(u, t) + Dm(u^2, s){} = 0; law mass: ? = e; }}",
            String::from_iter(terms)
        );
        match try_design(&text) {
            Ok(designed) if designed.is_complete() => {
                let names = ["a", "b", "c"].map(String::from);
                let point = names.into_iter().zip(point.map(f64::from)).collect();
                assert_member(&designed, &point, &text);
                complete += 1;
            }
            Ok(designed) => println!("{text}\n{designed}"),
            Err(Error::SearchGivenUp(reason)) => println!("{text}\n{reason}"),
            Err(error) => panic!("{text}\n{error}"),
        }
    }
    println!("{complete} of {count} searches are complete");
    assert!(complete * 4 >= count * 3);
}

#[test]
fn orders_on_solutions_give_the_classical_weights() {
    let text = "scheme Weighted { grid t: tau, s: h; field u; unknown sigma;
        equation heat: Dp(u, t) = Dm(Dp(sigma * u[1, 0] + (1 - sigma) * u, s), s);
        order high: heat = [2, 4] on solutions; }";
    let values = design(text).families[0].design.describe();
    assert_eq!(values, "sigma = (6 * tau - h^2) / (12 * tau)");
    let text = "scheme Stages { grid t: tau; field y; function f(z); unknown b1, b2, c;
        equation step: Dp(y, t) = b1 * f(y) + b2 * f(y + c * tau * f(y));
        limit model: step = D(y, t) - f(y); order second: step = [2] on solutions; }";
    let designed = design(text);
    assert_eq!(dimensions(&designed), [1]);
    for weights in [[0.0, 1.0, 0.5], [0.5, 0.5, 1.0]] {
        let names = ["b1", "b2", "c"].map(String::from);
        assert_member(&designed, &names.into_iter().zip(weights).collect(), text);
    }
}

#[test]
fn weights_may_vanish_with_the_steps() {
    let diffusion = "q * Dm(Dp(u, s), s)";
    let model = "limit model: e = D(u, t) + D(u, s);";
    for (statements, values) in [
        (
            format!("equation e: D(u, t) + D0(u - {diffusion}, s) = 0; {model} order o: e = [exact, 4];"),
            "q = h^2 / 6",
        ),
        (
            "equation e: Dm(Dp(u, t), t) + Dm(Dp(u + q * Dm(Dp(u, t), t), s), s) = 0; order o: e = [4, 4] on solutions;".into(),
            "q = (h^2 + tau^2) / 12",
        ),
        (
            format!("equation e: Dp(u, t) + D0(u, s) = {diffusion}; order o: e = [2, 2] on solutions;"),
            "q = tau / 2",
        ),
        (
            "equation e: Dp(u, t) + D0(u, s) = q * (u[0, 1] - 2 * u + u[0, -1]); order o: e = [2, 2] on solutions;".into(),
            "q = tau / (2 * h^2)",
        ),
        (
            "equation e: u[1, 0] = u - tau * D0(u, s) + q * (u[0, 1] - 2 * u + u[0, -1]); order o: e = [2, 2] on solutions;".into(),
            "q = tau^2 / (2 * h^2)",
        ),
        (
            "equation e: Dp(u, t) + Dm(u, s) = q * Dm(Dm(u, s), s); order o: e = [2, 2] on solutions;".into(),
            "q = (tau - h) / 2",
        ),
        (
            format!(
                "unknown w; equation e: Dp(u, t) + D0(w * u[1, 0] + (1 - w) * u, s) = {diffusion}; {model}
                order o: e = [2, 2] on solutions;"
            ),
            "q = tau / 2 - w * tau, w free",
        ),
    ] {
        let designed = design(&format!("scheme S {{ grid t: tau, s: h; field u; unknown q; {statements} }}"));
        assert_eq!(designed.families[0].design.describe(), values);
    }
}

#[test]
fn a_search_that_may_ask_too_much_rules_nothing_out() {
    let text = "scheme Upwind { grid t: tau, s: h; field u; param c; unknown a, b;
        identity i: a * Dp(u, s) + b * Dm(u, s) = if c > 0 { c * Dm(u, s) } else { c * Dp(u, s) }; }";
    assert!(!try_design(text).unwrap().is_complete());
    let designed = design(&text.replace("unknown", "assume c > 0; unknown"));
    assert_eq!(designed.families[0].design.describe(), "a = 0, b = c");
    let text = "scheme Kahan { grid t: tau; field u; unknown a; assume u > 0;
        equation e: Dp(u, t) = a * u * u[1] + (1 - a) * u^2; law l: Dp(1 / u + t, t) = 0; }";
    assert_eq!(design(text).families[0].design.describe(), "a = 1");
}

#[test]
fn a_balance_is_solved_for_and_an_inequality_is_checked() {
    let problem = |statements: &str| {
        format!(
            "scheme Decay {{ grid t: tau; field y; unknown w; let m = w * y[1] + (1 - w) * y;
                equation e: Dp(y, t) + m = 0; {statements} }}"
        )
    };
    let balance = design(&problem("balance b: Dp(y^2 / 2, t) + m^2 = m * e;"));
    assert_eq!(balance.families[0].design.describe(), "w = 1 / 2");
    let law = "law decay: Dp(y^2 / 2, t) <= m * e;";
    assert_eq!(
        dimensions(&design(&problem(&format!("assume w >= 1 / 2; {law}")))),
        [1]
    );
    // It holds for some members only, so the family is neither shown nor ruled out.
    let open = try_design(&problem(law)).unwrap();
    assert!(
        open.families.is_empty() && open.unproved.len() == 1,
        "{open}"
    );
}
