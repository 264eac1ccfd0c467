//! Values of parameters with more laws.

use conserva_engine::{Engine, FoundLaws, Multipliers, Source};
use conserva_verify::{Family, show};

use crate::case_text;

fn search(name: &str, family: Family) -> FoundLaws {
    let engine = Engine::from_env().expect("the prover starts");
    let source = Source::new("case", &case_text("design/special_values.scheme"));
    let file = engine.parse(source).unwrap().select(Some(name)).unwrap();
    let found = engine.find(&file, &Multipliers::Family(family)).unwrap();
    assert!(
        found.is_complete() && found.uncertified.is_empty(),
        "{found}"
    );
    found
}

/// Each value, with the multiplier of its first further law.
fn values(found: &FoundLaws) -> Vec<String> {
    let scheme = &found.scheme;
    let lines = found.special.values.iter().map(|it| {
        let (name, value) = (&scheme.params[it.param].name, scheme.show(&it.value));
        format!(
            "{name} = {value}: {}",
            show::multipliers(scheme, &it.laws[0].multipliers)
        )
    });
    let mut lines = Vec::from_iter(lines);
    lines.sort();
    lines
}

#[test]
fn a_value_may_be_a_number_or_a_formula() {
    let values = |name| values(&search(name, Family::default()));
    assert_eq!(values("Theta"), ["theta = 1 / 2: Ap(u, t)"]);
    // The value 0 has more laws too, but the scheme rules it out.
    assert_eq!(values("Upwind"), ["c = h / tau: u[0, -1] + u[1, 0]"]);
    let split = values("Split");
    assert!(
        split.len() == 4 && split.contains(&"a = b: u".to_owned()),
        "{split:?}"
    );
}

#[test]
fn a_gas_has_further_laws_at_gamma_three() {
    let family = Family {
        degree: Some(1),
        coordinate_degree: Some(2),
        ..Family::default()
    };
    let found = search("Gas", family);
    let [value] = &found.special.values[..] else {
        panic!("{found}")
    };
    assert_eq!(
        (found.scheme.show(&value.value), value.laws.len()),
        ("3".into(), 2)
    );
}

#[test]
fn a_parameter_that_is_not_searched_is_named() {
    let found = search("Power", Family::default());
    assert!(
        found
            .to_string()
            .contains("The values of m are not covered")
    );
}
