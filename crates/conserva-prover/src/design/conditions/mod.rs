//! From claims to polynomial equations in the unknowns.

mod branches;
mod coefficients;
mod exact;
mod sampling;
mod series;
mod weights;

pub use series::{Dependence, SeriesClaims};
