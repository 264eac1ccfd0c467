//! The worker's side. It is part of the build script, not of the library.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::{process, thread};

use conserva_protocol::{Answer, Budget, Task};
use conserva_syntax::Scheme;

use crate::stack::with_big_stack;
use crate::wire::{EVENT_PREFIX, Event, Request, decode};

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

    match take_turn(&request.lock) {
        // Only the end of this process may release the lock, since Symbolica runs until then.
        Ok(lock) => std::mem::forget(lock),
        Err(error) => return send(&Event::NoLock(error.to_string())),
    }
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

/// Waits for the lock. Reading the file is enough to lock it, so it may belong to any user.
fn take_turn(path: &Path) -> io::Result<File> {
    loop {
        let file = match File::create_new(path) {
            Ok(file) => share(file)?,
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
            Err(_) if !fs::symlink_metadata(path)?.is_file() => {
                return Err(io::Error::other("it is not a plain file"));
            }
            Err(_) => File::open(path)?,
        };
        file.lock()?;
        // A file that was deleted meanwhile no longer keeps others out.
        if is_linked(&file)? {
            return Ok(file);
        }
    }
}

#[cfg(unix)]
fn share(file: File) -> io::Result<File> {
    use std::os::unix::fs::PermissionsExt;
    file.set_permissions(fs::Permissions::from_mode(0o644))
        .map(|()| file)
}

#[cfg(unix)]
fn is_linked(file: &File) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    Ok(file.metadata()?.nlink() > 0)
}

/// A tighter limit that is already set stays. The stack counts as data, so it is added.
#[cfg(unix)]
fn limit_memory(megabytes: usize) {
    use rlimit::Resource;
    let bytes = megabytes
        .saturating_mul(1 << 20)
        .saturating_add(crate::stack::STACK_BYTES) as u64;
    for (resource, limit) in [(Resource::DATA, bytes), (Resource::CORE, 0)] {
        let _ = resource
            .get()
            .and_then(|(soft, hard)| resource.set(limit.min(soft), hard));
    }
}

#[cfg(not(unix))]
fn share(file: File) -> io::Result<File> {
    Ok(file)
}

#[cfg(not(unix))]
fn is_linked(_: &File) -> io::Result<bool> {
    Ok(true)
}

#[cfg(not(unix))]
fn limit_memory(_: usize) {}
