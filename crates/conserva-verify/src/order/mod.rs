//! The check of an order of approximation, by evaluating the residual on ever finer grids.

mod refinement;
mod smooth;

pub use refinement::Refinement;
