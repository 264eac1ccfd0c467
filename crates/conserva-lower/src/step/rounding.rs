//! A bound on the rounding error of a residual, by running error analysis.

use std::collections::HashMap;

use conserva_calculus::{Graph, Id, Node, Signs};
use conserva_syntax::Elementary;

/// How far a residual can move, in units of the machine epsilon, when every grid value and every intermediate result
/// is rounded.
pub(super) fn rounding_bound(graph: &mut Graph, residual: Id) -> Id {
    let mut sizes: HashMap<Id, Id> = HashMap::new();
    for id in graph.reachable(&[residual]) {
        let node = graph[id].clone();
        let operands: Vec<Id> = node.operands().iter().map(|it| sizes[it]).collect();
        let size = match node {
            Node::Value(_) => abs(graph, id),
            _ if operands.iter().all(|size| *size == Id::ZERO) => Id::ZERO,
            _ => size(graph, id, &node, &operands),
        };
        sizes.insert(id, size);
    }
    sizes[&residual]
}

fn abs(graph: &mut Graph, id: Id) -> Id {
    graph.call(Elementary::Abs, id)
}

/// The size of a node whose operands have the sizes `of`, which are zero for exact ones.
fn size(graph: &mut Graph, id: Id, node: &Node, of: &[Id]) -> Id {
    let weighted = |graph: &mut Graph, factor: Id, size: Id| {
        let factor = abs(graph, factor);
        graph.mul_or_zero(factor, size)
    };
    match *node {
        Node::Neg(_) | Node::Call(Elementary::Abs, _) => of[0],
        Node::Add(..) | Node::Sub(..) if of.contains(&Id::ZERO) => {
            let own = abs(graph, id);
            graph.sum([own, of[0], of[1]])
        }
        Node::Add(..) | Node::Sub(..) | Node::Min(..) | Node::Max(..) => graph.add(of[0], of[1]),
        Node::Mul(a, b) => {
            let terms = [weighted(graph, b, of[0]), weighted(graph, a, of[1])];
            graph.sum(terms)
        }
        Node::Div(_, b) => {
            let through_divisor = weighted(graph, id, of[1]);
            let (total, divisor) = (graph.add(of[0], through_divisor), abs(graph, b));
            graph.div(total, divisor)
        }
        Node::If { test, signs, .. } => graph.select(test, signs, of[1], of[2]),
        _ => {
            let mut total = abs(graph, id);
            for (derivative, size) in derivatives(graph, node, of) {
                let mut term = weighted(graph, derivative, size);
                // A root's derivative is infinite at zero, where it says nothing of the error.
                if let Node::Call(Elementary::Sqrt, base) | Node::Pow(base, _) = *node {
                    term = graph.select(base, Signs::ZERO, Id::ZERO, term);
                }
                total = graph.add(total, term);
            }
            total
        }
    }
}

/// The derivative of a node by each inexact operand, with that operand's size. A supplied function counts as constant,
/// so that its user need not give further derivatives.
fn derivatives(graph: &mut Graph, node: &Node, of: &[Id]) -> Vec<(Id, Id)> {
    let operands = node.operands();
    if matches!(node, Node::Apply { .. } | Node::DivDiff { .. }) {
        return Vec::new();
    }
    let mut pairs = Vec::new();
    let general = node.map(|operand| {
        pairs.push((graph.insert(Node::Argument(pairs.len())), operand));
        pairs[pairs.len() - 1].0
    });
    let general = graph.insert(general);
    let inexact = (0..operands.len()).filter(|index| of[*index] != Id::ZERO);
    let derivative = |index: usize| {
        let derivative = graph.partial(general, pairs[index].0);
        (graph.substitute(derivative, &pairs), of[index])
    };
    inexact.map(derivative).collect()
}
