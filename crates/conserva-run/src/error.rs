//! Why a run did not start or did not finish.

use std::io;
use std::path::{Path, PathBuf};

/// The result of anything that can stop a run.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run did not start or did not finish.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The case, or a file that it names, is at fault. The text says where.
    #[error("{0}")]
    Case(String),
    /// A scheme file was given in place of a case file.
    #[error("{} is a scheme, and a run needs a case file that names it", .0.display())]
    SchemeAsCase(PathBuf),
    /// A change to the case, a refinement, a sweep or a name makes no sense.
    #[error("{0}")]
    Argument(String),
    /// A case file or the record of a sweep cannot be read.
    #[error("cannot read {}: {}", .0.display(), .1)]
    Read(PathBuf, String),
    /// The folder holds results that may not be replaced.
    #[error("{} holds {content}", folder.display())]
    Occupied {
        /// The folder.
        folder: PathBuf,
        /// What it holds, in words.
        content: String,
        /// Whether the results could be resumed.
        can_resume: bool,
    },
    /// A figure's file is there already, and may not be replaced.
    #[error("{} exists already", .0.display())]
    FileExists(PathBuf),
    /// The folder holds the named result, but no checkpoint to resume from.
    #[error("cannot resume: {} holds results ({}) but no checkpoint", .0.display(), .1)]
    NoCheckpoint(PathBuf, String),
    /// The checkpoint is damaged, or is of another case.
    #[error("cannot resume from {}: {}", .0.display(), .1)]
    Checkpoint(PathBuf, String),
    /// The results or the state do not fit the checkpoint.
    #[error("cannot resume: {0}")]
    Resume(String),
    /// The run began without laws, and is resumed with some.
    #[error("cannot resume: the run has monitored no law so far")]
    LawsAdded,
    /// The run began with laws, whose balances would be lost.
    #[error("cannot resume: the run has monitored laws so far, and none is proved now")]
    LawsDropped,
    /// The scheme could not be read or checked.
    #[error(transparent)]
    Engine(#[from] conserva_engine::Error),
    /// A time step failed.
    #[error("{0}")]
    Step(String),
    /// A result could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A run or a refinement study was asked to stop.
    #[error("{0}")]
    Stopped(String),
    /// Another rank has failed with this message, and holds the error itself.
    #[error("{0}")]
    OtherRank(String),
    /// A sweep was asked to stop.
    #[error("the sweep was stopped")]
    SweepStopped,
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
