//! The real points with which claims are refuted.
//!
//! Values are exact fractions or intervals rounded outwards. So a point that is returned does meet its conditions,
//! and a value that excludes zero is not zero.

mod confirm;
mod continuation;
mod descent;
mod elimination;
mod evidence;
mod extension;
mod function;
mod inequality;
mod moves;
mod newton;
mod periodic;
pub(crate) mod point;
mod sampler;
mod starts;
mod values;

pub use confirm::confirm;
pub use evidence::{
    Evidence, Solutions, generic_points, may_be_nonzero, off_switches, sample, sample_interior,
    sample_solutions,
};
pub use function::TestFunction;
pub use inequality::violation;
pub use periodic::periodic_violation;
pub use point::Point;
pub use sampler::Sampler;
pub use values::Values;
