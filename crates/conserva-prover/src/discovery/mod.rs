//! Searches for the parts of a law that the user left out. Nothing here proves: results go to the prover.

mod antiderivative;
pub mod combination;
pub mod conservation_form;
pub mod diagnosis;
pub mod divergence;
mod equivalence;
pub mod euler;
mod family;
pub mod find;
mod leaders;
mod mutation;
mod nullity;
mod quotients;
mod regimes;
mod repair;
mod telescope;
