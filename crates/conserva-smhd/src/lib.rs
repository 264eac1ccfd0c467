//! Shallow water magnetohydrodynamics in mass Lagrangian coordinates, after Kaptsov and Dorodnitsyn (2024).
//!
//! The position `x(t, s)` of the fluid with mass coordinate `s` obeys `x_tt + (1/x_s² - alpha2 x_s)_s = b'(x)`.
//! The [`schemes`] are written in the scheme language, and their laws are proved while this crate compiles.
//! [`Problem::start_implicit`] runs a variant without the paper's step limit.
//! The feature `run` adds the model's case files, and the reproduction of the paper.
//!
//! ```
//! use conserva_smhd::Problem;
//!
//! let problem = Problem { alpha2: 1.6, nu0: 1.5, mu0: 3.5, ..Problem::new(4.0, 100, 0.002) };
//! let depth: Vec<f64> = problem.centres().map(|s| if s < 2.0 { 1.0 } else { 0.5 }).collect();
//! let mut dam_break = problem.start(&depth, &[0.0; 101])?;
//! dam_break.advance_to(0.92)?;
//! assert!((dam_break.depth()[50] - 0.684).abs() < 0.01);
//! assert!(dam_break.balances().iter().all(|law| law.relative_drift().abs() < 1e-13));
//! # Ok::<(), conserva_smhd::Error>(())
//! ```

mod bottom;
#[cfg(feature = "run")]
mod case;
mod form;
mod implicit_start;
#[cfg(feature = "run")]
pub mod paper;
mod problem;
mod riemann;
pub mod schemes;
mod simulation;
mod start;
mod transverse;

pub use bottom::{Approximation, Bottom};
#[cfg(feature = "run")]
pub use case::Smhd;
pub use form::Form;
pub use problem::Problem;
pub use riemann::{Riemann, State, Wave};
pub use simulation::Simulation;
pub use transverse::transverse;

/// Why a problem cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The data make no sense.
    #[error("{0}")]
    Invalid(String),
    /// The time step is too long for the explicit magnetic term. The energy would hide that: it is kept even in noise.
    #[error(
        "the time step {step} is unstable at t = {time:.6}: with the least depth {depth:.6}, \
         (tau/h)^2 (alpha2 - 2 rho^3) <= 1 limits it to {limit:.6e}; \
         the implicit magnetic term has no such limit: set `magnetic_term = \"implicit\"` in a case, \
         or call `Problem::start_implicit`"
    )]
    Unstable {
        /// When the limit was passed.
        time: f64,
        /// The time step.
        step: f64,
        /// The least depth at that time.
        depth: f64,
        /// The longest stable step at that depth.
        limit: f64,
    },
    /// The solver refused the setup.
    #[error(transparent)]
    Setup(#[from] conserva::SetupError),
    /// A step failed.
    #[error(transparent)]
    Step(#[from] conserva::StepError),
}
