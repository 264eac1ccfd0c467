//! The classical bounds on the elementary functions, which a proof may cite at any argument.
//!
//! Each gap is zero at `a = 0`, and its derivative is, up to a positive factor, a gap above it or plainly of one sign.

use conserva_calculus::{Graph, Id};
use conserva_syntax::Elementary::{self, Cos, Cosh, Exp, Sin, Sinh};
use serde::{Deserialize, Serialize};

/// A gap between a function and a polynomial, and the power of the argument `a` whose sign it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bound {
    /// `exp(a) - 1 - a` has the sign of `a^2`: `exp` is convex, and `ln` concave.
    Exp1,
    /// `exp(a) - 1 - a - a^2 / 2` has the sign of `a`.
    Exp2,
    /// `(a - 2) * exp(a) + a + 2` has the sign of `a`: the trapezoidal rule overestimates the integral of `exp`.
    Trapezoid,
    /// `sinh(a) - a` has the sign of `a`: the midpoint rule underestimates it.
    Sinh1,
    /// `cosh(a) - 1 - a^2 / 2` has the sign of `a^2`.
    Cosh2,
    /// `a - sin(a)` has the sign of `a`.
    Sin1,
    /// `a + sin(a)` has the sign of `a`.
    MinusSin1,
    /// `cos(a) - 1 + a^2 / 2` has the sign of `a^2`.
    Cos2,
    /// `sin(a) - a + a^3 / 6` has the sign of `a`.
    Sin3,
}

impl Bound {
    /// A function, the coefficients of the polynomial that multiplies it and of the one that is added, and the power.
    fn row(self) -> (Elementary, &'static [i64], &'static [i64], i32) {
        match self {
            Self::Exp1 => (Exp, &[1], &[-1, -1], 2),
            Self::Exp2 => (Exp, &[2], &[-2, -2, -1], 1),
            Self::Trapezoid => (Exp, &[-2, 1], &[2, 1], 1),
            Self::Sinh1 => (Sinh, &[1], &[0, -1], 1),
            Self::Cosh2 => (Cosh, &[2], &[-2, 0, -1], 2),
            Self::Sin1 => (Sin, &[-1], &[0, 1], 1),
            Self::MinusSin1 => (Sin, &[1], &[0, 1], 1),
            Self::Cos2 => (Cos, &[2], &[-2, 0, 1], 2),
            Self::Sin3 => (Sin, &[6], &[0, -6, 0, 1], 1),
        }
    }

    /// A positive multiple of the gap at `a`, and the power of `a` that has the same sign.
    pub(super) fn at(self, graph: &mut Graph, a: Id) -> (Id, Id) {
        let (function, factor, added, power) = self.row();
        let [factor, added] = [factor, added].map(|coefficients| {
            coefficients.iter().rfold(Id::ZERO, |sum, coefficient| {
                let (higher, own) = (graph.mul(sum, a), graph.integer(*coefficient));
                graph.add(higher, own)
            })
        });
        let value = graph.call(function, a);
        let product = graph.mul(factor, value);
        (graph.add(product, added), graph.powi(a, power))
    }
}

#[cfg(test)]
mod tests {
    use conserva_calculus::Arithmetic;

    use super::Bound::*;
    use super::*;
    use crate::witness::Point;

    #[test]
    fn each_gap_has_the_sign_of_its_power() {
        let scheme = &conserva_syntax::parse_file("scheme S { grid t: tau; }").unwrap()[0];
        let graph = &mut Graph::new(scheme);
        let point = Point::fixed(graph);
        for bound in [
            Exp1, Exp2, Trapezoid, Sinh1, Cosh2, Sin1, MinusSin1, Cos2, Sin3,
        ] {
            for cube in (-30..=30_i64).map(|it| it.pow(3)) {
                let (above, below) = (graph.integer(cube), graph.integer(100));
                let a = graph.div(above, below);
                let (gap, power) = bound.at(graph, a);
                let values = point.evaluate(graph, &[gap, power]);
                assert_eq!(
                    values[0].signs(),
                    values[1].signs(),
                    "{bound:?} at {cube} / 100"
                );
            }
        }
    }
}
