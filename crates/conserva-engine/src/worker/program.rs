//! Where the worker's executable is.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use tempfile::TempPath;

use super::cache::remove_old;
use crate::Error;

/// The worker's file name, which holds a hash of its bytes.
pub(crate) const NAME: &str = env!("CONSERVA_WORKER_NAME");
const PREFIX: &str = "conserva-worker-";

#[derive(Clone)]
pub(crate) enum Program {
    At(PathBuf),
    Embedded(&'static [u8]),
}

impl Program {
    /// The worker in the build folder. Cargo builds this crate again when that file moves.
    pub fn built() -> Self {
        Self::At(Path::new(env!("OUT_DIR")).join(NAME))
    }

    /// The path to run. An embedded worker is unpacked into the user's `folder`, or failing that into a temporary
    /// file, which lasts as long as the result.
    pub fn executable(&self, folder: Option<&Path>) -> Result<Box<dyn AsRef<Path>>, Error> {
        let bytes = match self {
            Self::At(path) => return Ok(Box::new(path.clone())),
            Self::Embedded(bytes) => bytes,
        };
        let first_failure = match folder.map(|folder| (folder, keep(bytes, folder))) {
            Some((_, Ok(path))) => return Ok(Box::new(path)),
            Some((folder, Err(cause))) => Some(Error::Unpack(folder.to_owned(), cause)),
            None => None,
        };
        match unpack(bytes, &env::temp_dir()) {
            Ok(temporary) => Ok(Box::new(temporary)),
            Err(cause) => Err(first_failure.unwrap_or(Error::Unpack(env::temp_dir(), cause))),
        }
    }
}

/// The worker in `folder`. A file of its name that differs in any byte, or may not be run, is replaced.
fn keep(bytes: &[u8], folder: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(folder.join(NAME))?;
    if !is_intact(&path, bytes).unwrap_or(false) {
        fs::create_dir_all(folder)?;
        remove_old(folder, PREFIX);
        unpack(bytes, folder)?.persist(&path)?;
    }
    Ok(path)
}

/// Compares piece by piece, since the worker is too large to hold twice under a cap on memory.
fn is_intact(path: &Path, bytes: &[u8]) -> io::Result<bool> {
    let metadata = fs::metadata(path)?;
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&metadata) & 0o100 == 0 {
        return Ok(false);
    }
    let mut file = fs::File::open(path)?;
    let mut buffer = vec![0; 1 << 16];
    for expected in bytes.chunks(buffer.len()) {
        let found = &mut buffer[..expected.len()];
        file.read_exact(found)?;
        if found != expected {
            return Ok(false);
        }
    }
    Ok(metadata.len() == bytes.len() as u64)
}

/// Writes an executable under a name of its own.
fn unpack(bytes: &[u8], folder: &Path) -> io::Result<TempPath> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(PREFIX).suffix(env::consts::EXE_SUFFIX);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o755));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(bytes)?;
    Ok(file.into_temp_path())
}
