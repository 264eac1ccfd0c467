//! The equations that take the place of another near an end of the grid.

use serde::{Deserialize, Serialize};

use crate::{Expr, Scheme, Span};

/// `equation name at left(x) + 1: l = r;`. No claim reads it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closure {
    /// The equation whose place it takes.
    pub equation: usize,
    /// The axis at whose end it holds.
    pub axis: usize,
    /// The point of the equation's field: 0 is the first, 1 the next, -1 the last and -2 the one before that.
    pub point: i32,
    /// Where the equation's name stands in it.
    pub span: Span,
    /// Its residual: the sum of two terms, `left - right`.
    pub expr: Expr,
}

impl Scheme {
    /// The equation and the point of a closure, as in `flow at right(x) - 1`.
    pub fn show_closure_name(&self, closure: &Closure) -> String {
        let name = &self.equations[closure.equation].name;
        let axis = &self.axes[closure.axis].name;
        match closure.point {
            0 => format!("{name} at left({axis})"),
            -1 => format!("{name} at right({axis})"),
            point @ 1.. => format!("{name} at left({axis}) + {point}"),
            point => format!("{name} at right({axis}) - {}", -1 - point),
        }
    }
}
