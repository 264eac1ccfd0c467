//! The file lock through which workers take turns.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// Waits for the lock, which lasts as long as the file that is returned.
pub fn acquire(path: &Path) -> io::Result<File> {
    loop {
        let file = open(path)?;
        file.lock()?;
        // A file that was deleted meanwhile no longer keeps others out.
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::nlink(&file.metadata()?) == 0 {
            continue;
        }
        return Ok(file);
    }
}

/// NFS locks only a file that is open for writing. A local disk also locks one that this user may only read.
fn open(path: &Path) -> io::Result<File> {
    match File::create_new(path) {
        Ok(file) => {
            // Every user may write to the file, whose content is never read.
            #[cfg(unix)]
            file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666))?;
            Ok(file)
        }
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        Err(_) if !fs::symlink_metadata(path)?.is_file() => {
            Err(io::Error::other("it is not a plain file"))
        }
        // Linux refuses `create` for another user's file in `/tmp`, whatever its permissions.
        Err(_) => File::options()
            .read(true)
            .write(true)
            .open(path)
            .or_else(|_| File::open(path)),
    }
}
