//! The figures of a run.

use std::path::Path;

use conserva_export::plot::{Color, Figure, Line, Stroke};

use super::snapshots::{Snapshot, thinned};
use super::{spacetime, totals};
use crate::history::Interval;
use crate::{Frame, LawKind, MonitoredLaw, Profile, Run};

/// The stems of the files that figures are saved in.
pub(super) const STEMS: [&str; 7] = [
    "maps",
    "slices",
    "profiles",
    "spacetime",
    "totals",
    "drift",
    "newton",
];

/// The most fields that are drawn.
pub(crate) const MOST_PANELS: usize = 12;
const MOST_POINTS: usize = 20_000;

pub(crate) fn five_digits(number: f64) -> f64 {
    format!("{number:.4e}").parse().unwrap_or(number)
}

/// What figures are drawn from.
pub(super) struct Plots<'a> {
    pub run: &'a Run,
    pub last: &'a Frame,
    pub snapshots: &'a [Snapshot],
}

impl Plots<'_> {
    /// Each figure that has something to show, with its file's stem.
    pub fn figures(&self, totals: &Path) -> Vec<(&'static str, Figure)> {
        let [maps, slices, profiles, spacetime] =
            match (&self.run.description.space[..], self.against()) {
                ([], None) => [None, None, self.trajectories(None), None],
                ([], against) => [
                    None,
                    None,
                    self.trajectories(against),
                    self.trajectories(None),
                ],
                ([_], _) => [None, None, self.profiles(), self.spacetime()],
                _ => [self.maps(), self.slices(), self.cuts(), None],
            };
        let figures = [
            maps,
            slices,
            profiles,
            spacetime,
            totals::figure(self.run, totals),
            self.drift(),
            self.newton(),
        ];
        STEMS
            .into_iter()
            .zip(figures)
            .filter_map(|(stem, figure)| Some((stem, figure?)))
            .collect()
    }

    /// The profile that takes the place of the one axis.
    fn against(&self) -> Option<usize> {
        self.run.against.first().copied()
    }

    /// The words for the time of a profile; none for the solution of a steady problem.
    pub(super) fn at_time(&self, profile: &Profile) -> Option<String> {
        let words = self
            .run
            .labels
            .setting(&self.run.description.time.name, five_digits(profile.time));
        match self.run.description.steady {
            true => self.run.holds_guess().then(|| "the first guess".into()),
            false => Some(words),
        }
    }

    fn time_label(&self) -> String {
        self.run.labels.axis(&self.run.description.time.name)
    }

    /// The label of a profile, with its unit.
    pub(super) fn label(&self, profile: usize) -> String {
        self.run.labels.axis(&self.last.profiles[profile].name)
    }

    /// The label of the positions along a space axis: the profile that takes its place, or else its coordinate.
    pub(super) fn position_label(&self, axis: usize) -> String {
        match self.run.against.get(axis) {
            Some(profile) => self.label(*profile),
            None => self.run.labels.axis(&self.run.description.space[axis].name),
        }
    }

    /// One panel for each profile but `skipped`, with the title over the first.
    fn panels(
        &self,
        skipped: Option<usize>,
        fill: impl Fn(Figure, usize) -> Figure,
    ) -> Option<Figure> {
        let shown = (0..self.last.profiles.len()).filter(|&index| Some(index) != skipped);
        let panel = |(place, index)| {
            let title = if place == 0 {
                &self.run.settings.title
            } else {
                ""
            };
            fill(Figure::new(title), index)
        };
        shown
            .take(MOST_PANELS)
            .enumerate()
            .map(panel)
            .reduce(Figure::above)
    }

    fn profiles(&self) -> Option<Figure> {
        let (snapshots, against) = (self.snapshots, self.against());
        let known = self.run.exact(&self.last.profiles);
        // A profile with no exact values stands in for them, since it may serve as the horizontal axis.
        let (mut last, mut exact) = (Vec::new(), Vec::new());
        for (profile, known) in self.last.profiles.iter().zip(&known) {
            let mut with_exact = profile.clone();
            with_exact
                .values
                .clone_from(known.as_ref().unwrap_or(&profile.values));
            last.push(thinned(profile, MOST_POINTS));
            exact.push(thinned(&with_exact, MOST_POINTS));
        }
        self.panels(against, |figure, index| {
            let curve = |label: &str, profiles: &[Profile]| {
                let (points, values) = (profiles[index].axes[0], &profiles[index].values);
                let abscissa =
                    |at| against.map_or(at, |other| profiles[other].interpolate(&[at], 2));
                Line::new(label, points.iter().map(abscissa), values.iter().copied())
            };
            let at_its_time = |profiles: &[Profile]| {
                curve(
                    self.at_time(&profiles[index])
                        .as_deref()
                        .unwrap_or("solution"),
                    profiles,
                )
            };
            let start = snapshots.first().map(|first| at_its_time(&first.profiles));
            let middle = (snapshots.len() > 2)
                .then(|| at_its_time(&snapshots[snapshots.len() / 2].profiles));
            let exact = known[index].is_some().then(|| curve("exact", &exact));
            figure
                .x_label(self.position_label(0))
                .y_label(self.label(index))
                .lines(start.map(|line| line.color(Color::GRAY).stroke(Stroke::Dotted)))
                .lines(middle.map(|line| line.color(Color::series(5))))
                .line(at_its_time(&last).color(Color::series(0)))
                .lines(exact.map(|line| line.color(Color::series(1)).stroke(Stroke::Dashed)))
        })
    }

    fn spacetime(&self) -> Option<Figure> {
        self.snapshots.get(1)?;
        let positions = (self.against()).filter(|it| spacetime::is_mesh(self.snapshots, *it));
        let label = match positions {
            Some(_) => self.position_label(0),
            None => self.run.labels.axis(&self.run.description.space[0].name),
        };
        self.panels(self.against(), |figure, index| {
            let map = spacetime::map(self.snapshots, index, positions);
            figure
                .x_label(&label)
                .y_label(self.time_label())
                .heat_map(map.label(self.label(index)))
        })
    }

    /// The values of a scheme without a space axis, over time or against one of them.
    fn trajectories(&self, against: Option<usize>) -> Option<Figure> {
        let earlier = self.snapshots.iter().map(|each| &each.profiles);
        let steps: Vec<_> = earlier.chain([&self.last.profiles]).collect();
        self.panels(against, |figure, index| {
            let abscissa = |step: &&Vec<Profile>| {
                against.map_or(step[index].time, |other| step[other].values[0])
            };
            let values = steps.iter().map(|step| step[index].values[0]);
            figure
                .x_label(against.map_or(self.time_label(), |other| self.label(other)))
                .y_label(self.label(index))
                .line(Line::new("", steps.iter().map(abscissa), values))
        })
    }

    /// One value for each interval of the run's history.
    fn over_time(&self, label: &str, value: impl FnMut(&Interval) -> f64) -> Line {
        let intervals = || self.run.history.intervals.iter();
        Line::new(
            label,
            intervals().map(|interval| interval.time),
            intervals().map(value),
        )
    }

    fn drift(&self) -> Option<Figure> {
        let drifts = self.run.history.overall()?.drifts;
        let worst = drifts.iter().copied().reduce(f64::max)?;
        let line = |(index, law): (usize, &MonitoredLaw)| {
            self.last.balance(&law.name)?;
            let remark = match law.kind {
                kind if drifts[index] == 0.0 => format!(" (no {})", kind.defect()),
                _ if law.order.is_some() => " (the integrator's error)".into(),
                LawKind::Conservation => String::new(),
                LawKind::Balance => " (source included)".into(),
                kind => format!(" ({} only)", kind.defect()),
            };
            let mut so_far = 0.0_f64;
            Some(self.over_time(
                &format!("{}{remark}", self.run.labels.text(&law.name)),
                |interval| {
                    so_far = so_far.max(interval.drifts[index]);
                    so_far
                },
            ))
        };
        let figure = Figure::new("Drift of the proved laws, boundary fluxes included")
            .x_label(self.time_label())
            .y_label("largest relative drift so far")
            .log_y()
            .y_range(1e-18, (10.0 * worst).max(1e-13));
        let laws = self.run.description.laws.iter();
        Some(figure.lines(laws.enumerate().filter_map(line)))
    }

    fn newton(&self) -> Option<Figure> {
        let history = &self.run.history;
        let overall = history
            .overall()
            .filter(|overall| overall.iterations > 0 && !self.run.description.steady)?;
        let figure = Figure::new("Newton iterations")
            .x_label(self.time_label())
            .y_label("iterations in a step")
            .y_range(0.0, (overall.most_iterations as f64 + 1.0).max(5.0));
        let most = |interval: &Interval| interval.most_iterations as f64;
        let mean = |interval: &Interval| interval.iterations as f64 / interval.steps as f64;
        Some(match history.intervals[0].steps {
            1 => figure.line(self.over_time("", most)),
            steps => figure
                .line(self.over_time(&format!("most in {steps} steps"), most))
                .line(self.over_time("mean", mean)),
        })
    }
}
