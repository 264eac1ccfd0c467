//! The built-in font, DejaVu Sans.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, PxScale};

pub(crate) static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

const UNITS_PER_EM: f64 = 2048.0;

/// The scale at which one em is `size` pixels, as in SVG.
pub(crate) fn scale(size: f64) -> PxScale {
    PxScale::from((size / UNITS_PER_EM) as f32 * FONT.height_unscaled())
}

pub(crate) fn advance(letter: char, size: f64) -> f64 {
    f64::from(FONT.h_advance_unscaled(FONT.glyph_id(letter))) * size / UNITS_PER_EM
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|letter| advance(letter, size)).sum()
}

/// The text on one line, cut short with an ellipsis where it is wider than `room`.
pub(crate) fn fit(text: &str, size: f64, room: f64) -> String {
    let letters = text
        .chars()
        .map(|letter| if letter.is_control() { ' ' } else { letter });
    if width(text, size) <= room {
        return letters.collect();
    }
    let mut used = advance('…', size);
    let fits = |letter: &char| {
        used += advance(*letter, size);
        used <= room
    };
    letters.take_while(fits).chain(['…']).collect()
}
