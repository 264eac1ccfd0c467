//! From named curves to a figure: colours, strokes, legends and axes.

use conserva_export::plot::{Color, Figure, Line, Stroke};

use super::{Drawing, Plot, distinct};
use crate::input::text::quoted;
use crate::output::labels::Labels;

/// Strokes tell curves apart in a print without colours.
const STROKES: [Stroke; 4] = [
    Stroke::Solid,
    Stroke::Dashed,
    Stroke::Dotted,
    Stroke::LongDashed,
];
/// More groups than this are coloured along a ramp.
const PALETTE: usize = 7;

pub(super) struct Trace {
    /// The index of its folder.
    pub folder: usize,
    /// What sets it apart from its folder's other traces of that quantity, such as a time.
    pub setting: Setting,
    /// The names along the two axes.
    pub against: String,
    pub quantity: String,
    pub points: Vec<(f64, f64)>,
}

/// Names with their values.
pub(super) type Setting = Vec<(String, String)>;

#[derive(Default)]
pub(super) struct Panel {
    /// Where its curves lie in a box.
    pub place: Setting,
    pub traces: Vec<Trace>,
}

/// A figure before its looks are chosen.
pub(super) struct Sketch {
    pub title: String,
    pub rows: Vec<Vec<Panel>>,
    pub labels: Labels,
    /// The name of each folder.
    pub legends: Vec<String>,
    /// Whether points are marked, as the runs of a sweep are.
    pub is_marked: bool,
    pub width: Option<f64>,
    pub warnings: Vec<String>,
}

impl Sketch {
    pub fn drawn(mut self, plot: &Plot) -> Drawing {
        let row = |(index, row): (usize, &Vec<Panel>)| {
            let panels = row.iter().enumerate();
            (panels.map(|(column, panel)| self.figure(panel, index + column == 0, plot)))
                .reduce(Figure::beside)
        };
        let rows = self.rows.iter().enumerate().filter_map(row);
        let mut figure = rows.reduce(Figure::above).unwrap_or_default();
        if let Some(width) = plot.width.or(self.width) {
            figure = figure.width(width);
        }
        for panel in self.rows.iter().flatten() {
            self.warnings.extend(panel.warnings(plot));
        }
        Drawing {
            figure,
            warnings: distinct(self.warnings),
        }
    }

    fn words(&self, setting: &Setting) -> Vec<String> {
        let words = setting
            .iter()
            .map(|(name, value)| self.labels.setting(name, value));
        words.collect()
    }

    /// The labels of some names, with their unit at the end if they share it.
    fn axis(&self, names: &[&str]) -> String {
        let labels = &self.labels;
        let shares_unit = distinct(names.iter().map(|name| labels.shown_unit(name))).len() == 1;
        let label = |(index, name): (usize, &&str)| match shares_unit && index + 1 < names.len() {
            true => labels.text(name),
            false => labels.axis(name),
        };
        distinct(names.iter().enumerate().map(label)).join(", ")
    }

    fn figure(&self, panel: &Panel, is_first: bool, plot: &Plot) -> Figure {
        let traces = || panel.traces.iter();
        let quantities = distinct(traces().map(|it| it.quantity.as_str()));
        let settings = distinct(traces().map(|it| &it.setting));
        // A folder keeps its colour in a panel that lacks an earlier one.
        let settings_of = |folder| {
            distinct(
                traces()
                    .filter(|it| it.folder == folder)
                    .map(|it| &it.setting),
            )
        };
        let of_folder = |folder| match settings_of(folder) {
            none if none.is_empty() => vec![(folder, None)],
            settings => settings.into_iter().map(|it| (folder, Some(it))).collect(),
        };
        let groups = Vec::from_iter((0..self.legends.len()).flat_map(of_folder));
        let line = |trace: &Trace| {
            let group = groups
                .iter()
                .position(|it| *it == (trace.folder, Some(&trace.setting)));
            let quantity = quantities.iter().position(|it| *it == trace.quantity);
            let (group, quantity) = (group.unwrap_or(0), quantity.unwrap_or(0));
            let mut words = Vec::new();
            words.extend((quantities.len() > 1).then(|| self.labels.text(&trace.quantity)));
            let is_named = self.legends.len() > 1 || !plot.legends.is_empty();
            words.extend(is_named.then(|| self.legends[trace.folder].clone()));
            words.extend(
                self.words(&trace.setting)
                    .into_iter()
                    .filter(|_| settings.len() > 1),
            );
            words.retain(|word| !word.is_empty());
            let color = match groups.len() {
                1 => Color::series(quantity),
                ..=PALETTE => Color::series(group),
                count => Color::ramp(0.9 * group as f64 / (count - 1) as f64),
            };
            let stroke = match (quantities.len(), groups.len()) {
                (1, ..=PALETTE) => STROKES[group % STROKES.len()],
                _ => STROKES[quantity % STROKES.len()],
            };
            let (xs, ys): (Vec<f64>, Vec<f64>) = trace.points.iter().copied().unzip();
            Line::new(words.join(", "), xs, ys)
                .color(color)
                .stroke(stroke)
                .marked(self.is_marked)
        };
        let mut title = Vec::from_iter(is_first.then(|| self.title.clone()));
        if let [shared] = settings[..] {
            title.extend(
                self.words(shared)
                    .into_iter()
                    .filter(|_| is_first || self.differs(shared)),
            );
        }
        title.retain(|word| !word.is_empty());
        if let Some(own) = &plot.title {
            title = Vec::from_iter(Some(own.clone()).filter(|own| is_first && !own.is_empty()));
        }
        title.extend(self.words(&panel.place));
        let mut figure = Figure::new(title.join(", "))
            .x_label(self.axis(&distinct(traces().map(|it| it.against.as_str()))))
            .y_label(self.axis(&quantities))
            .lines(traces().map(line));
        if plot.log_x {
            figure = figure.log_x();
        }
        if plot.log_y {
            figure = figure.log_y();
        }
        figure
    }

    /// Whether the first panel has another setting, so that its title does not speak for this one.
    fn differs(&self, setting: &Setting) -> bool {
        self.rows[0][0]
            .traces
            .iter()
            .any(|it| it.setting != *setting)
    }
}

impl Panel {
    fn warnings(&self, plot: &Plot) -> Vec<String> {
        let mut warnings = Vec::new();
        let against = distinct(self.traces.iter().map(|it| it.against.as_str()));
        if against.len() > 1 {
            let names = quoted(against);
            warnings.push(format!(
                "one axis stands for {names}; `against` chooses one of them"
            ));
        }
        for trace in &self.traces {
            let hides = |&(x, y): &(f64, f64)| plot.log_x && x <= 0.0 || plot.log_y && y <= 0.0;
            if trace.points.iter().any(hides) {
                warnings.push(format!(
                    "`{}` has points that are not positive, which a logarithmic axis leaves out",
                    trace.quantity
                ));
            }
        }
        warnings
    }
}
