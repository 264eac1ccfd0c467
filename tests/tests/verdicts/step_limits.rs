//! Step limits against known values and against direct stepping, and their check against planted faults.

use std::f64::consts::TAU;

use conserva_syntax::Scheme;
use conserva_verify::stability::{Amplification, Term, Threshold, step_limit};
use conserva_verify::{AnalysisRequest, Answer, StepLimit, Task};
use fastrand::Rng;

use crate::{ask, case_text, scheme_named};

const AXES: [&str; 4] = ["", ", x: h", ", x: h, y: k", ", x: h, y: k, z: l"];

fn limit_of(scheme: &Scheme, values: &[(&str, f64)]) -> StepLimit {
    let request = AnalysisRequest {
        values: values
            .iter()
            .map(|(name, value)| (name.to_string(), *value))
            .collect(),
        ..Default::default()
    };
    match ask(scheme, [Task::Analyze(request)]).remove(0) {
        Answer::Analyzed(analysis) => analysis.stability.unwrap().step_limit,
        other => panic!("{other:?}"),
    }
}

fn limit(axes: usize, body: &str, values: &[(&str, f64)]) -> StepLimit {
    let text = format!("scheme S {{ grid t: tau{}; {body} }}", AXES[axes]);
    limit_of(&scheme_named(&text, "S"), values)
}

#[track_caller]
fn assert_near(found: StepLimit, expected: f64) {
    let is_near = matches!(found, StepLimit::At(it) if (it / expected - 1.0).abs() < 3e-6);
    assert!(is_near, "{found:?} in place of {expected:e}");
}

#[test]
fn listed_schemes_have_their_limits_at_any_scale() {
    let limits: serde_json::Map<_, _> =
        serde_json::from_str(&case_text("faults/step_limits.json")).unwrap();
    assert_eq!(limits.len(), 4);
    for (name, expected) in limits {
        let scheme = scheme_named(&case_text("faults/step_limits.scheme"), &name);
        for scale in [1.0, 1e-9] {
            let steps = Vec::from_iter(scheme.axes[1..].iter().map(|axis| (&*axis.step, scale)));
            assert_near(
                limit_of(&scheme, &steps),
                scale * expected.as_f64().unwrap(),
            );
        }
    }
}

#[test]
fn systems_have_their_limits_in_physical_units() {
    let maxwell = "field E, Hx, Hy; param eps = 8.854e-12, mu = 4e-7 * pi;
        equation a: mu * Dp(Hx, t) = -Dp(E, y); equation b: mu * Dp(Hy, t) = Dp(E, x);
        equation c: eps * Dp(E, t) = Dm(Hy[1, 0, 0], x) - Dm(Hx[1, 0, 0], y);";
    let slowness = (8.854e-12 * 2e-7 * TAU).sqrt();
    assert_near(
        limit(2, maxwell, &[("h", 3e-9), ("k", 4e-9)]),
        2.4e-9 * slowness,
    );
    let sound = "field p, u, v, w; param c;
        equation a: D0(u, t) + D0(p, x) = 0; equation b: D0(v, t) + D0(p, y) = 0;
        equation d: D0(w, t) + D0(p, z) = 0; equation e: D0(p, t) + c^2 * (D0(u, x) + D0(v, y) + D0(w, z)) = 0;";
    let values = [("h", 1e12), ("k", 1e12), ("l", 1e12), ("c", 1e-3)];
    assert_near(limit(3, sound, &values), 1e15 / 3_f64.sqrt());
}

#[test]
fn long_waves_set_the_limit_however_weakly_they_grow() {
    let line = "field u; param c, nu; equation e: Dp(u, t) + c * D0(u, x) = nu * Dm(Dp(u, x), x);";
    assert_near(limit(1, line, &[("c", 3e8), ("nu", 1e-12)]), 2e-12 / 9e16);
    let space = "field u; equation e: Dp(u, t) + 3 * D0(u, x) - 7 * D0(u, y) + 2 * D0(u, z)
        = (Dm(Dp(u, x), x) + Dm(Dp(u, y), y) + Dm(Dp(u, z), z)) / 1e12;";
    assert_near(limit(3, space, &[("h", 1e-7), ("l", 30.0)]), 2e-12 / 62.0);
}

/// The Runge–Kutta method with as many stages as its order, for the linear operator that `rate` writes around `#`.
fn runge_kutta(order: usize, rate: &str) -> String {
    let stages = (1..=order).rev().fold("u".to_string(), |inner, stage| {
        format!("(u + tau / {stage} * ({}))", rate.replace('#', &inner))
    });
    format!("field u; param c = 2; equation e: u[1, 0] = {stages};")
}

