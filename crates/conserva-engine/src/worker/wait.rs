//! Waiting for a turn at Symbolica.
//!
//! Workers that see the same lock file queue on it. Any other instance, such as that of a job with a private `/tmp`,
//! shows only in Symbolica's own refusal to run. The parent then pauses and starts a worker again.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use super::process::{Failure, Process};
use super::wire::Event;
use crate::Error;

/// A shorter wait is not reported.
const QUIET_WAIT: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// The time since the last answer, which `wait_seconds` bounds.
pub(crate) struct Wait<'a> {
    seconds: usize,
    lock: &'a Path,
    since: Instant,
    /// How often Symbolica has refused to run in this time.
    refusals: u32,
    /// Tells the user about the wait, at most once.
    notice: Option<&'a dyn Fn()>,
}

impl<'a> Wait<'a> {
    pub fn new(seconds: usize, lock: &'a Path, notice: &'a dyn Fn()) -> Self {
        Self {
            seconds,
            lock,
            since: Instant::now(),
            refusals: 0,
            notice: Some(notice),
        }
    }

    /// Starts the clock again, since a task has ended.
    pub fn restart(&mut self) {
        self.since = Instant::now();
        self.refusals = 0;
    }

    /// The first event of a worker, which comes once it has the lock.
    pub fn first_event(&mut self, process: &mut Process) -> Result<Event, Failure> {
        let quiet = QUIET_WAIT.saturating_sub(self.since.elapsed());
        match process.next_event(quiet.min(self.left())) {
            Err(Failure::TimedOut) if !self.left().is_zero() => {
                self.notice.take().inspect(|notice| notice());
                process.next_event(self.left())
            }
            event => event,
        }
    }

    /// Pauses after a refusal. The pauses grow, and are random so that jobs do not all try again at once.
    pub fn pause(&mut self) -> Result<(), Error> {
        let longest = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(self.refusals));
        let share = (1.0 + fastrand::f64()) / 2.0;
        self.refusals += 1;
        thread::sleep(longest.min(LONGEST_PAUSE).mul_f64(share).min(self.left()));
        if self.left().is_zero() {
            return Err(self.expired());
        }
        Ok(())
    }

    /// The error for a wait that took too long.
    pub fn expired(&self) -> Error {
        let (path, seconds) = (self.lock.to_owned(), self.seconds);
        match self.refusals {
            0 => Error::Waited { path, seconds },
            _ => Error::Occupied { seconds },
        }
    }

    fn left(&self) -> Duration {
        Duration::from_secs(self.seconds as u64).saturating_sub(self.since.elapsed())
    }
}
