//! Conditions that read the solution, pairs, open ends and closures, against exact solutions.

use crate::{Desk, repository, worst_drift};

const HEAT: &str = "equation heat: Dp(u, t) = Dm(Dp(Ap(u, t), s), s);";
const LINE: &str = "grid = { length = 1, cells = 16 }\ntime = { step = 'h / 2', end = 0.5 }\n";
const NODES_AND_CELLS: [&str; 2] = ["field u;", "field u at [0, 1/2];"];

/// A desk with `case.toml` and its scheme. `SIN` and `COS` stand for a decaying mode and its slope.
fn desk(scheme: &str, case: &str) -> Desk {
    let desk = Desk::new();
    let grid = match scheme.starts_with("grid") {
        true => "",
        false => "grid t: tau, s: h;",
    };
    desk.write("s.scheme", format!("scheme S {{ {grid} {scheme} }}"));
    let case = case.replace("SIN", "(exp(-t) * sin(s + 1))");
    let case = case.replace("COS", "(exp(-t) * cos(s + 1))");
    desk.write("case.toml", format!("scheme = 's.scheme'\n{case}"));
    desk
}

/// Asserts that every field converges at this order, or a little better.
#[track_caller]
fn converges(desk: &Desk, arguments: &str, order: f64) {
    let text = desk.ok(&format!(
        "converge {arguments} --out study --force --levels 3"
    ));
    let orders = desk.column("study/convergence.csv", "order_l2");
    let is_near = |it: &f64| (order - 0.2..order + 0.6).contains(it);
    assert!(!orders.is_empty() && orders.iter().all(is_near), "{text}");
}

#[track_caller]
fn is_of_second_order(scheme: &str, case: &str) {
    println!("{scheme}\n{case}");
    converges(&desk(scheme, case), "case.toml", 2.0);
}

#[test]
fn a_robin_end_and_a_clamped_beam_keep_their_laws_and_converge() {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/cases/everyday"));
    for case in ["robin.toml", "beam_clamped.toml"] {
        assert!(worst_drift(&desk.run(case), 1) < 1e-11);
        converges(&desk, case, 2.0);
    }
}

#[test]
fn nonlinear_slopes_at_both_ends() {
    let ends = "exact.u = 'SIN'\nboundary.u.left.neumann = 'COS + u^3 - SIN^3'\n\
                boundary.u.right.neumann = 'COS - u^4 + SIN^4'";
    for field in NODES_AND_CELLS {
        is_of_second_order(&format!("{field} {HEAT}"), &format!("{LINE}{ends}"));
        let explicit = desk(
            &format!("{field} equation heat: Dp(u, t) = Dm(Dp(u, s), s);"),
            &format!("{}{ends}", LINE.replace("h / 2", "h^2 / 4")),
        );
        converges(&explicit, "case.toml --time-factor 4", 2.0);
    }
}

#[test]
fn fields_that_meet_only_at_the_ends() {
    for at in ["", "at [0, 1/2]"] {
        is_of_second_order(
            &format!("field u, v {at}; {HEAT} equation other: Dp(v, t) = Dm(Dp(Ap(v, t), s), s);"),
            &format!(
                "{LINE}exact = {{ u = 'SIN', v = 'COS' }}\n[boundary]\n\
                 u = {{ left.neumann = 'v', right.dirichlet = 'SIN + v^2 - COS^2' }}\n\
                 v = {{ left.neumann = '-u', right.neumann = '-u' }}"
            ),
        );
    }
}

#[test]
fn stiff_conditions_are_solved_to_their_own_rounding() {
    is_of_second_order(
        &format!("field u; {HEAT}"),
        &format!(
            "{LINE}exact.u = 'SIN'\nboundary.u = {{ left.neumann = 'COS + 1e8 * (u - SIN)', right.dirichlet = 'SIN' }}"
        ),
    );
    let case = "grid = { length = 1, cells = 20 }\nexact = { u = 'exp(x)', v = 'sin(x)' }\ninitial = { u = 0, v = 0 }\n[boundary]\n\
                u = { left.dirichlet = 1, right.neumann = 'exp(x) + GAP' }\nv = { left = 'odd', right.neumann = 'cos(x) - GAP' }";
    let desk = desk(
        "grid x: h; field u, v; equation first: Dm(Dp(u, x), x) = exp(x); equation second: Dm(Dp(v, x), x) = -sin(x);",
        &case.replace("GAP", "1e5 * (v - sin(x) - u + exp(x))"),
    );
    converges(&desk, "case.toml", 2.0);
    assert!(
        desk.ok("run case.toml --set output.formats=[]")
            .contains("steady, 2 Newton iterations")
    );
}

