//! Files as people save them, and the agreement of the two feeders.

use conserva_syntax::{Limits, Source, parse_file, parse_tokens};

use crate::{scheme, summary, valid_cases, with};

const CLEAN: &str = "/// The ρ law.\n/// Second line.\n#[expect(refuted)]\nlaw l: Dp(u*v, t) - Dm(1e-3 * u, s) = u**-2 * heat; // ρ\nassume u >= 0;";

fn read(bytes: &[u8]) -> Vec<String> {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("saved-{}.scheme", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    let source = Source::read(&path, &Limits::default()).unwrap();
    std::fs::remove_file(path).unwrap();
    summary(&parse_file(source.text()).unwrap())
}

#[test]
fn saved_and_pasted_forms_read_as_the_clean_file() {
    let clean = with(CLEAN);
    let expected = read(clean.as_bytes());
    for (from, to) in [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (", ", ",\t"),
        (" = ", "\u{a0}=\u{202f}"),
        ("-", "−"),
        ("u*v", "u·v"),
        (" * ", "×"),
        (">=", "≥"),
    ] {
        assert_eq!(read(clean.replace(from, to).as_bytes()), expected, "{to:?}");
    }
    let marked = format!("\u{feff}{clean}");
    assert_eq!(read(marked.as_bytes()), expected);
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(
            read(&marked.encode_utf16().flat_map(bytes).collect::<Vec<_>>()),
            expected
        );
    }
    assert_eq!(
        read(&[b"// Schr\xf6dinger\n", clean.as_bytes()].concat()),
        expected
    );
}

#[test]
fn utf16_without_its_mark_is_named() {
    let errors = parse_file("s\0c\0h\0e\0m\0e\0").unwrap_err();
    let mut hints = errors.iter().flat_map(|error| &error.hint);
    assert!(hints.any(|hint| hint.contains("UTF-16")));
}

#[test]
fn both_feeders_give_the_same_schemes() {
    for text in valid_cases().into_iter().chain([
        with(CLEAN),
        with("field r#type; identity i: u·v = type * 1_000.;"),
    ]) {
        let (from_tokens, _) = parse_tokens(text.parse().unwrap(), &Limits::default());
        assert_eq!(
            summary(&from_tokens.unwrap()),
            summary(&parse_file(&text).unwrap())
        );
    }
}

#[test]
fn keywords_and_operators_are_ordinary_names() {
    let scheme = scheme(
        "param D, let, if, else, law, at, scheme; let order = D * D(u, t) + let * if - else * law / at * scheme;",
    );
    assert_eq!(
        scheme.show(&scheme.lets[0].expr),
        "D * D(u, t) + let * if - else * law / at * scheme"
    );
}

#[test]
fn a_scheme_inherits_all_but_claims() {
    let schemes = parse_file(
        &(with("law l: Dp(u, t) = heat;") + "scheme T extends S { field w; law l: Dp(w, t) = 0; }"),
    )
    .unwrap();
    assert_eq!((schemes[0].fields.len(), schemes[1].fields.len()), (2, 3));
    assert_eq!(
        (schemes[1].equations.len(), schemes[1].claims.len()),
        (1, 1)
    );
}
