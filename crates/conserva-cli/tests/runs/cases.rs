//! Case files and data as people write them, and as they get them wrong.

use crate::{Desk, distance, repository};

#[test]
fn a_misspelt_key_is_named_with_its_line_and_the_right_one() {
    for (case, old, new, words) in [
        (
            "dam_break",
            "cells",
            "cels",
            "dam_break.toml:6: unknown key `grid.cels`; did you mean `cells`?",
        ),
        ("dam_break", "[time]", "[tiem]", "did you mean `time`?"),
        ("dam_break", "model =", "modle =", "did you mean `model`?"),
        ("dam_break", "alpha2", "alpha", "did you mean `alpha2`?"),
        ("dam_break", "rho =", "roh =", "did you mean `rho`?"),
        ("dam_break", "\"smhd\"", "\"smdh\"", "did you mean `smhd`?"),
        ("smhd_bump", "kind =", "knid =", "did you mean `kind`?"),
        (
            "heat",
            "left.dirichlet",
            "left.dirichlett",
            "did you mean `dirichlet`?",
        ),
        ("heat", "u.right", "u.rigth", "did you mean `right`?"),
        ("heat", "cos(omega * t)", "cos(omgea * t)", "`omega`"),
        ("klein_gordon", "u_t =", "ut =", "did you mean `u_t`?"),
    ] {
        let desk = Desk::with_cases();
        desk.edit(&format!("{case}.toml"), old, new);
        desk.refuses(&format!("run {case}.toml"), words);
        assert!(!desk.path("out").exists());
    }
}

#[test]
fn bad_values_are_refused_with_their_cause() {
    let desk = Desk::with_cases();
    for (arguments, words) in [
        (
            "dam_break.toml --set cells=1e12",
            "past the limit of 20000000",
        ),
        ("dam_break.toml --set cells=0", "whole number"),
        ("dam_break.toml --set cells=1", "2 or more"),
        ("dam_break.toml --set step=0.003", "time.end"),
        ("dam_break.toml --set step=-1", "positive"),
        ("dam_break.toml --set step=nan", "expected a number"),
        (
            "dam_break.toml --set alpah2=1",
            "on the command line: unknown key `params.alpah2`; did you mean `alpha2`?",
        ),
        ("dam_break.toml --set alpha2", "key=value"),
        (
            "dam_break.toml --set alpha2=2*nu0 --set nu0=alpha2",
            "circle",
        ),
        ("dam_break.toml --set rho=1-s", "must be positive"),
        (
            "dam_break.toml --set rho=sqrt(2-s)",
            "no finite value at position 2.02",
        ),
        ("dam_break.toml --set rho=9^9^9^9", "initial.rho"),
        (
            "dam_break.toml --set bottom={kind='logarithmic',scale=1,shift=-1}",
            "no finite height",
        ),
        ("heat.toml --set initial.u=1/s", "no finite value"),
        ("heat.toml --set boundary={}", "boundary"),
        ("heat.toml --set boundary.u=periodic", "periodic = true"),
        ("heat.toml --set constants.kappa=1", "in use"),
        ("klein_gordon.toml --set functions={}", "a formula in z"),
        ("heat.scheme", "case file"),
        ("absent.toml", "cannot read absent.toml"),
    ] {
        desk.refuses(&format!("run {arguments}"), words);
    }
}

#[test]
fn a_scheme_that_cannot_be_stepped_is_refused_with_the_reason() {
    let desk = Desk::new();
    for (scheme, words) in [
        ("maxwell_yee_2d", "a table for this axis"),
        ("toda_lattice", "`time.method`: it is missing"),
    ] {
        desk.write(
            "own.scheme",
            std::fs::read(repository().join(format!("tests/cases/literature/{scheme}.scheme")))
                .unwrap(),
        );
        desk.write(
            "own.toml",
            "scheme = 'own.scheme'\ngrid = { length = 1, cells = 9 }\ntime = { step = 1, end = 2 }",
        );
        desk.refuses("run own.toml", words);
    }
}

#[test]
fn a_refuted_law_is_not_monitored() {
    let desk = Desk::with_cases();
    desk.edit("heat.scheme", "s), s) = heat;", "s), s) = -heat;");
    assert!(
        desk.ok("run heat.toml --out result")
            .contains("the law `heat` is refuted")
    );
    assert_eq!(desk.summary("result")["laws"].as_array().unwrap().len(), 2);
}

#[test]
fn a_case_saved_on_windows_gives_the_same_result() {
    let desk = Desk::with_cases();
    desk.run("klein_gordon.toml --set end=1");
    let clean = desk.read("result/final.csv");
    let text = format!("\u{feff}{}", desk.read("klein_gordon.toml"))
        .replace('\n', "\r\n")
        .replace(" - ", "\u{a0}−\t")
        .replace("v * t", "v·t");
    for bytes in [
        text.clone().into_bytes(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        desk.write("saved.toml", bytes);
        desk.run("saved.toml --set end=1");
        assert_eq!(desk.read("result/final.csv"), clean);
    }
}

#[test]
fn data_parameters_and_functions_come_from_csv_files() {
    let desk = Desk::with_cases();
    let case = "klein_gordon.toml --set end=1 --set initial.u_t=0";
    desk.run(&format!("{case} --set initial.u=tanh(s)"));
    let expected = desk.column("result/final.csv", "u");

    let table = |header: &str, rows: Vec<(f64, f64)>| {
        let rows: String = rows
            .iter()
            .map(|(at, value)| format!("{at};{value}\r\n").replace('.', ","))
            .collect();
        format!("\u{feff}Measured values\r\n\r\n{header}\r\n{rows};\r\n")
    };
    let nodes = (0..=340).map(|node| -12.0 + 0.1 * f64::from(node));
    desk.write(
        "start.csv",
        table("s;u", nodes.map(|s| (s, s.tanh())).collect()),
    );
    let knots = (-400..=400).rev().map(|knot| f64::from(knot) / 200.0);
    desk.write(
        "well.csv",
        table(
            "z;G",
            knots.map(|z| (z, (z * z - 1.0).powi(2) / 4.0)).collect(),
        ),
    );
    for data in ["{csv='start.csv'}", "{csv='start.csv',column='u',at='s'}"] {
        desk.run(&format!(
            "{case} --set initial.u={data} --set functions.G={{csv='well.csv',at='z'}}"
        ));
        assert!(distance(&desk.column("result/final.csv", "u"), &expected) < 1e-7);
    }
    desk.refuses(
        &format!("run {case} --set initial.u={{csv='start.csv',at='s'}} --set grid.end=56"),
        "the file covers",
    );
    desk.refuses(
        &format!("run {case} --set initial.u={{csv='start.csv'}} --set cells=170"),
        "341",
    );

    desk.write("fluids.csv", "name,alpha2\nwater,0\nplasma,1.6\n");
    desk.run("dam_break.toml --set alpha2={csv='fluids.csv',row=2}");
    assert!(
        distance(
            &desk.column("result/final.csv", "x"),
            &desk.column("dam_break.csv", "x")
        ) < 1e-12
    );
}
