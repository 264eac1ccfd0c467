//! Faults that keep the prover from answering anything.

use std::io;
use std::path::PathBuf;

/// Why the prover could not be used. A fault in one task is an answer, not an error.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A limit is misspelt or has a bad value.
    #[error("{0}")]
    Limit(String),
    /// The worker could not be written anywhere.
    #[error("cannot unpack the prover into {}: {cause}; set CONSERVA_CACHE to a writable folder with free space", folder.display())]
    Unpack {
        /// The first folder that was tried.
        folder: PathBuf,
        /// What went wrong there.
        cause: io::Error,
    },
    /// The worker could not be run.
    #[error("cannot run the prover {}: {cause}", program.display())]
    Spawn {
        /// The worker.
        program: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The lock file cannot be opened or locked.
    #[error("cannot use the lock file {}, through which provers take turns: {cause}; its owner can delete it, or let all users read and write it", path.display())]
    Lock {
        /// The lock file.
        path: PathBuf,
        /// What the system said.
        cause: String,
    },
    /// Another worker kept the lock for too long.
    #[error("another prover has held {} for more than {seconds} s; end or resume it (`conserva-worker` in the process list), or wait longer with CONSERVA_LIMITS=wait_seconds=N", path.display())]
    Waited {
        /// The lock file.
        path: PathBuf,
        /// How long this one waited.
        seconds: usize,
    },
    /// A program that does not share the lock ran Symbolica for too long.
    #[error(
        "Symbolica permits one instance per machine without a key, and for {seconds} s it has found another one running; close that program, wait longer with CONSERVA_LIMITS=wait_seconds=N, or set SYMBOLICA_LICENSE to your own key (https://symbolica.io/license)"
    )]
    Occupied {
        /// How long this one waited.
        seconds: usize,
    },
    /// The worker ended before its first task.
    #[error("the prover could not start: {0}")]
    Start(String),
}
