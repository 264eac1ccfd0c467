//! The prover as a process: start, lock, limits and cached answers.
//!
//! Without a key, Symbolica permits one instance on one core per machine. So it runs only in a short-lived worker,
//! which holds a machine-wide file lock until it exits. If Symbolica finds another instance all the same, the
//! worker is started again after a pause. A task that crashes the worker or exceeds a limit is given up, and a new
//! worker answers the rest.
//!
//! The files `install.rs`, `lock.rs` and `serve.rs` are the worker's own side. They belong to the build script.

mod cache;
mod process;
mod program;
mod stack;
mod wait;
mod wire;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use conserva_syntax::Scheme;
use conserva_verify::{Answer, Task};

use self::process::{Failure, Process};
use self::wait::Wait;
use self::wire::{Event, Request};
use crate::{Error, HAS_PROVER, Limits};

pub(crate) use self::cache::{Folders, fingerprint};
pub(crate) use self::program::Program;
pub use stack::{STACK_BYTES, with_big_stack};

/// What a user may want to hear while the engine works.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// The prover is about to be asked, and `SYMBOLICA_LICENSE` holds no key.
    Keyless,
    /// Other instances of Symbolica keep this one waiting.
    Waiting,
    /// Work beside the verdicts was given up, such as a search for repairs. The sentence says which, and why.
    Unfinished(String),
    /// The proofs at this path do not serve, for this reason, so the prover is asked.
    Stale(PathBuf, String),
}

/// How worker processes are started, and where their answers are kept.
#[derive(Clone)]
pub(crate) struct Worker {
    pub limits: Limits,
    pub program: Program,
    pub lock: PathBuf,
    pub folders: Folders,
    /// Whether a task that has once passed a limit of time or memory is given up at once.
    pub recalls_failures: bool,
    pub notify: Arc<dyn Fn(Notice) + Send + Sync>,
    /// Set by the caller to end the work.
    pub stop: Arc<AtomicBool>,
}

/// The questions of one call, with each scheme encoded once.
#[derive(Default)]
struct Batch {
    schemes: Vec<String>,
    /// Each task with the index of its scheme.
    tasks: Vec<(usize, Task)>,
    /// The key of each task in the cache.
    keys: Vec<String>,
}

