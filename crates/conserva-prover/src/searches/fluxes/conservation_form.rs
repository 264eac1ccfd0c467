//! Reads density and fluxes off equations that are written as a sum of differences, so that they keep their form.

use conserva_calculus::unit_offset;
use conserva_syntax::{Divergence, DivergenceTerm, Expr, ExprKind, Offset, Operator};

use crate::algebra::{Algebra, Fraction, Policy, Result, Stop};
use crate::notation::Notation;

/// No more subexpressions than this are opened, since names can stand for ever longer sums.
const MAX_OPENED: usize = 200;

/// A constant times an operand, or times a difference or a derivative of it along an axis.
struct Summand {
    factor: Fraction,
    along: Option<(Operator, usize)>,
    operand: Expr,
}

/// The left side that a combination of equations is already written as, if it does.
pub fn read_off(algebra: &mut Algebra, combination: &Expr) -> Option<Divergence> {
    let found = algebra.under(Policy::Exact, usize::MAX, |algebra| {
        let mut budget = MAX_OPENED;
        let summands = open(algebra, combination, &mut budget)?;
        let Some(mut summands) = paired(algebra, summands)? else {
            return Ok(None);
        };
        summands.sort_by_key(|summand| summand.along.map(|(_, axis)| axis));
        let terms = summands.into_iter().filter_map(|summand| {
            let (operator, axis) = summand.along?;
            Some(DivergenceTerm {
                factor: Notation::plain().factored(algebra, &summand.factor),
                operator,
                axis,
                operand: summand.operand,
            })
        });
        Ok(Some(Divergence {
            terms: terms.collect(),
        }))
    });
    found
        .ok()?
        .filter(|divergence| !divergence.terms.is_empty())
}

fn open(algebra: &mut Algebra, expr: &Expr, budget: &mut usize) -> Result<Vec<Summand>> {
    *budget = budget
        .checked_sub(1)
        .ok_or_else(|| Stop::Limit("it has too many terms".into()))?;
    let scheme = algebra.graph.scheme();
    let single = |along, operand: &Expr| {
        vec![Summand {
            factor: 1.into(),
            along,
            operand: operand.clone(),
        }]
    };
    let scaled = |summands: Vec<Summand>, by: &Fraction| {
        let scale = |summand: Summand| Summand {
            factor: summand.factor * by,
            ..summand
        };
        summands
            .into_iter()
            .map(scale)
            .filter(|summand| !summand.factor.is_zero())
            .collect::<Vec<_>>()
    };
    // Shifts and averages commute with differences.
    let wrapped = |summands: Vec<Summand>, wrap: &dyn Fn(Box<Expr>) -> ExprKind| {
        let wrap = |summand: Summand| Summand {
            operand: wrap(Box::new(summand.operand)).into(),
            ..summand
        };
        summands.into_iter().map(wrap).collect()
    };
    Ok(match &expr.kind {
        ExprKind::Number(number) => scaled(single(None, &Expr::integer(1)), &number.into()),
        ExprKind::Equation(index) => open(algebra, &scheme.equations[*index].expr, budget)?,
        ExprKind::Let(index) => {
            let summands = open(algebra, &scheme.lets[*index].expr, budget)?;
            paired(algebra, summands)?.unwrap_or_else(|| single(None, expr))
        }
        ExprKind::Vary(lagrangian, field) => {
            match algebra.graph.written_variation(lagrangian, *field) {
                Some(written) => open(algebra, &written, budget)?,
                None => single(None, expr),
            }
        }
        ExprKind::Neg(inner) => scaled(open(algebra, inner, budget)?, &(-1).into()),
        ExprKind::Sum(terms) => {
            let mut summands = Vec::new();
            for term in terms {
                summands.extend(scaled(
                    open(algebra, &term.expr, budget)?,
                    &if term.negative { -1 } else { 1 }.into(),
                ));
            }
            summands
        }
        ExprKind::Shift(inner, by) => wrapped(open(algebra, inner, budget)?, &|it| {
            ExprKind::Shift(it, *by)
        }),
        ExprKind::Along(average @ (Operator::Ap | Operator::Am), inner, axis) => {
            wrapped(open(algebra, inner, budget)?, &|it| {
                ExprKind::Along(*average, it, *axis)
            })
        }
        ExprKind::Along(operator, operand, axis) => single(Some((*operator, *axis)), operand),
        ExprKind::Product(factors) => {
            let (mut constant, mut varying) = (Fraction::from(1), Vec::new());
            for factor in factors {
                let node = algebra.graph.flatten(&factor.expr);
                if algebra.graph.region(&[node]).is_some() {
                    varying.push(factor);
                } else {
                    let value = algebra.value(node)?;
                    constant =
                        constant * algebra.power(&value, if factor.divides { -1 } else { 1 })?;
                }
            }
            match varying[..] {
                [only] if !only.divides => scaled(open(algebra, &only.expr, budget)?, &constant),
                _ => single(None, expr),
            }
        }
        _ => single(None, expr),
    })
}

/// Joins each summand that is no difference to its opposite one step away. `None` if one has no such partner.
fn paired(algebra: &mut Algebra, summands: Vec<Summand>) -> Result<Option<Vec<Summand>>> {
    let (mut joined, mut loose): (Vec<_>, Vec<_>) = summands
        .into_iter()
        .partition(|summand| summand.along.is_some());
    let axes = algebra.graph.scheme().axes.len();
    while let Some(summand) = loose.pop() {
        let partner = loose.iter().enumerate().find_map(|(index, other)| {
            let nodes = [&summand, other].map(|it| algebra.graph.flatten(&it.operand));
            let mut moves = (0..axes).flat_map(|axis| [(axis, 1), (axis, -1)]);
            let found = moves.find(|&(axis, steps)| {
                algebra.graph.shift(nodes[0], unit_offset(axis, steps)) == nodes[1]
            });
            found
                .filter(|_| (&summand.factor + &other.factor).is_zero())
                .map(|found| (index, found))
        });
        let Some((index, (axis, steps))) = partner else {
            return Ok(None);
        };
        let other = loose.remove(index);
        let (lower, upper) = if steps > 0 {
            (summand, other)
        } else {
            (other, summand)
        };
        let factor = &upper.factor * algebra.step(axis)?;
        let (operator, operand) = match shift_of(&upper.operand) == Offset::default() {
            true => (Operator::Dm, upper.operand),
            false => (Operator::Dp, lower.operand),
        };
        joined.push(Summand {
            factor,
            along: Some((operator, axis)),
            operand,
        });
    }
    Ok(Some(joined))
}

fn shift_of(expr: &Expr) -> Offset {
    if let ExprKind::Shift(_, by) = expr.kind {
        by
    } else {
        Offset::default()
    }
}
