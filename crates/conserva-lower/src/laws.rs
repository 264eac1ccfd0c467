//! Brings every law to the form `Dm(density, t) + Dm(flux, s) + ... = 0`.

use std::collections::{BTreeMap, HashMap, HashSet};

use conserva_calculus::{Graph, Id, Node, unit_offset};
use conserva_syntax::{Divergence, Elementary, Operator};
use num_rational::BigRational;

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

/// Splits a density into the sums of its terms that are centred at one place along the space axis.
///
/// Each part is summed over its own points, so that a total counts the nodes and the cells rightly up to the ends.
pub(crate) fn parts_by_centre(graph: &mut Graph, density: Id) -> Vec<Id> {
    let (mut summands, mut pending) = (BTreeMap::new(), vec![density]);
    while let Some(id) = pending.pop() {
        summands.entry(id).or_insert_with(|| {
            let own = linear_operands(graph, id);
            pending.extend(&own);
            own
        });
    }
    // Operands come before their users in the graph.
    let mut parts: HashMap<Id, BTreeMap<Option<BigRational>, Id>> = HashMap::new();
    for (id, operands) in summands {
        let mut centres: Vec<_> = operands
            .iter()
            .flat_map(|operand| parts[operand].keys().cloned())
            .collect();
        centres.sort();
        centres.dedup();
        let own = match centres.len() {
            0 => BTreeMap::from([(centre(graph, id), id)]),
            1 => BTreeMap::from([(centres.remove(0), id)]),
            _ => BTreeMap::from_iter(centres.into_iter().map(|centre| {
                let node = graph[id].map(|operand| match operands.contains(&operand) {
                    true => parts[&operand].get(&centre).copied().unwrap_or(Id::ZERO),
                    false => operand,
                });
                (centre, graph.insert(node))
            })),
        };
        parts.insert(id, own);
    }
    parts[&density].values().copied().collect()
}

/// The operands over which a node distributes. A difference of neighbouring values is not taken apart.
fn linear_operands(graph: &mut Graph, id: Id) -> Vec<Id> {
    let is_factor = |graph: &Graph, id: Id| {
        !graph.contains(&[id], |node| matches!(node, Node::Value(_) | Node::Step(1)))
    };
    match graph[id].clone() {
        Node::Neg(a) => vec![a],
        Node::Mul(a, b) if is_factor(graph, a) => vec![b],
        Node::Mul(a, b) | Node::Div(a, b) if is_factor(graph, b) => vec![a],
        Node::Add(a, b) => vec![a, b],
        Node::Sub(a, b) if !is_shifted_copy(graph, a, b) => vec![a, b],
        _ => Vec::new(),
    }
}

/// Twice the middle of what a term reads along the space axis. It is `None` if the term holds the space step outside
/// a difference quotient: such terms may be large and cancel, so they stay together.
fn centre(graph: &mut Graph, term: Id) -> Option<BigRational> {
    let (mut pending, mut seen) = (vec![term], HashSet::new());
    while let Some(id) = pending.pop() {
        match graph[id].clone() {
            _ if !seen.insert(id) => {}
            Node::Step(1) => return None,
            Node::Div(difference, _) => match graph[difference].clone() {
                Node::Sub(a, b) if is_shifted_copy(graph, a, b) => pending.push(a),
                _ => pending.extend(graph[id].operands()),
            },
            _ => pending.extend(graph[id].operands()),
        }
    }
    let scheme = graph.scheme();
    let places = graph.grid_values(&[term]).into_iter().map(|value| {
        let at = scheme.fields[value.field]
            .at
            .get(1)
            .cloned()
            .unwrap_or_default();
        at + BigRational::from_integer(value.shift[1].into())
    });
    Some(places.clone().min().unwrap_or_default() + places.max().unwrap_or_default())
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
