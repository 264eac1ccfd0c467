//! Expressions as sums of products of what a reader knows: fields, `let` names, and their differences and averages.
//!
//! Unlike the algebra's fractions this form is not unique, which leaves room to choose a short one.

mod sum;
mod vocabulary;
mod writer;

use std::collections::BTreeMap;

use conserva_syntax::Operator;

pub use sum::{Atom, Product, Sum};
pub use vocabulary::{Vocabulary, Word};
pub use writer::Writer;

/// What is taken of a density or a flux: `Dm` or `D` along an axis.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Direction {
    pub axis: usize,
    pub operator: Operator,
}

impl Direction {
    pub fn backward(axis: usize) -> Self {
        let operator = Operator::Dm;
        Self { axis, operator }
    }
}

/// The left side of a law.
pub type LeftSide = BTreeMap<Direction, Sum>;
