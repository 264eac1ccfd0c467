//! Values over a plane, as colours.

use super::Color;
use super::axis::{AxisOptions, Scale};
use super::scene::{Image, Point};

const MISSING: Color = Color(200, 200, 200);
const BACKGROUND: Color = Color(255, 255, 255);
const BELOW_THRESHOLD: Color = Color(120, 185, 225);

/// Samples on a mesh. On a rectangular one, each point of the plot takes the colour of the nearest sample.
#[derive(Clone, Debug)]
#[must_use]
pub struct HeatMap {
    pub(crate) xs: Vec<f64>,
    pub(crate) ys: Vec<f64>,
    rows: Vec<Vec<f64>>,
    /// Whether `xs` and `ys` hold every corner of the cells, row by row.
    is_curved: bool,
    pub(crate) label: String,
    /// Values that the colour bar covers besides the samples.
    covered: Vec<f64>,
    threshold: Option<Threshold>,
}

#[derive(Clone, Debug)]
struct Threshold {
    value: f64,
    below: String,
    above: String,
}

impl HeatMap {
    /// One row of values for each of the increasing `ys`, with one value for each of the increasing `xs`.
    pub fn new(xs: Vec<f64>, ys: Vec<f64>, rows: Vec<Vec<f64>>) -> Self {
        Self {
            xs,
            ys,
            rows,
            is_curved: false,
            label: String::new(),
            covered: Vec::new(),
            threshold: None,
        }
    }

    /// A value for each cell of a curved mesh. There is one more row of corners than of cells, and one more in each row.
    pub fn on_mesh(corners: &[Vec<(f64, f64)>], cells: Vec<Vec<f64>>) -> Self {
        let (xs, ys) = corners.iter().flatten().copied().unzip();
        Self {
            is_curved: true,
            ..Self::new(xs, ys, cells)
        }
    }

    /// Widens the colour bar to cover these values too.
    pub fn covering(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.covered.extend(values);
        self
    }

    /// Names the colour bar.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }

    /// Gives all values up to the positive `value` one colour, grades the rest on a logarithmic scale,
    /// and names both regions in the legend.
    pub fn threshold(
        mut self,
        value: f64,
        below: impl Into<String>,
        above: impl Into<String>,
    ) -> Self {
        self.threshold = Some(Threshold {
            value,
            below: below.into(),
            above: above.into(),
        });
        self
    }

    /// The scale of the colour bar.
    pub(crate) fn scale(&self) -> Scale {
        let values = self.rows.iter().flatten().chain(&self.covered).copied();
        let Some(Threshold { value, .. }) = self.threshold else {
            return Scale::fit(&AxisOptions::default(), values, 0.0);
        };
        let options = AxisOptions {
            logarithmic: true,
            ..AxisOptions::default()
        };
        Scale::fit(
            &options,
            values.filter(|&v| v > value).chain([value, 1.1 * value]),
            0.0,
        )
    }

    /// The colour at a share of the colour bar's height.
    pub(crate) fn shade(&self, fraction: f64) -> Color {
        match self.threshold {
            Some(_) => Color(253, 215, 170).mix(Color(150, 30, 10), fraction.clamp(0.0, 1.0)),
            None => Color::ramp(fraction),
        }
    }

    pub(crate) fn legend(&self) -> Vec<(&str, Color)> {
        self.threshold
            .iter()
            .flat_map(|names| {
                [
                    (names.below.as_str(), BELOW_THRESHOLD),
                    (names.above.as_str(), self.shade(0.4)),
                ]
            })
            .collect()
    }

    /// The value of the cell over each pixel, from the bottom row up.
    fn cells_by_pixel(
        &self,
        x: &Scale,
        y: &Scale,
        width: usize,
        height: usize,
    ) -> Vec<Option<f64>> {
        let mut pixels = vec![None; width * height];
        let place = |(across, up): (&f64, &f64)| {
            let (across, up) = (x.fraction(*across)?, y.fraction(*up)?);
            Some((across * width as f64 - 0.5, up * height as f64 - 0.5))
        };
        let corners: Vec<Option<Point>> = self.xs.iter().zip(&self.ys).map(place).collect();
        for (row, values) in self.rows.iter().enumerate() {
            let above = values.len() + 1;
            for (first, value) in (row * above..).zip(values) {
                let corner = |offset: usize| *corners.get(first + offset)?;
                let (a, c) = (corner(0), corner(above + 1));
                for b in [corner(1), corner(above)] {
                    if let (Some(a), Some(b), Some(c)) = (a, b, c) {
                        cover([a, b, c], width, height, |pixel| {
                            pixels[pixel] = Some(*value)
                        });
                    }
                }
            }
        }
        pixels
    }

    pub(crate) fn image(&self, x: &Scale, y: &Scale, width: usize, height: usize) -> Image {
        let samples = |positions: &[f64], scale: &Scale, count: usize| -> Vec<usize> {
            let centre = |pixel: usize| scale.value((pixel as f64 + 0.5) / count as f64);
            (0..count)
                .map(|pixel| nearest(positions, centre(pixel)))
                .collect()
        };
        let (columns, rows) = (samples(&self.xs, x, width), samples(&self.ys, y, height));
        let cells = (self.is_curved).then(|| self.cells_by_pixel(x, y, width, height));
        let scale = self.scale();
        Image::from_fn(width, height, |column, row| {
            let row = height - 1 - row;
            let value = match &cells {
                Some(cells) => cells[row * width + column].as_ref(),
                None => (self.rows.get(rows[row])).and_then(|row| row.get(columns[column])),
            };
            match (value, &self.threshold) {
                (None, _) if self.is_curved => BACKGROUND,
                (None, _) => MISSING,
                (Some(&value), Some(threshold)) if value <= threshold.value => BELOW_THRESHOLD,
                (Some(&value), _) => scale
                    .fraction(value)
                    .map_or(MISSING, |fraction| self.shade(fraction)),
            }
        })
    }
}

/// Visits the pixels whose centres lie in a triangle. Those centres have whole coordinates.
fn cover([a, b, c]: [Point; 3], width: usize, height: usize, mut visit: impl FnMut(usize)) {
    let span = |a: f64, b: f64, c: f64, count: usize| {
        a.min(b).min(c).ceil() as usize..count.min((a.max(b).max(c) + 1.0) as usize)
    };
    for row in span(a.1, b.1, c.1, height) {
        for column in span(a.0, b.0, c.0, width) {
            let side = |from: Point, to: Point| {
                (to.0 - from.0) * (row as f64 - from.1) - (to.1 - from.1) * (column as f64 - from.0)
            };
            let (ab, bc, ca) = (side(a, b), side(b, c), side(c, a));
            // Rounding must leave no gap between neighbours.
            if ab.min(bc).min(ca) >= -1e-9 || ab.max(bc).max(ca) <= 1e-9 {
                visit(row * width + column);
            }
        }
    }
}

fn nearest(positions: &[f64], target: f64) -> usize {
    let next = positions.partition_point(|&position| position < target);
    let previous_is_nearer = next > 0
        && positions
            .get(next)
            .is_none_or(|above| target - positions[next - 1] < above - target);
    next - usize::from(previous_is_nearer)
}
