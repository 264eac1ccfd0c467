//! The numerical program of a Conserva scheme, as plain data.
//!
//! A [`Kernel`] is a [`Schedule`], which tells a solver what to run in which order, and one [`Program`] for each of
//! its pointwise stages.

mod axes;
mod program;
mod schedule;
mod structure;

pub use axes::{Axes, Line, MAX_SPACE_AXES, PerAxis, Shift, Space};
pub use program::{Binary, Body, Fused, Op, Program, Unary};
pub use schedule::{
    Action, Array, Assumption, Block, Bound, Entry, FieldSchedule, Input, LawSchedule, Parameter,
    Pass, Plan, Read, Schedule, Stage,
};
pub use structure::{EquationSwap, Evolution, Structure, Suitability};

/// The most arrays that one pass may store on the whole grid.
pub const MAX_STORED: usize = 12;

/// Everything that is needed to step a scheme.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    /// The structure of a step.
    pub schedule: Schedule,
    /// What the equations say about initial and boundary conditions.
    pub structure: Structure,
    /// Derives the constants of a step; its inputs are the parameters, the steps and the time.
    pub constants: Program,
    /// The arithmetic of each of [`Schedule::stages`].
    pub programs: Vec<Program>,
    /// The defined functions that divided differences call.
    pub bodies: Vec<Body>,
    /// The name of each function of the scheme that has to be supplied, with its index.
    pub arbitrary: Vec<(usize, String)>,
}
