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
    /// The run would not fit in the memory of this machine.
    #[error(
        "the run needs about {needed} MB of memory, and this machine has {available} MB; use fewer cells"
    )]
    TooLarge {
        /// An estimate of the most that it takes, in megabytes.
        needed: u64,
        /// The memory of the machine or the limit of its control group, likewise.
        available: u64,
    },
    /// The conditions at one end of a field do not suit each other, or the scheme.
    #[error("the condition of `{field}` at {end} {problem}")]
    Condition {
        /// The field's name.
        field: String,
        /// The end, in words.
        end: String,
        /// What is wrong, as the rest of the sentence.
        problem: String,
    },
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
    /// The index of the point where it failed. In a box it numbers the nodes, with the last axis running fastest.
    pub cell: usize,
    /// The coordinate of that point, if the grid is a line.
    pub position: Option<f64>,
    /// The equation that failed, the text of the assumption, or the field whose boundary condition failed.
    /// In a box the place follows, as in `flow at node [3, 4] (position 0.3, 0.8)`.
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
    /// An equation determines its field only up to a constant, and its right side or the boundary data do not balance.
    Incompatible,
    /// The Krylov iteration does not converge, and the system is too large to factor.
    LinearSolver,
    /// No solution was found that meets an assumption.
    Assumption,
    /// There is no memory for the solver with pivoting, which the step needs.
    OutOfMemory,
    /// The end of [`advance_to`](crate::Stepper::advance_to) is not a whole number of steps ahead.
    UnevenEnd,
    /// PETSc has not solved a linear system. The residual is its reason for diverging, or if positive its error code.
    Petsc,
}

impl Cause {
    pub(crate) const ALL: [Cause; 10] = [
        Cause::NotFinite,
        Cause::Boundary,
        Cause::Singular,
        Cause::NoConvergence,
        Cause::Incompatible,
        Cause::LinearSolver,
        Cause::Assumption,
        Cause::OutOfMemory,
        Cause::UnevenEnd,
        Cause::Petsc,
    ];
}

/// How the words for a place in a box begin. [`StepError`] can gain no field, so they follow its equation.
pub(crate) const IN_BOX: &str = " at node [";

/// The alternate form, `{:#}`, speaks of no time. It suits a steady problem.
impl fmt::Display for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.cause {
            Cause::UnevenEnd => f.write_str(&self.equation),
            _ if f.alternate() => write!(f, "no solution was found{:#}", Reason(self)),
            _ => write!(
                f,
                "the step to time {} failed{}",
                short(self.time),
                Reason(self)
            ),
        }
    }
}

/// The place and the cause of a failure, as the end of a sentence.
pub(crate) struct Reason<'a>(pub &'a StepError);

impl fmt::Display for Reason<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let StepError {
            cell,
            position,
            equation,
            residual,
            cause,
            ..
        } = self.0;
        let (equation, in_box) =
            equation.split_at(equation.rfind(IN_BOX).unwrap_or(equation.len()));
        f.write_str(in_box)?;
        if let Some(position) = *position {
            write!(f, " at cell {cell} (position {})", short(position))?;
        }
        let (doubt, remedy) = match f.alternate() {
            true => ("the first guess poor", "another first guess"),
            false => ("the time step far too large", "a smaller time step"),
        };
        match cause {
            Cause::Assumption => write!(
                f,
                ": `assume {equation}` cannot be kept (margin {residual:.3e})"
            ),
            Cause::Singular => write!(
                f,
                ": the Jacobian of `{equation}` is singular to working precision; a boundary condition may be missing, or {doubt}"
            ),
            Cause::NoConvergence => write!(
                f,
                ": Newton's method did not converge on `{equation}` (residual {residual:.3e}); try {remedy}"
            ),
            Cause::Incompatible => write!(
                f,
                ": `{equation}` fixes its field only up to a constant, so its sources and boundary fluxes must add up to zero, and they do not (residual {residual:.3e})"
            ),
            Cause::LinearSolver => write!(
                f,
                ": the Krylov iteration did not converge on `{equation}` (residual {residual:.3e}), and the system is too large to factor; try {remedy} or fewer cells"
            ),
            Cause::Petsc if *residual > 0.0 => write!(
                f,
                ": PETSc gave the error {residual} on `{equation}`; see whether PETSC_OPTIONS suit the problem"
            ),
            Cause::Petsc => write!(
                f,
                ": PETSc did not converge on `{equation}` (KSPConvergedReason {residual}); try {remedy}, or another preconditioner in PETSC_OPTIONS"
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
    /// In a box, the row-major number of the node.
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
