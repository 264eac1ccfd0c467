//! A scheme whose axes all lie in space.

use num_rational::BigRational;

use crate::{Axis, Expr, ExprKind, MAX_AXES, Scheme};

/// The names of the time axis that a steady scheme is given. No formula can spell them.
pub(crate) const TIME: [&str; 2] = ["(time)", "(time step)"];

impl Scheme {
    /// The same equations with every axis taken for space, after a time axis that nothing reads. It has no claims.
    ///
    /// It is `None` if the first axis is named `t`, or if there are four axes.
    pub fn steady(&self) -> Option<Scheme> {
        if self.axes.first()?.name == "t" || self.axes.len() == MAX_AXES {
            return None;
        }
        let mut steady = self.without_claims();
        let [name, step] = TIME.map(String::from);
        steady.axes.insert(0, Axis { name, step });
        for field in &mut steady.fields {
            field.at.insert(0, BigRational::default());
        }
        steady.closures.iter_mut().for_each(|it| it.axis += 1);
        steady.for_each_expr_mut(&mut |expr| match &mut expr.kind {
            ExprKind::Coordinate(axis) | ExprKind::Step(axis) | ExprKind::Along(_, _, axis) => {
                *axis += 1
            }
            ExprKind::Shift(_, offset) => offset.rotate_right(1),
            _ => {}
        });
        Some(steady)
    }

    /// Whether it came from [`Scheme::steady`].
    pub fn is_steady(&self) -> bool {
        self.axes.first().is_some_and(|time| time.name == TIME[0])
    }

    /// Calls `change` on every part of every expression outside the claims and the defaults.
    pub fn for_each_expr_mut(&mut self, change: &mut impl FnMut(&mut Expr)) {
        fn walk(expr: &mut Expr, change: &mut impl FnMut(&mut Expr)) {
            change(expr);
            expr.for_each_child_mut(|child| walk(child, change));
        }
        let bodies = self.functions.iter_mut().flat_map(|it| &mut it.body);
        let definitions = self.lets.iter_mut().chain(&mut self.equations);
        let sides = (self.assumptions.iter_mut()).flat_map(|it| [&mut it.left, &mut it.right]);
        let roots = bodies.chain(definitions.map(|it| &mut it.expr));
        let roots = roots.chain(self.closures.iter_mut().map(|it| &mut it.expr));
        roots.chain(sides).for_each(|root| walk(root, change));
    }
}
