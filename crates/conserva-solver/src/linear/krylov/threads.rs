//! Loops over the arrays of a box, on all threads.
//!
//! Arrays are cut into fixed pieces and sums are kept in fixed lanes, so neither the threads nor the instruction set
//! changes the order of a sum.

use std::ops::Range;

use crate::runtime::InstructionSet;
use crate::storage::{LANES, Layout};

/// The numbers in a piece. One stays in the nearest cache while others are combined with it.
const PIECE: usize = 128 * LANES;

#[derive(Clone, Copy)]
pub(super) struct Threads<'a> {
    pub layout: &'a Layout,
    pub count: usize,
    pub instruction_set: InstructionSet,
}

impl Threads<'_> {
    /// Does `work` on each piece of an array, with its indices. Mark it `#[inline(always)]`.
    pub fn map<R: Default + Send>(
        self,
        array: &mut [f64],
        work: impl Fn(Range<usize>, &mut [f64]) -> R + Sync,
    ) -> impl Iterator<Item = R> {
        let first = self.layout.start_of(0);
        let pieces = array[first..self.layout.start_of(self.layout.rows)].chunks_mut(PIECE);
        let mut items = Vec::from_iter(pieces.map(|piece| (piece, R::default())));
        let workers = &mut vec![(); self.count];
        in_parallel(workers, &mut items, |(), place, (piece, result)| {
            let start = first + place * PIECE;
            *result = self.instruction_set.vectorized(
                #[inline(always)]
                || work(start..start + piece.len(), piece),
            );
        });
        items.into_iter().map(|(_, result)| result)
    }
}

/// Does `work` on each item, with its place. Each worker is the scratch memory of one thread.
pub(super) fn in_parallel<W: Send, T: Send>(
    workers: &mut [W],
    items: &mut [T],
    work: impl Fn(&mut W, usize, &mut T) + Sync,
) {
    divide(workers, 0, items, &work);
}

fn divide<W: Send, T: Send>(
    workers: &mut [W],
    first: usize,
    items: &mut [T],
    work: &(impl Fn(&mut W, usize, &mut T) + Sync),
) {
    if let [worker] = workers {
        return (first..)
            .zip(items)
            .for_each(|(place, item)| work(worker, place, item));
    }
    let middle = items.len() * (workers.len() / 2) / workers.len();
    let (workers, other_workers) = workers.split_at_mut(workers.len() / 2);
    let (items, other_items) = items.split_at_mut(middle);
    rayon_core::join(
        || divide(workers, first, items, work),
        || divide(other_workers, first + middle, other_items, work),
    );
}

/// A whole number of rows of lanes.
#[inline(always)]
pub(super) fn rows(values: &[f64]) -> &[[f64; LANES]] {
    values.as_chunks().0
}

/// The sum of `weight * a * weight * b`.
#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64], weight: f64) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in rows(a).iter().zip(rows(b)) {
        for lane in 0..LANES {
            sums[lane] += weight * a[lane] * b[lane];
        }
    }
    weight * sums.iter().sum::<f64>()
}

/// The largest magnitude. It passes over a NaN.
#[inline(always)]
pub(super) fn largest(values: &[f64]) -> f64 {
    let mut most = [0.0; LANES];
    for values in rows(values) {
        for lane in 0..LANES {
            let size = values[lane].abs();
            most[lane] = if size > most[lane] { size } else { most[lane] };
        }
    }
    most.into_iter().fold(0.0, f64::max)
}

/// Adds `factor * source` to `target`.
#[inline(always)]
pub(super) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}
