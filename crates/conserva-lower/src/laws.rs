//! Brings every law to the form `Dm(density, t) + Dm(flux, s) + ... = 0`.

use conserva_calculus::{Graph, Id, Node, unit_offset};
use conserva_syntax::{Divergence, Elementary, Operator};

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

/// The sum of the absolute terms of a density or a flux, which stays large where they cancel.
/// A difference of neighbouring values counts as one term.
pub(crate) fn size_of_terms(graph: &mut Graph, root: Id) -> Id {
    const MAX_TERMS: usize = 64;
    let (mut terms, mut pending) = (Vec::new(), vec![(Id::ONE, root)]);
    while let Some((factor, id)) = pending.pop() {
        let is_constant = |id: Id| graph.grid_values(&[id]).is_empty();
        match graph[id].clone() {
            _ if terms.len() + pending.len() >= MAX_TERMS => terms.push((factor, id)),
            Node::Neg(a) => pending.push((factor, a)),
            Node::Mul(a, b) if is_constant(a) => pending.push((graph.mul(factor, a), b)),
            Node::Mul(a, b) if is_constant(b) => pending.push((graph.mul(factor, b), a)),
            Node::Div(a, b) if is_constant(b) => pending.push((graph.div(factor, b), a)),
            Node::Add(a, b) | Node::Sub(a, b) if !is_shifted_copy(graph, a, b) => {
                pending.extend([(factor, b), (factor, a)])
            }
            _ => terms.push((factor, id)),
        }
    }
    terms.into_iter().fold(Id::ZERO, |sum, (factor, id)| {
        let term = graph.mul(factor, id);
        let size = graph.call(Elementary::Abs, term);
        graph.add(sum, size)
    })
}

fn is_shifted_copy(graph: &mut Graph, a: Id, b: Id) -> bool {
    let first = |id| graph.grid_values(&[id]).first().map(|value| value.shift);
    first(a).zip(first(b)).is_some_and(|(from, to)| {
        graph.shift(a, std::array::from_fn(|axis| to[axis] - from[axis])) == b
    })
}
