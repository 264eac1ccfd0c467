//! When Newton's method stops.
//!
//! The corrections must imply that no error is left in any field, and then each row's residual must be small for that
//! row. The first test alone would overlook a point whose values are tiny beside those of the others.

use super::row_check::{ROUNDING, RowCheck, RowReport, SOLVED};
use super::step::Step;
use crate::equations::Equations;
use crate::linear::{Accuracy, Correction, IgnoredRows};
use crate::problem::Problem;

/// Rows that miss their tolerance only by what may be noise get this many further iterations.
const REFINEMENTS: usize = 6;

/// The factor by which a refinement must reduce the residuals that are left, to count as progress.
const GAIN: f64 = 1e-3;

/// The largest corrections that may be noise, if they go back and forth or outlast the iterations.
const NOISY_CORRECTION: f64 = 1e-6;

/// A correction that changes the terms by less than this fraction of its own size is that of a negligible field.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// What to do after a full correction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Solved,
    Continue,
    /// Only rows with small terms are left, which norms over the grid do not see.
    Refine,
}

/// The stopping test of a block, with what it remembers of the attempt in progress.
pub(super) struct Convergence {
    row_check: RowCheck,
    linear: bool,
    is_box: bool,
    /// The user's tolerance, or round-off once a solve may have hidden some of its error.
    tolerance: f64,
    /// The last correction's size, and its ratio to the one before. NaN while unknown, which fails every comparison.
    size: f64,
    rate: f64,
    iterations_left: usize,
    refinements: usize,
    /// Whether a correction has failed to shrink, with the iterate standing still.
    has_stalled: bool,
    /// How often the terms have changed direction.
    reversals: usize,
    /// The last check of the rows that called for a refinement.
    unsolved: Option<RowReport>,
}

impl Convergence {
    pub fn new(problem: &Problem, Equations { block, .. }: &Equations) -> Self {
        Convergence {
            row_check: RowCheck::new(problem, block),
            linear: block.linear,
            is_box: problem.grid.is_box(),
            tolerance: 0.0,
            size: f64::NAN,
            rate: f64::NAN,
            iterations_left: 0,
            refinements: 0,
            has_stalled: false,
            reversals: 0,
            unsolved: None,
        }
    }

    pub fn begin_attempt(&mut self, tolerance: f64, max_iterations: usize) {
        self.tolerance = tolerance.max(f64::EPSILON);
        (self.size, self.rate) = (f64::NAN, f64::NAN);
        (self.iterations_left, self.refinements) = (max_iterations, 0);
        (self.has_stalled, self.reversals, self.unsolved) = (false, 0, None);
        self.row_check.begin_attempt();
    }

    /// Counts an iteration, if one is left.
    pub fn begin_iteration(&mut self) -> bool {
        let left = self.iterations_left.checked_sub(1);
        let left = left.filter(|_| self.incompatible().is_none());
        left.map(|left| self.iterations_left = left).is_some()
    }

    /// The floating unknown whose equation keeps a residual that no correction removes, with that residual.
    pub fn incompatible(&self) -> Option<(usize, f64)> {
        let unsolved = self.unsolved.filter(|_| self.refinements > REFINEMENTS);
        unsolved?.floating_excess
    }

