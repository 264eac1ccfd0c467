//! What Newton's method is given for one time step: its settings, and hints from the steps before.

use crate::executor::Executor;
use crate::linear::Preconditioner;
use crate::system::System;

/// The settings of Newton's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Newton {
    /// The error to leave in each field, relative to its largest value, and in each equation at each point, relative
    /// to its terms there. With 0, the default, it iterates to round-off, which the conservation laws need.
    pub tolerance: f64,
    /// The most iterations in one attempt at a step; 50 by default.
    pub max_iterations: usize,
}

impl Default for Newton {
    fn default() -> Self {
        Newton {
            tolerance: 0.0,
            max_iterations: 50,
        }
    }
}

/// A time step in progress.
pub(crate) struct Step<'a> {
    pub system: &'a mut System,
    pub executor: &'a mut Executor,
    pub settings: Newton,
    pub hints: Hints,
    /// The iterations so far, in all blocks and attempts.
    pub iterations: usize,
}

impl<'a> Step<'a> {
    pub fn new(
        system: &'a mut System,
        executor: &'a mut Executor,
        settings: Newton,
        hints: Hints,
    ) -> Self {
        Step {
            system,
            executor,
            settings,
            hints,
            iterations: 0,
        }
    }
}

/// What one step tells the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hints {
    /// Whether the last step was hard for Newton's method, so that extrapolating far would mislead it.
    pub hard: bool,
    /// On a line, the smallest size of a row's terms at the last check of the rows. In a box, the largest so far in the
    /// equation of a floating field.
    terms: f64,
    /// Whether that size was at least half of the one before.
    steady: bool,
    /// A bit for each block whose Krylov iteration has needed sparse factors, by the block's first field.
    factored: u64,
}

impl Hints {
    /// The rows are checked at least on every so many steps.
    const CHECK_PERIOD: u64 = 16;
    /// A converging iteration from this fraction of a row's terms leaves about its square.
    const SMALL: f64 = 1e-6;

    /// A block that has needed factors tries the cheaper preconditioner again on every so many steps.
    const RETRY_PERIOD: u64 = 64;

    /// The preconditioner with which the block of a field begins a step.
    pub(super) fn preconditioner(self, field: usize, step: u64) -> Preconditioner {
        match self.factored >> (field % 63) & 1 {
            1 if !step.is_multiple_of(Self::RETRY_PERIOD) => Preconditioner::Factors,
            _ => Preconditioner::Fourier,
        }
    }

    pub(super) fn record_preconditioner(&mut self, field: usize, used: Preconditioner) {
        self.factored &= !(1 << (field % 63));
        self.factored |= u64::from(used == Preconditioner::Factors) << (field % 63);
    }

    /// Whether a residual is small for every row, so that the rows need no check after its correction. That saves a
    /// third of the time of a tridiagonal step.
    pub(super) fn is_small(self, residual: f64, step: u64) -> bool {
        let trusted = self.steady && !step.is_multiple_of(Self::CHECK_PERIOD);
        trusted && residual <= Self::SMALL * self.terms
    }

    pub(super) fn record_smallest_terms(&mut self, size: f64) {
        self.steady = self.terms.is_normal() && size >= self.terms / 2.0;
        self.terms = size;
    }

    /// The largest terms that the equation of a floating field has had.
    pub(super) fn largest_terms(self) -> f64 {
        self.terms
    }

    pub(super) fn record_largest_terms(&mut self, size: f64) {
        self.terms = self.terms.max(size);
    }

    /// As [`State::hints`](crate::State::hints) holds them: `factored` lies above `hard`, and `steady` is the sign bit
    /// of the size.
    pub fn to_words(self) -> [u64; 2] {
        let sign = u64::from(self.steady) << 63;
        [
            u64::from(self.hard) | self.factored << 1,
            self.terms.to_bits() | sign,
        ]
    }

    pub fn from_words([flags, signed]: [u64; 2]) -> Self {
        Hints {
            hard: flags & 1 != 0,
            factored: flags >> 1,
            terms: f64::from_bits(signed).abs(),
            steady: f64::from_bits(signed).is_sign_negative(),
        }
    }
}
