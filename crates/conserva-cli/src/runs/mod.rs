//! The commands that run schemes.

mod converge;
mod job;
mod new;
mod paper;
mod run;
mod smhd;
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
    New(new::Args),
    Paper(paper::Args),
}

pub fn execute(command: Command, engine: &Engine) -> anyhow::Result<ExitCode> {
    let result = match command {
        Command::Run(args) => run::execute(&args, engine),
        Command::Converge(args) => converge::execute(&args, engine),
        Command::Sweep(args) => sweep::execute(&args, engine),
        Command::New(args) => new::execute(&args),
        Command::Paper(args) => paper::execute(&args, engine),
    };
    result.map(ExitCode::from).or_else(|error| {
        let code = match error.downcast_ref() {
            Some(Error::Failed(_) | Error::Write { .. }) => Status::Failed.into(),
            Some(Error::Interrupted(_)) => ExitCode::from(INTERRUPTED),
            Some(Error::Input(_)) | None => return Err(error),
        };
        output::report(&error);
        Ok(code)
    })
}
