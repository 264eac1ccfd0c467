//! Finds the certain real points with which Conserva refutes claims, and checks the results of its algebra.
//!
//! Nothing here uses the prover's algebra. Values are exact fractions or intervals rounded outwards, so a point that
//! is returned does meet its conditions, and a value that excludes zero is not zero.

mod ball;
mod checked;
mod continuation;
mod elimination;
mod function;
pub mod multiply_back;
mod point;
mod precise;
mod protocol;
mod real;
mod refinement;
mod sampler;
mod smooth;
mod solution;
pub mod stability;

pub use checked::{CheckedScheme, Outcome, Verdict};
pub use continuation::continuation;
pub use elimination::independent_rows;
pub use point::Point;
pub use protocol::*;
pub use refinement::Refinement;
pub use sampler::Sampler;
pub use solution::Solver;
