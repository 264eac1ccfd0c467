//! The places at which an equation has a value but the chain rule gives it no derivative: the zeros of its roots.

use conserva_calculus::{Condition, Graph, Id, Node, Signs};
use conserva_syntax::Elementary;
use conserva_verify::stencil_context::{distinct, facts};

use crate::algebra::zero::not_evident;
use crate::algebra::{Algebra, Policy, Result};

/// The base of a root or power whose derivative may have no value where that base is zero.
fn singular_base(graph: &Graph, node: &Node) -> Option<Id> {
    match *node {
        Node::Call(Elementary::Sqrt, base) => Some(base),
        Node::Pow(base, exponent) if graph.as_number(exponent) < graph.as_number(Id::ONE) => {
            Some(base)
        }
        _ => None,
    }
}

/// `root`, with its divided differences written out if their functions hold a root or a power.
pub fn with_explicit_roots(graph: &mut Graph, root: Id) -> Id {
    let hides_roots = graph.reachable(&[root]).into_iter().any(|id| {
        let Node::DivDiff { function, .. } = graph[id] else {
            return false;
        };
        graph.body(function, &[0]).is_some_and(|body| {
            let body = graph.expand_divided_differences(body);
            graph.contains(&[body], |node| {
                matches!(node, Node::Pow(..) | Node::Call(Elementary::Sqrt, _))
            })
        })
    });
    if hides_roots {
        graph.expand_divided_differences(root)
    } else {
        root
    }
}

/// `residual` with each root written as a choice that is the number 0 where its base is zero. Its derivative is right
/// along any flow that keeps those zeros. `None` if the residual's own derivative has a value wherever it has.
pub fn with_guarded_roots(algebra: &mut Algebra, residual: Id) -> Result<Option<Id>> {
    let graph = &mut algebra.graph;
    let written = with_explicit_roots(graph, residual);
    let nodes = graph.reachable(&[written]).into_iter();
    let bases = nodes.filter_map(|id| singular_base(graph, &graph[id]));
    let needed = bases.map(Condition::nonzero).collect();
    let given = facts(graph, &[written])?;
    if not_evident(algebra, distinct(needed), &given).is_empty() && written == residual {
        return Ok(None);
    }
    Ok(Some(algebra.graph.rewrite(written, |graph, node| {
        let base = singular_base(graph, node)?;
        let root = graph.insert(node.clone());
        Some(graph.select(base, Signs::NONZERO, root, Id::ZERO))
    })))
}

/// The expressions in the parameters alone at whose zeros a switch or a root of the scheme is zero for all fields.
/// No sample falls there by chance.
pub fn special_parameters(algebra: &mut Algebra) -> Vec<Id> {
    let graph = &mut algebra.graph;
    let (residuals, mut tests) = (graph.residuals(), Vec::new());
    for id in graph.reachable(&residuals) {
        let switch = graph.switch(id).map(|switch| switch.test);
        tests.extend(switch.or(singular_base(graph, &graph[id])));
    }
    tests.retain(|test| graph.contains(&[*test], |node| matches!(node, Node::Param(_))));
    let found = algebra.under(Policy::Generic, usize::MAX, |algebra| {
        let mut factors = Vec::new();
        for test in &tests {
            let value = algebra.value(*test)?;
            for (factor, _) in algebra.factor_powers(&value) {
                factors.push(algebra.node_of_poly(&factor));
            }
        }
        Ok(factors)
    });
    let mut factors = found.unwrap_or_default();
    factors.retain(|factor| {
        !algebra.graph.contains(&[*factor], |node| {
            node.is_variable() && !matches!(node, Node::Param(_))
        })
    });
    factors.sort_unstable();
    factors.dedup();
    factors
}
