//! Writing a file all at once, so that a failure leaves the earlier one whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use conserva_syntax::{Limits, Source};

use crate::Error;

/// How the name of a file ends while [`replace_file`] writes it. A killed process leaves such a file behind.
pub const PARTIAL_SUFFIX: &str = ".conserva-partial";

/// Writes to a path that a user chose. Links are followed, and missing folders are made.
pub fn save(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    // A device or a pipe must be written to, not replaced.
    let saved = if target.exists() && !target.is_file() {
        fs::write(&target, bytes)
    } else {
        let folder = target.parent().map_or(Ok(()), fs::create_dir_all);
        folder.and_then(|()| replace_file(&target, |file| file.write_all(bytes)))
    };
    saved.map_err(|cause| Error::Write(path.to_owned(), cause))
}

/// Writes beside the target, waits for the disk, and only then gives the file its name.
pub fn replace_file(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // Opened here, the file has ordinary permissions. A temporary file would be its owner's alone.
    let draft = tempfile::Builder::new()
        .suffix(PARTIAL_SUFFIX)
        .make_in(path.parent().unwrap_or(path), |name| File::create_new(name))?;
    let mut writer = BufWriter::new(draft.as_file());
    fill(&mut writer)?;
    writer.into_inner()?.sync_data()?;
    draft.persist(path)?;
    Ok(())
}

/// The file at `path`, if there is one, with plain line ends. Git may have changed them.
pub(crate) fn existing(path: &Path) -> Result<Option<Source>, Error> {
    let any_size = Limits {
        file_size: usize::MAX,
        ..Limits::default()
    };
    match Source::read(path, &any_size) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(Error::Read(path.to_owned(), cause)),
        Ok(source) => Ok(Some(source)),
    }
}
