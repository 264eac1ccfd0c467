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
use std::time::Duration;

use conserva_syntax::Scheme;
use conserva_verify::{Answer, Task};

use self::cache::fingerprint;
use self::process::{Ending, Process, Silence};
use self::wait::Wait;
use self::wire::{Event, Request};
use crate::{Error, Limits};

pub(crate) use self::{cache::Folders, program::Program};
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
}

/// How worker processes are started, and where their answers are kept.
#[derive(Clone)]
pub(crate) struct Worker {
    pub limits: Limits,
    pub program: Program,
    pub lock: PathBuf,
    pub folders: Folders,
    pub notify: Arc<dyn Fn(Notice) + Send + Sync>,
}

/// The questions of one call, with each scheme written out once.
struct Batch<'a> {
    schemes: Vec<String>,
    tasks: Vec<(usize, &'a Task)>,
}

/// Why a worker gave no answer to a task.
enum Unanswered {
    /// Symbolica found another instance, which says nothing about the task.
    Occupied,
    GaveUp(String),
}

impl Worker {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            program: Program::built(),
            lock: machine_lock(),
            folders: Folders::from_env(),
            notify: Arc::new(drop),
        }
    }

    /// Questions go to the cache first, and the rest to as few processes as possible.
    pub fn ask(&self, questions: &[(&Scheme, Task)]) -> Result<Vec<Answer>, Error> {
        if std::env::var_os("SYMBOLICA_LICENSE").is_none_or(|key| key.is_empty()) {
            (self.notify)(Notice::Keyless);
        }
        let batch = &Batch::of(questions);
        let keys = self
            .folders
            .answers
            .as_ref()
            .map(|cache| (cache, batch.keys(&self.limits)));
        let cached = |index: usize| {
            keys.as_ref()
                .and_then(|(cache, keys)| cache.get(&keys[index]))
        };
        let mut answers: Vec<Option<Answer>> = (0..batch.tasks.len()).map(cached).collect();
        let mut ready = None;
        let waiting = || (self.notify)(Notice::Waiting);
        let mut wait = Wait::new(self.limits.wait_seconds, &waiting);
        loop {
            let open: Vec<usize> = (0..answers.len())
                .filter(|&index| answers[index].is_none())
                .collect();
            if open.is_empty() {
                return Ok(answers.into_iter().flatten().collect());
            }
            let program = ready
                .take()
                .map_or_else(|| self.program.ready(self.folders.worker.as_deref()), Ok)?;
            let mut worker = self.start(program.path(), &self.request(batch, &open), &mut wait)?;
            for index in open {
                match self.next_answer(&mut worker, batch.tasks[index].1) {
                    Ok(answer) => {
                        keys.iter()
                            .for_each(|(cache, keys)| cache.put(&keys[index], &answer));
                        answers[index] = Some(answer);
                        wait.restart();
                    }
                    // Such an end depends on the machine and its load, so it is not kept.
                    Err(Unanswered::GaveUp(reason)) => {
                        answers[index] = Some(Answer::GaveUp(reason));
                        wait.restart();
                        break;
                    }
                    Err(Unanswered::Occupied) => {
                        wait.pause(&self.lock)?;
                        break;
                    }
                }
            }
            ready = Some(program);
        }
    }

    fn request(&self, batch: &Batch, open: &[usize]) -> String {
        let request = Request {
            lock: self.lock.clone(),
            megabytes: self.limits.megabytes,
            budget: self.limits.budget,
            schemes: batch.schemes.len(),
            tasks: open
                .iter()
                .map(|&index| batch.tasks[index])
                .map(|(scheme, task)| (scheme, task.clone()))
                .collect(),
        };
        format!("{}\n{}\n", encode(&request), batch.schemes.join("\n"))
    }

    /// A worker that has its turn.
    fn start(&self, program: &Path, request: &str, wait: &mut Wait) -> Result<Process, Error> {
        loop {
            let mut worker = Process::start(program, request)
                .map_err(|cause| Error::Spawn(program.to_owned(), cause))?;
            let path = self.lock.clone();
            match wait.first_event(&mut worker) {
                Ok(Event::Started) => return Ok(worker),
                Ok(Event::NoLock(cause)) => return Err(Error::Lock(path, cause)),
                Ok(Event::Answered(_)) => {
                    return Err(Error::Start("it answered out of turn".to_owned()));
                }
                Err(Silence::TimedOut) => return Err(wait.expired(&path)),
                Err(Silence::Ended(Ending::OutOfMemory)) => {
                    return Err(Error::Start("it ran out of memory".to_owned()));
                }
                Err(Silence::Ended(Ending::Failed(reason))) => return Err(Error::Start(reason)),
                Err(Silence::Ended(Ending::Occupied)) => wait.pause(&path)?,
            }
        }
    }

    /// The answer to `task`, or why this worker will give none.
    fn next_answer(&self, worker: &mut Process, task: &Task) -> Result<Answer, Unanswered> {
        let (key, seconds) = match task {
            Task::Diagnose(_) => ("repair_seconds", self.limits.repair_seconds),
            _ => ("seconds", self.limits.seconds),
        };
        let past = |what: String, key| {
            format!("the prover reached its limit of {what}; raise it with CONSERVA_LIMITS={key}=N")
        };
        let reason = match worker.next_event(Duration::from_secs(seconds as u64)) {
            Ok(Event::Answered(answer)) => return Ok(*answer),
            Err(Silence::Ended(Ending::Occupied)) => return Err(Unanswered::Occupied),
            Ok(_) => "the prover answered out of turn".to_owned(),
            Err(Silence::TimedOut) => past(format!("{seconds} s"), key),
            Err(Silence::Ended(Ending::OutOfMemory)) => past(
                format!("{} MB of memory", self.limits.megabytes),
                "megabytes",
            ),
            Err(Silence::Ended(Ending::Failed(reason))) => reason,
        };
        Err(Unanswered::GaveUp(reason))
    }
}

impl<'a> Batch<'a> {
    fn of(questions: &'a [(&Scheme, Task)]) -> Self {
        let mut batch = Self {
            schemes: Vec::new(),
            tasks: Vec::new(),
        };
        for group in questions.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
            batch
                .tasks
                .extend(group.iter().map(|(_, task)| (batch.schemes.len(), task)));
            batch.schemes.push(encode(group[0].0));
        }
        batch
    }

    fn keys(&self, limits: &Limits) -> Vec<String> {
        let budget = encode(&limits.budget);
        let schemes: Vec<_> = self
            .schemes
            .iter()
            .map(|scheme| fingerprint(&[program::NAME, &budget, scheme]))
            .collect();
        self.tasks
            .iter()
            .map(|&(scheme, task)| fingerprint(&[&schemes[scheme], &encode(task)]))
            .collect()
    }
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
