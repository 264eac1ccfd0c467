//! The `conserva` command: files in, reports, tables and plots out.

mod analyze;
mod check;
mod design;
mod find;
mod formulas;
mod generate;
mod output;
mod runs;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use conserva_engine::{Engine, HAS_PROVER, Limits};

use output::Status;

static WORKER: &[u8] = conserva_engine::worker_bytes!();

const EXAMPLES: &str = "Examples:
  conserva paper --out out           prove the laws of the shallow water MHD paper and draw its figures
  conserva check wave.scheme         decide every claim of a file
  conserva verify wave.scheme PROOF  check saved proofs, without Symbolica
  conserva find wave.scheme          search for conservation laws
  conserva design open.scheme        determine the unknowns of a scheme from its claims
  conserva analyze wave.scheme       orders of accuracy and stability
  conserva formulas wave.scheme      the Jacobian and the laws, simplified
  conserva run case.toml             run a scheme and monitor its laws
  conserva plot out/a out/b          overlay runs in a PDF figure";

const TERMS: &str = "Terms:
  Proofs use Symbolica, which has a licence of its own: https://symbolica.io/license
  Hobbyists and students can get a free one. Work at a university or institute needs a professional
  non-commercial licence, and other work a commercial one. Without a key, Symbolica runs for
  non-commercial use only, as one instance on one core per machine.
  This program holds Symbolica, so you may not pass it on.
  At each start Symbolica contacts symbolica.io, to send its version or your key (SYMBOLICA_LICENSE).";

const WITHOUT_PROVER: &str = "Terms:
  This build has no prover and holds no Symbolica, so you may pass it on. It runs cases and verifies saved proofs.";

fn examples_and_terms() -> String {
    let terms = if HAS_PROVER { TERMS } else { WITHOUT_PROVER };
    format!("{EXAMPLES}\n\n{terms}")
}

/// Prove, find and monitor the conservation laws of finite-difference schemes.
#[derive(Parser)]
#[command(name = "conserva", version, after_help = examples_and_terms())]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Change a limit, such as seconds=300 or nesting=500 (also set by CONSERVA_LIMITS)
    #[arg(long, global = true, value_name = "NAME=N", help_heading = "Prover")]
    limit: Vec<String>,
    /// Neither read nor keep the prover's answers (also set by CONSERVA_CACHE=off)
    #[arg(long, global = true, help_heading = "Prover")]
    no_cache: bool,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Args),
    Verify(verify::Args),
    Find(find::Args),
    Design(design::Args),
    Analyze(analyze::Args),
    Formulas(formulas::Args),
    Gen(generate::Args),
    #[command(flatten)]
    Runs(runs::Command),
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  conserva completions bash > ~/.local/share/bash-completion/completions/conserva"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    conserva_engine::with_big_stack(|| execute(cli))
        .unwrap_or_else(|error| output::fail(&error).into())
}

fn execute(cli: Cli) -> anyhow::Result<ExitCode> {
    let mut limits = Limits::from_env()?;
    limits.set(&cli.limit.join(","))?;
    let mut engine = Engine::new(limits)
        .embedding(WORKER)
        .on_notice(output::notice);
    if cli.no_cache {
        engine = engine.without_cache();
    }
    let status = match cli.command {
        Command::Check(args) => check::execute(&args, &engine),
        Command::Verify(args) => verify::execute(&args, &engine),
        Command::Find(args) => find::execute(&args, &engine),
        Command::Design(args) => design::execute(&args, &engine),
        Command::Analyze(args) => analyze::execute(&args, &engine),
        Command::Formulas(args) => formulas::execute(&args, &engine),
        Command::Gen(args) => generate::execute(&args, &engine),
        Command::Runs(command) => return Ok(runs::execute(command, &engine)),
        Command::Completions { shell } => completions(shell),
    };
    status.map(ExitCode::from)
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "conserva", &mut script);
    output::print(&String::from_utf8_lossy(&script)).map(|()| Status::Success)
}
