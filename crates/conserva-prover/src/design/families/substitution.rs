//! Puts the values of unknowns into a scheme as it is written, and leaves out what they make needless.
//!
//! A term with the weight zero must go, since it would widen the stencil and make an explicit scheme look implicit.

use std::collections::BTreeMap;

use conserva_syntax::{Expr, ExprKind, Factor, Scheme, Term};
use conserva_verify::Budget;

use crate::algebra::{Algebra, guarded};
use crate::notation::Notation;
use crate::notation::build::{join_square_roots, negated, size};

pub struct Substitution<'a> {
    /// The values by the index of their parameters.
    values: &'a BTreeMap<usize, Expr>,
    algebra: Algebra,
    /// The `let` names that have turned out to be zero.
    zeros: Vec<usize>,
}

impl<'a> Substitution<'a> {
    pub fn new(scheme: &Scheme, values: &'a BTreeMap<usize, Expr>, budget: Budget) -> Self {
        Self {
            values,
            algebra: Algebra::new(scheme, budget),
            zeros: Vec::new(),
        }
    }

    pub fn applied(&mut self, mut expr: Expr) -> Expr {
        self.apply(&mut expr);
        expr
    }

    pub fn apply_to(&mut self, scheme: &mut Scheme) {
        for (index, definition) in scheme.lets.iter_mut().enumerate() {
            let has_changed = self.apply(&mut definition.expr);
            self.zeros
                .extend((has_changed && is(&definition.expr, 0)).then_some(index));
        }
        // An equation keeps its two sides.
        for equation in &mut scheme.equations {
            equation
                .expr
                .for_each_child_mut(|side| _ = self.apply(side));
        }
        let (lets, equations) = (
            std::mem::take(&mut scheme.lets),
            std::mem::take(&mut scheme.equations),
        );
        scheme.for_each_root_mut(&mut |root| _ = self.apply(root));
        (scheme.lets, scheme.equations) = (lets, equations);
    }

    /// Whether the expression has changed.
    fn apply(&mut self, expr: &mut Expr) -> bool {
        let value = match expr.kind {
            ExprKind::Param(index) => self.values.get(&index).cloned(),
            ExprKind::Let(index) => self.zeros.contains(&index).then(|| Expr::integer(0)),
            _ => None,
        };
        if let Some(value) = value {
            *expr = value;
            return true;
        }
        let mut has_changed = false;
        expr.for_each_child_mut(|child| has_changed |= self.apply(child));
        if has_changed {
            let pruned = pruned(expr.clone());
            *expr = self.evaluated(&pruned).unwrap_or(pruned);
        }
        has_changed
    }

    /// A shorter form of an expression in the constants alone.
    fn evaluated(&mut self, expr: &Expr) -> Option<Expr> {
        let node = is_constant(expr).then(|| self.algebra.graph.flatten(expr))?;
        let write = |algebra: &mut Algebra| {
            let value = algebra.value(node)?;
            let mut written = Notation::plain().write(algebra, &value);
            join_square_roots(&mut written);
            Ok(written)
        };
        guarded(|| self.algebra.restarting(write))
            .ok()
            .filter(|it| size(it) < size(expr))
    }
}

fn is(expr: &Expr, number: i64) -> bool {
    expr.kind == Expr::integer(number).kind
}

fn is_constant(expr: &Expr) -> bool {
    use ExprKind::*;
    let mut all = matches!(
        expr.kind,
        Number(_) | Pi | Step(_) | Param(_) | Neg(_) | Sum(_) | Product(_) | Power(..) | Call(..)
    );
    expr.for_each_child(|child| all = all && is_constant(child));
    all
}

/// An operation without the zeros and ones among its operands.
fn pruned(expr: Expr) -> Expr {
    match expr.kind {
        ExprKind::Neg(inner) => negated(*inner),
        ExprKind::Shift(inner, _) | ExprKind::Along(_, inner, _) if is(&inner, 0) => *inner,
        ExprKind::Sum(mut terms) => {
            terms.retain(|term| !is(&term.expr, 0));
            match &terms[..] {
                [] => Expr::integer(0),
                [
                    Term {
                        negative: false,
                        expr,
                    },
                ] => expr.clone(),
                [Term { expr, .. }] => negated(expr.clone()),
                _ => ExprKind::Sum(terms).into(),
            }
        }
        ExprKind::Product(mut factors) => {
            factors.retain(|factor| !is(&factor.expr, 1));
            // A division by zero must stay, to be seen.
            let zeros = Vec::from_iter(
                factors
                    .iter()
                    .filter(|it| is(&it.expr, 0))
                    .map(|it| it.divides),
            );
            match &factors[..] {
                _ if !zeros.is_empty() && !zeros.contains(&true) => Expr::integer(0),
                [] => Expr::integer(1),
                [
                    Factor {
                        divides: false,
                        expr,
                    },
                ] => expr.clone(),
                _ => ExprKind::Product(factors).into(),
            }
        }
        _ => expr,
    }
}
