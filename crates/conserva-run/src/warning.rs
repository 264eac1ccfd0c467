//! Reasons to doubt the numbers of a run.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A reason to doubt the numbers of a run. It displays as a sentence that says what to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Warning {
    /// A proved law drifted well beyond round-off, or its balance is not a number.
    Drift {
        /// The law's name.
        law: String,
        /// The time by which it had.
        time: f64,
        /// The largest drift, relative to the size of the law's terms.
        #[serde(deserialize_with = "or_nan")]
        relative_drift: f64,
        /// Newton's tolerance, if the case sets one.
        tolerance: Option<f64>,
    },
    /// The total of a dissipation law moved the wrong way, by more than the inflow and round-off allow.
    WrongWay {
        /// The law's name.
        law: String,
        /// The time by which it had.
        time: f64,
        /// The sum of those changes, relative to the size of the law's terms. It is positive for growth.
        relative_change: f64,
        /// Newton's tolerance, if the case sets one.
        tolerance: Option<f64>,
    },
    /// A proved law cannot be checked: it holds an exact derivative, or the grid is too small.
    NotMonitored {
        /// The law's name.
        law: String,
    },
    /// Oscillations on the scale of the grid or of the time step grew exponentially.
    Instability {
        /// The first field to show them.
        field: String,
        /// The time at which that was clear.
        time: f64,
        /// The factor by which they grew in a step.
        growth_per_step: f64,
    },
    /// A spline leaves the range of its table's values by much.
    Overshoot {
        /// The key that names the table.
        key: String,
        /// Where it is furthest out.
        position: f64,
        /// Its value there.
        #[serde(deserialize_with = "or_nan")]
        value: f64,
        /// The least value of the table.
        least: f64,
        /// The greatest value of the table.
        greatest: f64,
    },
    /// A field of second order in time starts at another value than its boundary condition gives.
    JumpAtStart {
        /// The field.
        field: String,
        /// The position of that end.
        position: f64,
        /// The initial value there.
        initial: f64,
        /// The value that the condition gives just after the start.
        boundary: f64,
    },
    /// The last rows of a CSV file have fewer cells than its header.
    ShortRow {
        /// The file, as the case names it.
        file: String,
        /// The line of the first such row.
        line: usize,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Drift {
                law,
                time,
                relative_drift,
                ..
            } if !relative_drift.is_finite() => write!(
                f,
                "the law `{law}` cannot be checked: its balance is {relative_drift}, and has been off since time {}; \
                 see whether its density and its flux are defined on this solution",
                FourDigits(*time)
            ),
            Self::Drift {
                law,
                time,
                relative_drift,
                tolerance,
            } => {
                write!(
                    f,
                    "the law `{law}` drifts by {relative_drift:.1e} of the size of its terms, and is beyond round-off from time {}; ",
                    FourDigits(*time)
                )?;
                advise(f, *tolerance)
            }
            Self::WrongWay {
                law,
                time,
                relative_change,
                tolerance,
            } => {
                let verb = if *relative_change > 0.0 {
                    "grow"
                } else {
                    "fall"
                };
                write!(
                    f,
                    "the total of the law `{law}` must not {verb}, but does from time {}, by {:.1e} of the size of its terms beyond the inflow; ",
                    FourDigits(*time),
                    relative_change.abs()
                )?;
                advise(f, *tolerance)
            }
            Self::NotMonitored { law } => write!(
                f,
                "the law `{law}` is not monitored: either it holds an exact derivative `D`, which has no value on a grid, \
                 or an axis has so few cells that at every point it rests on a boundary condition or a closure"
            ),
            Self::Instability {
                field,
                time,
                growth_per_step,
            } => write!(
                f,
                "the run looks unstable: by time {}, oscillations of `{field}` on the scale of the grid grow by {}% a step; \
                 try a shorter time step, and see `conserva analyze` for the limit",
                FourDigits(*time),
                FourDigits(100.0 * (growth_per_step - 1.0))
            ),
            Self::Overshoot {
                key,
                position,
                value,
                least,
                greatest,
            } => write!(
                f,
                "the spline of `{key}` reaches {} at {}, outside its table's range from {} to {}; \
                 add `interpolation = \"linear\"` or `\"constant\"` to the table",
                FourDigits(*value),
                FourDigits(*position),
                FourDigits(*least),
                FourDigits(*greatest)
            ),
            Self::JumpAtStart {
                field,
                position,
                initial,
                boundary,
            } => write!(
                f,
                "at {}, `{field}` starts as {} but its boundary condition gives {}; the start-up takes the data for smooth, \
                 so the laws' first totals are off, and so is the solution if the equation has a mixed derivative; \
                 make the two agree, or let the end move over a few steps",
                FourDigits(*position),
                FourDigits(*initial),
                FourDigits(*boundary)
            ),
            Self::ShortRow { file, line } => write!(
                f,
                "{file}:{line}: this row is shorter than the header, and is read as if its last columns were empty; \
                 if that is meant, write their separators"
            ),
        }
    }
}

/// What to do about a law that fails in a run.
fn advise(f: &mut fmt::Formatter<'_>, tolerance: Option<f64>) -> fmt::Result {
    match tolerance {
        Some(tolerance) => write!(f, "`solver.tolerance` is {tolerance:e}, and the laws need it left out"),
        None => f.write_str("see whether the boundaries, the coefficients and the tables keep to what its proof assumes"),
    }
}

/// A number to four digits.
struct FourDigits(f64);

impl fmt::Display for FourDigits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = format!("{:.3e}", self.0).parse().unwrap_or(self.0);
        f.write_str(format!("{rounded:?}").trim_end_matches(".0"))
    }
}

/// A warning's fields and its sentence, as JSON files hold it.
#[derive(Serialize)]
pub(crate) struct WithMessage<'a> {
    #[serde(flatten)]
    warning: &'a Warning,
    message: String,
}

impl<'a> From<&'a Warning> for WithMessage<'a> {
    fn from(warning: &'a Warning) -> Self {
        Self {
            warning,
            message: warning.to_string(),
        }
    }
}

pub(crate) fn with_messages<S: Serializer>(
    warnings: &[Warning],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(warnings.iter().map(WithMessage::from))
}

/// JSON has `null` for numbers that are not finite.
pub(crate) fn or_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}
