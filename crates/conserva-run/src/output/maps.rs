//! The figures of the solution in a box.

use conserva_export::plot::{Color, Figure, HeatMap, Line, Stroke};

use super::plots::{MOST_PANELS, Plots, five_digits};
use super::snapshots::{MOST_MAP_POINTS, middle, thinned};
use crate::Profile;

/// The most lines of a mesh that are drawn along each axis.
const MESH_LINES: usize = 24;

/// The axes of a plane, and the third if there is one.
#[derive(Clone, Copy)]
struct Plane {
    along: [usize; 2],
    across: Option<usize>,
}

impl Plane {
    /// The rows of a profile that has one point across the plane.
    fn rows(self, profile: &Profile) -> Vec<Vec<f64>> {
        let [columns, rows] = self.along.map(|axis| 0..profile.axes[axis].count);
        let value = |column, row| {
            let mut indices = [0; 3];
            (indices[self.along[0]], indices[self.along[1]]) = (column, row);
            profile.get(&indices)
        };
        let row = |row| {
            columns
                .clone()
                .filter_map(|column| value(column, row))
                .collect()
        };
        rows.map(row).collect()
    }
}

impl Plots<'_> {
    /// The profiles that get panels. With none but the positions, one stands for the bare mesh.
    fn shown(&self) -> Vec<Option<usize>> {
        let others = (0..self.last.profiles.len()).filter(|it| !self.run.against.contains(it));
        let mut shown = Vec::from_iter(others.take(MOST_PANELS).map(Some));
        shown.resize(shown.len().max(1), None);
        shown
    }

    fn axis_name(&self, axis: usize) -> &str {
        &self.run.description.space[axis].name
    }

    /// The words for the place of a profile along an axis on which it has one point.
    fn at_place(&self, profile: &Profile, axis: usize) -> String {
        let position = five_digits(profile.axes[axis].middle());
        self.run.labels.setting(self.axis_name(axis), position)
    }

    /// A name with the time of a profile, and its place along some axes.
    fn title(
        &self,
        name: &str,
        profile: &Profile,
        axes: impl IntoIterator<Item = usize>,
    ) -> String {
        let places = axes.into_iter().map(|axis| self.at_place(profile, axis));
        match &Vec::from_iter(self.at_time(profile).into_iter().chain(places))[..] {
            [] => name.to_owned(),
            words => format!("{name} at {}", words.join(", ")),
        }
    }

    /// The last frame in the middle of the box, across a plane.
    fn last_in(&self, plane: Plane) -> Vec<Profile> {
        let reduce = |profile| match plane.across {
            Some(axis) => thinned(&middle(profile, axis), MOST_MAP_POINTS),
            None => thinned(profile, MOST_MAP_POINTS),
        };
        self.last.profiles.iter().map(reduce).collect()
    }

    /// A row of panels for each profile, with one for each view.
    fn rows(&self, views: &[(Plane, &[Profile])]) -> Option<Figure> {
        let row = |index| {
            let panels = views
                .iter()
                .map(|(plane, profiles)| self.map(*plane, profiles, index));
            panels.reduce(Figure::beside)
        };
        self.shown()
            .into_iter()
            .filter_map(row)
            .reduce(Figure::above)
    }

    /// Each field at the start, on the way and at the end, in the plane of the first two axes.
    pub(super) fn maps(&self) -> Option<Figure> {
        let plane = Plane {
            along: [0, 1],
            across: (self.run.settings.axes.len() > 2).then_some(2),
        };
        let (last, end) = (self.last_in(plane), self.last.profiles[0].time);
        let mut earlier = self
            .snapshots
            .iter()
            .map(|it| &it.profiles[..])
            .filter(|it| it[0].time < end);
        let first = earlier.next();
        let halfway = first.map_or(0.0, |first| (first[0].time + end) / 2.0);
        let distance = |profiles: &&[Profile]| (profiles[0].time - halfway).abs();
        let between = earlier.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let times = [first, between, Some(&last)].into_iter().flatten();
        self.rows(&Vec::from_iter(times.map(|profiles| (plane, profiles))))
    }

    /// Each field at the end, in the three planes through the middle of the box.
    pub(super) fn slices(&self) -> Option<Figure> {
        let planes = [([0, 1], 2), ([0, 2], 1), ([1, 2], 0)].map(|(along, across)| Plane {
            along,
            across: Some(across),
        });
        let slices =
            (self.run.settings.axes.len() > 2).then(|| planes.map(|it| self.last_in(it)))?;
        self.rows(&Vec::from_iter(
            planes.into_iter().zip(slices.iter().map(Vec::as_slice)),
        ))
    }

    /// One profile in a plane, over the coordinates or over the positions that the case names.
    fn map(&self, plane: Plane, profiles: &[Profile], index: Option<usize>) -> Figure {
        let (against, shown) = (&self.run.against, index.map(|index| &profiles[index]));
        let subject = shown.unwrap_or(&profiles[0]);
        let name = index.map_or("mesh".into(), |index| self.label(index));
        let title = self.title(&name, subject, plane.across);
        let [x_label, y_label] = plane.along.map(|axis| self.position_label(axis));
        let figure = Figure::new(title)
            .x_label(x_label)
            .y_label(y_label)
            .at_equal_scales();
        // A field that vanishes in a plane of symmetry must not show its rounding errors there.
        let is_last = index
            .filter(|it| plane.across.is_some() && subject.time == self.last.profiles[*it].time);
        let whole = is_last.map_or(&[][..], |index| &self.last.profiles[index].values);
        let range = [f64::min, f64::max].map(|pick| whole.iter().copied().reduce(pick));
        let range = range.into_iter().flatten();
        if against.is_empty() {
            let [xs, ys] = plane.along.map(|axis| subject.axes[axis].iter().collect());
            return figure.heat_map(HeatMap::new(xs, ys, plane.rows(subject)).covering(range));
        }
        let nodes = &profiles[against[plane.along[0]]].axes;
        let [xs, ys] = plane
            .along
            .map(|axis| plane.rows(&profiles[against[axis]].resampled(nodes, 2)));
        let row = |(xs, ys): (Vec<f64>, Vec<f64>)| xs.into_iter().zip(ys).collect();
        let corners: Vec<Vec<(f64, f64)>> = xs.into_iter().zip(ys).map(row).collect();
        let figure = figure.lines(mesh(&corners));
        let mut centres = nodes.clone();
        for axis in plane.along {
            centres[axis].first += centres[axis].step / 2.0;
            centres[axis].count -= 1;
        }
        match shown {
            Some(profile) => {
                let cells = plane.rows(&profile.resampled(&centres, 2));
                figure.heat_map(HeatMap::on_mesh(&corners, cells).covering(range))
            }
            None => figure,
        }
    }

    /// Each field at the end along each axis, through the middle of the box, beside the exact solution.
    pub(super) fn cuts(&self) -> Option<Figure> {
        let (mut known, axes) = (
            self.run.exact(&self.last.profiles),
            self.run.settings.axes.len(),
        );
        let row = |(profile, known): (&Profile, Option<Vec<f64>>)| {
            // With the field's whole range, a line on which it vanishes does not show its rounding errors.
            let all = profile
                .values
                .iter()
                .chain(known.iter().flatten())
                .filter(|it| it.is_finite());
            let [low, high] =
                [f64::min, f64::max].map(|pick| all.clone().copied().reduce(pick).unwrap_or(0.0));
            let margin = (high - low) / 20.0;
            let exact = known.map(|values| profile.with_values(0, values));
            let panel = |along: usize| {
                let others = || (0..axes).filter(move |axis| *axis != along);
                let cut = |whole: &Profile| {
                    let mut others = others();
                    let first = middle(whole, others.next().unwrap_or(0));
                    others.fold(first, |profile, axis| middle(&profile, axis))
                };
                let own = cut(profile);
                let positions = match self.run.against.get(along) {
                    Some(index) => self.last.profiles[*index].resampled(&own.axes, 2).values,
                    None => own.axes[along].iter().collect(),
                };
                let title = self.title(&self.run.labels.text(&own.name), &own, others());
                let exact = exact
                    .as_ref()
                    .map(|it| Line::new("exact", positions.clone(), cut(it).values));
                Figure::new(title)
                    .x_label(self.position_label(along))
                    .y_label(self.run.labels.axis(&profile.name))
                    .y_range(low - margin, high + margin)
                    .line(Line::new("", positions, own.values))
                    .lines(exact.map(|line| line.stroke(Stroke::Dashed)))
            };
            (0..axes).map(panel).reduce(Figure::beside)
        };
        let profiles = self.shown().into_iter().flatten();
        let profiles = profiles.map(|index| (&self.last.profiles[index], known[index].take()));
        profiles.filter_map(row).reduce(Figure::above)
    }
}

/// Some lines of a mesh along each of its axes, with the outermost.
fn mesh(corners: &[Vec<(f64, f64)>]) -> Vec<Line> {
    let chosen = |count: usize| {
        let stride = (count - 1).div_ceil(MESH_LINES).max(1);
        (0..count).filter(move |it| it % stride == 0 || it + 1 == count)
    };
    let rows = chosen(corners.len()).map(|row| corners[row].clone());
    let columns =
        chosen(corners[0].len()).map(|column| corners.iter().map(|row| row[column]).collect());
    let line = |points: Vec<(f64, f64)>| {
        let (xs, ys): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        Line::new("", xs, ys)
            .stroke(Stroke::Thin)
            .color(Color::GRAY)
    };
    rows.chain(columns).map(line).collect()
}
