//! The symbolic factorisation: which entries of the factors can differ from zero, and from which others they follow.
//!
//! The pattern is the same at every point. Unknowns are counted from the first one of that point, field by field and
//! then point by point. The *record* of a point holds, for each of its unknowns, the pivot, the column of L below it,
//! and the row of U to its right. Its *window* consists of the `reach` points before it, and then itself.

use std::collections::BTreeSet;
use std::ops::Range;

use conserva_kernel::Entry;

use super::jacobian::Shape;
use super::spikes::Side;

pub(super) struct Pattern {
    /// The fields of the block that are factored together.
    pub fields: Range<usize>,
    /// The most points between two coupled unknowns.
    pub reach: usize,
    /// One for each field.
    pub pivots: Vec<Pivot>,
    /// Those of a record.
    pub slots: Vec<Slot>,
}

pub(super) struct Slot {
    /// Its row and its column.
    pub entry: [usize; 2],
    /// Where the Jacobian holds its first value, in rows from the point. Fill starts as zero.
    pub source: Option<usize>,
    /// The pairs of slots in the window whose products are subtracted from that.
    pub products: Vec<[usize; 2]>,
}

pub(super) struct Pivot {
    /// Its part of the record.
    pub slots: Range<usize>,
    /// How many unknowns lie between it and each entry of its column of L.
    pub below: Vec<usize>,
    /// Likewise for its row of U.
    pub right: Vec<usize>,
    /// The slot in the window of each entry of its row of L, and where in the window the spikes of that entry's
    /// unknown start.
    pub left: Vec<[usize; 2]>,
    /// Likewise for its column of U.
    pub above: Vec<[usize; 2]>,
}

impl Pattern {
    pub fn new(shape: &Shape, fields: Range<usize>) -> Self {
        let (mut graph, mut reach) = (Graph(vec![Default::default(); fields.len()]), 0);
        for (entry, _) in entries_within(shape, &fields) {
            let points = entry.shift.unsigned_abs() as usize;
            let distance = points * fields.len();
            graph.insert(match entry.shift < 0 {
                true => [entry.row + distance, entry.column],
                false => [entry.row, entry.column + distance],
            });
            reach = reach.max(points);
        }
        graph.add_fill();
        let mut pattern = Pattern {
            fields,
            reach,
            pivots: Vec::new(),
            slots: Vec::new(),
        };
        for (own, [below, right]) in graph.0.iter().enumerate() {
            pattern.add_pivot(shape, own, below, right);
        }
        pattern.add_products();
        pattern
    }

    /// The unknowns of a separator.
    pub fn border(&self) -> usize {
        self.reach * self.fields.len()
    }

    /// The spikes of a point, on one side.
    pub fn spikes(&self) -> usize {
        self.border() * self.fields.len()
    }

    /// The numbers that are set aside for a point that is not interior: its record, and then its spikes.
    pub fn kept(&self) -> usize {
        self.slots.len() + 2 * self.spikes()
    }

    /// Where among those the spikes of one of its unknowns start.
    pub fn kept_spikes(&self, side: Side, field: usize) -> usize {
        self.slots.len() + side as usize * self.spikes() + field * self.border()
    }

    fn add_pivot(
        &mut self,
        shape: &Shape,
        own: usize,
        below: &BTreeSet<usize>,
        right: &BTreeSet<usize>,
    ) {
        let (start, count) = (self.slots.len(), self.fields.len());
        let column = [own]
            .into_iter()
            .chain(below.iter().copied())
            .map(|row| [row, own]);
        for entry @ [row, column] in column.chain(right.iter().map(|column| [own, *column])) {
            let array = shape.array(Entry {
                row: self.fields.start + row % count,
                column: self.fields.start + column % count,
                shift: (column / count) as i32 - (row / count) as i32,
            });
            self.slots.push(Slot {
                entry,
                source: array.map(|array| array * shape.stride() + row / count),
                products: Vec::new(),
            });
        }
        self.pivots.push(Pivot {
            slots: start..self.slots.len(),
            below: below.iter().map(|row| row - own - 1).collect(),
            right: right.iter().map(|column| column - own - 1).collect(),
            left: Vec::new(),
            above: Vec::new(),
        });
    }

    /// Finds what each unknown needs of the earlier ones in its window, the nearest last.
    fn add_products(&mut self) {
        let (count, first) = (self.fields.len(), self.border());
        // The slot of each entry, with the unknowns counted from the start of the window.
        let mut window = vec![vec![None; 2 * first + count]; 2 * first + count];
        for point in 0..=self.reach {
            for (index, slot) in (point * self.slots.len()..).zip(&self.slots) {
                let [row, column] = slot.entry.map(|it| point * count + it);
                window[row][column] = Some(index);
            }
        }
        for slot in &mut self.slots {
            let [row, column] = slot.entry.map(|it| first + it);
            let product = |earlier: usize| Some([window[row][earlier]?, window[earlier][column]?]);
            slot.products = (0..row.min(column)).filter_map(product).collect();
        }
        for (own, pivot) in (first..).zip(&mut self.pivots) {
            let with_spikes = |slot: Option<usize>, earlier: usize| Some([slot?, first * earlier]);
            pivot.left = (0..own)
                .filter_map(|it| with_spikes(window[own][it], it))
                .collect();
            pivot.above = (0..own)
                .filter_map(|it| with_spikes(window[it][own], it))
                .collect();
        }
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
    /// Whether the entry is new.
    fn insert(&mut self, [row, column]: [usize; 2]) -> bool {
        let first = row.min(column) / self.0.len() * self.0.len();
        match [row - first, column - first] {
            [row, column] if row > column => self.0[column][0].insert(row),
            [row, column] if row < column => self.0[row][1].insert(column),
            _ => false,
        }
    }

    /// Eliminates point after point, until one adds nothing.
    fn add_fill(&mut self) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for pivot in 0..self.0.len() {
                let [below, right] = self.0[pivot].clone();
                for &row in &below {
                    for &column in &right {
                        has_grown |= self.insert([row, column]);
                    }
                }
            }
        }
    }
}
