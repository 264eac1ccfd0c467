//! Names and prose, spelt so that pdfLaTeX prints them and never runs them.

use conserva_syntax::Scheme;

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

/// A name in mathematics.
pub(super) struct Symbol {
    /// The letter or word, which may take an accent.
    pub stem: String,
    /// Its subscript, or nothing.
    pub index: String,
    /// The number of letters in the stem.
    pub letters: usize,
}

impl Symbol {
    /// `alpha2` becomes α₂. An underscore stays an underscore, since subscripts mean differences.
    pub fn new(name: &str, scheme: &Scheme) -> Self {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let index = &name[stem.len()..];
        let letter = |stem| Self {
            stem,
            index: index.to_owned(),
            letters: 1,
        };
        for (command, character) in GREEK {
            // Where both `rho` and `ρ` are declared, the word stays a word.
            let greek = format!("{character}{index}");
            let spelt = stem == command && !declared_names(scheme).any(|name| *name == greek);
            if spelt || stem.chars().eq([character]) {
                return letter(format!("\\{command}"));
            }
        }
        if stem.len() == 1 && stem != "_" {
            return letter(stem.to_owned());
        }
        let font = if name.is_ascii() { "mathit" } else { "textit" };
        Self {
            stem: format!("\\{font}{{{}}}", text(name)),
            index: String::new(),
            letters: name.len(),
        }
    }

    /// The residual of the equation with this name.
    pub fn residual(name: &str) -> Self {
        Self {
            stem: "\\mathcal{R}".to_owned(),
            index: format!("\\text{{{}}}", text(name)),
            letters: 1,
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

fn code_point(character: char) -> String {
    format!("[U+{:04X}]", u32::from(character))
}
