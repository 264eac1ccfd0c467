//! A family as the values of its unknowns, and whether one lies inside another.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Condition, Id, Node, Signs};
use conserva_syntax::{Expr, ExprKind};
use conserva_verify::stencil_context::distinct;
use conserva_verify::witness::Sampler;

use super::radicals::Roots;
use crate::algebra::{Fraction, Result};
use crate::design::ring::{Ring, Role};
use crate::design::solve::System;
use crate::notation::Notation;
use crate::notation::build::join_square_roots;

/// The points that are tried for one of a family.
const ATTEMPTS: usize = 20;

/// The values that a family gives the declared unknowns and the coefficients.
#[derive(Clone)]
pub struct Solution {
    /// The nodes of those that stay free.
    pub free: Vec<Id>,
    /// The value of each other one, with placeholders for the radicals.
    pub values: BTreeMap<Id, Id>,
    radicals: Vec<(Id, Id)>,
    /// What the values need in order to exist.
    pub conditions: Vec<Condition>,
}

impl Solution {
    /// Fails with `Stop::Empty` if a denominator is zero.
    pub fn new(ring: &mut Ring, system: &System, roots: Roots) -> Result<Self> {
        let mut values = system.values(ring);
        for (_, value) in &mut values {
            *value = ring.algebra.graph.substitute(*value, &roots.values);
        }
        values.extend(roots.values);
        let nodes = Vec::from_iter(values.iter().map(|it| it.1));
        let fractions = ring.algebra.restarting(|algebra| {
            algebra.enter(&ring.facts)?;
            algebra.values(&nodes)
        })?;
        let shown = ring.with_roles(&[Role::Declared, Role::Coefficient]);
        let mut solution = Self {
            free: shown.into_iter().map(|it| ring.node(it)).collect(),
            values: BTreeMap::new(),
            radicals: roots.radicals,
            conditions: roots.conditions,
        };
        for ((unknown, _), value) in values.into_iter().zip(fractions) {
            if solution.free.contains(&unknown) {
                solution
                    .values
                    .insert(unknown, ring.algebra.node_of(&value));
            }
            solution.require_nonzero(ring, &value.denominator().into());
        }
        solution.free.retain(|it| !solution.values.contains_key(it));
        solution.conditions = distinct(solution.conditions);
        Ok(solution)
    }

    fn require_nonzero(&mut self, ring: &mut Ring, divisor: &Fraction) {
        for (factor, _) in ring.algebra.factor_powers(divisor) {
            let node = ring.algebra.node_of_poly(&factor);
            let test = ring.algebra.graph.substitute(node, &self.radicals);
            if !ring.reads_auxiliary(test)
                && ring.algebra.graph.contains(&[test], Node::is_variable)
                && ring.algebra.poly_signs(&factor).meets(Signs::ZERO)
            {
                self.conditions.push(Condition::nonzero(test));
            }
        }
    }

    /// A value as a reader would write it.
    pub fn written(&self, ring: &mut Ring, node: Id) -> Result<Expr> {
        fn fill(expr: &mut Expr, radicals: &[Expr]) {
            match expr.kind {
                ExprKind::Argument(index) => *expr = radicals[index].clone(),
                _ => expr.for_each_child_mut(|child| fill(child, radicals)),
            }
        }
        let mut expr = ring.algebra.restarting(|algebra| {
            algebra.enter(&ring.facts)?;
            let value = algebra.value(node)?;
            Ok(Notation::plain().write(algebra, &value))
        })?;
        let radicals = self
            .radicals
            .iter()
            .map(|it| ring.algebra.graph.to_expr(it.1));
        fill(&mut expr, &Vec::from_iter(radicals));
        join_square_roots(&mut expr);
        Ok(expr)
    }

    /// Each unknown that is not free, with its value in the free ones.
    pub fn substitution(&self, ring: &mut Ring) -> Vec<(Id, Id)> {
        let values = self.values.iter();
        let graph = &mut ring.algebra.graph;
        values
            .map(|(it, value)| (*it, graph.substitute(*value, &self.radicals)))
            .collect()
    }

    /// Whether each of its members is shown to be one of `other`.
    pub fn lies_inside(&self, ring: &mut Ring, other: &Self) -> Result<bool> {
        let (own, mut needed) = (self.substitution(ring), other.conditions.clone());
        for (unknown, value) in other.substitution(ring) {
            needed.push(Condition::zero(ring.algebra.graph.sub(unknown, value)));
        }
        let graph = &mut ring.algebra.graph;
        for condition in &mut needed {
            condition.test = graph.substitute(condition.test, &own);
        }
        let (facts, tests) = (
            [&ring.facts[..], &self.conditions].concat(),
            Vec::from_iter(needed.iter().map(|it| it.test)),
        );
        let mut sampler = Sampler::new(graph, &tests, &facts);
        if let Some(point) = (0..ATTEMPTS).find_map(|number| sampler.generic_attempt(number)) {
            let mut values = point.evaluate(graph, &tests).into_iter().zip(&needed);
            if values.any(|(value, condition)| !value.signs().meets(condition.signs)) {
                return Ok(false);
            }
        }
        for condition in needed {
            if !ring.shows(condition, &facts)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
