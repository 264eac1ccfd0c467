//! Derived outputs, totals, conditions that end a run, and a case's functions.

use std::f64::consts::PI;

use crate::{Desk, distance, repository};

const WAVE: &str =
    "scheme Wave { grid t: tau, s: h; field u; param c = 1; function square(z) = c^2 * z^2;
    let v = Dp(u, t); let strain = Dp(u, s);
    equation motion: Dm(v, t) = c^2 * Dm(strain, s); }";

fn desk(scheme: &str, case: &str) -> Desk {
    let desk = Desk::new();
    desk.write("s.scheme", scheme);
    desk.write("case.toml", format!("scheme = 's.scheme'\n{case}"));
    desk
}

fn string(keys: &str) -> Desk {
    let case =
        "grid = { length = 'pi', cells = 20 }\ntime = { step = 0.05, end = 2 }\nboundary.u = 'odd'
        initial = { u = 'sin(s)', u_t = 0 }";
    desk(WAVE, &format!("{case}\n{keys}"))
}

#[test]
fn the_everyday_cases_do_what_they_say() {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/cases/everyday"));
    let summary = desk.run("event.toml");
    assert_eq!(
        (&summary["time"], &summary["until"]),
        (&0.7.into(), &"u < 1/2".into())
    );
    desk.ok("run event.toml --out result --resume --set output.formats=[]");
    assert_eq!(desk.summary("result")["steps"], 70);
    desk.run("advection.toml");
    let (h, roughness) = (PI / 16.0, desk.column("result/totals.csv", "roughness"));
    assert!(distance(&roughness, &[PI * (2.0 * (h / 2.0).sin() / h).powi(2); 41]) < 1e-7);
    // At the case's own end the mode turns, so its error of phase does not show.
    desk.ok("converge mapped_mesh.toml --out study --levels 3 --set end=0.75");
    let orders = desk.column("study/convergence.csv", "order_l2");
    assert!(distance(&orders, &[2.0; 2]) < 0.05, "{orders:?}");
}

#[test]
fn a_total_with_names_and_differences_is_the_discrete_energy() {
    let desk = string(
        "totals = { energy = 'v^2 / 2 + strain * strain[1, 0] / 2', length = 1, twice = '2 * square(u)' }",
    );
    desk.run("case.toml");
    let [energy, length, twice] =
        ["energy", "length", "twice"].map(|it| desk.column("result/totals.csv", it));
    assert!(distance(&energy, &[energy[0]; 41]) < 1e-14 && (energy[0] - PI / 4.0).abs() < 1e-2);
    assert!((length[7] - PI).abs() < 1e-14 && (twice[0] - PI).abs() < 1e-14);
}

#[test]
fn a_difference_lives_at_its_middle_and_is_one_sided_at_an_end() {
    let desk = desk(
        "scheme Still { grid t: tau, s: h; field u, p at [0, 1/2]; equation a: Dp(u, t) = s; equation b: Dp(p, t) = 0; }",
        "grid = { length = 1, cells = 5 }\ntime = { step = 0.5, end = 1 }\ninitial = { u = 's^2', p = 's^2' }
        derived = { back = 'Dm(u, s)', bend = 'Dm(Dp(u, s), s)', slope = 'Dp(p, s)', rate = 'Dp(u, t) - s[0, 1]' }
        exact = { back = '2 * s + t', bend = 2, slope = '2 * s', rate = '-h' }",
    );
    let summary = desk.run("case.toml");
    for field in &summary["fields"].as_array().unwrap()[2..] {
        assert!(field["error"]["max"].as_f64().unwrap() < 1e-12, "{field}");
    }
    assert_eq!(
        ["back", "slope"].map(|it| desk.column("result/final.csv", it).len()),
        [5, 6]
    );
}

#[test]
fn a_periodic_seam_and_its_jump_in_a_box() {
    let desk = desk(
        "scheme Still { grid t: tau, a: h, b: k; field x; equation e: Dp(x, t) = 0; }",
        "grid = { a = { length = 2, cells = 6, periodic = true }, b = { length = 3, cells = 4 } }
        time = { step = 1, end = 1 }\ninitial.x = '5 * a + b^2'\nboundary.x.a = { jump = 10 }
        totals = { up = 'D0(x, b)', across = 'D0(x, a)', both = 'Dm(x, a)^2 + Dp(x, b)' }",
    );
    let totals = &desk.run("case.toml")["totals"];
    let values = [0, 1, 2].map(|it| totals[it]["value"].as_f64().unwrap());
    assert!(
        distance(&values, &[30.0, 168.0, 18.0]) < 1e-12,
        "{values:?}"
    );
}

