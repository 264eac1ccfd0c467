//! The figures of a run.

use conserva_export::plot::{Color, Figure, HeatMap, Line, Stroke};

use super::history::{History, thinned};
use crate::{Description, Profile, Summary};

/// The stems of the files that figures are saved in.
pub(crate) const STEMS: [&str; 4] = ["profiles", "spacetime", "drift", "newton"];

/// The most fields that are drawn.
const MOST_PANELS: usize = 12;
const MOST_POINTS: usize = 20_000;

/// What figures are drawn from.
pub(crate) struct Plots<'a> {
    pub summary: &'a Summary,
    pub description: &'a Description,
    pub history: &'a History,
    /// The profiles at the time reached, and their exact values where known.
    pub last: &'a [Profile],
    pub exact: &'a [Option<Vec<f64>>],
    /// The index of the profile that serves as the horizontal axis.
    pub against: Option<usize>,
}

impl Plots<'_> {
    /// Each figure that has something to show, with its file's stem.
    pub fn figures(&self) -> Vec<(&'static str, Figure)> {
        let (profiles, spacetime) = match &self.description.space {
            Some(space) => (self.profiles(&space.name), self.spacetime(&space.name)),
            None if self.against.is_some() => {
                (self.trajectories(self.against), self.trajectories(None))
            }
            None => (self.trajectories(None), None),
        };
        let figures = [profiles, spacetime, self.drift(), self.newton()];
        STEMS
            .into_iter()
            .zip(figures)
            .filter_map(|(stem, figure)| Some((stem, figure?)))
            .collect()
    }

    /// One panel for each profile but `skipped`, with the title over the first.
    fn panels(
        &self,
        skipped: Option<usize>,
        fill: impl Fn(Figure, usize) -> Figure,
    ) -> Option<Figure> {
        let shown = (0..self.last.len())
            .filter(|&index| Some(index) != skipped)
            .take(MOST_PANELS);
        let panel = |(place, index)| {
            fill(
                Figure::new(if place == 0 { &self.summary.title } else { "" }),
                index,
            )
        };
        shown.enumerate().map(panel).reduce(Figure::above)
    }

    fn profiles(&self, coordinate: &str) -> Option<Figure> {
        let pictures = &self.history.pictures;
        let last: Vec<Profile> = self
            .last
            .iter()
            .map(|profile| thinned(profile, MOST_POINTS))
            .collect();
        let with_exact = |(profile, exact): (&Profile, &Option<Vec<f64>>)| {
            let values = exact.as_ref().unwrap_or(&profile.values).clone();
            thinned(
                &Profile {
                    name: profile.name.clone(),
                    values,
                    ..*profile
                },
                MOST_POINTS,
            )
        };
        let exact: Vec<Profile> = self.last.iter().zip(self.exact).map(with_exact).collect();
        self.panels(self.against, |figure, index| {
            let at_its_time = |profiles: &[Profile]| {
                let time: f64 = format!("{:.4e}", profiles[index].time)
                    .parse()
                    .unwrap_or(f64::NAN);
                self.curve(
                    format!("{} = {time}", self.description.time.name),
                    profiles,
                    index,
                )
            };
            let start = pictures.first().map(|first| {
                at_its_time(&first.profiles)
                    .color(Color::GRAY)
                    .stroke(Stroke::Dotted)
            });
            let middle = (pictures.len() > 2).then(|| {
                at_its_time(&pictures[pictures.len() / 2].profiles).color(Color::series(5))
            });
            let exact = self.exact[index]
                .is_some()
                .then(|| self.curve("exact".into(), &exact, index));
            figure
                .x_label(
                    self.against
                        .map_or(coordinate, |against| &last[against].name),
                )
                .y_label(&last[index].name)
                .lines(start.into_iter().chain(middle))
                .line(at_its_time(&last).color(Color::series(0)))
                .lines(exact.map(|line| line.color(Color::series(1)).stroke(Stroke::Dashed)))
        })
    }

    fn curve(&self, label: String, profiles: &[Profile], index: usize) -> Line {
        let Profile { points, values, .. } = &profiles[index];
        let abscissa = |position| {
            self.against.map_or(position, |against| {
                profiles[against].interpolate(position, 2)
            })
        };
        Line::new(label, points.iter().map(abscissa), values.iter().copied())
    }

    fn spacetime(&self, coordinate: &str) -> Option<Figure> {
        let pictures = &self.history.pictures;
        let first = pictures.get(1).and(pictures.first())?;
        self.panels(self.against, |figure, index| {
            let profiles = || pictures.iter().map(|picture| &picture.profiles[index]);
            let map = HeatMap::new(
                first.profiles[index].points.iter().collect(),
                profiles().map(|profile| profile.time).collect(),
                profiles().map(|profile| profile.values.clone()).collect(),
            );
            figure
                .x_label(coordinate)
                .y_label(&self.description.time.name)
                .heat_map(map.label(&self.last[index].name))
        })
    }

    /// The values of a scheme without a space axis, over time or against one of them.
    fn trajectories(&self, against: Option<usize>) -> Option<Figure> {
        let steps = || {
            self.history
                .pictures
                .iter()
                .map(|picture| picture.profiles.as_slice())
                .chain([self.last])
        };
        self.panels(against, |figure, index| {
            let abscissa = |profiles: &[Profile]| {
                against.map_or(profiles[index].time, |other| profiles[other].values[0])
            };
            figure
                .x_label(
                    against.map_or(&self.description.time.name, |other| &self.last[other].name),
                )
                .y_label(&self.last[index].name)
                .line(Line::new(
                    "",
                    steps().map(abscissa),
                    steps().map(|profiles| profiles[index].values[0]),
                ))
        })
    }

    fn drift(&self) -> Option<Figure> {
        let intervals = &self.history.intervals;
        let line = |(index, (name, _)): (usize, &(String, String))| {
            let mut worst = 0.0_f64;
            let so_far = intervals.iter().map(|interval| {
                worst = worst.max(interval.drifts[index]);
                worst
            });
            let is_exact = intervals
                .iter()
                .all(|interval| interval.drifts[index] == 0.0);
            let label = if is_exact {
                format!("{name} (no drift)")
            } else {
                name.clone()
            };
            Line::new(
                label,
                intervals.iter().map(|interval| interval.time),
                so_far,
            )
        };
        let worst = self
            .history
            .overall()?
            .drifts
            .into_iter()
            .reduce(f64::max)?;
        let figure = Figure::new("Drift of the proved laws, boundary fluxes included")
            .x_label(&self.description.time.name)
            .y_label("largest relative drift so far")
            .log_y()
            .y_range(1e-18, (10.0 * worst).max(1e-13));
        // A grid of a few cells has no inner points on which to balance a law.
        let was_monitored = |(_, (name, _)): &(usize, &(String, String))| {
            self.summary.laws.iter().any(|law| law.name == *name)
        };
        Some(
            figure.lines(
                self.description
                    .laws
                    .iter()
                    .enumerate()
                    .filter(was_monitored)
                    .map(line),
            ),
        )
    }

    fn newton(&self) -> Option<Figure> {
        let most = self
            .history
            .overall()
            .filter(|overall| overall.iterations > 0)?
            .most_iterations;
        let intervals = &self.history.intervals;
        let times = || intervals.iter().map(|interval| interval.time);
        let figure = Figure::new("Newton iterations")
            .x_label(&self.description.time.name)
            .y_label("iterations in a step")
            .y_range(0.0, (most as f64 + 1.0).max(5.0));
        let peaks = intervals
            .iter()
            .map(|interval| interval.most_iterations as f64);
        let means = intervals
            .iter()
            .map(|interval| interval.iterations as f64 / interval.steps as f64);
        Some(match intervals[0].steps {
            1 => figure.line(Line::new("", times(), peaks)),
            steps => figure
                .line(Line::new(format!("most in {steps} steps"), times(), peaks))
                .line(Line::new("mean", times(), means)),
        })
    }
}
