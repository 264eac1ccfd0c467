//! The check of a limit or an order of approximation, by evaluating the residual on ever finer grids.

mod refinement;
mod smooth;
mod solution;
mod taylor;

pub use refinement::Refinement;
