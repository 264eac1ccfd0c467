//! The nodes of the expression graph.

use std::collections::HashMap;

use conserva_syntax::{Elementary, MAX_AXES, Offset};
use num_rational::BigRational;
use rustc_hash::FxBuildHasher;

use crate::Signs;

/// A node of a [`Graph`](crate::Graph). Its operands always have smaller ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(crate) u32);

/// A map from nodes, with a hash that is quick in an unoptimised build too.
pub type NodeMap<T> = HashMap<Id, T, FxBuildHasher>;

impl Id {
    /// The number 0.
    pub const ZERO: Id = Id(0);
    /// The number 1.
    pub const ONE: Id = Id(1);
    /// [`Node::Undefined`].
    pub const UNDEFINED: Id = Id(2);

    /// Its position in the graph.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The shift by `steps` along one axis.
pub fn unit_offset(axis: usize, steps: i32) -> Offset {
    std::array::from_fn(|other| if other == axis { steps } else { 0 })
}

/// A field, or an exact derivative of it, at one grid point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GridValue {
    /// The field.
    pub field: usize,
    /// The point, in steps from the central node.
    pub shift: Offset,
    /// How often `D` is applied along each axis.
    pub jet: [u8; MAX_AXES],
}

impl GridValue {
    /// The field itself at a point.
    pub fn at(field: usize, shift: Offset) -> Self {
        Self {
            field,
            shift,
            jet: [0; MAX_AXES],
        }
    }

    /// The same value, `by` further on.
    pub fn moved(self, by: Offset) -> Self {
        let shift = std::array::from_fn(|axis| self.shift[axis].saturating_add(by[axis]));
        Self { shift, ..self }
    }

    /// The total order of its derivative.
    pub fn order(&self) -> u32 {
        self.jet.iter().map(|order| u32::from(*order)).sum()
    }
}

/// One operation, or a leaf.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// An exact number.
    Number(BigRational),
    /// The number π.
    Pi,
    /// A parameter.
    Param(usize),
    /// The step of an axis.
    Step(usize),
    /// The coordinate along `axis`, `shift` steps from the central node.
    Coordinate {
        /// The axis.
        axis: usize,
        /// The distance in steps.
        shift: i32,
    },
    /// A grid value.
    Value(GridValue),
    /// An argument in a function's body; elsewhere a placeholder of the caller's own.
    Argument(usize),
    /// An expression that has no value.
    Undefined,
    /// Some number that depends on `a` and is not known. A proof must hold for all of them, and no witness may read it.
    Unspecified(Id),
    /// `-a`.
    Neg(Id),
    /// `a + b`.
    Add(Id, Id),
    /// `a - b`.
    Sub(Id, Id),
    /// `a * b`.
    Mul(Id, Id),
    /// `a / b`.
    Div(Id, Id),
    /// A whole power, which may be zero or negative.
    PowInt(Id, i32),
    /// Any other power. It needs a positive base, or zero under a positive exponent.
    Pow(Id, Id),
    /// An elementary function.
    Call(Elementary, Id),
    /// The smaller of two.
    Min(Id, Id),
    /// The larger of two.
    Max(Id, Id),
    /// A choice by the sign of `test`. Only the branch taken needs a value.
    If {
        /// The left side of the condition minus the right.
        test: Id,
        /// The signs for which `then` is taken.
        signs: Signs,
        /// The value for those signs.
        then: Id,
        /// The value for the others.
        otherwise: Id,
    },
    /// An arbitrary function or a derivative of it. Defined functions are written out instead.
    Apply {
        /// The function.
        function: usize,
        /// How often it is differentiated by each argument.
        orders: Vec<u8>,
        /// The arguments.
        args: Vec<Id>,
    },
    /// Newton's divided difference of an arbitrary or defined function at two repeated points.
    /// `divdiff(b, p, q)` has the counts `[1, 1]`, and its derivative by `p` has `[2, 1]`.
    DivDiff {
        /// The function.
        function: usize,
        /// The two points.
        points: [Id; 2],
        /// How often each is repeated; at least once.
        counts: [u8; 2],
    },
    /// The result of `D`. It equals `value`, and exists only where `operand` does.
    Derivative {
        /// The derivative, written out.
        value: Id,
        /// What was differentiated.
        operand: Id,
    },
}

impl Node {
    /// The operands in order.
    pub fn operands(&self) -> Vec<Id> {
        let mut operands = Vec::new();
        self.for_each_operand(|operand| operands.push(operand));
        operands
    }

    /// Calls `visit` on the operands in order.
    pub fn for_each_operand(&self, mut visit: impl FnMut(Id)) {
        match *self {
            Node::Neg(a) | Node::Unspecified(a) | Node::PowInt(a, _) | Node::Call(_, a) => visit(a),
            Node::Add(a, b)
            | Node::Sub(a, b)
            | Node::Mul(a, b)
            | Node::Div(a, b)
            | Node::Pow(a, b)
            | Node::Min(a, b)
            | Node::Max(a, b)
            | Node::DivDiff { points: [a, b], .. }
            | Node::Derivative {
                value: a,
                operand: b,
            } => {
                visit(a);
                visit(b);
            }
            Node::If {
                test,
                then,
                otherwise,
                ..
            } => [test, then, otherwise].into_iter().for_each(visit),
            Node::Apply { ref args, .. } => args.iter().copied().for_each(visit),
            _ => {}
        }
    }

    /// The same operation on other operands.
    pub fn map(&self, mut new: impl FnMut(Id) -> Id) -> Node {
        let mut node = self.clone();
        match &mut node {
            Node::Neg(a) | Node::Unspecified(a) | Node::PowInt(a, _) | Node::Call(_, a) => {
                *a = new(*a)
            }
            Node::Add(a, b)
            | Node::Sub(a, b)
            | Node::Mul(a, b)
            | Node::Div(a, b)
            | Node::Pow(a, b)
            | Node::Min(a, b)
            | Node::Max(a, b)
            | Node::DivDiff { points: [a, b], .. }
            | Node::Derivative {
                value: a,
                operand: b,
            } => (*a, *b) = (new(*a), new(*b)),
            Node::If {
                test,
                then,
                otherwise,
                ..
            } => {
                (*test, *then, *otherwise) = (new(*test), new(*then), new(*otherwise));
            }
            Node::Apply { args, .. } => args.iter_mut().for_each(|arg| *arg = new(*arg)),
            _ => {}
        }
        node
    }

    /// Whether it is a leaf that stands for a value given from outside.
    pub fn is_variable(&self) -> bool {
        matches!(
            self,
            Node::Param(_)
                | Node::Step(_)
                | Node::Coordinate { .. }
                | Node::Value(_)
                | Node::Argument(_)
        )
    }

    /// Whether it switches between branches.
    pub fn is_piecewise(&self) -> bool {
        matches!(
            self,
            Node::If { .. } | Node::Min(..) | Node::Max(..) | Node::Call(Elementary::Abs, _)
        )
    }

    /// Whether it is a number, a variable or one of the four operations of a field.
    pub fn is_rational(&self) -> bool {
        self.is_variable()
            || matches!(
                self,
                Node::Number(_)
                    | Node::Neg(_)
                    | Node::Add(..)
                    | Node::Sub(..)
                    | Node::Mul(..)
                    | Node::Div(..)
                    | Node::PowInt(..)
                    | Node::Derivative { .. }
            )
    }
}
