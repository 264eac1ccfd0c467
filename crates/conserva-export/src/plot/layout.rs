//! From a figure to shapes.

use super::axis::Scale;
use super::scene::{Anchor, Image, Pen, Point, Rect, Scene, Shape, Text};
use super::{Color, Figure, HeatMap, Line, Stroke, UNITS_PER_MM, render};

pub(super) const WIDTH: f64 = 760.0;
/// The width of a panel that has others beside it.
const COLUMN: f64 = 460.0;
/// The least width of a panel without a labelled colour bar.
const NARROWEST: f64 = 320.0;
/// The most by which one side of a plot at equal scales exceeds the other.
const MOST_ASPECT: f64 = 4.0;
const TITLE_SIZE: f64 = 15.0;
const TITLE_ROW: f64 = 24.0;
const LABEL_SIZE: f64 = 13.0;
const TICK_SIZE: f64 = 12.0;
const LEGEND_ROW: f64 = 20.0;
const LEGEND_SAMPLE: f64 = 26.0;
const FRAME: Pen = Pen::solid(Color::BLACK, 1.0);

/// Heat maps get `resolution` pixels for each unit.
pub(crate) fn arrange(figure: &Figure, resolution: usize) -> Scene {
    let columns = (figure.rows().map(|row| row.row().count())).fold(1, usize::max);
    let usual = if columns == 1 { WIDTH } else { COLUMN };
    let width = figure.width.map_or(usual, |millimetres| {
        let mut panels = figure.rows().flat_map(Figure::row);
        let bar = panels.any(|panel| panel.heat_map.iter().any(|map| !map.label.is_empty()));
        let least = NARROWEST + if bar { 70.0 } else { 0.0 };
        (millimetres * UNITS_PER_MM / columns as f64)
            .max(least)
            .round()
    });
    let mut scene = Scene {
        title: figure.title.clone(),
        width: width * columns as f64,
        height: 0.0,
        resolution,
        shapes: Vec::new(),
    };
    let is_stack = figure.rows().filter(|row| !row.is_low).count() > 1;
    let full_height = if is_stack { 220.0 } else { 350.0 } * (width / usual).powf(0.7);
    for row in figure.rows() {
        let has_title = row.row().any(|panel| !panel.title.is_empty());
        let top = scene.height - if has_title { 0.0 } else { TITLE_ROW };
        let plot_height = if row.is_low {
            70.0
        } else {
            full_height.round()
        };
        for (column, panel) in row.row().enumerate() {
            let left = width * column as f64;
            let cell = Rect {
                left,
                top,
                right: left + width,
                bottom: top + plot_height,
            };
            scene.panel(panel, cell);
        }
    }
    scene
}

/// The plotting area and its scales.
struct Axes {
    area: Rect,
    x: Scale,
    y: Scale,
}

impl Axes {
    fn at(&self, x: f64, y: f64) -> Point {
        (
            self.area.left + x * self.area.width(),
            self.area.bottom - y * self.area.height(),
        )
    }

    fn place(&self, (x, y): Point) -> Option<Point> {
        Some(self.at(self.x.fraction(x)?, self.y.fraction(y)?))
    }
}

impl Scene {
    /// Draws a panel from the top left of a cell, across its width. The cell's height is that of the plotting area.
    fn panel(&mut self, figure: &Figure, cell: Rect) {
        let (x, y) = scales(figure);
        let left = cell.left + (38.0 + widest(&y.ticks(7))).max(78.0).round();
        let bar = figure.heat_map.as_ref().map(|map| {
            let room = if map.label.is_empty() { 48.0 } else { 72.0 };
            room + widest(&map.scale().ticks(6)).round()
        });
        let (mut right, mut plot_height) = (cell.right - bar.unwrap_or(26.0), cell.height());
        if figure.is_to_scale {
            // Panels in a row get one size, whatever the widths of their numbers.
            let margins = if bar.is_some() { 165.0 } else { 110.0 };
            let side = (right - left).min(cell.width() - margins).floor();
            let [across, up] = [x, y].map(|scale| scale.value(1.0) - scale.value(0.0));
            let aspect = Some(up / across).filter(|it| it.is_finite()).unwrap_or(1.0);
            let aspect = aspect.clamp(1.0 / MOST_ASPECT, MOST_ASPECT);
            plot_height = (side * aspect.min(1.0)).round();
            right = left + (side / aspect.max(1.0)).round();
        }
        let y_ticks = spaced_ticks(&y, 7, plot_height);
        let mut baseline = cell.top + 7.0;
        for line in render::wrap(&figure.title, TITLE_SIZE, cell.right - left - 8.0) {
            baseline += 19.0;
            self.text(line, (left, baseline), TITLE_SIZE, Anchor::Start);
        }
        let top = self.legend(figure, [left, cell.right], baseline + 12.0);
        let axes = Axes {
            area: Rect {
                left,
                top,
                right,
                bottom: top + plot_height,
            },
            x,
            y,
        };

        self.ticks(&axes, x.ticks(9), y_ticks);
        if let Some(map) = &figure.heat_map {
            self.heat_map(map, &axes, right + bar.unwrap_or(0.0) - 12.0);
        }
        for (index, line) in figure.lines.iter().enumerate() {
            self.curve(line, pen(line, index), &axes);
        }
        self.shapes.push(Shape::Path(axes.area.outline(), FRAME));
        let x_label = render::fit(&figure.x.label, LABEL_SIZE, axes.area.width());
        self.text(
            x_label,
            ((left + right) / 2.0, axes.area.bottom + 40.0),
            LABEL_SIZE,
            Anchor::Middle,
        );
        let below = if figure.x.label.is_empty() {
            24.0
        } else {
            52.0
        };
        self.side_label(&figure.y.label, cell.left + 20.0, &axes.area);
        self.height = self.height.max(axes.area.bottom + below);
    }

