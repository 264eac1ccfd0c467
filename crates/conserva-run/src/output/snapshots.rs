//! Coarse copies of the solution for the plots, in memory that does not grow with the run's length or its grid.

use serde::{Deserialize, Serialize};

use crate::{Points, Profile};

const MOST_POINTS: usize = 700;

/// All profiles at one step, on few enough points for a plot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Snapshot {
    step: u64,
    pub profiles: Vec<Profile>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Snapshots {
    pub taken: Vec<Snapshot>,
    /// They are two to this power of steps apart.
    doublings: u32,
}

impl Snapshots {
    /// Whether one is due at this step, of a run that is planned to take `planned` steps on so many points.
    pub fn is_due(&mut self, step: u64, planned: u64, points: usize) -> bool {
        // Copying a large grid costs more than a step.
        let most = match points {
            1 => 4000,
            _ => (40_000_000 / points as u64).clamp(16, 400),
        };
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
            .map(|profile| thinned(profile, MOST_POINTS))
            .collect();
        self.taken.push(Snapshot { step, profiles });
    }
}

/// The profile on at most `most` points that span the same interval.
pub(super) fn thinned(profile: Profile, most: usize) -> Profile {
    let Points { first, step, count } = profile.points;
    if count <= most {
        return profile;
    }
    let points = Points {
        first,
        step: step * (count - 1) as f64 / (most - 1) as f64,
        count: most,
    };
    let values = points
        .iter()
        .map(|position| profile.interpolate(position, 2))
        .collect();
    Profile {
        points,
        values,
        ..profile
    }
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
            points,
            values: points.iter().collect(),
        };
        for step in 1..=100_000 {
            if snapshots.is_due(step, step, points.count) {
                snapshots.take(step, vec![profile.clone()]);
            }
        }
        assert!(snapshots.taken.len() <= 400);
        assert_eq!(snapshots.taken[0].profiles[0].values.len(), MOST_POINTS);
    }
}
