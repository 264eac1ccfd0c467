//! A polynomial in grid values, written with the differences and averages that it is made of.

use std::collections::BTreeMap;

use conserva_calculus::{Id, unit_offset};
use conserva_syntax::{Expr, ExprKind, MAX_AXES, Offset, Operator};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::algebra::{Algebra, Fraction, Result, from_integer};
use crate::design::ansatz::Factors;
use crate::notation::Notation;
use crate::notation::build::{along, product, size};

/// The number that multiplies each monomial.
pub type StencilPolynomial = BTreeMap<Factors, BigRational>;

/// `Π factors * polynomial / Π step^steps`.
pub fn written(
    algebra: &mut Algebra,
    notation: &Notation,
    factors: &[(Expr, i32)],
    polynomial: &StencilPolynomial,
    steps: Offset,
) -> Result<Expr> {
    let (mut operand, mut operators) = (polynomial.clone(), Vec::new());
    let (mut number, mut powers) = (BigRational::one(), steps.map(|it| -it));
    for (sign, forward, backward) in [
        (-1, Operator::Dp, Operator::Dm),
        (1, Operator::Ap, Operator::Am),
    ] {
        for axis in (0..MAX_AXES).rev() {
            while let Some(quotient) = divided(&operand, axis, sign) {
                let is_behind = quotient.keys().flatten().any(|it| it.shift[axis] < 0);
                operators.push((if is_behind { backward } else { forward }, axis));
                operand = quotient
                    .into_iter()
                    .map(|(it, number)| (moved(&it, axis, is_behind.into()), number))
                    .collect();
                match sign {
                    1 => number *= BigInt::from(2),
                    _ => powers[axis] += 1,
                }
            }
        }
    }
    let mut form = |operand: &StencilPolynomial,
                    number: BigRational,
                    powers: Offset,
                    operators: &[(Operator, usize)]| {
        let (content, operand) = primitive(algebra, notation, operand)?;
        let number = number * content;
        let applied = (operators.iter().rev()).fold(operand, |inner, (operator, axis)| {
            along(*operator, inner, *axis)
        });
        let steps = (0..MAX_AXES).map(|axis| (ExprKind::Step(axis).into(), powers[axis]));
        let mut all = Vec::from_iter(factors.iter().cloned().chain(steps).chain([(applied, 1)]));
        all.retain(|it| it.0 != Expr::integer(1));
        Ok(product(&number, all))
    };
    let plain: Result<Expr> = form(polynomial, BigRational::one(), steps.map(|it| -it), &[]);
    let with_operators: Result<Expr> = form(&operand, number, powers, &operators);
    Ok(std::cmp::min_by_key(with_operators?, plain?, size))
}

/// The content of a polynomial, and the rest as a reader would write it.
fn primitive(
    algebra: &mut Algebra,
    notation: &Notation,
    polynomial: &StencilPolynomial,
) -> Result<(BigRational, Expr)> {
    let graph = &mut algebra.graph;
    let node = polynomial.iter().fold(Id::ZERO, |sum, (monomial, number)| {
        let term = monomial
            .iter()
            .fold(graph.number(number.clone()), |product, value| {
                let value = graph.value(*value);
                graph.mul(product, value)
            });
        graph.add(sum, term)
    });
    let value = algebra.value(node)?;
    let (above, rest) = value.numerator().primitive();
    let below = value.denominator().primitive().0;
    let content = BigRational::new(from_integer(&above), from_integer(&below));
    let (number, written) = without_number(notation.write(algebra, &Fraction::from(rest)));
    Ok((content * number, written))
}

/// The sign and the number that an expression starts with, and the rest.
fn without_number(expr: Expr) -> (BigRational, Expr) {
    match expr.kind {
        ExprKind::Neg(inner) => {
            let (number, rest) = without_number(*inner);
            (-number, rest)
        }
        ExprKind::Product(factors) => match &factors[0].expr.kind {
            ExprKind::Number(number) => (
                number.clone(),
                ExprKind::Product(factors[1..].to_vec()).into(),
            ),
            _ => (BigRational::one(), ExprKind::Product(factors).into()),
        },
        _ => (BigRational::one(), expr),
    }
}

fn moved(monomial: &Factors, axis: usize, steps: i32) -> Factors {
    monomial
        .iter()
        .map(|it| it.moved(unit_offset(axis, steps)))
        .collect()
}

/// The `q` with `polynomial = q[1] + sign * q` along an axis, if there is one.
fn divided(polynomial: &StencilPolynomial, axis: usize, sign: i32) -> Option<StencilPolynomial> {
    let place = |monomial: &Factors| monomial.first().map(|it| it.shift[axis]);
    let (last, mut rest) = (polynomial.keys().map(place).max()??, polynomial.clone());
    let mut quotient = StencilPolynomial::new();
    while let Some(monomial) = rest.keys().min_by_key(|it| place(it)).cloned() {
        let number = rest.remove(&monomial)? * BigInt::from(sign);
        if place(&monomial)? >= last {
            return None;
        }
        *rest.entry(moved(&monomial, axis, 1)).or_default() -= &number;
        rest.retain(|_, it| !it.is_zero());
        quotient.insert(monomial, number);
    }
    Some(quotient)
}
