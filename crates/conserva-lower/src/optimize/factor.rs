//! Draws common factors out of the Jacobian's entries.
//!
//! The chain rule multiplies an inner derivative into every term that depends on it. Here the terms are collected
//! again, by Horner's rule. Residuals are never touched, and differences that they share stay whole.

use std::collections::BTreeMap;

use conserva_kernel::{Binary, Unary};

use super::dag::{Dag, Edge, Kind};
use super::scope::Scope;

/// A part with more terms, or a term with more factors, is written out and counts as one factor.
const MAX_SIZE: usize = 24;

#[derive(Clone)]
struct Term {
    negative: bool,
    factors: Vec<Edge>,
}

type Sum = Vec<Term>;

fn single(edge: Edge) -> Sum {
    vec![Term {
        negative: false,
        factors: vec![edge],
    }]
}

fn negated(mut sum: Sum) -> Sum {
    sum.iter_mut().for_each(|term| term.negative ^= true);
    sum
}

/// The outputs of a stage, factored if that is cheaper.
pub(super) fn jacobian(dag: &mut Dag, scope: &Scope, outputs: &[Edge]) -> Vec<Edge> {
    let [plain, factored] = [0, MAX_SIZE].map(|size| rewritten(dag, scope, outputs, size));
    if scope.cost(dag, &factored) < scope.cost(dag, &plain) {
        factored
    } else {
        plain
    }
}

/// The outputs, with each part that is used once multiplied out if it is no larger than `max_size`.
fn rewritten(dag: &mut Dag, scope: &Scope, outputs: &[Edge], max_size: usize) -> Vec<Edge> {
    let mut sums: BTreeMap<Edge, Sum> = BTreeMap::new();
    let sum_of = |sums: &BTreeMap<Edge, Sum>, edge: Edge| {
        sums.get(&edge).cloned().unwrap_or_else(|| single(edge))
    };
    for (edge, uses) in scope.uses(dag, outputs) {
        if !scope.is_jacobian_only(edge) {
            continue;
        }
        let operands = dag.operands(edge).into_iter();
        let operands: Vec<Sum> = operands.map(|operand| sum_of(&sums, operand)).collect();
        let mut sum = match (dag[edge.vertex].kind.clone(), &operands[..]) {
            (Kind::Unary(Unary::Neg), [a]) => negated(a.clone()),
            (Kind::Binary(Binary::Add), [a, b]) => [&a[..], b].concat(),
            (Kind::Binary(Binary::Sub), [a, b]) => [a.clone(), negated(b.clone())].concat(),
            (Kind::Binary(Binary::Mul), [a, b]) => product(dag, a, b),
            (kind, _) => {
                let operands: Vec<Edge> =
                    operands.into_iter().map(|sum| written(dag, sum)).collect();
                // A NaN in a condition already makes the residual NaN, since that has the same branch.
                let kind = match kind {
                    Kind::SelectKeepingNan => Kind::SelectIgnoringNan,
                    kind => kind,
                };
                single(dag.insert(kind, &operands))
            }
        };
        let is_small =
            sum.len() <= max_size && sum.iter().all(|term| term.factors.len() <= max_size);
        if uses > 1 || !is_small {
            sum = single(written(dag, sum));
        }
        sums.insert(edge, sum);
    }
    outputs
        .iter()
        .map(|output| written(dag, sum_of(&sums, *output)))
        .collect()
}

/// Multiplies out, unless both factors are sums.
fn product(dag: &mut Dag, a: &Sum, b: &Sum) -> Sum {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let factor = match &short[..] {
        [only] => only.clone(),
        _ => single(written(dag, short.clone())).remove(0),
    };
    let times = |term: &Term| Term {
        negative: term.negative ^ factor.negative,
        factors: [&term.factors[..], &factor.factors].concat(),
    };
    long.iter().map(times).collect()
}

fn written(dag: &mut Dag, sum: Sum) -> Edge {
    match horner(dag, sum) {
        (false, edge) => edge,
        (true, edge) => dag.insert(Kind::Unary(Unary::Neg), &[edge]),
    }
}

/// A sum as one edge, and whether that is still to be negated.
fn horner(dag: &mut Dag, mut sum: Sum) -> (bool, Edge) {
    while let Some(common) = most_common(&sum) {
        let place = |term: &Term| term.factors.iter().position(|factor| *factor == common);
        let (mut group, rest): (Sum, Sum) = sum.into_iter().partition(|term| place(term).is_some());
        let mut factors = Vec::new();
        for factor in group[0].factors.clone() {
            let places: Option<Vec<usize>> = group
                .iter()
                .map(|term| term.factors.iter().position(|own| *own == factor))
                .collect();
            if let Some(places) = places {
                for (term, place) in group.iter_mut().zip(places) {
                    term.factors.remove(place);
                }
                factors.push(factor);
            }
        }
        let (negative, inner) = horner(dag, group);
        factors.push(inner);
        sum = rest;
        sum.push(Term { negative, factors });
    }
    let mut terms: Vec<(bool, Edge)> = sum
        .into_iter()
        .map(|term| (term.negative, multiplied(dag, term.factors)))
        .collect();
    // Products follow the other terms, since they can be fused with the sum so far.
    terms.sort_by_key(|(_, edge)| (dag[edge.vertex].kind == Kind::Binary(Binary::Mul), *edge));
    let (mut negative, mut total) = terms.remove(0);
    for (own, term) in terms {
        (negative, total) = match (negative, own) {
            (true, false) => (false, dag.binary(Binary::Sub, term, total)),
            (false, true) => (false, dag.binary(Binary::Sub, total, term)),
            _ => (negative, dag.binary(Binary::Add, total, term)),
        };
    }
    (negative, total)
}

/// The factor that stands in the most terms, if any stands in two.
fn most_common(sum: &Sum) -> Option<Edge> {
    let mut counts: BTreeMap<Edge, usize> = BTreeMap::new();
    for term in sum {
        let mut factors = term.factors.clone();
        factors.sort();
        factors.dedup();
        factors
            .into_iter()
            .for_each(|factor| *counts.entry(factor).or_default() += 1);
    }
    let (factor, count) = counts.into_iter().max_by_key(|(_, count)| *count)?;
    (count > 1).then_some(factor)
}

/// Uniform factors go first, so that they merge. An indicator, which selects 0 or 1, goes last and selects 0 or the
/// product instead.
fn multiplied(dag: &mut Dag, mut factors: Vec<Edge>) -> Edge {
    let is_indicator = |dag: &Dag, edge: Edge| {
        let is_bit = |branch: &Edge| dag.is_integer(*branch, 0) || dag.is_integer(*branch, 1);
        dag[edge.vertex].kind == Kind::SelectIgnoringNan
            && dag.operands(edge)[2..].iter().all(is_bit)
    };
    factors.sort_by_key(|edge| (is_indicator(dag, *edge), !dag[edge.vertex].uniform, *edge));
    let times = |dag: &mut Dag, product: Edge, factor: Edge| {
        if !is_indicator(dag, factor) {
            return dag.binary(Binary::Mul, product, factor);
        }
        let mut operands = dag.operands(factor);
        for branch in &mut operands[2..] {
            if dag.is_integer(*branch, 1) {
                *branch = product;
            }
        }
        dag.insert(Kind::SelectIgnoringNan, &operands)
    };
    let product = factors
        .into_iter()
        .reduce(|product, factor| times(dag, product, factor));
    product.unwrap_or_else(|| dag.integer(1))
}
