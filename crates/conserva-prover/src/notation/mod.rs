//! Fractions as a reader would write them: factored, in the scheme's own names and differences.

mod phrases;
mod roots;

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::{GridValue, Id, Node, Signs};
use conserva_syntax::{Elementary, Expr, ExprKind};

use num_traits::Signed;

use crate::algebra::{Algebra, Fraction, Monomial, Poly, Result};
use crate::written::{leading_scale, product, size, sum, times};
use phrases::Phrases;
use roots::Roots;

/// Longer polynomials are written out as they are.
const MAX_FACTORED_TERMS: usize = 3_000;

/// So is one of a higher degree than this, since factoring it could use up the time of a verdict already reached.
const MAX_FACTORED_DEGREE: u16 = 32;

/// A sum of more terms than this is not tried with a denominator for each.
const MAX_SEPARATE_TERMS: usize = 12;

/// The number of compound angles doubles with each generator.
const MAX_WAVE_GENERATORS: usize = 12;

/// Writes fractions in the current case of an algebra.
pub struct Notation {
    phrases: Phrases,
}

impl Notation {
    /// A notation with the scheme's `let` names and the differences of its fields.
    pub fn new(algebra: &mut Algebra) -> Self {
        Self {
            phrases: Phrases::new(algebra, Vec::new()),
        }
    }

    /// One that also names the equations, for text that need not be linear in them.
    pub fn with_equations(algebra: &mut Algebra) -> Self {
        let equations = (0..algebra.graph.scheme().equations.len())
            .map(|index| ExprKind::Equation(index).into());
        Self {
            phrases: Phrases::new(algebra, equations.collect()),
        }
    }

    /// A notation that uses no `let` name and no difference.
    pub fn plain() -> Self {
        Self {
            phrases: Phrases::default(),
        }
    }

    /// The shortest of a fraction's factored form, the sum of its groups, each factored, and the sum of its waves.
    pub fn write(&self, algebra: &mut Algebra, fraction: &Fraction) -> Expr {
        let mut forms = vec![self.factored(algebra, fraction)];
        if fraction.len() <= MAX_FACTORED_TERMS {
            let mut groupings = vec![
                Self::groups(algebra, fraction, false),
                Self::groups(algebra, fraction, true),
            ];
            if fraction.has_monomial_denominator() && fraction.len() <= MAX_SEPARATE_TERMS {
                let terms = fraction
                    .numerator()
                    .collect(|variable| algebra.reads_fields(variable));
                groupings.push(
                    terms
                        .iter()
                        .rev()
                        .map(|(monomial, rest)| {
                            Fraction::from(monomial) * Fraction::from(rest)
                                / Fraction::from(fraction.denominator())
                        })
                        .collect(),
                );
            }
            groupings.dedup_by_key(|groups| groups.len());
            groupings.push(Self::by_functions(algebra, fraction));
            for groups in groupings.iter().filter(|groups| groups.len() > 1) {
                forms.push(sum(groups
                    .iter()
                    .map(|group| self.factored(algebra, group))));
            }
            forms.extend(self.waves(algebra, fraction));
        }
        forms
            .into_iter()
            .min_by_key(size)
            .expect("there is a first form")
    }

    /// The sign, numbers and steps that the first term of a nonzero fraction is written with.
    pub fn scale(&self, algebra: &mut Algebra, fraction: &Fraction) -> Result<Fraction> {
        let written = self.factored(algebra, fraction);
        let scale = algebra.graph.flatten(&leading_scale(&written));
        algebra.value(scale)
    }

