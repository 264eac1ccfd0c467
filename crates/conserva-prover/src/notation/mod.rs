//! Fractions as a reader would write them: factored, in the scheme's own names and differences.

mod abbreviations;
pub mod build;
pub mod messages;
mod roots;

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::{GridValue, Id, Node, Signs};
use conserva_syntax::{Elementary, Expr, ExprKind};
use num_traits::Signed;

use crate::algebra::{Algebra, Fraction, Monomial, Poly, Result};
use abbreviations::Abbreviations;
use build::{leading_scale, product, size, sum, times};

pub use abbreviations::mentions_equation;

/// Longer polynomials are written out as they are.
const MAX_FACTORED_TERMS: usize = 3_000;

/// So is one of a higher degree than this, since factoring it could use up the time of a verdict already reached.
const MAX_FACTORED_DEGREE: u16 = 32;

/// A sum of more terms than this is not tried with a denominator for each.
const MAX_SEPARATE_TERMS: usize = 12;

/// The number of compound angles doubles with each generator.
const MAX_TRIGONOMETRIC: usize = 12;

/// What the terms of a group have in common.
#[derive(Clone, Copy, PartialEq)]
pub enum Grouping {
    /// Their powers of the parameters, steps and coordinates.
    Coefficients,
    /// Those, and the fields that they read.
    Fields,
}

/// Writes fractions in the current case of an algebra.
pub struct Notation {
    known: Abbreviations,
}

impl Notation {
    /// A notation with the scheme's `let` names and the differences of its fields.
    pub fn new(algebra: &mut Algebra) -> Self {
        Self {
            known: Abbreviations::new(algebra, Vec::new()),
        }
    }

    /// One that also names the equations, for text that need not be linear in them.
    pub fn with_equations(algebra: &mut Algebra) -> Self {
        let equations = (0..algebra.graph.scheme().equations.len())
            .map(|index| ExprKind::Equation(index).into());
        Self {
            known: Abbreviations::new(algebra, equations.collect()),
        }
    }

    /// A notation that uses no `let` name and no difference.
    pub fn plain() -> Self {
        Self {
            known: Abbreviations::default(),
        }
    }

    /// The shortest of a fraction's factored form, the sum of its groups, each factored, and the sum of its harmonics.
    pub fn write(&self, algebra: &mut Algebra, fraction: &Fraction) -> Expr {
        let mut forms = vec![self.factored(algebra, fraction)];
        if fraction.len() <= MAX_FACTORED_TERMS {
            let mut groupings = vec![
                Self::groups(algebra, fraction, Grouping::Coefficients),
                Self::groups(algebra, fraction, Grouping::Fields),
            ];
            if fraction.has_monomial_denominator() && fraction.len() <= MAX_SEPARATE_TERMS {
                let terms = fraction.terms_in(|variable| algebra.reads_fields(variable));
                groupings.push(terms.into_iter().rev().collect());
            }
            groupings.dedup_by_key(|groups| groups.len());
            groupings.push(Self::by_functions(algebra, fraction));
            for groups in groupings.iter().filter(|groups| groups.len() > 1) {
                forms.push(sum(groups
                    .iter()
                    .map(|group| self.factored(algebra, group))));
            }
            forms.extend(self.harmonics(algebra, fraction));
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

    /// The parts of a fraction whose terms share what `grouping` says.
    pub fn groups(algebra: &Algebra, fraction: &Fraction, grouping: Grouping) -> Vec<Fraction> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (monomial, coefficient) in fraction.numerator().terms() {
            let (located, common): (Monomial, Monomial) = monomial
                .iter()
                .partition(|(variable, _)| algebra.reads_fields(*variable));
            let mut fields = BTreeSet::new();
            if grouping == Grouping::Fields {
                let variables = Vec::from_iter(located.iter().map(|power| power.0));
                let values = algebra.graph.grid_values(&algebra.nodes(&variables));
                fields.extend(values.iter().map(|value| value.field));
            }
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
            algebra.reads_fields(variable) && !algebra.definition(variable).is_variable()
        };
        fraction.terms_in(is_function).into_iter().rev().collect()
    }

    /// Products of sines and cosines as sums of those of compound angles.
    fn harmonics(&self, algebra: &mut Algebra, fraction: &Fraction) -> Option<Expr> {
        let is_circular = |it: &usize| {
            matches!(
                algebra.definition(*it),
                Node::Call(Elementary::Sin | Elementary::Cos, _)
            )
        };
        let variables = fraction.numerator().variables();
        let circular = variables.into_iter().filter(is_circular).count();
        if !(2..=MAX_TRIGONOMETRIC).contains(&circular) {
            return None;
        }
        let harmonics = algebra.harmonics(fraction).ok()?.into_iter();
        Some(sum(harmonics.map(|(amplitude, function, angle)| {
            let amplitude = self.factored(algebra, &amplitude);
            if angle.is_zero() {
                return amplitude;
            }
            let angle = Box::new(self.factored(algebra, &angle));
            times(amplitude, ExprKind::Call(function, angle).into())
        })))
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
        while let Some((expr, value, exponent)) = self.known.dividing(algebra, &rest) {
            rest = rest / value.power(exponent);
            match named.iter_mut().find(|(known, _)| *known == expr) {
                Some((_, total)) => *total += exponent,
                None => named.push((expr, exponent)),
            }
        }
        let roots = self.take_roots(algebra, &mut rest, &mut named);
        let mut factors = algebra.factor(&rest);
        factors
            .powers
            .sort_by_key(|(factor, _)| reading_order(algebra, factor));
        let mut powers = Vec::new();
        for (factor, exponent) in factors.powers.iter().filter(|it| it.0.len() == 1) {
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
            let mut signed = factor.clone();
            if takes_sign {
                (signed, factors.number) =
                    ((-Fraction::from(factor)).numerator(), factors.number.abs());
            }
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
        let mut placed = self.known.placed(algebra, node).into_iter();
        placed
            .find(|(expr, moved)| *moved == node && size(expr) < size(&written))
            .map_or(written, |(expr, _)| expr)
    }

    /// An irreducible polynomial, term by term or in groups.
    fn polynomial(&self, algebra: &mut Algebra, poly: &Poly) -> Expr {
        let whole = Fraction::from(poly);
        let mut groupings = vec![
            whole.terms_in(|_| true),
            whole.terms_in(|v| !algebra.reads_fields(v)),
            whole.terms_in(|v| algebra.reads_fields(v)),
        ];
        groupings.retain(|groups| groups.len() > 1);
        groupings.dedup_by_key(|groups| groups.len());
        let forms = groupings
            .iter()
            .map(|parts| sum(parts.iter().rev().map(|part| self.factored(algebra, part))));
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
    match *algebra.definition(variable) {
        Node::Param(param) => (0, param, None),
        Node::Step(axis) => (1, axis, None),
        Node::Coordinate { axis, .. } => (2, axis, None),
        Node::Value(value) => (4, 0, Some(value)),
        _ if algebra.reads_fields(variable) => (5, variable, None),
        _ => (3, variable, None),
    }
}
