//! Numbers with many digits, and the checks of polynomial arithmetic.
//!
//! Witnesses need rigorous bounds, and use balls in fixed point. Orders and irrational constants need relative
//! accuracy over many magnitudes, and use [`Precise`] floats, which carry no bound.

mod ball;
pub mod multiply_back;
mod precise;
mod real;

pub use precise::{Precise, words};
pub(crate) use real::Real;
