//! Puts the worker into the build folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::{env, io};

use siphasher::sip::SipHasher13;

/// Copies the running program to `OUT_DIR`, under a name that holds a hash of its bytes.
pub fn install() -> io::Result<()> {
    let program = env::current_exe()?;
    let hash = SipHasher13::new().hash(&fs::read(&program)?);
    let name = format!("conserva-worker-{hash:016x}{}", env::consts::EXE_SUFFIX);

    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    for earlier in fs::read_dir(&out)? {
        // A copy that is running may be impossible to delete, and does no harm.
        let _ = fs::remove_file(earlier?.path());
    }
    let path = out.join(&name);
    fs::copy(&program, &path)?;
    println!("cargo::rustc-env=CONSERVA_WORKER_NAME={name}");

    // The library holds this path, so cargo must install again if the copy is moved, deleted or overwritten. The copy
    // gets the program's date, since cargo takes a file that is newer than this run for a changed one.
    File::options()
        .write(true)
        .open(&path)?
        .set_modified(fs::metadata(&program)?.modified()?)?;
    println!("cargo::rerun-if-changed={}", path.display());
    fs::write(out.join("embed.rs"), embedding_macro(&path))
}

/// A macro, so that only a program that is installed elsewhere pays for holding the worker.
fn embedding_macro(path: &Path) -> String {
    let path = path.to_string_lossy();
    format!(
        "/// The worker's bytes, for [`Engine::embedding`].
        #[macro_export]
        macro_rules! worker_bytes {{ () => {{ ::core::include_bytes!({path:?}) }}; }}"
    )
}
