//! What can go wrong before and during a run.

use std::fmt;

/// Why a stepper cannot be built as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    /// The field of this name obeys an equation of second order in time, but was given no initial rate.
    #[error(
        "the scheme is of second order in time, so `{0}` needs an initial rate beside its initial value"
    )]
    MissingRate(String),
    /// An array of so many megabytes could not be allocated.
    #[error("there is no memory for another array of {0} MB; use fewer cells")]
    OutOfMemory(u64),
    /// A setting, the initial data or a saved state does not suit the scheme. The message says how.
    #[error("{0}")]
    Invalid(String),
}

/// Returns a [`SetupError::Invalid`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::SetupError::Invalid(format!($($message)*)))
    };
}
pub(crate) use refuse;

/// A step has failed. The stepper still holds the state before it.
#[derive(Clone, Debug, PartialEq)]
pub struct StepError {
    /// The time that the step was to reach.
    pub time: f64,
    /// The index of the point where it failed.
    pub cell: usize,
    /// The coordinate of that point; `None` without a space axis.
    pub position: Option<f64>,
    /// The equation that failed, the text of the assumption, or the field whose boundary condition failed.
    pub equation: String,
    /// The equation's residual there, or the difference of the assumption's sides.
    pub residual: f64,
    /// Why it failed.
    pub cause: Cause,
}

/// Why a step has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// A value, a residual or a derivative is NaN or infinite.
    NotFinite,
    /// A boundary condition gives NaN or an infinity.
    Boundary,
    /// The Jacobian is singular.
    Singular,
    /// Newton's method has used up its iterations.
    NoConvergence,
    /// No solution was found that meets an assumption.
    Assumption,
    /// There is no memory for the solver with pivoting, which the step needs.
    OutOfMemory,
    /// The end of [`advance_to`](crate::Stepper::advance_to) is not a whole number of steps ahead.
    UnevenEnd,
}

impl fmt::Display for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (cell, equation, residual) = (self.cell, &self.equation, self.residual);
        if self.cause == Cause::UnevenEnd {
            return f.write_str(equation);
        }
        write!(f, "the step to time {} failed", short(self.time))?;
        if let Some(position) = self.position {
            write!(f, " at cell {cell} (position {})", short(position))?;
        }
        match self.cause {
            Cause::Assumption => write!(
                f,
                ": `assume {equation}` cannot be kept (margin {residual:.3e})"
            ),
            Cause::Singular => write!(
                f,
                ": the Jacobian of `{equation}` is singular to working precision; a boundary condition may be missing, or the time step far too large"
            ),
            Cause::NoConvergence => write!(
                f,
                ": Newton's method did not converge on `{equation}` (residual {residual:.3e}); try a smaller time step"
            ),
            Cause::Boundary => write!(
                f,
                ": the boundary condition of `{equation}` has no finite value"
            ),
            Cause::OutOfMemory => write!(
                f,
                ": there is no memory to solve `{equation}` with pivoting"
            ),
            _ if residual.is_finite() => {
                write!(
                    f,
                    ": a derivative of `{equation}` is not finite (residual {residual:.3e})"
                )
            }
            _ => write!(
                f,
                ": `{equation}` has no finite value (residual {residual})"
            ),
        }
    }
}

impl std::error::Error for StepError {}

/// A number without the rounding noise in its last digits.
pub(crate) fn short(number: f64) -> String {
    let rounded: f64 = format!("{number:.11e}").parse().unwrap_or(number);
    let plain = rounded == 0.0 || (1e-5..1e15).contains(&rounded.abs());
    if plain {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A failed step, before it is put into words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Failure {
    pub cause: Cause,
    /// The field whose equation failed, or the assumption.
    pub subject: usize,
    pub point: isize,
    /// The residual, or the value of the assumption.
    pub value: f64,
}

impl Failure {
    pub fn new(cause: Cause, subject: usize, point: isize, value: f64) -> Self {
        Failure {
            cause,
            subject,
            point,
            value,
        }
    }
}
