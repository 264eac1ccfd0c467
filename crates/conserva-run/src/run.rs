//! One run, from a case to a folder of results.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::experiment::Experiment;
use crate::growth::Growth;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::fingerprint::Fingerprint;
use crate::output::folder::write_atomically;
use crate::output::history::History;
use crate::output::layout::Layout;
use crate::output::plots::{self, Plots};
use crate::output::streams::{self, Extent, Streams};
use crate::output::{csv, report, summary};
use crate::{
    Case, Earlier, Error, FieldSummary, Folder, LawSummary, Model, Profile, Result, Status, Summary,
};

const FINAL: &str = "final.csv";
const TABLES: [&str; 7] = [
    FINAL,
    summary::FILE,
    checkpoint::FILE,
    report::FILE,
    streams::FRAMES,
    streams::LAWS,
    streams::NETCDF,
];

/// Marks a folder whose run has not reached its first checkpoint, so that its files are worth nothing.
const STARTING: &str = ".conserva-starting";

/// The longest that a run goes without a checkpoint.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// Follows the progress of a job, and can stop it.
pub trait Watcher: Sync {
    /// Hears that `done` of `total` parts are done.
    fn progress(&self, _done: u64, _total: u64) {}

    /// Whether to stop after the current step.
    fn should_stop(&self) -> bool {
        false
    }
}

/// Watches nothing.
impl Watcher for () {}

/// Runs a case and writes its results to the folder `out`.
///
/// A run that fails at some step, or is stopped, still writes its checkpoint and its report; the summary's status says so.
pub fn run(
    case: &Case,
    model: &dyn Model,
    out: &Path,
    earlier: Earlier,
    watcher: &dyn Watcher,
) -> Result<Summary> {
    let mut run = match earlier {
        Earlier::Resume if out.join(STARTING).exists() => {
            Run::begin(case, model, out, Earlier::Replace)?
        }
        Earlier::Resume if out.join(checkpoint::FILE).exists() => Run::resume(case, model, out)?,
        Earlier::Resume => match result_files().iter().find(|name| out.join(name).exists()) {
            None => Run::begin(case, model, out, Earlier::Keep)?,
            Some(found) => {
                return Err(Error::Input(format!(
                    "cannot resume: {} holds results ({found}) but no checkpoint; give --force to replace them, or another folder with --out",
                    out.display()
                )));
            }
        },
        _ => Run::begin(case, model, out, earlier)?,
    };
    let (status, message) = run.advance(watcher)?;
    run.finish(status, message)
}

/// The names of all files that a run may write.
fn result_files() -> Vec<String> {
    let figures = plots::STEMS
        .iter()
        .flat_map(|stem| [format!("{stem}.svg"), format!("{stem}.png")]);
    TABLES
        .into_iter()
        .map(str::to_owned)
        .chain(figures)
        .collect()
}

struct Run<'a> {
    case: &'a Case,
    experiment: Experiment,
    folder: Folder,
    streams: Streams,
    /// Its state is filled in only while it is written.
    progress: Checkpoint,
    last_saved: (u64, Instant),
}

impl<'a> Run<'a> {
    fn begin(case: &'a Case, model: &dyn Model, out: &Path, earlier: Earlier) -> Result<Self> {
        // Earlier results go only once the case has proved sound.
        let experiment = Experiment::start(case, model, None)?;
        let files = result_files();
        let folder = Folder::claim(
            out,
            &files.iter().map(String::as_str).collect::<Vec<_>>(),
            earlier,
        )?;
        folder.write(STARTING, "")?;
        files.iter().try_for_each(|name| folder.remove(name))?;
        let fingerprint = Fingerprint::new(case, &experiment.description);
        let progress = Checkpoint {
            fingerprint,
            steps: 0,
            extent: Extent::default(),
            history: History::default(),
            growth: Growth::default(),
            state: Vec::new(),
        };
        let mut run = Self::open(case, experiment, folder, progress)?;
        run.observe()?;
        run.save()?;
        run.folder.remove(STARTING)?;
        Ok(run)
    }

