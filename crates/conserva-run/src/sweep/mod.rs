//! One case over many values of its keys.

mod merge;
mod plan;
mod record;

use std::fs;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};

use self::record::{Absence, REFUSAL, folder_name};
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::fingerprint::{Fingerprint, Inputs};
use crate::output::folder::write_atomically;
use crate::{Case, Earlier, Error, Model, Result, Settings, Status, Watcher, run};

pub use merge::Merged;
pub use plan::{Plan, Share, Variation};

const MOST_RUNS: usize = 1_000_000;

/// Room for deep formulas, as on a main thread.
const STACK_SIZE: usize = 64 << 20;

/// Every combination of some values of a case's keys. The last key changes fastest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sweep {
    case: String,
    variations: Vec<Variation>,
    /// The files that every run must have been made from, if they are known.
    inputs: Option<Inputs>,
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
        let mut sweep = Self {
            case: case.to_toml(),
            variations,
            inputs: None,
        };
        if sweep.runs() > MOST_RUNS {
            return Err(Error::Input(format!(
                "the sweep has more than {MOST_RUNS} runs"
            )));
        }
        sweep.inputs = Some(sweep.current_inputs(case, model)?);
        Ok(sweep)
    }

    /// The checksums of the files that its runs read.
    fn current_inputs(&self, case: &Case, model: &dyn Model) -> Result<Inputs> {
        let first = self.member(case, 0)?;
        let description = model.describe(&first)?;
        let inputs_of = |case: &Case| Fingerprint::new(case, &description).inputs(case);
        let mut inputs = inputs_of(&first);
        for Variation { key, values } in &self.variations {
            // Only these values can name a further file.
            for value in values
                .iter()
                .filter(|value| key.ends_with("csv") || value.contains("csv"))
            {
                let mut member = first.clone();
                member.set(key, value)?;
                inputs.extend(inputs_of(&member));
            }
        }
        Ok(inputs)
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
        let indices: Vec<usize> = share.indices(self.runs()).collect();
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
            Earlier::Resume => match self.result(out, index) {
                Ok(summary) if summary.status == Status::Finished => return Ok(true),
                Err(Absence::Stale(_)) => Earlier::Replace,
                _ if can_continue(&member, model, &folder) => Earlier::Resume,
                _ => Earlier::Replace,
            },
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
}

/// Whether the folder has a checkpoint that is not left over from a sweep that was replaced. A damaged one is kept, to be reported.
fn can_continue(member: &Case, model: &dyn Model, folder: &Path) -> bool {
    match (Checkpoint::fingerprint_in(folder), model.describe(member)) {
        (Some(recorded), Ok(description)) => recorded == Fingerprint::new(member, &description),
        _ => folder.join(checkpoint::FILE).exists(),
    }
}

/// Passes on the request to stop, but not the progress of a single run.
struct Stopper<'a>(&'a dyn Watcher);

impl Watcher for Stopper<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}
