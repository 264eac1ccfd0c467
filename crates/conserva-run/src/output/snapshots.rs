//! Coarse copies of the solution for the plots, in memory that does not grow with the run's length or its grid.

use serde::{Deserialize, Serialize};

use crate::slabs::Slabs;
use crate::{Points, Profile, Run};

const MOST_POINTS: usize = 700;
/// Along each side of a map.
pub(super) const MOST_MAP_POINTS: usize = 260;
/// Along each of three axes, in a copy that is gathered from several ranks. An odd count keeps the middle.
const MOST_GATHERED_POINTS: usize = 65;

/// All profiles at one step, on few enough points for a plot. Of three axes it keeps the middle of the last.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Snapshot<P = Profile> {
    step: u64,
    pub profiles: Vec<P>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Snapshots<P = Profile> {
    pub taken: Vec<Snapshot<P>>,
    /// They are two to this power of steps apart.
    doublings: u32,
}

impl Default for Snapshots {
    fn default() -> Self {
        Snapshots {
            taken: Vec::new(),
            doublings: 0,
        }
    }
}

/// A profile as checkpoints before version 3 hold it: its name, its time, its points on a line and its values.
pub(super) type LineProfile = (String, f64, Points, Vec<f64>);

impl From<Snapshots<LineProfile>> for Snapshots {
    fn from(old: Snapshots<LineProfile>) -> Self {
        let profile = |(name, time, points, values)| Profile {
            name,
            time,
            axes: vec![points],
            values,
            first_plane: 0,
        };
        let snapshot = |it: Snapshot<LineProfile>| Snapshot {
            step: it.step,
            profiles: it.profiles.into_iter().map(profile).collect(),
        };
        Snapshots {
            taken: old.taken.into_iter().map(snapshot).collect(),
            doublings: old.doublings,
        }
    }
}

impl Snapshots {
    /// How many a run keeps. Copying a large grid costs more than a step, and a box shows only one between its ends.
    pub fn most(run: &Run) -> u64 {
        match run.settings.axes.len() {
            0 => 4000,
            1 => (40_000_000 / run.points() as u64).clamp(16, 400),
            _ => 6,
        }
    }

    /// Whether one is due at this step, of a run that is planned to take `planned` steps.
    pub fn is_due(&mut self, step: u64, planned: u64, most: u64) -> bool {
        while planned >> self.doublings > most {
            self.doublings += 1;
            self.taken
                .retain(|snapshot| snapshot.step % (1 << self.doublings) == 0);
        }
        step.is_multiple_of(1 << self.doublings)
    }

    pub fn take(&mut self, step: u64, profiles: Vec<Profile>) {
        let profiles = profiles
            .into_iter()
            .map(|profile| match profile.axes.len() {
                1 => thinned(&profile, MOST_POINTS),
                2 => thinned(&profile, MOST_MAP_POINTS),
                _ => thinned(&middle(&profile, 2), MOST_MAP_POINTS),
            })
            .collect();
        self.taken.push(Snapshot { step, profiles });
    }
}

/// The profile on at most `most` points along each axis, which span the same intervals.
pub(super) fn thinned(profile: &Profile, most: usize) -> Profile {
    profile.resampled(
        &Vec::from_iter(profile.axes.iter().map(|it| thin(it, most))),
        2,
    )
}

fn thin(points: &Points, most: usize) -> Points {
    match points.count <= most {
        true => *points,
        false => Points {
            step: (points.last() - points.first) / (most - 1) as f64,
            count: most,
            ..*points
        },
    }
}

/// What a snapshot keeps of a profile that is divided among ranks. The first rank gets it.
pub(super) fn gathered_map(slabs: &Slabs, profile: &Profile) -> Profile {
    let mut axes = Vec::from_iter(profile.axes.iter().map(|it| thin(it, MOST_MAP_POINTS)));
    if let (Some(across), Some(all)) = (axes.get_mut(2), profile.axes.get(2)) {
        (across.first, across.count) = (all.at(all.count / 2), 1);
    }
    slabs.resampled(profile, &axes)
}

/// A copy of such a profile for the figures of the last frame, likewise.
pub(super) fn gathered_copy(slabs: &Slabs, profile: &Profile) -> Profile {
    let most = if profile.axes.len() > 2 {
        MOST_GATHERED_POINTS
    } else {
        MOST_MAP_POINTS
    };
    slabs.resampled(
        profile,
        &Vec::from_iter(profile.axes.iter().map(|it| thin(it, most))),
    )
}

/// The profile's slice at its middle point along an axis. That axis stays, with one point.
pub(super) fn middle(profile: &Profile, axis: usize) -> Profile {
    let mut axes = profile.axes.clone();
    (axes[axis].first, axes[axis].count) = (axes[axis].at(axes[axis].count / 2), 1);
    profile.resampled(&axes, 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_on_a_large_grid_is_kept_in_bounded_memory() {
        let mut snapshots = Snapshots::default();
        let points = Points {
            first: 0.0,
            step: 1.0,
            count: 5000,
        };
        let profile = Profile {
            name: "u".into(),
            time: 0.0,
            axes: vec![points],
            values: points.iter().collect(),
            first_plane: 0,
        };
        for step in 1..=100_000 {
            if snapshots.is_due(step, step, 400) {
                snapshots.take(step, vec![profile.clone()]);
            }
        }
        assert!(snapshots.taken.len() <= 400);
        assert_eq!(snapshots.taken[0].profiles[0].values.len(), MOST_POINTS);
    }
}
