//! The linear solvers of Newton's method, and the choice among them.
//!
//! A further one implements [`LinearSolver`], and is listed in [`candidates`].

pub mod banded;
mod condition;
#[cfg(feature = "krylov")]
pub(crate) mod krylov;
mod partitioned;
mod solver;
mod tridiagonal;

use banded::Band;
use partitioned::{PartitionedBand, Splitting};
pub(crate) use solver::{Accuracy, Correction, IgnoredRows, LinearSolver, Preconditioner};
use tridiagonal::FusedTridiagonal;

use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::Executor;
use crate::problem::Problem;
use crate::storage::Storage;
use crate::system::System;
use crate::{Cause, SetupError};

type Constructor = fn(&Problem, &Equations) -> Result<Box<dyn LinearSolver>, SetupError>;

/// The solvers that suit a block, the fastest first. The last must take any regular matrix, and store its solution.
fn candidates(problem: &Problem, equations: &Equations) -> Vec<Constructor> {
    #[cfg(feature = "petsc")]
    if krylov::petsc::suits(problem) {
        return vec![|problem, equations| {
            Ok(Box::new(krylov::petsc::Petsc::new(problem, equations)?))
        }];
    }
    if problem.ranks.are_several() {
        return vec![|_, _| {
            crate::error::refuse!(
                "implicit steps on several ranks need MPI and the cargo feature `petsc`"
            )
        }];
    }
    if problem.grid.is_box() {
        return vec![for_box];
    }
    let band: Constructor = |problem, equations| Ok(Box::new(Band::new(problem, equations)?));
    if problem.has_general_ends() {
        return vec![band];
    }
    let mut all: Vec<Constructor> = Vec::new();
    if FusedTridiagonal::suits(&problem.layout, equations) {
        all.push(|problem, equations| Ok(Box::new(FusedTridiagonal::new(problem, equations)?)));
    }
    if PartitionedBand::suits(problem, equations, Splitting::ByField) {
        all.push(|problem, equations| {
            Ok(Box::new(PartitionedBand::new(
                problem,
                equations,
                Splitting::ByField,
            )?))
        });
    }
    if PartitionedBand::suits(problem, equations, Splitting::None) {
        all.push(|problem, equations| {
            Ok(Box::new(PartitionedBand::new(
                problem,
                equations,
                Splitting::None,
            )?))
        });
    }
    all.push(band);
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
    candidates: Vec<Candidate>,
    /// The candidate in use.
    place: usize,
}

/// All but the first of a chain claim their memory only when they are needed.
struct Candidate {
    build: Constructor,
    built: Option<Box<dyn LinearSolver>>,
}

impl Candidate {
    fn solver(
        &mut self,
        problem: &Problem,
        equations: &Equations,
    ) -> Result<&mut dyn LinearSolver, SetupError> {
        let solver = match self.built.take() {
            Some(solver) => solver,
            None => (self.build)(problem, equations)?,
        };
        Ok(&mut **self.built.insert(solver))
    }
}

impl SolverChain {
    pub fn new(problem: &Problem, equations: &Equations) -> Result<Self, SetupError> {
        let all = candidates(problem, equations).into_iter();
        let mut candidates = Vec::from_iter(all.map(|build| Candidate { build, built: None }));
        candidates[0].solver(problem, equations)?;
        Ok(SolverChain {
            candidates,
            place: 0,
        })
    }

    /// Begins with the fastest solver.
    pub fn begin_attempt(&mut self, preconditioner: Preconditioner) {
        self.place = 0;
        if let Some(solver) = &mut self.candidates[0].built {
            solver.begin_attempt(preconditioner);
        }
    }

    pub fn use_most_robust(&mut self) {
        self.place = self.candidates.len() - 1;
    }

    /// See [`LinearSolver::preconditioner`].
    pub fn preconditioner(&self) -> Option<Preconditioner> {
        self.candidates[0].built.as_ref()?.preconditioner()
    }

    /// [`LinearSolver::subtract`] of the solver that has just made a correction.
    pub fn subtract(&self, problem: &Problem, storage: &mut Storage, length: f64) {
        if let Some(solver) = &self.candidates[self.place].built {
            solver.subtract(problem, storage, length);
        }
    }

    /// [`LinearSolver::check_condition`] of that solver.
    pub fn check_condition(&mut self, step: u64) -> Result<(), Failure> {
        let solver = self.candidates[self.place].built.as_mut();
        solver.map_or(Ok(()), |solver| solver.check_condition(step))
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
            let Some(candidate) = self.candidates.get_mut(self.place) else {
                break Cause::Singular;
            };
            let Ok(solver) = candidate.solver(&system.problem, equations) else {
                break Cause::OutOfMemory;
            };
            match solver.correct(system, executor, equations, accuracy)? {
                Some(correction) => return Ok(correction),
                None => self.place += 1,
            }
        };
        Err(equations.worst_residual(system, executor.scratch(), cause))
    }
}