    /// Lays the legend out in rows above the axes, where it hides no data, and returns its lower edge.
    fn legend(&mut self, figure: &Figure, [left, right]: [f64; 2], top: f64) -> f64 {
        let regions = figure.heat_map.iter().flat_map(HeatMap::legend);
        let curves = figure
            .lines
            .iter()
            .enumerate()
            .filter(|(_, line)| line.in_legend)
            .map(|(index, line)| (line.label.as_str(), pen(line, index)));
        let entries = regions
            .map(|(label, color)| (label, Pen::solid(color, 10.0)))
            .chain(curves);
        let (mut x, mut bottom) = (right, top);
        for (label, pen) in entries.filter(|(label, _)| !label.is_empty()) {
            let label = render::fit(label, TICK_SIZE, right - left - 2.0 * LEGEND_SAMPLE);
            let width = LEGEND_SAMPLE + 8.0 + render::width(&label, TICK_SIZE);
            if x + width > right - 12.0 {
                (x, bottom) = (left, bottom + LEGEND_ROW);
            }
            let y = bottom - 13.0;
            let inset = pen.width / 2.0;
            self.shapes.push(Shape::Path(
                vec![(x + inset, y), (x + LEGEND_SAMPLE - inset, y)],
                pen,
            ));
            self.text(
                label,
                (x + LEGEND_SAMPLE + 6.0, y + 4.0),
                TICK_SIZE,
                Anchor::Start,
            );
            x += width + 16.0;
        }
        bottom
    }

    fn ticks(&mut self, axes: &Axes, x_ticks: Vec<(f64, String)>, y_ticks: Vec<(f64, String)>) {
        let grid = Pen::solid(Color::GRID, 1.0);
        let crowded = (widest(&x_ticks) + 10.0) * x_ticks.len() as f64 > axes.area.width();
        for (fraction, label) in x_ticks.into_iter().step_by(1 + usize::from(crowded)) {
            let (x, y) = axes.at(fraction, 0.0);
            self.shapes
                .push(Shape::Path(vec![(x, y), (x, axes.area.top)], grid));
            self.shapes
                .push(Shape::Path(vec![(x, y), (x, y + 4.0)], FRAME));
            self.text(label, (x, y + 19.0), TICK_SIZE, Anchor::Middle);
        }
        for (fraction, label) in y_ticks {
            let (x, y) = axes.at(0.0, fraction);
            self.shapes
                .push(Shape::Path(vec![(x, y), (axes.area.right, y)], grid));
            self.shapes
                .push(Shape::Path(vec![(x, y), (x - 4.0, y)], FRAME));
            self.text(label, (x - 8.0, y + 4.0), TICK_SIZE, Anchor::End);
        }
    }

    fn heat_map(&mut self, map: &HeatMap, axes: &Axes, label_at: f64) {
        let area = axes.area;
        let [width, height] = [area.width(), area.height()].map(|it| it as usize * self.resolution);
        let image = map.image(&axes.x, &axes.y, width, height);
        self.shapes.push(Shape::Image(area, image));
        let bar = Rect {
            left: area.right + 16.0,
            right: area.right + 32.0,
            ..area
        };
        let shades = Image::from_fn(bar.width() as usize * self.resolution, height, |_, row| {
            map.shade(1.0 - row as f64 / height as f64)
        });
        self.shapes.push(Shape::Image(bar, shades));
        self.shapes.push(Shape::Path(bar.outline(), FRAME));
        for (fraction, label) in spaced_ticks(&map.scale(), 6, area.height()) {
            let y = axes.at(0.0, fraction).1;
            self.shapes.push(Shape::Path(
                vec![(bar.right, y), (bar.right + 4.0, y)],
                FRAME,
            ));
            self.text(label, (bar.right + 7.0, y + 4.0), TICK_SIZE, Anchor::Start);
        }
        self.side_label(&map.label, label_at, &area);
    }

