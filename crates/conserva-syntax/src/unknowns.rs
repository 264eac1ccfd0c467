//! What a scheme leaves to a design.

use crate::{Expr, ExprKind, Scheme, Span, Statement};

impl Scheme {
    /// The place of an `unknown` or an `approx`, if the scheme is a design problem.
    pub fn first_unknown(&self) -> Option<Span> {
        let declared = self.params.iter().find(|param| param.is_unknown);
        let mut first = declared.map(|param| param.span);
        self.clone()
            .for_each_root_mut(&mut |root| first = first.or(first_approx(root)));
        first
    }

    /// Whether anything but a claim has this name.
    pub fn declares(&self, name: &str) -> bool {
        let axes = self.axes.iter().flat_map(|it| [&it.name, &it.step]);
        let definitions = self.lets.iter().chain(&self.equations).map(|it| &it.name);
        let functions = self
            .functions
            .iter()
            .flat_map(|it| it.args.iter().chain([&it.name]));
        let mut names = (axes.chain(definitions).chain(functions))
            .chain(self.fields.iter().map(|it| &it.name))
            .chain(self.params.iter().map(|it| &it.name));
        names.any(|it| it == name)
    }

    /// Calls `change` on each whole expression outside the defaults, in claims too.
    pub fn for_each_root_mut(&mut self, change: &mut impl FnMut(&mut Expr)) {
        let bodies = self.functions.iter_mut().flat_map(|it| &mut it.body);
        let definitions = self.lets.iter_mut().chain(&mut self.equations);
        let sides = (self.assumptions.iter_mut()).flat_map(|it| [&mut it.left, &mut it.right]);
        let claims = (self.claims.iter_mut()).flat_map(|it| it.statement.roots_mut());
        let roots = bodies.chain(definitions.map(|it| &mut it.expr));
        let roots = roots.chain(self.closures.iter_mut().map(|it| &mut it.expr));
        roots.chain(sides).chain(claims).for_each(change);
    }
}

impl Statement {
    /// Whether it speaks of falling steps, as an order and a limit do.
    pub fn is_asymptotic(&self) -> bool {
        matches!(self, Self::Order { .. } | Self::Limit { .. })
    }
}

fn first_approx(expr: &Expr) -> Option<Span> {
    let mut first = matches!(expr.kind, ExprKind::Approx(..)).then_some(expr.span);
    expr.for_each_child(|child| first = first.or_else(|| first_approx(child)));
    first
}
