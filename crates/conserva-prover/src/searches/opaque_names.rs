//! A scheme in which some `let` names are fields of their own.
//!
//! What holds for any values of those fields holds for the names too, and is found without expanding them.

use conserva_calculus::{Graph, Id};
use conserva_syntax::{Expr, ExprKind, Field, Scheme};

use crate::algebra::Algebra;
use crate::notation::mentions_equation;

pub struct OpaqueNames {
    /// The algebra of the new scheme. Expressions of the old one are valid in it.
    pub algebra: Algebra,
    /// The number of the first new field.
    pub first: usize,
    /// The `let` of each new field.
    names: Vec<usize>,
}

impl OpaqueNames {
    /// Takes the names that read fields and pass `test`. `None` if there are none.
    pub fn new(algebra: &mut Algebra, test: impl Fn(&Graph, Id) -> bool) -> Option<Self> {
        let mut scheme = Scheme::clone(&algebra.graph.scheme());
        let (first, mut names, mut reads_equation) = (scheme.fields.len(), Vec::new(), Vec::new());
        for (index, definition) in scheme.lets.iter_mut().enumerate() {
            reads_equation.push(mentions_equation(&definition.expr, &reads_equation));
            let node = algebra.graph.named_expression(index);
            if !reads_equation[index]
                && algebra.graph.reads_fields(node)
                && test(&algebra.graph, node)
            {
                definition.expr = ExprKind::Field(scheme.fields.len()).into();
                scheme.fields.push(Field {
                    name: definition.name.clone(),
                    equation: None,
                    ..scheme.fields[0].clone()
                });
                names.push(index);
            }
        }
        (!names.is_empty()).then(|| Self {
            algebra: Algebra::new(&scheme, algebra.budget),
            first,
            names,
        })
    }

    /// An expression in the names of the old scheme.
    pub fn restored(&self, mut expr: Expr) -> Expr {
        self.restore(&mut expr);
        expr
    }

    fn restore(&self, expr: &mut Expr) {
        match expr.kind {
            ExprKind::Field(field) if field >= self.first => {
                expr.kind = ExprKind::Let(self.names[field - self.first]);
            }
            _ => expr.for_each_child_mut(|child| self.restore(child)),
        }
    }
}
