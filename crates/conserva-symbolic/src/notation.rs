//! Fractions as a reader would write them: factored, in the scheme's own names and differences.

use std::collections::BTreeMap;

use conserva_calculus::{GridValue, Id, Node, Region, Signs};
use conserva_syntax::{Elementary, Expr, ExprKind, Offset, Operator};

use crate::algebra::{Algebra, Fraction, Poly};
use crate::written::{along, product, shifted, size, sum, times};

/// Longer polynomials are written out as they are.
const MAX_FACTORED_TERMS: usize = 3_000;

/// The number of compound angles doubles with each generator.
const MAX_WAVE_GENERATORS: usize = 12;

/// A `let` that reads more grid values than this is not looked for.
const MAX_PHRASE_VALUES: usize = 24;

/// An expression that the reader knows, such as a `let` name or a difference of a field.
struct Phrase {
    expr: Expr,
    node: Id,
}

/// Writes fractions in the current case of an algebra.
pub struct Notation {
    /// Phrases by the grid values that they read, moved to the origin.
    phrases: BTreeMap<Vec<GridValue>, Vec<Phrase>>,
}

/// The grid values of a node relative to the lowest corner of their box, and that corner.
fn footprint(algebra: &Algebra, node: Id) -> (Vec<GridValue>, Offset) {
    let mut values = algebra.graph.grid_values(&[node]);
    let corner = Region::around(values.iter().map(|value| value.shift))
        .unwrap_or_default()
        .low;
    values.iter_mut().for_each(|value| {
        value.shift = std::array::from_fn(|axis| value.shift[axis] - corner[axis])
    });
    (values, corner)
}

impl Notation {
    pub fn new(algebra: &mut Algebra) -> Self {
        let scheme = algebra.graph.scheme();
        let mut exprs: Vec<Expr> = Vec::new();
        let mut reads_equation = Vec::new();
        for (index, definition) in scheme.lets.iter().enumerate() {
            reads_equation.push(mentions_equation(&definition.expr, &reads_equation));
            exprs.extend((!reads_equation[index]).then(|| ExprKind::Let(index).into()));
        }
        for (field, axis) in (0..scheme.fields.len())
            .flat_map(|field| (0..scheme.axes.len()).map(move |axis| (field, axis)))
        {
            let of_field = |operator| along(operator, ExprKind::Field(field).into(), axis);
            exprs.extend([Operator::Dp, Operator::Ap, Operator::D0].map(of_field));
            exprs.push(along(Operator::Dm, of_field(Operator::Dp), axis));
            exprs.extend((0..axis).map(|other| along(Operator::Dp, of_field(Operator::Dp), other)));
        }
        let mut phrases: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for expr in exprs {
            let node = algebra.graph.flatten(&expr);
            let values = footprint(algebra, node).0;
            if (1..=MAX_PHRASE_VALUES).contains(&values.len())
                && algebra.graph.written_size(node) < 2_000
            {
                phrases
                    .entry(values)
                    .or_default()
                    .push(Phrase { expr, node });
            }
        }
        Self { phrases }
    }

    /// A notation that uses no `let` name and no difference.
    pub fn plain() -> Self {
        Self {
            phrases: BTreeMap::new(),
        }
    }

