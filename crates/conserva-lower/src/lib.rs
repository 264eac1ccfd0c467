//! Derives the numerical kernel of a Conserva scheme.
//!
//! The derivation needs no computer algebra. It keeps the structure that the user gave each expression, which is
//! faster to evaluate and loses fewer digits than an expanded form.
//!
//! 1. `step` decides what a time step is: the unknown layer of each field, the equations that can be solved in closed
//!    form, the unknowns that can be eliminated, and the Jacobian of what remains.
//! 2. `optimize` turns those expressions into stages, and checks each against its source in exact arithmetic.

mod assemble;
mod formulas;
mod laws;
mod local;
mod notation;
mod optimize;
mod step;

use std::fmt;

use conserva_calculus::{Graph, TooLarge};
use conserva_kernel::Kernel;
use conserva_syntax::{Divergence, Scheme, Statement};

pub use formulas::formulas;
pub use local::{Leaf, Local, LocalEntry, LocalProgram, local};

/// A proved conservation law, written or found.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedLaw {
    /// Its name.
    pub name: String,
    /// Its description.
    pub doc: String,
    /// Its left side.
    pub divergence: Divergence,
}

impl NamedLaw {
    /// Every law of a scheme that has both of its sides. The caller sees to it that they are proved.
    pub fn all(scheme: &Scheme) -> Vec<NamedLaw> {
        let laws = scheme
            .claims
            .iter()
            .filter_map(|claim| match &claim.statement {
                Statement::Law(law) => Some(NamedLaw {
                    name: claim.name.clone(),
                    doc: claim.doc.clone(),
                    divergence: law.divergence.clone(),
                }),
                _ => None,
            });
        laws.collect()
    }
}

/// Why a scheme cannot be stepped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal(String);

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

impl From<TooLarge> for Refusal {
    fn from(cause: TooLarge) -> Self {
        Refusal(cause.to_string())
    }
}

/// The kernel that steps `scheme` and monitors `laws`. A law with an exact derivative `D` is left out.
pub fn lower(scheme: &Scheme, laws: &[NamedLaw]) -> Result<Kernel, Refusal> {
    let mut graph = Graph::new(scheme);
    let step = step::Step::derive(&mut graph)?;
    assemble::kernel(&mut graph, &step, laws)
}
