//! Crout's elimination of the interiors of a segment, in all lanes at once and without pivoting.
//!
//! Each entry of the factors is summed up in registers and stored once. A point that is not interior gets the sums too,
//! which are its part of the Schur complement. They are set aside, and the factors of the identity take their place.

use std::mem::take;

use super::jacobian::Jacobian;
use super::lanes::{minus_product, rows_mut, subtract_product};
use super::pattern::{Pattern, Pivot, Slot};
use super::segment::{Segment, start_in_schur};
use super::spikes::{SIDES, Side};
use crate::linear::banded::lu::NEGLIGIBLE;
use crate::runtime::{Real, Task};
use crate::storage::Lanes;

/// After every so many rows, the elimination drops what has decayed.
const DROP_PERIOD: usize = 16;

pub(super) struct Eliminate<'a> {
    pub jacobian: &'a Jacobian,
    pub pattern: &'a Pattern,
    /// The number of the segment.
    pub number: usize,
    pub segment: &'a mut Segment,
    /// The spikes of a side end where all are below this fraction of their pivots.
    pub cutoff: f64,
}

impl Task for Eliminate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Eliminate {
            jacobian,
            pattern,
            segment,
            ..
        } = self;
        for spikes in &mut segment.spikes {
            spikes.begin(jacobian, pattern, segment.rows);
        }
        segment.schur.fill(0.0);
        let (corner, mut kept) = segment.schur.split_at_mut(start_in_schur(pattern, 0));
        let (corner, mut skipped) = (rows_mut(corner), &segment.skipped[..]);
        let mut window = Window {
            pattern,
            matrix: jacobian.segment(self.number),
            records: rows_mut(&mut segment.records),
            seeded: segment.spikes[0].seeded,
            spikes: segment
                .spikes
                .each_mut()
                .map(|it| Some(rows_mut(&mut it.values))),
        };
        let (mut cancellation, mut ends) = (V::splat(0.0), [segment.rows; 2]);
        for row in 0..segment.rows {
            if row % DROP_PERIOD == DROP_PERIOD - 1 {
                flush::<V>(&mut window.records[..pattern.reach * pattern.slots.len()]);
                for side in SIDES {
                    if window.ends_spikes::<V>(side, self.cutoff) {
                        ends[side as usize] = row;
                    }
                }
            }
            let count = skipped.iter().take_while(|[own, _]| *own == row).count();
            if count == 0 {
                cancellation = cancellation.at_least(window.eliminate(corner, &[], &mut []));
            } else {
                let (here, targets);
                (here, skipped) = skipped.split_at(count);
                (targets, kept) = take(&mut kept).split_at_mut(count * pattern.kept());
                cancellation = cancellation.at_least(window.eliminate(corner, here, targets));
            }
            window.advance();
        }
        segment.cancellation = cancellation.largest();
        [segment.spikes[0].rows, segment.spikes[1].rows] = ends;
    }
}

/// What the elimination of one point reads and writes.
struct Window<'a> {
    pattern: &'a Pattern,
    /// The Jacobian, from that point on.
    matrix: &'a [Lanes],
    records: &'a mut [Lanes],
    /// Those of each side, until they end.
    spikes: [Option<&'a mut [Lanes]>; 2],
    /// The points from this one on whose spikes start from seeds, not from zero.
    seeded: usize,
}

