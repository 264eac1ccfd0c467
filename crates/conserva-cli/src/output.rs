//! Results go to standard output, and all else to standard error.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::{fmt, fs};

use anstyle::{AnsiColor, Style};
use anyhow::Context;
use conserva_syntax::{Diagnostic, Source};

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const OPEN: Style = AnsiColor::Yellow.on_default().bold();

/// How a command ends. The worse of two is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success,
    Undecided,
    Failed,
    BadInput,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Success => 0,
            Status::Failed => 1,
            Status::BadInput => 2,
            Status::Undecided => 3,
        })
    }
}

/// The forms of a result that is no document.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// Errors in a source, with their lines. Only [`report`] shows them in colour.
#[derive(Debug)]
pub struct Refusal(pub Vec<(Source, Vec<Diagnostic>)>);

impl Refusal {
    pub fn of(source: &Source, errors: Vec<Diagnostic>) -> Self {
        Self(vec![(source.clone(), errors)])
    }

    fn render(&self, colour: bool) -> String {
        let files = self
            .0
            .iter()
            .map(|(source, errors)| source.render(errors, colour));
        files.collect::<Vec<_>>().join("\n\n")
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Refusal {}

/// Prints a result. A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> anyhow::Result<()> {
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write the result to standard output"),
    }
}

pub fn print_json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    print(&(serde_json::to_string_pretty(value)? + "\n"))
}

/// Replaces a file all at once, so that a failure leaves the earlier one whole.
pub fn save(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    // A device or a pipe must be written to, not replaced.
    let saved = if target.exists() && !target.is_file() {
        fs::write(&target, bytes)
    } else {
        replace(&target, bytes)
    };
    saved.with_context(|| format!("cannot write {}", path.display()))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    conserva_run::replace_file(path, |file| file.write_all(bytes))
}

/// A line on standard error. If that fails there is nowhere left to say so.
pub fn remark(line: &str) {
    let _ = writeln!(anstream::stderr(), "{line}");
}

pub fn warn(message: &str) {
    remark(&format!("{OPEN}warning{OPEN:#}: {message}"));
}

pub fn report(error: &anyhow::Error) {
    let Some(refusal) = error.downcast_ref::<Refusal>() else {
        return remark(&format!("{BAD}error{BAD:#}: {error:#}"));
    };
    for context in error.chain().take_while(|cause| !cause.is::<Refusal>()) {
        remark(&format!("{BAD}error{BAD:#}: {context}"));
    }
    remark(&refusal.render(true));
}

/// A count with its noun: `1 law`, `2 laws`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
