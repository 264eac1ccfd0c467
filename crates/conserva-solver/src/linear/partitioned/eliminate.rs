//! Gaussian elimination of the interiors of a segment, in all lanes at once and without pivoting.

use std::mem::take;

use super::jacobian::Jacobian;
use super::lanes::{rows_mut, scale, subtract_product};
use super::pattern::{Pattern, Pivot};
use super::segment::{Segment, start_in_schur};
use crate::linear::banded::lu::NEGLIGIBLE;
use crate::runtime::{Real, Task};
use crate::storage::{LANES, Lanes};

/// After every so many rows, the elimination drops what has decayed.
const DROP_PERIOD: usize = 16;

pub(super) struct Eliminate<'a> {
    pub jacobian: &'a Jacobian,
    pub pattern: &'a Pattern,
    /// The number of the segment.
    pub number: usize,
    pub segment: &'a mut Segment,
    /// The spikes end where all are below this fraction of the diagonal.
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
        let (reach, border) = (pattern.reach, pattern.border());
        let (width, spike_width) = (pattern.slots.len(), pattern.spikes());
        segment.spikes[..segment.seeded * spike_width * LANES].fill(0.0);
        for &(source, index) in &segment.seeds {
            segment.spikes[index] = jacobian.value(source);
        }
        segment.schur.fill(0.0);
        segment.coupled = segment.rows;

        let matrix = jacobian.segment(self.number);
        let (records, spikes) = (
            rows_mut(&mut segment.records),
            rows_mut(&mut segment.spikes),
        );
        let (corner, mut kept) = segment.schur.split_at_mut(start_in_schur(pattern, 0));
        let (corner, mut skipped) = (rows_mut(corner), &segment.skipped[..]);
        let mut cancellation = V::splat(0.0);
        for row in 0..reach {
            load::<V>(pattern, &matrix[row..], &mut records[row * width..]);
        }
        for row in 0..segment.rows {
            let (records, spikes) = (
                &mut records[row * width..],
                &mut spikes[row * spike_width..],
            );
            load::<V>(
                pattern,
                &matrix[row + reach..],
                &mut records[reach * width..],
            );
            if row < segment.coupled && row + reach >= segment.seeded {
                spikes[reach * spike_width..][..spike_width].fill([0.0; LANES]);
            }
            if row % DROP_PERIOD == DROP_PERIOD - 1 {
                let records = &mut records[..(reach + 1) * width];
                flush::<V>(records);
                if (segment.seeded..segment.coupled).contains(&row) {
                    let spikes = &mut spikes[..(reach + 1) * spike_width];
                    flush::<V>(spikes);
                    if have_decayed::<V>(pattern, records, spikes, self.cutoff) {
                        segment.coupled = row;
                    }
                }
            }
            let is_coupled = row < segment.coupled;

            let mut is_interior = [1.0; LANES];
            while let [[own, lane], rest @ ..] = skipped
                && *own == row
            {
                let (target, others) = take(&mut kept).split_at_mut(width + spike_width);
                let spikes = &mut spikes[..if is_coupled { spike_width } else { 0 }];
                set_aside(pattern, *lane, records, spikes, target);
                (is_interior[*lane], skipped, kept) = (0.0, rest, others);
            }

            for (field, pivot) in pattern.pivots.iter().enumerate() {
                let column = Column::<V>::eliminate(pivot, records);
                if is_coupled {
                    column.update_spikes(&mut spikes[2 * border * field..], border, corner);
                }
                if let Some(source) = pattern.sources[pivot.slots.start] {
                    let ratio = V::load(&matrix[row + source]) * column.inverse;
                    cancellation = cancellation.at_least(ratio.abs() * V::load(&is_interior));
                }
            }
        }
        segment.cancellation = cancellation.largest();
    }
}

/// Gives the record of a point its first values. Both slices start at that point.
#[inline(always)]
fn load<V: Real>(pattern: &Pattern, matrix: &[Lanes], record: &mut [Lanes]) {
    for (slot, source) in record.iter_mut().zip(&pattern.sources) {
        match *source {
            Some(source) => V::load(&matrix[source]).store(slot),
            None => V::splat(0.0).store(slot),
        }
    }
}

