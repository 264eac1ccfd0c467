//! Why a run did not start or did not finish.

use std::io;
use std::path::{Path, PathBuf};

/// The result of anything that can stop a run.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run did not start or did not finish.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A case file, or something that it names, is at fault.
    #[error("{0}")]
    Input(String),
    /// The computation failed.
    #[error("{0}")]
    Failed(String),
    /// A result could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The run was asked to stop.
    #[error("{0}")]
    Interrupted(String),
}

impl Error {
    /// Turns a failure to write `path` into an error that names it.
    pub(crate) fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Write {
            path: path.to_owned(),
            cause,
        }
    }
}
