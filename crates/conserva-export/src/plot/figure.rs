//! What a figure shows.

use std::iter::successors;
use std::ops::RangeInclusive;

use super::axis::AxisOptions;
use super::{Color, HeatMap};

/// How a curve is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stroke {
    /// An unbroken line.
    #[default]
    Solid,
    /// A fine unbroken line, for families of curves.
    Thin,
    /// Dashes.
    Dashed,
    /// Dots.
    Dotted,
    /// Long dashes.
    LongDashed,
    /// An unbroken line with a mark at each point.
    Marked,
}

/// A curve through points.
#[derive(Clone, Debug)]
pub struct Line {
    pub(crate) label: String,
    pub(crate) in_legend: bool,
    is_marked: bool,
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) stroke: Stroke,
    pub(crate) color: Option<Color>,
}

impl Line {
    /// A curve through pairs of `xs` and `ys`. With an empty label it stays out of the legend.
    pub fn new(
        label: impl Into<String>,
        xs: impl IntoIterator<Item = f64>,
        ys: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self {
            label: label.into(),
            in_legend: true,
            is_marked: false,
            points: xs.into_iter().zip(ys).collect(),
            stroke: Stroke::Solid,
            color: None,
        }
    }

    /// Keeps it out of the legend. Its label still names it among the [`Figure::curves`].
    #[must_use]
    pub fn unlisted(mut self) -> Self {
        self.in_legend = false;
        self
    }

    /// Says whether each point gets a mark, whatever the stroke.
    #[must_use]
    pub fn marked(mut self, is_marked: bool) -> Self {
        self.is_marked = is_marked;
        self
    }

    pub(crate) fn has_marks(&self) -> bool {
        self.is_marked || self.stroke == Stroke::Marked
    }

    /// Sets how it is drawn.
    #[must_use]
    pub fn stroke(mut self, stroke: Stroke) -> Self {
        self.stroke = stroke;
        self
    }

    /// Sets its colour, in place of the next one of [`Color::series`].
    #[must_use]
    pub fn color(mut self, color: Color) -> Self {
        self.color = Some(color);
        self
    }
}

/// The numbers of one of a figure's lines.
#[derive(Clone, Copy, Debug)]
pub struct Curve<'a> {
    /// Its panel, counted from 0 in the order of reading.
    pub panel: usize,
    /// Its label, or else that of the vertical axis.
    pub label: &'a str,
    /// All its points, also those that cannot be drawn.
    pub points: &'a [(f64, f64)],
}

/// A pair of axes with curves or a heat map, and any further panels beside and below it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Figure {
    pub(crate) title: String,
    pub(crate) x: AxisOptions,
    pub(crate) y: AxisOptions,
    pub(crate) lines: Vec<Line>,
    pub(crate) heat_map: Option<HeatMap>,
    pub(crate) is_to_scale: bool,
    pub(crate) is_low: bool,
    /// In millimetres.
    pub(crate) width: Option<f64>,
    pub(crate) right: Option<Box<Figure>>,
    pub(crate) below: Option<Box<Figure>>,
}

impl Figure {
    /// The widths that a figure can have, in millimetres.
    pub const WIDTHS: RangeInclusive<f64> = 40.0..=500.0;

    /// Empty axes under a title.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    /// Names the horizontal axis.
    pub fn x_label(mut self, label: impl Into<String>) -> Self {
        self.x.label = label.into();
        self
    }

    /// Names the vertical axis.
    pub fn y_label(mut self, label: impl Into<String>) -> Self {
        self.y.label = label.into();
        self
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.x.logarithmic = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.y.logarithmic = true;
        self
    }

    /// Fixes the ends of the horizontal axis, which otherwise fit the data.
    pub fn x_range(mut self, low: f64, high: f64) -> Self {
        self.x.range = Some((low, high));
        self
    }

    /// Fixes the ends of the vertical axis, which otherwise fit the data.
    pub fn y_range(mut self, low: f64, high: f64) -> Self {
        self.y.range = Some((low, high));
        self
    }

    /// Adds a curve on top of the earlier ones.
    pub fn line(self, line: Line) -> Self {
        self.lines([line])
    }

    /// Adds several curves.
    pub fn lines(mut self, lines: impl IntoIterator<Item = Line>) -> Self {
        self.lines.extend(lines);
        self
    }

    /// Puts a heat map behind the curves.
    pub fn heat_map(mut self, map: HeatMap) -> Self {
        self.heat_map = Some(map);
        self
    }

    /// Gives a unit the same length on both axes, unless that would leave a mere strip.
    pub fn at_equal_scales(mut self) -> Self {
        self.is_to_scale = true;
        self
    }

    /// Makes this panel a low strip, as for a remark under another.
    pub fn low(mut self) -> Self {
        self.is_low = true;
        self
    }

    /// Lays the whole figure out for this width on paper, or the nearest of the [`Self::WIDTHS`].
    ///
    /// The letters keep their size, unless that would leave a panel too little room.
    pub fn width(mut self, millimetres: f64) -> Self {
        let width = millimetres.clamp(*Self::WIDTHS.start(), *Self::WIDTHS.end());
        self.width = Some(width).filter(|width| !width.is_nan());
        self
    }

    /// The first panel of each row.
    pub(crate) fn rows(&self) -> impl Iterator<Item = &Figure> {
        successors(Some(self), |panel| panel.below.as_deref())
    }

    /// This panel and those to its right.
    pub(crate) fn row(&self) -> impl Iterator<Item = &Figure> {
        successors(Some(self), |panel| panel.right.as_deref())
    }

    /// The lines of all panels.
    pub fn curves(&self) -> impl Iterator<Item = Curve<'_>> {
        let panels = self.rows().flat_map(Self::row).enumerate();
        panels.flat_map(|(panel, figure)| {
            figure.lines.iter().map(move |line| Curve {
                panel,
                label: match line.label.as_str() {
                    "" => &figure.y.label,
                    label => label,
                },
                points: &line.points,
            })
        })
    }

    /// Adds a panel at the right end of the first row.
    pub fn beside(mut self, panel: Figure) -> Self {
        self.right = Some(Box::new(match self.right.take() {
            Some(next) => next.beside(panel),
            None => panel,
        }));
        self
    }

    /// Adds a panel below the last one.
    pub fn above(mut self, panel: Figure) -> Self {
        self.below = Some(Box::new(match self.below.take() {
            Some(next) => next.above(panel),
            None => panel,
        }));
        self
    }
}
