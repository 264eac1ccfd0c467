//! Finite-difference schemes with conservation laws proved and Jacobians generated at compile time.

pub use conserva_macros::{include_scheme, scheme};
pub use conserva_solver::*;
