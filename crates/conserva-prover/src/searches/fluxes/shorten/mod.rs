//! Shortens a left side by writing it in the scheme's names and by adding trivial laws.
//!
//! Both are one step. Any linear relation between the differences of some terms is a trivial law, and a multiple of it
//! can be added that cancels long terms and brings in short ones. Relations are found from values modulo a prime, so
//! the result is a guess until it is checked.

mod circuits;
mod constants;
mod exchange;
mod neighbours;
mod samples;

use std::collections::HashMap;

use conserva_calculus::Id;
use conserva_syntax::{Divergence, Expr, ExprKind, Operator, Scheme};
use conserva_verify::Budget;

use super::is_defined;
use super::terms::{Direction, Product, Sum, Vocabulary, Writer};
use crate::algebra::zero::not_evident;
use crate::algebra::{Algebra, guarded};
use exchange::Exchange;
use samples::Samples;

/// So many terms are compared at once.
const WINDOW: usize = 40;

/// The words at all points may have so many nodes.
const MAX_NODES: usize = 30_000;

/// A difference or a derivative of a product without constants.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Column {
    direction: Direction,
    product: Product,
}

/// A shorter left side that should equal `found`, has a value wherever `combination` has, and stays in its stencil.
pub fn shortened(algebra: &Algebra, found: &Divergence, combination: &Expr) -> Option<Divergence> {
    let scheme = algebra.graph.scheme();
    let budget = Budget {
        nodes: algebra.budget.nodes.min(MAX_NODES),
        ..algebra.budget
    };
    // In an algebra of its own, no limit that this passes can cost the law.
    let shorter = guarded(|| {
        Ok(search(
            &mut Algebra::new(&scheme, budget),
            found,
            combination,
        ))
    });
    let length = |left: &Divergence| scheme.show(&left.to_expr()).len();
    shorter
        .ok()?
        .filter(|it| !it.terms.is_empty() && length(it) <= length(found))
}

fn search(algebra: &mut Algebra, found: &Divergence, combination: &Expr) -> Option<Divergence> {
    let (scheme, graph) = (algebra.graph.scheme(), &mut algebra.graph);
    let (old, right) = (graph.divergence(found), graph.flatten(combination));
    let mut vocabulary = Vocabulary::new(graph);
    vocabulary.read(graph, combination);
    for call in functions_of_fields(&scheme) {
        vocabulary.read(graph, &call);
    }
    let mut left = vocabulary.read_left_side(graph, found);
    graph.check().ok()?;
    let (bounds, reach) = (graph.stencil(&[right]), graph.stencil(&[old, right]));
    let exact = left.keys().filter(|it| it.operator == Operator::D);
    let exact_axes = Vec::from_iter(exact.map(|it| it.axis));
    let points = left.values().map(Sum::len).sum::<usize>().min(WINDOW) + circuits::SPARE;
    if let Ok(samples) = Samples::new(algebra, &vocabulary, &reach, &exact_axes, points) {
        let writer = Writer::new(&scheme, &vocabulary);
        let mut admitted = HashMap::new();
        for atom in left
            .values()
            .flat_map(Sum::products)
            .flat_map(Product::atoms)
        {
            admitted.insert(atom.word, true);
        }
        left = Exchange::new(&vocabulary, writer, samples, bounds, &left)?.shortest(|word| {
            let node = vocabulary.words[word].node;
            *(admitted.entry(word)).or_insert_with(|| has_no_new_pole(algebra, node, [old, right]))
        });
    }
    let shorter = Writer::new(&scheme, &vocabulary).left_side(&left)?;
    Some(shorter).filter(|it| !vocabulary.mentions_equation(&it.to_expr()))
}

/// Each defined function of one argument at each field, since a density is often declared so.
fn functions_of_fields(scheme: &Scheme) -> Vec<Expr> {
    let mut calls = Vec::new();
    for (function, declared) in scheme.functions.iter().enumerate() {
        if declared.body.is_some() && declared.args.len() == 1 {
            calls.extend((0..scheme.fields.len()).map(|field| {
                let (orders, args) = (vec![0], vec![ExprKind::Field(field).into()]);
                Expr::from(ExprKind::Apply {
                    function,
                    orders,
                    args,
                })
            }));
        }
    }
    calls
}

/// Whether a word has a value for all states and all constants for which both sides of a law have.
fn has_no_new_pole(algebra: &mut Algebra, word: Id, sides: [Id; 2]) -> bool {
    let graph = &mut algebra.graph;
    let (mut needed, mut known) = (graph.conditions(word), graph.domain(&sides));
    known.extend(graph.assumptions());
    for conditions in [&mut needed, &mut known] {
        conditions.retain(|it| graph.region(&[it.test]).is_none());
    }
    needed.retain(|it| !known.contains(it));
    not_evident(algebra, needed, &known).is_empty()
        && is_defined(algebra, word, sides[1]).unwrap_or(false)
        && algebra.graph.check().is_ok()
}
