//! Conserva schemes, laws and derived formulas as LaTeX and as SymPy scripts.
//!
//! [`latex()`] writes a document to paste from, and [`latex_formulas`] one of derived formulas. [`sympy()`] writes a
//! script that decides the laws and identities again without Conserva.

mod checked;
mod latex;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "plot")]
mod stability;
mod sympy;

pub use checked::Checked;
#[cfg(feature = "mathml")]
pub use latex::{MathMl, Typeset, TypesetFormula};
pub use latex::{latex, latex_formulas, latex_name, latex_text};
#[cfg(feature = "plot")]
pub use stability::stability_figure;
pub use sympy::sympy;
