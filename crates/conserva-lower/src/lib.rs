//! Derives the numerical kernel of a Conserva scheme.
//!
//! The derivation needs no computer algebra. It keeps the structure that the user gave each expression, which is
//! faster to evaluate and loses fewer digits than an expanded form.
//!
//! 1. `structure` matches equations to fields, and finds the unknown time layer of each field.
//! 2. `step` finds the equations that can be solved in closed form, the unknowns that can be eliminated, and the
//!    Jacobian of what remains.
//! 3. `optimize` turns those expressions into stages, and checks each against its source in exact arithmetic.
//!
//! Every stage treats all space axes alike.

mod assemble;
pub mod derived;
mod error;
mod formulas;
mod integrate;
mod kernel;
mod laws;
mod notation;
mod optimize;
mod point;
mod quantities;
mod residuals;
mod scheme;
mod sensitivity;
mod step;
mod structure;

pub use assemble::{lower, lower_joined, lower_named};
pub use conserva_calculus::GridValue;
pub use error::LowerError;
/// The name of [`LowerError`] in version 0.1.0.
#[doc(hidden)]
pub use error::LowerError as Refusal;
pub use formulas::formulas;
pub use integrate::laws_under_method;
pub use kernel::{Call, NamedKernel};
pub use laws::NamedLaw;
#[doc(hidden)]
pub use laws::parts_by_centre;
pub use optimize::{Names, ValueName, ValueNames};
pub use point::{
    Leaf, OptimizedFormulas, PointFormulas, PointProgram, StencilValue, point_formulas,
};
pub use quantities::{derivative_name, shift_suffix, value_name};
pub use residuals::{lower_residuals, lower_residuals_named};
pub use scheme::given_constants;
