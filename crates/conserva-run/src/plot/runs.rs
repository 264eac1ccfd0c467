//! Several runs in one figure.

use super::legend::legends;
use super::panel::{Panel, Sketch, Trace};
use super::results::Results;
use super::{Plot, check_name, distinct};
use crate::input::text::quoted;
use crate::output::csv::{coordinate, rounded};
use crate::output::plots::{MOST_PANELS, five_digits};
use crate::settings::FigureStyle;
use crate::{Error, Points, Profile, Result};

struct Overlay<'a> {
    plot: &'a Plot,
    runs: Vec<Results>,
    warnings: Vec<String>,
}

pub(super) fn sketch(plot: &Plot) -> Result<Sketch> {
    let runs = plot.folders.iter().map(|folder| Results::open(folder));
    let mut overlay = Overlay {
        plot,
        runs: runs.collect::<Result<_>>()?,
        warnings: Vec::new(),
    };
    overlay.repeat_warnings();
    let mut known = Vec::new();
    for run in &overlay.runs {
        known.extend(run.quantities.iter().chain([&run.time]).cloned());
        known.extend(run.quantities.iter().flat_map(|name| run.axes(name)));
    }
    let mut known = Vec::from_iter(known.iter().map(String::as_str));
    plot.against
        .iter()
        .try_for_each(|name| check_name("against", name, &known))?;
    let rows = overlay.rows()?;

    let Overlay { runs, warnings, .. } = overlay;
    let titles = distinct(runs.iter().map(|run| &run.summary.title));
    let mut sketch = Sketch {
        title: if titles.len() == 1 {
            titles[0].clone()
        } else {
            String::new()
        },
        rows,
        labels: runs[0].labels.clone(),
        legends: Vec::new(),
        is_marked: false,
        width: FigureStyle::read(&runs[0].case.get("output"))?.width,
        warnings,
    };
    let numbers = runs
        .iter()
        .flat_map(|run| ["params", "constants"].map(|key| run.case.get(key)));
    let numbers = Vec::from_iter(numbers.flat_map(|table| table.children().unwrap_or_default()));
    known.extend(numbers.iter().map(|entry| entry.name()));
    plot.relabel(&mut sketch, &known)?;
    let cases = Vec::from_iter(
        runs.iter()
            .map(|run| (&run.case, run.summary.title.as_str())),
    );
    sketch.legends = legends(plot, &cases, &sketch.labels);
    let traces = sketch.rows.iter().flatten().flat_map(|panel| &panel.traces);
    for name in distinct(traces.flat_map(|it| [&it.quantity, &it.against])) {
        let units = distinct(runs.iter().filter_map(|run| run.labels.unit(name)));
        if units.len() > 1 {
            let units = quoted(units);
            sketch.warnings.push(format!(
                "`{name}` has the units {units}, and none is converted"
            ));
        }
    }
    Ok(sketch)
}

