//! Point symmetries and Noether's laws.

use conserva_engine::{Engine, Source, Symmetries};
use conserva_verify::{Noether, show};

use crate::{assert_proved_when_pasted, case_text};

/// What a search finds; each symmetry and each law must be proved again when it is pasted into the scheme.
fn search(text: &str, name: &str, degree: u32) -> Symmetries {
    let engine = Engine::from_env().expect("the prover starts");
    let file = engine.parse(Source::new("case", text)).unwrap();
    let result = engine
        .find_symmetries(&file.select(Some(name)).unwrap(), degree)
        .unwrap();
    assert!(result.is_complete(), "{result}");
    let report = result.to_string();
    let lines = report
        .lines()
        .filter(|it| !it.is_empty() && !it.starts_with("//"));
    assert_proved_when_pasted(text, name, &Vec::from_iter(lines.map(String::from)));
    result
}

/// Each generator, with the multiplier of its law or the reason why it has none.
fn summary(result: &Symmetries) -> Vec<String> {
    let lines = result.found.symmetries.iter().map(|symmetry| {
        let statement = result.scheme.show_claim(&symmetry.claim);
        let generator = &statement[statement.find('{').unwrap()..];
        match &symmetry.noether {
            Some(Noether::Law(it)) => format!(
                "{generator} {}",
                show::multipliers(&result.scheme, &it.multipliers)
            ),
            Some(other) => format!("{generator} {other:?}"),
            None => generator.to_owned(),
        }
    });
    lines.collect()
}

#[test]
fn listed_searches_give_their_counts() {
    let searches: Vec<serde_json::Value> =
        serde_json::from_str(&case_text("design/symmetries.json")).unwrap();
    assert_eq!(searches.len(), 4);
    for listed in searches {
        let [file, name] = ["file", "scheme"].map(|key| listed[key].as_str().unwrap());
        let result = search(&case_text(&format!("design/{file}")), name, 1);
        assert_eq!(result.found.symmetries.len(), listed["count"], "{name}");
    }
}

#[test]
fn coefficients_may_depend_on_parameters() {
    let found = summary(&search(
        &case_text(&crate::paper("invariance.scheme")),
        "Inclined",
        2,
    ));
    assert_eq!(found.len(), 5);
    assert!(found[4].contains("C * t^2"), "{found:?}");
}

#[test]
fn the_rotation_of_keplers_problem_gives_the_angular_momentum() {
    let result = search(&case_text("design/variational.scheme"), "Kepler", 1);
    let expected = [
        "{ t: 1 } NoLaw",
        "{ x: y, y: -x } ex: y, ey: -x",
        "{ t: t, x: 2 * x / 3, y: 2 * y / 3 } NotVariational",
    ];
    assert_eq!(summary(&result), expected);
}

#[test]
fn a_variational_symmetry_may_be_a_combination_of_simpler_ones() {
    // The scalings of `t` and of `u` each change the action, and so do those of a pair of fields.
    let text = "scheme Free { grid t: tau; field u; equation e: D(D(u, t), t) = 0; }
        scheme Pair { grid t: tau; field p, q; equation a: Dp(q, t) = q; equation b: Dm(p, t) = -p; }";
    let free = summary(&search(text, "Free", 1));
    assert!(
        free.iter()
            .any(|it| it.starts_with("{ t: t, u: u / 2 }") && it.contains("D(u, t)")),
        "{free:?}"
    );
    let pair = summary(&search(text, "Pair", 1));
    assert!(
        pair.contains(&"{ p: p, q: -q } a: p, b: q".to_owned()),
        "{pair:?}"
    );
}

#[test]
fn implicit_systems_with_roots_are_searched() {
    let text =
        "scheme Midpoint { grid t: tau; field x, y, p, q; let r = sqrt(Ap(x, t)^2 + Ap(y, t)^2);
        equation a: Dp(x, t) = Ap(p, t); equation b: Dp(y, t) = Ap(q, t);
        equation c: Dp(p, t) = -Ap(x, t) / r^3; equation d: Dp(q, t) = -Ap(y, t) / r^3; }";
    assert_eq!(search(text, "Midpoint", 1).found.symmetries.len(), 3);
}
