//! When Newton's method stops.
//!
//! The corrections must imply that no error is left in any field, and then each row's residual must be small for that
//! row. The first test alone would overlook a point whose values are tiny beside those of the others.

use super::row_check::RowReport;
use super::step::Newton;
use crate::linear::Correction;

/// Rows that miss their tolerance only by what may be noise get this many further iterations.
const REFINEMENTS: usize = 6;

/// What to do after a full correction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Solved,
    Continue,
    /// Only rows with small terms are left, which norms over the grid do not see.
    Refine,
}

/// The stopping test of one attempt at a block, with what it remembers of the iterations so far.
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
    /// correction is itself below the square root of the rounding error.
    pub fn negligible_coupling(&self) -> f64 {
        match (self.refinements, self.linear) {
            (0, false) => 1e-9,
            (0, true) => 1e-20,
            _ => 1e-150,
        }
    }

    /// Judges a full correction. `check_rows` is called only when it can end the iteration, and not after a correction
    /// from a residual up to `small_residual`.
    pub fn judge(
        &mut self,
        correction: Correction,
        small_residual: Option<f64>,
        check_rows: impl FnOnce() -> RowReport,
    ) -> Status {
        let (size, rate) = (correction.size, correction.size / self.size);
        // Newton's corrections shrink faster and faster, unless the solve itself is inexact.
        let stalled = rate > 0.25 || (rate > self.rate / 4.0 && !correction.ill_conditioned);
        (self.size, self.rate) = (size, rate);
        // If the corrections go on shrinking at this rate, those to come add up to size * rate / (1 - rate).
        let converged = size <= self.tolerance
            || (rate < 0.5 && size * rate <= self.tolerance * (1.0 - rate))
            || (self.linear
                && (stalled || !correction.ill_conditioned || self.iterations_left == 0));
        let was_small = small_residual.is_some_and(|small| correction.residual <= small);
        if converged && !self.linear && was_small {
            return Status::Solved;
        }
        if !(converged || stalled) {
            return Status::Continue;
        }
        let rows = check_rows();
        if converged || rows.at_rounding {
            self.judge_rows(rows)
        } else {
            Status::Continue
        }
    }

    /// Judges an iterate that no correction improves on the scale of the whole grid.
    pub fn judge_rows(&mut self, rows: RowReport) -> Status {
        let exhausted = self.refinements >= REFINEMENTS || self.iterations_left == 0;
        if rows.solved || (rows.solved_but_for_noise && exhausted) {
            return Status::Solved;
        }
        self.refinements += 1;
        Status::Refine
    }
}