    /// What the next correction needs.
    pub fn accuracy(&self) -> Accuracy<'_> {
        let (fraction, reduction) = match self.unsolved {
            Some(rows) => (Some(SOLVED.max(self.tolerance) / 4.0), rows.reduction),
            // A field that is all rounding error settles only once the others stand still.
            None if self.has_stalled => (Some(ROUNDING), 1e-3),
            None => (None, 0.1),
        };
        let floors = &self.row_check.floors;
        Accuracy {
            negligible: self.negligible_coupling(),
            tolerance: self.tolerance,
            reduction,
            ignored: fraction.map(|fraction| IgnoredRows { fraction, floors }),
        }
    }

    /// A coupling below this cannot reach the last bit of the largest values. Where Newton's method iterates, its last
    /// correction is itself below the square root of the rounding error.
    fn negligible_coupling(&self) -> f64 {
        match (self.refinements, self.linear) {
            (0, false) => 1e-9,
            (0, true) => 1e-20,
            _ => 1e-150,
        }
    }

    /// Judges a full correction. The rows are checked only when that can end the iteration.
    pub fn judge(&mut self, step: &mut Step, equations: &Equations, last: Correction) -> Status {
        if last.may_hide_error {
            self.tolerance = f64::EPSILON;
        }
        let tolerance = self.tolerance;
        let (size, rate) = (last.size, last.size / self.size);
        // Newton's corrections shrink faster and faster, unless the solve itself is inexact.
        let stalled = rate > 0.25 || (rate > self.rate / 4.0 && !last.ill_conditioned);
        (self.size, self.rate) = (size, rate);
        let is_exact = last.error <= tolerance;
        // If the corrections go on shrinking at this rate, those to come add up to size * rate / (1 - rate).
        let converged = size <= tolerance
            || (is_exact && rate < 0.5 && size * rate <= tolerance * (1.0 - rate))
            || (self.linear
                && (stalled || (is_exact && !last.ill_conditioned) || self.iterations_left == 0));
        let steps = step.system.clock.steps;
        if converged && !self.linear && step.hints.is_small(last.residual, steps) {
            return Status::Solved;
        }
        if !(converged || stalled) {
            return Status::Continue;
        }
        let (rows, is_still) = self.check_rows(step, equations, size);
        self.has_stalled |= rate > 0.25 && is_still;
        if converged || (rows.at_rounding && is_still) {
            return self.judge_rows(rows, is_still);
        }
        // A field that tends to zero is never near it by its own measure. It gets there by underflow, for free.
        self.iterations_left += usize::from(rows.shrinkage < GAIN);
        Status::Continue
    }

    /// Checks the rows, and tells whether the iterate stands still after a correction of this size.
    ///
    /// Near a singular matrix a residual can be below the rounding error of its terms far from a root, so it says nothing
    /// while the iterate moves. A field that is zero changes by all of its size, and then the terms tell.
    fn check_rows(
        &mut self,
        step: &mut Step,
        equations: &Equations,
        size: f64,
    ) -> (RowReport, bool) {
        let rows = self.row_check.run(step, equations, self.tolerance);
        self.reversals += usize::from(rows.has_reversed);
        let noise = if self.reversals >= 2 || self.iterations_left == 0 {
            NOISY_CORRECTION
        } else {
            SOLVED
        };
        let moves = size > noise.max(self.tolerance) && rows.change > NEGLIGIBLE_SHARE * size;
        (rows, !moves)
    }

    /// Judges the iterate after its full correction was rejected, which may be only because its residual is down to
    /// rounding. It gives `None` if the block has no check of its rows.
    pub fn judge_rejected(&mut self, step: &mut Step, equations: &Equations) -> Option<Status> {
        let size = self.size;
        (self.size, self.rate) = (f64::NAN, f64::NAN);
        let has_check = !equations.block.floor.is_empty();
        has_check.then(|| match self.check_rows(step, equations, size) {
            (rows, true) if rows.at_rounding => self.judge_rows(rows, true),
            _ => Status::Continue,
        })
    }

    /// Judges an iterate that no correction improves on the scale of the whole grid.
    fn judge_rows(&mut self, rows: RowReport, is_still: bool) -> Status {
        // Transforms bury tiny values in noise, of which each refinement removes some digits. One that does is free.
        let gains = |earlier: RowReport| rows.excess < GAIN * earlier.excess;
        if self.is_box && !rows.solved && self.unsolved.is_none_or(gains) {
            (self.unsolved, self.iterations_left) = (Some(rows), self.iterations_left + 1);
            return Status::Refine;
        }
        let exhausted = self.refinements >= REFINEMENTS || self.iterations_left == 0;
        if rows.solved || (rows.solved_but_for_noise && exhausted && is_still) {
            return Status::Solved;
        }
        self.refinements += 1;
        self.unsolved = Some(rows);
        Status::Refine
    }
}
