//! Finds the large subexpressions that need not be opened to see that an expression is zero.
//!
//! This is a search, by values modulo a prime. Its result can only make a proof shorter, or make it fail.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use conserva_calculus::{Arithmetic, Graph, Id, Node, Residue};

/// An expression with fewer nodes is expanded faster than it is searched.
const MIN_NODES: usize = 400;

/// A subexpression that is written with fewer nodes is always opened.
const MIN_SIZE: usize = 12;

/// The most nodes that all trials together evaluate.
const MAX_EVALUATIONS: usize = 400_000;

/// Shared subexpressions for which any values make `root` zero, the outermost ones that do.
pub fn opaque_nodes(graph: &Graph, root: Id) -> Vec<Id> {
    let nodes = graph.reachable(&[root]);
    if nodes.len() < MIN_NODES {
        return Vec::new();
    }
    let mut facts: HashMap<Id, Facts> = HashMap::new();
    for &id in &nodes {
        let value = residue(&graph[id], |operand| facts[&operand].value);
        let mut size = 1_usize;
        for operand in graph[id].operands() {
            size = size.saturating_add(facts[&operand].size);
            facts.entry(operand).and_modify(|it| it.readers.push(id));
        }
        let readers = Vec::new();
        facts.insert(
            id,
            Facts {
                value,
                size,
                readers,
            },
        );
    }
    if facts[&root].value != Residue::ZERO {
        return Vec::new();
    }
    let (mut opaque, mut opened, mut left) = (Vec::new(), HashSet::from([root]), MAX_EVALUATIONS);
    for &id in nodes.iter().rev().skip(1) {
        let readers = facts[&id].readers.iter();
        let readers = readers.filter(|it| opened.contains(it)).count();
        if readers > 1 && facts[&id].size >= MIN_SIZE && left > 0 {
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

struct Facts {
    value: Residue,
    size: usize,
    readers: Vec<Id>,
}

/// The values of the opened nodes that change when `id` gets a value of its own.
fn with_other_value(
    graph: &Graph,
    facts: &HashMap<Id, Facts>,
    opened: &HashSet<Id>,
    id: Id,
) -> HashMap<Id, Residue> {
    let mut changed = HashMap::from([(id, hashed(id))]);
    let mut pending = BTreeSet::from_iter(&facts[&id].readers);
    while let Some(next) = pending.pop_first() {
        if opened.contains(next) {
            let at = |operand| *changed.get(&operand).unwrap_or(&facts[&operand].value);
            let value = residue(&graph[*next], at);
            if value != facts[next].value {
                changed.insert(*next, value);
                pending.extend(&facts[next].readers);
            }
        }
    }
    changed
}

/// Any other operation than those of a field is taken as an arbitrary function of its operands.
fn residue(node: &Node, at: impl Fn(Id) -> Residue) -> Residue {
    match *node {
        Node::Number(ref number) => Residue::number(number),
        Node::Coordinate { axis, shift } => {
            let distance = hashed(Node::Step(axis)).times(Residue::signed(shift.into()));
            hashed(axis).plus(distance)
        }
        Node::Neg(a) => at(a).negated(),
        Node::Add(a, b) => at(a).plus(at(b)),
        Node::Sub(a, b) => at(a).minus(at(b)),
        Node::Mul(a, b) => at(a).times(at(b)),
        Node::Div(a, b) => at(a).over(at(b)),
        Node::PowInt(a, exponent) => at(a).powi(exponent),
        Node::Derivative { value, .. } => at(value),
        _ if node.is_variable() => hashed(node),
        _ => {
            let operands = Vec::from_iter(node.operands().into_iter().map(at));
            hashed((node.map(|_| Id::ZERO), operands))
        }
    }
}

fn hashed(value: impl Hash) -> Residue {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    Residue::new(hasher.finish())
}
