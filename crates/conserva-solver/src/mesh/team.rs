//! Shares the segments of a grid among threads.

use std::ops::Range;

use conserva_kernel::MAX_STORED;

use super::{Buffer, Layout};

/// The scratch memory of one thread.
pub(crate) struct Worker {
    /// The outputs of the stages of a pass, on one tile.
    pub locals: Buffer,
    pub registers: Buffer,
}

/// What the work on one segment may change.
pub(crate) struct Share<'a, 'b, T> {
    pub worker: &'a mut Worker,
    pub rows: Range<usize>,
    pub item: &'a mut T,
    /// These rows of each array.
    pub arrays: &'a mut [&'b mut [f64]],
}

/// Does `work` on every segment, with that segment's item and its rows of `arrays`.
pub(crate) fn for_each_segment<T: Send>(
    layout: &Layout,
    workers: &mut [Worker],
    items: &mut [T],
    arrays: &mut [Buffer],
    work: &(dyn Fn(Share<T>) + Sync),
) {
    let mut rows: [&mut [f64]; MAX_STORED] = Default::default();
    let count = arrays.len();
    for (rows, array) in rows.iter_mut().zip(arrays) {
        *rows = &mut array[layout.start_of(0)..layout.start_of(layout.rows)];
    }
    divide(layout, workers, 0, items, &mut rows[..count], work);
}

fn divide<T: Send>(
    layout: &Layout,
    workers: &mut [Worker],
    first: usize,
    items: &mut [T],
    arrays: &mut [&mut [f64]],
    work: &(dyn Fn(Share<T>) + Sync),
) {
    let count = arrays.len();
    if let [worker] = workers {
        for (item, segment) in items.iter_mut().zip(first..) {
            let rows = layout.segment_start(segment)..layout.segment_start(segment + 1);
            let arrays = &mut split_off(arrays, rows.len() * layout.lanes)[..count];
            work(Share {
                worker,
                rows,
                item,
                arrays,
            });
        }
        return;
    }
    let middle = items.len() * (workers.len() / 2) / workers.len();
    let (left_workers, right_workers) = workers.split_at_mut(workers.len() / 2);
    let (left_items, right_items) = items.split_at_mut(middle);
    let rows = layout.segment_start(first + middle) - layout.segment_start(first);
    let mut left_arrays = split_off(arrays, rows * layout.lanes);
    rayon_core::join(
        || {
            divide(
                layout,
                left_workers,
                first,
                left_items,
                &mut left_arrays[..count],
                work,
            )
        },
        || {
            divide(
                layout,
                right_workers,
                first + middle,
                right_items,
                arrays,
                work,
            )
        },
    );
}

/// Takes the first `len` numbers off each array.
fn split_off<'a>(arrays: &mut [&'a mut [f64]], len: usize) -> [&'a mut [f64]; MAX_STORED] {
    let mut heads: [&mut [f64]; MAX_STORED] = Default::default();
    for (head, array) in heads.iter_mut().zip(arrays) {
        (*head, *array) = std::mem::take(array).split_at_mut(len);
    }
    heads
}
