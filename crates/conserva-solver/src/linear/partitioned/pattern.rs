//! The symbolic factorisation: which entries of the factors can differ from zero, and which updates reach them.
//!
//! The pattern is the same at every point. Unknowns are counted from the first one of that point, field by field and
//! then point by point. The *record* of a point holds, for each of its unknowns, the pivot, the column of L below it,
//! and the row of U to its right.

use std::collections::BTreeSet;
use std::ops::Range;

use conserva_kernel::Entry;

use super::jacobian::Shape;

pub(super) struct Pattern {
    /// The fields of the block that are factored together.
    pub fields: Range<usize>,
    /// The most points between two coupled unknowns.
    pub reach: usize,
    /// One for each field.
    pub pivots: Vec<Pivot>,
    /// The row and the column of each slot of a record.
    pub slots: Vec<[usize; 2]>,
    /// For each slot, where the Jacobian holds its first value, in rows from the point. Fill starts as zero.
    pub sources: Vec<Option<usize>>,
}

pub(super) struct Pivot {
    /// Its part of the record.
    pub slots: Range<usize>,
    /// How many unknowns lie between it and each entry of its column.
    pub below: Vec<usize>,
    /// Likewise for its row.
    pub right: Vec<usize>,
    /// For each of `right` and within it each of `below`, the slot that their product updates, counted from the end of
    /// `slots`.
    pub updates: Vec<usize>,
}

impl Pattern {
    pub fn new(shape: &Shape, fields: Range<usize>) -> Self {
        let count = fields.len();
        let (mut graph, mut reach) = (Graph(vec![Default::default(); count]), 0);
        for (entry, _) in entries_within(shape, &fields) {
            let points = entry.shift.unsigned_abs() as usize;
            let [row, column] = if entry.shift < 0 {
                [points, 0]
            } else {
                [0, points]
            };
            graph.insert([row * count + entry.row, column * count + entry.column]);
            reach = reach.max(points);
        }
        graph.add_fill();

        let (mut slots, mut starts) = (Vec::new(), Vec::new());
        for (own, [below, right]) in graph.0.iter().enumerate() {
            starts.push(slots.len());
            slots.push([own, own]);
            slots.extend(below.iter().map(|row| [*row, own]));
            slots.extend(right.iter().map(|column| [own, *column]));
        }
        let unknowns = (reach + 1) * count;
        let mut slot_of = vec![vec![0; unknowns]; unknowns];
        for (slot, &[row, column]) in slots.iter().enumerate() {
            slot_of[row][column] = slot;
        }
        let pivots = graph.0.iter().enumerate().map(|(own, [below, right])| {
            let end = starts[own] + 1 + below.len() + right.len();
            let updates = graph.updates(own).map(|entry| {
                let (point, [row, column]) = graph.locate(entry);
                point * slots.len() + slot_of[row][column] - end
            });
            Pivot {
                slots: starts[own]..end,
                below: below.iter().map(|row| row - own - 1).collect(),
                right: right.iter().map(|column| column - own - 1).collect(),
                updates: updates.collect(),
            }
        });
        let sources = slots.iter().map(|&[row, column]| {
            let array = shape.array(Entry {
                row: fields.start + row % count,
                column: fields.start + column % count,
                shift: (column / count) as i32 - (row / count) as i32,
            });
            Some(array? * shape.stride() + row / count)
        });
        Pattern {
            pivots: pivots.collect(),
            sources: sources.collect(),
            fields,
            reach,
            slots,
        }
    }

    /// The unknowns of a separator.
    pub fn border(&self) -> usize {
        self.reach * self.fields.len()
    }

    /// The spikes of a point. Each unknown has its entries in the border's columns, and then in the border's rows.
    pub fn spikes(&self) -> usize {
        2 * self.border() * self.fields.len()
    }
}

/// The entries that couple some fields to each other, with their arrays. Fields are counted from the first of those.
pub(super) fn entries_within(
    shape: &Shape,
    fields: &Range<usize>,
) -> impl Iterator<Item = (Entry, usize)> {
    let position = |field: usize| fields.contains(&field).then(|| field - fields.start);
    shape.arrays().filter_map(move |(entry, array)| {
        let (row, column) = (position(entry.row)?, position(entry.column)?);
        Some((
            Entry {
                row,
                column,
                ..entry
            },
            array,
        ))
    })
}

/// For each unknown of a point, the later rows in its column and the later columns in its row.
struct Graph(Vec<[BTreeSet<usize>; 2]>);

impl Graph {
    /// The point whose record holds an entry, and the entry as counted from there.
    fn locate(&self, [row, column]: [usize; 2]) -> (usize, [usize; 2]) {
        let point = row.min(column) / self.0.len();
        (point, [row, column].map(|it| it - point * self.0.len()))
    }

    /// Whether the entry is new.
    fn insert(&mut self, entry: [usize; 2]) -> bool {
        match self.locate(entry).1 {
            [row, column] if row > column => self.0[column][0].insert(row),
            [row, column] if row < column => self.0[row][1].insert(column),
            _ => false,
        }
    }

    /// The entries that the elimination of an unknown changes, column by column.
    fn updates(&self, pivot: usize) -> impl Iterator<Item = [usize; 2]> {
        let [below, right] = &self.0[pivot];
        (right.iter()).flat_map(move |column| below.iter().map(move |row| [*row, *column]))
    }

    /// Eliminates point after point, until one adds nothing.
    fn add_fill(&mut self) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for pivot in 0..self.0.len() {
                for entry in Vec::from_iter(self.updates(pivot)) {
                    has_grown |= self.insert(entry);
                }
            }
        }
    }
}
