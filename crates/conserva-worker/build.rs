//! The worker, and the script that installs it.
//!
//! Run by cargo, this program copies itself to `OUT_DIR`. Run with a flag, it answers questions. Symbolica is thus
//! a build dependency alone: it is compiled once, and linked into no library.

#[path = "src/serve.rs"]
mod serve;
#[path = "src/stack.rs"]
mod stack;
#[path = "src/wire.rs"]
mod wire;

use std::hash::{DefaultHasher, Hasher};
use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    if env::args_os().nth(1).is_some_and(|flag| flag == wire::FLAG) {
        serve::serve(conserva_symbolic::start, conserva_symbolic::answer);
    }
    println!("cargo::rerun-if-changed=build.rs");
    install()
}

fn install() -> io::Result<()> {
    let program = env::current_exe()?;
    let mut hasher = DefaultHasher::new();
    hasher.write(&fs::read(&program)?);
    let name = format!(
        "conserva-worker-{:016x}{}",
        hasher.finish(),
        env::consts::EXE_SUFFIX
    );

    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    for earlier in fs::read_dir(&out)? {
        // One that is running may refuse to go, and does no harm.
        let _ = fs::remove_file(earlier?.path());
    }
    let path = out.join(&name);
    fs::copy(&program, &path)?;
    println!("cargo::rustc-env=CONSERVA_WORKER_NAME={name}");
    fs::write(
        out.join("embed.rs"),
        embedding_macro(&path.to_string_lossy()),
    )
}

/// A macro, so that only a program that is installed elsewhere pays for holding the worker.
fn embedding_macro(path: &str) -> String {
    format!(
        "/// The worker's bytes, for [`Prover::embedding`].
        #[macro_export]
        macro_rules! worker_bytes {{ () => {{ ::core::include_bytes!({path:?}) }}; }}"
    )
}
