//! The linear solvers of Newton's method, and the choice among them.
//!
//! A further one implements [`LinearSolver`], and is listed in [`candidates`].

pub mod banded;
mod condition;
#[cfg(feature = "krylov")]
pub(crate) mod krylov;
mod solver;
mod tridiagonal;

use banded::Band;
pub(crate) use solver::{Accuracy, Correction, IgnoredRows, LinearSolver, Preconditioner};
use tridiagonal::FusedTridiagonal;

use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::Executor;
use crate::problem::Problem;
use crate::system::System;
use crate::{Cause, SetupError};

type Constructor = fn(&Problem, &Equations) -> Result<Box<dyn LinearSolver>, SetupError>;

/// The solvers that suit a block, the fastest first. The last must take any regular matrix, and store its solution.
fn candidates(problem: &Problem, equations: &Equations) -> Vec<Constructor> {
    if problem.grid.is_box() {
        return vec![for_box];
    }
    let mut all: Vec<Constructor> = Vec::new();
    if FusedTridiagonal::suits(&problem.layout, equations) {
        all.push(|problem, equations| Ok(Box::new(FusedTridiagonal::new(problem, equations)?)));
    }
    all.push(|problem, equations| Ok(Box::new(Band::new(problem, equations)?)));
    all
}

#[cfg(feature = "krylov")]
fn for_box(problem: &Problem, equations: &Equations) -> Result<Box<dyn LinearSolver>, SetupError> {
    Ok(Box::new(krylov::Krylov::new(problem, equations)?))
}

#[cfg(not(feature = "krylov"))]
fn for_box(_: &Problem, _: &Equations) -> Result<Box<dyn LinearSolver>, SetupError> {
    crate::error::refuse!("implicit steps in a box need the cargo feature `krylov`")
}

/// The solvers of one block. Each takes over when the one before it declines a matrix.
pub(crate) struct SolverChain {
    candidates: Vec<Constructor>,
    /// The first candidates. All but the very first claim their memory only when they are needed.
    built: Vec<Box<dyn LinearSolver>>,
    /// The candidate in use.
    place: usize,
}

impl SolverChain {
    pub fn new(problem: &Problem, equations: &Equations) -> Result<Self, SetupError> {
        let candidates = candidates(problem, equations);
        Ok(SolverChain {
            built: vec![candidates[0](problem, equations)?],
            candidates,
            place: 0,
        })
    }

    /// Begins with the fastest solver.
    pub fn begin_attempt(&mut self, preconditioner: Preconditioner) {
        self.place = 0;
        self.built[0].begin_attempt(preconditioner);
    }

    pub fn use_most_robust(&mut self) {
        self.place = self.candidates.len() - 1;
    }

    /// See [`LinearSolver::preconditioner`].
    pub fn preconditioner(&self) -> Option<Preconditioner> {
        self.built[0].preconditioner()
    }

    /// The solver that has just made a correction.
    pub fn current(&mut self) -> &mut dyn LinearSolver {
        &mut *self.built[self.place]
    }

    /// [`LinearSolver::correct`] with the first solver, from the one in use on, that accepts the matrix.
    pub fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        accuracy: Accuracy,
    ) -> Result<Correction, Failure> {
        let cause = loop {
            if let Some(solver) = self.built.get_mut(self.place) {
                match solver.correct(system, executor, equations, accuracy)? {
                    Some(correction) => return Ok(correction),
                    None => self.place += 1,
                }
                continue;
            }
            let next = self.candidates.get(self.built.len());
            match next.map(|build| build(&system.problem, equations)) {
                Some(Ok(solver)) => self.built.push(solver),
                Some(Err(_)) => break Cause::OutOfMemory,
                None => break Cause::Singular,
            }
        };
        Err(equations.worst_residual(system, executor.scratch(), cause))
    }
}
