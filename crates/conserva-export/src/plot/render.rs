//! Text, pixels and pages, by resvg and svg2pdf.

use std::sync::LazyLock;

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Options, Tree};

/// Pixels for each unit of the SVG.
const ZOOM: f32 = 1.5;

/// The only font is the built-in one, so a figure looks the same on every machine.
static OPTIONS: LazyLock<Options<'static>> = LazyLock::new(|| {
    let mut options = Options {
        font_family: "DejaVu Sans".into(),
        ..Options::default()
    };
    let font = dejavu::sans::regular().to_vec();
    options.fontdb_mut().load_font_data(font);
    options
});

/// Makes any text safe as the content or the attribute value of an SVG or HTML element.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' | '\r' => escaped.push(letter),
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(letter),
        }
    }
    escaped
}

fn parse(svg: &str) -> Tree {
    Tree::from_str(svg, &OPTIONS).expect("all text in it is escaped")
}

pub(super) fn pixels(svg: &str) -> Pixmap {
    let tree = parse(svg);
    let size = tree.size().to_int_size().scale_by(ZOOM);
    let pixmap = size.and_then(|size| Pixmap::new(size.width(), size.height()));
    let mut pixmap = pixmap.expect("a figure is never empty");
    resvg::render(
        &tree,
        Transform::from_scale(ZOOM, ZOOM),
        &mut pixmap.as_mut(),
    );
    pixmap
}

/// Figures are opaque and mostly flat, so they compress best without an alpha channel and without a filter.
pub(super) fn png(pixmap: &Pixmap) -> Vec<u8> {
    let pixels = pixmap.pixels().iter();
    let colors: Vec<u8> = pixels
        .flat_map(|it| [it.red(), it.green(), it.blue()])
        .collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, pixmap.width(), pixmap.height());
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_filter(png::FilterType::NoFilter);
    encoder.set_compression(png::Compression::Default);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&colors))
        .expect("writing to memory does not fail");
    file
}

pub(super) fn pdf(svg: &str, units_per_inch: f64) -> Vec<u8> {
    let page = svg2pdf::PageOptions {
        dpi: units_per_inch as f32,
    };
    svg2pdf::to_pdf(&parse(svg), svg2pdf::ConversionOptions::default(), page)
        .expect("the font and the images are our own")
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    let tree = parse(&format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg"><text font-size="{size}">{}</text></svg>"#,
        escape(text)
    ));
    tree.root().bounding_box().width().into()
}

/// The text, cut short with an ellipsis where it is wider than `room`.
pub(super) fn fit(text: &str, size: f64, room: f64) -> String {
    // No visible letter is narrower than a unit.
    let mut letters: Vec<char> = text.chars().take(room as usize).collect();
    loop {
        let shown: String = letters.iter().collect();
        let share = room / width(&shown, size);
        if share >= 1.0 || letters.len() < 2 {
            return shown;
        }
        letters.truncate(((letters.len() as f64 * share) as usize).saturating_sub(1));
        letters.push('…');
    }
}

/// The text in at most three lines that fit `room`, broken at spaces. There is always one line.
pub(super) fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let (mut lines, mut rest) = (Vec::new(), text);
    loop {
        let shown = fit(rest, size, room);
        let whole_words = shown.rfind(' ').filter(|end| *end > 0 && shown != rest);
        match whole_words.filter(|_| lines.len() < 2) {
            Some(end) => {
                lines.push(rest[..end].to_owned());
                rest = rest[end..].trim_start();
            }
            None => return [lines, vec![shown]].concat(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::{Color, Figure, HeatMap, Line, Stroke};

    fn count(figure: &Figure, color: Color) -> usize {
        let image = pixels(&figure.to_svg());
        let colors = image.pixels().iter();
        colors
            .filter(|it| Color(it.red(), it.green(), it.blue()) == color)
            .count()
    }

    #[test]
    fn dashes_leave_gaps() {
        let ink = |stroke| {
            let figure = Figure::new("").line(Line::new("", [0.0, 1.0], [0.0, 1.0]).stroke(stroke));
            count(&figure, Color::series(0))
        };
        assert!(
            ink(Stroke::Solid) > ink(Stroke::Dashed) && ink(Stroke::Dashed) > ink(Stroke::Dotted)
        );
        assert!(ink(Stroke::Dotted) > 0);
    }

    #[test]
    fn a_heat_map_spans_the_ramp() {
        let map = HeatMap::new(
            vec![0.0, 1.0],
            vec![0.0, 1.0],
            vec![vec![0.0, 1.0], vec![f64::NAN]],
        );
        let figure = Figure::new("").heat_map(map);
        assert!(
            count(&figure, Color::ramp(0.0)) > 50_000 && count(&figure, Color::ramp(1.0)) > 50_000
        );
    }

    #[test]
    fn a_pdf_has_its_width_and_its_font() {
        let figure = Figure::new(") Tj \\ \u{1}\u{202e}水").width(127.0);
        let pdf = String::from_utf8_lossy(&figure.to_pdf()).into_owned();
        let page = pdf.split_once("/MediaBox [0 0 ").unwrap().1;
        let points: f64 = page.split(' ').next().unwrap().parse().unwrap();
        assert!((points - 360.0).abs() < 0.01 && pdf.contains("/FontFile2"));
    }

    #[test]
    fn any_text_is_drawn_and_fits_its_room() {
        let ink = |title| count(&Figure::new(title), Color::BLACK);
        assert!(ink("</text> & \u{1}\u{202e}水 Mass") > ink(""));
        let shown = fit(&"Wide ".repeat(9_000), 15.0, 300.0);
        assert!(shown.ends_with('…') && (260.0..=300.0).contains(&width(&shown, 15.0)));
        assert_eq!(fit("short", 15.0, 300.0), "short");
        assert_eq!(
            wrap("A wide title, at t = 1", 15.0, 125.0),
            ["A wide title,", "at t = 1"]
        );
    }
}