#[test]
fn weak_growth_is_told_from_weak_damping() {
    let central = "-sqrt(c) * D0(#, x)";
    for order in [1, 2, 5] {
        assert_eq!(limit(1, &runge_kutta(order, central), &[]), StepLimit::Zero);
    }
    assert_near(limit(1, &runge_kutta(3, central), &[]), 1.5_f64.sqrt());
    assert_near(limit(1, &runge_kutta(4, central), &[("h", 1e-9)]), 2e-9);
    let third_order = "-D0(#, x) + h^2 / 6 * Dm(Dm(Dp(#, x), x), x)";
    assert_eq!(limit(1, &runge_kutta(1, third_order), &[]), StepLimit::Zero);
}

#[test]
fn stable_schemes_have_no_limit() {
    let weighted = "field u; param a; let v = a * u[1, 0, 0] + (1 - a) * u;
        equation e: Dp(u, t) + D0(v, x) + 3e8 * D0(v, y) = 0;";
    assert_eq!(
        limit(2, weighted, &[("a", 0.5), ("h", 1e-9)]),
        StepLimit::Unlimited
    );
    assert_eq!(
        limit(2, weighted, &[("a", 0.499_999_999_999)]),
        StepLimit::Zero
    );
    let du_fort_frankel =
        "field u; equation e: D0(u, t) = Dm(Dp(u, x), x) - tau^2 / h^2 * Dm(Dp(u, t), t);";
    assert_eq!(
        limit(1, du_fort_frankel, &[("h", 1e-9)]),
        StepLimit::Unlimited
    );
}

#[test]
fn the_step_may_enter_through_functions() {
    let fitted = "field u; equation e: (u[1, 0] - u) / (1 - exp(-tau)) = Dm(Dp(u, x), x);";
    assert_near(limit(1, fitted, &[]), 2_f64.ln());
    assert_near(limit(1, fitted, &[("h", 1e-9)]), 5e-19);
    let decay = "field u; param a = 1e20; equation e: Dp(u, t) = -a * u;";
    assert_near(limit(0, decay, &[]), 2e-20);
}

#[test]
fn a_scheme_that_vanishes_has_no_limit_found() {
    let body = "field u; param a, b; equation e: a * Dp(u, t) + b * Dm(u, x) = 0;";
    assert_eq!(limit(1, body, &[("b", 2.0)]), StepLimit::At(0.5));
    assert!(matches!(
        limit(1, body, &[("a", 0.0), ("b", 0.0)]),
        StepLimit::NotFound(_)
    ));
}

/// The weights of the rate `du/dt` at some shifts.
type Stencil = Vec<([i32; 3], f64)>;

/// Whether Euler steps on a periodic grid of `cells` along each axis enlarge noise. The norm of a normal operator's
/// powers is log-convex, so the ratio of the last step tells.
fn noise_grows(stencil: &Stencil, axes: usize, cells: i32, step: f64) -> bool {
    let (count, mut rng) = (cells.pow(axes as u32), Rng::with_seed(3));
    let neighbours = |shift: &[i32; 3]| -> Vec<usize> {
        let moved = |index: i32, axis: usize| {
            let stride = cells.pow(axis as u32);
            (index / stride + shift[axis]).rem_euclid(cells) * stride
        };
        (0..count)
            .map(|index| (0..axes).map(|axis| moved(index, axis)).sum::<i32>() as usize)
            .collect()
    };
    let reads: Vec<_> = stencil
        .iter()
        .map(|(shift, weight)| (neighbours(shift), step * weight))
        .collect();
    let mut state: Vec<f64> = (0..count).map(|_| rng.f64() - 0.5).collect();
    let norm = |state: &[f64]| state.iter().map(|it| it * it).sum::<f64>();
    (0..120).any(|_| {
        let mut next = state.clone();
        for (neighbours, weight) in &reads {
            next.iter_mut()
                .zip(neighbours)
                .for_each(|(it, other)| *it += weight * state[*other]);
        }
        norm(&next) > norm(&std::mem::replace(&mut state, next))
    })
}

