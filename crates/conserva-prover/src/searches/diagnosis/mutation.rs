//! The small changes of an expression that undo a typical mistake: a sign, a factor, a shift, a step or an operator.

use conserva_calculus::unit_offset;
use conserva_syntax::{Expr, ExprKind, Operator, Scheme};

use crate::notation::build::{along, negated, size, times};

/// How many `let` names deep a change may reach; the name is then written out in the law.
const LET_DEPTH: usize = 2;

/// A `let` larger than this is changed only as a whole.
const MAX_LET_SIZE: usize = 150;

/// A kind of change, in the order in which they are offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Sign,
    /// Multiplies by [`ExprKind::Argument`], for a number that is still to be found.
    Factor,
    Shift,
    Replacement,
}

pub struct Mutant {
    pub change: Change,
    /// The part that was changed, and what it became.
    pub part: [Expr; 2],
    /// The whole expression after the change.
    pub whole: Expr,
}

/// Every mutant of `expr`, larger parts before the parts within them.
pub fn mutants(scheme: &Scheme, expr: &Expr) -> Vec<Mutant> {
    within(scheme, expr, LET_DEPTH)
}

fn within(scheme: &Scheme, expr: &Expr, let_depth: usize) -> Vec<Mutant> {
    let changed = changes(scheme, expr).into_iter();
    let mut all: Vec<_> = changed
        .map(|(change, whole)| Mutant {
            change,
            part: [expr.clone(), whole.clone()],
            whole,
        })
        .collect();
    if let ExprKind::Let(index) = expr.kind
        && let_depth > 0
        && size(&scheme.lets[index].expr) <= MAX_LET_SIZE
    {
        all.extend(within(scheme, &scheme.lets[index].expr, let_depth - 1));
    }
    let mut children = Vec::new();
    expr.for_each_child(|child| children.push(child.clone()));
    if matches!(expr.kind, ExprKind::Power(..)) {
        children.truncate(1);
    }
    for (position, child) in children.iter().enumerate() {
        for mut mutant in within(scheme, child, let_depth) {
            let (mut whole, mut index) = (expr.clone(), 0);
            whole.for_each_child_mut(|child| {
                if index == position {
                    std::mem::swap(child, &mut mutant.whole);
                }
                index += 1;
            });
            all.push(Mutant {
                whole: tidied(whole),
                ..mutant
            });
        }
    }
    all
}

/// Moves the sign of a negated term into its sum.
fn tidied(mut expr: Expr) -> Expr {
    if let ExprKind::Sum(terms) = &mut expr.kind {
        for term in terms {
            if let ExprKind::Neg(inner) = &term.expr.kind {
                (term.negative, term.expr) = (!term.negative, (**inner).clone());
            }
        }
    }
    expr
}

fn changes(scheme: &Scheme, expr: &Expr) -> Vec<(Change, Expr)> {
    let mut all = vec![
        (Change::Sign, negated(expr.clone())),
        (
            Change::Factor,
            times(ExprKind::Argument(0).into(), expr.clone()),
        ),
    ];
    let axes = 0..scheme.axes.len();
    match &expr.kind {
        ExprKind::Number(_) | ExprKind::Pi | ExprKind::Param(_) | ExprKind::Neg(_) => return all,
        ExprKind::Step(own) => {
            all.extend(
                axes.filter(|axis| axis != own)
                    .map(|axis| (Change::Replacement, ExprKind::Step(axis).into())),
            );
            return all;
        }
        ExprKind::Along(operator, operand, axis) => {
            let replaced = |other| {
                (
                    Change::Replacement,
                    along(other, (**operand).clone(), *axis),
                )
            };
            all.extend(alternatives(*operator).map(replaced));
        }
        ExprKind::Field(_)
        | ExprKind::Let(_)
        | ExprKind::Coordinate(_)
        | ExprKind::Apply { .. } => {
            for axis in axes.clone() {
                let averaged = |it| (Change::Replacement, along(it, expr.clone(), axis));
                all.extend([Operator::Ap, Operator::Am].map(averaged));
            }
        }
        _ => {}
    }
    for by in axes.flat_map(|axis| [unit_offset(axis, 1), unit_offset(axis, -1)]) {
        let (inner, total) = match &expr.kind {
            ExprKind::Shift(inner, own) => (
                inner.clone(),
                std::array::from_fn(|axis| own[axis] + by[axis]),
            ),
            _ => (Box::new(expr.clone()), by),
        };
        all.push((
            Change::Shift,
            if total == [0; 4] {
                *inner
            } else {
                ExprKind::Shift(inner, total).into()
            },
        ));
    }
    all
}

/// The operators that one is mistaken for.
pub fn alternatives(operator: Operator) -> impl Iterator<Item = Operator> {
    let similar: &[Operator] = match operator {
        Operator::Dp | Operator::Dm | Operator::D0 => &[Operator::Dp, Operator::Dm, Operator::D0],
        Operator::Ap | Operator::Am => &[Operator::Ap, Operator::Am],
        Operator::D => &[],
    };
    similar
        .iter()
        .copied()
        .filter(move |other| *other != operator)
}
