//! Every example keeps its laws, and converges at its order.

use crate::{Desk, worst_drift};

/// `shorter` cuts the case down for the refinement study.
fn check(example: &str, laws: usize, shorter: &str) {
    let desk = Desk::with_cases();
    let summary = desk.run(&format!("{example}.toml"));
    assert_eq!(summary["warnings"], serde_json::json!([]));
    let drift = worst_drift(&summary, laws);
    assert!(drift < 1e-12, "{drift:e}");
    desk.ok(&format!(
        "converge {example}.toml --out study --levels 3 {shorter}"
    ));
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
    check("sbp_sat", 2, "--set end=1");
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
