//! The outcome of a run, as `summary.json` holds them.

use std::collections::BTreeMap;
use std::fmt;

use conserva_solver::Ranks;
use conserva_syntax::Method;
use serde::{Deserialize, Serialize};

use crate::warning::{or_nan, with_messages};
use crate::{Error, LawKind, Profile, Result, Warning};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It reached its end.
    Finished,
    /// It was asked to stop.
    Interrupted,
    /// A step failed.
    Failed,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Finished => "finished",
            Self::Interrupted => "interrupted",
            Self::Failed => "failed",
        })
    }
}

/// The outcome of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    /// The version of Conserva that ran it.
    pub version: String,
    /// The case's title.
    pub title: String,
    /// The scheme's name.
    pub scheme: String,
    /// The time integrator of a semi-discrete scheme.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<Method>,
    /// How it ended.
    pub status: Status,
    /// Why it did not finish.
    pub message: Option<String>,
    /// The condition of `time.until`, if that ended it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<String>,
    /// Reasons to doubt its numbers.
    #[serde(default, serialize_with = "with_messages")]
    pub warnings: Vec<Warning>,
    /// The number of cells; 0 without a space axis.
    pub cells: usize,
    /// In a box, the cells along each axis.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shape: Vec<usize>,
    /// The ranks that took its last steps, if it ran on MPI.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ranks: Option<RanksSummary>,
    /// Whether the problem is steady. Then its one step, from the time 0 to 1, leads from the guess to the solution.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub steady: bool,
    /// The time step.
    pub step: f64,
    /// The number of steps taken.
    pub steps: u64,
    /// The time reached.
    pub time: f64,
    /// The Newton iterations of all steps together.
    pub newton_iterations: u64,
    /// The most Newton iterations in one step.
    pub most_newton_iterations: u64,
    /// The monitored laws.
    pub laws: Vec<LawSummary>,
    /// The fields at the time reached.
    pub fields: Vec<FieldSummary>,
    /// The case's totals at the time reached.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub totals: Vec<TotalSummary>,
    /// The files in the run's folder, if it has one.
    pub files: Vec<String>,
    /// The checksum of each file that the case names. Summaries of the first release have none.
    pub inputs: Option<BTreeMap<String, String>>,
    /// The case as TOML, with every change applied.
    pub case: String,
}

impl Summary {
    /// The cells in words, such as "20 × 12 cells", if there is a space axis.
    pub fn grid_words(&self) -> Option<String> {
        let shape = Vec::from_iter(self.shape.iter().map(usize::to_string));
        match self.cells {
            0 => None,
            _ if !shape.is_empty() => Some(format!("{} cells", shape.join(" × "))),
            1 => Some("1 cell".into()),
            cells => Some(format!("{cells} cells")),
        }
    }

    /// The error of a run that did not finish.
    pub fn ensure_finished(&self) -> Result<()> {
        let message = self.message.clone().unwrap_or_default();
        match self.status {
            Status::Finished => Ok(()),
            Status::Interrupted => Err(Error::Stopped(message)),
            Status::Failed => Err(Error::Step(message)),
        }
    }
}

/// What a mean step took on the busiest rank, without output and without PETSc's own messages.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RanksSummary {
    /// The number of ranks.
    pub count: usize,
    /// The time on the clock, with the sums of the laws and the watch for instabilities.
    pub seconds: f64,
    /// The messages to its neighbours.
    pub messages: f64,
    /// The bytes in them.
    pub bytes: f64,
    /// The reductions over all ranks.
    pub reductions: f64,
}

/// The balance of a law at the time reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LawSummary {
    /// Its name.
    pub name: String,
    /// What it says of its total.
    #[serde(default, skip_serializing_if = "LawKind::is_conservation")]
    pub kind: LawKind,
    /// The order in the time step to which the integrator keeps it, unless it does so exactly.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub order: Option<u32>,
    /// The sum of its density at the start.
    #[serde(deserialize_with = "or_nan")]
    pub initial: f64,
    /// That sum now.
    #[serde(deserialize_with = "or_nan")]
    pub total: f64,
    /// What came in through the boundaries.
    #[serde(deserialize_with = "or_nan")]
    pub inflow: f64,
    /// What the total gained from the source of a balance, or by dissipation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<f64>,
    /// The total less the initial sum, the inflow and the source.
    #[serde(deserialize_with = "or_nan")]
    pub drift: f64,
    /// The largest drift during the run, relative to the size of the law's terms.
    #[serde(deserialize_with = "or_nan")]
    pub relative_drift: f64,
}

impl LawSummary {
    /// How an integrator keeps it, in words.
    pub fn keeping(&self) -> String {
        self.order
            .map_or("exactly".into(), |order| format!("to order {order}"))
    }
}

/// A total at the time reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TotalSummary {
    /// Its name.
    pub name: String,
    /// Its value.
    #[serde(deserialize_with = "or_nan")]
    pub value: f64,
}

/// A field at the time reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FieldSummary {
    /// Its name.
    pub name: String,
    /// The time at which its values hold.
    pub time: f64,
    /// Its least value.
    #[serde(deserialize_with = "or_nan")]
    pub min: f64,
    /// Its greatest value.
    #[serde(deserialize_with = "or_nan")]
    pub max: f64,
    /// Its distance from the exact solution, if one is known.
    pub error: Option<Norms>,
}

impl FieldSummary {
    pub(crate) fn new(profile: &Profile, exact: Option<&[f64]>, ranks: &Ranks) -> Self {
        let extreme = |pick: fn(f64, f64) -> f64| {
            let mut value = [profile
                .values
                .iter()
                .copied()
                .reduce(pick)
                .unwrap_or(f64::NAN)];
            ranks.reduce(&mut value, pick);
            value[0]
        };
        Self {
            name: profile.name.clone(),
            time: profile.time,
            min: extreme(f64::min),
            max: extreme(f64::max),
            error: exact.map(|exact| Norms::over_ranks(&profile.values, exact, ranks)),
        }
    }
}

/// The size of an error.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Norms {
    /// The mean of its absolute values.
    #[serde(deserialize_with = "or_nan")]
    pub l1: f64,
    /// The root of the mean of its squares.
    #[serde(deserialize_with = "or_nan")]
    pub l2: f64,
    /// The largest of its absolute values.
    #[serde(deserialize_with = "or_nan")]
    pub max: f64,
}

impl Norms {
    pub(crate) fn of_difference(values: &[f64], reference: &[f64]) -> Self {
        Self::over_ranks(values, reference, &Ranks::default())
    }

    fn over_ranks(values: &[f64], reference: &[f64], ranks: &Ranks) -> Self {
        let errors = || {
            values
                .iter()
                .zip(reference)
                .map(|(value, reference)| (value - reference).abs())
        };
        let squares = errors().map(|error| error * error);
        let mut sums = [values.len() as f64, errors().sum(), squares.sum()];
        let mut max = [errors().max_by(f64::total_cmp).unwrap_or(0.0)];
        ranks.sum(&mut sums);
        ranks.reduce(&mut max, |a, b| std::cmp::max_by(a, b, f64::total_cmp));
        let [count, sum, squares] = sums;
        Self {
            l1: sum / count,
            l2: (squares / count).sqrt(),
            max: max[0],
        }
    }
}
