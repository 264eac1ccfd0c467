//! Names and prose, spelt so that pdfLaTeX prints them and never runs them.

use std::collections::BTreeMap;

use conserva_syntax::Scheme;

use super::layout::SCRIPT_LETTER;
use crate::checked::declared_names;

const GREEK: [(&str, char); 34] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("varpi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Upsilon", 'Υ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];

/// The symbols of those names that are not printed as they are spelt.
pub(super) type Symbols = BTreeMap<String, Symbol>;

/// A name in mathematics.
#[derive(Clone)]
pub(super) struct Symbol {
    /// The letter or word, which may take an accent.
    pub stem: String,
    /// Its subscript, or nothing.
    pub index: String,
    /// The number of letters in the stem.
    pub letters: usize,
    /// The width that it takes beyond those letters and three of its subscript.
    pub extra: f32,
    /// Whether a shift in time can be shown on the stem.
    pub takes_accent: bool,
}

impl Symbol {
    /// `alpha2` becomes α₂. An underscore stays an underscore, since subscripts mean differences.
    pub fn new(name: &str, scheme: &Scheme) -> Self {
        if let Some(field) = name.strip_prefix('δ')
            && scheme.fields.iter().any(|it| it.name == field)
        {
            let own = Self::new(field, scheme);
            return Self {
                stem: format!("\\delta {}", own.stem),
                letters: own.letters + 1,
                ..own
            };
        }
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let index = &name[stem.len()..];
        let letter = |stem: &str| Self {
            index: index.to_owned(),
            ..Self::letter(stem)
        };
        for (command, character) in GREEK {
            // Where both `rho` and `ρ` are declared, the word stays a word.
            let greek = format!("{character}{index}");
            let spelt = stem == command && !declared_names(scheme).any(|name| *name == greek);
            if spelt || stem.chars().eq([character]) {
                return letter(&format!("\\{command}"));
            }
        }
        if stem.len() == 1 && stem != "_" {
            return letter(stem);
        }
        let font = if name.is_ascii() { "mathit" } else { "textit" };
        Self {
            letters: name.len(),
            ..Self::letter(&format!("\\{font}{{{}}}", text(name)))
        }
    }

    pub fn letter(stem: &str) -> Self {
        Self {
            stem: stem.to_owned(),
            index: String::new(),
            letters: 1,
            extra: 0.0,
            takes_accent: true,
        }
    }

    /// The residual of the equation with this name.
    pub fn residual(name: &str) -> Self {
        Self {
            index: format!("\\text{{{}}}", text(name)),
            extra: SCRIPT_LETTER * name.len().saturating_sub(2) as f32,
            ..Self::letter("\\mathcal{R}")
        }
    }
}

/// Prose. A character that the standard fonts lack is shown by its code point.
pub(super) fn text(source: &str) -> String {
    let escape = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '<' | '>' | '|' => format!("\\ensuremath{{{character}}}"),
        '`' | '"' => "'".to_owned(),
        '−' | '–' | '—' => "--".to_owned(),
        'Ð' | 'Þ' | 'ð' | 'þ' => code_point(character),
        ' '..='~' | 'À'..='ÿ' => character.to_string(),
        _ if character.is_whitespace() => " ".to_owned(),
        _ => match GREEK.iter().find(|(_, letter)| *letter == character) {
            Some((command, _)) => format!("\\ensuremath{{\\{command}}}"),
            None => code_point(character),
        },
    };
    source.chars().map(escape).collect()
}

/// Prose with the signs of units. Names do not take it, since the micro sign would look like mu.
pub(super) fn text_with_units(source: &str) -> String {
    let escape = |character: char| match character {
        'µ' => "\\ensuremath{\\mu}".to_owned(),
        '°' => "\\ensuremath{{}^\\circ}".to_owned(),
        '·' | '⋅' => "\\ensuremath{\\cdot}".to_owned(),
        _ if SUPERSCRIPTS.contains(character) => {
            let mut pairs = SUPERSCRIPTS.chars().zip("0123456789+-".chars());
            let plain = pairs.find(|it| it.0 == character).map_or('0', |it| it.1);
            format!("\\ensuremath{{{{}}^{{{plain}}}}}")
        }
        _ => text(&character.to_string()),
    };
    source.chars().map(escape).collect()
}

/// The name from which [`text`] made this.
#[cfg(feature = "mathml")]
pub(super) fn unescaped_name(escaped: &str) -> String {
    let mut name = escaped.replace("\\_", "_");
    for (_, letter) in GREEK {
        name = name.replace(&text(&letter.to_string()), &letter.to_string());
    }
    let mut parts = name.split("[U+");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |mut name, part| {
        let (digits, rest) = part.split_once(']').unwrap_or(("", part));
        name.extend(
            u32::from_str_radix(digits, 16)
                .ok()
                .and_then(char::from_u32),
        );
        name + rest
    })
}

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻";

fn code_point(character: char) -> String {
    format!("[U+{:04X}]", u32::from(character))
}
