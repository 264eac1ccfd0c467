//! The scheme language of Conserva: tokens to a validated scheme.
//!
//! There is one parser with two lexers: [`parse_file`] reads text, and [`parse_tokens`] reads a macro's input.
//!
//! ```
//! let text = "scheme Heat { grid t: tau, s: h; field u; equation heat: Dp(u,t) = (Dm(Dp(u,s),s)); }";
//! let heat = &conserva_syntax::parse_file(text).unwrap()[0];
//! assert_eq!(heat.show(&heat.equations[0].expr), "Dp(u, t) - Dm(Dp(u, s), s)");
//! ```

mod closure;
mod diagnostic;
mod divergence;
mod expr;
mod facts;
mod lexer;
mod limits;
mod method;
mod number;
mod parser;
mod print;
mod print_scheme;
mod rust_tokens;
mod scheme;
mod source;
mod steady;
mod token;
mod unknowns;
mod visit;

pub use closure::Closure;
pub use diagnostic::{Diagnostic, Span, nearest};
pub use expr::{Comparison, Elementary, Expr, ExprKind, Factor, MAX_AXES, Offset, Operator, Term};
pub use limits::Limits;
pub use method::Method;
pub use parser::{parse_file, parse_file_within, parse_formula};
pub use rust_tokens::{TokenSpans, parse_tokens};
pub use scheme::{
    Assumption, Axis, Claim, Definition, Dissipation, Divergence, DivergenceTerm, Expectation,
    Field, Function, Law, Order, Param, Scheme, Statement,
};
pub use source::{Colour, Source};
