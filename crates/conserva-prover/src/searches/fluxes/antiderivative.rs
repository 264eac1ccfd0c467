//! What shifting cannot remove: terms under `D`, and terms that read no field.
//!
//! Each term gives candidates of which it may be the derivative or difference. Their images give further ones, until a
//! combination of the images equals all terms.

use std::collections::BTreeSet;

use conserva_calculus::{Id, Node};
use conserva_syntax::{Elementary, MAX_AXES, Operator};

use super::telescope::reduce;
use crate::algebra::{Algebra, Fraction, Parts, Result};

const MAX_ROUNDS: usize = 8;
const MAX_CANDIDATES: usize = 250;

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
    let mut roots = algebra.graph.residuals();
    roots.push(algebra.node_of(rest));
    let values = algebra.graph.grid_values(&roots);
    let continuous: [bool; MAX_AXES] =
        std::array::from_fn(|axis| values.iter().any(|value| value.jet[axis] > 0));
    let order = algebra.graph.jet_order(&roots[roots.len() - 1..]);
    let (mut seen, mut tried, mut images) = (BTreeSet::new(), Vec::new(), Vec::new());
    let mut newest = vec![rest.clone()];
    for _ in 0..MAX_ROUNDS {
        let terms: Vec<Fraction> = newest
            .drain(..)
            .flat_map(|image| varying_terms(algebra, &image))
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
            for operand in candidates(algebra, term, axis, operator)? {
                let node = algebra.node_of(&operand);
                if algebra.graph.jet_order(&[node]) < order.max(1)
                    && images.len() < MAX_CANDIDATES
                    && seen.insert((axis, node))
                {
                    let image = algebra.graph.along(operator, node, axis);
                    let image = Parts::of(algebra, image)?;
                    let rest = reduce(algebra, image, axes)?.rest;
                    newest.push(rest.into_terms().into_iter().sum());
                    images.push(newest[newest.len() - 1..].to_vec());
                    tried.push(Antiderivative {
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
            let used = tried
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
fn varying_terms(algebra: &mut Algebra, fraction: &Fraction) -> Vec<Fraction> {
    let mut below = Fraction::from(1);
    for (factor, power) in algebra.factor(&fraction.denominator().into()).powers {
        if !algebra.are_constant(&factor.variables()) {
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

fn candidates(
    algebra: &mut Algebra,
    term: &Fraction,
    axis: usize,
    operator: Operator,
) -> Result<Vec<Fraction>> {
    if !algebra.any_reads_fields(&term.variables()) {
        let coordinate = algebra.graph.coordinate(axis);
        return integrals(algebra, term, coordinate);
    }
    let mut found = Vec::new();
    let variables = term.numerator().variables().into_iter();
    for variable in variables.filter(|_| operator == Operator::D) {
        // f(w) D(w) is the derivative of the integral of f.
        if let Node::Value(mut lower) = *algebra.definition(variable)
            && lower.jet[axis] > 0
        {
            lower.jet[axis] -= 1;
            let lower = algebra.graph.value(lower);
            let rest = term / Fraction::variable(variable);
            found.extend(integrals(algebra, &rest, lower)?);
        }
    }
    Ok(found)
}

/// Terms that the integral of `term` by `variable` may have.
fn integrals(algebra: &mut Algebra, term: &Fraction, variable: Id) -> Result<Vec<Fraction>> {
    let plain = algebra.value(variable)?;
    let mut found = vec![algebra.product(term, &plain)?];

    for (factor, power) in algebra.factor(term).powers {
        let nodes = algebra.nodes(&factor.variables());
        if !algebra.graph.reachable(&nodes).contains(&variable) {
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
        Node::Call(Elementary::Atan, a) => {
            let square = graph.powi(a, 2);
            let sum = graph.add(Id::ONE, square);
            vec![graph.call(Elementary::Ln, sum), generator, a]
        }
        Node::Call(Elementary::Erf, a) => {
            let square = graph.powi(a, 2);
            let exponent = graph.neg(square);
            vec![graph.call(Elementary::Exp, exponent), generator]
        }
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