/// Moves the record and the spikes of one lane to `target`, and leaves those of the identity.
fn set_aside(
    pattern: &Pattern,
    lane: usize,
    record: &mut [Lanes],
    spikes: &mut [Lanes],
    target: &mut [f64],
) {
    let (for_record, for_spikes) = target.split_at_mut(pattern.slots.len());
    for (slots, values) in [(&mut *record, for_record), (spikes, for_spikes)] {
        for (slot, value) in slots.iter_mut().zip(values) {
            *value = take(&mut slot[lane]);
        }
    }
    for pivot in &pattern.pivots {
        record[pivot.slots.start][lane] = 1.0;
    }
}

/// Sets to zero what would otherwise linger as subnormal numbers, which are slow.
#[inline(always)]
fn flush<V: Real>(slots: &mut [Lanes]) {
    for slot in slots {
        let value = V::load(slot);
        V::select_ignoring_nan(value.abs(), V::splat(NEGLIGIBLE), V::splat(0.0), value).store(slot);
    }
}

/// Whether the spikes of some points are all below `cutoff` times the diagonal entries of their unknowns.
#[inline(always)]
fn have_decayed<V: Real>(
    pattern: &Pattern,
    records: &[Lanes],
    spikes: &[Lanes],
    cutoff: f64,
) -> bool {
    let (mut excess, mut spikes) = (V::splat(0.0), spikes.iter());
    for record in records.chunks_exact(pattern.slots.len()) {
        for pivot in &pattern.pivots {
            let bound = V::splat(cutoff) * V::load(&record[pivot.slots.start]).abs();
            for spike in spikes.by_ref().take(2 * pattern.border()) {
                excess = excess.at_least(V::load(spike).abs() - bound);
            }
        }
    }
    excess.largest() == 0.0
}

/// The factors of an unknown that has just been eliminated.
struct Column<'a, V> {
    pivot: &'a Pivot,
    inverse: V,
    lower: &'a [Lanes],
    upper: &'a [Lanes],
}

impl<'a, V: Real> Column<'a, V> {
    /// `records` starts with that of the unknown's point.
    #[inline(always)]
    fn eliminate(pivot: &'a Pivot, records: &'a mut [Lanes]) -> Self {
        let (own, later) = records[pivot.slots.start..].split_at_mut(pivot.slots.len());
        let inverse = V::load(&own[0]).recip();
        inverse.store(&mut own[0]);
        let (lower, upper) = own[1..].split_at_mut(pivot.below.len());
        let mut updates = pivot.updates.iter();
        for entry in upper.iter_mut() {
            let factor = scale(entry, inverse);
            for (entry, slot) in lower.iter().zip(&mut updates) {
                subtract_product(&mut later[*slot], entry, factor);
            }
        }
        Column {
            pivot,
            inverse,
            lower,
            upper,
        }
    }

    /// `spikes` starts with those of the unknown, and `corner` is the border's own block.
    #[inline(always)]
    fn update_spikes(&self, spikes: &mut [Lanes], border: usize, corner: &mut [Lanes]) {
        let (own, later) = spikes.split_at_mut(2 * border);
        let (in_columns, in_rows) = own.split_at_mut(border);
        let mut corner = corner.iter_mut();
        for (column, spike) in in_columns.iter_mut().enumerate() {
            let factor = scale(spike, self.inverse);
            for (entry, unknown) in self.lower.iter().zip(&self.pivot.below) {
                subtract_product(&mut later[2 * border * unknown + column], entry, factor);
            }
            for (entry, slot) in in_rows.iter().zip(&mut corner) {
                subtract_product(slot, entry, factor);
            }
        }
        for (row, spike) in (border..).zip(&*in_rows) {
            let factor = V::load(spike);
            for (entry, unknown) in self.upper.iter().zip(&self.pivot.right) {
                subtract_product(&mut later[2 * border * unknown + row], entry, factor);
            }
        }
    }
}
