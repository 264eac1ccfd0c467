//! The minimum and the sum of many values. They show that all are finite or meet a bound, without a search.

use conserva_kernel::Bound;

use crate::runtime::{Real, Task};

/// What is known of all values that a stage has given.
#[derive(Clone, Copy, Debug)]
pub struct Summary<V = f64> {
    /// It passes over a NaN, and is at most 1.
    least: V,
    /// It keeps a NaN.
    sum: V,
}

impl<V: Real> Summary<V> {
    #[inline(always)]
    pub(crate) fn none() -> Self {
        Summary {
            least: V::splat(1.0),
            sum: V::splat(0.0),
        }
    }

    #[inline(always)]
    pub(crate) fn take(&mut self, values: V) {
        (self.least, self.sum) = (self.least.at_most(values), self.sum + values);
    }

    #[inline(always)]
    pub(crate) fn join_lanes(self) -> Summary {
        Summary {
            least: -(-self.least).largest(),
            sum: self.sum.total(),
        }
    }
}

impl Summary {
    /// The task that sums up a whole number of vectors.
    pub fn of(values: &[f64]) -> impl Task<Output = Summary> {
        Values(values)
    }

    /// Whether all are certainly finite. It is also false if they are merely so large that their sum overflows.
    pub fn is_finite(self) -> bool {
        self.sum.is_finite()
    }

    /// Whether all certainly meet a bound.
    pub fn meets(self, bound: Bound) -> bool {
        self.least >= 0.0 && bound.holds(self.least) && !self.sum.is_nan()
    }
}

struct Values<'a>(&'a [f64]);

impl Task for Values<'_> {
    type Output = Summary;

    #[inline(always)]
    fn run<V: Real>(self) -> Summary {
        assert!(self.0.len().is_multiple_of(V::LANES));
        let mut summary = Summary::<V>::none();
        for values in self.0.chunks_exact(V::LANES) {
            summary.take(V::load(values));
        }
        summary.join_lanes()
    }
}
