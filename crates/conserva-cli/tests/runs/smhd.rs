//! The paper's model in case files, and `conserva paper`.

use conserva_smhd::{Form, Problem, schemes};

use crate::{Desk, distance, worst_drift};

#[test]
fn both_forms_match_both_references() {
    let desk = Desk::with_cases();
    for case in ["dam_break", "dam_break_inviscid"] {
        for form in ["two-layer", "three-layer"] {
            desk.run(&format!("{case}.toml --set form={form}"));
            for (ours, theirs, tolerance) in [
                ("s", "s", 0.0),
                ("x", "x", 1e-12),
                ("u", "u_centred", 1e-10),
                ("rho", "rho", 1e-10),
            ] {
                let error = distance(
                    &desk.column("result/final.csv", ours),
                    &desk.column(&format!("{case}.csv"), theirs),
                );
                assert!(error <= tolerance, "{case}, {form}, {ours}: {error:e}");
            }
        }
    }
}

#[test]
fn the_inviscid_dam_break_keeps_its_laws_up_to_time_ten() {
    let summary = Desk::with_cases().run("dam_break_inviscid.toml --set end=10");
    assert!(worst_drift(&summary, 4) < 1e-12);
    assert_eq!(summary["steps"], 5000);
}

#[test]
fn a_bottom_given_as_a_formula_equals_the_built_in_one() {
    let desk = Desk::with_cases();
    for (built_in, formula) in [
        ("kind='inclined',slope=-0.1", "-0.1*x"),
        ("kind='parabolic',curvature=0.05,centre=2", "0.025*(x-2)^2"),
        ("kind='logarithmic',scale=0.1,shift=2", "0.1*ln(x+2)"),
    ] {
        let [first, second] = [built_in, &format!("kind='formula',b='{formula}'")].map(|bottom| {
            desk.run(&format!("dam_break.toml --set bottom={{{bottom}}}"));
            desk.column("result/final.csv", "x")
        });
        assert!(distance(&first, &second) < 1e-12, "{formula}");
        assert!(distance(&first, &desk.column("dam_break.csv", "x")) > 1e-3);
    }
}

#[test]
fn a_lake_over_a_bump_stays_at_rest() {
    let desk = Desk::with_cases();
    desk.run("smhd_bump.toml --set initial={rho={rest=1}} --set cells=50 --set end=10");
    assert!(distance(&desk.column("result/final.csv", "u"), &[0.0; 51]) < 1e-12);
}

#[test]
fn an_unstable_step_is_refused_or_stops_the_run() {
    let desk = Desk::with_cases();
    desk.refuses(
        "run dam_break.toml --set step=0.04",
        "limits it to 3.442652e-2",
    );
    let parting =
        "--set initial.rho=1 --set boundary={left=-1,right=1} --set step=0.05 --set end=10";
    assert!(
        desk.ends_with(1, &format!("run dam_break.toml --out thin {parting}"))
            .contains("is unstable at t =")
    );
    assert_eq!(desk.summary("thin")["status"], "failed");
    assert!(
        desk.read("thin/report.html").contains("The run failed")
            && !desk.path("thin/final.csv").exists()
    );
}

#[test]
fn the_limit_s_hint_leads_to_a_run_that_resumes() {
    let desk = Desk::with_cases();
    let rushed = "dam_break.toml --set step=0.1 --set end=2";
    desk.refuses(
        &format!("run {rushed}"),
        "set `magnetic_term = \"implicit\"`",
    );
    desk.refuses(
        &format!("run {rushed} --set magnetic_term=both"),
        "implicit",
    );
    let implicit = format!("{rushed} --set magnetic_term=implicit");
    let summary = desk.run(&implicit);
    assert_eq!(summary["scheme"], "ImplicitTwoLayerPlane");
    assert!(worst_drift(&summary, 4) < 1e-12);

    let parts = format!("run {implicit} --out parts --set output.formats=[]");
    desk.ok(&parts.replace("end=2", "end=1"));
    desk.refuses(
        &format!("{} --resume", parts.replace("=implicit", "=explicit")),
        "`magnetic_term` was",
    );
    desk.ok(&format!("{parts} --resume"));
    assert_eq!(desk.read("parts/final.csv"), desk.read("result/final.csv"));
}

