//! Finds the steps of a proof, by taking them on the checker's own state until no case is left.
//!
//! Nothing here is trusted: a step that the checker does not accept achieves nothing.

mod bounds;
mod cases;
mod factors;
mod farkas;
mod formula;
mod signs;
mod splits;
mod squares;
mod writer;

pub use cases::close_all;
pub use squares::squares_modulo_shifts;
pub use writer::{Failure, Writer};
