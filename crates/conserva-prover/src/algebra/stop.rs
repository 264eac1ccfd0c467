//! Why a computation ends early.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use conserva_calculus::TooLarge;
use conserva_verify::stencil_context::ContextTooLarge;

/// Why a computation ended early.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The expression has a value at no point of the current case, or the case has no point.
    Empty,
    /// A generator was made finer, so values computed before no longer fit: see `Algebra::restarting`.
    Refined,
    /// The work was given up for this reason.
    Limit(String),
}

impl From<TooLarge> for Stop {
    fn from(cause: TooLarge) -> Self {
        Stop::Limit(cause.to_string())
    }
}

impl From<ContextTooLarge> for Stop {
    fn from(cause: ContextTooLarge) -> Self {
        Stop::Limit(cause.to_string())
    }
}

impl Stop {
    /// Why the work ended, for the user.
    pub fn reason(self) -> String {
        match self {
            Stop::Limit(reason) => reason,
            Stop::Empty => {
                "an expression has a value at no point that meets the assumptions".into()
            }
            Stop::Refined => "the generators of the algebra did not settle".into(),
        }
    }
}

pub type Result<T> = std::result::Result<T, Stop>;

/// Runs work on polynomials. Their operators return no errors, so one that cannot go on unwinds to here.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|cause| match cause.downcast::<Stop>() {
        Ok(stop) => Err(*stop),
        Err(panic) => resume_unwind(panic),
    })
}

/// Unwinds to [`guarded`].
pub(super) fn give_up(reason: String) -> ! {
    resume_unwind(Box::new(Stop::Limit(reason)))
}
