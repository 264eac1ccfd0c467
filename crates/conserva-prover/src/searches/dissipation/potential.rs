//! The function whose exact derivative along an axis is given.

use conserva_calculus::{Id, Node};
use conserva_syntax::Operator;

use super::divergence_of;
use crate::algebra::{Algebra, Fraction, Policy, Result};

/// A guess at the function of some grid values whose `D` along `axis` is `rate`.
pub fn potential(algebra: &mut Algebra, rate: Id, axis: usize) -> Result<Option<Id>> {
    let (polynomial, others) = algebra.under(Policy::Exact, usize::MAX, |algebra| {
        let value = algebra.value(rate)?;
        let (mut integral, mut others) = (Fraction::from(0), Fraction::from(0));
        for term in value.terms_in(|it| !algebra.is_constant(it)) {
            match degree(algebra, &term) {
                Some(degree) => integral = integral + term / Fraction::from(degree),
                None => others = others + term,
            }
        }
        Ok((algebra.node_of(&integral), algebra.node_of(&others)))
    })?;
    // The homotopy formula: each derivative gives way to its value, and each term is divided by its degree.
    let polynomial = algebra
        .graph
        .rewrite(polynomial, |graph, node| match *node {
            Node::Value(mut value) => {
                value.jet[axis] = 0;
                Some(graph.value(value))
            }
            _ => None,
        });
    if others == Id::ZERO {
        return Ok(Some(polynomial));
    }
    match algebra.graph.stencil(&[rate]).count() {
        1 => at_one_point(algebra, rate, axis),
        _ => Ok(at_one_point(algebra, others, axis)?.map(|it| algebra.graph.add(polynomial, it))),
    }
}

/// The degree of a term that is a product of grid values and constants.
fn degree(algebra: &Algebra, term: &Fraction) -> Option<i64> {
    let varying = term
        .variables()
        .into_iter()
        .filter(|it| !algebra.is_constant(*it));
    let degrees = varying.map(|it| {
        let is_plain =
            matches!(algebra.definition(it), Node::Value(_)) && term.denominator().degree(it) == 0;
        is_plain.then(|| i64::from(term.degree(it)))
    });
    degrees.sum::<Option<i64>>().filter(|it| *it > 0)
}

/// The search for fluxes moves each term to the central node, so its result is moved back.
fn at_one_point(algebra: &mut Algebra, rate: Id, axis: usize) -> Result<Option<Id>> {
    let place = algebra.graph.stencil(&[rate]).low;
    let central = algebra.graph.shift(rate, place.map(|it| -it));
    let Some(found) = divergence_of(algebra, central)? else {
        return Ok(None);
    };
    let (graph, mut sum) = (&mut algebra.graph, Id::ZERO);
    for term in found
        .terms
        .iter()
        .filter(|it| (it.operator, it.axis) == (Operator::D, axis))
    {
        let (factor, operand) = (graph.flatten(&term.factor), graph.flatten(&term.operand));
        let product = graph.mul(factor, operand);
        sum = graph.add(sum, product);
    }
    Ok(Some(graph.shift(sum, place)))
}