#[test]
fn a_start_up_reads_a_field_without_data() {
    is_of_second_order(
        "field u, w; equation wave: Dm(Dp(u, t), t) = Dm(Dp(u, s), s); equation square: w[1, 0] = u[1, 0]^2;",
        &format!(
            "{LINE}exact.u = 'cos(t) * cos(s)'\ninitial = {{ u = 'cos(s)', u_t = 0 }}\n\
             boundary.u = {{ left = 'even', right.neumann = '(cos(t) * cos(s))^2 - w - cos(t) * sin(s)' }}"
        ),
    );
}

#[test]
fn characteristics_reflect_into_each_other() {
    is_of_second_order(
        "field p, q; equation right: Dp(p, t) + D0(Ap(p, t), s) = 0; equation left: Dp(q, t) = D0(Ap(q, t), s);",
        &format!(
            "{LINE}exact = {{ p = 'cos(pi * (s - t))', q = 'cos(pi * (s + t))' }}\n[boundary]\n\
             p = {{ left.dirichlet = 'q', right = 'outflow' }}\n\
             q = {{ left.extrapolate = 2, right.dirichlet = 'p' }}"
        ),
    );
}

#[test]
fn an_impedance_reads_a_field_that_is_staggered_in_time() {
    is_of_second_order(
        "field e, b at [1/2, 1/2]; equation faraday: Dm(b, t) = -Dp(e, s); equation ampere: Dp(e, t) = -Dm(b, s);",
        &format!(
            "{LINE}exact = {{ e = 'sin(3 * (s - t))', b = 'sin(3 * (s - t))' }}\n[boundary]\n\
             e.left.dirichlet = 'sin(-3 * t)'\nb.right.dirichlet = 'e'"
        ),
    );
}

#[test]
fn each_pair_closes_an_equation_of_fourth_order() {
    let equation = "equation flow: Dp(u, t) + Dm(Dp(Dm(Dp(Ap(u, t), s), s), s), s) = 0;";
    for field in NODES_AND_CELLS {
        for pair in [
            "dirichlet = 'SIN', neumann = 'COS'",
            "dirichlet = 'SIN', second_derivative = '-SIN'",
            "neumann = 'COS', third_derivative = '-COS'",
            "second_derivative = '-SIN', third_derivative = '-COS'",
            "neumann = 'COS + (u - SIN) / 5', third_derivative = '-COS + (u^2 - SIN^2) / 5'",
        ] {
            let case = format!("{LINE}exact.u = 'SIN'\nboundary.u = {{ {pair} }}");
            is_of_second_order(&format!("{field} {equation}"), &case);
        }
    }
}

#[test]
fn a_cantilever_keeps_its_energy_and_nothing_flows_in() {
    let desk = desk(
        "field u; let m = Am(Ap(u, t), t); \
         equation beam: Dm(Dp(u, t), t) + Dm(Dp(Dm(Dp(m, s), s), s), s) = 0; law energy: ? = D0(u, t) * beam;",
        "grid = { length = 1, cells = 100 }\ntime = { step = 0.01, end = 1 }\ninitial = { u = 's^2 * (3 - s)', u_t = 0 }\n\
         boundary.u.left = { dirichlet = 0, neumann = 0 }\n\
         boundary.u.right = { second_derivative = 0, third_derivative = 0 }",
    );
    desk.ok("run case.toml --out result --set output.formats=['csv']");
    // The flux at the tip holds a third difference, which has lost six digits.
    assert!(worst_drift(&desk.summary("result"), 1) < 1e-9);
    let inflow = desk.column("result/laws.csv", "energy_inflow");
    assert!(
        inflow.len() > 10 && inflow.iter().all(|it| it.abs() < 1e-8),
        "{inflow:?}"
    );
}

