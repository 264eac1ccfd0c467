//! Refinement studies and sweeps.

use crate::Desk;

#[test]
fn a_dam_break_is_measured_against_the_riemann_solution() {
    let desk = Desk::with_cases();
    assert!(
        desk.ok("converge dam_break.toml --out study --levels 3")
            .contains("rho against the exact solution")
    );
    let orders = desk.column("study/convergence.csv", "order_l1");
    assert!(
        orders[..2].iter().all(|order| (0.6..1.1).contains(order)),
        "{orders:?}"
    );
    assert!(desk.read("study/convergence.svg").contains("mean error"));
    desk.refuses("converge dam_break.toml --out study", "--force");
    desk.refuses("converge dam_break.toml --levels 20", "past the limit");
}

const SWEEP: &str = "sweep dam_break.toml --set end=0.1 --over alpha2=0:1:3 --over nu0=1,max(1,2)";

#[test]
fn shares_merge_into_the_table_of_the_whole_sweep() {
    let desk = Desk::with_cases();
    desk.ok(&format!("{SWEEP} --out whole"));
    assert_eq!(
        desk.column("whole/sweep.csv", "params.alpha2"),
        [0.0, 0.0, 0.5, 0.5, 1.0, 1.0]
    );
    desk.run("dam_break.toml --set end=0.1 --set alpha2=0.5 --set nu0=2");
    assert_eq!(
        desk.read("result/final.csv"),
        desk.read("whole/run-0004/final.csv")
    );

    desk.ok(&format!("{SWEEP} --out parts --share 2/2"));
    assert!(
        desk.ends_with(1, "sweep --merge parts")
            .contains("3 of 6 runs finished")
    );
    desk.ok(&format!("{SWEEP} --out parts --share 1/2"));
    desk.ok("sweep --merge parts");
    assert_eq!(desk.read("parts/sweep.csv"), desk.read("whole/sweep.csv"));

    desk.refuses(&format!("{SWEEP} --out parts"), "earlier results");
    desk.refuses(
        &format!("{SWEEP} --out parts --resume --set mu0=1"),
        "another sweep",
    );
    std::fs::remove_dir_all(desk.path("parts/run-0002")).unwrap();
    desk.ok(&format!("{SWEEP} --out parts --resume"));
    assert_eq!(desk.read("parts/sweep.csv"), desk.read("whole/sweep.csv"));
}

#[test]
fn one_bad_value_does_not_stop_a_sweep() {
    let desk = Desk::with_cases();
    desk.ends_with(
        1,
        "sweep dam_break.toml --set end=0.1 --over nu0=-mu0,1 --out scan",
    );
    let table = desk.read("scan/sweep.csv");
    assert!(
        table.contains("run-0001,'-mu0,refused") && table.contains("run-0002,1,finished"),
        "{table}"
    );
    desk.refuses(
        "sweep dam_break.toml --over alpah2=0,1",
        "did you mean `alpha2`?",
    );
}
