//! Verdicts and repairs.

use conserva_calculus::Enclosure;
use conserva_syntax::{Expr, Law};
use serde::{Deserialize, Serialize};

use crate::witness::TestFunction;

/// The verdict on one claim.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Decision {
    /// It holds, by exact algebra.
    Proved {
        /// For a law, both of its sides, whether written or found.
        law: Option<Law>,
        /// Whether the law holds without the equations.
        trivial: bool,
    },
    /// It fails as stated.
    Refuted {
        /// One sentence on what fails. For an order it gives the leading error term.
        reason: String,
        /// Values at which it fails; absent for an order.
        witness: Option<Witness>,
        /// The factored difference of the two sides if it is short enough to read; for an order, the error term.
        remainder: Option<Expr>,
    },
    /// Neither could be shown.
    Undecided {
        /// What stood in the way.
        reason: String,
        /// What would settle it, such as an `assume`.
        hint: Option<String>,
    },
}

/// A real point that meets the assumptions and at which a claim fails.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Witness {
    /// The values of all that the claim reads.
    pub values: Vec<Assignment>,
    /// The further values that extend it over the margin, for the assumptions and equations there.
    pub margin: Vec<Assignment>,
    /// The left side minus the right side there.
    pub difference: Enclosure,
    /// Whether the values satisfy the scheme's equations.
    pub on_solutions: bool,
}

/// One value of a [`Witness`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Assignment {
    /// A step, coordinate, parameter or grid value. An interval was shown to hold an exact solution.
    Variable(Expr, Enclosure),
    /// The index of an arbitrary function, and a definite one in its place.
    Function(usize, TestFunction),
}

/// Why a law is refuted, and what would make it true. Every repair has been proved.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Diagnosis {
    /// Whether the left side vanishes on solutions, so that only the multiplier is wrong; `None` if undecided.
    pub is_law: Option<bool>,
    /// The right side that the left side as written needs.
    pub right_side: Option<Expr>,
    /// The smallest changes that make it true, best first.
    pub repairs: Vec<Repair>,
    /// The two sides of equations in the parameters and steps, each of which makes it true as written.
    pub special_values: Vec<(Expr, Expr)>,
}

/// A small change that makes a law true.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Repair {
    /// The change in words.
    pub change: String,
    /// The repaired law.
    pub law: Law,
}
