//! The expressions that a reader of a scheme knows, and where a polynomial is one of them.

use std::collections::BTreeMap;

use conserva_calculus::{GridValue, Id, Region};
use conserva_syntax::{Expr, ExprKind, Offset, Operator};

use super::build::{along, shifted, size};
use crate::algebra::{Algebra, Fraction, Poly};

/// A `let` that reads more grid values than this is not looked for.
const MAX_VALUES: usize = 24;

/// Nor is one with more nodes than this.
const MAX_SIZE: usize = 2_000;

/// Differences and averages are formed of this many `let` names.
const MAX_DIFFERENCED_LETS: usize = 16;

/// An expression that the reader knows, such as a `let` name or a difference of a field.
struct Abbreviation {
    expr: Expr,
    node: Id,
}

/// Abbreviations by the grid values that they read, moved to the origin.
#[derive(Default)]
pub struct Abbreviations(BTreeMap<Vec<GridValue>, Vec<Abbreviation>>);

/// The grid values of a node relative to the lowest corner of their box, and that corner.
fn values_at_origin(algebra: &Algebra, node: Id) -> (Vec<GridValue>, Offset) {
    let mut values = algebra.graph.grid_values(&[node]);
    let corner = Region::around(values.iter().map(|value| value.shift))
        .unwrap_or_default()
        .low;
    values.iter_mut().for_each(|value| {
        value.shift = std::array::from_fn(|axis| value.shift[axis] - corner[axis])
    });
    (values, corner)
}

impl Abbreviations {
    /// `exprs`, the `let` names, and differences and averages of those and of the fields.
    pub fn new(algebra: &mut Algebra, mut exprs: Vec<Expr>) -> Self {
        let scheme = algebra.graph.scheme();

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
        let lets = exprs
            .iter()
            .filter(|it| matches!(it.kind, ExprKind::Let(_)));
        for named in Vec::from_iter(lets.take(MAX_DIFFERENCED_LETS).cloned()) {
            for axis in 0..scheme.axes.len() {
                exprs.extend([Operator::Dp, Operator::Ap].map(|it| along(it, named.clone(), axis)));
            }
        }
        let mut all: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for expr in exprs {
            let node = algebra.graph.flatten(&expr);
            let values = values_at_origin(algebra, node).0;
            if (1..=MAX_VALUES).contains(&values.len())
                && algebra.graph.written_size(node) <= MAX_SIZE
            {
                all.entry(values)
                    .or_default()
                    .push(Abbreviation { expr, node });
            }
        }
        Self(all)
    }

    /// The abbreviations that read the same grid values as `node` once they are shifted, with their nodes there.
    pub fn placed(&self, algebra: &mut Algebra, node: Id) -> Vec<(Expr, Id)> {
        let (values, corner) = values_at_origin(algebra, node);
        let placed = self
            .0
            .get(&values)
            .into_iter()
            .flatten()
            .map(|abbreviation| {
                let own = values_at_origin(algebra, abbreviation.node).1;
                let by = std::array::from_fn(|axis| corner[axis] - own[axis]);
                (
                    shifted(abbreviation.expr.clone(), by),
                    algebra.graph.shift(abbreviation.node, by),
                )
            });
        placed.collect()
    }

    /// An abbreviation whose numerator is a factor of `fraction` up to steps, with its value and that factor's power.
    pub fn dividing(
        &self,
        algebra: &mut Algebra,
        fraction: &Fraction,
    ) -> Option<(Expr, Fraction, i32)> {
        let mut factors = algebra.factor(fraction).powers;
        // An abbreviation for a numerator may account for denominators too.
        factors.sort_by_key(|(factor, exponent)| (*exponent > 0, factor.len()));
        for (factor, exponent) in factors.iter().rev().filter(|(factor, _)| factor.len() > 1) {
            let node = algebra.node_of_poly(factor);
            let mut found = Vec::new();
            for (expr, moved) in self.placed(algebra, node) {
                let Ok(value) = algebra.value(moved) else {
                    continue;
                };
                let only_steps = |part: Poly| {
                    part.len() == 1 && part.variables().iter().all(|v| algebra.is_step(*v))
                };
                let quotient = (value.len() >= factor.len())
                    .then(|| value.numerator().divided_exactly(factor));
                // An abbreviation may bring no pole that the fraction lacks.
                let new_poles = || match *exponent {
                    1 => (Fraction::from(fraction.denominator())
                        / Fraction::from(value.denominator()))
                    .denominator(),
                    _ => value.denominator(),
                };
                if quotient.flatten().is_some_and(only_steps) && only_steps(new_poles()) {
                    found.push((expr, value, *exponent));
                }
            }
            if let Some(best) = found.into_iter().min_by_key(|(expr, _, _)| size(expr)) {
                return Some(best);
            }
        }
        None
    }
}

/// Whether an expression reads an equation, given that for the earlier `let` names.
pub fn mentions_equation(expr: &Expr, lets: &[bool]) -> bool {
    let mut found = match expr.kind {
        ExprKind::Equation(_) => true,
        ExprKind::Let(index) => lets[index],
        _ => false,
    };
    expr.for_each_child(|child| found |= mentions_equation(child, lets));
    found
}
