//! Limits on the input, which keep every later stage quick and its recursion shallow.

use crate::{Diagnostic, Span};

/// The most that the parser accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The size of a file in bytes.
    pub file_size: usize,
    /// How deeply brackets, calls, signs, powers and shifts nest in one expression.
    pub nesting: usize,
    /// The depth of an expression once its names are written out.
    pub depth: usize,
    /// The magnitude of a numeric exponent.
    pub exponent: usize,
    /// The digits of a numerator or denominator, written or computed.
    pub digits: usize,
    /// The total shift along an axis, in steps.
    pub shift: usize,
    /// The subexpressions that `extends` and the left sides of laws copy.
    pub copies: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_size: 4 << 20,
            nesting: 200,
            depth: 20_000,
            exponent: 10_000,
            digits: 1000,
            shift: 1000,
            copies: 1_000_000,
        }
    }
}

/// The error for `what`, which is past the limit called `key`.
pub(crate) fn exceeded(span: Span, what: &str, key: &str, limit: usize) -> Diagnostic {
    Diagnostic::new(
        span,
        format!("{what} (the limit is {limit})"),
        format!("if this is meant, raise the limit with CONSERVA_LIMITS={key}=N"),
    )
}
