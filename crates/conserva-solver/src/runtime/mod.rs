//! What executes a kernel's stages.
//!
//! A stage runs on a [`Frame`], either through the interpreter or as generated Rust that implements [`Pointwise`].
//! Both do the same IEEE operations in the same order, with every [`InstructionSet`]. Nothing here knows how a grid
//! lies in memory: a frame hands over one slice for each shifted input.

mod assembly;
mod divided;
mod elimination;
mod frame;
mod interpreter;
mod simd;
mod summary;
mod table;

pub use assembly::{Assembly, Tridiagonal};
pub use divided::divided_difference;
pub use elimination::{Elimination, Growth};
pub use frame::{Env, Frame, Functions, Outputs, Pointwise};
pub(crate) use interpreter::{Interpreter, evaluate};
#[cfg(feature = "krylov")]
pub(crate) use simd::prefetch;
pub use simd::{InstructionSet, Real, Task};
pub use summary::Summary;
pub(crate) use table::with_table;
