//! The commands that run schemes.

mod converge;
mod new;
mod options;
mod paper;
mod plot;
mod run;
mod sweep;
mod terminal;

use std::process::ExitCode;

use conserva_engine::Engine;
use conserva_run::Error;

use crate::output::{self, Status};

/// The status with which shells report Ctrl-C.
const INTERRUPTED: u8 = 130;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Args),
    Converge(converge::Args),
    Sweep(sweep::Args),
    Plot(plot::Args),
    New(new::Args),
    Paper(paper::Args),
}

pub fn execute(command: Command, engine: &Engine) -> anyhow::Result<ExitCode> {
    let result = match command {
        Command::Run(args) => run::execute(&args, engine),
        Command::Converge(args) => converge::execute(&args, engine),
        Command::Sweep(args) => sweep::execute(&args, engine),
        Command::Plot(args) => plot::execute(args),
        Command::New(args) => new::execute(&args),
        Command::Paper(args) => paper::execute(&args, engine),
    };
    result.map(ExitCode::from).or_else(|error| {
        let error = match error.downcast()? {
            Error::Engine(error) => return Err(error.into()),
            error => error,
        };
        output::report(&anyhow::anyhow!("{error}{}", advice(&error)));
        Ok(match error {
            Error::Step(_) | Error::Write { .. } => Status::Failed.into(),
            Error::Stopped(_) | Error::SweepStopped => ExitCode::from(INTERRUPTED),
            _ => Status::BadInput.into(),
        })
    })
}

/// What the command offers against an error.
fn advice(error: &Error) -> &'static str {
    match error {
        Error::Occupied { can_resume, .. } if *can_resume => {
            "; give --force to replace them, --resume to continue them, or another folder with --out"
        }
        Error::Occupied { .. } | Error::NoCheckpoint(..) => {
            "; give --force to replace them, or another folder with --out"
        }
        Error::FileExists(_) => "; give --force to replace it, or another file with --out",
        Error::SchemeAsCase(_) => "; `conserva new NAME` writes one to start from",
        Error::LawsAdded => "; give --no-proofs to resume it as it is",
        Error::LawsDropped => "; resume it without --no-proofs",
        Error::SweepStopped => "; --resume continues it",
        _ => "",
    }
}
