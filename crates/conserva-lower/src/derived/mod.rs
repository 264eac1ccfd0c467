//! The formulas that follow from a scheme, as expressions, before any optimisation.
//!
//! They are derived as by hand. A `let` name is never written out: the chain rule passes through it, and its partial
//! derivatives get names of their own. So each formula is about as long as the definition that it comes from.

mod derivation;
mod functions;
mod jacobian;
mod law;
mod reduced;
mod sheet;

use conserva_calculus::{Graph, TooLarge};
use conserva_syntax::{MAX_AXES, Scheme, Statement};

use derivation::Derivation;
pub use sheet::{Formula, Meaning, Part, Role, Sheet};

/// One part of the formulas of `scheme`, within a limit on the nodes of each sheet. The caller sees to it that the
/// scheme's laws are proved.
pub fn sheets(scheme: &Scheme, part: Part, nodes: usize) -> Result<Vec<Sheet>, TooLarge> {
    let blank = Derivation::new(scheme, part, nodes);
    let written_out = &mut Graph::with_limit(scheme, nodes);
    let sheets = match part {
        Part::Laws => {
            let claims = scheme.claims.iter();
            let laws = claims.filter_map(|claim| match &claim.statement {
                Statement::Law(law) => Some(law::sheet(blank.clone(), &claim.name, law)),
                _ => None,
            });
            laws.collect()
        }
        _ if scheme.equations.is_empty() => Vec::new(),
        Part::Residuals => vec![blank.as_written()],
        Part::Jacobian => vec![jacobian::sheet(blank, written_out)],
        Part::Reduced => reduced::sheets(blank, written_out),
    };
    written_out.check()?;
    sheets.into_iter().collect()
}

/// Whether all axes lie in space.
fn is_steady(scheme: &Scheme) -> bool {
    scheme.axes.len() < MAX_AXES && scheme.axes.first().is_some_and(|axis| axis.name != "t")
}
