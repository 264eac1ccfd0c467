//! The progress bar and Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use conserva_run::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A signal that comes this soon after the first is the same request: `timeout` sends each one twice.
const REPEAT_WINDOW: Duration = Duration::from_millis(500);

/// Shows progress where standard error is a terminal. A signal asks the job to stop, and a later Ctrl-C ends the process.
pub struct Terminal {
    bar: ProgressBar,
    stop: Arc<AtomicBool>,
}

impl Terminal {
    /// `unit` is what the job counts, in the plural.
    pub fn new(unit: &'static str) -> Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            flag::register(signal, Arc::clone(&stop))?;
        }
        let may_abort = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, Arc::clone(&may_abort))?;
        let asked = Arc::clone(&stop);
        // Where no thread can start, the job still stops after its step.
        _ = thread::Builder::new().spawn(move || {
            while !asked.load(Ordering::Relaxed) {
                thread::sleep(REPEAT_WINDOW / 5);
            }
            thread::sleep(REPEAT_WINDOW);
            may_abort.store(true, Ordering::Relaxed);
        });
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}, {eta} left")?;
        let bar = ProgressBar::no_length()
            .with_style(style)
            .with_message(unit)
            .with_finish(ProgressFinish::AndClear);
        Ok(Self { bar, stop })
    }

    pub fn hide(&self) {
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }
}

impl Progress for Terminal {
    fn update(&self, done: u64, total: u64) {
        if self.bar.length().is_none() {
            // A resumed run starts part of the way.
            self.bar.set_length(total);
            self.bar.set_position(done);
            self.bar.reset_eta();
        }
        self.bar.set_position(done);
    }

    fn stop_request(&self) -> Option<&str> {
        let is_asked = self.stop.load(Ordering::Relaxed);
        is_asked.then_some("--resume continues the run")
    }
}
