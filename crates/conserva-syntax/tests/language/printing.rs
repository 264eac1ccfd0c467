//! What is printed parses back to the same value.

use conserva_syntax::{Comparison, Expr, ExprKind, Factor, Term};
use fastrand::Rng;
use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::scheme;

#[test]
fn brackets_are_few() {
    let scheme = scheme("");
    for (written, printed) in [
        ("-(u^2) + (-u)^2", "-u^2 + (-u)^2"),
        ("2**(3^2) - (2^3)^2", "2^3^2 - (2^3)^2"),
        ("u - (v - a) + (-v * a)", "u - (v - a) - v * a"),
        ("u / (v * a) * (v / a)", "u / (v * a) * v / a"),
        ("u^(-1) * u^(1/2)", "u^-1 * u^(1 / 2)"),
        ("(u^2)[1,0] + (u[0,-1])^2", "(u^2)[1, 0] + u[0, -1]^2"),
        ("0.022 + 0.5 + 1e3", "0.022 + 1/2 + 1000"),
        ("g_z_y_z(u, log(v))", "g_y_z_z(u, ln(v))"),
    ] {
        assert_eq!(scheme.show(&scheme.parse_expr(written).unwrap()), printed);
    }
}

#[test]
fn a_left_side_is_written_out() {
    let scheme = scheme(
        "let k = a^2; let d = Dp(u, t) - Dm(v, s) / h; law l: -2 * (d - k * D0(u, s)[1, 0]) + d = heat;",
    );
    assert_eq!(
        scheme.show_claim(&scheme.claims[0]),
        "law l: -2 * Dp(u, t) + 2 / h * Dm(v, s) + 2 * k * D0(u[1, 0], s) + Dp(u, t) - Dm(v, s) / h = heat;"
    );
}

fn random(rng: &mut Rng, depth: usize) -> Expr {
    let child = |rng: &mut Rng| random(rng, depth - 1);
    let count = rng.usize(..4);
    match rng.usize(..if depth == 0 { 2 } else { 9 }) {
        0 => ExprKind::Number(BigRational::new(
            rng.i32(-12..12).into(),
            [1, 1, 2, 3, 50][rng.usize(..5)].into(),
        )),
        1 => ExprKind::Field(0),
        2 => ExprKind::Neg(child(rng).into()),
        3 | 4 => ExprKind::Sum(
            (0..count)
                .map(|_| Term {
                    negative: rng.bool(),
                    expr: child(rng),
                })
                .collect(),
        ),
        5 | 6 => ExprKind::Product(
            (0..count)
                .map(|_| Factor {
                    divides: rng.bool(),
                    expr: child(rng),
                })
                .collect(),
        ),
        7 => ExprKind::Power(child(rng).into(), Expr::integer(rng.i64(-2..4)).into()),
        _ => ExprKind::If {
            left: child(rng).into(),
            comparison: if rng.bool() {
                Comparison::NotEqual
            } else {
                Comparison::Greater
            },
            right: child(rng).into(),
            then: child(rng).into(),
            otherwise: child(rng).into(),
        },
    }
    .into()
}

/// The exact value with the field at 7/3; `None` after a division by zero.
fn value(expr: &Expr) -> Option<BigRational> {
    let nonzero = |expr| value(expr).filter(|value| !value.is_zero());
    match &expr.kind {
        ExprKind::Number(number) => Some(number.clone()),
        ExprKind::Neg(inner) => Some(-value(inner)?),
        ExprKind::Call(_, inner) => Some(num_traits::Signed::abs(&value(inner)?)),
        ExprKind::Sum(terms) => terms.iter().try_fold(BigRational::zero(), |sum, term| {
            Some(if term.negative {
                sum - value(&term.expr)?
            } else {
                sum + value(&term.expr)?
            })
        }),
        ExprKind::Product(factors) => {
            factors
                .iter()
                .try_fold(BigRational::one(), |product, factor| {
                    Some(if factor.divides {
                        product / nonzero(&factor.expr)?
                    } else {
                        product * value(&factor.expr)?
                    })
                })
        }
        ExprKind::Power(base, exponent) => {
            Some(nonzero(base)?.pow(value(exponent)?.to_integer().try_into().unwrap()))
        }
        ExprKind::If {
            left,
            comparison,
            right,
            then,
            otherwise,
        } => {
            let (left, right) = (value(left)?, value(right)?);
            let holds = if *comparison == Comparison::NotEqual {
                left != right
            } else {
                left > right
            };
            value(if holds { then } else { otherwise })
        }
        _ => Some(BigRational::new(7.into(), 3.into())),
    }
}

#[test]
fn derived_expressions_keep_their_value() {
    let (scheme, mut rng) = (scheme(""), Rng::with_seed(1));
    for _ in 0..3000 {
        let expr = random(&mut rng, 4);
        let text = scheme.show(&expr);
        assert_eq!(
            value(&scheme.parse_expr(&text).expect(&text)),
            value(&expr),
            "{text}"
        );
    }
}
