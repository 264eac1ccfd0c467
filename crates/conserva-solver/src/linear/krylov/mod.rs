//! Newton's linear system in a box, by GMRES on the exact Jacobian.
//!
//! The preconditioner is the inverse of the Jacobian's average, which fast transforms apply. If the iteration would
//! then take longer than factoring the Jacobian, and the factors fit in memory, they take its place.

mod fourier;
mod gmres;
mod jacobian;
mod mean;
#[cfg(feature = "petsc")]
pub(crate) mod petsc;
mod sparse;
mod stencil;
mod threads;

use conserva_kernel::{Block, Space};

use fourier::Fourier;
use gmres::{Gmres, Goal};
use jacobian::{Jacobian, Preconditioned};
use mean::fix_means;
use sparse::{Cost, Factors};
use stencil::{Stencil, ignore_rows};
use threads::{Threads, add_multiple, largest};

use super::solver::{Accuracy, Correction, LinearSolver, Norms, Preconditioner};
use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::Executor;
use crate::grid::{Node, Region};
use crate::problem::Problem;
use crate::storage::{Buffer, Layout, Storage, installed_memory};
use crate::system::System;
use crate::{Cause, SetupError};

/// One solve gains at most this factor. Newton's method goes on from a new residual.
const LEAST_REDUCTION: f64 = 1e-12;
/// The most iterations in one solve.
const MOST_ITERATIONS: f64 = 5000.0;
/// Factors that need more iterations than this are of a Jacobian too far back.
const FACTORED_ITERATIONS: usize = 30;
/// After a correction of this size the average Jacobian is another.
const LARGE_CORRECTION: f64 = 0.01;
/// A symbol with a smaller pivot costs the solution four digits or more.
const ILL_CONDITIONED: f64 = 1e-4;
/// Factors of at most so many bytes are made once just to see whether the Jacobian is singular.
const CHEAP_FACTORS: f64 = 3e8;

/// One array for each [`Unknown`], in the layout of a layer.
type Vector = Vec<Buffer>;

fn zeros(unknowns: usize, layout: &Layout) -> Result<Vector, SetupError> {
    (0..unknowns).map(|_| Buffer::new(layout.len())).collect()
}

/// The iterations after which GMRES restarts: as many as keep its basis within 300 MB, but not too few.
fn restart(unknowns: usize, layout: &Layout) -> usize {
    (37_500_000 / (unknowns.max(1) * layout.len())).clamp(12, 50)
}

/// The most arrays that the solver of a block claims, apart from sparse factors.
pub(crate) fn most_arrays(block: &Block<Space>, layout: &Layout) -> usize {
    let count = block.unknowns.len();
    block.entries.len() + count * (restart(count, layout) + 6 + count)
}

/// An unknown of the block that has points to solve for, with its equation.
struct Unknown {
    /// Its position in the block.
    position: usize,
    field: usize,
    free: Region,
    /// The points of its equation, and the distance from each to the value that it determines.
    rows: Region,
    offset: Node,
    /// Whether it is determined only up to a constant.
    floats: bool,
}

pub(super) struct Krylov {
    jacobian: Jacobian,
    gmres: Gmres,
    solution: Vector,
    /// What factoring takes, if it fits in memory.
    factoring: Option<Cost>,
    /// Whether the preconditioner has yet to be made for the Jacobian at hand.
    is_stale: bool,
}

impl Unknown {
    fn all(problem: &Problem, equations: &Equations) -> Vec<Self> {
        let unknown = |(position, &field): (usize, &usize)| Unknown {
            position,
            field,
            free: problem.free(field),
            rows: equations.masks[position].region.clone(),
            offset: equations.offsets[position],
            floats: equations.floating.contains(&position),
        };
        let mut unknowns = Vec::from_iter(equations.block.unknowns.iter().enumerate().map(unknown));
        unknowns.retain(|it| !(it.free.is_empty() && it.rows.is_empty()));
        unknowns
    }
}

