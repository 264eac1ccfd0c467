//! The size of a profile, and of its shortest waves.

use std::array::from_fn;

use crate::Profile;
use crate::slabs::Slabs;

/// The most points, or steps, from a crest to a trough of an oscillation that counts.
pub(super) const HALF_WAVE: usize = 3;
/// The values that are searched at once. They fit the nearest cache.
const BATCH: usize = 1024;
const LANES: usize = 8;

/// The greater of two numbers, or the first if the second is NaN. Unlike `f64::max` it is one instruction.
fn greater(first: f64, second: f64) -> f64 {
    if second > first { second } else { first }
}

/// The greatest `measure` of the values that some slices of one length have at one place. A NaN is passed over.
#[inline(always)]
fn greatest<const N: usize>(slices: [&[f64]; N], measure: impl Fn([f64; N]) -> f64) -> f64 {
    // Several running maxima let the compiler use vectors.
    let (mut lanes, len) = ([f64::MIN; LANES], slices[0].len());
    let chunks = slices.map(|it| &it.as_chunks::<LANES>().0[..len / LANES]);
    #[expect(clippy::needless_range_loop, reason = "it indexes every slice")]
    for chunk in 0..len / LANES {
        for (lane, most) in lanes.iter_mut().enumerate() {
            *most = greater(*most, measure(from_fn(|it| chunks[it][chunk][lane])));
        }
    }
    let rest = (len - len % LANES..len).map(|at| measure(slices.map(|it| it[at])));
    rest.chain(lanes).fold(f64::MIN, greater)
}

/// The greatest of the values' negatives, and that of the values.
pub(super) fn extremes(values: &[f64]) -> [f64; 2] {
    values
        .chunks(BATCH)
        .fold([f64::MIN; 2], |[below, above], batch| {
            [
                greater(below, greatest([batch], |[it]| -it)),
                greater(above, greatest([batch], |[it]| it)),
            ]
        })
}

/// The first place and the size of the largest fourth difference of values `stride` apart, if that exceeds `most`.
fn roughest_point(values: &[f64], stride: usize, mut most: f64) -> Option<(usize, f64)> {
    let size = |[a, b, c, d, e]: [f64; 5]| (a + e - 4.0 * (b + d) + 6.0 * c).abs();
    let (count, mut found) = (values.len().saturating_sub(4 * stride), None);
    for start in (0..count).step_by(BATCH) {
        let len = BATCH.min(count - start);
        let own = greatest(from_fn(|it| &values[start + it * stride..][..len]), size);
        if own > most {
            (most, found) = (own, Some(start));
        }
    }
    let is_roughest = |at: &usize| size(from_fn(|it| values[at + it * stride])) == most;
    Some(((found?..count).find(is_roughest)?, most))
}

/// The values of a line. In a box it is the line, along any axis, that has the largest fourth difference.
pub(super) fn roughest_line(profile: &Profile, slabs: &Slabs) -> Vec<f64> {
    let (seam, axes, values) = (slabs.seam(profile, 4), &profile.axes, &profile.values);
    let stride_of = |along: usize| {
        axes[along + 1..]
            .iter()
            .map(|it| it.count)
            .product::<usize>()
    };
    let (mut most, mut line) = (0.0_f64, [0, 0]);
    for along in (0..axes.len()).filter(|_| axes.len() > 1) {
        let stride = stride_of(along);
        let (len, before) = match along {
            0 => (values.len(), 0),
            _ => (
                axes[along].count * stride,
                profile.first_plane * stride_of(0),
            ),
        };
        let across = (along == 0).then_some((0, &seam.values[..]));
        for (place, block) in values.chunks_exact(len).enumerate().chain(across) {
            if let Some((at, size)) = roughest_point(block, stride, most) {
                (most, line) = (size, [along, before + place * len + at % stride]);
            }
        }
    }
    // Of equal sizes the first in the order of the whole box counts. Their bits are ordered as they are.
    let all = (slabs.ranks).gather(&[[most.to_bits(), line[0] as u64, line[1] as u64]]);
    let best = all.into_iter().min_by_key(|it| (!it[0], it[1]));
    let [_, along, first] = best.unwrap_or_default().map(|it| it as usize);
    let points = (first..).step_by(stride_of(along)).take(axes[along].count);
    slabs.values_at(profile, points)
}

/// Takes differences of this order, scaled to keep a sawtooth's amplitude, and returns the largest.
pub(super) fn largest_difference(values: &mut Vec<f64>, order: usize) -> f64 {
    for _ in 0..order.min(values.len() - 1) {
        for index in 1..values.len() {
            values[index - 1] = (values[index] - values[index - 1]) / 2.0;
        }
        values.pop();
    }
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The greatest height of three short half-waves in a row: up, down and up, or the reverse. A jump or a spike has none.
pub(super) fn oscillation_height(values: &[f64]) -> f64 {
    let (mut greatest, mut last_turn) = (0.0_f64, None);
    for index in 1..values.len().saturating_sub(1) {
        if (values[index] > values[index - 1]) == (values[index + 1] > values[index]) {
            continue;
        }
        let Some(turn) = last_turn
            .replace(index)
            .filter(|turn| index - turn <= HALF_WAVE)
        else {
            continue;
        };
        let fall = values[turn] - values[index];
        let rise = |from: usize, to: usize| (values[to] - values[from]) * fall.signum();
        let before = (turn.saturating_sub(HALF_WAVE)..turn).map(|from| rise(from, turn));
        let after = (index + 1..values.len().min(index + 1 + HALF_WAVE)).map(|to| rise(index, to));
        let least = fall
            .abs()
            .min(before.fold(0.0, f64::max))
            .min(after.fold(0.0, f64::max));
        greatest = greatest.max(least);
    }
    greatest
}
