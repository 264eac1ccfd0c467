//! The names and formulas of a model.

use conserva_syntax::{Axis, Comparison, Method, Scheme, Statement};
use serde::{Deserialize, Serialize};

/// The names and formulas of a model.
#[derive(Clone, Debug)]
pub struct Description {
    /// The scheme's name.
    pub scheme: String,
    /// The text that defines it.
    pub source: String,
    /// The scheme with its proved laws, for the report to typeset.
    pub formulas: Option<Scheme>,
    /// The scheme whose names and functions the case's formulas may use. Its fields are the first profiles.
    pub names: Option<Scheme>,
    /// The time integrator of a semi-discrete scheme.
    pub method: Option<Method>,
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
    /// What it says of its total.
    pub kind: LawKind,
    /// The order in the time step to which the integrator keeps it, unless it does so exactly.
    pub order: Option<u32>,
}

/// What a law says of its total, beside the inflow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LawKind {
    /// It stays the same.
    #[default]
    Conservation,
    /// It changes by a written source.
    Balance,
    /// It does not grow.
    Falling,
    /// It does not fall.
    Rising,
}

impl LawKind {
    pub(crate) fn of(statement: &Statement) -> Self {
        match (statement, statement.comparison()) {
            (Statement::Balance { .. }, _) => Self::Balance,
            (_, None) => Self::Conservation,
            (_, Some(Comparison::LessEqual)) => Self::Falling,
            (_, Some(_)) => Self::Rising,
        }
    }

    pub(crate) fn is_conservation(&self) -> bool {
        *self == Self::Conservation
    }

    /// The word for what such a law fails by.
    pub fn defect(self) -> &'static str {
        match self {
            Self::Conservation | Self::Balance => "drift",
            Self::Falling => "growth",
            Self::Rising => "loss",
        }
    }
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