    fn curve(&mut self, line: &Line, pen: Pen, axes: &Axes) {
        let places: Vec<_> = line.points.iter().map(|&point| axes.place(point)).collect();
        let Rect {
            left,
            top,
            right,
            bottom,
        } = axes.area;
        let area = Rect {
            left: left - 0.01,
            top: top - 0.01,
            right: right + 0.01,
            bottom: bottom + 0.01,
        };
        for run in places.split(Option::is_none) {
            let run = thin(&run.iter().flatten().copied().collect::<Vec<_>>());
            self.shapes.extend(
                visible_pieces(&run, &area)
                    .into_iter()
                    .map(|piece| Shape::Path(piece, pen)),
            );
            let inside = run
                .iter()
                .filter(|&&point| area.clip(point, point).is_some());
            if line.has_marks() {
                self.shapes
                    .extend(inside.map(|&point| Shape::Dot(point, pen.color)));
            } else if run.len() == 1 {
                self.shapes
                    .extend(inside.map(|&point| Shape::Path(vec![point, point], pen)));
            }
        }
    }

    fn side_label(&mut self, label: &str, x: f64, area: &Rect) {
        self.shapes.push(Shape::Text(Text {
            content: render::fit(label, LABEL_SIZE, area.height() + 60.0),
            at: (x, (area.top + area.bottom) / 2.0),
            size: LABEL_SIZE,
            anchor: Anchor::Middle,
            turned: true,
        }));
    }

    fn text(&mut self, content: String, at: Point, size: f64, anchor: Anchor) {
        self.shapes.push(Shape::Text(Text {
            content,
            at,
            size,
            anchor,
            turned: false,
        }));
    }
}

fn scales(figure: &Figure) -> (Scale, Scale) {
    let points = || {
        figure
            .lines
            .iter()
            .flat_map(|line| line.points.iter().copied())
    };
    if let Some(map) = &figure.heat_map {
        return (
            Scale::fit(&figure.x, map.xs.iter().copied(), 0.0),
            Scale::fit(&figure.y, map.ys.iter().copied(), 0.0),
        );
    }
    let marked = figure.lines.iter().any(Line::has_marks);
    (
        Scale::fit(
            &figure.x,
            points().map(|point| point.0),
            if marked { 0.04 } else { 0.0 },
        ),
        Scale::fit(&figure.y, points().map(|point| point.1), 0.05),
    )
}

/// About `count` ticks along a vertical scale, or on a low one the fewest that can still be read: two.
fn spaced_ticks(scale: &Scale, count: usize, height: f64) -> Vec<(f64, String)> {
    let fewer = (3..count)
        .filter(|_| height < 150.0)
        .map(|count| scale.ticks(count));
    let mut readable = fewer.filter(|ticks| ticks.len() > 1);
    readable.next().unwrap_or_else(|| scale.ticks(count))
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks
        .iter()
        .map(|(_, label)| render::width(label, TICK_SIZE))
        .fold(0.0, f64::max)
}

fn pen(line: &Line, index: usize) -> Pen {
    let (width, dashes) = match line.stroke {
        Stroke::Solid | Stroke::Marked => (1.8, None),
        Stroke::Thin => (0.8, None),
        Stroke::Dashed => (1.6, Some((6.0, 5.0))),
        Stroke::LongDashed => (1.6, Some((14.0, 5.0))),
        Stroke::Dotted => (1.6, Some((0.5, 4.0))),
    };
    Pen {
        color: line.color.unwrap_or(Color::series(index)),
        width,
        dashes,
    }
}

/// Keeps the first, highest, lowest and last of the consecutive points in each column of half a pixel.
/// The curve looks the same, spikes included, and its size no longer grows with the data.
fn thin(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in points.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()) {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let extremes = [
            (0..column.len()).min_by(by_height),
            (0..column.len()).max_by(by_height),
        ];
        let mut indices: Vec<usize> = extremes
            .into_iter()
            .flatten()
            .chain([0, column.len() - 1])
            .collect();
        indices.sort_unstable();
        indices.dedup();
        kept.extend(indices.into_iter().map(|index| column[index]));
    }
    kept
}

fn visible_pieces(points: &[Point], area: &Rect) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for (from, to) in points
        .windows(2)
        .filter_map(|pair| area.clip(pair[0], pair[1]))
    {
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces
}
