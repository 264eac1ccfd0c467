//! Walks over the children of an expression.

use crate::{Expr, ExprKind, Span};

/// One list of children serves the shared and the mutable walk.
macro_rules! visit_children {
    ($kind:expr, $visit:ident, $($borrow:tt)+) => {
        match $kind {
            ExprKind::Number(_)
            | ExprKind::Pi
            | ExprKind::Coordinate(_)
            | ExprKind::Step(_)
            | ExprKind::Param(_)
            | ExprKind::Field(_)
            | ExprKind::Let(_)
            | ExprKind::Equation(_)
            | ExprKind::Argument(_) => {}
            ExprKind::Neg(e) | ExprKind::Shift(e, _) | ExprKind::Along(_, e, _) | ExprKind::Call(_, e) => $visit(e),
            ExprKind::Vary(e, _) | ExprKind::Approx(e, _) => $visit(e),
            ExprKind::Power(a, b) | ExprKind::Min(a, b) | ExprKind::Max(a, b) | ExprKind::DivDiff(_, a, b) => {
                $visit(a);
                $visit(b);
            }
            ExprKind::Sum(terms) => terms.into_iter().for_each(|term| $visit($($borrow)+ term.expr)),
            ExprKind::Product(factors) => factors.into_iter().for_each(|factor| $visit($($borrow)+ factor.expr)),
            ExprKind::Apply { args, .. } => args.into_iter().for_each($visit),
            ExprKind::If { left, right, then, otherwise, .. } => {
                [left, right, then, otherwise].into_iter().for_each(|e| $visit(e));
            }
        }
    };
}

impl Expr {
    /// Calls `visit` on each direct child, in the order of writing. Names are not followed.
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        visit_children!(&self.kind, visit, &)
    }

    /// Calls `visit` on each direct child, in the order of writing, to change it.
    pub fn for_each_child_mut<'a>(&'a mut self, mut visit: impl FnMut(&'a mut Expr)) {
        visit_children!(&mut self.kind, visit, &mut)
    }

    /// Forgets where it and its parts were written.
    pub fn clear_spans(&mut self) {
        self.span = Span::default();
        self.for_each_child_mut(Self::clear_spans);
    }

    /// The number of nodes as written.
    pub(crate) fn size(&self) -> usize {
        let mut size = 1;
        self.for_each_child(|child| size += child.size());
        size
    }
}
