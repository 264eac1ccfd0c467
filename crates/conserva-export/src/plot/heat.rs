//! Values over a plane, as colours.

use super::Color;
use super::axis::{AxisOptions, Scale};
use super::scene::Image;

const MISSING: Color = Color(200, 200, 200);
const BELOW_THRESHOLD: Color = Color(120, 185, 225);

/// Samples on a rectangular mesh. Each point of the plot takes the colour of the nearest sample.
#[derive(Clone, Debug)]
#[must_use]
pub struct HeatMap {
    pub(crate) xs: Vec<f64>,
    pub(crate) ys: Vec<f64>,
    rows: Vec<Vec<f64>>,
    pub(crate) label: String,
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
            label: String::new(),
            threshold: None,
        }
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
        let values = self.rows.iter().flatten().copied();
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

    pub(crate) fn image(&self, x: &Scale, y: &Scale, width: usize, height: usize) -> Image {
        let samples = |positions: &[f64], scale: &Scale, count: usize| -> Vec<usize> {
            let centre = |pixel: usize| scale.value((pixel as f64 + 0.5) / count as f64);
            (0..count)
                .map(|pixel| nearest(positions, centre(pixel)))
                .collect()
        };
        let (columns, rows) = (samples(&self.xs, x, width), samples(&self.ys, y, height));
        let scale = self.scale();
        Image::from_fn(width, height, |column, row| {
            let value = self
                .rows
                .get(rows[height - 1 - row])
                .and_then(|row| row.get(columns[column]));
            match (value, &self.threshold) {
                (None, _) => MISSING,
                (Some(&value), Some(threshold)) if value <= threshold.value => BELOW_THRESHOLD,
                (Some(&value), _) => scale
                    .fraction(value)
                    .map_or(MISSING, |fraction| self.shade(fraction)),
            }
        })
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
