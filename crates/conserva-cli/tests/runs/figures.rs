//! Labels, PDF figures, overlays, sweeps as figures, and tables for LaTeX.

use crate::{Desk, distance};

/// `u = s + t` on a line, and `u = x + 2 y + t` in the plane, whose numbers are known at every place.
fn desk() -> Desk {
    let desk = Desk::new();
    desk.write(
        "rise.scheme",
        "scheme Line { grid t: tau, s: h; field u; param rate = 1; equation e: Dp(u, t) = rate; }
         scheme Plane { grid t: tau, x: hx, y: hy; field u; equation e: Dp(u, t) = 1; }",
    );
    let case = |name: &str, rest: &str| {
        format!(
            "scheme = 'rise.scheme'\nscheme_name = '{name}'\ntime = {{ step = 0.25, end = 1 }}\n{rest}"
        )
    };
    let line = "grid = { length = 1, cells = 4 }\ninitial.u = 's'\nderived.pos = '100 * (s + s^2)'
        [output]\nlabels = { u = 'depth', t = 'time t', rate = 'r' }\nunits = { u = 'm', t = 's', s = 'kg' }";
    let plane = "grid = { x = { length = 1, cells = 4 }, y = { length = 2, cells = 2 } }
        initial.u = 'x + 2 * y'\nderived = { X = '100 * x + y', Y = 'y^2' }\noutput.against = ['X', 'Y']";
    desk.write("line.toml", case("Line", line));
    desk.write("plane.toml", case("Plane", plane));
    desk
}

/// Runs a case for its frames alone.
fn run(desk: &Desk, arguments: &str) {
    desk.ok(&format!(
        "run {arguments} --no-proofs --set output.formats=netcdf"
    ));
}

#[track_caller]
fn assert_curve(found: &[(f64, f64)], xs: &[f64], ys: &[f64]) {
    let (own_xs, own_ys): (Vec<f64>, Vec<f64>) = found.iter().copied().unzip();
    assert!(
        distance(&own_xs, xs) < 1e-12 && distance(&own_ys, ys) < 1e-12,
        "{found:?}"
    );
}

const NODES: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

#[test]
fn labels_reach_every_output_and_a_resume_redraws_as_pdf() {
    let desk = desk();
    let command = "run line.toml --no-proofs --out a --set output.against=pos";
    desk.ok(&format!(
        "{command} --set output.figures=svg --set output.labels.pos=<b>"
    ));
    let picture = desk.read("a/spacetime.svg");
    assert!(
        [">depth (m)<", ">time t (s)<", ">&lt;b&gt;<", ">200<"]
            .iter()
            .all(|it| picture.contains(it))
    );
    assert!(desk.read("a/profiles.svg").contains(">t = 1 s<"));
    let report = desk.read("a/report.html");
    assert!(report.contains("<math") && !report.contains("<b>") && !report.contains("<script"));
    let netcdf = String::from_utf8_lossy(&desk.bytes("a/results.nc")).replace('\0', "");
    assert!(netcdf.contains("long_name\u{2}\u{5}depth\u{5}units\u{2}\u{1}m"));

    let frames = desk.read("a/frames.csv");
    desk.ok(&format!(
        "{command} --resume --set output.figures=pdf --set output.figure_width=86"
    ));
    assert!(
        desk.bytes("a/spacetime.pdf").starts_with(b"%PDF")
            && !desk.path("a/spacetime.svg").exists()
    );
    assert_eq!(desk.read("a/frames.csv"), frames);
}

#[test]
fn runs_are_overlaid_and_named_by_what_differs() {
    let desk = desk();
    run(&desk, "line.toml --out a --set rate=1");
    run(&desk, "line.toml --out b --set rate=3");
    desk.ok("plot a b --show u --out f.csv --out f.svg");
    assert_curve(
        &desk.curve("f.csv", "r = 3"),
        &NODES,
        &NODES.map(|s| s + 3.0),
    );
    assert!(desk.read("f.svg").contains(">line, t = 1 s<"));

    desk.refuses(
        "plot a --out new.csv --out f.svg",
        "f.svg exists already; give --force",
    );
    assert!(!desk.path("new.csv").exists());
    desk.ok("plot b --show u --against pos --time 0 --time 0.5 --legend =A1 --force --out f.csv");
    let positions = NODES.map(|s| 100.0 * (s + s * s));
    assert_curve(
        &desk.curve("f.csv", "'=A1, t = 0.5 s"),
        &positions,
        &NODES.map(|s| s + 1.5),
    );
}

#[test]
fn a_box_is_cut_where_asked_and_drawn_over_derived_positions() {
    let desk = desk();
    desk.ok("run plane.toml --no-proofs --out a --set output.figures=svg");
    assert!(
        ["a/maps.svg", "a/profiles.svg"]
            .iter()
            .all(|it| desk.read(it).contains(">X<"))
    );
    desk.ok("plot a --through y=0.5 --out f.csv");
    assert_curve(
        &desk.curve("f.csv", "u"),
        &NODES.map(|x| 100.0 * x + 0.5),
        &NODES.map(|x| x + 2.0),
    );
    desk.ok("plot a --through x=1 --against x,y --out g.csv");
    assert_curve(
        &desk.curve("g.csv", "u"),
        &[0.0, 1.0, 2.0],
        &[2.0, 4.0, 6.0],
    );
    desk.refuses("plot a --through y=9", "`through`: y = 9.0 lies outside");
    desk.refuses("plot a --through z=0", "`through`: `z` is unknown");
    desk.refuses("plot a --against X", "one name for each of `x`, `y`");
}

