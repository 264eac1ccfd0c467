//! Verdicts and repairs.

use conserva_syntax::Law;
use serde::{Deserialize, Serialize};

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
        /// The factored difference of the two sides, where it is short enough to read.
        remainder: Option<String>,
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
    /// Name and value of all that the claim reads, such as `("u[1, 0]", "3/2")` or `("b(z)", "z^3")`.
    /// A value that starts with `~` is rounded: an exact solution was shown to lie within its last digit.
    pub values: Vec<(String, String)>,
    /// The further values that extend it over the margin, for the assumptions and equations there.
    pub margin: Vec<(String, String)>,
    /// The left side minus the right side there.
    pub difference: String,
    /// Whether the values satisfy the scheme's equations.
    pub on_solutions: bool,
}

/// Why a law is refuted, and what would make it true. Every offer has passed the prover.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Diagnosis {
    /// Whether the left side vanishes on solutions, so that only the multiplier is wrong; `None` if undecided.
    pub is_law: Option<bool>,
    /// The right side that the left side as written needs.
    pub right_side: Option<String>,
    /// The smallest changes that make it true, best first.
    pub repairs: Vec<Repair>,
    /// Conditions on the parameters and steps, each of which makes it true as written, such as `alpha = 1/2`.
    pub special_values: Vec<String>,
}

/// A small change that makes a law true.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Repair {
    /// The change in words.
    pub change: String,
    /// The whole repaired `law` line.
    pub statement: String,
}