#[test]
fn waves_leave_through_either_end() {
    for mean in ["u", "Am(Ap(u, t), t)"] {
        for (wave, open, driven) in [
            ("s - 2 * t", "right", "left"),
            ("s + 2 * t", "left", "right"),
        ] {
            is_of_second_order(
                &format!("field u; equation wave: Dm(Dp(u, t), t) = 4 * Dm(Dp({mean}, s), s);"),
                &format!(
                    "{}exact.u = 'sin({wave})'\n\
                     boundary.u = {{ {driven}.dirichlet = 'sin({wave})', {open}.radiation = 2 }}",
                    LINE.replace("h / 2", "h / 4")
                ),
            );
        }
    }
}

#[test]
fn extrapolation_keeps_the_order_of_a_wide_stencil() {
    for field in NODES_AND_CELLS {
        let desk = desk(
            &format!(
                "{field} let m = Ap(u, t); \
                 equation flow: Dp(u, t) + (2 * m[0, 1] + 3 * m - 6 * m[0, -1] + m[0, -2]) / (6 * h) = 0;"
            ),
            "grid = { length = 1, cells = 16 }\ntime = { step = 'h / 16', end = 0.5 }\nexact.u = 'sin(5 * (s - t))'\n\
             boundary.u = { left = { dirichlet = 'sin(-5 * t)', extrapolate = 3 }, right.extrapolate = 3 }",
        );
        converges(&desk, "case.toml --time-factor 4", 3.0);
    }
}

#[test]
fn steady_problems_are_held_by_their_slopes_alone() {
    is_of_second_order(
        "grid x: h; field u; equation poisson: Dm(Dp(u, x), x) = exp(x);",
        "grid = { length = 1, cells = 16 }\nexact.u = 'exp(x)'\ninitial.u = 1\n\
         boundary.u = { left.neumann = 'u^2', right.neumann = '2 * exp(1) - u' }",
    );
    is_of_second_order(
        "grid x: hx, y: hy; field u; equation poisson: Dm(Dp(u, x), x) + Dm(Dp(u, y), y) = 2 * exp(x - y);",
        "grid = { x = { length = 1, cells = 8 }, y = { length = 1, cells = 6 } }\n\
         exact.u = 'exp(x - y)'\ninitial.u = 0\n[boundary]\n\
         u.x = { left.neumann = 'u', right.neumann = '2 * exp(x - y) - u' }\n\
         u.y = { left.neumann = 'u - 2 * exp(x - y)', right.neumann = '-u' }",
    );
}

const BOX: &str = "grid = { x = { length = 1, cells = 10 }, y = { length = 1, cells = 8 } }\n\
                   time = { step = 'hx / 2', end = 0.25 }\n";

#[test]
fn a_mixed_derivative_reads_the_corners_of_nonlinear_sides() {
    let case = "exact.u = 'U'\n[boundary]\n\
                u.x = { left.neumann = 'V + u^2 - U^2', right.neumann = 'V - u + U' }\n\
                u.y = { left.dirichlet = 'U', right.neumann = 'V - u^3 + U^3' }";
    let case = case.replace('U', "(exp(-2.5 * t) * sin(x + y + 1))");
    let case = case.replace('V', "(exp(-2.5 * t) * cos(x + y + 1))");
    for at in ["0, 0", "1/2, 0", "1/2, 1/2"] {
        is_of_second_order(
            &format!(
                "grid t: tau, x: hx, y: hy; field u at [0, {at}]; let m = Ap(u, t); \
                 equation heat: Dp(u, t) = Dm(Dp(m, x), x) + Dm(Dp(m, y), y) + D0(D0(m, x), y) / 2;"
            ),
            &format!("{BOX}{case}"),
        );
    }
}

#[test]
fn a_clamped_plate_bends() {
    is_of_second_order(
        "grid x: hx, y: hy; field u; let w = Dm(Dp(u, x), x) + Dm(Dp(u, y), y); \
         equation plate: Dm(Dp(w, x), x) + Dm(Dp(w, y), y) = 25 * sin(x + 2 * y);",
        "grid = { x = { length = 1, cells = 8 }, y = { length = 1, cells = 8 } }\n\
         exact.u = 'sin(x + 2 * y)'\ninitial.u = 0\n[boundary]\n\
         u.x = { dirichlet = 'sin(x + 2 * y)', neumann = 'cos(x + 2 * y)' }\n\
         u.y = { dirichlet = 'sin(x + 2 * y)', neumann = '2 * cos(x + 2 * y)' }",
    );
}

