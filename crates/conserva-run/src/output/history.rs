//! What a run remembers for its plots and its summary, in memory that does not grow with its length or its grid.

use conserva_solver::Balance;
use serde::{Deserialize, Serialize};

use crate::{Points, Profile};

const MOST_INTERVALS: usize = 1024;
const MOST_POINTS: usize = 700;

/// The relative drift that cancellation in a stiff or finely resolved problem may leave.
const TOLERATED_DRIFT: f64 = 1e-9;
/// What round-off may add to it in each step.
const DRIFT_PER_STEP: f64 = 1e-15;

/// The worst figures over some consecutive steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Interval {
    /// The time at its end.
    pub time: f64,
    pub steps: u64,
    pub iterations: u64,
    pub most_iterations: u64,
    /// The largest relative drift of each law.
    pub drifts: Vec<f64>,
}

impl Interval {
    fn absorb(&mut self, later: &Self) {
        self.time = later.time;
        self.steps += later.steps;
        self.iterations += later.iterations;
        self.most_iterations = self.most_iterations.max(later.most_iterations);
        for (drift, &later) in self.drifts.iter_mut().zip(&later.drifts) {
            // Unlike `max`, this keeps a NaN.
            if later > *drift || later.is_nan() {
                *drift = later;
            }
        }
    }
}

/// All profiles at one step, on few enough points for a picture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Picture {
    pub step: u64,
    pub profiles: Vec<Profile>,
}

/// When either list is full, its spacing doubles and its length halves.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct History {
    pub intervals: Vec<Interval>,
    interval_doublings: u32,
    pub pictures: Vec<Picture>,
    picture_doublings: u32,
}

impl History {
    /// Records one step. Laws that are not among `balances` were not looked at.
    pub fn record_step(
        &mut self,
        time: f64,
        iterations: usize,
        laws: &[(String, String)],
        balances: &[Balance],
    ) {
        let drift = |name: &String| {
            balances
                .iter()
                .find(|balance| balance.name == *name)
                .map_or(0.0, |balance| balance.relative_drift().abs())
        };
        let iterations = iterations as u64;
        let drifts = laws.iter().map(|(name, _)| drift(name)).collect();
        let step = Interval {
            time,
            steps: 1,
            iterations,
            most_iterations: iterations,
            drifts,
        };
        match self.intervals.last_mut() {
            Some(last) if last.steps < 1 << self.interval_doublings => last.absorb(&step),
            _ => self.intervals.push(step),
        }
        if self.intervals.len() > MOST_INTERVALS {
            self.intervals = self.intervals.chunks(2).filter_map(merged).collect();
            self.interval_doublings += 1;
        }
    }

    /// The figures of the whole run, unless it has taken no step.
    pub fn overall(&self) -> Option<Interval> {
        merged(&self.intervals)
    }

    /// The time by which the law with this index had drifted well beyond round-off, or had no finite balance.
    pub fn drift_onset(&self, law: usize) -> Option<f64> {
        let mut steps = 0;
        let is_off = |interval: &&Interval| {
            steps += interval.steps;
            let drift = interval.drifts[law];
            drift.is_nan() || drift > TOLERATED_DRIFT + steps as f64 * DRIFT_PER_STEP
        };
        self.intervals
            .iter()
            .find(is_off)
            .map(|interval| interval.time)
    }

    /// Whether to take a picture at this step, of a run that is planned to take `planned` steps.
    pub fn wants_picture(&mut self, step: u64, planned: u64, points: usize) -> bool {
        // Copying a large grid for a picture costs more than a step.
        let most = if points == 1 {
            4000
        } else {
            (40_000_000 / points as u64).clamp(16, 400)
        };
        while planned >> self.picture_doublings > most {
            self.picture_doublings += 1;
            self.pictures
                .retain(|picture| picture.step % (1 << self.picture_doublings) == 0);
        }
        step.is_multiple_of(1 << self.picture_doublings)
    }

    pub fn record_picture(&mut self, step: u64, profiles: &[Profile]) {
        self.pictures.push(Picture {
            step,
            profiles: profiles
                .iter()
                .map(|profile| thinned(profile, MOST_POINTS))
                .collect(),
        });
    }
}

fn merged(intervals: &[Interval]) -> Option<Interval> {
    let (first, rest) = intervals.split_first()?;
    let mut whole = first.clone();
    rest.iter().for_each(|later| whole.absorb(later));
    Some(whole)
}

/// The profile on at most `most` points that span the same interval.
pub(crate) fn thinned(profile: &Profile, most: usize) -> Profile {
    let Points { first, step, count } = profile.points;
    if count <= most {
        return profile.clone();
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
        name: profile.name.clone(),
        time: profile.time,
        points,
        values,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_remembered_in_bounded_memory() {
        let mut history = History::default();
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
            history.record_step(step as f64, if step == 77 { 9 } else { 2 }, &[], &[]);
            if history.wants_picture(step, step, points.count) {
                history.record_picture(step, std::slice::from_ref(&profile));
            }
        }
        assert!(history.intervals.len() <= MOST_INTERVALS && history.pictures.len() <= 400);
        assert_eq!(history.pictures[0].profiles[0].values.len(), MOST_POINTS);
        let overall = history.overall().unwrap();
        assert_eq!(
            (overall.steps, overall.iterations, overall.most_iterations),
            (100_000, 200_007, 9)
        );
    }
}
