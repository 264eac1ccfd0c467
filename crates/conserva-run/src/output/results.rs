//! The observer that writes a run's tables, plots and checkpoints.

use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use conserva_solver::Ranks;

use super::checkpoint::Checkpoint;
use super::figure_file::figure_files;
use super::folder::{CHECKPOINT, write_json};
use super::plots::{self, Plots};
use super::shared::SharedFolder;
use super::snapshots::{Snapshots, gathered_copy, gathered_map};
use super::streams::{self, Extent, Streams};
use super::{csv, report, totals};
use crate::input::fingerprint::Fingerprint;
use crate::run::Saved;
use crate::{
    Case, Error, Frame, Model, Observer, OverwritePolicy, Result, Run, Status, Summary, agree,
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

/// What a policy comes to in a folder. It is to resume only if there is a checkpoint.
fn policy_for(out: &Path, files: &[String], policy: OverwritePolicy) -> Result<OverwritePolicy> {
    Ok(match policy {
        OverwritePolicy::Resume if out.join(STARTING).exists() => OverwritePolicy::Replace,
        OverwritePolicy::Resume if out.join(CHECKPOINT).exists() => OverwritePolicy::Resume,
        OverwritePolicy::Resume => match files.iter().find(|name| out.join(name).exists()) {
            Some(found) => return Err(Error::NoCheckpoint(out.to_owned(), found.clone())),
            None => OverwritePolicy::Refuse,
        },
        policy => policy,
    })
}

/// The observer that writes a run's results to a folder. A run that fails or is stopped gets its checkpoint and its
/// report too.
pub struct ResultsFolder {
    folder: SharedFolder,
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
        Self::open_on(case, model, out, policy, &Ranks::default())
    }

    /// Likewise for [a run on ranks](Run::start_on). The first writes all files, which are those of a run on one.
    pub fn open_on(
        case: &Case,
        model: &dyn Model,
        out: &Path,
        policy: OverwritePolicy,
        ranks: &Ranks,
    ) -> Result<(Self, Run)> {
        let files = result_files();
        let chosen = (ranks.rank() == 0).then(|| policy_for(out, &files, policy));
        let policy = agree(ranks, chosen.transpose())?.unwrap_or_default();
        if ranks.any(policy == OverwritePolicy::Resume) {
            return Self::resume(case, model, out, ranks);
        }
        // Earlier results are removed only once the case is known to be valid.
        let mut run = Run::start_on(case, model, ranks)?;
        let folder = SharedFolder::open(out, &files, policy, ranks)?;
        folder.on_first(|folder| {
            folder.write(STARTING, "")?;
            files.iter().try_for_each(|name| folder.remove(name))
        })?;
        let results = Self {
            streams: Streams::open(&folder, &mut run, Extent::default())?,
            snapshots: Snapshots::default(),
            saved: None,
            folder,
        };
        Ok((results, run))
    }

    fn resume(case: &Case, model: &dyn Model, out: &Path, ranks: &Ranks) -> Result<(Self, Run)> {
        let folder = SharedFolder::open(out, &[], OverwritePolicy::Resume, ranks)?;
        let read = |it| Checkpoint::read(&folder, &Fingerprint::new(case, &it));
        let (mut saved, mut bytes) = (
            agree(ranks, model.describe(case).and_then(read))?,
            Vec::new(),
        );
        let state = if ranks.are_several() {
            Saved::File(saved.state)
        } else {
            let unread =
                |error: io::Error| Error::Checkpoint(out.join(CHECKPOINT), error.to_string());
            saved.state.read_to_end(&mut bytes).map_err(unread)?;
            Saved::Bytes(&bytes)
        };
        let mut run = Run::new(case, model, ranks, Some((saved.steps, state)))?;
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
        let extent = agree(&self.folder.ranks, self.streams.sync())?;
        Checkpoint::write(&self.folder, run, extent, &self.snapshots)?;
        match self.saved.replace((run.steps, Instant::now())) {
            None => self.folder.on_first(|folder| folder.remove(STARTING)),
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
            let (mut profiles, slabs) = (run.profiles(), &run.settings.slabs);
            if slabs.ranks.are_several() {
                profiles
                    .iter_mut()
                    .for_each(|it| *it = gathered_map(slabs, it));
            }
            if slabs.ranks.rank() == 0 {
                self.snapshots.take(step, profiles);
            }
        }
        // The clocks of the ranks differ.
        if self.folder.ranks.any(wants_checkpoint) {
            self.save(run)
        } else {
            Ok(())
        }
    }

    fn finish(&mut self, run: &Run, last: &Frame, summary: &mut Summary) -> Result<()> {
        self.save(run)?;
        let (layout, slabs) = (&self.streams.layout, &run.settings.slabs);
        if summary.status == Status::Finished {
            let time = layout.coordinates.is_empty().then_some(last.time);
            self.folder.write(FINAL, |out| {
                csv::write_rows(
                    out,
                    [csv::profile_header(layout, time.map(|_| &layout.time))],
                )?;
                csv::profile_rows(out, layout, time, &last.profiles, slabs)
            })?;
        } else {
            self.folder.on_first(|folder| folder.remove(FINAL))?;
        }
        let has_plots = run.settings.output.formats.plots;
        let gathered = (has_plots && slabs.ranks.are_several()).then(|| Frame {
            profiles: Vec::from_iter(last.profiles.iter().map(|it| gathered_copy(slabs, it))),
            balances: last.balances.clone(),
            sources: last.sources.clone(),
            totals: last.totals.clone(),
            ..*last
        });
        self.folder.on_first(|folder| {
            if has_plots {
                let figures = Plots {
                    run,
                    last: gathered.as_ref().unwrap_or(last),
                    snapshots: &self.snapshots.taken,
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
        })
    }
}
