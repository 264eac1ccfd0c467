//! When Newton's method stops.

/// What to do after a full correction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Converged,
    Continue,
    /// The corrections no longer shrink faster and faster, so the residual may be down to its rounding errors.
    Stalled,
}

/// The sizes of the corrections so far, each relative to the largest value of its field.
pub(super) struct Progress {
    tolerance: f64,
    /// NaN while unknown, which fails every comparison.
    size: f64,
    rate: f64,
}

impl Progress {
    pub fn new(tolerance: f64) -> Self {
        Progress {
            tolerance: tolerance.max(f64::EPSILON),
            size: f64::NAN,
            rate: f64::NAN,
        }
    }

    pub fn judge(&mut self, size: f64) -> Verdict {
        let rate = size / self.size;
        let stalled = rate > 0.25 || rate > self.rate / 4.0;
        (self.size, self.rate) = (size, rate);
        // If the corrections go on shrinking at this rate, those to come add up to size * rate / (1 - rate).
        if size <= self.tolerance || (rate < 0.5 && size * rate <= self.tolerance * (1.0 - rate)) {
            Verdict::Converged
        } else if stalled {
            Verdict::Stalled
        } else {
            Verdict::Continue
        }
    }
}

/// The size of a correction relative to the values that it led to.
pub(super) fn relative([change, size]: [f64; 2]) -> f64 {
    if change == 0.0 {
        0.0
    } else {
        change / size.max(change)
    }
}
