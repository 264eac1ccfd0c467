//! Shapes as pixels.

use ab_glyph::{Font, point};

use crate::plot::scene::{Anchor, DOT_RADIUS, Image, Pen, Point, Rect, Scene, Shape, Text};
use crate::plot::{Color, font};

/// Pixels for each unit of the scene.
const ZOOM: f64 = 1.5;

pub(crate) fn draw(scene: &Scene) -> Image {
    let (width, height) = (
        (scene.width * ZOOM) as usize,
        (scene.height * ZOOM) as usize,
    );
    let mut canvas = Canvas {
        image: Image::from_fn(width, height, |_, _| Color::WHITE),
        coverage: vec![0.0; width * height],
        covered: Vec::new(),
    };
    for shape in &scene.shapes {
        match shape {
            Shape::Path(points, pen) => canvas.path(points, pen),
            Shape::Dot(at, color) => {
                canvas.path(&[*at, *at], &Pen::solid(*color, 2.0 * DOT_RADIUS))
            }
            Shape::Text(text) => canvas.text(text),
            Shape::Image(area, image) => canvas.image(area, image),
        }
    }
    canvas.image
}

/// A shape first records how much of each pixel it covers and is then painted once, so its joints are not darker.
struct Canvas {
    image: Image,
    coverage: Vec<f64>,
    covered: Vec<usize>,
}

impl Canvas {
    fn cover(&mut self, x: i64, y: i64, share: f64) {
        let inside =
            (0..self.image.width as i64).contains(&x) && (0..self.image.height as i64).contains(&y);
        if inside && share > 0.0 {
            let index = y as usize * self.image.width + x as usize;
            if self.coverage[index] == 0.0 {
                self.covered.push(index);
            }
            self.coverage[index] = self.coverage[index].max(share.min(1.0));
        }
    }

    fn paint(&mut self, color: Color) {
        for index in self.covered.drain(..) {
            let share = std::mem::take(&mut self.coverage[index]);
            self.image.pixels[index] = self.image.pixels[index].mix(color, share);
        }
    }

    /// Walks along the path in pieces of a few pixels, each within one dash or gap.
    fn path(&mut self, points: &[Point], pen: &Pen) {
        const LONGEST_PIECE: f64 = 6.0;
        let (dash, gap) = pen.dashes.unwrap_or((f64::INFINITY, 0.0));
        let (mut drawing, mut until_switch) = (true, dash);
        for pair in points.windows(2) {
            let (dx, dy) = (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
            let length = dx.hypot(dy).max(1e-9);
            let at = |along: f64| {
                (
                    ZOOM * (pair[0].0 + dx * along / length),
                    ZOOM * (pair[0].1 + dy * along / length),
                )
            };
            let mut done = 0.0;
            while done < length - 1e-10 {
                let piece = (length - done).min(until_switch).min(LONGEST_PIECE);
                if drawing {
                    self.segment(at(done), at(done + piece), ZOOM * pen.width / 2.0);
                }
                done += piece;
                until_switch -= piece;
                if until_switch <= 0.0 {
                    drawing = !drawing;
                    until_switch = if drawing { dash } else { gap };
                }
            }
        }
        self.paint(pen.color);
    }

    /// Covers the pixels within `radius` of a segment, with an edge that fades over one pixel.
    fn segment(&mut self, from: Point, to: Point, radius: f64) {
        let (dx, dy) = (to.0 - from.0, to.1 - from.1);
        let squared_length = (dx * dx + dy * dy).max(1e-18);
        let span =
            |a: f64, b: f64| (a.min(b) - radius - 1.0) as i64..=(a.max(b) + radius + 1.0) as i64;
        for y in span(from.1, to.1) {
            for x in span(from.0, to.0) {
                let (px, py) = (x as f64 + 0.5 - from.0, y as f64 + 0.5 - from.1);
                let along = ((px * dx + py * dy) / squared_length).clamp(0.0, 1.0);
                let distance = ((px - along * dx).powi(2) + (py - along * dy).powi(2)).sqrt();
                self.cover(x, y, radius + 0.5 - distance);
            }
        }
    }

    fn text(&mut self, text: &Text) {
        let size = text.size * ZOOM;
        let (x, y) = (
            (text.at.0 * ZOOM).round() as i64,
            (text.at.1 * ZOOM).round() as i64,
        );
        let mut cursor = match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => -font::width(&text.content, size) / 2.0,
            Anchor::End => -font::width(&text.content, size),
        };
        for letter in text.content.chars() {
            let glyph = font::FONT
                .glyph_id(letter)
                .with_scale_and_position(font::scale(size), point(cursor as f32, 0.0));
            cursor += font::advance(letter, size);
            let Some(outline) = font::FONT.outline_glyph(glyph) else {
                continue;
            };
            let corner = outline.px_bounds().min;
            outline.draw(|column, row, share| {
                let (along, down) = (
                    corner.x as i64 + i64::from(column),
                    corner.y as i64 + i64::from(row),
                );
                let (dx, dy) = if text.turned {
                    (down, -along)
                } else {
                    (along, down)
                };
                self.cover(x + dx, y + dy, f64::from(share));
            });
        }
        self.paint(Color::BLACK);
    }

    fn image(&mut self, area: &Rect, image: &Image) {
        let (left, top) = ((area.left * ZOOM) as usize, (area.top * ZOOM) as usize);
        let (width, height) = (
            (area.width() * ZOOM) as usize,
            (area.height() * ZOOM) as usize,
        );
        for row in 0..height {
            let source = &image.pixels[row * image.height / height * image.width..];
            let target = &mut self.image.pixels[(top + row) * self.image.width + left..][..width];
            for (column, pixel) in target.iter_mut().enumerate() {
                *pixel = source[column * image.width / width];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::plot::{Color, Figure, HeatMap, Line, Stroke, layout};

    fn count(figure: &Figure, color: Color) -> usize {
        let image = super::draw(&layout::arrange(figure));
        image.pixels.iter().filter(|&&pixel| pixel == color).count()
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
}
