//! Figures from the folders of earlier runs and sweeps.

mod legend;
mod panel;
mod results;
mod runs;
mod sweeps;

use std::path::PathBuf;

use conserva_export::plot::Figure;

use self::panel::Sketch;
use crate::input::text::suggestion;
use crate::{Error, Result, Sweep};

/// A figure that overlays runs, or that shows sweeps against a parameter. All but the folders may be left empty.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    /// The results of runs, or of sweeps.
    pub folders: Vec<PathBuf>,
    /// The quantities of each panel: fields, derived outputs and columns of `laws.csv`, or columns of `sweep.csv`.
    pub show: Vec<Vec<String>>,
    /// The horizontal axis: a name for each space axis, or the key of a sweep.
    pub against: Vec<String>,
    /// The times of the frames to draw, in place of the last.
    pub times: Vec<f64>,
    /// In a box, the coordinates of the point that the curves pass through, in place of the middle.
    pub through: Vec<(String, f64)>,
    /// A name for each folder.
    pub legends: Vec<String>,
    /// Labels by name, in place of the first case's.
    pub labels: Vec<(String, String)>,
    /// Units by name, in place of the first case's. No number is converted.
    pub units: Vec<(String, String)>,
    /// The title; an empty one leaves it out.
    pub title: Option<String>,
    /// Whether the horizontal axis is logarithmic.
    pub log_x: bool,
    /// Whether the vertical axis is logarithmic.
    pub log_y: bool,
    /// The width on paper, in millimetres.
    pub width: Option<f64>,
}

/// What a [`Plot`] gives.
#[derive(Clone, Debug)]
pub struct Drawing {
    /// The figure, which [`save_figure`](crate::save_figure) writes.
    pub figure: Figure,
    /// What it leaves out, and reasons to doubt it.
    pub warnings: Vec<String>,
}

impl Plot {
    /// Reads the folders, and changes nothing in them.
    pub fn draw(&self) -> Result<Drawing> {
        self.check()?;
        let is_sweep = |folder: &&PathBuf| Sweep::is_in(folder);
        let (sweeps, runs): (Vec<_>, Vec<_>) = self.folders.iter().partition(is_sweep);
        let sketch = match (sweeps.first(), runs.first()) {
            (None, None) => return Err(Error::Argument("a plot needs a folder of results".into())),
            (Some(sweep), Some(run)) => {
                return Err(Error::Argument(format!(
                    "{} holds a sweep and {} does not; to overlay a sweep's runs, name their folders",
                    sweep.display(),
                    run.display()
                )));
            }
            (Some(_), None) => sweeps::sketch(self)?,
            (None, Some(_)) => runs::sketch(self)?,
        };
        Ok(sketch.drawn(self))
    }

    fn check(&self) -> Result<()> {
        let (legends, folders) = (self.legends.len(), self.folders.len());
        let problem = if legends > 0 && legends != folders {
            format!("`legend`: give one for each folder, which makes {folders} and not {legends}")
        } else if let Some(problem) = self.width.and_then(crate::settings::width_problem) {
            format!("`width`: {problem}")
        } else if let Some(time) = self.times.iter().find(|time| !time.is_finite()) {
            format!("`time`: {time} is not a finite number")
        } else if self.show.iter().any(Vec::is_empty) {
            "`show`: a panel has no quantity".into()
        } else {
            return Ok(());
        };
        Err(Error::Argument(problem))
    }

    /// Refuses times and places, for a figure that has no use for them.
    fn refuse_frames(&self, subject: &str) -> Result<()> {
        let given = [("time", self.times.len()), ("through", self.through.len())];
        match given.iter().find(|(_, count)| *count > 0) {
            Some((option, _)) => Err(Error::Argument(format!(
                "`{option}` does not apply to {subject}"
            ))),
            None => Ok(()),
        }
    }

    /// Gives a sketch the labels and units asked for. They may name the `known` quantities, or what those are made from.
    fn relabel(&self, sketch: &mut Sketch, known: &[&str]) -> Result<()> {
        let labels = &mut sketch.labels;
        let origins = known.iter().filter_map(|name| Some(labels.origin(name)?.0));
        let known = [known, &Vec::from_iter(origins)].concat();
        for (option, given, table) in [
            ("label", &self.labels, &mut labels.texts),
            ("unit", &self.units, &mut labels.units),
        ] {
            for (name, text) in given {
                check_name(option, name, &known)?;
                table.insert(name.clone(), text.clone());
            }
        }
        Ok(())
    }
}

fn check_name(option: &str, name: &str, known: &[&str]) -> Result<()> {
    match known.contains(&name) {
        true => Ok(()),
        false => Err(Error::Argument(format!(
            "`{option}`: `{name}` is unknown; {}",
            suggestion(name, &distinct(known.iter().copied()))
        ))),
    }
}

/// The items in their order, each once.
fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}
