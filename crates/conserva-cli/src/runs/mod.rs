//! The commands that run schemes.

mod converge;
mod launch;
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

pub fn execute(command: Command, engine: &Engine) -> ExitCode {
    let result = match command {
        Command::Run(args) => {
            return launch::on_ranks(|ranks| run::execute(&args, engine, ranks), conclude);
        }
        Command::Converge(args) => converge::execute(&args, engine),
        Command::Sweep(args) => sweep::execute(&args, engine),
        Command::Plot(args) => plot::execute(args),
        Command::New(args) => new::execute(&args),
        Command::Paper(args) => paper::execute(&args, engine),
    };
    conclude(result).into()
}

/// Shows an error, and gives the exit status.
fn conclude(result: anyhow::Result<Status>) -> u8 {
    let error = match result.map_err(anyhow::Error::downcast) {
        Ok(status) => return status.into(),
        Err(Ok(Error::Engine(error))) => return output::fail(&error.into()).into(),
        Err(Ok(error)) => error,
        Err(Err(error)) => return output::fail(&error).into(),
    };
    output::report(&anyhow::anyhow!("{error}{}", advice(&error)));
    match error {
        Error::Step(_) | Error::Write { .. } => Status::Failed.into(),
        Error::Stopped(_) | Error::SweepStopped => INTERRUPTED,
        _ => Status::BadInput.into(),
    }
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
