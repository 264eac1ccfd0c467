//! Shapes as SVG.

use base64::Engine;

use super::Color;
use super::render::{escape, png};
use super::scene::{Anchor, DOT_RADIUS, Pen, Point, Scene, Shape, Text};

pub(crate) fn draw(scene: &Scene) -> String {
    let Scene { width, height, .. } = scene;
    let shapes: String = scene
        .shapes
        .iter()
        .map(|shape| element(shape) + "\n")
        .collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" role=\"img\" font-family=\"DejaVu Sans, Verdana, sans-serif\" \
         fill=\"{ink}\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n<title>{title}</title>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{shapes}</svg>\n",
        ink = hex(Color::BLACK),
        title = escape(&scene.title),
    )
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Path(points, pen) => path(points, pen),
        Shape::Dot((x, y), color) => {
            format!(
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="{DOT_RADIUS}" fill="{}"/>"#,
                hex(*color)
            )
        }
        Shape::Text(content) => text(content),
        Shape::Image(area, image) => format!(
            r#"<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" image-rendering="optimizeSpeed" href="data:image/png;base64,{}"/>"#,
            area.left,
            area.top,
            area.width(),
            area.height(),
            base64::engine::general_purpose::STANDARD.encode(png(&image.0)),
        ),
    }
}

fn path(points: &[Point], pen: &Pen) -> String {
    let points: Vec<_> = points
        .iter()
        .map(|(x, y)| format!("{x:.1},{y:.1}"))
        .collect();
    let dashes = pen
        .dashes
        .map(|(dash, gap)| format!(r#" stroke-dasharray="{dash} {gap}""#));
    format!(
        r#"<polyline fill="none" stroke="{}" stroke-width="{}"{} points="{}"/>"#,
        hex(pen.color),
        pen.width,
        dashes.unwrap_or_default(),
        points.join(" "),
    )
}

fn text(text: &Text) -> String {
    let (x, y) = text.at;
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn = text
        .turned
        .then(|| format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#));
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" font-size="{}" text-anchor="{anchor}"{}>{}</text>"#,
        text.size,
        turn.unwrap_or_default(),
        escape(&text.content),
    )
}

fn hex(Color(red, green, blue): Color) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

#[cfg(test)]
mod tests {
    use crate::plot::{Figure, Line};

    #[test]
    fn names_stay_text() {
        let name = "</text><script>\u{1}&";
        let svg = Figure::new(name)
            .x_label(name)
            .line(Line::new(name, [0.0], [0.0]))
            .to_svg();
        assert!(!svg.contains("<script") && !svg.contains('\u{1}'));
        assert_eq!(svg.matches("&lt;script&gt;").count(), 4);
    }

    #[test]
    fn size_does_not_grow_with_the_data() {
        let xs = (0..200_000).map(f64::from);
        let svg = Figure::new("")
            .line(Line::new("", xs.clone(), xs.map(f64::sin)))
            .to_svg();
        assert!(svg.len() < 100_000);
    }

    #[test]
    fn values_that_cannot_be_drawn_leave_a_gap() {
        let ys = [1.0, 2.0, 0.0, f64::NAN, 3.0, 4.0, f64::INFINITY];
        let svg = Figure::new("")
            .log_y()
            .line(Line::new("", (0..7).map(f64::from), ys))
            .to_svg();
        assert_eq!(svg.matches("stroke=\"#0072b2\"").count(), 2);
        assert!(!svg.contains("NaN") && !svg.contains("inf"));
    }
}