    fn resume(case: &'a Case, model: &dyn Model, out: &Path) -> Result<Self> {
        let folder = Folder::claim(out, &[], Earlier::Resume)?;
        let mut progress =
            Checkpoint::read(&folder, &Fingerprint::new(case, &model.describe(case)?))?;
        let experiment =
            Experiment::start(case, model, Some(&std::mem::take(&mut progress.state)))?;
        if progress.steps > experiment.settings.steps {
            let time = csv::coordinate(experiment.settings.time(progress.steps));
            return Err(case.error(format!(
                "cannot resume: the checkpoint is at time {time}, past the end"
            )));
        }
        Self::open(case, experiment, folder, progress)
    }

    fn open(
        case: &'a Case,
        mut experiment: Experiment,
        folder: Folder,
        progress: Checkpoint,
    ) -> Result<Self> {
        let profiles = experiment.profiles();
        let Experiment {
            description,
            settings,
            ..
        } = &experiment;
        let layout = Layout::new(
            description,
            &profiles,
            settings.mesh.map_or(0.0, |mesh| mesh.start),
        );
        let mut streams = Streams::open(&folder, layout, settings.output.formats, progress.extent)?;
        let attributes = [
            ("title", settings.title.clone()),
            ("source", format!("Conserva {}", env!("CARGO_PKG_VERSION"))),
            ("scheme", description.scheme.clone()),
            ("scheme_file", description.source.clone()),
            ("case", case.to_toml()),
        ];
        streams.begin(&attributes, settings.time(progress.steps), &profiles)?;
        Ok(Self {
            case,
            last_saved: (progress.steps, Instant::now()),
            experiment,
            folder,
            streams,
            progress,
        })
    }

    fn time(&self) -> f64 {
        self.experiment.settings.time(self.progress.steps)
    }

    /// Steps until the end, a failure or a request to stop.
    fn advance(&mut self, watcher: &dyn Watcher) -> Result<(Status, Option<String>)> {
        let total = self.experiment.settings.steps;
        while self.progress.steps < total {
            if watcher.should_stop() {
                let message = format!(
                    "stopped at time {}; --resume continues the run",
                    csv::coordinate(self.time())
                );
                return Ok((Status::Interrupted, Some(message)));
            }
            let Checkpoint {
                steps,
                history,
                growth,
                ..
            } = &mut self.progress;
            let step = *steps + 1;
            if let Err(error) = self.experiment.step(step, history, growth) {
                return Ok((Status::Failed, Some(error.to_string())));
            }
            *steps = step;
            self.observe()?;
            let is_due = self
                .experiment
                .settings
                .output
                .checkpoint_steps
                .is_some_and(|every| step % every == 0);
            if is_due || self.last_saved.1.elapsed() > CHECKPOINT_INTERVAL {
                self.save()?;
            }
            watcher.progress(step, total);
        }
        Ok((Status::Finished, None))
    }

    /// Writes the frame and takes the picture that are due at this step.
    fn observe(&mut self) -> Result<()> {
        let (settings, step, points) = (
            &self.experiment.settings,
            self.progress.steps,
            self.experiment.points(),
        );
        let wants_frame = settings.output.has_frame(step);
        let wants_picture = settings.output.formats.plots
            && self
                .progress
                .history
                .wants_picture(step, settings.steps, points);
        let profiles = if wants_frame || wants_picture {
            self.experiment.profiles()
        } else {
            Vec::new()
        };
        if wants_picture {
            self.progress.history.record_picture(step, &profiles);
        }
        if wants_frame {
            self.write_frame(&profiles)
        } else {
            Ok(())
        }
    }

    fn write_frame(&mut self, profiles: &[Profile]) -> Result<()> {
        let balances = self.experiment.simulation.balances();
        self.streams.write_frame(self.time(), profiles, &balances)
    }

