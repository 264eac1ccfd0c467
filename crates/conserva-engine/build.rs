//! The worker, and the script that installs it.
//!
//! Run by cargo, this program copies itself to `OUT_DIR`. Run with a flag, it answers questions. Symbolica is thus
//! a build dependency alone: it is compiled once, and linked into no library.

#[path = "src/worker/install.rs"]
mod install;
#[path = "src/worker/lock.rs"]
mod lock;
#[path = "src/worker/serve.rs"]
mod serve;
#[path = "src/worker/stack.rs"]
mod stack;
#[path = "src/worker/wire.rs"]
mod wire;

use std::{env, io};

fn main() -> io::Result<()> {
    if env::args_os().nth(1).is_some_and(|flag| flag == wire::FLAG) {
        serve::serve(conserva_prover::start, conserva_prover::answer);
    }
    install::install()
}
