//! Brings every law to the form `Dm(density, t) + Dm(flux, s) + ... = 0`.

use conserva_calculus::{Graph, Id, unit_offset};
use conserva_syntax::{Divergence, Operator};

use crate::step::has_derivatives;

/// The operand of `Dm` along each axis; `None` if the law holds an exact derivative.
pub(crate) fn components(graph: &mut Graph, divergence: &Divergence) -> Option<Vec<Id>> {
    let mut components = vec![Id::ZERO; graph.scheme().axes.len()];
    for term in &divergence.terms {
        let operand = graph.flatten(&term.operand);
        // Dp(e) = Dm(e[+1]) and D0(e) = Dm(Ap(e)).
        let operand = match term.operator {
            Operator::Dm => operand,
            Operator::Dp => graph.shift(operand, unit_offset(term.axis, 1)),
            Operator::D0 => graph.along(Operator::Ap, operand, term.axis),
            _ => return None,
        };
        let (factor, sum) = (graph.flatten(&term.factor), components[term.axis]);
        components[term.axis] = if graph.neg(factor) == Id::ONE {
            graph.sub(sum, operand)
        } else {
            let scaled = graph.mul(factor, operand);
            graph.add(sum, scaled)
        };
    }
    (!has_derivatives(graph, &components)).then_some(components)
}
