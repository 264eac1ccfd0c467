//! The worker's side. It is part of the build script, not of the library.

use std::io::{self, Write};
use std::{process, thread};

use conserva_syntax::Scheme;
use conserva_verify::{Answer, Budget, Task};

use super::lock;
use super::stack::with_big_stack;
use super::wire::{EVENT_PREFIX, Event, Request, decode};

type Answerer = fn(&Scheme, &Task, Budget) -> Answer;

/// Answers one request. `start` and `answer` run on one thread, under the lock.
pub fn serve(start: fn(), answer: Answerer) -> ! {
    if let Err(error) = with_big_stack(|| answer_request(start, answer)) {
        eprintln!("{error}");
        process::exit(1);
    }
    process::exit(0)
}

fn answer_request(start: fn(), answer: Answerer) -> io::Result<()> {
    let request: Request = decode(&read_line()?)?;
    let lines = (0..request.schemes)
        .map(|_| read_line())
        .collect::<io::Result<Vec<_>>>()?;
    thread::Builder::new().spawn(exit_with_parent)?;
    let schemes = lines
        .iter()
        .map(|line| decode(line))
        .collect::<Result<Vec<Scheme>, _>>()?;

    match lock::acquire(&request.lock) {
        // Only the end of this process may release the lock, since Symbolica runs until then.
        Ok(lock) => std::mem::forget(lock),
        Err(error) => return send(&Event::NoLock(error.to_string())),
    }
    forbid_core_dumps();
    start();
    limit_memory(request.megabytes);
    send(&Event::Started)?;
    for (scheme, task) in &request.tasks {
        send(&Event::Answered(Box::new(answer(
            &schemes[*scheme],
            task,
            request.budget,
        ))))?;
    }
    Ok(())
}

fn read_line() -> io::Result<String> {
    io::stdin()
        .lines()
        .next()
        .unwrap_or(Err(io::ErrorKind::UnexpectedEof.into()))
}

fn send(event: &Event) -> io::Result<()> {
    let line = format!("\n{EVENT_PREFIX}{}\n", serde_json::to_string(event)?);
    io::stderr().write_all(line.as_bytes())
}

/// However the parent ends, its end of the pipe closes.
fn exit_with_parent() {
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    process::exit(1);
}

/// Symbolica refuses to start by aborting, which would leave a dump at every attempt.
fn forbid_core_dumps() {
    #[cfg(unix)]
    tighten(rlimit::Resource::CORE, 0);
}

/// The stack counts as data, so it is added.
#[cfg(unix)]
fn limit_memory(megabytes: usize) {
    let bytes = megabytes
        .saturating_mul(1 << 20)
        .saturating_add(super::stack::STACK_BYTES);
    tighten(rlimit::Resource::DATA, bytes as u64);
}

#[cfg(not(unix))]
fn limit_memory(_: usize) {}

/// A tighter limit that is already set stays.
#[cfg(unix)]
fn tighten(resource: rlimit::Resource, limit: u64) {
    let _ = resource
        .get()
        .and_then(|(soft, hard)| resource.set(limit.min(soft), hard));
}
