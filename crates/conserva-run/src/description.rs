//! The names and formulas of a model.

use conserva_syntax::Axis;

/// The names and formulas of a model.
#[derive(Clone, Debug)]
pub struct Description {
    /// The scheme's name.
    pub scheme: String,
    /// The text that defines it.
    pub source: String,
    /// The time coordinate and its step.
    pub time: Axis,
    /// Whether the model has no time. Then one step leads from a guess to the solution.
    pub steady: bool,
    /// The space coordinates and their steps; none for an ordinary difference equation.
    pub space: Vec<Axis>,
    /// The proved laws that are monitored.
    pub laws: Vec<MonitoredLaw>,
    /// The parameters, each with its default if it has one.
    pub params: Vec<(String, Option<f64>)>,
    /// The profile that others are plotted against, unless the case says otherwise.
    pub against: Option<String>,
}

/// A proved law whose balance a run follows.
#[derive(Clone, Debug)]
pub struct MonitoredLaw {
    /// Its name.
    pub name: String,
    /// Its two sides, in the scheme language.
    pub statement: String,
}

impl Description {
    /// The names of the coordinates, time first.
    pub fn coordinates(&self) -> Vec<&str> {
        self.axes().map(|axis| axis.name.as_str()).collect()
    }

    pub(crate) fn axes(&self) -> impl Iterator<Item = &Axis> {
        [&self.time].into_iter().chain(&self.space)
    }
}
