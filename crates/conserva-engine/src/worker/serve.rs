//! The worker's side.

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
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let request: Request = decode(&line)?;
    thread::Builder::new().spawn(exit_with_parent)?;
    let schemes = request.schemes.iter().map(|scheme| decode(scheme));
    let schemes = schemes.collect::<Result<Vec<Scheme>, _>>()?;

    match lock::acquire(&request.lock) {
        // Only the end of this process may release the lock, since Symbolica runs until then.
        Ok(lock) => std::mem::forget(lock),
        Err(error) => return send(&Event::NoLock(error.to_string())),
    }
    // Symbolica refuses to start by aborting, which would leave a core dump at every attempt.
    #[cfg(unix)]
    tighten(rlimit::Resource::CORE, 0);
    start();
    // The stack counts as data, so it is added.
    #[cfg(unix)]
    tighten(
        rlimit::Resource::DATA,
        request
            .megabytes
            .saturating_mul(1 << 20)
            .saturating_add(super::stack::STACK_BYTES),
    );
    send(&Event::Started)?;
    for (scheme, task) in &request.tasks {
        let answer = answer(&schemes[*scheme], task, request.budget);
        send(&Event::Answered(Box::new(answer)))?;
    }
    Ok(())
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

/// A tighter limit that is already set stays.
#[cfg(unix)]
fn tighten(resource: rlimit::Resource, limit: usize) {
    let _ = resource
        .get()
        .and_then(|(soft, hard)| resource.set(soft.min(limit as u64), hard));
}
