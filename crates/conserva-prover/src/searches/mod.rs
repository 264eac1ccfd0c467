//! Searches for what a claim leaves open, for new laws and for repairs. They may guess, since each ends in a check.

pub mod claim;
pub mod diagnosis;
mod dissipation;
pub mod find;
mod fluxes;
mod multipliers;
pub mod on_solutions;
mod opaque_names;
mod open_law;
mod singular;
mod symmetry;
