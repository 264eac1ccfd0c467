//! Newton's method on one block of equations.
//!
//! A step is first tried with full corrections, and its assumptions are checked once, at the end. If anything goes
//! wrong, the step is taken again with damping: from a guess that meets the assumptions, with pivoting, and with a
//! line search.

mod convergence;
mod guess;
mod line_search;
mod row_check;
mod step;

use convergence::{Convergence, Status};
pub(crate) use guess::{extrapolate, extrapolated_layers};
use line_search::{Demand, LineSearch};
use row_check::RowCheck;
pub use step::Newton;
pub(crate) use step::{Hints, Step};

use crate::equations::Equations;
use crate::error::Failure;
use crate::linear::{Correction, SolverChain};
use crate::problem::Problem;
use crate::{Cause, SetupError};

/// Full corrections that have not converged after this many iterations give way to damped ones.
const UNDAMPED_ITERATIONS: usize = 20;

/// A block with its working memory.
pub(crate) struct BlockSolver {
    pub equations: Equations,
    linear: SolverChain,
    line_search: LineSearch,
    row_check: RowCheck,
}

impl BlockSolver {
    pub fn new(problem: &Problem, equations: Equations) -> Result<Self, SetupError> {
        Ok(BlockSolver {
            linear: SolverChain::new(problem, &equations)?,
            line_search: LineSearch::default(),
            row_check: RowCheck::new(problem, &equations.block),
            equations,
        })
    }

    /// Solves with full corrections.
    pub fn solve(&mut self, step: &mut Step) -> Result<(), Failure> {
        let (block, mut settings) = (&self.equations.block, step.settings);
        settings.max_iterations = settings.max_iterations.min(UNDAMPED_ITERATIONS);
        let mut convergence = Convergence::new(settings, block);
        extrapolate(step, block)?;
        self.linear.use_fastest();
        while convergence.begin_iteration() {
            let correction = self.correct(step, &convergence)?;
            if self.judge(step, &mut convergence, correction) == Status::Solved {
                return self.accept(step);
            }
        }
        Err(self.no_convergence(step))
    }

    /// Solves with a line search.
    pub fn solve_damped(&mut self, step: &mut Step) -> Result<(), Failure> {
        let mut convergence = Convergence::new(step.settings, &self.equations.block);
        self.line_search.residual_norm = guess::feasible(step, &self.equations)?;
        self.linear.use_most_robust();
        while convergence.begin_iteration() {
            self.line_search.begin(step, &self.equations.block);
            let correction = self.correct(step, &convergence)?;
            let mut demand = Demand::Descent;
            if self.line_search.is_feasible(step, &self.equations.block) {
                match self.judge(step, &mut convergence, correction) {
                    Status::Solved => return self.accept(step),
                    Status::Refine => demand = Demand::FiniteResidual,
                    Status::Continue => {}
                }
                if self.line_search.accepts(step, &self.equations, demand) {
                    continue;
                }
            }
            self.line_search.undo(step, &self.equations.block);
            convergence.restart();
            // The full correction may have failed only because the residual is already down to rounding.
            if !self.equations.block.floor.is_empty() {
                let rows = self.row_check.run(step, &self.equations);
                demand = match rows.at_rounding.then(|| convergence.judge_rows(rows)) {
                    Some(Status::Solved) => return self.accept(step),
                    Some(_) => Demand::FiniteResidual,
                    None => Demand::Descent,
                };
            }
            if let Some(solution) = self.linear.current().solution() {
                (self.line_search).backtrack(step, &self.equations, solution, demand)?;
            }
        }
        let violation = self.line_search.violation;
        Err(violation.unwrap_or_else(|| self.no_convergence(step)))
    }

    /// Takes one full Newton correction.
    fn correct(
        &mut self,
        step: &mut Step,
        convergence: &Convergence,
    ) -> Result<Correction, Failure> {
        step.iterations += 1;
        let (linear, equations) = (&mut self.linear, &self.equations);
        let negligible = convergence.negligible_coupling();
        let correction = linear.correct(step.system, step.executor, equations, negligible)?;
        if equations.block.linear {
            linear.current().check_condition(step.system.clock.steps)?;
        }
        step.system.impose(&equations.block.unknowns)?;
        Ok(correction)
    }

    fn judge(
        &mut self,
        step: &mut Step,
        convergence: &mut Convergence,
        correction: Correction,
    ) -> Status {
        let small_residual = step.hints.small_residual(step.system.clock.steps);
        let check_rows = || self.row_check.run(step, &self.equations);
        convergence.judge(correction, small_residual, check_rows)
    }

    /// A nonlinear block may pass a singular matrix on its way, so only its last one is checked.
    fn accept(&mut self, step: &Step) -> Result<(), Failure> {
        if self.equations.block.linear {
            return Ok(());
        }
        let solver = self.linear.current();
        solver.check_condition(step.system.clock.steps)
    }

    fn no_convergence(&self, step: &mut Step) -> Failure {
        (self.equations).worst_residual(step.system, step.executor.scratch(), Cause::NoConvergence)
    }
}
