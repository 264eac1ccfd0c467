//! Questions go to the cache first, and the rest to as few workers as possible.

use std::path::{Path, PathBuf};
use std::time::Duration;

use conserva_syntax::Scheme;
use conserva_verify::{Answer, Task};

use crate::cache::{Folders, fingerprint};
use crate::process::{Ending, Process, Silence};
use crate::program::{self, Program};
use crate::wait::Wait;
use crate::wire::{Event, Request};
use crate::{Error, Limits, with_big_stack};

/// Asks the worker. It holds no process and no lock between calls.
#[derive(Clone)]
pub struct Prover {
    limits: Limits,
    program: Program,
    lock: PathBuf,
    folders: Folders,
    on_wait: fn(),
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

impl Prover {
    /// A prover with the limits of `CONSERVA_LIMITS` and the cache of `CONSERVA_CACHE`.
    pub fn from_env() -> Result<Self, Error> {
        Limits::from_env().map(Self::new)
    }

    /// A prover with these limits, and the cache of `CONSERVA_CACHE`. It runs the worker in the build folder.
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            program: Program::built(),
            lock: machine_lock(),
            folders: Folders::from_env(),
            on_wait: || {},
        }
    }

    /// Unpacks the worker from [`worker_bytes!`](crate::worker_bytes), for a program that outlives its build folder.
    pub fn embedding(self, bytes: &'static [u8]) -> Self {
        Self {
            program: Program::Embedded(bytes),
            ..self
        }
    }

    /// Neither reads nor keeps answers.
    pub fn without_cache(mut self) -> Self {
        self.folders.answers = None;
        self
    }

    /// Calls `notice` when other instances of Symbolica keep this one waiting.
    pub fn on_wait(self, notice: fn()) -> Self {
        Self {
            on_wait: notice,
            ..self
        }
    }

    /// For tests: a program without Symbolica, which has its lock and its cache in `folder`.
    #[doc(hidden)]
    pub fn stand_in(self, program: &Path, folder: &Path) -> Self {
        Self {
            program: Program::At(program.to_owned()),
            lock: folder.join("lock"),
            folders: Folders::within(Some(folder.to_owned())),
            ..self
        }
    }

    /// Its limits.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// One answer for each question, in order. A task that exceeds a limit or crashes the worker is given up.
    pub fn ask(&self, questions: &[(&Scheme, Task)]) -> Result<Vec<Answer>, Error> {
        with_big_stack(|| self.answer(&Batch::of(questions)))
    }

    fn answer(&self, batch: &Batch) -> Result<Vec<Answer>, Error> {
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
        let mut wait = Wait::new(self.limits.wait_seconds, self.on_wait);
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
            let mut worker = Process::start(program, request).map_err(|cause| Error::Spawn {
                program: program.to_owned(),
                cause,
            })?;
            let path = self.lock.clone();
            match wait.first_event(&mut worker) {
                Ok(Event::Started) => return Ok(worker),
                Ok(Event::NoLock(cause)) => return Err(Error::Lock { path, cause }),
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
