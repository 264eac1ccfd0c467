//! Newton's method on one block of equations.
//!
//! A step is first tried with full corrections, and its assumptions are checked once, at the end. If anything goes
//! wrong, the step is taken again with damping: from a guess that meets the assumptions, with pivoting, and with a
//! line search.

mod anderson;
mod convergence;
mod guess;
mod inherited;
mod line_search;
mod row_check;
mod step;

pub(crate) use anderson::Anderson;
use convergence::{Convergence, Status};
pub(crate) use guess::{extrapolate, extrapolated_layers};
use line_search::{LineSearch, violation};
pub use step::Newton;
pub(crate) use step::{Hints, Step};

use crate::equations::Equations;
use crate::error::Failure;
use crate::linear::{Correction, Preconditioner, SolverChain};
use crate::problem::Problem;
use crate::{Cause, SetupError};

/// Full corrections that have not converged after this many iterations give way to damped ones.
const UNDAMPED_ITERATIONS: usize = 20;

/// A block with its working memory.
pub(crate) struct BlockSolver {
    pub equations: Equations,
    linear: SolverChain,
    line_search: LineSearch,
    convergence: Convergence,
    /// For when mean zero gives no solution, since other equations fix the constant of a floating field. Whether they
    /// do depends on what the scheme conserves, which its form does not tell.
    anchored: Option<Box<BlockSolver>>,
}

impl BlockSolver {
    pub fn new(problem: &Problem, equations: Equations) -> Result<Self, SetupError> {
        let anchored = equations.anchored(problem).map(|it| Self::new(problem, it));
        Ok(BlockSolver {
            line_search: LineSearch::default(),
            convergence: Convergence::new(problem, &equations),
            linear: SolverChain::new(problem, &equations)?,
            anchored: anchored.transpose()?.map(Box::new),
            equations,
        })
    }

    /// Solves with full corrections.
    pub fn solve(&mut self, step: &mut Step) -> Result<(), Failure> {
        match (self.iterate(step, self.hinted(step)), &mut self.anchored) {
            (Err(failure), Some(anchored)) if failure.cause != Cause::NoConvergence => {
                anchored.solve(step)
            }
            (outcome, _) => outcome,
        }
    }

    fn iterate(&mut self, step: &mut Step, preconditioner: Preconditioner) -> Result<(), Failure> {
        let max_iterations = step.settings.max_iterations.min(UNDAMPED_ITERATIONS);
        extrapolate(step, &self.equations.block)?;
        self.linear.begin_attempt(preconditioner);
        self.convergence
            .begin_attempt(step.settings.tolerance, max_iterations);
        while self.convergence.begin_iteration() {
            let correction = self.correct(step)?;
            if self.convergence.judge(step, &self.equations, correction) == Status::Solved {
                return self.accept(step);
            }
        }
        Err(self.no_convergence(step))
    }

    /// Solves with a line search.
    pub fn solve_damped(&mut self, step: &mut Step) -> Result<(), Failure> {
        match (self.search_with_any(step), &mut self.anchored) {
            (Err(_), Some(anchored)) => anchored.solve_damped(step),
            (outcome, _) => outcome,
        }
    }

    /// Searches with the hinted preconditioner, and then with factors.
    fn search_with_any(&mut self, step: &mut Step) -> Result<(), Failure> {
        match self.search(step, self.hinted(step)) {
            // Transforms spread errors over the grid, where they can break an assumption on tiny values.
            Err(failure)
                if failure.cause != Cause::Incompatible
                    && self.linear.preconditioner() == Some(Preconditioner::Fourier) =>
            {
                if self.iterate(step, Preconditioner::Factors).is_ok() {
                    let (block, scratch) = (&self.equations.block, step.executor.scratch());
                    if violation(step.system, scratch, block, None).is_none() {
                        return Ok(());
                    }
                }
                let second = self.search(step, Preconditioner::Factors);
                second.map_err(|it| {
                    if it.cause == Cause::OutOfMemory {
                        failure
                    } else {
                        it
                    }
                })
            }
            outcome => outcome,
        }
    }

    fn hinted(&self, step: &Step) -> Preconditioner {
        (step.hints).preconditioner(self.equations.block.unknowns[0], step.system.clock.steps)
    }

    fn search(&mut self, step: &mut Step, preconditioner: Preconditioner) -> Result<(), Failure> {
        self.linear.begin_attempt(preconditioner);
        self.line_search.residual_norm = guess::feasible(step, &self.equations)?;
        self.linear.use_most_robust();
        self.convergence
            .begin_attempt(step.settings.tolerance, step.settings.max_iterations);
        while self.convergence.begin_iteration() {
            if self.correct_damped(step)? == Status::Solved {
                return self.accept(step);
            }
        }
        let violation = self.line_search.violation;
        Err(violation.unwrap_or_else(|| self.no_convergence(step)))
    }

    /// Takes the full Newton correction if the line search accepts it, and else a shorter one.
    fn correct_damped(&mut self, step: &mut Step) -> Result<Status, Failure> {
        self.line_search.begin(step, &self.equations.block);
        let correction = self.correct(step)?;
        let (search, equations) = (&mut self.line_search, &self.equations);
        let mut status = Status::Continue;
        if search.is_feasible(step, &equations.block) {
            status = self.convergence.judge(step, equations, correction);
            if status == Status::Solved || search.accepts(step, equations, status) {
                return Ok(status);
            }
        }
        search.undo(step, &equations.block);
        let revised = self.convergence.judge_rejected(step, equations);
        status = revised.unwrap_or(status);
        if status != Status::Solved {
            search.backtrack(step, equations, &self.linear, status)?;
        }
        Ok(status)
    }

    /// Takes the full Newton correction.
    fn correct(&mut self, step: &mut Step) -> Result<Correction, Failure> {
        step.iterations += 1;
        let (linear, equations) = (&mut self.linear, &self.equations);
        let accuracy = self.convergence.accuracy();
        step.system.linearize_conditions(&equations.block.unknowns);
        let correction = linear.correct(step.system, step.executor, equations, accuracy)?;
        if equations.block.linear {
            linear.check_condition(step.system.clock.steps)?;
        }
        step.system.impose(&equations.block.unknowns)?;
        Ok(correction)
    }

    /// A nonlinear block may pass a singular matrix on its way, so only its last one is checked.
    fn accept(&mut self, step: &mut Step) -> Result<(), Failure> {
        if let Some(used) = self.linear.preconditioner() {
            (step.hints).record_preconditioner(self.equations.block.unknowns[0], used);
        }
        if self.equations.block.linear {
            return Ok(());
        }
        self.linear.check_condition(step.system.clock.steps)
    }

    fn no_convergence(&self, step: &mut Step) -> Failure {
        let scratch = step.executor.scratch();
        let worst = (self.equations).worst_residual(step.system, scratch, Cause::NoConvergence);
        match self.convergence.incompatible() {
            Some((unknown, value)) => {
                let field = self.equations.block.unknowns[unknown];
                Failure::new(Cause::Incompatible, field, worst.point, value)
            }
            None => worst,
        }
    }
}