    fn save(&mut self) -> Result<()> {
        self.progress.extent = self.streams.settle()?;
        self.progress.state = self.experiment.simulation.save();
        self.progress.write(&self.folder)?;
        self.progress.state = Vec::new();
        self.last_saved = (self.progress.steps, Instant::now());
        Ok(())
    }

    fn finish(mut self, status: Status, message: Option<String>) -> Result<Summary> {
        if self.last_saved.0 != self.progress.steps {
            self.save()?;
        }
        // The last frame comes after the checkpoint, so a resumed run holds the same frames as an unbroken one.
        let profiles = self.experiment.profiles();
        if !self
            .experiment
            .settings
            .output
            .has_frame(self.progress.steps)
        {
            self.write_frame(&profiles)?;
        }
        if status == Status::Finished {
            let layout = &self.streams.layout;
            let time = layout.groups.is_empty().then(|| self.time());
            write_atomically(&self.folder.join(FINAL), |out| {
                csv::write_rows(out, [csv::profile_header(layout, time.is_some())])?;
                csv::profile_rows(out, layout, time, &profiles)
            })?;
        } else {
            self.folder.remove(FINAL)?;
        }
        let exact = self.experiment.exact(&profiles);
        let mut summary = self.summary(status, message, &profiles, &exact);
        if self.experiment.settings.output.formats.plots {
            let Experiment {
                description,
                against,
                ..
            } = &self.experiment;
            let history = &self.progress.history;
            let figures = Plots {
                summary: &summary,
                description,
                history,
                last: &profiles,
                exact: &exact,
                against: *against,
            }
            .figures();
            figures
                .iter()
                .try_for_each(|(stem, figure)| self.folder.write_figure(stem, figure))?;
            self.folder
                .write(report::FILE, report::page(&summary, description, &figures))?;
        }
        summary.files = result_files()
            .into_iter()
            .filter(|name| name == summary::FILE || self.folder.join(name).exists())
            .collect();
        self.folder.write_json(summary::FILE, &summary)?;
        Ok(summary)
    }

    fn summary(
        &mut self,
        status: Status,
        message: Option<String>,
        profiles: &[Profile],
        exact: &[Option<Vec<f64>>],
    ) -> Summary {
        let balances = self.experiment.simulation.balances();
        let Experiment {
            description,
            settings,
            ..
        } = &self.experiment;
        let overall = self.progress.history.overall();
        let law = |(index, (name, _)): (usize, &(String, String))| {
            let balance = balances.iter().find(|balance| balance.name == *name)?;
            Some(LawSummary {
                name: name.clone(),
                initial: balance.initial,
                total: balance.total,
                inflow: balance.inflow,
                drift: balance.drift(),
                relative_drift: overall
                    .as_ref()
                    .map_or(0.0, |overall| overall.drifts[index]),
            })
        };
        Summary {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            title: settings.title.clone(),
            scheme: description.scheme.clone(),
            status,
            message,
            warnings: self
                .experiment
                .warnings(&self.progress.history, &self.progress.growth),
            cells: settings.mesh.map_or(0, |mesh| mesh.cells),
            step: settings.step,
            steps: self.progress.steps,
            time: csv::rounded(self.time()),
            newton_iterations: overall.as_ref().map_or(0, |overall| overall.iterations),
            most_newton_iterations: overall
                .as_ref()
                .map_or(0, |overall| overall.most_iterations),
            laws: description
                .laws
                .iter()
                .enumerate()
                .filter_map(law)
                .collect(),
            fields: profiles
                .iter()
                .zip(exact)
                .map(|(profile, exact)| FieldSummary::new(profile, exact.as_deref()))
                .collect(),
            files: Vec::new(),
            inputs: Some(self.progress.fingerprint.inputs(self.case)),
            case: self.case.to_toml(),
        }
    }
}
