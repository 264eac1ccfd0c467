//! The uniform grid in time.

use conserva_kernel::{FieldSchedule, Space};

use crate::SetupError;
use crate::error::{refuse, short};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub start: f64,
    pub step: f64,
    /// The steps taken, counting the one in progress.
    pub steps: u64,
}

impl Clock {
    /// The time `age` steps ago. It is not accumulated, so it does not drift.
    pub fn time(&self, age: usize) -> f64 {
        self.start + (self.steps as f64 - age as f64) * self.step
    }

    /// The time at which a field's layer of that age lives.
    pub fn layer_time(&self, field: &FieldSchedule<Space>, age: usize) -> f64 {
        self.time(age) + field.time * self.step
    }
}

/// How many steps lead from `start` to `end`. A remainder is refused, since the laws need a uniform step.
///
/// ```
/// assert_eq!(conserva_solver::steps_between(0.0, 1.0, 0.1), Ok(10));
/// assert!(conserva_solver::steps_between(0.0, 1.0, 0.3).is_err());
/// ```
pub fn steps_between(start: f64, end: f64, step: f64) -> Result<u64, SetupError> {
    check_time_step(step)?;
    let exact = (end - start) / step;
    let steps = exact.round();
    let slack = 1e-9 + 8.0 * f64::EPSILON * start.abs().max(end.abs()) / step;
    if exact.is_nan() || exact < -slack || slack > 0.01 {
        let (start, end, step) = (short(start), short(end), short(step));
        let why = if exact < 0.0 {
            "lies before it"
        } else {
            "is too many steps away to count them exactly"
        };
        refuse!("the time {end} cannot be reached from {start} in steps of {step}: it {why}");
    }
    if (exact - steps).abs() > slack {
        let (fitting, whole) = ((end - start) / exact.ceil(), exact.ceil());
        refuse!(
            "the time from {} to {} is {} steps of {}, but the laws need a uniform step; take {whole} steps of {fitting} or end at {}",
            short(start),
            short(end),
            short(exact),
            short(step),
            short(start + whole * step),
        );
    }
    Ok(steps as u64)
}

pub(crate) fn check_time_step(step: f64) -> Result<(), SetupError> {
    if !(step.is_finite() && step > 0.0) {
        refuse!("the time step must be a positive number, but is {step}");
    }
    Ok(())
}
