//! Polynomials and rational functions with whole coefficients. All computing with Symbolica is done here.

mod checked;
mod fraction;
mod groebner;
mod operations;
mod polynomial;
mod raw;
mod solve;

pub use fraction::{Fraction, divide_in};
pub use polynomial::{Monomial, Poly, Terms};
pub use raw::{from_integer, to_integer};
pub use solve::solution;
pub use symbolica::domains::integer::Integer;
