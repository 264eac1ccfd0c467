//! The time, and what one step tells the next.

/// The uniform grid in time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub start: f64,
    pub step: f64,
    /// The steps taken, counting the one in progress.
    pub steps: u64,
    /// Whether the last step was hard for Newton's method, so that extrapolating far would mislead it.
    pub rough: bool,
    pub smallest_terms: SmallestTerms,
}

impl Clock {
    /// The time `age` steps ago. It is not accumulated, so it does not drift.
    pub fn time(&self, age: usize) -> f64 {
        self.start + (self.steps as f64 - age as f64) * self.step
    }
}

/// The smallest size of a row's terms at the last check of the residuals. It spares a tridiagonal step a third of its time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SmallestTerms {
    size: f64,
    /// Whether it had kept half of its size since the check before.
    steady: bool,
}

impl SmallestTerms {
    /// The rows are checked at least on every so many steps.
    const PERIOD: u64 = 16;
    /// A converging iteration leaves about the square of this share of a row's terms.
    const SHARE: f64 = 1e-6;

    /// Whether a residual is small for every row on this step.
    pub fn dwarf(self, residual: f64, step: u64) -> bool {
        self.steady && !step.is_multiple_of(Self::PERIOD) && residual <= Self::SHARE * self.size
    }

    pub fn update(&mut self, size: f64) {
        let steady = self.size.is_normal() && size >= self.size / 2.0;
        *self = SmallestTerms { size, steady };
    }

    /// The size, with the sign bit set if it is steady.
    pub fn to_bits(self) -> u64 {
        self.size.to_bits() | u64::from(self.steady) << 63
    }

    pub fn from_bits(bits: u64) -> Self {
        let signed = f64::from_bits(bits);
        SmallestTerms {
            size: signed.abs(),
            steady: signed.is_sign_negative(),
        }
    }
}
