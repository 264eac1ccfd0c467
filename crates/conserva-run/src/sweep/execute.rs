//! Does the runs of a sweep, several at a time.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::record::{NoSummary, SETUP_ERROR, folder_name};
use super::{Sweep, SweepOptions};
use crate::input::fingerprint::Fingerprint;
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::{CHECKPOINT, write_atomically};
use crate::{
    Case, Error, Model, OverwritePolicy, Progress, Result, ResultsFolder, Settings, Status,
};

/// Room for deep formulas, as on a main thread.
const STACK_SIZE: usize = 64 << 20;

impl Sweep {
    /// Fails on a mistake in the keys that every case has. Any other may be one run's alone.
    pub fn check(&self, case: &Case, model: &dyn Model) -> Result<()> {
        let first = self.member(case, 0)?;
        Settings::read(&first, &model.describe(&first)?, model.keys()).map(drop)
    }

    /// Does a shard of the runs, each in a folder of its own under `out`. [`Sweep::status`] says how they ended.
    pub fn run(
        &self,
        case: &Case,
        model: &dyn Model,
        options: SweepOptions,
        out: &Path,
        progress: &dyn Progress,
    ) -> Result<()> {
        self.check(case, model)?;
        let indices: Vec<usize> = options.shard.indices(self.runs()).collect();
        self.register(&indices, out, options.policy)?;
        let (next, done, first_error) = (AtomicUsize::new(0), AtomicU64::new(0), OnceLock::new());
        let work = || {
            while first_error.get().is_none()
                && progress.stop_request().is_none()
                && let Some(&index) = indices.get(next.fetch_add(1, Relaxed))
            {
                if let Err(error) =
                    self.run_member(case, model, index, out, options.policy, progress)
                {
                    _ = first_error.set(error);
                }
                progress.update(done.fetch_add(1, Relaxed) + 1, indices.len() as u64);
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..options.jobs.min(indices.len()) {
                // Where no more threads can start, those that did take up the work.
                let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
                _ = thread.spawn_scoped(scope, work);
            }
            work();
        });
        let stop = progress.stop_request().map(|_| Error::SweepStopped);
        first_error.into_inner().or(stop).map_or(Ok(()), Err)
    }

    /// Only an error that the other runs would meet too is returned. Any other is recorded in the run's folder.
    fn run_member(
        &self,
        case: &Case,
        model: &dyn Model,
        index: usize,
        out: &Path,
        mut policy: OverwritePolicy,
        progress: &dyn Progress,
    ) -> Result<()> {
        let (member, folder) = (self.member(case, index)?, out.join(folder_name(index)));
        if policy == OverwritePolicy::Resume {
            match self.result(out, index) {
                Ok(summary) if summary.status == Status::Finished => return Ok(()),
                Err(NoSummary::Stale(_)) => policy = OverwritePolicy::Replace,
                _ if can_continue(&member, model, &folder) => {}
                _ => policy = OverwritePolicy::Replace,
            }
        }
        let record = folder.join(SETUP_ERROR);
        if record.exists() {
            fs::remove_file(&record).map_err(Error::writing(&record))?;
        }
        match ResultsFolder::open(&member, model, &folder, policy) {
            Ok((mut results, mut run)) => run
                .advance(&mut [&mut results, &mut StopOnly(progress)])
                .map(drop),
            Err(error @ Error::Write { .. }) => Err(error),
            Err(error) => {
                fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
                write_atomically(&record, |file| writeln!(file, "{error}"))
            }
        }
    }
}

/// Whether the folder has a checkpoint that is not left over from a sweep that was replaced. A damaged one is kept, to be reported.
fn can_continue(member: &Case, model: &dyn Model, folder: &Path) -> bool {
    match (Checkpoint::fingerprint_in(folder), model.describe(member)) {
        (Some(recorded), Ok(description)) => recorded == Fingerprint::new(member, &description),
        _ => folder.join(CHECKPOINT).exists(),
    }
}

/// Passes on the request to stop, but not the progress of a single run.
struct StopOnly<'a>(&'a dyn Progress);

impl Progress for StopOnly<'_> {
    fn stop_request(&self) -> Option<&str> {
        self.0.stop_request()
    }
}
