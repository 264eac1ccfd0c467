//! What the driver asks of a model.

use conserva_solver::{Balance, Field};
use conserva_syntax::Axis;
use serde::{Deserialize, Serialize};

use crate::{Case, Result, Settings};

/// Something that a case file can run: a scheme file, or a model with its own keys.
pub trait Model: Sync {
    /// The keys that it reads at the top level of a case, besides those that every case has.
    fn keys(&self) -> &[&str];

    /// What it is, for reports.
    fn describe(&self, case: &Case) -> Result<Description>;

    /// Sets a run up, from the initial data or from what [`Simulation::save`] gave.
    fn start(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<&[u8]>,
    ) -> Result<Box<dyn Simulation>>;
}

/// A run in progress.
pub trait Simulation {
    /// Takes one step and returns the number of Newton iterations. After a failure the state is unchanged.
    fn step(&mut self) -> Result<usize>;

    /// The current values. Names, order and points are the same at every step, and asking changes no later step.
    fn profiles(&mut self) -> Vec<Profile>;

    /// The exact values at the profile's points and time, if the model knows them.
    fn exact(&self, _profile: &Profile) -> Option<Vec<f64>> {
        None
    }

    /// The balance of each monitored law.
    fn balances(&mut self) -> Vec<Balance>;

    /// All that is needed to continue bit for bit.
    fn save(&self) -> Vec<u8>;
}

/// The names and formulas of a model.
#[derive(Clone, Debug)]
pub struct Description {
    /// The scheme's name.
    pub scheme: String,
    /// The text that defines it.
    pub source: String,
    /// The time coordinate and its step.
    pub time: Axis,
    /// The space coordinate and its step, unless the scheme is an ordinary difference equation.
    pub space: Option<Axis>,
    /// The name and the statement of each proved law that is monitored.
    pub laws: Vec<(String, String)>,
    /// The parameters, each with its default if it has one.
    pub params: Vec<(String, Option<f64>)>,
    /// The profile that others are plotted against, unless the case says otherwise.
    pub against: Option<String>,
}

impl Description {
    /// The names of the coordinates, time first.
    pub fn coordinates(&self) -> Vec<&str> {
        [&self.time]
            .into_iter()
            .chain(&self.space)
            .map(|axis| axis.name.as_str())
            .collect()
    }

    /// The names of the coordinates and of their steps.
    pub(crate) fn axis_names(&self) -> impl Iterator<Item = &str> {
        [&self.time]
            .into_iter()
            .chain(&self.space)
            .flat_map(|axis| [axis.name.as_str(), axis.step.as_str()])
    }
}

/// Evenly spaced positions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Points {
    /// The first position.
    pub first: f64,
    /// The distance between neighbours.
    pub step: f64,
    /// How many there are.
    pub count: usize,
}

impl Points {
    /// The position with this index.
    pub fn at(&self, index: usize) -> f64 {
        self.first + index as f64 * self.step
    }

    /// All positions.
    pub fn iter(self) -> impl Iterator<Item = f64> + Clone {
        (0..self.count).map(move |index| self.at(index))
    }
}

/// One quantity at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    /// Its name.
    pub name: String,
    /// The time at which the values hold, which for a staggered field is not that of the step.
    pub time: f64,
    /// Where they hold.
    pub points: Points,
    /// One value for each point.
    pub values: Vec<f64>,
}

impl Profile {
    /// A copy of a field on a grid with this step.
    pub fn of(field: &Field<'_>, step: f64) -> Self {
        Self {
            name: field.name().to_owned(),
            time: field.time(),
            points: Points {
                first: field.position(0),
                step,
                count: field.len(),
            },
            values: field.to_vec(),
        }
    }

    /// The value at any position, from the polynomial through the nearest `stencil` points.
    pub(crate) fn interpolate(&self, position: f64, stencil: usize) -> f64 {
        let stencil = stencil.min(self.values.len());
        if stencil == 1 {
            return self.values[0];
        }
        let index = (position - self.points.first) / self.points.step;
        let first =
            ((index + 1.0 - stencil as f64 / 2.0) as usize).min(self.values.len() - stencil);
        let nodes = first..first + stencil;
        let weight = |node: usize| -> f64 {
            let others = nodes.clone().filter(|&other| other != node);
            others
                .map(|other| (index - other as f64) / (node as f64 - other as f64))
                .product()
        };
        nodes
            .clone()
            .map(|node| weight(node) * self.values[node])
            .sum()
    }
}
