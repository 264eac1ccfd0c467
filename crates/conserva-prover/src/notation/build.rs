//! Builds expressions in the shapes that people write.

use conserva_syntax::{Elementary, Expr, ExprKind, Factor, Offset, Operator, Term};
use num_rational::BigRational;
use num_traits::{One, Signed};

/// The number of nodes of an expression.
pub fn size(expr: &Expr) -> usize {
    let mut total = 1;
    expr.for_each_child(|child| total += size(child));
    total
}

pub fn along(operator: Operator, operand: Expr, axis: usize) -> Expr {
    ExprKind::Along(operator, Box::new(operand), axis).into()
}

/// `expr` at another point; a forward operator one step back becomes the backward one.
pub fn shifted(mut expr: Expr, mut by: Offset) -> Expr {
    if let ExprKind::Along(operator @ (Operator::Dp | Operator::Ap), _, axis) = &mut expr.kind
        && by[*axis] < 0
    {
        *operator = if *operator == Operator::Dp {
            Operator::Dm
        } else {
            Operator::Am
        };
        by[*axis] += 1;
    }
    if by == Offset::default() {
        expr
    } else {
        ExprKind::Shift(Box::new(expr), by).into()
    }
}

/// The opposite, without a double sign.
pub fn negated(expr: Expr) -> Expr {
    match expr.kind {
        ExprKind::Neg(inner) => *inner,
        ExprKind::Number(number) => ExprKind::Number(-number).into(),
        _ => ExprKind::Neg(Box::new(expr)).into(),
    }
}

/// A sum with nested sums opened, and a positive term first if there is one.
pub fn sum(parts: impl IntoIterator<Item = Expr>) -> Expr {
    let mut terms = Vec::new();
    for part in parts {
        match part.kind {
            ExprKind::Sum(inner) => terms.extend(inner),
            ExprKind::Neg(inner) => terms.push(Term {
                negative: true,
                expr: *inner,
            }),
            _ => terms.push(Term {
                negative: false,
                expr: part,
            }),
        }
    }
    if let Some(first) = terms.iter().position(|term| !term.negative) {
        terms[..=first].rotate_right(1);
    }
    match &terms[..] {
        [] => Expr::integer(0),
        [only] if only.negative => ExprKind::Neg(Box::new(only.expr.clone())).into(),
        [only] => only.expr.clone(),
        _ => ExprKind::Sum(terms).into(),
    }
}

pub fn power(base: Expr, exponent: Expr) -> Expr {
    ExprKind::Power(Box::new(base), Box::new(exponent)).into()
}

fn multiplying(expr: Expr) -> Factor {
    let divides = false;
    Factor { divides, expr }
}

/// `number * Π base^exponent`, with the divisors gathered last.
pub fn product(number: &BigRational, powers: Vec<(Expr, i32)>) -> Expr {
    let side = |whole: BigRational, sign: i32| {
        let mut factors = Vec::from_iter((!whole.is_one()).then(|| ExprKind::Number(whole).into()));
        for (base, exponent) in powers.iter().filter(|power| power.1 * sign > 0) {
            factors.push(match exponent.abs() {
                1 => base.clone(),
                n => power(base.clone(), Expr::integer(n.into())),
            });
        }
        Vec::from_iter(factors.into_iter().map(multiplying))
    };
    let joined = |mut factors: Vec<Factor>| match factors.len() {
        0 => Expr::integer(1),
        1 => factors.remove(0).expr,
        _ => ExprKind::Product(factors).into(),
    };
    let mut above = side(number.numer().abs().into(), 1);
    let below = side(number.denom().clone().into(), -1);
    if !below.is_empty() {
        above.extend(above.is_empty().then(|| multiplying(Expr::integer(1))));
        above.push(Factor {
            divides: true,
            expr: joined(below),
        });
    }
    if number.is_negative() {
        ExprKind::Neg(Box::new(joined(above))).into()
    } else {
        joined(above)
    }
}

/// `factor * expr`, without a factor of one or brackets that are not needed.
pub fn times(factor: Expr, expr: Expr) -> Expr {
    match factor.kind {
        ExprKind::Number(number) if number.is_one() => expr,
        ExprKind::Neg(inner) => ExprKind::Neg(Box::new(times(*inner, expr))).into(),
        ExprKind::Product(mut factors) => {
            // A divisor stays last: `a * eq / 2`.

            let first_divisor = factors.iter().position(|factor| factor.divides);
            factors.insert(first_divisor.unwrap_or(factors.len()), multiplying(expr));
            factors.retain(|factor| factor.expr != Expr::integer(1));
            ExprKind::Product(factors).into()
        }
        _ => ExprKind::Product([factor, expr].map(multiplying).into()).into(),
    }
}

/// The sign, numbers and steps that multiply the first term of an expression.
pub fn leading_scale(expr: &Expr) -> Expr {
    match &expr.kind {
        ExprKind::Number(_) | ExprKind::Step(_) => expr.clone(),
        ExprKind::Power(base, _) if matches!(base.kind, ExprKind::Step(_)) => expr.clone(),
        ExprKind::Neg(inner) => ExprKind::Neg(Box::new(leading_scale(inner))).into(),
        ExprKind::Sum(terms) => terms
            .first()
            .map_or_else(|| Expr::integer(1), |term| leading_scale(&term.expr)),
        ExprKind::Product(factors) => ExprKind::Product(
            factors
                .iter()
                .map(|factor| Factor {
                    expr: leading_scale(&factor.expr),
                    ..*factor
                })
                .collect(),
        )
        .into(),
        _ => Expr::integer(1),
    }
}

/// Writes `sqrt(2) * sqrt(3)` as `sqrt(6)` throughout an expression.
pub fn join_square_roots(expr: &mut Expr) {
    fn radicand(factor: &mut Factor) -> Option<&mut BigRational> {
        match &mut factor.expr.kind {
            ExprKind::Call(Elementary::Sqrt, inner) if !factor.divides => match &mut inner.kind {
                ExprKind::Number(number) => Some(number),
                _ => None,
            },
            _ => None,
        }
    }
    expr.for_each_child_mut(join_square_roots);
    if let ExprKind::Product(factors) = &mut expr.kind {
        factors.dedup_by(|later, earlier| {
            let both = radicand(earlier).zip(radicand(later));
            both.map(|(earlier, later)| *earlier *= &*later).is_some()
        });
    }
}
