//! What the folder of a sweep holds, and whether that belongs to the sweep.

use std::fs;
use std::path::Path;

use super::{MOST_RUNS, Sweep};
use crate::output::checkpoint::Checkpoint;
use crate::output::fingerprint::Inputs;
use crate::output::folder::write_json;
use crate::output::summary;
use crate::{Case, Earlier, Error, Result, Summary};

const MANIFEST: &str = "sweep.json";
/// The file in which a run that could not start leaves the reason.
pub(super) const REFUSAL: &str = "refused.txt";

/// Why a run has no summary that counts.
pub(super) enum Absence {
    /// It could not start, for this reason.
    Refused(String),
    /// Its results are of another case or of other files, as this says.
    Stale(String),
    Missing,
}

impl Sweep {
    /// The sweep whose runs are in the folder `out`.
    pub fn read(out: &Path) -> Result<Self> {
        let path = out.join(MANIFEST);
        let refuse =
            |reason: String| Error::Input(format!("cannot read {}: {reason}", path.display()));
        let text = fs::read_to_string(&path).map_err(|error| refuse(error.to_string()))?;
        let mut sweep: Self =
            serde_json::from_str(&text).map_err(|error| refuse(error.to_string()))?;
        if sweep.runs() > MOST_RUNS {
            return Err(refuse("it has too many runs".into()));
        }
        if sweep.inputs.is_none() {
            // The first release recorded the files in the checkpoints alone. The first run that read a file decides.
            let recorded = (0..sweep.runs())
                .rev()
                .filter_map(|index| sweep.checkpoint_inputs(out, index));
            sweep.inputs =
                recorded.reduce(|later, earlier| later.into_iter().chain(earlier).collect());
        }
        Ok(sweep)
    }

    /// Checks that the folder is free for these runs, and records the sweep in it.
    pub(super) fn enrol(&self, indices: &[usize], out: &Path, earlier: Earlier) -> Result<()> {
        let refuse = |what: &str, resume: &str| {
            Err(Error::Input(format!(
                "{} holds {what}; give --force to replace them, {resume}or another folder with --out",
                out.display()
            )))
        };
        if earlier != Earlier::Replace && out.join(MANIFEST).exists() {
            let is_same =
                |other: &Self| other.case == self.case && other.variations == self.variations;
            let Some(recorded) = Self::read(out).ok().filter(is_same) else {
                return refuse("the results of another sweep", "");
            };
            if let Some(file) = recorded
                .inputs
                .and_then(|inputs| self.changed_file(&inputs))
            {
                return refuse(&format!("results from before {file} was changed"), "");
            }
        }
        if earlier == Earlier::Keep
            && indices
                .iter()
                .any(|&index| out.join(folder_name(index)).exists())
        {
            return refuse("earlier results", "--resume to continue them, ");
        }
        fs::create_dir_all(out).map_err(Error::writing(out))?;
        write_json(&out.join(MANIFEST), self)
    }

    /// The summary of a run, if it was made from this sweep's case and files.
    pub(super) fn result(&self, out: &Path, index: usize) -> Result<Summary, Absence> {
        let folder = out.join(folder_name(index));
        if let Ok(reason) = fs::read_to_string(folder.join(REFUSAL)) {
            return Err(Absence::Refused(reason.trim_end().to_owned()));
        }
        let text = fs::read_to_string(folder.join(summary::FILE)).unwrap_or_default();
        let summary: Summary = serde_json::from_str(&text).map_err(|_| Absence::Missing)?;
        if self
            .recorded_member(out, index)
            .is_none_or(|case| case.to_toml() != summary.case)
        {
            return Err(Absence::Stale("its results are of another case".into()));
        }
        let reason = match summary
            .inputs
            .clone()
            .or_else(|| self.checkpoint_inputs(out, index))
        {
            Some(inputs) => self
                .changed_file(&inputs)
                .map(|file| format!("its results are of another version of {file}")),
            None => self
                .inputs
                .as_ref()
                .filter(|inputs| !inputs.is_empty())
                .map(|_| "nothing shows which files its results are of".into()),
        };
        reason.map_or(Ok(summary), |reason| Err(Absence::Stale(reason)))
    }

    /// A file whose checksum among `others` is not the one of this sweep.
    fn changed_file(&self, others: &Inputs) -> Option<String> {
        let differs = |(file, checksum): &(&String, &String)| {
            others.get(*file).is_some_and(|other| other != *checksum)
        };
        self.inputs
            .iter()
            .flatten()
            .find(differs)
            .map(|(file, _)| file.clone())
    }

    fn recorded_member(&self, out: &Path, index: usize) -> Option<Case> {
        self.member(&Case::parse(out, &self.case).ok()?, index).ok()
    }

    fn checkpoint_inputs(&self, out: &Path, index: usize) -> Option<Inputs> {
        let fingerprint = Checkpoint::fingerprint_in(&out.join(folder_name(index)))?;
        Some(fingerprint.inputs(&self.recorded_member(out, index)?))
    }
}

pub(super) fn folder_name(index: usize) -> String {
    format!("run-{:04}", index + 1)
}
