//! The numerical program of a Conserva scheme, as plain data.
//!
//! A [`Kernel`] is a [`Schedule`], which tells a solver what to run in which order, and one [`Program`] for each of
//! its pointwise stages. Its shifts have a component for each [`Space`] axis.

mod axes;
mod line;
mod program;
mod schedule;
mod structure;

pub use axes::{Axes, Line, MAX_SPACE_AXES, PerAxis, Shift, Space};
pub use program::{Binary, Body, Fused, Op, Program, Unary};
pub use schedule::{
    Action, Array, Assumption, Block, Bound, Entry, FieldSchedule, Input, Kernel, LawSchedule,
    MAX_STORED, Parameter, Pass, Plan, Read, Schedule, Stage,
};
pub use structure::{
    Closure, Companion, EquationSwap, Evolution, LawRole, Signature, Structure, Suitability,
};
