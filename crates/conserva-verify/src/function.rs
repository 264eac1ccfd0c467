//! Definite functions that stand in for arbitrary ones.

use conserva_calculus::{Arithmetic, Graph, Id, Node};
use conserva_syntax::{Elementary, Function};
use fastrand::Rng;

/// A sum of terms `weight * shape(slopes · arguments)`, whose derivatives of every order have closed forms.
#[derive(Clone, Debug)]
pub(crate) struct TestFunction(Vec<Ridge>);

#[derive(Clone, Debug)]
struct Ridge {
    weight: i32,
    shape: Shape,
    slopes: Vec<i32>,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Power(i32),
    Sine,
}

impl TestFunction {
    /// A cubic for a `plain` one. The others have either sign, and may have no derivative that vanishes.
    pub(crate) fn random(arity: usize, plain: bool, rng: &mut Rng) -> Self {
        let mut shapes = vec![Shape::Power(3), Shape::Power(2)];
        if !plain {
            shapes.extend([Shape::Power(1), Shape::Power(0), Shape::Sine]);
            shapes.retain(|_| rng.u8(..3) > 0);
        }
        let ridge = |shape| Ridge {
            weight: rng.i32(1..4) * if plain || rng.bool() { 1 } else { -1 },
            shape,
            slopes: (0..arity)
                .map(|argument| if argument == 0 { 1 } else { rng.i32(1..5) })
                .collect(),
        };
        Self(shapes.into_iter().map(ridge).collect())
    }

    pub(crate) fn evaluate<N: Arithmetic>(&self, orders: &[u8], args: &[N]) -> N {
        let whole = |n: i32| N::float(n.into());
        let order: i32 = orders.iter().map(|order| i32::from(*order)).sum();
        let nothing = args.iter().fold(whole(0), |zero, arg| zero.times(*arg));
        self.0.iter().fold(nothing, |sum, ridge| {
            let along = ridge
                .slopes
                .iter()
                .zip(args)
                .fold(whole(0), |sum, (a, z)| sum.plus(whole(*a).times(*z)));
            let outer = match ridge.shape {
                Shape::Power(n) if order > n => whole(0),
                Shape::Power(n) => {
                    whole((n - order + 1..=n).product()).times(along.powi(n - order))
                }
                Shape::Sine => {
                    let value = along.call(if order % 2 == 0 {
                        Elementary::Sin
                    } else {
                        Elementary::Cos
                    });
                    if order % 4 < 2 {
                        value
                    } else {
                        value.negated()
                    }
                }
            };
            let inner = ridge
                .slopes
                .iter()
                .zip(orders)
                .map(|(slope, order)| whole(*slope).powi((*order).into()));
            sum.plus(inner.fold(outer.times(whole(ridge.weight)), N::times))
        })
    }

    /// What [`TestFunction::evaluate`] computes, as an expression.
    pub(crate) fn expression(&self, graph: &mut Graph, orders: &[u8], args: &[Id]) -> Id {
        let places: Vec<Id> = (0..args.len())
            .map(|index| graph.insert(Node::Argument(index)))
            .collect();
        let scaled = |graph: &mut Graph, factor: i32, id: Id| {
            let factor = graph.integer(factor.into());
            graph.mul(factor, id)
        };
        let mut sum = Id::ZERO;
        for ridge in &self.0 {
            let parts = ridge.slopes.iter().zip(&places);
            let parts: Vec<Id> = parts.map(|(a, z)| scaled(graph, *a, *z)).collect();
            let along = graph.sum(parts);
            let outer = match ridge.shape {
                Shape::Power(n) => graph.powi(along, n),
                Shape::Sine => graph.call(Elementary::Sin, along),
            };
            let term = scaled(graph, ridge.weight, outer);
            sum = graph.add(sum, term);
        }
        for (place, order) in places.iter().zip(orders) {
            sum = (0..*order).fold(sum, |sum, _| graph.partial(sum, *place));
        }
        // It has a value only where every argument has one.
        for place in &places {
            let nothing = scaled(graph, 0, *place);
            sum = graph.add(sum, nothing);
        }
        let pairs: Vec<_> = places.into_iter().zip(args.iter().copied()).collect();
        graph.substitute(sum, &pairs)
    }

    /// Its formula in the argument names of `function`.
    pub(crate) fn formula(&self, function: &Function) -> String {
        let scaled = |factor: i32, text: &str| {
            if factor == 1 {
                text.into()
            } else {
                format!("{factor} * {text}")
            }
        };
        let terms = self.0.iter().map(|ridge| {
            let parts: Vec<String> = ridge
                .slopes
                .iter()
                .zip(&function.args)
                .map(|(a, z)| scaled(*a, z))
                .collect();
            let along = parts.join(" + ");
            let base = if parts.len() > 1 {
                format!("({along})")
            } else {
                along.clone()
            };
            match ridge.shape {
                Shape::Power(0) => ridge.weight.to_string(),
                Shape::Power(1) => scaled(ridge.weight, &base),
                Shape::Power(n) => scaled(ridge.weight, &format!("{base}^{n}")),
                Shape::Sine => scaled(ridge.weight, &format!("sin({along})")),
            }
        });
        terms
            .reduce(|sum, term| format!("{sum} + {term}"))
            .map_or("0".into(), |sum| sum.replace("+ -", "- "))
    }
}
