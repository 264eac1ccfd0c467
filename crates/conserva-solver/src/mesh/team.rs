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

/// What each thread owns.
pub(crate) struct Team {
    pub workers: Vec<Worker>,
    /// Each sweep runs against the one before, so that it starts on what is still in the caches.
    backwards: bool,
}

/// What the work on one segment may change.
pub(crate) struct Share<'a, 'b, T> {
    pub worker: &'a mut Worker,
    pub rows: Range<usize>,
    pub item: &'a mut T,
    /// These rows of each array.
    pub arrays: &'a mut [&'b mut [f64]],
}

impl Team {
    pub fn new(workers: Vec<Worker>) -> Self {
        Team {
            workers,
            backwards: false,
        }
    }

    /// Does `work` on every segment, with that segment's item and its rows of `arrays`.
    #[inline(always)]
    pub fn sweep<T: Send>(
        &mut self,
        layout: &Layout,
        items: &mut [T],
        arrays: &mut [Buffer],
        work: &(impl Fn(Share<T>) + Sync),
    ) {
        // On a small grid even the setting up of a long table shows.
        let (mut few, mut many): ([&mut [f64]; 3], [&mut [f64]; MAX_STORED]);
        let table = if arrays.len() <= 3 {
            few = Default::default();
            &mut few[..arrays.len()]
        } else {
            many = Default::default();
            &mut many[..arrays.len()]
        };
        for (rows, array) in table.iter_mut().zip(arrays) {
            *rows = &mut array[layout.start_of(0)..layout.start_of(layout.rows)];
        }
        if let [item] = items {
            return work(Share {
                worker: &mut self.workers[0],
                rows: 0..layout.rows,
                item,
                arrays: table,
            });
        }
        self.backwards ^= true;
        Sweep {
            layout,
            backwards: self.backwards,
            work,
        }
        .divide(&mut self.workers, 0, items, table);
    }
}

struct Sweep<'a, T> {
    layout: &'a Layout,
    backwards: bool,
    work: &'a (dyn Fn(Share<T>) + Sync),
}

impl<T: Send> Sweep<'_, T> {
    /// `items` and `arrays` belong to the segments from `first` on.
    fn divide(
        &self,
        workers: &mut [Worker],
        first: usize,
        items: &mut [T],
        arrays: &mut [&mut [f64]],
    ) {
        let (layout, count) = (self.layout, arrays.len());
        if let [worker] = workers {
            for step in 0..items.len() {
                let place = if self.backwards {
                    items.len() - 1 - step
                } else {
                    step
                };
                let (rows, item) = (layout.segment(first + place), &mut items[place]);
                let arrays =
                    &mut split_off(arrays, rows.len() * layout.lanes, self.backwards)[..count];
                (self.work)(Share {
                    worker,
                    rows,
                    item,
                    arrays,
                });
            }
            return;
        }
        let middle = items.len() * (workers.len() / 2) / workers.len();
        let (workers, other_workers) = workers.split_at_mut(workers.len() / 2);
        let (items, other_items) = items.split_at_mut(middle);
        let rows = layout.segment(first + middle).start - layout.segment(first).start;
        let mut own = split_off(arrays, rows * layout.lanes, false);
        rayon_core::join(
            || self.divide(workers, first, items, &mut own[..count]),
            || self.divide(other_workers, first + middle, other_items, arrays),
        );
    }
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
