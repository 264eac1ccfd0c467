//! The file lock through which workers take turns. It is part of the build script, not of the library.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// Waits for the lock, which lasts as long as the file that is returned.
pub fn acquire(path: &Path) -> io::Result<File> {
    loop {
        let file = open(path)?;
        file.lock()?;
        // A file that was deleted meanwhile no longer keeps others out.
        if is_linked(&file)? {
            return Ok(file);
        }
    }
}

/// NFS locks only a file that is open for writing. A local disk also locks one that this user may only read.
fn open(path: &Path) -> io::Result<File> {
    match File::create_new(path) {
        Ok(file) => share(file),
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

/// Every user may write to the file, whose content is never read.
#[cfg(unix)]
fn share(file: File) -> io::Result<File> {
    use std::os::unix::fs::PermissionsExt;
    file.set_permissions(fs::Permissions::from_mode(0o666))
        .map(|()| file)
}

#[cfg(unix)]
fn is_linked(file: &File) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    Ok(file.metadata()?.nlink() > 0)
}

#[cfg(not(unix))]
fn share(file: File) -> io::Result<File> {
    Ok(file)
}

#[cfg(not(unix))]
fn is_linked(_: &File) -> io::Result<bool> {
    Ok(true)
}
