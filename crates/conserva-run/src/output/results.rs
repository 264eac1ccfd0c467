//! The observer that writes a run's tables, plots and checkpoints.

use std::path::Path;
use std::time::{Duration, Instant};

use super::checkpoint::Checkpoint;
use super::figure_file::figure_files;
use super::folder::{CHECKPOINT, write_atomically, write_json};
use super::plots::{self, Plots};
use super::snapshots::Snapshots;
use super::streams::{self, Extent, Streams};
use super::{csv, report, totals};
use crate::input::fingerprint::Fingerprint;
use crate::{
    Case, Error, Folder, Frame, Model, Observer, OverwritePolicy, Result, Run, Status, Summary,
};

pub(crate) const SUMMARY: &str = "summary.json";
const FINAL: &str = "final.csv";
const REPORT: &str = "report.html";

/// Marks a folder whose run has not reached its first checkpoint, so that its files may be replaced.
const STARTING: &str = ".conserva-starting";

/// The longest that a run goes without a checkpoint.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// The names of all files that a run may write.
fn result_files() -> Vec<String> {
    let others = [FINAL, SUMMARY, CHECKPOINT, REPORT, totals::FILE]
        .into_iter()
        .chain(streams::FILES);
    others
        .map(str::to_owned)
        .chain(figure_files(&plots::STEMS))
        .collect()
}

/// The observer that writes a run's results to a folder. A run that fails or is stopped gets its checkpoint and its
/// report too.
pub struct ResultsFolder {
    folder: Folder,
    streams: Streams,
    snapshots: Snapshots,
    /// The step of the last checkpoint, and when it was written.
    saved: Option<(u64, Instant)>,
}

impl ResultsFolder {
    /// Prepares the folder `out`, and the run that it is to observe: a new one, or the one of its checkpoint.
    pub fn open(
        case: &Case,
        model: &dyn Model,
        out: &Path,
        policy: OverwritePolicy,
    ) -> Result<(Self, Run)> {
        let files = result_files();
        let policy = match policy {
            OverwritePolicy::Resume if out.join(STARTING).exists() => OverwritePolicy::Replace,
            OverwritePolicy::Resume if out.join(CHECKPOINT).exists() => {
                return Self::resume(case, model, out);
            }
            OverwritePolicy::Resume => match files.iter().find(|name| out.join(name).exists()) {
                Some(found) => return Err(Error::NoCheckpoint(out.to_owned(), found.clone())),
                None => OverwritePolicy::Refuse,
            },
            policy => policy,
        };
        // Earlier results are removed only once the case is known to be valid.
        let mut run = Run::start(case, model)?;
        let folder = Folder::open(out, &files, policy)?;
        folder.write(STARTING, "")?;
        files.iter().try_for_each(|name| folder.remove(name))?;
        let results = Self {
            streams: Streams::open(&folder, &mut run, Extent::default())?,
            snapshots: Snapshots::default(),
            saved: None,
            folder,
        };
        Ok((results, run))
    }

    fn resume(case: &Case, model: &dyn Model, out: &Path) -> Result<(Self, Run)> {
        let folder = Folder::open(out, &[], OverwritePolicy::Resume)?;
        let saved = Checkpoint::read(&folder, &Fingerprint::new(case, &model.describe(case)?))?;
        let mut run = Run::new(case, model, Some((saved.steps, &saved.state)))?;
        (run.history, run.detector) = (saved.history, saved.detector);
        if run.steps > run.settings.steps {
            let time = csv::coordinate(run.time());
            return Err(case.error(format!(
                "cannot resume: the checkpoint is at time {time}, past the end"
            )));
        }
        let results = Self {
            streams: Streams::open(&folder, &mut run, saved.extent)?,
            snapshots: saved.snapshots,
            saved: Some((run.steps, Instant::now())),
            folder,
        };
        Ok((results, run))
    }

    /// Writes a checkpoint, unless this step has one.
    fn save(&mut self, run: &Run) -> Result<()> {
        if self.saved.is_some_and(|(step, _)| step == run.steps) {
            return Ok(());
        }
        Checkpoint::write(&self.folder, run, self.streams.sync()?, &self.snapshots)?;
        match self.saved.replace((run.steps, Instant::now())) {
            None => self.folder.remove(STARTING),
            Some(_) => Ok(()),
        }
    }
}

impl Observer for ResultsFolder {
    fn frame(&mut self, run: &Run, frame: &Frame) -> Result<()> {
        // A last frame between output times follows the checkpoint, so a resumed run has the frames of an unbroken one.
        let is_between = !run.settings.output.has_frame(frame.step);
        if is_between {
            self.save(run)?;
        }
        if run.holds_guess() {
            return Ok(());
        }
        if !(is_between && totals::is_due(run)) {
            self.streams.write_totals(frame.time, &frame.totals)?;
        }
        self.streams.write_frame(frame)
    }

    fn step(&mut self, run: &mut Run) -> Result<()> {
        if totals::is_due(run) && !run.settings.output.has_frame(run.steps) {
            (self.streams).write_totals(csv::rounded(run.time()), &run.totals())?;
        }
        let (step, output) = (run.steps, &run.settings.output);
        let wants_checkpoint = output
            .checkpoint_steps
            .is_some_and(|every| step % every == 0)
            || self
                .saved
                .is_none_or(|(_, at)| at.elapsed() > CHECKPOINT_INTERVAL);
        if output.formats.plots
            && !run.description.steady
            && self
                .snapshots
                .is_due(step, run.certain_steps(), Snapshots::most(run))
        {
            self.snapshots.take(step, run.profiles());
        }
        if wants_checkpoint {
            self.save(run)
        } else {
            Ok(())
        }
    }

    fn finish(&mut self, run: &Run, last: &Frame, summary: &mut Summary) -> Result<()> {
        self.save(run)?;
        let (folder, layout) = (&self.folder, &self.streams.layout);
        if summary.status == Status::Finished {
            let time = layout.coordinates.is_empty().then_some(last.time);
            write_atomically(&folder.join(FINAL), |out| {
                csv::write_rows(
                    out,
                    [csv::profile_header(layout, time.map(|_| &layout.time))],
                )?;
                csv::profile_rows(out, layout, time, &last.profiles)
            })?;
        } else {
            folder.remove(FINAL)?;
        }
        if run.settings.output.formats.plots {
            let snapshots = &self.snapshots.taken;
            let figures = Plots {
                run,
                last,
                snapshots,
            }
            .figures(&folder.join(totals::FILE));
            for (stem, figure) in &figures {
                let style = &run.settings.output.figures;
                folder.write_figure(stem, &style.sized(figure.clone()), &style.formats)?;
            }
            folder.write(REPORT, report::page(summary, run, &figures))?;
        }
        summary.files = result_files();
        summary
            .files
            .retain(|name| name == SUMMARY || folder.join(name).exists());
        write_json(&folder.join(SUMMARY), summary)
    }
}
