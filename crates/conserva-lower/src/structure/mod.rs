//! Structural analysis: which equation determines which field, on which time layer, and to which order in time.

mod assignment;
mod evolution;
mod linearization;
mod pairing;
mod time_levels;

pub(crate) use time_levels::{TimeLevels, newest_layers};
