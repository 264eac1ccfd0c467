//! A step is accepted only if it solves every row, and only if its equations determine it.

use std::f64::consts::PI;

use conserva::__private::Action;
use conserva::{Boundary, Cause, Grid, Initial, Interpreted, Newton, Stepper};
use conserva_lower::lower;

use crate::memory::steps_allocate;
use crate::support::{case, distance, error, interpret, model, scheme, values};

fn heat() -> Interpreted {
    interpret(&scheme(&case("faults/heat.scheme"), "Heat"), &[])
}

/// The root of an increasing function, by bisection of the exponent.
fn root(function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (1e-150f64, 1e3);
    for _ in 0..200 {
        let middle = (low * high).sqrt();
        *(if function(middle) < 0.0 {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}

#[test]
fn tiny_values_are_solved_as_well_as_large_ones() {
    // Each rate is that of `u_t = -rate(u)`. The left half starts at 2 and has the first factor.
    type Rate = fn(f64) -> f64;
    let problems: [(&str, Rate, f64, f64); 4] = [
        ("ln(u[1, 0])", f64::ln, 1.0, 1e-30),
        ("sqrt(u[1, 0])", f64::sqrt, 1e-10, 1e-22),
        ("u[1, 0]^2", |u| u * u, 1e42, 1e-40),
        ("u[1, 0]^3", |u| u * u * u, 1e38, 1e-18),
    ];
    for (text, rate, factor, tiny) in problems {
        let model = model(&format!(
            "field u; assume u > 0; equation e: Dp(u, t) = -(if s < 0.49 {{ 1 }} else {{ {factor:e} }}) * {text};"
        ));
        for cells in [2, 200] {
            let start = Initial::profile(|s| if s < 0.49 { 2.0 } else { tiny });
            let builder = Stepper::builder(model.clone(), Grid::new(0.0, 1.0, cells), 0.1);
            let mut stepper = builder.initial("u", start).build().unwrap();
            stepper.step().unwrap();
            let found = values(&stepper, "u");
            for (found, old, factor) in [(found[0], 2.0, 1.0), (found[cells], tiny, factor)] {
                let expected = root(|u| u - old + 0.1 * factor * rate(u));
                assert!(
                    (found / expected - 1.0).abs() < 1e-11,
                    "{text}: {found:e} for {expected:e}"
                );
            }
        }
    }
}

#[test]
fn values_that_die_out_stay_solved() {
    let model = model("field u; assume u > 0; equation e: Dp(u, t) = -sqrt(u[1, 0]);");
    for start in (0..8).map(|n| 0.5 + 0.07 * f64::from(n)) {
        let builder = Stepper::builder(model.clone(), Grid::new(0.0, 1.0, 100), 0.03);
        let profile = Initial::profile(|s| if s < 0.5 { 100.0 } else { start });
        let (mut stepper, mut old) = (builder.initial("u", profile).build().unwrap(), start);
        while old > 1e-14 {
            stepper.step().unwrap();
            let (found, expected) = (
                values(&stepper, "u")[100],
                root(|u| u - old + 0.03 * u.sqrt()),
            );
            assert!(
                (found / expected - 1.0).abs() < 1e-10,
                "{found:e} for {expected:e}"
            );
            old = found;
        }
    }
}

#[test]
fn a_linear_step_keeps_the_digits_of_a_value_that_collapses() {
    let model = model("field u; equation e: Dp(u, t) = Dm(Dp(u[1, 0], s), s) - 1e20 * u[1, 0];");
    for cells in [4, 200] {
        let builder = Stepper::builder(model.clone(), Grid::periodic(0.0, 1.0, cells), 0.3);
        let mut stepper = builder
            .initial("u", Initial::profile(|_| 0.7))
            .build()
            .unwrap();
        stepper.step().unwrap();
        assert!(error(&stepper, "u", |_, _| 0.7 / 0.3e20) < 1e-32);
    }
}

#[test]
fn stiff_diffusion_decays_on_a_large_grid() {
    let cells = 250_000;
    let eigenvalue = (2.0 * cells as f64 * (PI / 2.0 / cells as f64).sin()).powi(2);
    for (tolerance, mean, bound) in [(1e-6, 0.0, 1e-5), (0.0, 0.0, 1e-12), (0.0, 1e6, 1e-8)] {
        let exact =
            move |t: f64, s: f64| mean + (PI * s).cos() * (1.0 + 0.01 * eigenvalue).powf(-t / 0.01);
        let mut stepper = Stepper::builder(heat(), Grid::new(0.0, 1.0, cells), 0.01)
            .boundary("u", Boundary::even(), Boundary::even())
            .initial("u", Initial::profile(|s| exact(0.0, s)))
            .newton(Newton {
                tolerance,
                ..Newton::default()
            })
            .build()
            .unwrap();
        stepper.advance_to(0.03).unwrap();
        let error = error(&stepper, "u", exact);
        assert!(error < bound, "{tolerance}, {mean}: {error:e}");
    }
}

#[test]
fn a_huge_step_gives_the_mean_or_fails_as_singular() {
    let nonlinear = model("field u; equation e: Dp(u, t) = Dm(Dp(u[1, 0] + u[1, 0]^3, s), s);");
    let wide = model("field u; equation e: Dp(u, t) = -h^2 * Dm(Dp(Dm(Dp(u[1, 0], s), s), s), s);");
    for model in [heat(), nonlinear, wide] {
        for (cells, periodic) in [(20, true), (100, true), (100, false), (3000, false)] {
            for exponent in 2..24 {
                let (step, name) = (10f64.powi(exponent), (cells, periodic, exponent));
                let builder = match periodic {
                    true => Stepper::builder(model.clone(), Grid::periodic(0.0, 1.0, cells), step),
                    false => Stepper::builder(model.clone(), Grid::new(0.0, 1.0, cells), step)
                        .boundary("u", Boundary::even(), Boundary::even()),
                };
                let start = Initial::profile(|s| 1.0 + (2.0 * PI * s).cos());
                let mut stepper = builder.initial("u", start).build().unwrap();
                if let Err(error) = stepper.step() {
                    assert!(
                        matches!(error.cause, Cause::Singular | Cause::NoConvergence),
                        "{name:?}: {error}"
                    );
                    assert!(step * (cells * cells) as f64 > 1e12, "{name:?}: {error}");
                    continue;
                }
                let u = values(&stepper, "u");
                let ends = if periodic {
                    0.0
                } else {
                    (u[0] + u[cells]) / 2.0
                };
                let mean = (u.iter().sum::<f64>() - ends) / cells as f64;
                assert!((mean - 1.0).abs() < 1e-9, "{name:?}: {mean}");
            }
        }
    }
}

#[test]
fn a_potential_without_a_fixed_value_is_singular_in_any_system() {
    let systems = [
        "equation a: Dp(u, t) = Dm(Dp(u[1, 0], s), s);",
        "equation a: Dp(u, t) = Dm(Dp(u[1, 0] + p[1, 0] / 3, s), s);",
        "equation a: Dp(u, t) = Dm(Ap(u[1, 0], s) * Dp(p[1, 0], s), s);",
    ];
    for (system, cells) in systems.iter().flat_map(|it| [(it, 13), (it, 170)]) {
        let model = model(&format!(
            "field u, p; {system} equation b: Dm((1.1 + cos(2 * pi * s) / 3) * Dp(p[1, 0], s), s) = u[1, 0];"
        ));
        let builder = Stepper::builder(model, Grid::periodic(0.0, 1.0, cells), 0.01);
        let start = Initial::profile(|s| (2.0 * PI * s).sin());
        let cause = builder
            .initial("u", start)
            .build()
            .map(|mut it| it.step().unwrap_err().cause);
        match cause {
            Ok(cause) => assert!(
                matches!(cause, Cause::Singular | Cause::NoConvergence),
                "{system}"
            ),
            Err(error) => assert!(error.to_string().contains("singular"), "{error}"),
        }
    }
}

#[test]
fn a_wrong_jacobian_cannot_pass_for_a_solution() {
    let mut kernel = lower(&scheme(&case("faults/heat.scheme"), "Heat"), &[]).unwrap();
    let Action::Implicit(block) = &kernel.schedule.plans[0].actions[0] else {
        panic!("the heat equation is implicit");
    };
    // The planted fault gives the diagonal the value of its neighbour.
    let outputs = &mut kernel.programs[block.assemble.end - 1].outputs;
    outputs[2] = outputs[1];
    for cells in [10, 200] {
        let step = |model: Interpreted| {
            Stepper::builder(model, Grid::new(0.0, 1.0, cells), 0.01)
                .boundary("u", Boundary::odd(), Boundary::odd())
                .initial("u", Initial::profile(|s| s * (1.0 - s)))
                .build()
                .unwrap()
                .step()
        };
        assert_eq!(step(heat()).unwrap().iterations, 1);
        assert!(step(Interpreted::new(kernel.clone())).is_err());
    }
}

/// One step on 400 cells. It gives `u`, and whether a fall-back solver took over.
fn linear_step(statements: &str, ends: Option<[Boundary; 2]>) -> (Vec<f64>, bool) {
    let grid = if ends.is_none() {
        Grid::periodic
    } else {
        Grid::new
    }(0.0, 400.0, 400);
    let [left, right] = ends.unwrap_or([Boundary::free(), Boundary::free()]);
    let mut stepper = Stepper::builder(model(statements), grid, 1.0)
        .boundary("u", left, right)
        .initial("u", Initial::profile(wave))
        .build()
        .unwrap();
    let fell_back = steps_allocate(&mut stepper, 1);
    (values(&stepper, "u"), fell_back)
}

fn wave(s: f64) -> f64 {
    (PI * s / 50.0).sin()
}

#[test]
fn pivoting_takes_over_only_where_the_lanes_cannot_do_without() {
    // Each operator is even, so it multiplies a wave by a number. The second has no diagonal to pivot on.
    let cosine = |points: f64| (PI * points / 50.0).cos();
    let stencils = [
        (
            "5 * u[1, 0] - u[1, 2] - u[1, -2]",
            5.0 - 2.0 * cosine(2.0),
            false,
        ),
        (
            "u[1, 1] + u[1, -1] + 0.7 * (u[1, 2] + u[1, -2])",
            2.0 * cosine(1.0) + 1.4 * cosine(2.0),
            true,
        ),
    ];
    for (operator, factor, needs_pivoting) in stencils {
        for ends in [None, Some([Boundary::odd(), Boundary::odd()])] {
            let (u, fell_back) =
                linear_step(&format!("field u; equation e: {operator} = u;"), ends);
            let expected = Vec::from_iter((0..u.len()).map(|it| wave(it as f64) / factor));
            assert!(distance(&u, &expected) < 1e-11, "{operator}");
            assert_eq!(fell_back, needs_pivoting, "{operator}");
        }
    }
}

#[test]
fn a_box_scheme_with_a_condition_at_each_end_needs_no_pivoting() {
    // At a Courant number of 1 it shifts `u` one cell to the right, and `w` one to the left.
    let model = model(
        "field u, w;
        let right = Dp(Ap(u, s), t) + Dp(Ap(u, t), s);
        let left = Dp(Ap(w, s), t) - Dp(Ap(w, t), s);
        equation a for u: right + left / 4 = 0;
        equation b for w: left + right / 4 = 0;",
    );
    let mut stepper = Stepper::builder(model, Grid::new(0.0, 400.0, 400), 1.0)
        .boundary(
            "u",
            Boundary::dirichlet_with(|t| wave(-t)),
            Boundary::free(),
        )
        .boundary("w", Boundary::free(), Boundary::dirichlet_with(wave))
        .initial("u", Initial::profile(wave))
        .initial("w", Initial::profile(wave))
        .build()
        .unwrap();
    assert!(!steps_allocate(&mut stepper, 2));
    assert_eq!(stepper.step().unwrap().iterations, 1);
    assert!(error(&stepper, "u", |t, s| wave(s - t)) < 1e-13);
    assert!(error(&stepper, "w", |t, s| wave(s + t)) < 1e-13);
}

#[test]
fn many_fields_are_solved_one_by_one_unless_their_coupling_is_strong() {
    const FIELDS: usize = 8;
    for (rate, is_strong) in [(0.05, false), (20.0, true)] {
        let mut text = String::from_iter((0..FIELDS).map(|own| format!("field u{own};")));
        for own in 0..FIELDS {
            let [before, after] = [FIELDS - 1, 1].map(|shift| (own + shift) % FIELDS);
            text += &format!(
                "equation e{own}: Dm(u{own}, t) = Dm(Dp(u{own}, s), s) + {rate} * (u{before} - 2 * u{own} + u{after});"
            );
        }
        // A wave around the ring of fields, times one along the grid, decays by a known factor.
        let around = |own: usize| (2.0 * PI * own as f64 / FIELDS as f64 + 0.3).cos();
        let second_difference = |angle: f64| 2.0 - 2.0 * angle.cos();
        let factor =
            1.0 + second_difference(PI / 50.0) + rate * second_difference(2.0 * PI / FIELDS as f64);
        let mut builder = Stepper::builder(model(&text), Grid::periodic(0.0, 400.0, 400), 1.0);
        for own in 0..FIELDS {
            builder = builder.initial(
                &format!("u{own}"),
                Initial::profile(move |s| around(own) * wave(s)),
            );
        }
        let mut stepper = builder.build().unwrap();
        assert_eq!(steps_allocate(&mut stepper, 1), is_strong);
        for own in 0..FIELDS {
            let error = error(&stepper, &format!("u{own}"), |_, s| {
                around(own) * wave(s) / factor
            });
            assert!(error < 1e-14, "{rate}: {error:e}");
        }
    }
}

#[test]
fn the_units_of_coupled_fields_do_not_matter() {
    let solve = |unit: f64| {
        let fourth = |field: &str| format!("Dm(Dp(Dm(Dp({field}[1, 0], s), s), s), s)");
        let (a, b, c) = (fourth("a"), fourth("b"), fourth("c"));
        let model = model(&format!(
            "field a, b, c; let k = {unit:e};
            equation of_a: a[1, 0] + {a} + b[1, 0] / 10 + k * c[1, 0] / 10 = a;
            equation of_b: b[1, 0] + 1e4 * {b} - a[1, 0] / 10 + k * c[1, 0] / 10 = b;
            equation of_c: c[1, 0] + 1e4 * {c} - (a[1, 0] + b[1, 0]) / (10 * k) = c;"
        ));
        let mut builder = Stepper::builder(model, Grid::periodic(0.0, 40.0, 40), 1.0);
        for (field, size, phase) in [("a", unit, 0.0), ("b", unit, 1.0), ("c", 1.0, 2.0)] {
            builder = builder.initial(
                field,
                Initial::profile(move |s| size * ((s + phase).sin() + 1.0)),
            );
        }
        let mut stepper = builder.build().unwrap();
        stepper.step().unwrap();
        values(&stepper, "c")
    };
    for unit in [1e-24, 1e24] {
        assert!(distance(&solve(unit), &solve(1.0)) < 1e-9, "{unit}");
    }
}

#[test]
fn a_reactant_that_is_used_up_takes_no_noise_from_the_other() {
    let model = model(
        "field u, v; let rate = 1e6 * u[1, 0] * v[1, 0];
        equation of_u for u: Dp(u, t) = Dm(Dp(u[1, 0], s), s) - rate;
        equation of_v for v: Dp(v, t) = Dm(Dp(v[1, 0], s), s) - rate;",
    );
    let mut stepper = Stepper::builder(model, Grid::periodic(0.0, 1.0, 64), 0.01)
        .initial(
            "u",
            Initial::profile(|s| 2.0 + (std::f64::consts::TAU * s).cos()),
        )
        .initial("v", Initial::profile(|_| 1.0))
        .build()
        .unwrap();
    stepper.advance_to(0.2).unwrap();
    assert!(distance(&values(&stepper, "v"), &[0.0; 64]) < 1e-60);
}
