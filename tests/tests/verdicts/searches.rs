//! The direct method, and the searches for symmetries and for special values.

mod special_values;
mod symmetries;

use conserva_syntax::Scheme;
use conserva_verify::{Answer, Family, Findings, Search, Task, show};

use crate::{ask, assert_proved_when_pasted, case_text, scheme_named};

/// What a search finds; each law must be proved again when it is pasted into the scheme.
fn find(text: &str, name: &str, basis: Option<&str>) -> (Scheme, Findings) {
    let scheme = scheme_named(text, name);
    let search = match basis {
        Some(basis) => Search::Basis(
            basis
                .split(';')
                .map(|expr| scheme.parse_expr(expr).unwrap())
                .collect(),
        ),
        None => Search::Family(Family::default()),
    };
    let Answer::Found(findings) = ask(&scheme, [Task::Find(search)]).remove(0) else {
        panic!("the search in {name} ends")
    };
    assert_eq!(findings.unproved, []);
    assert_proved_when_pasted(
        text,
        name,
        &findings
            .laws
            .iter()
            .map(|law| scheme.show_law(&law.name, &law.law))
            .collect::<Vec<_>>(),
    );
    (scheme, findings)
}

fn multipliers((scheme, findings): &(Scheme, Findings)) -> Vec<String> {
    findings
        .laws
        .iter()
        .map(|law| show::multipliers(scheme, &law.multipliers))
        .collect()
}

#[test]
fn listed_searches_give_their_counts() {
    let searches: Vec<serde_json::Value> =
        serde_json::from_str(&case_text("literature/find.json")).unwrap();
    assert_eq!(searches.len(), 5);
    for search in searches {
        let [file, name, basis] =
            ["file", "scheme", "basis"].map(|key| search[key].as_str().unwrap());
        let findings = find(&case_text(&format!("literature/{file}")), name, Some(basis));
        assert_eq!(findings.1.laws.len(), search["count"], "{name}");
    }
}

#[test]
fn the_default_family_has_the_three_laws_of_the_flat_scheme() {
    let findings = find(
        &case_text(&crate::paper("three_layer.scheme")),
        "Flat",
        None,
    );
    assert_eq!(multipliers(&findings), ["1", "t", "D0(x, t)"]);
}

#[test]
fn schemes_with_branches_roots_and_arbitrary_functions_are_searched() {
    let found =
        |file: &str, name| find(&case_text(&format!("literature/{file}.scheme")), name, None);
    assert_eq!(
        multipliers(&found("burgers_upwind", "BurgersUpwind")),
        ["1"]
    );
    assert_eq!(
        multipliers(&found(
            "klein_gordon_strauss_vazquez",
            "KleinGordonStraussVazquez"
        )),
        ["D0(u, t)"]
    );
    let momenta = ["ex: y, ey: -x", "ex: z, ez: -x", "ey: z, ez: -y"];
    assert_eq!(
        multipliers(&found("kepler_stormer_verlet", "KeplerStormerVerlet")),
        momenta
    );
}

#[test]
fn trivial_and_equivalent_laws_are_set_apart() {
    let basis = "D0(u, t); Dp(u, t) + Dm(u, t); D0(u, t) + D0(Dm(ut, t) - Dm(us, s), s)";
    let findings = find(
        &case_text("literature/wave_cross.scheme"),
        "WaveCross",
        Some(basis),
    );
    assert_eq!(multipliers(&findings), ["D0(u, t)"]);
    assert_eq!(findings.1.trivial.len(), 1);
}

#[test]
fn coefficients_may_depend_on_parameters() {
    let text = "scheme RigidBody { grid t: tau; field a, b, c; param I1, I2, I3;
        equation ea: Dp(a, t) = (1 / I3 - 1 / I2) * Ap(b, t) * Ap(c, t);
        equation eb: Dp(b, t) = (1 / I1 - 1 / I3) * Ap(c, t) * Ap(a, t);
        equation ec: Dp(c, t) = (1 / I2 - 1 / I1) * Ap(a, t) * Ap(b, t); }";
    assert_eq!(find(text, "RigidBody", None).1.laws.len(), 2);
}
