//! What shifting cannot remove: terms under `D`, and terms that read no field.
//!
//! Each term suggests what it may be the derivative or difference of. The suggestions grow round by round, until a
//! combination of them accounts for all terms.

use std::collections::BTreeSet;

use conserva_calculus::{Id, Node};
use conserva_syntax::{Elementary, MAX_AXES, Operator};

use super::telescope::reduce;
use crate::algebra::{Algebra, Fraction, Parts, Result};
use crate::stencil_context::{jet_order, residuals};

const MAX_ROUNDS: usize = 8;
const MAX_SUGGESTIONS: usize = 250;

/// `operator(operand, axis)`, where the operator is `D` or `Dm`.
pub struct Antiderivative {
    pub operator: Operator,
    pub axis: usize,
    pub operand: Fraction,
}

/// Terms whose sum equals `rest` up to differences along `axes`.
pub fn antiderivatives(
    algebra: &mut Algebra,
    rest: &Fraction,
    axes: &[usize],
) -> Result<Option<Vec<Antiderivative>>> {
    let mut roots = residuals(&mut algebra.graph);
    roots.push(algebra.node_of(rest));
    let values = algebra.graph.grid_values(&roots);
    let continuous: [bool; MAX_AXES] =
        std::array::from_fn(|axis| values.iter().any(|value| value.jet[axis] > 0));
    let order = jet_order(&algebra.graph, &roots[roots.len() - 1..]);
    let (mut seen, mut suggested, mut images) = (BTreeSet::new(), Vec::new(), Vec::new());
    let mut newest = vec![rest.clone()];
    for _ in 0..MAX_ROUNDS {
        let terms: Vec<Fraction> = newest
            .drain(..)
            .flat_map(|image| bare_terms(algebra, &image))
            .collect();
        for (term, &axis) in terms
            .iter()
            .flat_map(|term| axes.iter().map(move |axis| (term, axis)))
        {
            let operator = if continuous[axis] {
                Operator::D
            } else {
                Operator::Dm
            };
            for operand in suggestions(algebra, term, axis, continuous[axis])? {
                let node = algebra.node_of(&operand);
                if jet_order(&algebra.graph, &[node]) < order.max(1)
                    && images.len() < MAX_SUGGESTIONS
                    && seen.insert((axis, node))
                {
                    let image = algebra.graph.along(operator, node, axis);
                    let image = Parts::of(algebra, image)?;
                    newest.push(
                        reduce(algebra, image, axes)?
                            .rest
                            .into_terms()
                            .into_iter()
                            .sum(),
                    );
                    images.push(newest[newest.len() - 1..].to_vec());
                    suggested.push(Antiderivative {
                        operator,
                        axis,
                        operand,
                    });
                }
            }
        }
        if newest.is_empty() {
            break;
        }
        if let Some(weights) = algebra.constant_combination(&images, std::slice::from_ref(rest))? {
            let used = suggested
                .into_iter()
                .zip(weights)
                .filter(|(_, weight)| !weight.is_zero());
            return Ok(Some(
                used.map(|(term, weight)| Antiderivative {
                    operand: &term.operand * weight,
                    ..term
                })
                .collect(),
            ));
        }
    }
    Ok(None)
}

/// The terms of a fraction without their constant factors.
fn bare_terms(algebra: &mut Algebra, fraction: &Fraction) -> Vec<Fraction> {
    let mut below = Fraction::from(1);
    for (factor, power) in algebra.factor(&fraction.denominator().into()).powers {
        if factor
            .variables()
            .into_iter()
            .any(|variable| !algebra.is_constant(variable))
        {
            below = below * Fraction::from(factor).power(power);
        }
    }
    fraction
        .numerator()
        .collect(|variable| !algebra.is_constant(variable))
        .keys()
        .map(|monomial| Fraction::from(monomial) / &below)
        .collect()
}

fn suggestions(
    algebra: &mut Algebra,
    term: &Fraction,
    axis: usize,
    is_continuous: bool,
) -> Result<Vec<Fraction>> {
    if !term
        .variables()
        .into_iter()
        .any(|variable| algebra.reads_fields(variable))
    {
        let coordinate = algebra.graph.coordinate(axis);
        return integrals(algebra, term, coordinate);
    }
    let mut found = Vec::new();
    for variable in term
        .numerator()
        .variables()
        .into_iter()
        .filter(|_| is_continuous)
    {
        // f(w) D(w) is the derivative of the integral of f.
        if let Node::Value(mut lower) = algebra.graph[algebra.generator_node(variable)]
            && lower.jet[axis] > 0
        {
            lower.jet[axis] -= 1;
            let lower = algebra.graph.value(lower);
            found.extend(integrals(
                algebra,
                &(term / Fraction::variable(variable)),
                lower,
            )?);
        }
    }
    Ok(found)
}

/// Terms that the integral of `term` by `variable` may have.
fn integrals(algebra: &mut Algebra, term: &Fraction, variable: Id) -> Result<Vec<Fraction>> {
    let plain = algebra.value(variable)?;
    let mut found = vec![algebra.product(term, &plain)?];
    let depends = |algebra: &Algebra, generator: usize| {
        algebra
            .graph
            .reachable(&[algebra.generator_node(generator)])
            .contains(&variable)
    };
    for (factor, power) in algebra.factor(term).powers {
        if !factor
            .variables()
            .into_iter()
            .any(|generator| depends(algebra, generator))
        {
            continue;
        }
        let (node, factor) = (algebra.node_of_poly(&factor), Fraction::from(factor));
        if power < 0 {
            found.push(algebra.product(term, &factor)?);
            let magnitude = algebra.call(Elementary::Abs, &factor)?;
            let logarithm = algebra.call(Elementary::Ln, &magnitude)?;
            found.extend((power == -1).then(|| term * &factor * logarithm));
        }
        for primitive in primitives(algebra, node) {
            let primitive = algebra.value(primitive)?;
            found.push(algebra.product(&(term / &factor), &primitive)?);
        }
    }
    Ok(found)
}

/// The functions of which a generator is a derivative, up to constants.
fn primitives(algebra: &mut Algebra, generator: Id) -> Vec<Id> {
    let graph = &mut algebra.graph;
    match graph[generator].clone() {
        Node::Call(Elementary::Exp, _) => vec![generator],
        Node::Call(Elementary::Sin, angle) => vec![graph.call(Elementary::Cos, angle), generator],
        Node::Call(Elementary::Cos, angle) => vec![graph.call(Elementary::Sin, angle), generator],
        Node::Call(Elementary::Sqrt, base) => vec![graph.powi(generator, 3), base],
        Node::Apply {
            function,
            orders,
            args,
        } => {
            let lowered = (0..orders.len())
                .filter(|argument| orders[*argument] > 0)
                .map(|argument| {
                    let mut orders = orders.clone();
                    orders[argument] -= 1;
                    graph.apply(function, &orders, &args)
                });
            lowered.collect()
        }
        _ => Vec::new(),
    }
}
