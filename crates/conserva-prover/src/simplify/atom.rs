//! What the simplifier does not take apart: a name, a difference, an average or the value of a function.

use std::cmp::{Ordering, Reverse};

use conserva_calculus::{GridValue, Node};
use conserva_syntax::{Expr, MAX_AXES, Offset};

use super::choice::Choice;
use super::product::Product;

/// Atoms are equal if they are written alike, and are ordered as the factors of a product are read.
#[derive(Debug)]
pub struct Atom {
    pub rank: Rank,
    pub text: String,
    pub expr: Expr,
    /// The effort of reading it, in names and numbers.
    pub cost: usize,
    pub kind: Kind,
}

/// What the simplifier knows of an atom's inside.
#[derive(Debug)]
pub enum Kind {
    Opaque,
    /// The square root of this.
    Root(Product),
    Choice(Choice),
}

/// The place of an atom in a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Pi,
    Step(usize),
    Param(usize),
    /// A function of the constants.
    Constant,
    Coordinate(usize),
    /// A field with the orders of its derivative, at later points first.
    Value(usize, [u8; MAX_AXES], Reverse<Offset>),
    Operator,
    Function,
    Branch,
}

impl Rank {
    /// That of a leaf.
    pub fn of(node: &Node) -> Option<Self> {
        Some(match *node {
            Node::Pi => Self::Pi,
            Node::Step(axis) => Self::Step(axis),
            Node::Param(param) => Self::Param(param),
            Node::Coordinate { axis, .. } => Self::Coordinate(axis),
            Node::Value(GridValue { field, shift, jet }) => Self::Value(field, jet, Reverse(shift)),
            _ => return None,
        })
    }
}

impl Ord for Atom {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.rank, &self.text).cmp(&(other.rank, &other.text))
    }
}

impl PartialOrd for Atom {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Atom {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Atom {}
