//! When Newton's method stops.
//!
//! The corrections must imply that no error is left in any field, and then each row's residual must be small for that
//! row. The first test alone would overlook a point whose values are tiny beside those of the others.

use super::Newton;
use super::row_check::Fit;
use crate::mesh::Clock;

/// Rows that miss their tolerance only by what may be noise get this many further iterations.
const REFINEMENTS: usize = 6;

/// What a linear solver reports of a correction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Correction {
    /// Its largest change in a field, relative to the largest value of that field.
    pub size: f64,
    /// The largest residual from which it was computed; infinite if the solver does not measure it.
    pub residual: f64,
    /// Whether rounding in the solve may have cost it four digits or more.
    pub ill_conditioned: bool,
}

impl Correction {
    /// The size of a change relative to the values that it led to.
    pub fn relative(change: f64, largest_value: f64) -> f64 {
        if change == 0.0 {
            0.0
        } else {
            change / largest_value.max(change)
        }
    }
}

/// What to do after a full correction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Solved,
    Continue,
    /// Only rows with small terms are left, which norms over the grid do not see.
    Refine,
}

/// The course of one attempt at a block.
pub(super) struct Convergence {
    tolerance: f64,
    linear: bool,
    /// The last correction's size, and its ratio to the one before. NaN while unknown, which fails every comparison.
    size: f64,
    rate: f64,
    iterations_left: usize,
    refinements: usize,
}

impl Convergence {
    pub fn new(settings: Newton, block: &conserva_kernel::Block) -> Self {
        Convergence {
            tolerance: settings.tolerance.max(f64::EPSILON),
            linear: block.linear,
            size: f64::NAN,
            rate: f64::NAN,
            iterations_left: settings.max_iterations,
            refinements: 0,
        }
    }

    /// Counts an iteration, if one is left.
    pub fn begin_iteration(&mut self) -> bool {
        let left = self.iterations_left.checked_sub(1);
        left.map(|left| self.iterations_left = left).is_some()
    }

    /// Forgets the corrections so far, after one that was not taken in full.
    pub fn restart(&mut self) {
        (self.size, self.rate) = (f64::NAN, f64::NAN);
    }

    /// A coupling below this cannot reach the last bit of the largest values. Where Newton's method iterates, its last
    /// correction is itself below the root of the rounding error.
    pub fn negligible_coupling(&self) -> f64 {
        match (self.refinements, self.linear) {
            (0, false) => 1e-9,
            (0, true) => 1e-20,
            _ => 1e-150,
        }
    }

    /// Judges a full correction. `rows` checks the residuals, and is called only when that can end the iteration.
    pub fn judge(
        &mut self,
        correction: Correction,
        clock: Clock,
        rows: impl FnOnce() -> Fit,
    ) -> Verdict {
        let (size, rate) = (correction.size, correction.size / self.size);
        // Newton's corrections shrink faster and faster, unless the solve itself is inexact.
        let stalled = rate > 0.25 || (rate > self.rate / 4.0 && !correction.ill_conditioned);
        (self.size, self.rate) = (size, rate);
        // If the corrections go on shrinking at this rate, those to come add up to size * rate / (1 - rate).
        let converged = size <= self.tolerance
            || (rate < 0.5 && size * rate <= self.tolerance * (1.0 - rate))
            || (self.linear
                && (stalled || !correction.ill_conditioned || self.iterations_left == 0));
        if converged && !self.linear && clock.smallest_terms.dwarf(correction.residual, clock.steps)
        {
            return Verdict::Solved;
        }
        if !(converged || stalled) {
            return Verdict::Continue;
        }
        let fit = rows();
        if converged || fit.at_rounding {
            self.judge_rows(fit)
        } else {
            Verdict::Continue
        }
    }

    /// Judges an iterate that no correction improves on the scale of the whole grid.
    pub fn judge_rows(&mut self, fit: Fit) -> Verdict {
        let exhausted = self.refinements >= REFINEMENTS || self.iterations_left == 0;
        if fit.solved || (fit.solved_but_for_noise && exhausted) {
            return Verdict::Solved;
        }
        self.refinements += 1;
        Verdict::Refine
    }
}
