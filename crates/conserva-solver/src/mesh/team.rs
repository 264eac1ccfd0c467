//! Shares the segments of a grid among threads.

use std::ops::Range;

use conserva_kernel::MAX_STORED;

use super::{Buffer, Layout};

/// The scratch memory of one thread.
pub(crate) struct Worker {
    /// The outputs of the stages of a pass, on one tile.
    pub locals: Buffer,
    pub registers: Buffer,
    /// Each sweep over its segments runs against the one before, so that it starts on what is still in the caches.
    pub backwards: bool,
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
        worker.backwards ^= true;
        let mut segments = (first..first + items.len()).zip(items);
        while let Some((segment, item)) = if worker.backwards {
            segments.next_back()
        } else {
            segments.next()
        } {
            let rows = layout.segment_start(segment)..layout.segment_start(segment + 1);
            let arrays =
                &mut split_off(arrays, rows.len() * layout.lanes, worker.backwards)[..count];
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
    let mut left_arrays = split_off(arrays, rows * layout.lanes, false);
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

/// Takes `len` numbers off the start or the end of each array.
fn split_off<'a>(
    arrays: &mut [&'a mut [f64]],
    len: usize,
    from_end: bool,
) -> [&'a mut [f64]; MAX_STORED] {
    let mut parts: [&mut [f64]; MAX_STORED] = Default::default();
    for (part, array) in parts.iter_mut().zip(arrays) {
        let middle = if from_end { array.len() - len } else { len };
        let (head, tail) = std::mem::take(array).split_at_mut(middle);
        (*part, *array) = if from_end { (tail, head) } else { (head, tail) };
    }
    parts
}
