//! Nodes, conditions and remainders for the messages of verdicts, within limits on their length.

use std::collections::BTreeSet;

use conserva_calculus::{Condition, Graph, Id, Node, Signs};
use conserva_syntax::Expr;
use conserva_verify::stencil_context::facts;

use super::Notation;
use super::build::{size, sum};
use crate::algebra::{Algebra, Parts, Policy};

/// A remainder that takes more terms than this on the way is not worth the wait.
const MAX_SHOWN_TERMS: usize = 4_000;
/// Nor is one whose divisors together read more grid values than this, or one with branches and more nodes than this.
const MAX_VALUES_IN_DIVISORS: usize = 30;
const MAX_NODES_WITH_BRANCHES: usize = 20_000;
/// Nor is one that comes to more terms, nodes or characters than these.
const MAX_FACTORED_TERMS: usize = 600;
const MAX_SHOWN_NODES: usize = 20_000;
const MAX_SHOWN_LENGTH: usize = 2_400;
/// A product with more nodes than this gives way to a sum of products, if that is shorter.
const READABLE_SIZE: usize = 24;

fn is_slow_to_expand(graph: &Graph, root: Id) -> bool {
    let divisors = graph
        .reachable(&[root])
        .into_iter()
        .filter_map(|id| match graph[id] {
            Node::Div(_, divisor) | Node::PowInt(divisor, ..0) => Some(divisor),
            _ => None,
        });
    let values = BTreeSet::from_iter(divisors)
        .into_iter()
        .map(|it| graph.grid_values(&[it]).len());
    values.sum::<usize>() > MAX_VALUES_IN_DIVISORS
        || (graph.written_size(root) > MAX_NODES_WITH_BRANCHES
            && graph.contains(&[root], Node::is_piecewise))
}

/// An expression factored, if that is quick and short.
pub fn readable_remainder(algebra: &mut Algebra, root: Id) -> Option<Expr> {
    if is_slow_to_expand(&algebra.graph, root) {
        return None;
    }
    let expr = algebra.under(Policy::Generic, MAX_SHOWN_TERMS, |algebra| {
        let is_rational = !algebra.graph.contains(&[root], |node| !node.is_rational());
        let facts = if is_rational {
            Vec::new()
        } else {
            facts(&mut algebra.graph, &[root])?
        };
        algebra.enter(&facts)?;
        let parts = Parts::of(algebra, root)?;
        let value = parts.clone().total(algebra)?;
        let node = algebra.node_of(&value);
        if value.is_zero()
            || value.len() > MAX_FACTORED_TERMS
            || algebra.graph.written_size(node) > MAX_SHOWN_NODES
        {
            return Ok(None);
        }
        let notation = Notation::with_equations(algebra);
        let product = notation.factored(algebra, &value);
        if size(&product) <= READABLE_SIZE {
            return Ok(Some(product));
        }
        let apart = sum(parts
            .into_terms()
            .iter()
            .map(|part| notation.write(algebra, part)));
        Ok([product, apart].into_iter().min_by_key(size))
    });
    let is_short = |expr: &Expr| algebra.graph.scheme().show(expr).len() <= MAX_SHOWN_LENGTH;
    expr.ok()?.filter(is_short)
}

/// A node in the scheme's notation, or a stand-in if it would fill pages.
pub fn node_text(algebra: &mut Algebra, node: Id) -> String {
    if algebra.graph.written_size(node) > 1_000 {
        return "(a long expression)".into();
    }
    algebra.graph.show(node)
}

pub fn condition_text(algebra: &mut Algebra, Condition { test, signs }: Condition) -> String {
    let (left, right) = match algebra.graph[test] {
        Node::Sub(left, right) => (left, right),
        _ => (test, Id::ZERO),
    };
    let symbol = signs
        .comparison()
        .map_or(if signs == Signs::ZERO { "=" } else { "?" }, |comparison| {
            comparison.symbol()
        });
    format!(
        "{} {symbol} {}",
        node_text(algebra, left),
        node_text(algebra, right)
    )
}
