//! Grid calculus for Conserva: shifts, derivatives and evaluation on a shared expression graph.
//!
//! A [`Graph`] holds a scheme's expressions with `let` names, defined functions and operators written out and every
//! shift moved to the leaves. Equal subexpressions are one node, and the user's structure is kept: nothing is expanded.

mod arithmetic;
mod derivative;
mod domain;
mod enclosure;
mod exponent;
mod flatten;
mod graph;
mod inverses;
mod modular;
mod node;
mod region;
mod rewrite;
mod signs;
mod summary;
mod tape;
mod to_expr;
mod variational;

pub use arithmetic::Arithmetic;
pub use domain::Condition;
pub use enclosure::Enclosure;
pub use graph::{Graph, TooLarge};
pub use modular::{NullSpace, Pencil, Residue, Univariate};
pub use node::{GridValue, Id, Node, NodeMap, unit_offset};
pub use region::Region;
pub use signs::Signs;
pub use tape::Tape;
pub use variational::VectorField;
