//! The worker, and the script that installs it.
//!
//! Run by cargo, this program copies itself to `OUT_DIR`. Run with a flag, it answers questions. Symbolica is thus
//! a build dependency alone: it is compiled once, and linked into no library.

#[cfg(feature = "prover")]
#[path = "src/worker"]
mod worker {
    pub mod install;
    mod lock;
    pub mod serve;
    mod stack;
    pub mod wire;
}

use std::{env, io};

#[cfg(feature = "prover")]
fn main() -> io::Result<()> {
    if env::args_os()
        .nth(1)
        .is_some_and(|flag| flag == worker::wire::FLAG)
    {
        worker::serve::serve(conserva_prover::start, conserva_prover::answer);
    }
    worker::install::install()
}

#[cfg(not(feature = "prover"))]
fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-env=CONSERVA_WORKER_NAME=none");
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    let empty = "/// This build has no worker.
        #[macro_export]
        macro_rules! worker_bytes { () => { &[] }; }";
    std::fs::write(std::path::Path::new(&out).join("embed.rs"), empty)
}
