//! The scheme of a family: the problem with the values put in, and the free unknowns as parameters.

use std::collections::BTreeMap;

use conserva_calculus::{Id, Node};
use conserva_syntax::{Assumption, Expr, ExprKind, Scheme, Span};
use conserva_verify::Design;
use num_rational::BigRational;

use super::centring::centred;
use super::solution::Solution;
use super::stencil::{self, StencilPolynomial};
use super::substitution::Substitution;
use crate::algebra::{Algebra, Fraction, Result, from_integer};
use crate::design::ansatz::{Ansatz, Part, replace_approximations};
use crate::design::ring::Ring;
use crate::notation::Notation;
use crate::notation::build::{size, sum};

/// Writes the families of one problem.
pub struct Writer<'a> {
    problem: &'a Scheme,
    ansatz: &'a Ansatz,
    /// The algebra of a scheme without `let` names, which an approximation may stand before.
    algebra: Algebra,
    notation: Notation,
}

impl<'a> Writer<'a> {
    pub fn new(ring: &Ring, problem: &'a Scheme, ansatz: &'a Ansatz) -> Self {
        let bare = Scheme {
            axes: problem.axes.clone(),
            fields: problem.fields.clone(),
            ..Scheme::default()
        };
        let mut algebra = Algebra::new(&bare, ring.algebra.budget);
        let notation = Notation::new(&mut algebra);
        Self {
            problem,
            ansatz,
            algebra,
            notation,
        }
    }

    pub fn design(&mut self, ring: &mut Ring, solution: &Solution) -> Result<Design> {
        let solution = &centred(ring, solution.clone(), |ring, it| self.size(ring, it))?;
        let (mut values, mut approximations) = (BTreeMap::new(), Vec::new());
        for (&unknown, &value) in &solution.values {
            if let Some(param) =
                param_of(ring, unknown).filter(|it| *it < self.ansatz.first_coefficient)
            {
                values.insert(param, solution.written(ring, value)?);
            }
        }
        let mut scheme = Scheme {
            params: self.ansatz.scheme.params.clone(),
            ..self.problem.clone()
        };
        let mut substitution = Substitution::new(&scheme, &values, ring.algebra.budget);
        for approximation in &self.ansatz.approximations {
            let parts = approximation
                .parts
                .iter()
                .map(|it| self.part(ring, solution, it));
            let value = sum(parts.collect::<Result<Vec<_>>>()?.concat());
            approximations.push((
                self.problem.show(&approximation.written),
                substitution.applied(value),
            ));
        }
        let mut written = approximations.iter().map(|it| it.1.clone());
        replace_approximations(&mut scheme, |it| {
            *it = written.next().expect("one for each")
        });
        substitution.apply_to(&mut scheme);
        let conditions = solution.conditions.iter().filter_map(|it| {
            let comparison = it.signs.comparison()?;
            let left = ring.algebra.graph.to_expr(it.test);
            Some(Assumption {
                left,
                comparison,
                right: Expr::integer(0),
                span: Span::default(),
            })
        });
        let conditions = Vec::from_iter(conditions);
        scheme.assumptions.extend(conditions.iter().cloned());
        let values = values
            .into_iter()
            .map(|(param, value)| (self.problem.params[param].name.clone(), value));
        let mut design = Design {
            scheme,
            free: Vec::new(),
            values: values.collect(),
            approximations,
            conditions,
        };
        let free = solution.free.iter().filter_map(|it| param_of(ring, *it));
        self.keep_params(&mut design, &Vec::from_iter(free));
        Ok(design)
    }

    /// How long the approximations are to write.
    fn size(&mut self, ring: &mut Ring, solution: &Solution) -> Result<usize> {
        let parts = self.ansatz.approximations.iter().flat_map(|it| &it.parts);
        let terms = parts
            .map(|it| self.part(ring, solution, it))
            .collect::<Result<Vec<_>>>()?;
        Ok(terms.iter().flatten().map(size).sum())
    }

    /// The terms of a part: one for each function of the free unknowns that its coefficients are made of.
    fn part(&mut self, ring: &mut Ring, solution: &Solution, part: &Part) -> Result<Vec<Expr>> {
        let mut groups: BTreeMap<Id, StencilPolynomial> = BTreeMap::new();
        for (param, monomial) in &part.terms {
            let unknown = ring.algebra.graph.insert(Node::Param(*param));
            let node = solution.values.get(&unknown).copied().unwrap_or(unknown);
            let value = ring.algebra.restarting(|algebra| algebra.value(node))?;
            let (content, below) = value.denominator().primitive();
            for (powers, number) in value.numerator().terms() {
                let function = ring
                    .algebra
                    .node_of(&(Fraction::from(&powers) / Fraction::from(&below)));
                let number = BigRational::new(from_integer(&number), from_integer(&content));
                groups
                    .entry(function)
                    .or_default()
                    .insert(monomial.clone(), number);
            }
        }
        let terms = groups.iter().map(|(function, polynomial)| {
            let factors = [
                (part.scale.clone(), 1),
                (solution.written(ring, *function)?, 1),
            ];
            stencil::written(
                &mut self.algebra,
                &self.notation,
                &factors,
                polynomial,
                part.steps,
            )
        });
        terms.collect()
    }

    /// Drops the unknowns that are not `free`, and gives the free coefficients names.
    fn keep_params(&self, design: &mut Design, free: &[usize]) {
        let declared = self.problem.params.iter().enumerate();
        let mut kept = Vec::from_iter(declared.filter(|it| !it.1.is_unknown).map(|it| it.0));
        kept.extend(free);
        let names = (1..).map(|number| format!("c{number}"));
        let mut names = names.filter(|name| !self.problem.declares(name));
        let all = std::mem::take(&mut design.scheme.params);
        for &index in &kept {
            let mut param = all[index].clone();
            if index >= self.ansatz.first_coefficient {
                param.name = names.next().expect("the names have no end");
            }
            design
                .free
                .extend(free.contains(&index).then(|| param.name.clone()));
            param.is_unknown = false;
            design.scheme.params.push(param);
        }
        fn renumber(expr: &mut Expr, kept: &[usize]) {
            if let ExprKind::Param(index) = &mut expr.kind {
                *index = kept
                    .iter()
                    .position(|it| it == index)
                    .expect("the others have values");
            }
            expr.for_each_child_mut(|child| renumber(child, kept));
        }
        design
            .scheme
            .for_each_root_mut(&mut |root| renumber(root, &kept));
        let values = design
            .values
            .iter_mut()
            .chain(&mut design.approximations)
            .map(|it| &mut it.1);
        let conditions = design.conditions.iter_mut().map(|it| &mut it.left);
        values
            .chain(conditions)
            .for_each(|root| renumber(root, &kept));
    }
}

fn param_of(ring: &Ring, node: Id) -> Option<usize> {
    match ring.algebra.graph[node] {
        Node::Param(index) => Some(index),
        _ => None,
    }
}
