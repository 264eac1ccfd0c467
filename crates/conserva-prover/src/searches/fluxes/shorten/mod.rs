//! Shortens a left side by writing it in the scheme's names and by adding trivial laws.
//!
//! Both are one step. Any linear relation between the differences of some terms is a trivial law, and a multiple of it
//! can be added that cancels long terms and brings in short ones. Relations are found from values modulo a prime, so
//! the result is a guess until it is checked.

mod averages;
mod bounds;
mod circuits;
mod constants;
mod exchange;
mod neighbours;
mod samples;

use std::collections::HashMap;

use conserva_syntax::{Divergence, Expr, ExprKind, Scheme};
use conserva_verify::Budget;

use super::domain::{has_no_new_pole, is_certifiably_defined};
use super::terms::{Direction, Product, Sum, Vocabulary, Writer};
use crate::algebra::{Algebra, guarded};
use averages::with_averages;
use bounds::Bounds;
use exchange::Exchange;
use samples::Samples;

/// The words at all points may have so many nodes.
const MAX_NODES: usize = 30_000;

/// A left side in the user's own form is kept without a search if it has no more characters than this.
const SHORT: usize = 40;

/// A difference or a derivative of a product without constants.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Column {
    direction: Direction,
    product: Product,
}

/// A left side that should equal `found` and is no longer. It reads no more of the grid, and divides by nothing new.
pub fn shortened(algebra: &Algebra, found: &Divergence, combination: &Expr) -> Option<Divergence> {
    let budget = Budget {
        nodes: algebra.budget.nodes.min(MAX_NODES),
        ..algebra.budget
    };
    // In an algebra of its own, no limit that the search passes can cost the law.
    let algebra = &mut Algebra::new(&algebra.graph.scheme(), budget);
    let shorter = guarded(|| Ok(search(algebra, found, combination))).ok()??;
    let is_no_longer = length(algebra, &shorter) <= length(algebra, found);
    let keeps_certificate = || {
        let mut has_one = |left| is_certifiably_defined(algebra, left, combination);
        Ok(has_one(&shorter) || (!has_one(found) && algebra.graph.check().is_ok()))
    };
    (is_no_longer && guarded(keeps_certificate).ok()?).then_some(shorter)
}

/// Like [`shortened`], for a left side in the user's own form, which gives way only to one that is a third shorter.
pub fn much_shorter(algebra: &Algebra, own: &Divergence, combination: &Expr) -> Option<Divergence> {
    let before = Some(length(algebra, own)).filter(|length| *length > SHORT)?;
    shortened(algebra, own, combination).filter(|it| 3 * length(algebra, it) < 2 * before)
}

fn length(algebra: &Algebra, left: &Divergence) -> usize {
    algebra.graph.scheme().show(&left.to_expr()).chars().count()
}

fn search(algebra: &mut Algebra, found: &Divergence, combination: &Expr) -> Option<Divergence> {
    let (scheme, graph) = (algebra.graph.scheme(), &mut algebra.graph);
    let (old, right) = (graph.divergence(found), graph.flatten(combination));
    let mut vocabulary = Vocabulary::new(graph);
    for expr in [vec![combination.clone()], likely_calls(&scheme)].concat() {
        vocabulary.read(graph, &expr);
    }
    let mut left = vocabulary.read_left_side(graph, found);
    graph.check().ok()?;
    let bounds = Bounds::new(graph, &vocabulary, old, right);
    let reach = graph.stencil(&[old, right]);
    if let Ok(samples) = Samples::new(algebra, &vocabulary, &reach, &left) {
        let atoms = left
            .values()
            .flat_map(Sum::products)
            .flat_map(Product::atoms);
        let mut admitted: HashMap<_, _> = atoms.map(|atom| (atom.word, true)).collect();
        left = Exchange::new(&scheme, &vocabulary, samples, bounds, &left)?.shortest(|word| {
            let node = vocabulary.words[word].node;
            *(admitted.entry(word)).or_insert_with(|| has_no_new_pole(algebra, node, old, right))
        });
    }
    for operand in left.values_mut() {
        *operand = with_averages(&mut algebra.graph, &mut vocabulary, std::mem::take(operand));
    }
    algebra.graph.check().ok()?;
    Writer::new(&scheme, &vocabulary).left_side(&left)
}

/// Calls that a density may hold though the scheme does not: a function at the points of its divided differences, and
/// a defined function at each field.
fn likely_calls(scheme: &Scheme) -> Vec<Expr> {
    let mut pairs = Vec::new();
    let definitions = scheme.lets.iter().chain(&scheme.equations);
    let mut pending = Vec::from_iter(definitions.map(|definition| &definition.expr));
    while let Some(expr) = pending.pop() {
        if let ExprKind::DivDiff(function, p, q) = &expr.kind {
            pairs.extend([p, q].map(|point| (*function, (**point).clone())));
        }
        expr.for_each_child(|child| pending.push(child));
    }
    for (function, declared) in scheme.functions.iter().enumerate() {
        if declared.body.is_some() && declared.args.len() == 1 {
            pairs.extend(
                (0..scheme.fields.len()).map(|field| (function, ExprKind::Field(field).into())),
            );
        }
    }
    let call = |(function, argument)| {
        let (orders, args) = (vec![0], vec![argument]);
        ExprKind::Apply {
            function,
            orders,
            args,
        }
        .into()
    };
    pairs.into_iter().map(call).collect()
}
