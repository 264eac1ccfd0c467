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

impl Tile<'_> {
    #[inline]
    pub fn output(&self, output: usize) -> &[f64] {
        &self.values[output * self.stride..][..self.indices.len()]
    }

    /// One output at an index of the arrays.
    #[inline]
    pub fn at(&mut self, output: usize, index: usize) -> &mut f64 {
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
        // Each stays 1 while its values are positive; the first that is not makes it 0 or NaN for good.
        let mut all = V::splat(1.0);
        for values in self.0.chunks_exact(V::LANES) {
            all = V::select(V::splat(0.0), V::load(values), all, V::splat(0.0));
        }
        all.lanes()[..V::LANES]
            .iter()
            .fold(true, |all, lane| all & (*lane == 1.0))
    }
}

pub(super) struct AllFinite<'a>(pub &'a [f64]);

impl Task for AllFinite<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Real>(self) -> bool {
        let mut poison = V::splat(0.0);
        for values in self.0.chunks_exact(V::LANES) {
            poison = poison + V::load(values) * V::splat(0.0);
        }
        poison.lanes()[..V::LANES]
            .iter()
            .fold(true, |all, lane| all & (*lane == 0.0))
    }
}
