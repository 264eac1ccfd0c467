//! The conditions on the unknowns under which an expression is zero for all grid functions.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, Id, Node, NodeMap};
use conserva_verify::certificate::{Number, Polynomial};
use conserva_verify::stencil_context::facts;

use crate::algebra::Result;
use crate::design::ring::{Ring, Role};
use crate::design::sparse::{Sparse, variable};

/// Terms of a product merge, so it may pass through so many times more of them than it keeps.
const MERGING: usize = 16;

impl Ring {
    /// The conditions under which an expression without switches is zero.
    pub fn conditions_of(&mut self, root: Id) -> Result<Vec<Polynomial>> {
        let polynomial = self.expanded(&[root])?.remove(0);
        self.coefficients(polynomial)
    }

    /// Expressions without switches as polynomials. The algebra is left in a case that suits them.
    pub fn expanded(&mut self, roots: &[Id]) -> Result<Vec<Polynomial>> {
        let graph = &mut self.algebra.graph;
        let roots = Vec::from_iter(roots.iter().map(|it| graph.expand_coordinates(*it)));
        let atoms = atoms(graph, &roots);
        let mut known = self.facts.clone();
        if graph.contains(&roots, |node| !node.is_rational()) {
            known.extend(facts(graph, &roots)?);
        }
        // A root may turn a variable into its power, so all are met before any is used.
        let values = self.algebra.restarting(|algebra| {
            algebra.enter(&known)?;
            algebra.values(&atoms)
        })?;
        let mut polynomials = NodeMap::default();
        for (atom, value) in atoms.into_iter().zip(values) {
            let value = self.algebra.reduce(value)?;
            polynomials.insert(atom, self.polynomial_of(&value)?);
        }
        let expand = |root: &Id| self.multiplied_out(*root, &mut polynomials);
        roots.iter().map(expand).collect()
    }

    fn multiplied_out(&mut self, id: Id, known: &mut NodeMap<Polynomial>) -> Result<Polynomial> {
        if let Some(polynomial) = known.get(&id) {
            return Ok(polynomial.clone());
        }
        let graph = &mut self.algebra.graph;
        let polynomial = match graph[id].clone() {
            Node::Number(number) => Number::from(number).into(),
            Node::Derivative { value, .. } => self.multiplied_out(value, known)?,
            Node::Neg(a) => self.multiplied_out(a, known)?.times(&(-1).into()),
            Node::Add(..) | Node::Sub(..) => {
                let mut sum = Polynomial::default();
                for (term, is_subtracted) in graph.terms(id) {
                    let sign = if is_subtracted { -1 } else { 1 };
                    sum.add_multiple(&sign.into(), &self.multiplied_out(term, known)?);
                }
                sum
            }
            Node::Mul(a, b) => self.product_of([a, b], known)?,
            Node::Div(a, b) => {
                let inverse = graph.div(Id::ONE, b);
                self.product_of([a, inverse], known)?
            }
            Node::PowInt(_, 0) => 1.into(),
            Node::PowInt(base, exponent) => {
                let halves = [exponent / 2, exponent - exponent / 2].map(|it| graph.powi(base, it));
                self.product_of(halves, known)?
            }
            _ => variable(self.variable(id)),
        };
        self.check_size(polynomial.len())?;
        known.insert(id, polynomial.clone());
        Ok(polynomial)
    }

    fn product_of(
        &mut self,
        [a, b]: [Id; 2],
        known: &mut NodeMap<Polynomial>,
    ) -> Result<Polynomial> {
        let (a, b) = (
            self.multiplied_out(a, known)?,
            self.multiplied_out(b, known)?,
        );
        self.check_size(a.len().saturating_mul(b.len()) / MERGING)?;
        Ok(a.product(&b))
    }

    /// Polynomials in the unknowns and the constants that vanish exactly if this result of [`Ring::expanded`] does.
    pub fn coefficients(&mut self, polynomial: Polynomial) -> Result<Vec<Polynomial>> {
        let (variables, mut related) = (polynomial.variables(), BTreeSet::new());
        for &it in &variables {
            let is_plain = self.is_unknown(it)
                || (self.is_leaf(it) && {
                    let value = self.algebra.value(self.node(it))?;
                    self.polynomial_of(&value)? == variable(it)
                });
            related.extend((!is_plain).then_some(it));
        }
        // Over one denominator a sum of many quotients is too long, so those that need no algebra are kept apart.
        let is_free = |it: &usize| {
            let is_arbitrary = matches!(self.algebra.graph[self.node(*it)], Node::Apply { .. });
            self.role(*it) == Role::Varying && (self.is_leaf(*it) || is_arbitrary)
        };
        let mut kept = variables;
        kept.retain(|it| {
            (self.divisors.get(it)).is_some_and(|it| it.variables().iter().all(is_free))
        });
        let is_related = |ring: &Ring, it| related.contains(&it) || !ring.is_leaf(it);
        let polynomial = self.reduced(polynomial, &kept, is_related)?;
        let mut in_divisors = kept.clone();
        in_divisors.extend(kept.iter().flat_map(|it| self.divisors[it].variables()));
        let groups =
            polynomial.collect(|it| self.role(it) == Role::Varying && !in_divisors.contains(&it));
        let mut rows = Vec::new();
        for group in groups.into_values() {
            match kept.is_empty() {
                true => rows.push(group),
                false => rows.extend(
                    self.sampled_rows(&group)
                        .map_or_else(|| self.coefficients_over_one_divisor(group), Ok)?,
                ),
            }
        }
        Ok(rows)
    }

    fn coefficients_over_one_divisor(&mut self, group: Polynomial) -> Result<Vec<Polynomial>> {
        let cleared = self.reduced(group, &BTreeSet::new(), |_, _| false)?;
        let rows = cleared.collect(|it| self.role(it) == Role::Varying);
        Ok(rows.into_values().collect())
    }
}

/// The parts of the roots that are no sums or products: functions, and the inverses of divisors.
fn atoms(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    let parts = graph.reachable_through(roots, |node| match *node {
        Node::Derivative { value: a, .. } | Node::Div(a, _) => vec![a],
        Node::PowInt(_, ..0) => Vec::new(),
        _ if node.is_rational() => node.operands(),
        _ => Vec::new(),
    });
    let atoms = parts.into_iter().filter_map(|id| match graph[id] {
        Node::Div(_, divisor) => Some(graph.div(Id::ONE, divisor)),
        Node::PowInt(_, ..0) => Some(id),
        ref node => (!node.is_rational()).then_some(id),
    });
    atoms.collect()
}
