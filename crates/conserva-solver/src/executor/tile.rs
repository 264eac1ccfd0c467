//! The results of a pass on one tile.

use std::ops::Range;

use conserva_kernel::Bound;

use crate::runtime::{InstructionSet, Summary};
use crate::storage::Mask;

pub(crate) struct Tile<'a> {
    /// The indices that it covers in an array.
    pub indices: Range<usize>,
    pub(super) values: &'a mut [f64],
    pub(super) stride: usize,
    /// Of all outputs at all points, if the stage has given one.
    pub(super) summary: Option<Summary>,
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

    /// An output, with `filler` wherever the mask does not count it.
    pub fn masked(&mut self, output: usize, mask: &Mask, filler: f64) -> &[f64] {
        for &index in mask.outside(self.indices.clone()) {
            self.values[output * self.stride + index - self.indices.start] = filler;
        }
        self.output(output)
    }

    /// Adds to an output the values of an array at its indices.
    pub fn add(&mut self, output: usize, array: &[f64]) {
        let pairs = self.values[output * self.stride..]
            .iter_mut()
            .zip(&array[self.indices.clone()]);
        pairs.for_each(|(own, other)| *own += other);
    }

    /// The index and the value of the first counted point at which an output violates a bound.
    pub fn violation(
        &mut self,
        instruction_set: InstructionSet,
        output: usize,
        mask: &Mask,
        bound: Bound,
    ) -> Option<(usize, f64)> {
        if self.summary.is_some_and(|summary| summary.meets(bound)) {
            return None;
        }
        let start = self.indices.start;
        let values = self.masked(output, mask, 1.0);
        if instruction_set.run(Summary::of(values)).meets(bound) {
            return None;
        }
        let place = values.iter().position(|value| !bound.holds(*value))?;
        Some((start + place, values[place]))
    }
}
