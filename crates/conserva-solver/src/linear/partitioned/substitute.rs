//! Forward and back substitution through the interiors of a segment. Neither changes a separator by itself, since its
//! factors are those of the identity.

use super::lanes::{minus_product, rows, rows_mut, scale, subtract_product};
use super::pattern::Pattern;
use super::segment::Segment;
use super::spikes::Side;
use crate::runtime::{Real, Task};
use crate::storage::LANES;

/// Leaves each subdomain's share of the reduced right side in its separator and its border.
pub(super) struct Forward<'a>(pub &'a Pattern, pub &'a mut Segment);

impl Task for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Forward(pattern, segment) = self;
        let records = &rows(&segment.records)[pattern.reach * pattern.slots.len()..];
        let mut spikes = segment.spikes[Side::Rows as usize]
            .significant(pattern)
            .iter();
        let (border, vector) = rows_mut(&mut segment.vector).split_at_mut(pattern.border());
        border.fill([0.0; LANES]);
        vector[segment.rows * pattern.fields.len()..].fill([0.0; LANES]);
        let mut unknown = 0;
        for row in 0..segment.rows {
            let record = &records[row * pattern.slots.len()..];
            for pivot in &pattern.pivots {
                let factors = &record[pivot.slots.clone()];
                let (own, later) = vector.split_at_mut(unknown + 1);
                let value = scale(&mut own[unknown], V::load(&factors[0]));
                for (entry, other) in factors[1..].iter().zip(&pivot.below) {
                    subtract_product(&mut later[*other], entry, value);
                }
                for (side, spike) in border.iter_mut().zip(&mut spikes) {
                    subtract_product(side, spike, value);
                }
                unknown += 1;
            }
        }
    }
}

/// Gives the solution in the interiors, from that in the separators and the borders.
pub(super) struct Backward<'a>(pub &'a Pattern, pub &'a mut Segment);

impl Task for Backward<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Backward(pattern, segment) = self;
        let records = &rows(&segment.records)[pattern.reach * pattern.slots.len()..];
        let spikes = segment.spikes[Side::Columns as usize].significant(pattern);
        let (border, vector) = rows_mut(&mut segment.vector).split_at_mut(pattern.border());
        let mut unknown = segment.rows * pattern.fields.len();
        for row in (0..segment.rows).rev() {
            let record = &records[row * pattern.slots.len()..];
            for pivot in pattern.pivots.iter().rev() {
                let (own, later) = vector.split_at_mut(unknown);
                unknown -= 1;
                let mut value = V::load(&own[unknown]);
                if let Some(spikes) = spikes.get(unknown * border.len()..) {
                    for (known, spike) in border.iter().zip(spikes) {
                        value = minus_product(value, spike, V::load(known));
                    }
                }
                // The nearest unknown comes last, since it is the one that the processor waits for.
                let factors = record[pivot.slots.clone()].iter().rev();
                for (other, entry) in pivot.right.iter().rev().zip(factors) {
                    value = minus_product(value, entry, V::load(&later[*other]));
                }
                value.store(&mut own[unknown]);
            }
        }
    }
}