#[test]
fn pointwise_formulas_interpolate_across_a_seam_and_in_time() {
    let desk = desk(
        "scheme Two { grid t: tau, s: h; field x, r at [1/2, 1/2]; function f(z) = ln(z);
            equation a: Dp(x, t) = 0; equation b: Dp(r, t) = 1; }",
        "grid = { length = 1, cells = 4, periodic = true }\ntime = { step = 1, end = 2 }\nboundary.x.jump = 2
        initial = { x = '2 * s', r = 't + (if s < 1/4 { 1 } else { 0 })' }\ntotals.mean = 'Ap(x, s)'
        derived = { m = '0 * x + r', double = '2 * m', close = 'divdiff(f, 7, 7 + 1e-15 * (x + 1))' }",
    );
    assert_eq!(desk.run("case.toml")["totals"][0]["value"], 1.0);
    assert_eq!(
        desk.column("result/final.csv", "double"),
        [5.0, 5.0, 4.0, 4.0]
    );
    assert!(distance(&desk.column("result/final.csv", "close"), &[1.0 / 7.0; 4]) < 1e-15);
}

#[test]
fn a_steady_case_has_differences_and_totals_too() {
    let desk = desk(
        "scheme Poisson { grid x: h; field u; let q = (u[1] - u) / h; equation e: Dm(q, x) = 2; }",
        "grid = { length = 1, cells = 10 }\nboundary.u = { dirichlet = 'x' }\ntotals.rise = 'q'
        derived.slope = 'D0(u, x)'\nexact.slope = '2 * x'",
    );
    let summary = desk.run("case.toml");
    assert!((summary["totals"][0]["value"].as_f64().unwrap() - 1.0).abs() < 1e-13);
    assert!(summary["fields"][1]["error"]["max"].as_f64().unwrap() < 1e-12);
}

#[test]
fn a_condition_holds_at_some_point_or_for_a_total() {
    let desk = string("derived.depth = '-u'\ntotals.area = 'depth'");
    for (condition, time) in [
        ("depth>1/2", 2.1),
        ("area>0", 1.6),
        ("1<t<2", 1.05),
        ("Dp(u,t)<-0.5", 0.5),
        ("u>2", 3.0),
    ] {
        let summary = desk.run(&format!("case.toml --set end=3 --set until={condition}"));
        assert_eq!(summary["time"], time, "{condition}");
    }
}

#[test]
fn every_formula_may_call_the_functions_of_the_case() {
    let desk = desk(
        "scheme Forced { grid t: tau; field u; function g(z), G(z); equation e: Dp(u, t) = g(t) + divdiff(G, t, t[1]); }",
        "time = { step = 'half(1)', end = 'k' }\nconstants = { k = 'mean(G_z(1), m)', m = 0 }
        initial.u = 'G(1)'\nexact.u = '1 + t^2 + 3 * t'
        [functions]\n'half(y)' = 'y / 2'\n'mean(a, b)' = 'half(a) + half(b)'\nG = 'z^(2 + m)'
        g = { csv = 'g.csv', at = 'z' }\n[derived]\nforce = 'g(u) + erf(0)'",
    );
    desk.write("g.csv", "z,g\n0,3\n1,3\n2,3\n");
    let summary = desk.run("case.toml");
    assert_eq!(
        (&summary["steps"], &summary["fields"][1]["max"]),
        (&2.into(), &3.0.into())
    );
    assert!(summary["fields"][0]["error"]["max"].as_f64().unwrap() < 1e-14);
}

#[test]
fn diagnostics_change_no_step() {
    let desk = string("");
    desk.run("case.toml");
    let plain = desk.column("result/final.csv", "u");
    desk.run("case.toml --set totals.far=u[3,0]-ln(u) --set until=v>9");
    assert_eq!(desk.column("result/final.csv", "u"), plain);
}

#[test]
fn misuse_names_the_key() {
    for (keys, words) in [
        ("totals.u = 1", "`totals.u`: this name is in use"),
        ("totals.a = 'strian'", "`strain`"),
        (
            "totals.a = 'u[-3, 0]'",
            "`totals.a`: it reads an earlier layer of `u`",
        ),
        (
            "derived.a = 'D(u, s)'",
            "`derived.a`: the run does not hold",
        ),
        (
            "derived.a = 'u'\ntotals.b = 'Dp(a, s)'",
            "`totals.b`: the derived output `a`",
        ),
        ("functions.f = 'z'", "names its arguments"),
        ("functions.'f(z' = 'z'", "`functions.f(z`"),
        ("functions.'c(z)' = 'z'", "`c` is in use"),
        (
            "functions = { 'f(z)' = 'g(z)', 'g(z)' = 'f(z)' }",
            "calls itself",
        ),
        (
            "functions.'f(z)' = 'k'\nconstants.k = 'f(1)'",
            "run in a circle",
        ),
    ] {
        string(keys).refuses("run case.toml", words);
    }
    let desk = string("");
    desk.refuses("run case.toml --set until=u", "a condition compares");
    desk.refuses(
        "run case.toml --set until=3",
        "`time.until`: expected a condition",
    );
    desk.refuses(
        "converge case.toml --set until=u>1",
        "`time.until`: all grids",
    );
}
