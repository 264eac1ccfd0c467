//! Sums whose terms are kept apart by denominator.
//!
//! Over one denominator the terms of a law multiply before they cancel. Apart, most cancel while they are small.

use std::collections::{BTreeMap, HashMap};

use conserva_calculus::{Id, Node};
use conserva_syntax::Elementary;

use super::rational::Terms;
use super::{Algebra, Fraction, Poly, Result};

/// Products are opened up to this many terms.
const MAX_OPENED: usize = 64;

/// Fractions by the powers of their poles that are no single variables.
#[derive(Clone, Default)]
pub struct Parts(BTreeMap<Vec<(Terms, i32)>, Fraction>);

impl Algebra {
    /// The factors of a denominator that read fields and can vanish.
    pub fn poles(&mut self, fraction: &Fraction) -> Vec<(Poly, i32)> {
        let mut factors = self.factor_poly(&fraction.denominator()).powers;
        let is_exponential = |it| matches!(self.definition(it), Node::Call(Elementary::Exp, _));
        factors.retain(|(factor, _)| {
            self.any_reads_fields(&factor.variables())
                && !factor.as_variable().is_some_and(is_exponential)
        });
        factors
    }

    /// The same fraction as [`Algebra::value`], reached by way of its parts.
    pub fn value_by_parts(&mut self, root: Id) -> Result<Fraction> {
        Parts::of(self, root)?.total(self)
    }
}

impl Parts {
    /// An expression, with sums and products opened only as far as needed to keep its denominators apart.
    pub fn of(algebra: &mut Algebra, root: Id) -> Result<Parts> {
        Self::opened(algebra, root, &mut HashMap::new())
    }

    fn opened(algebra: &mut Algebra, id: Id, known: &mut HashMap<Id, Parts>) -> Result<Parts> {
        if let Some(parts) = known.get(&id) {
            return Ok(parts.clone());
        }
        let mut open = |algebra: &mut Algebra, id| Self::opened(algebra, id, known);
        let negated = |parts: Parts| parts.into_terms().into_iter().map(|term| -term).collect();
        let (mut parts, terms) = match algebra.graph[id] {
            Node::Derivative { value, .. } => (open(algebra, value)?, Vec::new()),
            Node::Neg(a) => (Parts::default(), negated(open(algebra, a)?)),
            Node::Add(..) | Node::Sub(..) => {
                let terms = algebra.graph.terms(id);
                (Self::of_sum(algebra, &terms, known)?, Vec::new())
            }
            Node::Mul(a, b) => {
                let (mut left, right) = (
                    open(algebra, a)?.into_terms(),
                    open(algebra, b)?.into_terms(),
                );
                if left.len() * right.len() > MAX_OPENED {
                    left = vec![algebra.value(a)?];
                }
                let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
                (
                    Parts::default(),
                    pairs
                        .map(|(a, b)| algebra.product(a, b))
                        .collect::<Result<_>>()?,
                )
            }
            Node::Div(a, b) if !algebra.policy.keeps_inverse(&algebra.graph, b) => {
                let divisor = algebra.value(b)?;
                let inverse = algebra.power(&divisor, -1)?;
                let terms = open(algebra, a)?.into_terms();
                (
                    Parts::default(),
                    terms
                        .iter()
                        .map(|term| algebra.product(term, &inverse))
                        .collect::<Result<_>>()?,
                )
            }
            _ => (Parts::default(), vec![algebra.value(id)?]),
        };
        terms.into_iter().for_each(|term| parts.add(algebra, term));
        known.insert(id, parts.clone());
        Ok(parts)
    }

    /// A long sum is added in halves, since each addition copies both of its sides.
    fn of_sum(
        algebra: &mut Algebra,
        terms: &[(Id, bool)],
        known: &mut HashMap<Id, Parts>,
    ) -> Result<Parts> {
        if let [(id, is_subtracted)] = *terms {
            let id = if is_subtracted {
                algebra.graph.neg(id)
            } else {
                id
            };
            return Self::opened(algebra, id, known);
        }
        let (first, second) = terms.split_at(terms.len().div_ceil(2));
        let mut sum = Self::of_sum(algebra, first, known)?;
        for term in Self::of_sum(algebra, second, known)?.into_terms() {
            sum.add(algebra, term);
        }
        Ok(sum)
    }

    pub fn add(&mut self, algebra: &mut Algebra, mut term: Fraction) {
        while !term.is_zero() {
            let poles = if term.has_monomial_denominator() {
                Vec::new()
            } else {
                algebra.poles(&term)
            };
            let key: Vec<_> = poles
                .iter()
                .filter(|(pole, _)| pole.len() > 1)
                .map(|(pole, power)| (pole.terms(), *power))
                .collect();
            match self.0.remove(&key) {
                // The sum may have a smaller denominator.
                Some(other) => term = term + other,
                None => {
                    self.0.insert(key, term);
                    return;
                }
            }
        }
    }

    /// The sum. The parts that share the rarest pole go first, since in a true claim that pole then cancels.
    pub fn total(mut self, algebra: &mut Algebra) -> Result<Fraction> {
        loop {
            let mut counts: BTreeMap<&Terms, usize> = BTreeMap::new();
            self.0
                .keys()
                .flatten()
                .for_each(|(pole, _)| *counts.entry(pole).or_default() += 1);
            let rarest = counts
                .into_iter()
                .filter(|(_, count)| *count > 1)
                .min_by_key(|(_, count)| *count)
                .map(|(pole, _)| pole.clone());
            let shares = |key: &Vec<(Terms, i32)>| {
                rarest
                    .as_ref()
                    .is_none_or(|rarest| key.iter().any(|(pole, _)| pole == rarest))
            };
            let (chosen, others): (BTreeMap<_, _>, _) =
                self.0.into_iter().partition(|(key, _)| shares(key));
            let sum = chosen
                .into_values()
                .try_fold(Fraction::from(0), |sum, term| algebra.sum(&sum, &term))?;
            let sum = algebra.reduce(sum)?;
            if rarest.is_none() {
                return Ok(sum);
            }
            self.0 = others;
            self.add(algebra, sum);
        }
    }

    pub fn into_terms(self) -> Vec<Fraction> {
        self.0.into_values().collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
