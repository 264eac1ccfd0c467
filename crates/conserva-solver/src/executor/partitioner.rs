//! Divides the segments of a grid among threads.

use std::ops::Range;

use conserva_kernel::MAX_STORED;

use super::scratch::Scratch;
use crate::storage::{Buffer, Layout};

pub(crate) struct Partitioner {
    /// One for each thread.
    pub scratch: Vec<Scratch>,
    /// Each sweep reverses the direction of the one before, so that it starts on what is still in the caches.
    backwards: bool,
}

/// One segment, with all that the work on it may change.
pub(crate) struct Chunk<'a, 'b, T> {
    pub scratch: &'a mut Scratch,
    pub rows: Range<usize>,
    /// The caller's data for this segment.
    pub item: &'a mut T,
    /// These rows of each array.
    pub arrays: &'a mut [&'b mut [f64]],
}

impl Partitioner {
    pub fn new(scratch: Vec<Scratch>) -> Self {
        Partitioner {
            scratch,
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
        work: &(impl Fn(Chunk<T>) + Sync),
    ) {
        // On a small grid even setting up the long table takes noticeable time.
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
            return work(Chunk {
                scratch: &mut self.scratch[0],
                rows: 0..layout.rows,
                item,
                arrays: table,
            });
        }
        self.backwards ^= true;
        let sweep = Sweep {
            layout,
            backwards: self.backwards,
            work,
        };
        sweep.divide(&mut self.scratch, 0, items, table);
    }
}

struct Sweep<'a, T> {
    layout: &'a Layout,
    backwards: bool,
    work: &'a (dyn Fn(Chunk<T>) + Sync),
}

impl<T: Send> Sweep<'_, T> {
    /// `items` and `arrays` belong to the segments from `first` on.
    fn divide(
        &self,
        scratch: &mut [Scratch],
        first: usize,
        items: &mut [T],
        arrays: &mut [&mut [f64]],
    ) {
        let (layout, count) = (self.layout, arrays.len());
        if let [scratch] = scratch {
            for step in 0..items.len() {
                let place = if self.backwards {
                    items.len() - 1 - step
                } else {
                    step
                };
                let (rows, item) = (layout.segment(first + place), &mut items[place]);
                let arrays =
                    &mut split_off(arrays, rows.len() * layout.lanes, self.backwards)[..count];
                (self.work)(Chunk {
                    scratch,
                    rows,
                    item,
                    arrays,
                });
            }
            return;
        }
        let middle = items.len() * (scratch.len() / 2) / scratch.len();
        let (scratch, other_scratch) = scratch.split_at_mut(scratch.len() / 2);
        let (items, other_items) = items.split_at_mut(middle);
        let rows = layout.segment(first + middle).start - layout.segment(first).start;
        let mut own = split_off(arrays, rows * layout.lanes, false);
        rayon_core::join(
            || self.divide(scratch, first, items, &mut own[..count]),
            || self.divide(other_scratch, first + middle, other_items, arrays),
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
