//! Summation by parts with the scheme's nonlinear `let` names left opaque. Only what remains of it is expanded.

use conserva_calculus::Id;
use conserva_syntax::{Divergence, Expr};

use super::telescope::{Shifts, reduce};
use super::{Fluxes, add_differences, rebuild, written};
use crate::algebra::{Algebra, Parts, Policy, Result};
use crate::searches::opaque_names::OpaqueNames;

/// An expression with at most so many grid values and nodes is expanded at once, which gives the shortest fluxes.
const FEW_VALUES: usize = 30;
const FEW_NODES: usize = 2_000;

/// A left side that equals a combination of the equations, if that is large and one is found.
pub fn by_parts(algebra: &mut Algebra, combination: &Expr) -> Result<Option<Divergence>> {
    let root = algebra.graph.flatten(combination);
    if algebra.graph.grid_values(&[root]).len() <= FEW_VALUES
        && algebra.graph.written_size(root) <= FEW_NODES
    {
        return Ok(None);
    }
    let Some(mut opaque) = OpaqueNames::new(algebra, |_, _| true) else {
        return Ok(None);
    };
    let axes = Vec::from_iter(0..algebra.graph.scheme().axes.len());
    let shifts = Shifts {
        axes: &axes,
        first_opaque: opaque.first,
    };
    let (mut divergence, rest) = opaque.algebra.restarting(|algebra| {
        let root = algebra.graph.flatten(combination);
        let mut differences = Parts::of(algebra, root)?;
        let mut reduction = reduce(algebra, differences.clone(), shifts)?;
        let mut rest = Id::ZERO;
        for term in std::mem::take(&mut reduction.rest).into_terms() {
            let node = algebra.node_of(&term);
            rest = algebra.graph.add(rest, node);
            differences.add(algebra, -term);
        }
        let mut fluxes = Fluxes::default();
        add_differences(algebra, &mut fluxes, differences, reduction, shifts)?;
        Ok((written(algebra, fluxes)?, algebra.graph.to_expr(rest)))
    })?;
    for term in &mut divergence.terms {
        term.operand = opaque.restored(term.operand.clone());
    }
    let rest = algebra.graph.flatten(&opaque.restored(rest));
    for policy in Policy::all_for(&algebra.graph, &[rest]) {
        if let Some(more) = rebuild(algebra, rest, policy)? {
            divergence.terms.extend(more.terms);
            (divergence.terms).retain(|term| algebra.graph.flatten(&term.operand) != Id::ZERO);
            divergence.terms.sort_by_key(|term| term.axis);
            return Ok(Some(divergence).filter(|it| !it.terms.is_empty()));
        }
    }
    Ok(None)
}
