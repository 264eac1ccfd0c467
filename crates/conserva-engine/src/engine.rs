//! The engine and its settings. Each of its operations has a module of its own.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use conserva_syntax::{Scheme, Source};
use conserva_verify::{Answer, Task};

use crate::worker::{Folders, Program, Worker};
use crate::{Error, Limits, Notice, with_big_stack};

/// Loads, checks, searches, analyses, derives formulas and generates code. It holds no process and no lock between calls.
#[derive(Clone)]
pub struct Engine {
    pub(crate) worker: Worker,
}

impl Engine {
    /// An engine with the limits of `CONSERVA_LIMITS` and the cache of `CONSERVA_CACHE`.
    pub fn from_env() -> Result<Self, Error> {
        Limits::from_env().map(Self::new)
    }

    /// An engine with these limits, and the cache of `CONSERVA_CACHE`. It runs the worker in the build folder.
    pub fn new(limits: Limits) -> Self {
        let worker = Worker::new(limits);
        Self { worker }
    }

    /// Unpacks the worker from [`worker_bytes!`](crate::worker_bytes), for a program that outlives its build folder.
    pub fn embedding(mut self, bytes: &'static [u8]) -> Self {
        self.worker.program = Program::Embedded(bytes);
        self
    }

    /// Neither reads nor keeps answers.
    pub fn without_cache(mut self) -> Self {
        self.worker.folders.answers = None;
        self
    }

    /// Does not ask again what has once run out of time or memory under the same limits.
    pub fn recalling_failures(mut self) -> Self {
        self.worker.recalls_failures = true;
        self
    }

    /// Passes each [`Notice`] to `listener`. The engine itself prints nothing.
    pub fn on_notice(mut self, listener: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        self.worker.notify = Arc::new(listener);
        self
    }

    /// Once `flag` is set, ends the prover and fails with [`Error::Stopped`]. The answers so far stay in the cache.
    pub fn stopping_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.worker.stop = flag;
        self
    }

    /// For tests: a program without Symbolica, which has its lock and its cache in `folder`.
    #[doc(hidden)]
    pub fn stand_in(mut self, program: &Path, folder: &Path) -> Self {
        self.worker.program = Program::At(program.to_owned());
        self.worker.lock = folder.join("lock");
        self.worker.folders = Folders::within(Some(folder.to_owned()));
        self
    }

    /// Its limits.
    pub fn limits(&self) -> &Limits {
        &self.worker.limits
    }

    /// The prover's own answer to each question, in order. A task that exceeds a limit or crashes is given up.
    pub fn ask(&self, questions: &[(&Scheme, Task)]) -> Result<Vec<Answer>, Error> {
        with_big_stack(|| self.worker.ask(questions))
    }

    /// Validates a scheme of `source` and asks one question about it.
    pub(crate) fn ask_one(
        &self,
        source: &Source,
        scheme: &Scheme,
        task: Task,
    ) -> Result<Answer, Error> {
        match <[Answer; 2]>::try_from(self.ask(&[(scheme, Task::Validate), (scheme, task)])?) {
            Ok([Answer::Invalid(errors), _] | [_, Answer::Invalid(errors)]) => {
                Err(Error::invalid(source, errors))
            }
            Ok([_, answer]) => Ok(answer),
            Err(_) => Err(Error::WrongAnswer),
        }
    }
}
