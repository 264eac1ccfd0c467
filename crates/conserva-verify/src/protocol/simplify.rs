//! Shorter forms of derived formulas, and the identities that justify them.

use conserva_syntax::{Expr, ExprKind, Statement};
use serde::{Deserialize, Serialize};

use crate::certificate::Certificate;

/// A formula in a list. The scheme takes its name for arbitrary, and later formulas may use that name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NamedFormula {
    /// A field or a parameter.
    pub symbol: Expr,
    /// Its value.
    pub value: Expr,
    /// Whether it serves only to shorten later ones.
    pub is_auxiliary: bool,
}

/// Another form of a [`NamedFormula`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Simplification {
    /// The new value.
    pub value: Expr,
    /// The earlier formulas whose values are needed to see that it equals the old one.
    pub opened: Vec<usize>,
    /// The certificate of [`Simplification::claim`].
    pub certificate: Certificate,
}

impl Simplification {
    /// That it equals `old`, once the opened ones of the `earlier` formulas are written out. The other names stay
    /// arbitrary, so the identity is small, and holds whatever they stand for.
    pub fn claim(&self, old: &Expr, earlier: &[NamedFormula]) -> Statement {
        let [mut left, mut right] = [old.clone(), self.value.clone()];
        let opened = self.opened.iter().filter_map(|index| earlier.get(*index));
        for formula in opened {
            formula.write_out(&mut left);
            formula.write_out(&mut right);
        }
        Statement::Identity(left, right)
    }
}

impl NamedFormula {
    /// Puts its value for its name.
    pub fn write_out(&self, expr: &mut Expr) {
        match expr.kind {
            ExprKind::Field(_) | ExprKind::Param(_) if expr.kind == self.symbol.kind => {
                expr.clone_from(&self.value);
            }
            _ => expr.for_each_child_mut(|child| self.write_out(child)),
        }
    }
}
