//! The plain numerical program of a Conserva scheme, and the two ways to run it.
//!
//! A [`Kernel`] is an [`Outline`], which tells a solver what to run in which order, and one [`Program`] for each of
//! its pointwise stages. A stage runs on a [`Frame`], either through the [`Interpreter`] or as generated Rust that
//! implements [`Pointwise`]. Both do the same IEEE operations in the same order, on every SIMD [`Level`].
//!
//! Nothing here knows how a grid lies in memory: a frame hands over one slice for each shifted input.

mod assembly;
mod divided;
mod elimination;
mod frame;
mod interpreter;
mod outline;
mod program;
mod simd;
mod structure;
mod summary;
mod table;

pub use assembly::{Assembly, Tridiagonal};
pub use elimination::{Elimination, Growth};
pub use frame::{Env, Frame, Functions, Inputs, Outputs, Pointwise};
pub use interpreter::Interpreter;
pub use outline::{
    Action, Array, Assumption, Block, Bound, Entry, FieldOutline, Input, LawOutline, Outline,
    Parameter, Pass, Plan, Read, Stage, list, text,
};
pub use program::{Binary, Body, Fused, Op, Program, Unary};
pub use simd::{Level, Real, Task};
pub use structure::{Evolution, Fit, Rival, Structure};
pub use summary::Summary;

/// The most arrays that one pass may store on the whole grid.
pub const MAX_STORED: usize = 12;

/// Everything that is needed to step a scheme.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    /// The structure of a step.
    pub outline: Outline,
    /// What the equations say about the start and the ends.
    pub structure: Structure,
    /// Derives the constants of a step; its inputs are the parameters, the steps and the time.
    pub constants: Program,
    /// The arithmetic of each of [`Outline::stages`].
    pub programs: Vec<Program>,
    /// The defined functions that divided differences call.
    pub bodies: Vec<Body>,
    /// The name of each function of the scheme that has to be supplied, with its index.
    pub arbitrary: Vec<(usize, String)>,
}
