//! The progress bar and Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use conserva_run::Watcher;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Shows progress where standard error is a terminal. The first signal asks the job to stop; a second ends the process.
pub struct Terminal {
    bar: ProgressBar,
    stop: Arc<AtomicBool>,
}

impl Terminal {
    /// `unit` is what the job counts, in the plural.
    pub fn new(unit: &'static str) -> Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_default(signal, Arc::clone(&stop))?;
            flag::register(signal, Arc::clone(&stop))?;
        }
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}, {eta} left")?;
        let bar = ProgressBar::no_length()
            .with_style(style)
            .with_message(unit)
            .with_finish(ProgressFinish::AndClear);
        Ok(Self { bar, stop })
    }
}

impl Watcher for Terminal {
    fn progress(&self, done: u64, total: u64) {
        if self.bar.length().is_none() {
            // A resumed run starts part of the way.
            self.bar.set_length(total);
            self.bar.set_position(done);
            self.bar.reset_eta();
        }
        self.bar.set_position(done);
    }

    fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
