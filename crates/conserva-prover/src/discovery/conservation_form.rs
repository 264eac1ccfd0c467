//! Reads density and fluxes off equations that are written as a sum of differences, so that they keep their form.

use conserva_calculus::unit_offset;
use conserva_syntax::{Divergence, DivergenceTerm, Expr, ExprKind, Offset, Operator};

use crate::algebra::{Algebra, Fraction, Mode, Result, Stop};
use crate::notation::Notation;

/// No more subexpressions than this are opened, since names can stand for ever longer sums.
const MAX_OPENED: usize = 200;

/// A constant times an operand, or times a difference or a derivative of it along an axis.
struct Piece {
    factor: Fraction,
    along: Option<(Operator, usize)>,
    operand: Expr,
}

/// The left side that a combination of equations already spells out, if it does.
pub fn read_off(algebra: &mut Algebra, combination: &Expr) -> Option<Divergence> {
    let found = algebra.in_mode(Mode::EXACT, usize::MAX, |algebra| {
        let mut budget = MAX_OPENED;
        let pieces = open(algebra, combination, &mut budget)?;
        let Some(mut pieces) = paired(algebra, pieces)? else {
            return Ok(None);
        };
        pieces.sort_by_key(|piece| piece.along.map(|(_, axis)| axis));
        let terms = pieces.into_iter().filter_map(
            |Piece {
                 factor,
                 along,
                 operand,
             }| {
                let (operator, axis) = along?;
                let factor = Notation::plain().factored(algebra, &factor);
                Some(DivergenceTerm {
                    factor,
                    operator,
                    axis,
                    operand,
                })
            },
        );
        Ok(Some(Divergence {
            terms: terms.collect(),
        }))
    });
    found
        .ok()?
        .filter(|divergence| !divergence.terms.is_empty())
}

fn open(algebra: &mut Algebra, expr: &Expr, budget: &mut usize) -> Result<Vec<Piece>> {
    *budget = budget
        .checked_sub(1)
        .ok_or_else(|| Stop::Limit("it has too many terms".into()))?;
    let scheme = algebra.graph.scheme();
    let single = |along, operand: &Expr| {
        vec![Piece {
            factor: 1.into(),
            along,
            operand: operand.clone(),
        }]
    };
    let scaled = |pieces: Vec<Piece>, by: &Fraction| {
        let scale = |piece: Piece| Piece {
            factor: piece.factor * by,
            ..piece
        };
        pieces
            .into_iter()
            .map(scale)
            .filter(|piece| !piece.factor.is_zero())
            .collect::<Vec<_>>()
    };
    // Shifts and averages commute with differences.
    let wrapped = |pieces: Vec<Piece>, wrap: &dyn Fn(Box<Expr>) -> ExprKind| {
        let wrap = |piece: Piece| Piece {
            operand: wrap(Box::new(piece.operand)).into(),
            ..piece
        };
        pieces.into_iter().map(wrap).collect()
    };
    Ok(match &expr.kind {
        ExprKind::Number(number) => scaled(single(None, &Expr::integer(1)), &number.into()),
        ExprKind::Equation(index) => open(algebra, &scheme.equations[*index].expr, budget)?,
        ExprKind::Let(index) => {
            let pieces = open(algebra, &scheme.lets[*index].expr, budget)?;
            paired(algebra, pieces)?.unwrap_or_else(|| single(None, expr))
        }
        ExprKind::Neg(inner) => scaled(open(algebra, inner, budget)?, &(-1).into()),
        ExprKind::Sum(terms) => {
            let mut pieces = Vec::new();
            for term in terms {
                pieces.extend(scaled(
                    open(algebra, &term.expr, budget)?,
                    &if term.negative { -1 } else { 1 }.into(),
                ));
            }
            pieces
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

/// Joins each piece that is no difference to its opposite one step away. `None` if one has no such partner.
fn paired(algebra: &mut Algebra, pieces: Vec<Piece>) -> Result<Option<Vec<Piece>>> {
    let (mut joined, mut loose): (Vec<_>, Vec<_>) =
        pieces.into_iter().partition(|piece| piece.along.is_some());
    let axes = algebra.graph.scheme().axes.len();
    while let Some(piece) = loose.pop() {
        let partner = loose.iter().enumerate().find_map(|(index, other)| {
            let nodes = [&piece, other].map(|it| algebra.graph.flatten(&it.operand));
            let mut moves = (0..axes).flat_map(|axis| [(axis, 1), (axis, -1)]);
            let found = moves.find(|&(axis, steps)| {
                algebra.graph.shift(nodes[0], unit_offset(axis, steps)) == nodes[1]
            });
            found
                .filter(|_| (&piece.factor + &other.factor).is_zero())
                .map(|found| (index, found))
        });
        let Some((index, (axis, steps))) = partner else {
            return Ok(None);
        };
        let other = loose.remove(index);
        let (lower, upper) = if steps > 0 {
            (piece, other)
        } else {
            (other, piece)
        };
        let step = algebra.graph.step(axis);
        let factor = &upper.factor * algebra.value(step)?;
        let (operator, operand) = match shift_of(&upper.operand) == Offset::default() {
            true => (Operator::Dm, upper.operand),
            false => (Operator::Dp, lower.operand),
        };
        joined.push(Piece {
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