#[test]
fn interpreted_and_compiled_runs_agree() {
    let desk = Desk::new();
    desk.write("model.scheme", schemes::source(Form::ThreeLayer));
    desk.write(
        "model.toml",
        "scheme = 'model.scheme'\nscheme_name = 'ThreeLayerFlat'\n\
         grid = { length = 4, cells = 64 }\ntime = { step = 0.01, end = 1 }\n\
         params = { alpha2 = 1.6, nu0 = 1.5, mu0 = 3.5 }\n\
         initial = { x = 's + t * s * (4 - s) / 8', W = 0 }\nboundary = { x = 'fixed' }",
    );
    assert!(worst_drift(&desk.run("model.toml"), 4) < 1e-12);

    // At a uniform depth there is no force, so both start from the same two layers.
    let problem = Problem {
        form: Form::ThreeLayer,
        alpha2: 1.6,
        nu0: 1.5,
        mu0: 3.5,
        ..Problem::new(4.0, 64, 0.01)
    };
    let velocity: Vec<f64> = problem.nodes().map(|s| s * (4.0 - s) / 8.0).collect();
    let mut compiled = problem.start(&[1.0; 64], &velocity).unwrap();
    compiled.advance_to(1.0).unwrap();
    assert!(distance(&desk.column("result/final.csv", "x"), &compiled.positions()) < 1e-12);
}

fn figures_follow_from_their_cases(desk: &Desk) {
    let span = |points: &[(f64, f64)]| {
        [f64::min, f64::max].map(|pick| points.iter().map(|it| it.1).reduce(pick).unwrap())
    };
    for stem in [
        "figure1_dam_break_flat",
        "figure3_dam_break_parabolic",
        "figure4_dam_break_logarithmic",
        "figure5_column",
    ] {
        let curve = |label| desk.curve(&format!("out/{stem}.csv"), label);
        desk.run(&format!("out/{stem}.toml"));
        let depth = Vec::from_iter(curve("MHD").iter().map(|it| it.1));
        assert_eq!(depth, desk.column("result/final.csv", "rho"));
        let [low, high] = span(&curve("0."));
        assert!(
            (0.45..0.55).contains(&low) && (0.9..1.05).contains(&high),
            "{stem}"
        );
    }
    // The column's waves have left the depth near the walls as it was, and the walls are not felt in the middle.
    let transformed = |label| desk.curve("out/figure5b_column_transformed.csv", label);
    let (flat, gaps) = (transformed("flat"), transformed("difference"));
    assert!(flat[0].1 - 0.5 < 1e-6 && flat[99].1 - 0.5 < 1e-6);
    assert!(span(&gaps[35..66])[1] < 1e-12 && gaps[0].1 > 1e-3);
    let bottom = desk.curve("out/figure5_column.csv", "bottom");
    assert!(
        bottom
            .iter()
            .all(|(x, height)| (height - 0.05 * x).abs() < 1e-15)
    );
}

#[test]
fn paper_decides_every_claim_and_draws_its_figures() {
    let desk = Desk::new();
    let text = desk.ok("paper --out out");
    assert!(
        text.contains("8 proved,  8 refuted as expected") && !text.contains("not as expected"),
        "{text}"
    );
    let names = std::fs::read_dir(desk.path("out"))
        .unwrap()
        .map(|file| file.unwrap().file_name());
    assert_eq!(
        names
            .filter(|name| name.to_string_lossy().starts_with("figure"))
            .count(),
        7 * 5
    );
    figures_follow_from_their_cases(&desk);
    assert!(
        desk.read("out/figure1_dam_break_flat.svg")
            .contains("position x")
    );
    assert!(worst_drift(&desk.summary("out/dam_break"), 4) < 1e-12);
    desk.refuses("paper --out out", "--force");

    let manual = std::fs::read_to_string(crate::repository().join("docs/misprints.md")).unwrap();
    let commands: Vec<&str> = manual
        .lines()
        .filter_map(|line| line.strip_prefix("conserva check "))
        .collect();
    assert_eq!(commands.len(), 8);
    for arguments in commands {
        let text = desk.ok(&format!("check {arguments}"));
        assert!(
            text.contains("as_printed") && text.contains("corrected"),
            "{text}"
        );
    }
}
