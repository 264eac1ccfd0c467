//! What the folder of a sweep holds, and whether that belongs to the sweep.

use std::fs;
use std::path::Path;

use super::Sweep;
use super::options::MOST_RUNS;
use crate::input::fingerprint::Inputs;
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::write_json;
use crate::output::results::SUMMARY;
use crate::{Case, Error, OverwritePolicy, Result, Summary};

const MANIFEST: &str = "sweep.json";
/// The file in which a run that could not start leaves the reason.
pub(super) const SETUP_ERROR: &str = "refused.txt";

/// Why a run has no summary that belongs to the sweep.
pub(super) enum NoSummary {
    /// It could not start, for this reason.
    Refused(String),
    /// Its results are of another case or of other files, as this says.
    Stale(String),
    Missing,
}

impl Sweep {
    /// Whether a folder is that of a sweep.
    pub(crate) fn is_in(folder: &Path) -> bool {
        folder.join(MANIFEST).exists()
    }

    /// The case that it varies.
    pub(crate) fn recorded_case(&self, out: &Path) -> Result<Case> {
        Case::parse(&out.join(MANIFEST), &self.case)
    }

    /// The sweep whose runs are in the folder `out`.
    pub fn read(out: &Path) -> Result<Self> {
        let path = out.join(MANIFEST);
        let refuse = |reason: String| Error::Read(path.clone(), reason);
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
    pub(super) fn register(
        &self,
        indices: &[usize],
        out: &Path,
        policy: OverwritePolicy,
    ) -> Result<()> {
        let occupied = |content: &str, can_resume| Error::Occupied {
            folder: out.to_owned(),
            content: content.to_owned(),
            can_resume,
        };
        if policy != OverwritePolicy::Replace && out.join(MANIFEST).exists() {
            let is_same =
                |other: &Self| other.case == self.case && other.variations == self.variations;
            let Some(recorded) = Self::read(out).ok().filter(is_same) else {
                return Err(occupied("the results of another sweep", false));
            };
            if let Some(file) = self.changed_file(&recorded.inputs.unwrap_or_default()) {
                let content = format!("results from before {file} was changed");
                return Err(occupied(&content, false));
            }
        }
        let has_folder = |&index: &usize| out.join(folder_name(index)).exists();
        if policy == OverwritePolicy::Refuse && indices.iter().any(has_folder) {
            return Err(occupied("earlier results", true));
        }
        fs::create_dir_all(out).map_err(Error::writing(out))?;
        write_json(&out.join(MANIFEST), self)
    }

    /// The summary of a run, if it was made from this sweep's case and files.
    pub(super) fn result(&self, out: &Path, index: usize) -> Result<Summary, NoSummary> {
        let folder = out.join(folder_name(index));
        if let Ok(reason) = fs::read_to_string(folder.join(SETUP_ERROR)) {
            return Err(NoSummary::Refused(reason.trim_end().to_owned()));
        }
        let text = fs::read_to_string(folder.join(SUMMARY)).unwrap_or_default();
        let summary: Summary = serde_json::from_str(&text).map_err(|_| NoSummary::Missing)?;
        let expected = self.recorded_member(out, index);
        let inputs = summary.inputs.clone();
        let inputs = inputs.or_else(|| self.checkpoint_inputs(out, index));
        let reason = if expected.is_none_or(|case| case.to_toml() != summary.case) {
            "its results are of another case".into()
        } else if let Some(file) = inputs.as_ref().and_then(|inputs| self.changed_file(inputs)) {
            format!("its results are of another version of {file}")
        } else if inputs.is_none() && self.inputs.iter().flatten().next().is_some() {
            "nothing shows which files its results are of".into()
        } else {
            return Ok(summary);
        };
        Err(NoSummary::Stale(reason))
    }

    /// A file whose checksum among `others` is not the one of this sweep.
    fn changed_file(&self, others: &Inputs) -> Option<&String> {
        let mut own = self.inputs.iter().flatten();
        let changed = own.find(|(file, sum)| others.get(*file).is_some_and(|other| other != *sum));
        changed.map(|(file, _)| file)
    }

    fn recorded_member(&self, out: &Path, index: usize) -> Option<Case> {
        self.member(&self.recorded_case(out).ok()?, index).ok()
    }

    fn checkpoint_inputs(&self, out: &Path, index: usize) -> Option<Inputs> {
        let fingerprint = Checkpoint::fingerprint_in(&out.join(folder_name(index)))?;
        Some(fingerprint.inputs(&self.recorded_member(out, index)?))
    }
}

pub(super) fn folder_name(index: usize) -> String {
    format!("run-{:04}", index + 1)
}
