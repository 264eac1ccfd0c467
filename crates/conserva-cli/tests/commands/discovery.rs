//! `conserva find` and `conserva analyze`.

use crate::{Desk, assert_snapshot};

#[test]
fn found_laws_are_ready_to_paste() {
    let desk = Desk::with("");
    let search = ["find", "heat.scheme", "--basis", "-1; s; t; u;"];
    let text = desk.run(&search).expect_status(0).out;
    assert_snapshot("find", &text);
    let pasted = Desk::with(&text)
        .run(&["check", "heat.scheme"])
        .expect_status(0);
    assert!(pasted.out.contains("2 proved"));

    let json = desk
        .run(&[&search[..], &["--format", "json"]].concat())
        .json();
    let laws = json["laws"].as_array().unwrap();
    assert!(
        laws.len() == 2
            && laws.iter().all(|law| law["multiplier"].is_string()
                && text.contains(law["statement"].as_str().unwrap()))
    );
}

#[test]
fn found_symmetries_are_ready_to_paste() {
    let (desk, search) = (Desk::with(""), ["find", "heat.scheme", "--symmetries"]);
    let text = desk.run(&search).expect_status(0).out;
    let pasted = Desk::with(&text).run(&["check", "heat.scheme"]);
    // Three translations, `u: s` and two scalings.
    assert!(pasted.expect_status(0).out.contains("6 proved"));
    let options = ["--degree", "0", "--format", "json"];
    let json = desk.run(&[&search[..], &options].concat()).json();
    assert_eq!(json["symmetries"].as_array().unwrap().len(), 3);
    assert_eq!(
        json["symmetries"][0]["statement"],
        "symmetry found_1 { t: 1 }"
    );
    desk.run(&[&search[..], &["--degree", "100"]].concat())
        .expect_status(3);
}

#[test]
fn a_variation_is_typeset_and_written_out() {
    let (desk, file) = (
        Desk::new(),
        crate::cases().join("design/variational.scheme"),
    );
    let wave = |command: &[&str]| {
        let args = [command, &[file.to_str().unwrap(), "--scheme", "Wave"]].concat();
        desk.run(&args).expect_status(0).out
    };
    assert!(wave(&["check", "--format", "latex"]).contains(r"\frac{\delta L}{\delta u} = 0"));
    assert!(wave(&["formulas"]).contains("motion = -Dm(Dp(u, t), t) + c^2 * Dm(Dp(u, s), s)"));
}

#[test]
fn the_family_of_multipliers_is_adjustable() {
    let desk = Desk::with("");
    // The multipliers of the heat equation are the polynomials that solve its adjoint, one of each degree.
    for degree in [0, 1, 2] {
        let family = [
            "--stencil",
            "0,-1..1",
            "--degree",
            "1",
            "--coordinates",
            &degree.to_string(),
        ];
        let json = desk
            .run(&[&["find", "heat.scheme", "--format", "json"], &family[..]].concat())
            .json();
        assert_eq!(json["laws"].as_array().unwrap().len(), degree + 1, "{json}");
    }
}

#[test]
fn the_analysis_gives_the_step_limit_and_a_plot() {
    let desk = Desk::with("");
    let analyze = ["analyze", "heat.scheme", "--set", "h=1/10", "--set", "k=2"];
    assert_snapshot("analyze", &desk.run(&analyze).expect_status(0).out);

    let options = [
        "--about",
        "u = A + V * s",
        "--set",
        "V=3",
        "--format",
        "json",
        "--plot",
        "region.svg",
    ];
    let json = desk
        .run(&[&analyze[..], &options].concat())
        .expect_status(0)
        .json();
    let scheme = &json["schemes"][0];
    assert_eq!(scheme["equations"][0]["orders"], serde_json::json!([1, 2]));
    // The explicit scheme is stable up to h^2 / (2 k).
    assert!(
        (scheme["stability"]["step_limit"].as_f64().unwrap() / 0.0025 - 1.0).abs() < 1e-4,
        "{json}"
    );
    assert!(
        std::fs::read_to_string(desk.path("region.svg"))
            .unwrap()
            .contains("unstable")
    );
}

#[test]
fn bad_options_are_refused() {
    let desk = Desk::with("} scheme Other extends Heat {");
    desk.run(&["find", "heat.scheme"])
        .expect_refusal("choose one with --scheme");
    for (command, option, value, cause) in [
        ("find", "--basis", "1; haet", "did you mean `heat`"),
        ("find", "--basis", " ; ", "--basis is empty"),
        ("find", "--stencil", "-1..1", "one range for each axis"),
        ("find", "--stencil", "1..0,0", "lowest shift to the highest"),
        ("analyze", "--about", "x = s", "choose from u"),
        ("analyze", "--about", "u", "field = formula"),
        ("analyze", "--about", "u = 2 * u", "no field"),
        ("analyze", "--set", "tua=1", "did you mean `tau`"),
        ("analyze", "--set", "h=0", "must be positive"),
        ("analyze", "--set", "k=nan", "finite number"),
        ("analyze", "--plot", "region.jpg", ".svg, .png or .pdf"),
    ] {
        desk.run(&[command, "heat.scheme", "--scheme", "Heat", option, value])
            .expect_refusal(cause);
    }
}
