//! Finds the certain real points with which Conserva refutes claims.
//!
//! Nothing here uses the prover's algebra. Values are exact fractions or intervals rounded outwards, so a point that
//! is returned does meet its conditions, and a value that excludes zero is not zero.

mod elimination;
mod function;
mod point;
mod precise;
mod refinement;
mod sampler;
mod smooth;
mod solution;
pub mod stability;

pub use elimination::independent_rows;
pub use point::Point;
pub use refinement::Refinement;
pub use sampler::Sampler;
pub use solution::Solver;
