//! The formulas that follow from a scheme, as expressions, before any optimisation.
//!
//! They are derived as by hand. A `let` name is never written out: the chain rule passes through it, and its partial
//! derivatives get names of their own. So each formula is about as long as the definition that it comes from.
//! Each sheet is then compared with what the scheme gives once all names are written out.

mod affine;
mod chain_rule;
mod check;
mod derivation;
mod functions;
mod jacobian;
mod law;
mod reduced;
mod sheet;

use conserva_calculus::{Graph, TooLarge};
use conserva_syntax::Scheme;

use check::WrittenOut;
use derivation::Derivation;
pub use sheet::{Formula, Meaning, Part, Role, Sheet};

/// Why formulas are not derived.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DerivationError {
    /// They pass a limit.
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    /// They fail their check.
    #[error("they do not agree with its equations; this is a fault in Conserva, please report it")]
    Wrong,
}

type Result<T> = std::result::Result<T, DerivationError>;

/// One part of the formulas of `scheme`, within a limit on the nodes of each graph. The caller sees to it that the
/// scheme's laws are proved.
pub fn sheets(scheme: &Scheme, part: Part, nodes: usize) -> Result<Vec<Sheet>> {
    let blank = Derivation::new(scheme, part, nodes);
    let graph = &mut Graph::with_limit(scheme, nodes);
    let sheets = match part {
        Part::Laws => {
            let claims = scheme.claims.iter();
            let laws = claims.filter_map(|claim| {
                Some(law::sheet(blank.clone(), claim, &claim.statement.law()?))
            });
            laws.collect()
        }
        _ if scheme.equations.is_empty() => Ok(Vec::new()),
        Part::Residuals => Ok(vec![blank.into_residuals()]),
        Part::Jacobian => jacobian::sheet(blank, graph).map(|sheet| vec![sheet]),
        Part::Reduced => reduced::sheets(blank, graph),
    };
    graph.check()?;
    sheets
}
