//! Every example keeps its laws, and converges at its order.

use crate::{Desk, worst_drift};

/// `shorter` cuts the case down for the refinement study.
fn check(example: &str, laws: usize, shorter: &str) {
    let desk = Desk::with_cases();
    let summary = desk.run(&format!("{example}.toml"));
    assert_eq!(summary["warnings"], serde_json::json!([]));
    let drift = worst_drift(&summary, laws);
    assert!(drift < 1e-12, "{drift:e}");
    converges(&desk, &format!("{example}.toml {shorter}"));
}

fn converges(desk: &Desk, arguments: &str) {
    desk.ok(&format!("converge {arguments} --out study --levels 3"));
    let orders = desk.column("study/convergence.csv", "order_l2");
    assert!(
        !orders.is_empty() && orders.iter().all(|order| (order - 2.0).abs() < 0.1),
        "{orders:?}"
    );
}

#[test]
fn kdv() {
    check("kdv", 2, "--set time.end=-0.48");
}

#[test]
fn nls() {
    check("nls", 2, "--set end=0.1");
}

#[test]
fn klein_gordon() {
    check("klein_gordon", 1, "--set end=2");
}

#[test]
fn heat() {
    check("heat", 3, "");
}

#[test]
fn sbp_sat() {
    let desk = Desk::with_cases();
    let summary = desk.run("sbp_sat.toml");
    assert_eq!(summary["warnings"], serde_json::json!([]));
    // The whole pulse has the energy √π / 20, and takes it along when it leaves.
    let energy = desk.column("result/totals.csv", "energy");
    let most = energy.iter().copied().fold(0.0, f64::max);
    assert!(
        (most - std::f64::consts::PI.sqrt() / 20.0).abs() < 1e-4,
        "{most}"
    );
    assert!(energy[energy.len() - 1] < 1e-4 * most);
    converges(&desk, "sbp_sat.toml --set end=1.25");
}

#[test]
fn the_entropy_of_the_euler_scheme_only_falls() {
    let desk = Desk::with_cases();
    desk.ok("check euler.scheme");
    assert!(worst_drift(&desk.run("euler.toml"), 3) < 1e-13);
    let entropy = desk.column("result/totals.csv", "entropy");
    assert!(entropy.len() > 100 && entropy.windows(2).all(|it| it[1] < it[0]));
    // Between the contact and the shock, by the exact Riemann solution.
    for (name, exact) in [("p", 0.30313), ("u", 0.92745)] {
        let value = desk.column("result/final.csv", name)[300];
        assert!((value / exact - 1.0).abs() < 5e-3, "{name} = {value}");
    }
}

#[test]
fn stretched_mesh() {
    check("stretched_mesh", 1, "");
}

#[test]
fn a_moving_mesh_follows_its_front() {
    let desk = Desk::with_cases();
    let error = |arguments: &str| {
        let summary = desk.run(&format!("moving_mesh.toml {arguments}"));
        assert!(worst_drift(&summary, 1) < 1e-13);
        summary["fields"][2]["error"]["max"].as_f64().unwrap()
    };
    let (moving, finer, fixed) = (error(""), error("--set cells=120"), error("--set rate=0"));
    assert!(
        moving < fixed / 5.0 && finer < moving / 3.0,
        "{moving} {finer} {fixed}"
    );
}

#[test]
fn variable_steps_close_an_eccentric_orbit() {
    let desk = Desk::with_cases();
    assert!(worst_drift(&desk.run("variable_steps.toml --set until=T>2*pi"), 2) < 1e-4);
    let [x, y] = ["x", "y"].map(|it| desk.column("result/final.csv", it)[0]);
    assert!((x - 0.1).abs() < 1e-3 && y.abs() < 0.02, "{x} {y}");
}

#[test]
fn bratu() {
    check("bratu", 0, "--set grid.x.cells=16 --set grid.y.cells=16");
}

#[test]
fn kepler() {
    check("kepler", 1, "");
}

#[test]
fn kepler_converges_to_a_circle() {
    check(
        "kepler",
        1,
        "--set initial={} --set exact={x='cos(t)',y='sin(t)'} --set end=tau*100",
    );
}

#[test]
fn smhd_bump() {
    check(
        "smhd_bump",
        2,
        "--set nu0=0 --set mu0=0 --set b=-exp(-8*(x-2)^2)/10 --set initial={rho='1+0.1*cos(pi*s/2)'} --set end=0.1",
    );
}

#[test]
fn sod_reaches_the_exact_plateau() {
    let desk = Desk::with_cases();
    let summary = desk.run("sod.toml");
    assert_eq!(summary["warnings"], serde_json::json!([]));
    assert!(worst_drift(&summary, 4) < 1e-12);
    // Between the contact at cell 800 and the shock, by the exact Riemann solution.
    for (field, exact) in [("p", 0.30313), ("u", 0.92745), ("rho", 0.26557)] {
        let value = desk.column("result/final.csv", field)[835];
        assert!((value / exact - 1.0).abs() < 5e-3, "{field} = {value}");
    }
}

#[test]
fn a_smooth_gas_flow_on_a_ring_converges_at_order_two() {
    let desk = Desk::with_cases();
    desk.write(
        "ring.toml",
        "scheme = 'sod.scheme'\ngrid = { length = 1, cells = 40, periodic = true }\ntime = { step = 'h/2', end = 0.2 }\n\
         initial = { x = 's', u = '0.1 * sin(2*pi*s)', rho = 1, p = 1, e = 2.5 }\nboundary.x.jump = 1",
    );
    assert!(worst_drift(&desk.run("ring.toml"), 4) < 1e-12);
    desk.ok("converge ring.toml --out study");
    let orders = desk.column("study/convergence.csv", "order_l2");
    assert!(
        orders.len() == 10 && orders.iter().all(|order| (order - 2.0).abs() < 0.1),
        "{orders:?}"
    );
}
