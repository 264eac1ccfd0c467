//! Arithmetic on whole rows of lanes, and the loop that runs it on every segment.

use crate::executor::Partitioner;
use crate::runtime::{InstructionSet, Real};
use crate::storage::{LANES, Lanes, Layout};

/// Where a number lies among arrays of which each segment has one.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub segment: usize,
    pub index: usize,
}

/// The threads and the instructions that do the work.
pub(super) struct Processor<'a> {
    pub partitioner: &'a mut Partitioner,
    pub instruction_set: InstructionSet,
}

impl Processor<'_> {
    /// Does `work` with the number and the item of every segment.
    pub fn sweep<T: Send>(
        &mut self,
        layout: &Layout,
        items: &mut [T],
        work: impl Fn(InstructionSet, usize, &mut T) + Sync,
    ) {
        let instruction_set = self.instruction_set;
        self.partitioner.sweep(layout, items, &mut [], &|chunk| {
            let segment = layout.segment_of(chunk.rows.start);
            work(instruction_set, segment, chunk.item)
        });
    }
}

#[inline(always)]
pub(super) fn rows(array: &[f64]) -> &[Lanes] {
    array.as_chunks::<LANES>().0
}

#[inline(always)]
pub(super) fn rows_mut(array: &mut [f64]) -> &mut [Lanes] {
    array.as_chunks_mut::<LANES>().0
}

/// Multiplies a row by `factor`, and gives the product.
#[inline(always)]
pub(super) fn scale<V: Real>(row: &mut Lanes, factor: V) -> V {
    let product = V::load(row) * factor;
    product.store(row);
    product
}

/// `value - coefficient * factor`, rounded once.
#[inline(always)]
pub(super) fn minus_product<V: Real>(value: V, coefficient: &Lanes, factor: V) -> V {
    (-V::load(coefficient)).mul_add(factor, value)
}

#[inline(always)]
pub(super) fn subtract_product<V: Real>(row: &mut Lanes, coefficient: &Lanes, factor: V) {
    minus_product(V::load(row), coefficient, factor).store(row);
}
