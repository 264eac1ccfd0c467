//! Definite functions that stand in for arbitrary ones.

use conserva_calculus::Arithmetic;
use conserva_syntax::{Elementary, Expr, ExprKind, Factor, Term};
use fastrand::Rng;
use serde::{Deserialize, Serialize};

/// A sum of terms `weight * shape(direction · arguments)`, whose derivatives of every order have closed forms.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TestFunction(Vec<Ridge>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Ridge {
    weight: i32,
    shape: Shape,
    direction: Vec<i32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    Power(i32),
    Sine,
}

/// What a test function is drawn from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shapes {
    /// Cubics with positive coefficients.
    Cubic,
    /// Polynomials and sines of either sign.
    Any,
}

impl TestFunction {
    pub(crate) fn random(arity: usize, choice: Shapes, rng: &mut Rng) -> Self {
        let plain = choice == Shapes::Cubic;
        let mut shapes = vec![Shape::Power(3), Shape::Power(2)];
        if !plain {
            shapes.extend([Shape::Power(1), Shape::Power(0), Shape::Sine]);
            shapes.retain(|_| rng.u8(..3) > 0);
        }
        let ridge = |shape| Ridge {
            weight: rng.i32(1..4) * if plain || rng.bool() { 1 } else { -1 },
            shape,
            direction: (0..arity)
                .map(|argument| if argument == 0 { 1 } else { rng.i32(1..5) })
                .collect(),
        };
        Self(shapes.into_iter().map(ridge).collect())
    }

    /// Whether it is one that could have been drawn for so many arguments.
    pub(crate) fn fits(&self, arity: usize) -> bool {
        let fits = |ridge: &Ridge| {
            ridge.direction.len() == arity
                && matches!(ridge.shape, Shape::Power(0..=3) | Shape::Sine)
        };
        self.0.len() <= 5 && self.0.iter().all(fits)
    }

    pub(crate) fn evaluate<N: Arithmetic>(&self, orders: &[u8], args: &[N]) -> N {
        let whole = |n: i32| N::float(n.into());
        let order: i32 = orders.iter().map(|order| i32::from(*order)).sum();
        let nothing = args
            .iter()
            .fold(whole(0), |zero, arg| zero.times(arg.clone()));
        self.0.iter().fold(nothing, |sum, ridge| {
            let along = ridge
                .direction
                .iter()
                .zip(args)
                .fold(whole(0), |sum, (a, z)| sum.plus(whole(*a).times(z.clone())));
            let outer = match ridge.shape {
                Shape::Power(n) if order > n => whole(0),
                Shape::Power(n) => {
                    whole((n - order + 1..=n).product()).times(along.powi(n - order))
                }
                Shape::Sine => {
                    let function = [Elementary::Sin, Elementary::Cos][order as usize % 2];
                    whole(if order % 4 < 2 { 1 } else { -1 }).times(along.call(function))
                }
            };
            let inner = ridge
                .direction
                .iter()
                .zip(orders)
                .map(|(entry, order)| whole(*entry).powi((*order).into()));
            sum.plus(inner.fold(outer.times(whole(ridge.weight)), N::times))
        })
    }

    /// Its formula in the arguments of a function.
    pub(crate) fn body(&self) -> Expr {
        let whole = |number: i32| Expr::integer(number.into());
        let scaled = |factor: i32, expr: Expr| match factor {
            1 => expr,
            _ => {
                let divides = false;
                ExprKind::Product(
                    [whole(factor), expr]
                        .map(|expr| Factor { divides, expr })
                        .into(),
                )
                .into()
            }
        };
        sum(self.0.iter().map(|ridge| {
            let entries = ridge.direction.iter().enumerate();
            let along =
                Box::new(sum(entries.map(|(at, entry)| {
                    scaled(*entry, ExprKind::Argument(at).into())
                })));
            let shape = match ridge.shape {
                Shape::Power(0) => return whole(ridge.weight),
                Shape::Power(1) => *along,
                Shape::Power(n) => ExprKind::Power(along, whole(n).into()).into(),
                Shape::Sine => ExprKind::Call(Elementary::Sin, along).into(),
            };
            scaled(ridge.weight, shape)
        }))
    }
}

fn sum(terms: impl Iterator<Item = Expr>) -> Expr {
    let negative = false;
    ExprKind::Sum(terms.map(|expr| Term { negative, expr }).collect()).into()
}
