//! A folder of results that one process at a time writes, a whole file at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use conserva_engine::{PARTIAL_SUFFIX, replace_file};
use conserva_export::plot::Figure;

use crate::{Error, FigureFormat, Result};

pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
const LOCK: &str = ".conserva.lock";

/// What to do about the results of an earlier run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OverwritePolicy {
    /// Leave them, and refuse to run.
    #[default]
    Refuse,
    /// Replace them.
    Replace,
    /// Continue from them, or start if there are none.
    Resume,
}

/// A folder that this process alone writes to, for as long as the value lives.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Creates the folder if need be. The policy says whether it may hold any of the files `results`.
    pub fn open(path: &Path, results: &[String], policy: OverwritePolicy) -> Result<Self> {
        fs::create_dir_all(path).map_err(Error::writing(path))?;
        // Windows cannot lock a file that is open for appending alone, nor NFS one that is open for reading alone.
        let lock = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path.join(LOCK))
            .map_err(Error::writing(path))?;
        // A file system without locks, as some clusters have, gives another error and is used unguarded.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::writing(path)(io::Error::other(
                "another run is writing there",
            )));
        }
        let found = results.iter().find(|name| path.join(name).exists());
        if let (OverwritePolicy::Refuse, Some(found)) = (policy, found) {
            return Err(Error::Occupied {
                folder: path.to_owned(),
                content: format!("earlier results ({found})"),
                can_resume: path.join(CHECKPOINT).exists(),
            });
        }
        let folder = Self {
            path: path.to_owned(),
            _lock: lock,
        };
        for entry in fs::read_dir(path).map_err(Error::writing(path))?.flatten() {
            if entry
                .file_name()
                .to_string_lossy()
                .ends_with(PARTIAL_SUFFIX)
            {
                folder.remove(entry.file_name())?;
            }
        }
        Ok(folder)
    }

    /// The path of a file in it.
    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path.join(name)
    }

    /// Writes a whole file. After a failure or a kill, the file is as it was before.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        write_atomically(&self.join(name), |file| file.write_all(content.as_ref()))
    }

    /// Writes a figure in these formats. Its pictures in other formats are removed, since they would be out of date.
    pub fn write_figure(
        &self,
        stem: &str,
        figure: &Figure,
        formats: &[FigureFormat],
    ) -> Result<()> {
        for format in formats {
            self.write(&format.file(stem), format.bytes(figure))?;
        }
        let mut others = FigureFormat::PICTURES
            .iter()
            .filter(|it| !formats.contains(it));
        others.try_for_each(|format| self.remove(format.file(stem)))
    }

    /// Removes a file, if it is there.
    pub(crate) fn remove(&self, name: impl AsRef<Path>) -> Result<()> {
        let path = self.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(Error::writing(&path)(error))
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write_atomically(path, |out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        out.write_all(b"\n")
    })
}

/// [`replace_file`], with an error that names the file.
pub(crate) fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace_file(path, fill).map_err(Error::writing(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_leaves_the_earlier_file_and_nothing_else() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("final.csv");
        fs::write(&path, "earlier").unwrap();
        let error = write_atomically(&path, |file| {
            file.write_all(&[0; 100_000])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(
            error
                .unwrap_err()
                .to_string()
                .contains("final.csv: no storage space")
        );
        assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
    }

    #[test]
    fn writers_with_one_process_id_do_not_collide() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("sweep.json");
        replace_file(&path, |outer| {
            replace_file(&path, |inner| inner.write_all(b"the other task's"))?;
            outer.write_all(b"whole")
        })
        .unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "whole");

        let plain = File::create(scratch.path().join("plain")).unwrap();
        assert_eq!(
            path.metadata().unwrap().permissions(),
            plain.metadata().unwrap().permissions()
        );
    }

    #[test]
    fn two_runs_cannot_share_a_folder() {
        let scratch = tempfile::tempdir().unwrap();
        let first = Folder::open(scratch.path(), &[], OverwritePolicy::Refuse).unwrap();
        let second = Folder::open(scratch.path(), &[], OverwritePolicy::Replace);
        assert!(second.unwrap_err().to_string().contains("another run"));
        drop(first);
        Folder::open(scratch.path(), &[], OverwritePolicy::Refuse).unwrap();
    }
}
