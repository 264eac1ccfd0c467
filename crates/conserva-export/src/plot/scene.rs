//! The shapes that a laid-out figure consists of, in pixels from the top left corner.

use resvg::tiny_skia::{ColorU8, Pixmap};

pub(crate) type Point = (f64, f64);

/// A colour by its red, green and blue parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color(pub u8, pub u8, pub u8);

impl Color {
    /// The colour of text and axes.
    pub const BLACK: Self = Self(30, 30, 30);
    /// A colour for curves of lesser interest.
    pub const GRAY: Self = Self(140, 140, 140);
    pub(crate) const GRID: Self = Self(230, 230, 230);

    /// A colour from the palette of Okabe and Ito, which colour-blind readers can tell apart. It repeats after seven.
    pub const fn series(index: usize) -> Self {
        const PALETTE: [Color; 7] = [
            Color(0, 114, 178),
            Color(213, 94, 0),
            Color(0, 158, 115),
            Color(204, 121, 167),
            Color(230, 159, 0),
            Color(86, 180, 233),
            Color::BLACK,
        ];
        PALETTE[index % PALETTE.len()]
    }

    /// A colour from dark violet at 0 to yellow at 1, growing evenly in lightness.
    pub fn ramp(fraction: f64) -> Self {
        const STOPS: [Color; 6] = [
            Color(68, 1, 84),
            Color(65, 68, 135),
            Color(42, 120, 142),
            Color(34, 168, 132),
            Color(122, 209, 81),
            Color(253, 231, 37),
        ];
        let position = fraction.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
        let index = (position as usize).min(STOPS.len() - 2);
        STOPS[index].mix(STOPS[index + 1], position - index as f64)
    }

    pub(crate) fn mix(self, other: Self, weight: f64) -> Self {
        let part =
            |a: u8, b: u8| (f64::from(a) * (1.0 - weight) + f64::from(b) * weight + 0.5) as u8;
        Self(
            part(self.0, other.0),
            part(self.1, other.1),
            part(self.2, other.2),
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub fn outline(&self) -> Vec<Point> {
        let Self {
            left,
            top,
            right,
            bottom,
        } = *self;
        vec![
            (left, top),
            (right, top),
            (right, bottom),
            (left, bottom),
            (left, top),
        ]
    }

    /// The part of the segment that lies inside, by the method of Liang and Barsky.
    pub fn clip(&self, from: Point, to: Point) -> Option<(Point, Point)> {
        let (dx, dy) = (to.0 - from.0, to.1 - from.1);
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for (slope, room) in [
            (-dx, from.0 - self.left),
            (dx, self.right - from.0),
            (-dy, from.1 - self.top),
            (dy, self.bottom - from.1),
        ] {
            if slope < 0.0 {
                enter = enter.max(room / slope);
            } else if slope > 0.0 {
                leave = leave.min(room / slope);
            } else if room < 0.0 {
                return None;
            }
        }
        let at = |part: f64| {
            if part == 1.0 {
                to
            } else {
                (from.0 + part * dx, from.1 + part * dy)
            }
        };
        (enter <= leave).then(|| (at(enter), at(leave)))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pen {
    pub color: Color,
    pub width: f64,
    /// The lengths of a dash and of a gap.
    pub dashes: Option<(f64, f64)>,
}

impl Pen {
    pub const fn solid(color: Color, width: f64) -> Self {
        Self {
            color,
            width,
            dashes: None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub content: String,
    /// A point of the baseline.
    pub at: Point,
    pub size: f64,
    pub anchor: Anchor,
    /// Whether it reads from bottom to top.
    pub turned: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Image(pub Pixmap);

impl Image {
    /// `color` gets the column and the row from the top.
    pub fn from_fn(width: usize, height: usize, color: impl Fn(usize, usize) -> Color) -> Self {
        let mut pixmap = Pixmap::new(width as u32, height as u32).expect("a plot has an area");
        for (index, pixel) in pixmap.pixels_mut().iter_mut().enumerate() {
            let Color(red, green, blue) = color(index % width, index / width);
            *pixel = ColorU8::from_rgba(red, green, blue, 255).premultiply();
        }
        Self(pixmap)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Path(Vec<Point>, Pen),
    Dot(Point, Color),
    Text(Text),
    Image(Rect, Image),
}

pub(crate) const DOT_RADIUS: f64 = 3.5;

#[derive(Debug)]
pub(crate) struct Scene {
    pub title: String,
    pub width: f64,
    pub height: f64,
    /// An image's pixels for each unit.
    pub resolution: usize,
    pub shapes: Vec<Shape>,
}
