//! One running worker, seen from its parent.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::wire::{EVENT_PREFIX, Event, FLAG, decode};

/// How much of the worker's other output is kept to explain its end.
const KEPT_BYTES: usize = 16 << 10;

/// How often a wait looks for a request to stop.
const STOP_POLL: Duration = Duration::from_millis(50);

/// Words of the notice with which Symbolica ends a second instance, at its start or later.
const SECOND_INSTANCE: &str = "Cannot start new unlicensed Symbolica instance";

/// The worker is ended and reaped when this is dropped.
pub(crate) struct Process {
    child: Child,
    lines: Receiver<String>,
    log: String,
    stop: Arc<AtomicBool>,
}

/// Why no event came.
pub(crate) enum Failure {
    TimedOut,
    /// The caller asked to stop.
    Stopped,
    /// Symbolica found another instance.
    Occupied,
    OutOfMemory,
    /// Anything else, in words.
    Crashed(String),
}

impl Process {
    pub fn start(program: &Path, request: &str, stop: Arc<AtomicBool>) -> io::Result<Self> {
        let (sender, lines) = mpsc::channel();
        let mut process = Self {
            child: spawn(program)?,
            lines,
            log: String::new(),
            stop,
        };
        let child = &mut process.child;
        let (Some(stdin), Some(stdout), Some(stderr)) =
            (&mut child.stdin, child.stdout.take(), child.stderr.take())
        else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        forward(stdout, sender.clone())?;
        forward(stderr, sender)?;
        // If the worker has died, its output says more than a broken pipe does.
        let _ = stdin.write_all(format!("{request}\n").as_bytes());
        Ok(process)
    }

    pub fn next_event(&mut self, timeout: Duration) -> Result<Event, Failure> {
        let started = Instant::now();
        loop {
            if self.stop.load(Ordering::Relaxed) {
                return Err(Failure::Stopped);
            }
            let left = timeout.saturating_sub(started.elapsed());
            let line = match self.lines.recv_timeout(left.min(STOP_POLL)) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) if left > STOP_POLL => continue,
                Err(RecvTimeoutError::Timeout) => return Err(Failure::TimedOut),
                Err(RecvTimeoutError::Disconnected) => return Err(self.cause_of_exit()),
            };
            if let Some(event) = line.strip_prefix(EVENT_PREFIX) {
                let unreadable = |error| format!("the prover's answer is unreadable: {error}");
                return decode(event).map_err(|error| Failure::Crashed(unreadable(error)));
            }
            self.log_line(&line);
        }
    }

    fn log_line(&mut self, line: &str) {
        if std::env::var_os("CONSERVA_WORKER_LOG").is_some() {
            let _ = writeln!(io::stderr(), "{line}");
        }
        if self.log.len() > KEPT_BYTES && !self.log.contains(SECOND_INSTANCE) {
            self.log.clear();
        }
        self.log.extend([line, "\n"]);
    }

    fn cause_of_exit(&mut self) -> Failure {
        match self.child.wait() {
            _ if self.log.contains(SECOND_INSTANCE) => Failure::Occupied,
            _ if self.log.contains("memory allocation of") => Failure::OutOfMemory,
            Ok(status) => Failure::Crashed(explain(status, &self.log)),
            Err(error) => Failure::Crashed(format!("the prover was lost: {error}")),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A file that was just written stays busy for a moment if another thread forked meanwhile.
fn spawn(program: &Path) -> io::Result<Child> {
    let mut command = Command::new(program);
    command
        .arg(FLAG)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    for _ in 0..20 {
        match command.spawn() {
            Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy => {
                thread::sleep(Duration::from_millis(50))
            }
            result => return result,
        }
    }
    command.spawn()
}

fn forward(pipe: impl Read + Send + 'static, lines: Sender<String>) -> io::Result<()> {
    let copy = move || {
        let read = BufReader::new(pipe)
            .split(b'\n')
            .map_while(Result::ok)
            .filter(|line| !line.is_empty());
        read.map(|line| String::from_utf8_lossy(&line).into_owned())
            .try_for_each(|line| lines.send(line))
    };
    thread::Builder::new().spawn(copy).map(drop)
}

fn explain(status: ExitStatus, log: &str) -> String {
    if log.contains("has overflowed its stack") {
        return "an expression is too deep for the prover's stack".to_owned();
    }
    // Symbolica's notices stand in boxes.
    let mut plain = log
        .lines()
        .filter(|line| !line.starts_with(['┌', '│', '└']));
    if let Some((_, place)) = plain
        .clone()
        .find_map(|line| line.split_once("panicked at "))
    {
        let message = plain
            .skip_while(|line| !line.ends_with(place))
            .nth(1)
            .unwrap_or_default();
        return format!("the prover failed, which is a bug in Conserva: {place} {message}");
    }
    let expired = log
        .contains("license has expired")
        .then_some("the key in SYMBOLICA_LICENSE has expired");
    let cause = expired
        .or(plain.next_back())
        .map(|line| format!(": {line}"))
        .unwrap_or_default();
    format!("the prover was ended from outside or crashed ({status}){cause}")
}
