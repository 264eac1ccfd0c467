//! Finite-difference schemes with conservation laws proved and Jacobians generated at compile time.
//!
//! [`scheme!`] proves a scheme's laws while your crate compiles and defines a type for it. A [`Stepper`] runs that type
//! with Newton's method on its exact Jacobian, and monitors the laws. An [`Operator`] gives its residual and sparse
//! derivatives to other solvers.
//!
//! ```
//! use conserva::{Boundary, Grid, Initial, Stepper};
//!
//! conserva::scheme! {
//!     scheme Porous {
//!         grid t: tau, s: h;
//!         field u;
//!         let flux = -Dp(Ap(u^2, t), s);
//!         equation flow: Dp(u, t) + Dm(flux, s) = 0;
//!         law mass: Dp(u, t) + Dm(flux, s) = flow;
//!     }
//! }
//!
//! let mut stepper = Stepper::builder(Porous {}, Grid::new(0.0, 1.0, 100), 0.001)
//!     .boundary("u", Boundary::dirichlet(1.0), Boundary::even())
//!     .initial("u", Initial::profile(|s| 1.0 - s / 2.0))
//!     .build()?;
//! stepper.advance_to(0.1)?;
//! assert!(stepper.balances()[0].relative_drift().abs() < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Both your crate and the solver are slow without optimisation: use `--release`, or set `opt-level = 3` under
//! `[profile.dev]`.
//!
//! The proofs run on Symbolica, which contacts its maker at each start and has [its own
//! terms](https://symbolica.io/license): professional work needs a licence, also at a university. It runs during the
//! build alone. Your program holds none of it, but cargo's build folder does, and must not be passed on.

pub use conserva_macros::*;
#[cfg(feature = "mpi")]
pub use conserva_solver::mpi;
#[doc(hidden)]
pub use conserva_solver::{__private, kernel};
pub use conserva_solver::{
    Balance, Boundary, Builder, By, Cause, Communicator, Field, Grid, Initial, Interpreted,
    Linearization, Model, Newton, Operator, OperatorBuilder, Order, Pattern, Point, Ranks,
    Residuals, SetupError, State, StencilEntry, StepError, StepReport, Stepper, Traffic, banded,
    steps_between,
};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/jacobians.md")]
struct Jacobians;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/boundaries.md")]
struct Boundaries;

#[cfg(all(doctest, feature = "krylov"))]
#[doc = include_str!("../../../docs/boxes.md")]
struct Boxes;
