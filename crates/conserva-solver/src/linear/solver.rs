//! What Newton's method asks of a linear solver.

use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::Executor;
use crate::problem::Problem;
use crate::runtime::Real;
use crate::storage::Storage;
use crate::system::System;

/// Solves `J x = r`, where `r` and `J` are the residuals and the Jacobian of a block at the current iterate.
///
/// A solver assembles them itself, so that it can choose their storage, or store nothing.
pub(crate) trait LinearSolver: Send + Sync {
    /// Subtracts `x` from the iterate at its free points. If the matrix does not suit the method, it changes nothing
    /// and gives `None`.
    fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        accuracy: Accuracy,
    ) -> Result<Option<Correction>, Failure>;

    /// Subtracts `length` times the last `x` once more, and gives [`Correction::size`]. A line search needs it; a solver
    /// that does not store `x` does nothing.
    fn subtract(&self, _problem: &Problem, _storage: &mut Storage, _length: f64) -> f64 {
        0.0
    }

    /// Forgets what it has learnt of earlier matrices, so that a step depends on the saved state alone. An iterative
    /// solver then begins with this preconditioner.
    fn begin_attempt(&mut self, _preconditioner: Preconditioner) {}

    /// The preconditioner that an iterative solver has come to use.
    fn preconditioner(&self) -> Option<Preconditioner> {
        None
    }

    /// Fails if the last `J` is singular but for rounding. A solver that declines such matrices has nothing to check.
    fn check_condition(&mut self, _step: u64) -> Result<(), Failure> {
        Ok(())
    }
}

/// An approximate inverse of the Jacobian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Preconditioner {
    /// That of its average over the grid, by fast transforms. With PETSc, incomplete factors take its place.
    Fourier,
    /// Sparse factors, if they fit in memory.
    Factors,
}

/// How exact a correction has to be.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "krylov"), allow(dead_code))]
pub(crate) struct Accuracy<'a> {
    /// Couplings that are weaker than this may be neglected.
    pub negligible: f64,
    /// The error that Newton's method may leave in a field, relative to its largest value.
    pub tolerance: f64,
    /// An iterative solver must reduce the error by this factor at least.
    pub reduction: f64,
    /// The residuals that it must take for zero, so that their rounding errors do not swamp the others.
    pub ignored: Option<IgnoredRows<'a>>,
}

/// The rows whose residuals are below a fraction of their terms, plus a floor.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "krylov"), allow(dead_code))]
pub(crate) struct IgnoredRows<'a> {
    pub fraction: f64,
    /// One for each equation.
    pub floors: &'a [f64],
}

/// What a linear solver reports of a correction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correction {
    /// Its largest change in a field, relative to the largest value of that field.
    pub size: f64,
    /// The error that an iterative solver has left, likewise.
    pub error: f64,
    /// Whether that is no more than a guess, since the preconditioner is far from the Jacobian.
    pub may_hide_error: bool,
    /// The largest residual from which it was computed; infinite if the solver does not measure it.
    pub residual: f64,
    /// Whether rounding in the solve may have cost it four digits or more.
    pub ill_conditioned: bool,
}

/// The maximum norms of a correction to one field, and of the corrected field.
#[derive(Clone, Copy, Default)]
pub(super) struct Norms<V = f64> {
    pub change: V,
    pub value: V,
}

impl<V: Real> Norms<V> {
    #[inline(always)]
    pub fn none() -> Self {
        Norms {
            change: V::splat(0.0),
            value: V::splat(0.0),
        }
    }

    #[inline(always)]
    pub fn join_lanes(self) -> Norms {
        Norms {
            change: self.change.largest(),
            value: self.value.largest(),
        }
    }

    #[inline(always)]
    pub fn include(&mut self, change: V, value: V) {
        self.change = self.change.at_least(change.abs());
        self.value = self.value.at_least(value.abs());
    }
}

impl Norms {
    /// The size of the change relative to the values that it led to.
    pub fn relative(self) -> f64 {
        if self.change == 0.0 {
            0.0
        } else {
            self.change / self.value.max(self.change)
        }
    }
}