#[test]
fn a_sweep_is_drawn_against_its_key_with_a_gap_for_a_failed_run() {
    let desk = desk();
    desk.ends_with(
        1,
        "sweep line.toml --no-proofs --out scan --over rate=3,1 --over end=1,2,2.1",
    );
    let text = desk.ok("plot scan --show u_max --out f.csv --out f.svg");
    assert!(text.contains("run-0003: it is left out"), "{text}");
    assert_curve(
        &desk.curve("f.csv", "time.end = 1"),
        &[1.0, 3.0],
        &[2.0, 4.0],
    );
    assert!(desk.read("f.svg").contains(">greatest depth (m)<"));
    desk.ok("plot scan --show u_min --against end --out g.csv");
    let curve = desk.curve("g.csv", "r = 3");
    assert!(curve[..2] == [(1.0, 3.0), (2.0, 6.0)] && curve[2].1.is_nan());
    desk.refuses(
        "plot scan --against cells",
        "choose from `params.rate`, `time.end`",
    );
    desk.refuses("plot scan --time 1", "`time` does not apply to a sweep");
    desk.refuses("plot scan scan/run-0001", "holds a sweep");
}

#[test]
fn a_law_is_drawn_over_time() {
    let desk = Desk::with_cases();
    desk.ok("run dam_break.toml --out a --set end=0.02 --set output.formats=['csv','netcdf']");
    desk.ok("plot a --show momentum_total --show rho --out f.csv");
    let [times, totals] = ["t", "momentum_total"].map(|it| desk.column("a/laws.csv", it));
    assert_curve(&desk.curve("f.csv", "momentum_total"), &times, &totals);
    // The model's own choice of the position holds here too.
    let nodes = desk.column("a/final.csv", "x");
    let centres = Vec::from_iter(nodes.windows(2).map(|it| (it[0] + it[1]) / 2.0));
    assert_curve(
        &desk.curve("f.csv", "rho"),
        &centres,
        &desk.column("a/final.csv", "rho"),
    );
    desk.refuses("plot a --show rho,mass_total", "one panel cannot hold");
    desk.refuses("plot a --show mass_total --against x", "`against`: `x`");
}

#[test]
fn a_convergence_table_names_the_step_of_its_orders() {
    let desk = desk();
    let command = r"converge line.toml --no-proofs --force --out study --levels 2 --set output.figures=[] --set exact.u=s+t+h^2+tau --set output.labels.u=\x%";
    desk.ok(&format!("{command} --time-factor 4"));
    let table = desk.read("study/convergence.tex");
    assert!(
        table.contains(r"Errors of \textbackslash{}x\% in m at $t = 1$~s")
            && table.contains("refer to $h$.")
    );
    assert!(
        table.contains(
            r"$8$ & $1.25{\cdot}10^{-1}$ & $6.25{\cdot}10^{-2}$ & $7.81{\cdot}10^{-2}$ & $2.00$"
        ),
        "{table}"
    );
    assert!(
        desk.ok(&format!("{command} --space-factor 1"))
            .contains("refer to the step tau")
    );
    assert!(
        desk.read("study/convergence.tex")
            .contains(r"refer to $\tau$.")
    );
    assert_eq!(
        desk.column("study/convergence.csv", "order_step"),
        [0.25, 0.125]
    );
}

#[test]
fn a_misuse_is_named() {
    let desk = desk();
    for (change, words) in [
        ("labels.uu=a", "unknown key `output.labels.uu`"),
        ("labels=3", "`output.labels`: expected a table"),
        ("units.u=3", "`output.units.u`: expected text"),
        ("figures=eps", "`output.figures`: `eps` is unknown"),
        ("formats=pdf", "list `pdf` under `output.figures`"),
        (
            "figure_width=8.6",
            "`output.figure_width`: it is in millimetres",
        ),
        ("against=poss", "did you mean `pos`?"),
    ] {
        desk.refuses(
            &format!("run line.toml --no-proofs --set output.{change}"),
            words,
        );
    }
    run(&desk, "line.toml --out a");
    desk.run("line.toml --no-proofs");
    for (arguments, words) in [
        ("nowhere", "cannot read nowhere"),
        (".", "no summary.json"),
        ("result", "no results.nc"),
        ("a --show v", "`show`: `v` is unknown"),
        ("a --against v", "`against`: `v` is unknown"),
        ("a --label v=1", "`label`: `v` is unknown"),
        ("a --unit m", "--unit"),
        ("a --time 0.3", "the nearest is at 0.25"),
        ("a --time nan", "`time`"),
        ("a --through s=0", "`through`"),
        ("a a --legend one", "`legend`"),
        ("a --width nan", "`width`"),
        ("a --out f.eps", "must end in .pdf"),
    ] {
        desk.refuses(&format!("plot {arguments}"), words);
    }
    assert!(!desk.path("plot.pdf").exists());
}
