//! One case over many values of its keys.

mod merge;
mod plan;

use std::fs;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};

use crate::output::folder::{write_atomically, write_json};
use crate::output::{checkpoint, summary};
use crate::{Case, Earlier, Error, Model, Result, Settings, Status, Summary, Watcher, run};

pub use merge::Merged;
pub use plan::{Plan, Share, Variation};

const MANIFEST: &str = "sweep.json";
/// The file in which a run that could not start leaves the reason.
const REFUSAL: &str = "refused.txt";
const MOST_RUNS: usize = 1_000_000;

/// Room for deep formulas, as on a main thread.
const STACK_SIZE: usize = 64 << 20;

/// Every combination of some values of a case's keys. The last key changes fastest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sweep {
    case: String,
    variations: Vec<Variation>,
}

impl Sweep {
    /// The sweep of `case` over all combinations of the `variations`.
    pub fn new(case: &Case, model: &dyn Model, mut variations: Vec<Variation>) -> Result<Self> {
        for index in 0..variations.len() {
            let key = case.full_key(&variations[index].key, model.keys())?;
            if ["model", "scheme", "scheme_name"].contains(&key.as_str())
                || variations[..index].iter().any(|other| other.key == key)
            {
                return Err(Error::Input(format!(
                    "a sweep varies each key once, and not the model or scheme: `{key}`"
                )));
            }
            variations[index].key = key;
        }
        let sweep = Self {
            case: case.to_toml(),
            variations,
        };
        if sweep.runs() > MOST_RUNS {
            return Err(Error::Input(format!(
                "the sweep has more than {MOST_RUNS} runs"
            )));
        }
        Ok(sweep)
    }

    /// The sweep whose runs are in the folder `out`.
    pub fn read(out: &Path) -> Result<Self> {
        let path = out.join(MANIFEST);
        let refuse =
            |reason: String| Error::Input(format!("cannot read {}: {reason}", path.display()));
        let text = fs::read_to_string(&path).map_err(|error| refuse(error.to_string()))?;
        let sweep: Self = serde_json::from_str(&text).map_err(|error| refuse(error.to_string()))?;
        if sweep.runs() > MOST_RUNS {
            Err(refuse("it has too many runs".into()))
        } else {
            Ok(sweep)
        }
    }

    /// The number of combinations.
    pub fn runs(&self) -> usize {
        self.variations.iter().fold(1, |runs, variation| {
            runs.saturating_mul(variation.values.len())
        })
    }

    fn values(&self, mut index: usize) -> Vec<&str> {
        let mut values = Vec::new();
        for variation in self.variations.iter().rev() {
            values.insert(0, variation.values[index % variation.values.len()].as_str());
            index /= variation.values.len();
        }
        values
    }

    fn member(&self, case: &Case, index: usize) -> Result<Case> {
        let mut member = case.clone();
        if !case.get("output").get("formats").is_set() {
            member.set("output.formats", "['netcdf']")?;
        }
        if !case.get("solver").get("threads").is_set() {
            member.set("solver.threads", "1")?;
        }
        for (variation, value) in self.variations.iter().zip(self.values(index)) {
            member.set(&variation.key, value)?;
        }
        Ok(member)
    }

    /// Does a share of the runs, each in a folder of its own under `out`, and returns how many did not finish.
    pub fn run(
        &self,
        case: &Case,
        model: &dyn Model,
        plan: Plan,
        out: &Path,
        watcher: &dyn Watcher,
    ) -> Result<usize> {
        let Plan {
            share,
            jobs,
            earlier,
        } = plan;
        let first = self.member(case, 0)?;
        Settings::read(&first, &model.describe(&first)?, model.keys())?;
        let indices: Vec<usize> = (share.index - 1..self.runs())
            .step_by(share.count)
            .collect();
        self.enrol(&indices, out, earlier)?;
        let (next, done, unfinished) = (
            AtomicUsize::new(0),
            AtomicUsize::new(0),
            AtomicUsize::new(0),
        );
        let fault = Mutex::new(None);
        let has_fault = || fault.lock().map_or(true, |fault| fault.is_some());
        let work = || {
            while let Some(&index) = indices
                .get(next.fetch_add(1, Ordering::Relaxed))
                .filter(|_| !watcher.should_stop() && !has_fault())
            {
                match self.run_member(case, model, index, out, earlier, &Stopper(watcher)) {
                    Ok(finished) => {
                        _ = unfinished.fetch_add(usize::from(!finished), Ordering::Relaxed)
                    }
                    Err(error) => _ = fault.lock().map(|mut fault| *fault = Some(error)),
                }
                watcher.progress(
                    done.fetch_add(1, Ordering::Relaxed) as u64 + 1,
                    indices.len() as u64,
                );
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..jobs.min(indices.len()) {
                // Where no more threads can start, those that did take up the work.
                _ = std::thread::Builder::new()
                    .stack_size(STACK_SIZE)
                    .spawn_scoped(scope, work);
            }
            work();
        });
        match fault.into_inner() {
            Ok(Some(error)) => Err(error),
            _ if watcher.should_stop() => Err(Error::Interrupted(
                "the sweep was stopped; --resume continues it".into(),
            )),
            _ => Ok(unfinished.into_inner()),
        }
    }