impl Overlay<'_> {
    fn repeat_warnings(&mut self) {
        for (folder, run) in self.plot.folders.iter().zip(&self.runs) {
            let Results { summary, .. } = run;
            let ending = summary
                .message
                .iter()
                .map(|it| format!("the run did not finish: {it}"));
            let doubts = ending.chain(summary.warnings.iter().map(ToString::to_string));
            self.warnings
                .extend(doubts.map(|it| format!("{}: {it}", folder.display())));
        }
    }

    /// What the run with this index is drawn against; nothing for its coordinates.
    fn against(&self, run: usize) -> Vec<String> {
        match &self.plot.against[..] {
            [] => self.runs[run].against.clone(),
            names => names.to_vec(),
        }
    }

    /// The quantities of each row of panels. By default they are the fields that all runs have, but for positions.
    fn shown(&self) -> Result<Vec<Vec<String>>> {
        if !self.plot.show.is_empty() {
            let known = self.runs.iter().flat_map(|run| &run.quantities);
            let known = Vec::from_iter(known.map(String::as_str));
            let mut names = self.plot.show.iter().flatten();
            names.try_for_each(|name| check_name("show", name, &known))?;
            return Ok(self.plot.show.clone());
        }
        let mut fields = Vec::from_iter(self.runs[0].summary.fields.iter().map(|it| &it.name));
        fields.retain(|name| self.runs.iter().all(|run| run.has(name)));
        let against = self.against(0);
        if fields.iter().any(|name| !against.contains(name)) {
            fields.retain(|name| !against.contains(name));
        }
        match fields.is_empty() {
            true => Err(Error::Argument(
                "the runs share no field; choose some with `show`".into(),
            )),
            false => Ok(fields
                .iter()
                .take(MOST_PANELS)
                .map(|it| vec![(*it).clone()])
                .collect()),
        }
    }

    fn rows(&mut self) -> Result<Vec<Vec<Panel>>> {
        let (mut rows, mut has_profiles) = (Vec::new(), false);
        for quantities in self.shown()? {
            let mut curves = Vec::new();
            for (index, run) in self.runs.iter().enumerate() {
                for name in &quantities {
                    let folder = self.plot.folders[index].display();
                    match run.has(name) {
                        true => curves.push((index, name.as_str())),
                        false => self.warnings.push(format!("{folder} has no `{name}`")),
                    }
                }
            }
            let axes = curves
                .iter()
                .map(|(run, name)| self.runs[*run].axes(name).len());
            let [axes] = distinct(axes)[..] else {
                return Err(Error::Argument(format!(
                    "`show`: one panel cannot hold {}, since the curves differ in their number of space axes",
                    quoted(quantities.iter().map(String::as_str))
                )));
            };
            has_profiles |= axes > 0;
            rows.push(match axes {
                0 => vec![self.histories(&curves)?],
                _ => self.profiles(&curves)?,
            });
        }
        if !has_profiles {
            self.plot
                .refuse_frames("quantities that are drawn over time")?;
            let traces = || rows.iter().flatten().flat_map(|panel| &panel.traces);
            if let Some(name) =
                (self.plot.against.iter()).find(|name| traces().any(|it| it.against != **name))
            {
                return Err(Error::Argument(format!(
                    "`against`: `{name}` is not one number for each time in every run"
                )));
            }
        }
        Ok(rows)
    }

    /// Quantities without a space axis, against the time or against another of their kind.
    fn histories(&mut self, curves: &[(usize, &str)]) -> Result<Panel> {
        let mut panel = Panel::default();
        for &(folder, quantity) in curves {
            let (against, run) = (self.against(folder), &mut self.runs[folder]);
            let mut points = run.history(quantity)?;
            let against = match &against[..] {
                [name] if run.has(name) && run.axes(name).is_empty() => {
                    let pairs = points.iter_mut().zip(run.history(name)?);
                    pairs.for_each(|(point, (_, value))| point.0 = value);
                    name.clone()
                }
                _ => run.time.clone(),
            };
            panel.traces.push(Trace {
                folder,
                setting: Vec::new(),
                against,
                quantity: quantity.to_owned(),
                points,
            });
        }
        Ok(panel)
    }

    /// A panel with the curves along each space axis that is not fixed, or along all if all are.
    fn profiles(&mut self, curves: &[(usize, &str)]) -> Result<Vec<Panel>> {
        let times = match &self.plot.times[..] {
            [] => vec![None],
            times => times.iter().copied().map(Some).collect(),
        };
        let (mut panels, mut shared_place) = (Vec::new(), None);
        for (&(folder, quantity), &time) in curves
            .iter()
            .flat_map(|it| times.iter().map(move |time| (it, time)))
        {
            let (mut against, run) = (self.against(folder), &mut self.runs[folder]);
            let axes = run.axes(quantity);
            if run.summary.steady && time.is_some() {
                return Err(Error::Argument(
                    "`time` does not apply to a steady problem".into(),
                ));
            }
            if against.is_empty() {
                against.clone_from(&axes);
            }
            if against.len() != axes.len() {
                let axes = quoted(axes.iter().map(String::as_str));
                return Err(Error::Argument(format!(
                    "`against`: give one name for each of {axes}"
                )));
            }
            let profile = run.profile(quantity, time, &axes)?;
            let place = match &shared_place {
                Some(place) => place,
                None => shared_place.insert(place(self.plot, &axes, &profile)?),
            };
            let is_open = |axis: &usize| {
                self.plot
                    .through
                    .iter()
                    .all(|(name, _)| *name != axes[*axis])
            };
            let mut directions = Vec::from_iter((0..axes.len()).filter(is_open));
            if directions.is_empty() {
                directions.extend(0..axes.len());
            }
            panels.resize_with(directions.len(), Panel::default);
            for (along, panel) in directions.into_iter().zip(&mut panels) {
                let others = (0..axes.len()).filter(|axis| *axis != along);
                let words =
                    |axis: usize| (axes[axis].clone(), five_digits(place[axis]).to_string());
                panel.place = others.map(words).collect();
                let line = line_through(&profile, place, along).map_err(|axis| {
                    let (folder, position) =
                        (self.plot.folders[folder].display(), coordinate(place[axis]));
                    Error::Argument(format!(
                        "`through`: {} = {position} lies outside the grid of {folder}",
                        axes[axis]
                    ))
                })?;
                let name = &against[along];
                let positions = match *name == axes[along] && !run.has(name) {
                    true => line[along].iter().map(rounded).collect(),
                    false => run.profile(name, time, &axes)?.resampled(&line, 2).values,
                };
                let time = (run.time.clone(), five_digits(profile.time).to_string());
                panel.traces.push(Trace {
                    folder,
                    setting: Vec::from_iter((!run.summary.steady).then_some(time)),
                    against: name.clone(),
                    quantity: quantity.to_owned(),
                    points: positions
                        .into_iter()
                        .zip(profile.resampled(&line, 2).values)
                        .collect(),
                });
            }
        }
        Ok(panels)
    }
}

/// The point that curves pass through: the profile's middle one, but for the coordinates asked for.
fn place(plot: &Plot, axes: &[String], profile: &Profile) -> Result<Vec<f64>> {
    let mut place = Vec::from_iter(profile.axes.iter().map(Points::middle));
    if axes.len() == 1 && !plot.through.is_empty() {
        return Err(Error::Argument(
            "`through` does not apply to a run on a line".into(),
        ));
    }
    for (name, position) in &plot.through {
        check_name(
            "through",
            name,
            &Vec::from_iter(axes.iter().map(String::as_str)),
        )?;
        let own = place.iter_mut().zip(axes).filter(|(_, axis)| *axis == name);
        own.for_each(|(coordinate, _)| *coordinate = *position);
    }
    Ok(place)
}

/// A profile's points along one axis, through a place. The error is an axis along which that lies beyond the grid.
fn line_through(profile: &Profile, place: &[f64], along: usize) -> Result<Vec<Points>, usize> {
    let points = |(axis, own): (usize, &Points)| {
        // Cells end half a step beyond their centres.
        let reach = own.first - 0.501 * own.step..=own.last() + 0.501 * own.step;
        match axis == along {
            true => Ok(*own),
            false if reach.contains(&place[axis]) => Ok(Points {
                first: place[axis],
                count: 1,
                ..*own
            }),
            false => Err(axis),
        }
    };
    profile.axes.iter().enumerate().map(points).collect()
}