impl Worker {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            program: Program::built(),
            lock: machine_lock(),
            folders: Folders::from_env(),
            recalls_failures: false,
            notify: Arc::new(drop),
            stop: Arc::default(),
        }
    }

    /// Questions go to the cache first, and the rest to as few processes as possible.
    pub fn ask(&self, questions: &[(&Scheme, Task)]) -> Result<Vec<Answer>, Error> {
        if !HAS_PROVER {
            return Err(Error::NoProver);
        }
        if std::env::var_os("SYMBOLICA_LICENSE").is_none_or(|key| key.is_empty()) {
            (self.notify)(Notice::Keyless);
        }
        let batch = Batch::of(questions, &self.limits);
        let cache = self.folders.answers.as_ref();
        let failure = |key| {
            cache
                .filter(|_| self.recalls_failures)?
                .get(&self.failure_key(key))
        };
        let known = batch
            .keys
            .iter()
            .map(|key| cache?.get(key).or_else(|| failure(key)));
        let mut answers: Vec<_> = known.collect();
        if answers.contains(&None) {
            self.complete(&batch, &mut answers)?;
        }
        Ok(answers.into_iter().flatten().collect())
    }

    /// Passing a limit depends on the machine and its load, so it is kept apart from answers.
    fn failure_key(&self, key: &str) -> String {
        let Limits {
            seconds,
            repair_seconds,
            megabytes,
            ..
        } = self.limits;
        fingerprint(&[key, &encode(&[seconds, repair_seconds, megabytes])])
    }

    /// Starts one process after another until no answer is missing.
    fn complete(&self, batch: &Batch, answers: &mut [Option<Answer>]) -> Result<(), Error> {
        let program = self.program.executable(self.folders.worker.as_deref())?;
        let waiting = || (self.notify)(Notice::Waiting);
        let mut wait = Wait::new(self.limits.wait_seconds, &self.lock, &waiting);
        while answers.contains(&None) {
            let open: Vec<_> = (0..answers.len())
                .filter(|&i| answers[i].is_none())
                .collect();
            let request = Request {
                lock: self.lock.clone(),
                megabytes: self.limits.megabytes,
                budget: self.limits.budget,
                schemes: batch.schemes.clone(),
                tasks: open.iter().map(|&i| batch.tasks[i].clone()).collect(),
            };
            let mut process = self.start((*program).as_ref(), &encode(&request), &mut wait)?;
            for index in open {
                let (limit, seconds) = match batch.tasks[index].1 {
                    Task::Diagnose(_) => ("repair_seconds", self.limits.repair_seconds),
                    _ => ("seconds", self.limits.seconds),
                };
                let megabytes = self.limits.megabytes;
                let event = process.next_event(Duration::from_secs(seconds as u64));
                let is_limit = matches!(event, Err(Failure::TimedOut | Failure::OutOfMemory));
                let reason = match event {
                    Ok(Event::Answered(answer)) => {
                        if let Some(cache) = &self.folders.answers {
                            cache.put(&batch.keys[index], &answer);
                        }
                        answers[index] = Some(*answer);
                        wait.restart();
                        continue;
                    }
                    // This says nothing about the task, which is asked again.
                    Err(Failure::Occupied) => {
                        wait.pause()?;
                        break;
                    }
                    Err(Failure::Stopped) => return Err(Error::Stopped),
                    Ok(_) => "the prover answered out of turn".to_owned(),
                    Err(Failure::TimedOut) => exceeded(limit, seconds, "s"),
                    Err(Failure::OutOfMemory) => exceeded("megabytes", megabytes, "MB of memory"),
                    Err(Failure::Crashed(reason)) => reason,
                };
                let answer = Answer::GaveUp(reason);
                if let Some(cache) = self.folders.answers.as_ref().filter(|_| is_limit) {
                    cache.put(&self.failure_key(&batch.keys[index]), &answer);
                }
                answers[index] = Some(answer);
                wait.restart();
                break;
            }
        }
        Ok(())
    }

    /// A process that holds the lock, and in which Symbolica has started.
    fn start(&self, program: &Path, request: &str, wait: &mut Wait) -> Result<Process, Error> {
        loop {
            let mut process = Process::start(program, request, self.stop.clone())
                .map_err(|cause| Error::Spawn(program.to_owned(), cause))?;
            return Err(match wait.first_event(&mut process) {
                Ok(Event::Started) => return Ok(process),
                Err(Failure::Occupied) => {
                    wait.pause()?;
                    continue;
                }
                Ok(Event::NoLock(cause)) => Error::Lock(self.lock.clone(), cause),
                Ok(Event::Answered(_)) => Error::Start("it answered out of turn".to_owned()),
                Err(Failure::TimedOut) => wait.expired(),
                Err(Failure::Stopped) => Error::Stopped,
                Err(Failure::OutOfMemory) => Error::Start("it ran out of memory".to_owned()),
                Err(Failure::Crashed(reason)) => Error::Start(reason),
            });
        }
    }
}

impl Batch {
    fn of(questions: &[(&Scheme, Task)], limits: &Limits) -> Self {
        let mut batch = Self::default();
        for group in questions.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
            let scheme = encode(group[0].0);
            let context = fingerprint(&[program::NAME, &encode(&limits.budget), &scheme]);
            for (_, task) in group {
                batch.tasks.push((batch.schemes.len(), task.clone()));
                batch.keys.push(fingerprint(&[&context, &encode(task)]));
            }
            batch.schemes.push(scheme);
        }
        batch
    }
}

fn exceeded(limit: &str, value: usize, unit: &str) -> String {
    format!(
        "the prover reached its limit of {value} {unit}; raise it with CONSERVA_LIMITS={limit}=N"
    )
}

fn encode(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("questions are plain data")
}

/// One path for all users, whatever their own temporary folder is.
fn machine_lock() -> PathBuf {
    let shared = if cfg!(unix) {
        Some("/tmp".into())
    } else {
        std::env::var_os("ProgramData").map(PathBuf::from)
    };
    shared
        .unwrap_or_else(std::env::temp_dir)
        .join("conserva-symbolica.lock")
}
