//! The lexer for text. It reads Rust's tokens, and the look-alikes that come with pasted formulas.

use unicode_ident::{is_xid_continue, is_xid_start};

use crate::limits::exceeded;
use crate::token::{Kind, Lexed};
use crate::{Diagnostic, Limits, Span, number};

const MAX_NAME_LENGTH: usize = 256;

/// Longer symbols come first, so that they win.
const SYMBOLS: [&str; 26] = [
    "..", "**", "<=", ">=", "!=", "==", "+", "-", "*", "/", "^", "(", ")", "[", "]", "{", "}", ",",
    ";", ":", "=", "<", ">", "?", "#", "!",
];

pub(crate) fn lex(text: &str, limits: &Limits) -> Lexed {
    let mut lexed = Lexed::default();
    let most = limits.file_size.min(u32::MAX as usize);
    if text.len() > most {
        lexed.refuse(exceeded(
            Span::default(),
            "the input has too many bytes",
            "file_size",
            most,
        ));
    } else {
        lex_into(&mut lexed, text, limits, |start, end| Span {
            start: start as u32,
            end: end as u32,
        });
    }
    lexed.finish()
}

/// Appends the tokens of `text`; `locate` turns their byte ranges into spans.
pub(crate) fn lex_into(
    lexed: &mut Lexed,
    text: &str,
    limits: &Limits,
    locate: impl Fn(usize, usize) -> Span,
) {
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let span = |length| locate(start, start + length);
        start += if is_blank(first) {
            first.len_utf8()
        } else if rest.starts_with("//") {
            line_comment(lexed, rest)
        } else if rest.starts_with("/*") {
            block_comment_length(rest).unwrap_or_else(|| {
                lexed.refuse(Diagnostic::new(
                    span(2),
                    "this comment is never closed",
                    "end it with `*/`",
                ));
                rest.len()
            })
        } else {
            let (length, kind) = token(rest, first, limits, span);
            match kind {
                Ok(kind) => lexed.push(kind, span(length)),
                Err(error) => lexed.refuse(error),
            }
            length
        };
    }
}

type Read = (usize, Result<Kind, Diagnostic>);

fn token(rest: &str, first: char, limits: &Limits, span: impl Fn(usize) -> Span) -> Read {
    if first.is_ascii_digit() {
        return literal(rest, limits, span);
    }
    if starts_name(first) {
        return name(rest, span);
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        return (
            symbol.len(),
            Ok(Kind::Symbol(if *symbol == "**" { "^" } else { symbol })),
        );
    }
    let length = first.len_utf8();
    (
        length,
        look_alike(first)
            .map(Kind::Symbol)
            .ok_or_else(|| stray(first, span(length))),
    )
}

fn literal(rest: &str, limits: &Limits, span: impl Fn(usize) -> Span) -> Read {
    let (digits, after) = rest.split_at(number::literal_length(rest));
    let suffix = &after[..name_length(after)];
    let length = digits.len() + suffix.len();
    if suffix.is_empty() {
        return (
            length,
            number::value(digits, span(length), limits).map(|value| Kind::Number(value.into())),
        );
    }
    let hint = match suffix {
        "f32" | "f64" | "i32" | "i64" | "u32" | "u64" | "usize" => {
            format!("numbers are exact and have no type: write `{digits}`")
        }
        _ => format!("a product needs its star: `{digits} * {suffix}`"),
    };
    let message = format!("the number `{digits}` runs into `{suffix}`");
    (length, Err(Diagnostic::new(span(length), message, hint)))
}

fn name(rest: &str, span: impl Fn(usize) -> Span) -> Read {
    let bare = rest
        .strip_prefix("r#")
        .filter(|bare| bare.starts_with(starts_name))
        .unwrap_or(rest);
    let name = &bare[..name_length(bare)];
    let length = rest.len() - bare.len() + name.len();
    let problem = match name {
        "_" => "`_` is not a name".to_owned(),
        _ if name.len() > MAX_NAME_LENGTH => {
            format!("this name is longer than {MAX_NAME_LENGTH} bytes")
        }
        _ => return (length, Ok(Kind::Name(name.to_owned()))),
    };
    (
        length,
        Err(Diagnostic::new(
            span(length),
            problem,
            "choose another name",
        )),
    )
}

fn starts_name(c: char) -> bool {
    c == '_' || is_xid_start(c)
}

/// Unicode lets a name hold a middle dot; in a formula it is a product.
fn name_length(text: &str) -> usize {
    text.find(|c| !is_xid_continue(c) || look_alike(c).is_some() || is_blank(c))
        .unwrap_or(text.len())
}

/// White space, byte order marks, zero-width characters and the end-of-file mark of DOS.
fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || matches!(
            c,
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{1a}'
        )
}

fn look_alike(c: char) -> Option<&'static str> {
    Some(match c {
        '−' | '–' | '‐' | '‑' => "-",
        '·' | '⋅' | '∙' | '×' | '∗' | '\u{387}' => "*",
        '÷' | '∕' | '⁄' => "/",
        '≤' | '⩽' => "<=",
        '≥' | '⩾' => ">=",
        '≠' => "!=",
        _ => return None,
    })
}

fn stray(c: char, span: Span) -> Diagnostic {
    let hint = match c {
        '.' => "a number needs a digit on each side of its point, as in `0.5`",
        '²' | '³' | '¹' | '⁰'..='⁻' => "write a power with `^`, as in `u^2`",
        '₀'..='₋' => "write a shift as in `u[0, 1]`, and a name with plain digits",
        '\'' | '′' | '’' => "the derivative of `b(z)` is written `b_z`",
        '|' => "write an absolute value as `abs(u)`",
        '√' => "write a root as `sqrt(u)`",
        '∂' => "write a derivative as `D(u, t)`",
        '—' => "write a minus as `-`",
        '%' => "a comment starts with `//`",
        '&' => "nest one `if` in another, or write two `assume` statements",
        char::REPLACEMENT_CHARACTER => "the file is not valid UTF-8 here; save it as UTF-8",
        '\0' => "the file may be UTF-16 without a byte order mark; save it as UTF-8",
        _ => "formulas are made of names, numbers, brackets and `+ - * / ^`",
    };
    let shown = if c.is_control() {
        c.escape_default().to_string()
    } else {
        c.to_string()
    };
    Diagnostic::new(
        span,
        format!("unexpected character `{shown}` (U+{:04X})", u32::from(c)),
        hint,
    )
}

fn line_comment(lexed: &mut Lexed, rest: &str) -> usize {
    let line = &rest[..rest
        .find(['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'])
        .unwrap_or(rest.len())];
    if let Some(doc) = line.strip_prefix("///").filter(|doc| !doc.starts_with('/')) {
        lexed.document(doc);
    }
    line.len()
}

/// Block comments nest, as in Rust.
fn block_comment_length(rest: &str) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        let (change, length) = match rest.as_bytes().get(at..at + 2)? {
            b"/*" => (1, 2),
            b"*/" => (-1, 2),
            _ => (0, 1),
        };
        depth += change;
        at += length;
    }
    Some(at)
}
