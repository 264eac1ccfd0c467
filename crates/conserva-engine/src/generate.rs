//! Checked schemes as a Rust file, for a project that builds without Symbolica.

use std::path::Path;

use conserva_verify::Verdict;

use crate::save::existing;
use crate::{Engine, Error, Repairs, SchemeFile, SourceErrors, report, save};

/// What the first line of a generated file holds.
const MARK: &str = "conserva gen";

/// Generated code that needs only the `conserva-solver` crate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RustFile {
    /// The formatted code.
    pub text: String,
}

/// How a file on disk compares with a [`RustFile`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileState {
    /// It holds the same code.
    Current,
    /// It holds something else.
    Stale,
    /// It does not exist.
    Missing,
}

impl Engine {
    /// Checks `file`, and generates its code if every claim passes.
    pub fn generate(&self, file: &SchemeFile) -> Result<RustFile, Error> {
        let checked = self.check(file, Repairs::Unexpected)?;
        let verdict = checked.verdict();
        if verdict != Verdict::Proved {
            let errors = checked.outcomes().filter_map(report::error).collect();
            let errors = SourceErrors(vec![(checked.source, errors)]);
            return Err(Error::Unproved { verdict, errors });
        }
        // The folder is left out, so that the text is the same wherever it is generated.
        let name = Path::new(file.source.name())
            .file_name()
            .unwrap_or_default();
        conserva_codegen::source_file(&checked.schemes, &name.to_string_lossy())
            .map(|text| RustFile { text })
            .map_err(|error| Error::invalid(&file.source, vec![error]))
    }
}

impl RustFile {
    /// Compares the file at `path` with this code.
    pub fn compare(&self, path: &Path) -> Result<FileState, Error> {
        Ok(match existing(path)? {
            Some(source) if source.text() == self.text => FileState::Current,
            Some(_) => FileState::Stale,
            None => FileState::Missing,
        })
    }

    /// Replaces only a file that was generated. One that is current is left alone, which spares a rebuild.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        if path.is_file()
            && let Some(earlier) = existing(path)?
        {
            if earlier.text() == self.text {
                return Ok(());
            }
            let first_line = earlier.text().lines().next();
            if first_line.is_some_and(|line| !line.contains(MARK)) {
                return Err(Error::NotGenerated(path.to_owned()));
            }
        }
        save(path, self.text.as_bytes())
    }
}
