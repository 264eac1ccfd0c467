//! What is said of refuted laws.

use conserva_syntax::Scheme;
use conserva_verify::{Answer, Diagnosis, Task};

use crate::{ask, assert_proved_when_pasted, case_text, paper, scheme_named};

/// The diagnosis of a claim; each repair must be proved when it is pasted into the scheme.
fn diagnose(file: &str, name: &str, claim: &str) -> (Scheme, Diagnosis) {
    let text = case_text(file);
    let scheme = scheme_named(&text, name);
    let index = scheme
        .claims
        .iter()
        .position(|own| own.name == claim)
        .unwrap();
    let Answer::Diagnosed(diagnosis) = ask(&scheme, [Task::Diagnose(index)]).remove(0) else {
        panic!("{claim} is diagnosed")
    };
    assert_proved_when_pasted(
        &text,
        name,
        &diagnosis
            .repairs
            .iter()
            .map(|repair| scheme.show_law(claim, &repair.law))
            .collect::<Vec<_>>(),
    );
    (scheme, diagnosis)
}

#[test]
fn the_growing_law_has_only_the_wrong_multiplier() {
    let (scheme, diagnosis) = diagnose(&paper("misprints.scheme"), "GrowingLaw", "as_printed");
    let right_side = diagnosis.right_side.map(|it| scheme.show(&it));
    assert_eq!(
        (diagnosis.is_law, right_side.as_deref()),
        (Some(true), Some("-exp(t) * motion"))
    );
}

#[test]
fn the_decaying_law_needs_the_sign_of_its_position_term_flipped() {
    for (file, name, claim) in [
        ("misprints.scheme", "DecayingLaw", "as_printed"),
        ("two_layer.scheme", "Hyperbolic", "decay_as_printed"),
    ] {
        let (_, diagnosis) = diagnose(&paper(file), name, claim);
        assert_eq!(diagnosis.is_law, Some(false));
        assert!(
            diagnosis.repairs[0]
                .change
                .starts_with("flip the sign of `x * (exp(-t) - exp(-t[1, 0])) / tau`"),
            "{diagnosis:?}"
        );
    }
}

#[test]
fn shifts_factors_and_steps_are_mended() {
    let first = |file: &str, name, claim| diagnose(file, name, claim).1.repairs.remove(0).change;
    assert_eq!(
        first(
            &paper("three_layer.scheme"),
            "Flat",
            "energy_unshifted_flux"
        ),
        "write `Am(u, t)[0, 1]` for `Am(u, t)`"
    );
    assert_eq!(
        first(
            "literature/nls_delfour_fortin_payre.scheme",
            "NlsDelfourFortinPayre",
            "false_energy_coefficient"
        ),
        "write `2` for `4`"
    );
    assert_eq!(
        first(
            "literature/wave_cross.scheme",
            "WaveCross",
            "false_boost_step"
        ),
        "write `h` for `tau`"
    );
}

#[test]
fn a_left_side_beyond_small_changes_is_rebuilt() {
    let (scheme, diagnosis) = diagnose(
        "literature/kdv_zabusky_kruskal.scheme",
        "KdvZabuskyKruskal",
        "false_momentum_square",
    );
    assert!(
        scheme
            .show_law("l", &diagnosis.repairs[0].law)
            .contains("Dm(u * u[1, 0] / 2, t)"),
        "{diagnosis:?}"
    );
}

#[test]
fn special_parameter_values_are_named() {
    let (scheme, diagnosis) = diagnose(
        "literature/gas_samarskii_popov.scheme",
        "GasSamarskiiPopov",
        "false_energy_weight",
    );
    let values = diagnosis
        .special_values
        .iter()
        .map(|(left, right)| [left, right].map(|side| scheme.show(side)));
    assert_eq!(Vec::from_iter(values), [["alpha", "1 / 2"]]);
}
