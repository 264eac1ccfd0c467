//! Time stepping for Conserva schemes: boundaries, Newton's method, banded and Krylov solves, and conservation monitors.
//!
//! A [`Stepper`] advances a [`Model`] on a [`Grid`]. The model is a type that the macros or `conserva gen` made,
//! or an [`Interpreted`] kernel. Results do not depend on the instruction set, the threads or the kind of model.
//! An [`Operator`] gives other solvers the residual of a whole grid and its sparse derivatives.

mod boundary;
mod closures;
mod equations;
mod error;
mod evaluator;
mod executor;
mod field;
mod grid;
mod initial;
mod linear;
mod linearization;
mod model;
mod monitor;
mod newton;
mod operator;
mod placement;
mod plan;
mod point;
mod problem;
mod ranks;
mod runtime;
mod setup;
mod state;
mod stepper;
mod storage;
mod sweeps;
mod system;

pub use boundary::Boundary;
pub use error::{Cause, SetupError, StepError};
pub use field::Field;
pub use grid::{Grid, steps_between};
pub use initial::Initial;
pub use linear::banded::lu as banded;
pub use linearization::Linearization;
pub use model::{Interpreted, Model};
pub use monitor::Balance;
#[cfg(feature = "mpi")]
pub use mpi;
pub use newton::Newton;
pub use operator::{By, Operator, OperatorBuilder, Order, Pattern, Residuals};
pub use point::{Point, StencilEntry};
pub use ranks::{Communicator, Ranks, Traffic};
pub use setup::Builder;
pub use state::State;
pub use stepper::{StepReport, Stepper};

#[doc(hidden)]
pub mod __private;
#[doc(hidden)]
pub mod kernel;