impl Window<'_> {
    /// Moves on to the next point.
    #[inline(always)]
    fn advance(&mut self) {
        self.matrix = &self.matrix[1..];
        self.records = &mut take(&mut self.records)[self.pattern.slots.len()..];
        for spikes in self.spikes.iter_mut().flatten() {
            *spikes = &mut take(spikes)[self.pattern.spikes()..];
        }
        self.seeded = self.seeded.saturating_sub(1);
    }

    /// Eliminates the point in all lanes but the `skipped` ones, whose sums go to `targets`. It gives the largest ratio
    /// of an entry on the diagonal to its pivot.
    #[inline(always)]
    fn eliminate<V: Real>(
        &mut self,
        corner: &mut [Lanes],
        skipped: &[[usize; 2]],
        targets: &mut [f64],
    ) -> V {
        let (pattern, mut cancellation) = (self.pattern, V::splat(0.0));
        for (field, pivot) in pattern.pivots.iter().enumerate() {
            let slot = &pattern.slots[pivot.slots.start];
            let sum = self.sum::<V>(slot);
            let inverse = with_lanes(sum, skipped, 1.0).recip();
            let ratio = with_lanes(inverse * self.first_value(slot), skipped, 0.0);
            cancellation = cancellation.at_least(ratio.abs());
            self.store_factors(pivot, inverse);
            self.store_spikes(field, Side::Columns, inverse);
            self.store_spikes(field, Side::Rows, inverse);
            for (place, &[_, lane]) in skipped.iter().enumerate() {
                let target = &mut targets[place * pattern.kept()..];
                target[pivot.slots.start] = sum.lanes()[lane];
                self.set_aside(field, lane, target);
            }
            self.update_corner::<V>(field, corner);
        }
        cancellation
    }

    /// Where the point's own record starts.
    #[inline(always)]
    fn record(&self) -> usize {
        self.pattern.reach * self.pattern.slots.len()
    }

    /// Where the spikes of one of the point's own unknowns start.
    #[inline(always)]
    fn spikes_of(&self, field: usize) -> usize {
        self.pattern.border() * (self.pattern.border() + field)
    }

    #[inline(always)]
    fn first_value<V: Real>(&self, slot: &Slot) -> V {
        match slot.source {
            Some(source) => V::load(&self.matrix[source]),
            None => V::splat(0.0),
        }
    }

    #[inline(always)]
    fn sum<V: Real>(&self, slot: &Slot) -> V {
        let mut sum = self.first_value(slot);
        for &[lower, upper] in &slot.products {
            sum = minus_product(sum, &self.records[lower], V::load(&self.records[upper]));
        }
        sum
    }

    /// Stores the inverse of a pivot, with its column and its row.
    #[inline(always)]
    fn store_factors<V: Real>(&mut self, pivot: &Pivot, inverse: V) {
        let first = self.record() + pivot.slots.start;
        inverse.store(&mut self.records[first]);
        for (place, slot) in self.pattern.slots[pivot.slots.clone()]
            .iter()
            .enumerate()
            .skip(1)
        {
            let (sum, is_upper) = (self.sum::<V>(slot), place > pivot.below.len());
            let value = if is_upper { sum * inverse } else { sum };
            value.store(&mut self.records[first + place]);
        }
    }

    #[inline(always)]
    fn store_spikes<V: Real>(&mut self, field: usize, side: Side, inverse: V) {
        let (pivot, start) = (&self.pattern.pivots[field], self.spikes_of(field));
        let Some(spikes) = &mut self.spikes[side as usize] else {
            return;
        };
        let (earlier, own) = spikes.split_at_mut(start);
        let is_upper = side == Side::Columns;
        for (spike, target) in own[..self.pattern.border()].iter_mut().enumerate() {
            let mut sum = match self.seeded {
                0 => V::splat(0.0),
                _ => V::load(target),
            };
            for &[slot, first] in if is_upper { &pivot.left } else { &pivot.above } {
                sum = minus_product(sum, &self.records[slot], V::load(&earlier[first + spike]));
            }
            let value = if is_upper { sum * inverse } else { sum };
            value.store(target);
        }
    }

    /// Subtracts the products of an unknown's spikes from the border's own block.
    #[inline(always)]
    fn update_corner<V: Real>(&self, field: usize, corner: &mut [Lanes]) {
        let [Some(in_columns), Some(in_rows)] = &self.spikes else {
            return;
        };
        let (border, start) = (self.pattern.border(), self.spikes_of(field));
        for (column, spike) in in_columns[start..][..border].iter().enumerate() {
            let (factor, slots) = (V::load(spike), &mut corner[column * border..][..border]);
            for (slot, entry) in slots.iter_mut().zip(&in_rows[start..]) {
                subtract_product(slot, entry, factor);
            }
        }
    }

    /// Moves one lane of an unknown's column, row and spikes to what is kept of its point.
    #[inline(always)]
    fn set_aside(&mut self, field: usize, lane: usize, kept: &mut [f64]) {
        let (pattern, record, start) = (self.pattern, self.record(), self.spikes_of(field));
        for slot in pattern.pivots[field].slots.clone().skip(1) {
            kept[slot] = take(&mut self.records[record + slot][lane]);
        }
        for (side, spikes) in SIDES.into_iter().zip(&mut self.spikes) {
            let targets = &mut kept[pattern.kept_spikes(side, field)..][..pattern.border()];
            if let Some(spikes) = spikes {
                for (target, spike) in targets.iter_mut().zip(&mut spikes[start..]) {
                    *target = take(&mut spike[lane]);
                }
            }
        }
    }

    /// Ends the spikes of a side if those of the earlier points are all below `cutoff` times their pivots.
    #[inline(always)]
    fn ends_spikes<V: Real>(&mut self, side: Side, cutoff: f64) -> bool {
        let (pattern, mut largest) = (self.pattern, V::splat(0.0));
        let (Some(spikes), 0) = (&mut self.spikes[side as usize], self.seeded) else {
            return false;
        };
        flush::<V>(&mut spikes[..pattern.reach * pattern.spikes()]);
        let mut spikes = spikes.iter();
        for record in self.records.chunks(pattern.slots.len()).take(pattern.reach) {
            for pivot in &pattern.pivots {
                let weight = match side {
                    Side::Columns => V::splat(1.0),
                    Side::Rows => V::load(&record[pivot.slots.start]),
                };
                for spike in spikes.by_ref().take(pattern.border()) {
                    largest = largest.at_least((weight * V::load(spike)).abs());
                }
            }
        }
        let have_decayed = largest.largest() < cutoff;
        if have_decayed {
            self.spikes[side as usize] = None;
        }
        have_decayed
    }
}

/// A vector with another value in the lanes of some skipped points.
#[inline(always)]
fn with_lanes<V: Real>(vector: V, skipped: &[[usize; 2]], value: f64) -> V {
    let mut lanes = vector.lanes();
    skipped.iter().for_each(|[_, lane]| lanes[*lane] = value);
    V::load(&lanes)
}

/// Sets to zero what would otherwise linger as subnormal numbers, which are slow.
#[inline(always)]
fn flush<V: Real>(slots: &mut [Lanes]) {
    for slot in slots {
        let value = V::load(slot);
        V::select_ignoring_nan(value.abs(), V::splat(NEGLIGIBLE), V::splat(0.0), value).store(slot);
    }
}
