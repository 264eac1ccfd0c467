//! Work on threads of its own, while the caller waits without the GIL.
//!
//! Those threads have the stack that deep expressions need, and a panic ends only them. The caller wakes now and then
//! to show progress and to look for Ctrl-C. On that it returns at once, and the work stops where its state is whole.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::ThreadId;
use std::time::Duration;
use std::{mem, process, thread};

use conserva_engine::{Engine, Error, Notice, STACK_BYTES};
use conserva_run::Progress;
use pyo3::prelude::*;

use crate::error::{ConservaError, Result};

static WORKER: &[u8] = conserva_engine::worker_bytes!();

const TICK: Duration = Duration::from_millis(50);

/// An object with the methods `tick(done, total)` and `notice(kind, text)`.
pub type Monitor<'py> = Bound<'py, PyAny>;

/// What one piece of work and its caller share.
#[derive(Default)]
pub struct Task {
    stop: Arc<AtomicBool>,
    done: AtomicU64,
    total: AtomicU64,
    notices: Arc<Mutex<Vec<Notice>>>,
}

impl Progress for Task {
    fn update(&self, done: u64, total: u64) {
        self.done.store(done, Relaxed);
        self.total.store(total, Relaxed);
    }

    fn stop_request(&self) -> Option<&str> {
        self.stop.load(Relaxed).then_some("it was interrupted")
    }
}

impl Task {
    /// An engine that reports to this task, and stops with it.
    pub fn engine(&self) -> Result<Engine> {
        let notices = self.notices.clone();
        let engine = Engine::from_env()?.embedding(WORKER);
        let engine = engine.stopping_on(self.stop.clone());
        Ok(engine.on_notice(move |notice| locked(&notices).push(notice)))
    }

    /// Has the caller warned.
    pub fn warn(&self, message: String) {
        locked(&self.notices).push(Notice::Unfinished(message));
    }

    fn wait<R: Send>(&self, monitor: &Monitor<'_>, mut answer: Receiver<Result<R>>) -> PyResult<R> {
        let mut poll = || loop {
            let answer = &mut answer;
            let received = monitor.py().detach(move || answer.recv_timeout(TICK));
            monitor.py().check_signals()?;
            self.pass_notices(monitor)?;
            match received {
                Ok(result) => return result.map_err(|failure| failure.0),
                Err(RecvTimeoutError::Disconnected) => return Err(lost()),
                Err(RecvTimeoutError::Timeout) => {
                    let counts = (self.done.load(Relaxed), self.total.load(Relaxed));
                    monitor.call_method1("tick", counts)?;
                }
            }
        };
        poll().inspect_err(|_| self.stop.store(true, Relaxed))
    }

    fn pass_notices(&self, monitor: &Monitor<'_>) -> PyResult<()> {
        let notices = mem::take(&mut *locked(&self.notices));
        for notice in notices {
            let (kind, text) = match notice {
                Notice::Keyless => ("keyless", String::new()),
                Notice::Waiting => ("waiting", String::new()),
                Notice::Unfinished(work) => ("warning", work),
                Notice::Stale(path, cause) => ("warning", Error::Stale(path, cause).to_string()),
            };
            monitor.call_method1("notice", (kind, text))?;
        }
        Ok(())
    }
}

fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn lost() -> PyErr {
    ConservaError::new_err("the work was lost to a bug in Conserva; standard error has the place")
}

/// Does some work that leaves nothing behind.
pub fn once<R: Send + 'static>(
    monitor: &Monitor<'_>,
    work: impl FnOnce(&Task) -> Result<R> + Send + 'static,
) -> PyResult<R> {
    Host::start(monitor, |task| Ok(((), work(task)?))).map(|(_, result)| result)
}

type Job<T> = Box<dyn FnOnce(&mut T) + Send>;

/// A value that lives on its own thread, and takes one call after another. Both end when this is dropped.
pub struct Host<T> {
    jobs: Sender<Job<T>>,
    process: u32,
    /// The threads that wait for an answer.
    callers: Mutex<HashSet<ThreadId>>,
}

impl<T: 'static> Host<T> {
    /// `make` gives the value, and a first result for the caller.
    pub fn start<R: Send + 'static>(
        monitor: &Monitor<'_>,
        make: impl FnOnce(&Task) -> Result<(T, R)> + Send + 'static,
    ) -> PyResult<(Self, R)> {
        let ((jobs, queue), (reply, answer)) = (mpsc::channel::<Job<T>>(), mpsc::channel());
        let task = Arc::<Task>::default();
        let shared = task.clone();
        let serve = move || match make(&shared) {
            Ok((mut value, first)) => {
                // A caller that was interrupted no longer listens.
                let _ = reply.send(Ok(first));
                queue.into_iter().for_each(|job| job(&mut value));
            }
            Err(failure) => drop(reply.send(Err(failure))),
        };
        let builder = thread::Builder::new().name("conserva".into());
        builder.stack_size(STACK_BYTES).spawn(serve)?;
        let host = Self {
            jobs,
            process: process::id(),
            callers: Mutex::default(),
        };
        Ok((host, task.wait(monitor, answer)?))
    }

    pub fn call<R: Send + 'static>(
        &self,
        monitor: &Monitor<'_>,
        work: impl FnOnce(&mut T, &Task) -> Result<R> + Send + 'static,
    ) -> PyResult<R> {
        if self.process != process::id() {
            // A fork copies no thread, so no answer would come.
            let message =
                "this object belongs to the process that made it; make one in each process";
            return Err(ConservaError::new_err(message));
        }
        let caller = thread::current().id();
        if !locked(&self.callers).insert(caller) {
            // The call would wait for the work that its own thread has suspended.
            let message = "this object is at work, so a signal handler cannot use it; \
                           raise an exception there, and use it where that is caught";
            return Err(ConservaError::new_err(message));
        }
        let (task, (reply, answer)) = (Arc::<Task>::default(), mpsc::channel());
        let shared = task.clone();
        let job = move |value: &mut T| drop(reply.send(work(value, &shared)));
        let sent = self.jobs.send(Box::new(job)).map_err(|_| lost());
        let result = sent.and_then(|()| task.wait(monitor, answer));
        locked(&self.callers).remove(&caller);
        result
    }
}
