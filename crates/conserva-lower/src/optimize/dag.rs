//! Operations shared up to shifts: `Q` and `Q[0, -1]` are one vertex, reached by two edges.

use std::collections::{BTreeSet, HashMap};
use std::ops::Index;

use conserva_kernel::{Array, Binary, Fused, MAX_SPACE_AXES, PerAxis, Shift, Unary};
use num_rational::BigRational;

/// A vertex, evaluated `shift` points away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Edge {
    pub vertex: usize,
    pub shift: Shift,
}

impl Edge {
    /// A vertex at the central point.
    pub fn central(vertex: usize) -> Self {
        let shift = Shift::ZERO;
        Edge { vertex, shift }
    }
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
    /// Whether it may change along each axis. An edge has no shift along the others.
    varies: PerAxis<bool>,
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
    /// Adds an operation. Along each axis it is centred on its first operand that varies, so that shifted copies
    /// become one vertex.
    pub fn insert(&mut self, kind: Kind, operands: &[Edge]) -> Edge {
        let mut operands = operands.to_vec();
        if matches!(kind, Kind::Binary(Binary::Add | Binary::Mul)) {
            operands.sort_by_key(|edge| (!self[edge.vertex].uniform, *edge));
        }
        let first = PerAxis::from_fn(|axis| {
            let mut edges = operands.iter().copied();
            edges.find(|edge| self[edge.vertex].varies.0[axis])
        });
        let shift = Shift::from_fn(|axis| first.0[axis].map_or(0, |edge| edge.shift.0[axis]));
        let varies = match kind {
            Kind::Array(Array::Coordinate(own)) => PerAxis::from_fn(|axis| axis == own),
            Kind::Array(_) => PerAxis([true; MAX_SPACE_AXES]),
            _ => PerAxis(first.0.map(|edge| edge.is_some())),
        };
        for edge in &mut operands {
            *edge = self.shifted(*edge, Shift::ZERO - shift);
        }
        let known = self.known.entry((kind.clone(), operands.clone()));
        let vertex = *known.or_insert_with(|| {
            self.vertices.push(Vertex {
                kind,
                operands,
                uniform: !varies.0.contains(&true),
                varies,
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

    pub fn shifted(&self, edge: Edge, by: Shift) -> Edge {
        let (moved, varies) = (edge.shift + by, self[edge.vertex].varies);
        let shift = Shift::from_fn(|axis| if varies.0[axis] { moved.0[axis] } else { 0 });
        Edge { shift, ..edge }
    }

    /// The operands of an edge, each where that edge needs it.
    pub fn operands(&self, edge: Edge) -> Vec<Edge> {
        let operands = self[edge.vertex].operands.iter();
        operands.map(|it| self.shifted(*it, edge.shift)).collect()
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
