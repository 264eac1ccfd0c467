//! Operations shared up to shifts: `Q` and `Q[0, -1]` are one vertex, reached by two edges.

use std::collections::{BTreeSet, HashMap};
use std::ops::Index;

use conserva_kernel::{Array, Binary, Fused, Unary};
use num_rational::BigRational;

/// A vertex, evaluated `shift` points away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Edge {
    pub vertex: usize,
    pub shift: i32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Number(BigRational),
    Pi,
    Undefined,
    /// A parameter, a step or the time, by its place in the table of constants.
    Scalar(usize),
    /// An array; in a program for one point, `Local` numbers its inputs.
    Array(Array),
    Unary(Unary),
    Binary(Binary),
    Fused(Fused),
    SelectKeepingNan,
    SelectIgnoringNan,
    Call(usize, Vec<u8>),
    Divided(usize, [u8; 2]),
}

impl Kind {
    /// Roughly its time, in additions.
    pub fn cost(&self) -> u32 {
        match self {
            Kind::Number(_) | Kind::Pi | Kind::Undefined | Kind::Scalar(_) | Kind::Array(_) => 0,
            Kind::Unary(Unary::Neg | Unary::Abs)
            | Kind::Binary(
                Binary::Add | Binary::Sub | Binary::Mul | Binary::AtLeast | Binary::AtMost,
            )
            | Kind::Fused(_) => 1,
            Kind::SelectIgnoringNan => 2,
            Kind::SelectKeepingNan => 3,
            Kind::Unary(Unary::Sqrt) | Kind::Binary(Binary::Div) => 8,
            _ => 100,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Vertex {
    pub kind: Kind,
    pub operands: Vec<Edge>,
    /// Whether it is the same at every point.
    pub uniform: bool,
}

/// Operands come before the vertices that use them.
#[derive(Default)]
pub(super) struct Dag {
    vertices: Vec<Vertex>,
    known: HashMap<(Kind, Vec<Edge>), usize>,
}

impl Index<usize> for Dag {
    type Output = Vertex;
    fn index(&self, vertex: usize) -> &Vertex {
        &self.vertices[vertex]
    }
}

impl Dag {
    /// Adds an operation. Its first varying operand fixes its frame, so that shifted copies coincide.
    pub fn insert(&mut self, kind: Kind, operands: &[Edge]) -> Edge {
        let mut operands = operands.to_vec();
        if matches!(kind, Kind::Binary(Binary::Add | Binary::Mul)) {
            operands.sort_by_key(|edge| (!self[edge.vertex].uniform, *edge));
        }
        let frame = operands
            .iter()
            .find(|edge| !self[edge.vertex].uniform)
            .map(|edge| edge.shift);
        let shift = frame.unwrap_or(0);
        operands
            .iter_mut()
            .for_each(|edge| *edge = self.shifted(*edge, -shift));
        let uniform = frame.is_none() && !matches!(kind, Kind::Array(_));
        let vertex = *self
            .known
            .entry((kind.clone(), operands.clone()))
            .or_insert_with(|| {
                self.vertices.push(Vertex {
                    kind,
                    operands,
                    uniform,
                });
                self.vertices.len() - 1
            });
        Edge { vertex, shift }
    }

    pub fn binary(&mut self, function: Binary, a: Edge, b: Edge) -> Edge {
        self.insert(Kind::Binary(function), &[a, b])
    }

    pub fn number(&mut self, number: BigRational) -> Edge {
        self.insert(Kind::Number(number), &[])
    }

    pub fn integer(&mut self, number: i32) -> Edge {
        self.number(BigRational::from_integer(number.into()))
    }

    pub fn shifted(&self, edge: Edge, by: i32) -> Edge {
        let shift = if self[edge.vertex].uniform {
            0
        } else {
            edge.shift + by
        };
        Edge {
            vertex: edge.vertex,
            shift,
        }
    }

    /// The operands of an edge, each where that edge needs it.
    pub fn operands(&self, edge: Edge) -> Vec<Edge> {
        let operands = self[edge.vertex].operands.iter();
        operands
            .map(|operand| self.shifted(*operand, edge.shift))
            .collect()
    }

    pub fn is_integer(&self, edge: Edge, integer: i32) -> bool {
        matches!(&self[edge.vertex].kind, Kind::Number(number) if *number == BigRational::from_integer(integer.into()))
    }

    /// `base` to a positive power, by repeated squaring.
    pub fn power(&mut self, base: Edge, exponent: u32) -> Edge {
        if exponent <= 1 {
            return base;
        }
        let half = self.power(base, exponent / 2);
        let square = self.binary(Binary::Mul, half, half);
        if exponent % 2 == 1 {
            self.binary(Binary::Mul, square, base)
        } else {
            square
        }
    }

    /// The vertices under the roots in ascending order, without looking inside those that `is_leaf` accepts.
    pub fn reachable(&self, roots: &[Edge], is_leaf: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut found = BTreeSet::new();
        let mut pending: Vec<usize> = roots.iter().map(|root| root.vertex).collect();
        while let Some(vertex) = pending.pop() {
            if found.insert(vertex) && !is_leaf(vertex) {
                pending.extend(self[vertex].operands.iter().map(|edge| edge.vertex));
            }
        }
        found.into_iter().collect()
    }
}
