//! Derived formulas: those of the paper, their LaTeX, and the attribute that gives them to a user's tests.

use std::path::Path;

use conserva_engine::{Engine, Formulas, Part, Repairs, Source};
use conserva_export::latex_formulas;
use conserva_verify::Verdict;

use crate::differences::pasted;
use crate::{assert_compiles, snapshot};

const PAPER: &str = "../crates/conserva-smhd/schemes/paper/two_layer.scheme";

fn read(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

pub fn sources() -> [String; 7] {
    [
        "tests/export/derived.scheme",
        "../crates/conserva-smhd/schemes/two_layer.scheme",
        "../crates/conserva-smhd/schemes/three_layer.scheme",
        "../examples/sod.scheme",
        "../examples/nls.scheme",
        "../examples/cahn_hilliard.scheme",
        "cases/literature/toda_lattice.scheme",
    ]
    .map(read)
}

fn derived_of(source: &str, scheme: Option<&str>, parts: &[Part]) -> Formulas {
    let engine = Engine::from_env().unwrap();
    let file = engine.parse(Source::new("test", source)).unwrap();
    engine
        .formulas(&file.select(scheme).unwrap(), parts)
        .unwrap()
}

pub fn derived(source: &str, parts: &[Part]) -> Formulas {
    derived_of(source, None, parts)
}

/// The scheme `Pasted` has claims, and each is proved with a certificate.
pub fn assert_proved(engine: &Engine, source: &str) {
    let file = engine.parse(Source::new("test", source)).unwrap();
    let checked = engine
        .check(&file.select(Some("Pasted")).unwrap(), Repairs::None)
        .unwrap();
    assert!(checked.outcomes().next().is_some());
    for outcome in checked.outcomes() {
        assert_eq!(
            outcome.verdict(),
            Verdict::Proved,
            "{:?}\n{source}",
            outcome.decision
        );
        assert!(outcome.certificate.is_some(), "{source}");
    }
}

#[test]
fn formulas_of_the_paper() {
    let flat = derived_of(&read(PAPER), Some("Flat"), &Part::ALL);
    snapshot("paper_formulas", &flat.to_string());
    let reduced = derived_of(&read(PAPER), Some("Flat"), &[Part::Reduced]);
    assert!(read("../docs/formulas.md").contains(&reduced.to_string()));
    let viscous = derived_of(&sources()[1], Some("TwoLayerCurved"), &[Part::Reduced]);
    snapshot("viscous_formulas", &viscous.to_string());
    snapshot("viscous_formulas_latex", &latex_formulas(&viscous.sheets));
}

#[test]
fn jacobians_of_every_kind_of_scheme() {
    let [source, ..] = sources();
    let (short, _) = source.split_once("// Written out").unwrap();
    snapshot("jacobians", &derived(short, &[Part::Jacobian]).to_string());
}

/// The right sides are those of the paper's section 6, where `f1` is `tau` times the residual.
#[test]
fn the_printed_change_of_the_depth_is_that_of_the_paper() {
    let source = read(PAPER);
    let reduced = derived_of(&source, Some("Flat"), &[Part::Reduced]).to_json();
    let claims = "
        let f1 = rho - r + tau / (2 * h) * r * rho * (u[0, 1] - u + u[-1, 1] - u[-1, 0]);
        identity depth: δrho = -(tau * rho * r * (δu[0, 1] - δu) + 2 * h * f1)
            / (tau * r * (u[0, 1] - u + u[-1, 1] - u[-1, 0]) + 2 * h);
        identity flux: -Q_rho = 2 * P^3 * r / ((r - 2 * P) * (rho - 2 * P)^2);
    }";
    let pasted = pasted(&source, "Flat", &reduced["schemes"][0]["sections"][0]);
    assert_proved(&Engine::from_env().unwrap(), &(pasted + claims));
}

#[test]
fn the_order_and_the_brackets_of_terms_change_no_formula() {
    let [one, other] = [
        "Dp(u, t) + D0((u^2 + u * u[1, 0] + u[1, 0]^2) / 6, s) = c * Dm(Dp(u[1, 0], s), s)",
        "-c * (u[1, -1] - 2 * u[1, 0] + u[1, 1]) / h^2 + D0(u[1, 0] * (u[1, 0] + u) + u * u, s) / 6 = (u - u[1, 0]) / tau",
    ]
    .map(|equation| {
        let source = format!("scheme S {{ grid t: tau, s: h; field u; param c; equation e: {equation}; }}");
        derived(&source, &[Part::Jacobian]).to_string()
    });
    assert_eq!(one, other);
}

#[test]
#[ignore = "needs pdflatex"]
fn latex_of_formulas_compiles_and_keeps_within_the_margins() {
    for source in sources() {
        assert_compiles(&latex_formulas(&derived(&source, &Part::ALL).sheets));
    }
}

#[cfg_attr(test, conserva::formulas)]
conserva::scheme! {
    scheme PorousMedium {
        grid t: tau, s: h;
        field u;
        let flux = -Dp(Ap(u^2, t), s);
        equation flow: Dp(u, t) + Dm(flux, s) = 0;
        law mass: Dp(u, t) + Dm(flux, s) = flow;
    }
}

#[conserva::formulas(laws, jacobian)]
conserva::include_scheme!("../../../examples/kdv.scheme");

#[test]
fn the_attribute_gives_what_the_engine_does() {
    snapshot("attribute", porous_medium_formulas::ALL);
    assert!(
        porous_medium_formulas::ALL
            .ends_with(&porous_medium_formulas::LAWS["scheme PorousMedium\n".len()..])
    );
    let source = read("../examples/kdv.scheme");
    let jacobian = derived(&source, &[Part::Jacobian]);
    assert_eq!(kdv_formulas::JACOBIAN, jacobian.to_string());
    assert_eq!(
        kdv_formulas::latex::JACOBIAN,
        latex_formulas(&jacobian.sheets)
    );
    assert_eq!(
        kdv_formulas::ALL,
        derived(&source, &[Part::Jacobian, Part::Laws]).to_string()
    );
}
