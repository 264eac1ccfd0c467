//! Finds the large subexpressions that need not be opened to see that an expression is zero.
//!
//! This is a search, by values modulo a prime. Its result can only make a proof shorter, or make it fail.

use std::collections::{BTreeSet, HashSet};

use conserva_calculus::{Graph, Id, Node, NodeMap, Residue};

use super::residues::Residues;

/// An expression with fewer nodes, distinct and written out, is expanded faster than it is searched.
const MIN_NODES: usize = 400;
const MIN_WRITTEN: usize = 5_000;

/// A subexpression that is written with fewer nodes is always opened.
const MIN_SIZE: usize = 12;

/// The most nodes that all trials together evaluate.
const MAX_EVALUATIONS: usize = 400_000;

const POINT: Residues = Residues { seed: 0 };

/// Shared subexpressions for which any values make `root` zero, the outermost ones that do.
pub fn opaque_nodes(graph: &Graph, root: Id) -> Vec<Id> {
    let nodes = graph.reachable(&[root]);
    if nodes.len() < MIN_NODES && graph.written_size(root) < MIN_WRITTEN {
        return Vec::new();
    }
    let mut facts: NodeMap<Facts> = NodeMap::default();
    for &id in &nodes {
        let value = POINT.of(&graph[id], |operand| facts[&operand].value);
        for operand in graph[id].operands() {
            facts.entry(operand).and_modify(|it| it.readers.push(id));
        }
        let readers = Vec::new();
        facts.insert(id, Facts { value, readers });
    }
    if facts[&root].value != Residue::ZERO {
        return Vec::new();
    }
    let (mut opaque, mut opened, mut left) = (Vec::new(), HashSet::from([root]), MAX_EVALUATIONS);
    for &id in nodes.iter().rev().skip(1) {
        let readers = facts[&id].readers.iter();
        let readers = readers.filter(|it| opened.contains(it)).count();
        if readers > 1 && graph.written_size(id) >= MIN_SIZE && left > 0 {
            let changed = with_other_value(graph, &facts, &opened, id);
            left = left.saturating_sub(changed.len());
            if changed
                .get(&root)
                .is_none_or(|value| *value == Residue::ZERO)
            {
                for (id, value) in changed {
                    facts.entry(id).and_modify(|it| it.value = value);
                }
                opaque.push(id);
                continue;
            }
        }
        opened.extend((readers > 0).then_some(id));
    }
    opaque
}

/// `root`, with its [`opaque_nodes`] as generators.
pub fn with_opaque_nodes(graph: &mut Graph, root: Id) -> Id {
    let nodes = opaque_nodes(graph, root).into_iter();
    let pairs = Vec::from_iter(nodes.map(|id| (id, graph.insert(Node::Unspecified(id)))));
    match pairs.is_empty() {
        true => root,
        false => graph.substitute(root, &pairs),
    }
}

struct Facts {
    value: Residue,
    readers: Vec<Id>,
}

/// The values of the opened nodes that change when `id` gets a value of its own.
fn with_other_value(
    graph: &Graph,
    facts: &NodeMap<Facts>,
    opened: &HashSet<Id>,
    id: Id,
) -> NodeMap<Residue> {
    let mut changed = NodeMap::from_iter([(id, POINT.hashed(id))]);
    let mut pending = BTreeSet::from_iter(&facts[&id].readers);
    while let Some(next) = pending.pop_first() {
        if opened.contains(next) {
            let at = |operand| *changed.get(&operand).unwrap_or(&facts[&operand].value);
            let value = POINT.of(&graph[*next], at);
            if value != facts[next].value {
                changed.insert(*next, value);
                pending.extend(&facts[next].readers);
            }
        }
    }
    changed
}
