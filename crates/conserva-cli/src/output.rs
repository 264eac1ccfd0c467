//! Results go to standard output, and all else to standard error.

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Once;

use anstream::AutoStream;
use anstyle::{AnsiColor, Style};
use anyhow::Context;
use conserva_engine::{Error, Notice};
use conserva_syntax::Colour;
use conserva_verify::Verdict;

pub use conserva_engine::report::counted;

const ERROR: Style = AnsiColor::Red.on_default().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();

const TERMS: &str = "Proofs use Symbolica, which contacts its maker at each start. Without a key it is for non-commercial use only, \
    and work at a university or institute needs a licence too: https://symbolica.io/license";

/// How saved proofs are renewed.
pub const RENEWAL: &str =
    "`conserva check FILE --certify PROOF`, in a build with the prover, saves them anew";

/// How a command ends. The worse of two is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success,
    Undecided,
    Failed,
    BadInput,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Proved => Self::Success,
            Verdict::Undecided => Self::Undecided,
            Verdict::Refuted => Self::Failed,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        u8::from(status).into()
    }
}

impl From<Status> for u8 {
    fn from(status: Status) -> Self {
        match status {
            Status::Success => 0,
            Status::Failed => 1,
            Status::BadInput => 2,
            Status::Undecided => 3,
        }
    }
}

/// The forms in which a search or an analysis is printed.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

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

/// A line on standard error. If that fails there is nowhere left to say so.
pub fn inform(line: &str) {
    // It is written in one piece, so that a launcher cannot put other output inside it.
    let mut text = AutoStream::new(Vec::new(), AutoStream::choice(&io::stderr()));
    let _ = writeln!(text, "{line}").and_then(|()| io::stderr().write_all(&text.into_inner()));
}

pub fn warn(message: &str) {
    inform(&format!("{WARNING}warning{WARNING:#}: {message}"));
}

/// Symbolica's terms are stated once, before the first use of the prover.
pub fn notice(notice: Notice) {
    static STATED: Once = Once::new();
    match notice {
        Notice::Keyless => STATED.call_once(|| inform(TERMS)),
        Notice::Waiting => inform("Waiting for another instance of Symbolica to finish..."),
        Notice::Unfinished(work) => warn(&work),
        Notice::Stale(path, cause) => warn(&format!("{}; {RENEWAL}", Error::Stale(path, cause))),
    }
}

/// Prints an error, and gives the status to end with.
pub fn fail(error: &anyhow::Error) -> Status {
    report(error);
    match error.downcast_ref() {
        Some(&Error::Unproved { verdict, .. }) => verdict.into(),
        _ => Status::BadInput,
    }
}

/// Prints an error. Where an option is at fault or can help, the engine's message is reworded to name it.
pub fn report(error: &anyhow::Error) {
    let message = match error.downcast_ref() {
        Some(Error::Invalid(errors) | Error::Unproved { errors, .. }) => {
            return inform(&errors.render(Colour::Ansi));
        }
        Some(Error::SeveralSchemes { .. }) => format!("{error}; choose one with --scheme"),
        Some(Error::EmptyBasis) => {
            "--basis is empty; give multipliers with semicolons between them, as in '1; t'".into()
        }
        Some(Error::StencilAxes(axes)) => format!(
            "--stencil needs one range for each axis ({}), as in `{}`",
            axes.join(", "),
            vec!["-1..1"; axes.len()].join(",")
        ),
        Some(Error::UnknownField(name, hint)) => format!("--about does not know `{name}`; {hint}"),
        Some(Error::TwoBackgrounds(name)) => format!("--about gives `{name}` twice"),
        Some(Error::UnknownConstant(name, hint)) => format!("--set does not know `{name}`; {hint}"),
        _ => format!("{error:#}"),
    };
    inform(&format!("{ERROR}error{ERROR:#}: {message}"));
}