    /// The parts of a fraction whose terms share their powers of the parameters, steps and coordinates,
    /// and if `by_fields` also the fields that they read.
    pub fn groups(algebra: &Algebra, fraction: &Fraction, by_fields: bool) -> Vec<Fraction> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (monomial, coefficient) in fraction.numerator().terms() {
            let (located, common): (Vec<_>, Monomial) = monomial
                .iter()
                .partition(|(variable, _)| algebra.reads_fields(*variable));
            let nodes: Vec<Id> = located
                .iter()
                .filter(|_| by_fields)
                .map(|(variable, _)| algebra.generator_node(*variable))
                .collect();
            let fields: BTreeSet<usize> = algebra
                .graph
                .grid_values(&nodes)
                .iter()
                .map(|value| value.field)
                .collect();
            groups
                .entry((common, fields))
                .or_default()
                .push((monomial, coefficient));
        }
        groups
            .values()
            .rev()
            .map(|terms| {
                Fraction::from(Poly::from_terms(terms)) / Fraction::from(fraction.denominator())
            })
            .collect()
    }

    /// The parts of a fraction whose terms share their functions of the fields.
    fn by_functions(algebra: &Algebra, fraction: &Fraction) -> Vec<Fraction> {
        let is_function = |variable: usize| {
            algebra.reads_fields(variable)
                && !algebra.graph[algebra.generator_node(variable)].is_variable()
        };
        let parts = fraction.numerator().collect(is_function).into_iter().rev();
        parts
            .map(|(common, rest)| {
                Fraction::from(&common) * Fraction::from(rest)
                    / Fraction::from(fraction.denominator())
            })
            .collect()
    }

    /// Products of sines and cosines as sums of those of compound angles.
    fn waves(&self, algebra: &mut Algebra, fraction: &Fraction) -> Option<Expr> {
        let is_circular = |v: &usize| {
            matches!(
                algebra.graph[algebra.generator_node(*v)],
                Node::Call(Elementary::Sin | Elementary::Cos, _)
            )
        };
        let circular = fraction
            .numerator()
            .variables()
            .into_iter()
            .filter(is_circular)
            .count();
        if !(2..=MAX_WAVE_GENERATORS).contains(&circular) {
            return None;
        }
        let terms =
            algebra
                .harmonics(fraction)
                .ok()?
                .into_iter()
                .map(|(amplitude, function, angle)| {
                    let amplitude = self.factored(algebra, &amplitude);
                    if angle.is_zero() {
                        amplitude
                    } else {
                        times(
                            amplitude,
                            ExprKind::Call(function, Box::new(self.factored(algebra, &angle)))
                                .into(),
                        )
                    }
                });
        Some(sum(terms))
    }

    /// A fraction as a product.
    pub fn factored(&self, algebra: &mut Algebra, fraction: &Fraction) -> Expr {
        if fraction.is_zero() {
            return Expr::integer(0);
        }
        let is_high = |variable: &usize| fraction.degree(*variable) > MAX_FACTORED_DEGREE;
        if fraction.len() > MAX_FACTORED_TERMS || fraction.variables().iter().any(is_high) {
            let node = algebra.node_of(fraction);
            return algebra.graph.to_expr(node);
        }
        let (mut rest, mut named) = (fraction.clone(), Vec::<(Expr, i32)>::new());
        while let Some((expr, value, exponent)) = self.phrases.dividing(algebra, &rest) {
            rest = rest / value.power(exponent);
            match named.iter_mut().find(|(known, _)| *known == expr) {
                Some((_, total)) => *total += exponent,
                None => named.push((expr, exponent)),
            }
        }
        let roots = Roots::take(algebra, &mut rest).written(self, algebra, &mut rest, &mut named);
        let mut factors = algebra.factor(&rest);
        factors
            .powers
            .sort_by_key(|(factor, _)| reading_order(algebra, factor));
        let mut powers = Vec::new();
        for (factor, exponent) in factors
            .powers
            .iter()
            .filter(|(factor, _)| factor.len() == 1)
        {
            let node = algebra.node_of_poly(factor);
            powers.push((self.generator(algebra, node), *exponent));
        }
        powers.extend(roots);
        powers.extend(named);
        for (factor, exponent) in factors.powers.iter().filter(|(factor, _)| factor.len() > 1) {
            // `h - c * tau` reads better than `-(c * tau - h)`.
            let takes_sign = factors.number.is_negative()
                && exponent % 2 != 0
                && factor.terms().iter().any(|term| term.1.is_negative());
            let signed = if takes_sign {
                (-Fraction::from(factor)).numerator()
            } else {
                factor.clone()
            };
            factors.number = if takes_sign {
                factors.number.abs()
            } else {
                factors.number
            };
            powers.push((self.polynomial(algebra, &signed), *exponent));
        }
        product(&factors.number, powers)
    }

    /// A generator by its `let` name, or else without the absolute values that the case makes needless.
    pub fn generator(&self, algebra: &mut Algebra, mut node: Id) -> Expr {
        for id in algebra.graph.reachable(&[node]).into_iter().rev() {
            let Node::Call(Elementary::Abs, inner) = algebra.graph[id] else {
                continue;
            };
            let Ok(value) = algebra.value(inner) else {
                continue;
            };
            let plain = match algebra.signs(&value) {
                signs if signs.within(Signs::NONNEGATIVE) => inner,
                signs if signs.within(Signs::NONPOSITIVE) => match algebra.graph[inner] {
                    Node::Sub(a, b) => algebra.graph.sub(b, a),
                    _ => algebra.graph.neg(inner),
                },
                _ => continue,
            };
            node = algebra.graph.substitute(node, &[(id, plain)]);
        }
        let written = algebra.graph.to_expr(node);
        let mut placed = self.phrases.placed(algebra, node).into_iter();
        placed
            .find(|(expr, moved)| *moved == node && size(expr) < size(&written))
            .map_or(written, |(expr, _)| expr)
    }

    /// An irreducible polynomial, term by term or in groups.
    fn polynomial(&self, algebra: &mut Algebra, poly: &Poly) -> Expr {
        let by_terms = poly.collect(|_| true);
        let mut groupings = vec![
            by_terms,
            poly.collect(|v| !algebra.reads_fields(v)),
            poly.collect(|v| algebra.reads_fields(v)),
        ];
        groupings.retain(|groups| groups.len() > 1);
        groupings.dedup_by_key(|groups| groups.len());
        let forms = groupings.iter().map(|groups| {
            let parts: Vec<_> = groups
                .iter()
                .map(|(common, rest)| Fraction::from(common) * Fraction::from(rest))
                .collect();
            sum(parts.iter().rev().map(|part| self.factored(algebra, part)))
        });
        forms
            .min_by_key(size)
            .expect("a polynomial of several terms has a form by terms")
    }
}

/// Single variables first: parameters, steps, coordinates, functions of those, and then what reads fields.
fn reading_order(algebra: &Algebra, factor: &Poly) -> (u8, usize, Option<GridValue>) {
    let Some(variable) = factor.as_variable() else {
        return (6, factor.len(), None);
    };
    match algebra.graph[algebra.generator_node(variable)] {
        Node::Param(param) => (0, param, None),
        Node::Step(axis) => (1, axis, None),
        Node::Coordinate { axis, .. } => (2, axis, None),
        Node::Value(value) => (4, 0, Some(value)),
        _ => (
            if algebra.reads_fields(variable) { 5 } else { 3 },
            variable,
            None,
        ),
    }
}