impl Krylov {
    pub fn new(problem: &Problem, equations: &Equations) -> Result<Self, SetupError> {
        let unknowns = Unknown::all(problem, equations);
        let (layout, count) = (&problem.layout, unknowns.len());
        let stencil = Stencil::new(layout, equations, &unknowns);
        let cost = Cost::new(problem, &unknowns, &stencil);
        Ok(Krylov {
            gmres: Gmres::new(zeros(count, layout)?, restart(count, layout)),
            solution: zeros(count, layout)?,

            // Asking for the memory takes longer than a small step.
            factoring: (cost.bytes < 1e8 || cost.bytes < installed_memory() / 2.0).then_some(cost),
            is_stale: true,
            jacobian: Jacobian {
                fourier: Fourier::new(problem, &unknowns, &stencil)?,
                residuals: zeros(count, layout)?,
                product: zeros(count, layout)?,
                factors: None,
                preconditioner: Preconditioner::Fourier,
                stencil,
                unknowns,
            },
        })
    }

    /// Makes the preconditioner for the Jacobian at hand. If the average is singular, it turns to factors.
    fn prepare(&mut self, problem: &Problem, threads: Threads) -> Result<(), Failure> {
        let it = &mut self.jacobian;
        self.gmres.forget();
        self.is_stale = false;
        let is_wanted = it.preconditioner == Preconditioner::Fourier;
        if is_wanted && it.fourier.invert(threads, &it.unknowns, &it.stencil) {
            return Ok(());
        }
        it.preconditioner = Preconditioner::Factors;
        if self.factoring.is_none() {
            let cause = if is_wanted {
                Cause::Singular
            } else {
                Cause::OutOfMemory
            };
            return Err(Failure::new(cause, it.unknowns[0].field, 0, 0.0));
        }
        it.factors = Some(Factors::new(
            problem,
            &it.unknowns,
            &it.stencil,
            it.factors.take(),
        )?);
        Ok(())
    }

    /// Solves with the preconditioner in use. It gives the factor by which the error has fallen, and the one wanted.
    fn iterate(
        &mut self,
        system: &mut System,
        threads: Threads,
        (accuracy, linear): (Accuracy, bool),
    ) -> Result<(f64, f64), SetupError> {
        let iterations = match (self.jacobian.preconditioner, self.factoring) {
            (Preconditioner::Factors, _) => FACTORED_ITERATIONS,
            (_, cost) => {
                cost.map_or(MOST_ITERATIONS, |it| it.iterations.min(MOST_ITERATIONS)) as usize
            }
        };
        let mut operator = Preconditioned {
            jacobian: &mut self.jacobian,
            problem: &system.problem,
            threads,
        };
        let estimate = &mut self.gmres.basis[0];
        operator.precondition(true, estimate);
        // Each field counts relative to its own size.
        let (mut weights, mut size) = (Vec::new(), 0.0f64);
        for (unknown, estimate) in operator.jacobian.unknowns.iter().zip(estimate) {
            let layer = &system.storage.layers[unknown.field][0];
            let pieces = threads.map(
                estimate,
                #[inline(always)]
                |indices, piece| (largest(piece), largest(&layer[indices])),
            );
            let norms = join(pieces);
            weights.push(1.0 / norms.change.max(norms.value));
            size = size.max(norms.relative());
        }
        // A field that is still zero takes the weight of the largest.
        let least = weights.iter().copied().fold(1e280, f64::min);
        (weights.iter_mut().filter(|it| **it > 1e280)).for_each(|it| *it = least);
        // The squares of a tiny correction must not underflow.
        weights
            .iter_mut()
            .for_each(|it| *it = (*it / size).min(1e300));
        let error = match linear {
            // One solve may end the step, and its estimate of the error rests on few vectors.
            true => accuracy.tolerance / 10.0,
            // Newton's method itself leaves an error of about the square of its correction.
            false => (accuracy.tolerance / 2.0).max(size * size / 10.0),
        };
        let reduction = (error / size).min(accuracy.reduction).max(LEAST_REDUCTION);
        let goal = Goal {
            reduction,
            iterations,
        };
        let reached =
            (self.gmres).solve(threads, &mut operator, &weights, goal, &mut self.solution)?;
        Ok((reached, reduction))
    }