#[test]
fn closures_of_two_axes_join_in_the_corners() {
    is_of_second_order(
        "grid t: tau, x: hx, y: hy; field u; let m = Ap(u, t); let miss = m - sin(x + y - 3 * (t + tau / 2));
         equation flow: Dp(u, t) + D0(m, x) + 2 * D0(m, y) = 0;
         equation flow at left(x): Dp(u, t) + Dp(m, x) + 2 * D0(m, y) = -2 / hx * miss;
         equation flow at right(x): Dp(u, t) + Dm(m, x) + 2 * D0(m, y) = 0;
         equation flow at left(y): Dp(u, t) + D0(m, x) + 2 * Dp(m, y) = -4 / hy * miss;
         equation flow at right(y): Dp(u, t) + D0(m, x) + 2 * Dm(m, y) = 0;",
        &format!("{BOX}exact.u = 'sin(x + y - 3 * t)'"),
    );
}

#[test]
fn a_closure_anchors_a_steady_problem() {
    is_of_second_order(
        "grid x: hx, y: hy; field u; equation poisson: Dm(Dp(u, x), x) + Dm(Dp(u, y), y) = 0;
         equation poisson at right(x): u + (3 * u - 4 * u[-1, 0] + u[-2, 0]) / (2 * hx) = exp(x) * cos(y) * 2;",
        "grid = { x = { length = 1, cells = 12 }, y = { length = 'pi', cells = 12 } }\n\
         exact.u = 'exp(x) * cos(y)'\ninitial.u = 0\nboundary.u = { x.left.neumann = 'cos(y)', y = 'even' }",
    );
}

#[test]
fn each_misuse_names_its_key() {
    let scheme =
        format!("field u, v, w; {HEAT} equation other: Dp(v, t) = w; equation law: w = u;");
    let ends = [
        (
            "u.right = { radiation = 0 }",
            "`boundary.u.right.radiation`: it must be positive",
        ),
        (
            "u.right = { radiation = 'u' }",
            "`boundary.u.right.radiation`: the formula cannot be read",
        ),
        (
            "u.right = { extrapolate = 1.5 }",
            "`boundary.u.right.extrapolate`: expected a degree",
        ),
        (
            "u.right = { extrapolate = 9 }",
            "`boundary.u.right.extrapolate`: expected a degree",
        ),
        (
            "u.right = { third_derivative = 0 }",
            "`boundary.u.right`: an end cannot take just `third_derivative`",
        ),
        (
            "u.right = { neumann = 0, radiation = 1 }",
            "cannot take just `neumann`, `radiation`",
        ),
        ("u.right = {}", "`boundary.u.right`: it is empty"),
        (
            "u.right = { neumann = 'z' }",
            "`boundary.u.right.neumann`: the formula cannot be read",
        ),
        (
            "u.right = { neumann = 'u[0, 1]' }",
            "`boundary.u.right.neumann`: the formula cannot be read",
        ),
        (
            "u.right = { dirichlet = 0, neumann = 0 }",
            "`boundary.u`: the condition of `u` at the right end is a pair",
        ),
        (
            "u.right = { dirichlet = 'u / 2' }",
            "must not depend on itself",
        ),
        (
            "u.right.dirichlet = 'v'\nv.right.dirichlet = 'u'",
            "must not depend on itself",
        ),
        (
            "u.right = 'even'\nw.right.radiation = 1",
            "`boundary.w`: the condition of `w` at the right end is `radiation`",
        ),
        (
            "u.right = { neumann = 'w' }",
            "reads `w`, which a step leaves behind `u`",
        ),
        (
            "u.right = { neumann = 'ln(-u)' }",
            "the right boundary condition of `u` has no finite value",
        ),
    ];
    for (end, words) in ends {
        let case =
            format!("{LINE}initial = {{ u = 1, v = 1 }}\n[boundary]\nu.left = 'even'\n{end}");
        desk(&scheme, &case).refuses("run case.toml", words);
    }
}