#[test]
fn random_schemes_agree_with_direct_stepping() {
    let mut rng = Rng::with_seed(12);
    // A coarse grid lacks the worst mode, so it grows only some way above the limit.
    for (axes, cells, above) in [(1, 512, 1.01), (2, 64, 1.03), (3, 23, 1.08)].repeat(2) {
        // Advection and a damping that outweighs everything else, so that short steps are stable.
        let mut stencil = Stencil::new();
        for _ in 0..axes + 1 {
            let shift = [0, 1, 2].map(|axis| if axis < axes { rng.i32(-2..=2) } else { 0 });
            let (speed, diffusion) = (f64::from(rng.i32(-4..=4)), f64::from(rng.i32(1..=2)));
            stencil.extend([
                (shift, diffusion + speed),
                (shift.map(|it| -it), diffusion - speed),
            ]);
        }
        stencil.push((
            [0; 3],
            -2.0 - stencil.iter().map(|(_, weight)| weight).sum::<f64>(),
        ));
        let terms = stencil
            .iter()
            .map(|(shift, weight)| format!("({weight}) * u{:?}", [&[0], &shift[..axes]].concat()));
        let body = format!(
            "field u; equation e: Dp(u, t) = {};",
            Vec::from_iter(terms).join(" + ")
        );
        let StepLimit::At(found) = limit(axes, &body, &[]) else {
            panic!("{body} has a limit")
        };
        assert!(
            !noise_grows(&stencil, axes, cells, 0.9999 * found),
            "{body}"
        );
        assert!(noise_grows(&stencil, axes, cells, above * found), "{body}");
    }
}

/// Upwind differences along two axes at this speed in thousandths, with the limit `500 / speed`.
fn upwind(speed: i32) -> Amplification {
    let term = |coefficient: i32, growth, step, phases| Term {
        coefficient: coefficient.into(),
        growth,
        step,
        phases,
        function: 0,
    };
    let terms = vec![
        term(1000, 1, 0, [1, 1, 0]),
        term(-1000, 0, 0, [1, 1, 0]),
        term(2 * speed, 0, 1, [1, 1, 0]),
        term(-speed, 0, 1, [0, 1, 0]),
        term(-speed, 0, 1, [1, 0, 0]),
    ];
    Amplification {
        axes: 2,
        factors: vec![terms],
        functions: None,
        rounding: None,
    }
}

#[test]
fn the_check_refuses_the_limit_of_another_scheme() {
    let right = upwind(1000);
    assert!(
        matches!(step_limit(&right, &right), Ok(Threshold::At(step, _)) if (step - 0.5).abs() < 1e-9)
    );
    let refusal = |wrong: &Amplification| step_limit(wrong, &right).unwrap_err();
    // Too short a limit, too long a one, none at all, and no stable step.
    assert!(refusal(&upwind(1001)).contains("not confirmed"));
    assert!(refusal(&upwind(999)).contains("disagree"));
    let mut implicit = upwind(1000);
    implicit.factors[0][2..]
        .iter_mut()
        .for_each(|term| term.growth = 1);
    assert!(refusal(&implicit).contains("disagree"));
    assert!(refusal(&upwind(-1000)).contains("not confirmed"));
}

#[test]
fn growth_in_a_narrow_band_of_long_waves_is_found() {
    let swift_hohenberg = "field u; param r; let a = u + Dm(Dp(u, x), x);
        equation e: Dp(u, t) = r * u - a - Dm(Dp(a, x), x);";
    for (r, h) in [(0.5, 1e-5), (0.001, 3e-4), (1e-6, 1e-8), (1e-4, 0.3)] {
        assert_eq!(
            limit(1, swift_hohenberg, &[("r", r), ("h", h)]),
            StepLimit::Zero,
            "{r} {h}"
        );
    }
    let damped = limit(1, swift_hohenberg, &[("r", -1e-6), ("h", 1e-5)]);
    assert_near(damped, 1.25e-21);
    let turing = "field u, v; equation e: Dp(u, t) = Dm(Dp(u, x), x) + u - 2 * v;
        equation f: Dp(v, t) = 12 * Dm(Dp(v, x), x) + 2 * u - 2 * v;";
    assert_eq!(limit(1, turing, &[("h", 1e-4)]), StepLimit::Zero);
    let plane = "Dm(Dp(u, x), x) + Dm(Dp(u, y), y) + b * D0(D0(u, x), y)";
    for (axes, third) in [(2, ""), (3, "+ Dm(Dp(u, z), z)")] {
        let cross = format!("field u; param b; equation e: Dp(u, t) = {plane} {third};");
        for (b, k) in [(2.005, 0.1), (-2.1, 1e-4), (3.0, 1e6)] {
            assert_eq!(
                limit(axes, &cross, &[("b", b), ("k", k)]),
                StepLimit::Zero,
                "{b} {k}"
            );
        }
    }
}
