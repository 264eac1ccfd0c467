//! The derived formulas and the generated Rust, as text.

use conserva_codegen::source_file;
use conserva_lower::{NamedLaw, formulas};
use conserva_syntax::Scheme;
use conserva_verify::{CheckedScheme, Decision};

use crate::compiled::schemes::ThreeLayer;
use crate::paper::two_layer;
use crate::support::{case, scheme};

fn snapshot(name: &str, text: &str) {
    insta::with_settings!({
        snapshot_path => "../../../snapshots/generated",
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, {
        insta::assert_snapshot!(name, text);
    });
}

fn rust(scheme: &Scheme) -> String {
    let as_written = CheckedScheme::new(scheme.clone(), |_| Decision::Proved {
        law: None,
        trivial: false,
    });
    source_file(&[as_written], "test.scheme").unwrap()
}

#[test]
fn derived_formulas() {
    snapshot("three_layer_formulas", ThreeLayer::FORMULAS);
    let gas = scheme(
        &case("literature/gas_samarskii_popov.scheme"),
        "GasSamarskiiPopov",
    );
    let toda = scheme(&case("literature/toda_lattice.scheme"), "TodaLattice");
    for (name, scheme) in [
        ("two_layer", two_layer("Viscous")),
        ("gas", gas),
        ("toda", toda),
    ] {
        snapshot(
            &format!("{name}_formulas"),
            &formulas(&scheme, &NamedLaw::all(&scheme)),
        );
    }
}

#[test]
fn generated_rust() {
    snapshot(
        "three_layer_rust",
        &rust(&scheme(include_str!("compiled.scheme"), "ThreeLayer")),
    );
    snapshot(
        "quotient_rust",
        &rust(&scheme(include_str!("traps.scheme"), "Quotient")),
    );
}

/// No grid enters the generator, so the size of one cannot change the code either.
#[test]
fn the_same_scheme_gives_the_same_bytes() {
    let first = rust(&two_layer("Arbitrary"));
    assert!((0..3).all(|_| rust(&two_layer("Arbitrary")) == first));
    assert!(!first.contains("unsafe") && !first.contains("::conserva::"));
}
