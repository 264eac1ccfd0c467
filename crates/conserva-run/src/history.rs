//! The drifts and the Newton iterations of a run, in memory that does not grow with its length.

use conserva_solver::Balance;
use serde::{Deserialize, Serialize};

use crate::MonitoredLaw;

const MOST_INTERVALS: usize = 1024;

/// The relative drift that cancellation in a stiff or finely resolved problem may leave.
const TOLERATED_DRIFT: f64 = 1e-9;
/// What round-off may add to it in each step.
const DRIFT_PER_STEP: f64 = 1e-15;

/// The totals and the maxima over some consecutive steps.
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
    fn merge(&mut self, later: &Self) {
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

/// The drifts and the iterations over time. When the list is full, neighbours are merged.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct History {
    pub intervals: Vec<Interval>,
    /// An interval holds two to this power of steps.
    doublings: u32,
}

impl History {
    /// Records one step. Laws that are not among `balances` were not summed in it.
    pub fn record_step(
        &mut self,
        time: f64,
        iterations: usize,
        laws: &[MonitoredLaw],
        balances: &[Balance],
    ) {
        let drift = |law: &MonitoredLaw| {
            balances
                .iter()
                .find(|balance| balance.name == law.name)
                .map_or(0.0, |balance| balance.relative_drift().abs())
        };
        let iterations = iterations as u64;
        let step = Interval {
            time,
            steps: 1,
            iterations,
            most_iterations: iterations,
            drifts: laws.iter().map(drift).collect(),
        };
        match self.intervals.last_mut() {
            Some(last) if last.steps < 1 << self.doublings => last.merge(&step),
            _ => self.intervals.push(step),
        }
        if self.intervals.len() > MOST_INTERVALS {
            self.intervals = self.intervals.chunks(2).filter_map(merged).collect();
            self.doublings += 1;
        }
    }

    /// One interval for the whole run, unless it has taken no step.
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
}

fn merged(intervals: &[Interval]) -> Option<Interval> {
    let (first, rest) = intervals.split_first()?;
    let mut whole = first.clone();
    rest.iter().for_each(|later| whole.merge(later));
    Some(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_remembered_in_bounded_memory() {
        let mut history = History::default();
        for step in 1..=100_000 {
            history.record_step(step as f64, if step == 77 { 9 } else { 2 }, &[], &[]);
        }
        assert!(history.intervals.len() <= MOST_INTERVALS);
        let overall = history.overall().unwrap();
        assert_eq!(
            (overall.steps, overall.iterations, overall.most_iterations),
            (100_000, 200_007, 9)
        );
    }
}
