//! The results of a pass on one tile, and the vector loops over them.

use std::ops::Range;

use conserva_kernel::{Bound, Level, Real, Task};

use super::Mask;

pub(crate) struct Tile<'a> {
    /// The indices that it covers in an array.
    pub indices: Range<usize>,
    pub(super) values: &'a mut [f64],
    pub(super) stride: usize,
}

impl<'a> Tile<'a> {
    /// The four outputs of a tridiagonal assembly.
    #[inline]
    pub fn into_rows(self) -> [&'a mut [f64]; 4] {
        let (len, (r, rest)) = (self.indices.len(), self.values.split_at_mut(self.stride));
        let (a, rest) = rest.split_at_mut(self.stride);
        let (b, c) = rest.split_at_mut(self.stride);
        [&mut r[..len], &mut a[..len], &mut b[..len], &mut c[..len]]
    }

    #[inline]
    pub fn output(&self, output: usize) -> &[f64] {
        &self.values[output * self.stride..][..self.indices.len()]
    }

    /// One output at an index of the arrays.
    #[inline]
    fn at(&mut self, output: usize, index: usize) -> &mut f64 {
        &mut self.values[output * self.stride + index - self.indices.start]
    }

    /// An output, with `filler` wherever the mask does not count it.
    pub fn masked(&mut self, output: usize, mask: &Mask, filler: f64) -> &[f64] {
        for &index in mask.outside(self.indices.clone()) {
            *self.at(output, index) = filler;
        }
        self.output(output)
    }

    /// The index and the value of the first counted point at which an output breaks a bound.
    pub fn breach(
        &mut self,
        level: Level,
        output: usize,
        mask: &Mask,
        bound: Bound,
    ) -> Option<(usize, f64)> {
        let start = self.indices.start;
        let values = self.masked(output, mask, 1.0);
        if level.run(AllPositive(values)) {
            return None;
        }
        values
            .iter()
            .position(|value| !bound.holds(*value))
            .map(|place| (start + place, values[place]))
    }
}

struct AllPositive<'a>(&'a [f64]);

impl Task for AllPositive<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Real>(self) -> bool {
        // The least value passes over a NaN, but the sum keeps it.
        let (mut least, mut sum) = (V::splat(1.0), V::splat(0.0));
        for values in self.0.chunks_exact(V::LANES) {
            (least, sum) = (least.at_most(V::load(values)), sum + V::load(values));
        }
        (-least).largest() < 0.0 && !sum.total().is_nan()
    }
}

/// A quick test that may also fail if the values are merely so large that their sum overflows.
pub(super) struct AllFinite<'a>(pub &'a [f64]);

impl Task for AllFinite<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Real>(self) -> bool {
        let (mut sums, pairs) = ([V::splat(0.0); 2], self.0.chunks_exact(2 * V::LANES));
        let rest: f64 = pairs.remainder().iter().sum();
        for pair in pairs {
            sums = [
                sums[0] + V::load(pair),
                sums[1] + V::load(&pair[V::LANES..]),
            ];
        }
        ((sums[0] + sums[1]).total() + rest).is_finite()
    }
}