    /// Checks that the folder is free for these runs, and records the sweep in it.
    fn enrol(&self, indices: &[usize], out: &Path, earlier: Earlier) -> Result<()> {
        let is_other = out.join(MANIFEST).exists() && Self::read(out).ok().as_ref() != Some(self);
        let is_taken = earlier == Earlier::Keep
            && indices
                .iter()
                .any(|&index| out.join(folder_name(index)).exists());
        if is_taken || is_other && earlier != Earlier::Replace {
            let (what, resume) = if is_other {
                ("another sweep", "")
            } else {
                ("earlier results", "--resume to continue them, ")
            };
            return Err(Error::Input(format!(
                "{} holds {what}; give --force to replace them, {resume}or another folder with --out",
                out.display()
            )));
        }
        fs::create_dir_all(out).map_err(Error::writing(out))?;
        write_json(&out.join(MANIFEST), self)
    }

    /// Whether the run finished. An error is one that the other runs would meet too.
    fn run_member(
        &self,
        case: &Case,
        model: &dyn Model,
        index: usize,
        out: &Path,
        earlier: Earlier,
        watcher: &dyn Watcher,
    ) -> Result<bool> {
        let (member, folder) = (self.member(case, index)?, out.join(folder_name(index)));
        let earlier = match earlier {
            Earlier::Resume
                if self
                    .result(out, index)
                    .is_ok_and(|summary| summary.status == Status::Finished) =>
            {
                return Ok(true);
            }
            Earlier::Resume if !folder.join(checkpoint::FILE).exists() => Earlier::Replace,
            other => other,
        };
        let refusal = folder.join(REFUSAL);
        if refusal.exists() {
            fs::remove_file(&refusal).map_err(Error::writing(&refusal))?;
        }
        match run(&member, model, &folder, earlier, watcher) {
            Ok(summary) => Ok(summary.status == Status::Finished),
            Err(Error::Input(reason) | Error::Failed(reason)) => {
                fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
                write_atomically(&refusal, |file| writeln!(file, "{reason}")).map(|()| false)
            }
            Err(error) => Err(error),
        }
    }

    /// The summary of a run, or its status and why there is none.
    fn result(&self, out: &Path, index: usize) -> Result<Summary, (&'static str, String)> {
        let folder = out.join(folder_name(index));
        if let Ok(reason) = fs::read_to_string(folder.join(REFUSAL)) {
            return Err(("refused", reason.trim_end().to_owned()));
        }
        let expected = Case::parse(out, &self.case)
            .and_then(|case| self.member(&case, index))
            .map(|case| case.to_toml());
        let text = fs::read_to_string(folder.join(summary::FILE)).unwrap_or_default();
        // A summary of another case is left over from a sweep that was replaced.
        let summary = serde_json::from_str(&text)
            .ok()
            .filter(|summary: &Summary| expected.is_ok_and(|case| case == summary.case));
        summary.ok_or(("missing", "it has not been run".to_owned()))
    }
}

fn folder_name(index: usize) -> String {
    format!("run-{:04}", index + 1)
}

/// Passes on the request to stop, but not the progress of a single run.
struct Stopper<'a>(&'a dyn Watcher);

impl Watcher for Stopper<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}
