//! Expressions on the branches that sampled grid functions take.
//!
//! Each branch that a point lies inside gives necessary conditions. If one is missed, the prover fails the result.

use std::collections::BTreeSet;

use conserva_calculus::{Arithmetic, Graph, Id, Node, NodeMap, Signs};
use conserva_syntax::Elementary;
use conserva_verify::stencil_context::facts;
use conserva_verify::witness::{Point, Sampler};

use crate::algebra::{Residues, Result, Stop};
use crate::design::ring::Ring;

/// The points that are drawn.
const ATTEMPTS: usize = 140;

/// The most branches that are taken.
const MAX_BRANCHES: usize = 48;

impl Ring {
    /// The roots without switches, once for each branch.
    pub fn on_branches(&mut self, roots: &[Id]) -> Result<BTreeSet<Vec<Id>>> {
        let graph = &mut self.algebra.graph;
        let roots = Vec::from_iter(roots.iter().map(|it| written_out(graph, *it)));
        let mut switches = graph.reachable(&roots);
        // The absolute value of a constant is a constant like any other.
        switches.retain(|id| match graph[*id] {
            Node::If { .. } => true,
            ref node => node.is_piecewise() && graph.region(&[*id]).is_some(),
        });
        if switches.is_empty() {
            return Ok([roots].into());
        }
        let tests = Vec::from_iter(
            switches
                .iter()
                .filter_map(|id| Some(graph.switch(*id)?.test)),
        );
        if let Some(at) = tests.iter().position(|test| self.reads_unknown(*test)) {
            return Err(self.inside_function(switches[at]));
        }
        self.note_switches(&tests);
        let graph = &mut self.algebra.graph;
        let facts = facts(graph, &roots)?;
        let (mut sampler, mut branches) = (Sampler::new(graph, &roots, &facts), BTreeSet::new());
        for point in (0..ATTEMPTS).filter_map(|number| sampler.attempt(number)) {
            if branches.len() < MAX_BRANCHES {
                branches.extend(resolved(graph, &roots, &switches, &point));
            }
        }
        match branches.is_empty() {
            true => Err(Stop::Limit(
                "no grid function was found that lies inside a branch and meets the assumptions"
                    .into(),
            )),
            false => Ok(branches),
        }
    }

    /// The conditions of all branches are joined. That asks too much if the constants decide which are taken.
    pub fn note_switches(&mut self, tests: &[Id]) {
        let assumed = self.algebra.graph.assumptions();
        let graph = &self.algebra.graph;
        let settled = graph.reachable(&Vec::from_iter(self.facts.iter().map(|it| it.test)));
        let is_open = |id: &Id| matches!(graph[*id], Node::Param(_)) && !settled.contains(id);
        let depends = |test: &Id| {
            graph.region(&[*test]).is_none()
                || graph.reachable(&[*test]).iter().any(is_open)
                || (assumed.iter())
                    .any(|it| self.reads_unknown(it.test) && graph.reads_fields(it.test))
        };
        if tests.iter().any(depends) {
            self.doubts.insert(
                "the constants decide which branches are taken, and values were sought that serve them all; `assume` their signs",
            );
        }
    }
}

/// Divided differences as quotients, and powers with a name in the exponent by `exp` and `ln`.
fn written_out(graph: &mut Graph, root: Id) -> Id {
    let root = graph.expand_divided_differences(root);
    graph.rewrite(root, |graph, node| match *node {
        Node::Pow(base, exponent) if graph.as_number(exponent).is_none() => {
            let logarithm = graph.call(Elementary::Ln, base);
            let product = graph.mul(exponent, logarithm);
            Some(graph.call(Elementary::Exp, product))
        }
        Node::Derivative { value, .. } => Some(value),
        _ => None,
    })
}

/// The roots near a point; `None` if it lies on a switch whose test is not zero all around it.
fn resolved(graph: &mut Graph, roots: &[Id], switches: &[Id], point: &Point) -> Option<Vec<Id>> {
    let conditions = Vec::from_iter(switches.iter().filter_map(|id| graph.switch(*id)));
    let tests = Vec::from_iter(conditions.iter().map(|it| it.test));
    let values = NodeMap::from_iter(switches.iter().copied().zip(point.evaluate(graph, &tests)));
    let mut new = NodeMap::default();
    for id in graph.reachable(roots) {
        let operands = graph[id].operands().into_iter().map(|it| new[&it]);
        let operands: Vec<Option<Id>> = operands.collect();
        let value = match (values.get(&id), graph.switch(id)) {
            (Some(value), Some(switch)) => {
                let [first, second] = match graph[id] {
                    Node::If { .. } => [operands[1], operands[2]],
                    Node::Call(..) => [operands[0], operands[0].map(|it| graph.neg(it))],
                    _ => [operands[0], operands[1]],
                };
                let test = match graph[id] {
                    Node::Min(..) | Node::Max(..) => {
                        first.zip(second).map(|(a, b)| graph.sub(a, b))
                    }
                    _ => operands[0],
                };
                match value.signs() {
                    Signs::ZERO if !test.is_some_and(|it| is_zero_everywhere(graph, it)) => None,
                    Signs::NONE => None,
                    signs if signs.within(switch.signs) => first,
                    signs if !signs.meets(switch.signs) => second,
                    _ => None,
                }
            }
            _ if operands.contains(&None) => None,
            _ => {
                let node = graph[id].map(|it| new[&it].unwrap_or(Id::UNDEFINED));
                Some(graph.insert(node))
            }
        };
        new.insert(id, value);
    }
    roots.iter().map(|root| new[root]).collect()
}

fn is_zero_everywhere(graph: &Graph, test: Id) -> bool {
    Residues { seed: 0 }.evaluate(graph, &[test])[0].signs() == Signs::ZERO
}
