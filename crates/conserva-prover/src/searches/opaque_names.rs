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
    first: usize,
    /// The `let` of each new field.
    names: Vec<usize>,
}

impl OpaqueNames {
    /// Takes the names that pass `test` and are not linear in the fields and the earlier names. `None` if there are none.
    pub fn new(algebra: &mut Algebra, test: impl Fn(&Graph, Id) -> bool) -> Option<Self> {
        let (scheme, mut names, mut reads_equation) =
            (algebra.graph.scheme(), Vec::new(), Vec::new());
        for (index, definition) in scheme.lets.iter().enumerate() {
            reads_equation.push(mentions_equation(&definition.expr, &reads_equation));
            let node = algebra.graph.named_expression(index);
            if !reads_equation[index] && algebra.graph.reads_fields(node) {
                names.push(index);
            }
        }
        let mut flat = Graph::new(&with_fields(&scheme, &names));
        names.retain(|index| {
            let (own, whole) = (
                flat.flatten(&scheme.lets[*index].expr),
                algebra.graph.named_expression(*index),
            );
            !flat.is_affine(own, |id| flat.reads_fields(id)) && test(&algebra.graph, whole)
        });
        (!names.is_empty()).then(|| Self {
            algebra: Algebra::new(&with_fields(&scheme, &names), algebra.budget),
            first: scheme.fields.len(),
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

/// The scheme with a new field for each of some `let` names.
fn with_fields(scheme: &Scheme, names: &[usize]) -> Scheme {
    let mut new = scheme.clone();
    for &index in names {
        new.lets[index].expr = ExprKind::Field(new.fields.len()).into();
        new.fields.push(Field {
            name: scheme.lets[index].name.clone(),
            equation: None,
            ..scheme.fields[0].clone()
        });
    }
    new
}
