//! The scheme language of Conserva: tokens to a validated scheme.

mod diagnostic;
mod expr;
mod scheme;

pub use diagnostic::{Diagnostic, Span};
pub use expr::{Comparison, Elementary, Expr, ExprKind, Factor, MAX_AXES, Offset, Operator, Term};
pub use scheme::{
    Assumption, Axis, Claim, Definition, Divergence, DivergenceTerm, Expectation, Field, Function,
    Law, Order, Param, Scheme, Statement,
};
