//! The commands that run schemes.

use std::process::ExitCode;

use crate::Session;

#[derive(clap::Subcommand)]
pub enum Command {}

pub fn execute(command: Command, _: &Session) -> anyhow::Result<ExitCode> {
    match command {}
}
