//! Profiles of which each rank holds a slab. Every rank must make the same calls in the same order.
//!
//! For a rank that is alone, nothing here sends or changes anything.

use std::borrow::Cow;
use std::ops::Range;

use conserva_solver::Ranks;

use crate::profile::{indices_in, place_of};
use crate::{Error, Points, Profile, Result};

/// Gives every rank an error if one has any. The lowest such rank keeps its own, and the others get
/// [`Error::OtherRank`], so that one message is shown.
pub fn agree<T>(ranks: &Ranks, result: Result<T>) -> Result<T> {
    if !ranks.are_several() {
        return result;
    }
    let own = result
        .as_ref()
        .err()
        .filter(|it| !matches!(it, Error::OtherRank(_)));
    match ranks.first_message(own.map(Error::to_string)) {
        Some((rank, message)) if rank != ranks.rank() => Err(Error::OtherRank(message)),
        _ => result,
    }
}

/// How the first axis is divided.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slabs {
    pub ranks: Ranks,
    /// The cells along that axis.
    pub cells: usize,
}

impl Slabs {
    /// This rank's of some points along the first axis.
    pub fn planes(&self, points: &Points) -> Range<usize> {
        self.ranks.planes(self.cells, points.count)
    }

    /// The profile with so many planes of other ranks before and after its own. Beyond an end they are those of the other
    /// end if it `wraps`, and else missing.
    pub fn widened<'a>(
        &self,
        profile: &'a Profile,
        margin: usize,
        wraps: bool,
    ) -> Cow<'a, Profile> {
        if !self.ranks.are_several() {
            return Cow::Borrowed(profile);
        }
        let count = profile.axes[0].count;
        Cow::Owned(self.fetched(profile, |own| match wraps {
            true if own.len() + 2 * margin >= count => 0..count,
            true => count + own.start - margin..count + own.end + margin,
            false => own.start.saturating_sub(margin)..count.min(own.end + margin),
        }))
    }

    /// So many planes of the profile on each side of the end of this rank's slab. The last rank gets none.
    pub fn seam(&self, profile: &Profile, margin: usize) -> Profile {
        let count = profile.axes[0].count;
        self.fetched(profile, |own| match own.end < count {
            true => own.end.saturating_sub(margin).max(own.start)..count.min(own.end + margin),
            false => 0..0,
        })
    }

    /// The planes that `window` gives for a rank's own. Those past the last are the first ones again.
    fn fetched(&self, profile: &Profile, window: impl Fn(Range<usize>) -> Range<usize>) -> Profile {
        let (ranks, count, size) = (&self.ranks, profile.axes[0].count, profile.plane_size());
        let owned = |rank| ranks.planes_of(rank, self.cells, count);
        let wanted = |rank| window(owned(rank)).map(move |plane| plane % count);
        let (own, first) = (owned(ranks.rank()), wanted(ranks.rank()).next());
        let plane = |it: usize| &profile.values[(it - own.start) * size..][..size];
        let mut sends = Vec::new();
        for rank in (0..ranks.count()).filter(|it| *it != ranks.rank()) {
            let planes = wanted(rank).filter(|it| own.contains(it));
            sends.extend(planes.map(|it| (rank, bytemuck::cast_slice(plane(it)))));
        }
        let (mut values, mut receives) = (vec![0.0; wanted(ranks.rank()).len() * size], Vec::new());
        for (index, place) in wanted(ranks.rank()).zip(values.chunks_mut(size)) {
            match (0..ranks.count()).find(|rank| owned(*rank).contains(&index)) {
                Some(rank) if rank != ranks.rank() => {
                    receives.push((rank, bytemuck::cast_slice_mut(place)))
                }
                _ => place.copy_from_slice(plane(index)),
            }
        }
        ranks.exchange(&sends, &mut receives, &mut || {});
        profile.with_values(first.unwrap_or(0), values)
    }

    /// The values at some points of the whole box, by their ascending numbers, on every rank.
    pub fn values_at(&self, profile: &Profile, points: impl Iterator<Item = usize>) -> Vec<f64> {
        let first = profile.first_plane * profile.plane_size();
        let own = points.filter_map(|point| profile.values.get(point.checked_sub(first)?));
        let own = Vec::from_iter(own.copied());
        match self.ranks.are_several() {
            true => self.ranks.broadcast(0, self.ranks.concatenate(&own)),
            false => own,
        }
    }

    /// The whole profile on other points, interpolated linearly. Only the first rank gets its values.
    pub fn resampled(&self, profile: &Profile, axes: &[Points]) -> Profile {
        let (wide, along) = (self.widened(profile, 1, false), profile.axes[0]);
        let is_own = |plane: &usize| {
            let nearest = ((axes[0].at(*plane) - along.first) / along.step).round() as usize;
            self.planes(&along).contains(&nearest.min(along.count - 1))
        };
        let planes = (0..axes[0].count).filter(is_own);
        let points = planes.flat_map(|plane| indices_in(axes, plane..plane + 1));
        let own = Vec::from_iter(points.map(|it| wide.interpolate(&place_of(axes, it), 2)));
        Profile {
            axes: axes.to_vec(),
            ..profile.with_values(0, self.ranks.concatenate(&own))
        }
    }
}
