//! Brings every law to the form `Dm(density, t) + Dm(flux, x) + ... = 0`.

use std::collections::{BTreeMap, HashMap, HashSet};

use conserva_calculus::{Graph, Id, Node, unit_offset};
use conserva_kernel::{LawRole, PerAxis};
use conserva_syntax::{Comparison, Divergence, Elementary, Expr, Operator, Scheme, Statement};
use num_rational::BigRational;

use crate::scheme::{has_derivatives, in_space, position};

/// A proved conservation law, dissipation law or balance, written or found.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedLaw {
    /// Its name.
    pub name: String,
    /// Its description.
    pub doc: String,
    /// Its left side.
    pub divergence: Divergence,
    /// The further terms of a balance.
    pub source: Option<Expr>,
    /// How the left side of a dissipation law compares with zero on solutions.
    pub comparison: Option<Comparison>,
}

impl NamedLaw {
    /// Every law of a scheme that has both of its sides. The caller sees to it that they are proved.
    pub fn all(scheme: &Scheme) -> Vec<NamedLaw> {
        let claims = scheme.claims.iter();
        let laws = claims.filter_map(|claim| {
            Some(NamedLaw {
                name: claim.name.clone(),
                doc: claim.doc.clone(),
                divergence: claim.statement.law()?.divergence,
                source: match &claim.statement {
                    Statement::Balance { source, .. } => Some(source.clone()),
                    _ => None,
                },
                comparison: claim.statement.comparison(),
            })
        });
        laws.collect()
    }

    /// What it says on solutions, with its divergence written as `divergence`.
    pub fn on_solutions(&self, scheme: &Scheme, divergence: &str) -> String {
        let source = self
            .source
            .iter()
            .map(|it| format!(" + ({})", scheme.show(it)));
        let sign = self.comparison.map_or("=", Comparison::symbol);
        format!("{divergence}{} {sign} 0", String::from_iter(source))
    }

    /// The role of its density.
    pub(crate) fn role(&self) -> LawRole {
        match self.comparison {
            None => LawRole::Density,
            Some(Comparison::LessEqual) => LawRole::Falling,
            Some(_) => LawRole::Rising,
        }
    }
}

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

/// Splits a density into the sums of its terms that are centred at one place in space.
///
/// Each part is summed over its own points, so that a total has the right number of nodes and of cells.
pub fn parts_by_centre(graph: &mut Graph, density: Id) -> Vec<Id> {
    let (mut summands, mut pending) = (BTreeMap::new(), vec![density]);
    while let Some(id) = pending.pop() {
        summands.entry(id).or_insert_with(|| {
            let own = linear_operands(graph, id);
            pending.extend(&own);
            own
        });
    }
    // Operands come before their users in the graph.
    let mut parts: HashMap<Id, BTreeMap<Centre, Id>> = HashMap::new();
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
        !graph.contains(&[id], |node| {
            matches!(node, Node::Value(_) | Node::Step(1..))
        })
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

/// Twice the middle of what a term reads along each space axis. It is `None` if the term holds a space step outside
/// a difference quotient: such terms may be large and cancel, so they stay together.
type Centre = Option<PerAxis<BigRational>>;

fn centre(graph: &mut Graph, term: Id) -> Centre {
    let (mut pending, mut seen) = (vec![term], HashSet::new());
    while let Some(id) = pending.pop() {
        match graph[id].clone() {
            _ if !seen.insert(id) => {}
            Node::Step(1..) => return None,
            Node::Div(difference, _) => match graph[difference].clone() {
                Node::Sub(a, b) if is_shifted_copy(graph, a, b) => pending.push(a),
                _ => pending.extend(graph[id].operands()),
            },
            _ => pending.extend(graph[id].operands()),
        }
    }
    let (scheme, values) = (graph.scheme(), graph.grid_values(&[term]));
    Some(PerAxis::from_fn(|axis| {
        let places = values.iter().map(|value| {
            let shift = BigRational::from_integer(in_space(value.shift).0[axis].into());
            shift + &position(&scheme.fields[value.field]).0[axis]
        });
        places.clone().min().unwrap_or_default() + places.max().unwrap_or_default()
    }))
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
