//! What passes between the worker and its parent, as lines of JSON.
//!
//! The parent writes a [`Request`] and keeps the pipe open: its end tells the worker that the parent is gone.
//! Symbolica prints its notices on standard output, so events go to standard error.

use std::path::PathBuf;

use conserva_verify::{Answer, Budget, Task};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The argument that makes the program a worker.
pub const FLAG: &str = "--conserva-worker";

/// What sets an event apart from other lines, such as the message of a panic.
pub const EVENT_PREFIX: &str = "conserva-event ";

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub lock: PathBuf,
    pub megabytes: usize,
    pub budget: Budget,
    /// Each scheme as JSON, the same text that the cache hashes.
    pub schemes: Vec<String>,
    /// Each task with the index of its scheme.
    pub tasks: Vec<(usize, Task)>,
}

#[derive(Serialize, Deserialize)]
pub enum Event {
    /// The lock file cannot be used, for this reason.
    NoLock(String),
    /// The worker has its turn, and Symbolica has started.
    Started,
    /// The answer to the next task.
    Answered(Box<Answer>),
}

/// Reads a value of any depth; the caller has a big stack.
pub fn decode<T: DeserializeOwned>(line: &str) -> serde_json::Result<T> {
    let mut reader = serde_json::Deserializer::from_str(line);
    reader.disable_recursion_limit();
    T::deserialize(&mut reader)
}