    /// Subtracts `length` times the solution from the iterate, and gives [`Correction::size`].
    fn subtract_solution(&self, threads: Threads, storage: &mut Storage, length: f64) -> f64 {
        let mut size = 0.0f64;
        for (unknown, change) in self.jacobian.unknowns.iter().zip(&self.solution) {
            let pieces = threads.map(
                &mut storage.layers[unknown.field][0],
                #[inline(always)]
                |indices, piece| {
                    let change = &change[indices];
                    add_multiple(piece, -length, change);
                    (length * largest(change), largest(piece))
                },
            );
            size = size.max(join(pieces).relative());
        }
        size
    }
}

fn join(pieces: impl Iterator<Item = (f64, f64)>) -> Norms {
    let mut norms = Norms::default();
    pieces.for_each(|(change, value)| norms.include(change, value));
    norms
}

impl LinearSolver for Krylov {
    fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        accuracy: Accuracy,
    ) -> Result<Option<Correction>, Failure> {
        let (layout, scratch) = (system.problem.layout, &mut executor.partitioner.scratch);
        let threads = Threads {
            layout: &layout,
            count: scratch.len(),
            instruction_set: system.evaluator.instruction_set,
        };
        let it = &mut self.jacobian;
        let block = (equations, &it.unknowns[..]);
        (it.stencil).assemble(system, scratch, block, &mut it.residuals)?;
        if let Some(ignored) = accuracy.ignored {
            ignore_rows(system, scratch, block, ignored, &mut it.residuals);
        }
        // The average tells nothing of the null space of an uneven Jacobian, and GMRES would find one of the solutions.
        let is_uneven = it.stencil.is_uneven();
        let is_first = system.clock.steps == 1 && self.is_stale && equations.block.linear;
        if is_uneven && is_first && self.factoring.is_some_and(|it| it.bytes < CHEAP_FACTORS) {
            let factors = Factors::new(
                &system.problem,
                &it.unknowns,
                &it.stencil,
                it.factors.take(),
            )?;
            it.factors.insert(factors).check_condition()?;
        }
        let mut reached = 0.0;
        while !self.solution.is_empty() {
            let is_new = self.is_stale;
            if is_new {
                self.prepare(&system.problem, threads)?;
            }
            let outcome = self.iterate(system, threads, (accuracy, equations.block.linear));
            let mut fail = |cause| Err(equations.worst_residual(system, &mut scratch[0], cause));
            let Ok((reduction, wanted)) = outcome else {
                return fail(Cause::OutOfMemory);
            };
            reached = reduction;
            let has_factors = self.jacobian.preconditioner == Preconditioner::Factors;
            let is_last = self.factoring.is_none() || (has_factors && is_new);
            if reached <= wanted || (is_last && reached <= 0.5) {
                break;
            } else if is_last {
                return fail(if has_factors {
                    Cause::Singular
                } else {
                    Cause::LinearSolver
                });
            }
            (self.jacobian.preconditioner, self.is_stale) = (Preconditioner::Factors, true);
        }
        fix_means(system, &self.jacobian.unknowns, &mut self.solution);
        let size = self.subtract_solution(threads, &mut system.storage, 1.0);
        let is_averaged = self.jacobian.preconditioner == Preconditioner::Fourier;
        let may_hide_error = is_uneven || self.gmres.is_poorly_preconditioned();
        self.is_stale = is_averaged && size > LARGE_CORRECTION;
        Ok(Some(Correction {
            size,
            error: size * reached,
            may_hide_error,
            residual: f64::INFINITY,
            ill_conditioned: may_hide_error
                || !is_averaged
                || self.jacobian.fourier.pivot < ILL_CONDITIONED,
        }))
    }

    fn subtract(&self, problem: &Problem, storage: &mut Storage, length: f64) -> f64 {
        let threads = Threads {
            layout: &problem.layout,
            count: 1,
            instruction_set: crate::runtime::InstructionSet::SCALAR,
        };
        self.subtract_solution(threads, storage, length)
    }

    fn begin_attempt(&mut self, preconditioner: Preconditioner) {
        (self.jacobian.preconditioner, self.is_stale) = (preconditioner, true);
    }

    fn preconditioner(&self) -> Option<Preconditioner> {
        Some(self.jacobian.preconditioner)
    }

    fn check_condition(&mut self, _step: u64) -> Result<(), Failure> {
        match (self.jacobian.preconditioner, &mut self.jacobian.factors) {
            (Preconditioner::Factors, Some(factors)) => factors.check_condition(),
            _ => Ok(()),
        }
    }
}
