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
    /// and gives `None`. It may neglect couplings that are weaker than `negligible`.
    fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        negligible: f64,
    ) -> Result<Option<Correction>, Failure>;

    /// The last `x` in the order of [`subtract`], if the solver stores it. A line search needs it.
    fn solution(&self) -> Option<&[f64]> {
        None
    }

    /// Fails if the last `J` is singular but for rounding. A solver that declines such matrices has nothing to check.
    fn check_condition(&mut self, _step: u64) -> Result<(), Failure> {
        Ok(())
    }
}

/// What a linear solver reports of a correction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correction {
    /// Its largest change in a field, relative to the largest value of that field.
    pub size: f64,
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

/// Subtracts `length` times a solution from the new layers of `unknowns`, and gives [`Correction::size`].
/// The solution is ordered by point, and within a point by unknown.
pub(crate) fn subtract(
    problem: &Problem,
    storage: &mut Storage,
    unknowns: &[usize],
    solution: &[f64],
    length: f64,
) -> f64 {
    let mut size = 0.0f64;
    for (unknown, &field) in unknowns.iter().enumerate() {
        let (free, layer) = (&problem.ghosts[field].free, &mut storage.layers[field][0]);
        let first = free.start as usize * unknowns.len() + unknown;
        let mut values = solution.iter().skip(first).step_by(unknowns.len());
        let mut norms = Norms::default();
        problem.layout.indices(free.clone()).for_each(|index| {
            let change = length * values.next().unwrap_or(&0.0);
            layer[index] -= change;
            norms.include(change, layer[index]);
        });
        size = size.max(norms.relative());
    }
    size
}