    /// The shortest of a fraction's factored form, the sum of its groups, each factored, and the sum of its waves.
    pub fn write(&self, algebra: &mut Algebra, fraction: &Fraction) -> Expr {
        let mut forms = vec![self.factored(algebra, fraction)];
        if fraction.len() <= MAX_FACTORED_TERMS {
            let groups = Self::groups(algebra, fraction);
            if groups.len() > 1 {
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

    /// The parts of a fraction whose terms share their powers of the parameters, steps and coordinates.
    pub fn groups(algebra: &Algebra, fraction: &Fraction) -> Vec<Fraction> {
        let common: Vec<usize> = fraction
            .variables()
            .into_iter()
            .filter(|variable| !algebra.reads_fields(*variable))
            .collect();
        let (groups, below) = (
            fraction
                .numerator()
                .collect(|variable| common.contains(&variable)),
            Fraction::from(fraction.denominator()),
        );
        groups
            .iter()
            .rev()
            .map(|(common, rest)| Fraction::from(common) * Fraction::from(rest) / &below)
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
        if fraction.len() > MAX_FACTORED_TERMS {
            let node = algebra.node_of(fraction);
            return algebra.graph.to_expr(node);
        }
        let (mut rest, mut named) = (fraction.clone(), Vec::new());
        while let Some((expr, value, exponent)) = self.find_phrase(algebra, &rest) {
            rest = rest / value.power(exponent);
            named.push((expr, exponent));
        }
        let mut factors = algebra.factor(&rest);
        factors
            .powers
            .sort_by_key(|(factor, _)| reading_order(algebra, factor));
        let mut powers = Vec::new();
        for (factor, exponent) in &factors.powers {
            let expr = match factor.as_variable() {
                Some(variable) => generator(algebra, variable),
                None => self.polynomial(algebra, factor),
            };
            powers.push((expr, *exponent));
        }
        let plain = factors
            .powers
            .iter()
            .take_while(|(factor, _)| factor.len() == 1)
            .count();
        powers.splice(plain..plain, named);
        product(&factors.number, powers)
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

    /// A phrase whose numerator is a factor of `fraction` up to steps, with its value and that factor's power.
    fn find_phrase(
        &self,
        algebra: &mut Algebra,
        fraction: &Fraction,
    ) -> Option<(Expr, Fraction, i32)> {
        let factors = algebra.factor(fraction).powers;
        for (factor, exponent) in factors.iter().rev().filter(|(factor, _)| factor.len() > 1) {
            let node = algebra.node_of_poly(factor);
            let (values, corner) = footprint(algebra, node);
            let mut found = Vec::new();
            for phrase in self.phrases.get(&values).into_iter().flatten() {
                let own = footprint(algebra, phrase.node).1;
                let by = std::array::from_fn(|axis| corner[axis] - own[axis]);
                let moved = algebra.graph.shift(phrase.node, by);
                let Ok(value) = algebra.value(moved) else {
                    continue;
                };
                let only_steps = |part: Fraction| {
                    part.len() == 1 && part.variables().iter().all(|v| algebra.is_step(*v))
                };
                // A phrase may bring no pole that the fraction lacks.
                let new_poles = match *exponent {
                    1 => (Fraction::from(fraction.denominator())
                        / Fraction::from(value.denominator()))
                    .denominator(),
                    _ => value.denominator(),
                };
                if !value.is_zero()
                    && only_steps(Fraction::from(value.numerator()) / Fraction::from(factor))
                    && only_steps(new_poles.into())
                {
                    found.push((shifted(phrase.expr.clone(), by), value, *exponent));
                }
            }
            if let Some(best) = found.into_iter().min_by_key(|(expr, _, _)| size(expr)) {
                return Some(best);
            }
        }
        None
    }
}

fn mentions_equation(expr: &Expr, lets: &[bool]) -> bool {
    let mut found = match expr.kind {
        ExprKind::Equation(_) => true,
        ExprKind::Let(index) => lets[index],
        _ => false,
    };
    expr.for_each_child(|child| found |= mentions_equation(child, lets));
    found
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

/// A generator, without the absolute values that the case makes needless.
fn generator(algebra: &mut Algebra, variable: usize) -> Expr {
    let mut node = algebra.generator_node(variable);
    for id in algebra.graph.reachable(&[node]).into_iter().rev() {
        let Node::Call(Elementary::Abs, inner) = algebra.graph[id] else {
            continue;
        };
        let signs = algebra
            .value(inner)
            .map_or(Signs::ANY, |value| algebra.signs(&value));
        if signs.within(Signs::NONNEGATIVE) {
            node = algebra.graph.substitute(node, &[(id, inner)]);
        }
    }
    algebra.graph.to_expr(node)
}
