//! Where the worker's executable is.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::Error;
use crate::cache::{remove_old, unique_suffix, write_whole};

/// The worker's file name, which holds a hash of its bytes.
pub(crate) const NAME: &str = env!("CONSERVA_WORKER_NAME");

#[derive(Clone)]
pub(crate) enum Program {
    At(PathBuf),
    Embedded(&'static [u8]),
}

/// An executable that is ready to run.
pub(crate) struct Ready {
    pub path: PathBuf,
    /// A folder made for this one use.
    scratch: Option<PathBuf>,
}

impl Drop for Ready {
    fn drop(&mut self) {
        if let Some(folder) = &self.scratch {
            let _ = fs::remove_dir_all(folder);
        }
    }
}

impl Program {
    /// The worker in the build folder, which is there whenever a macro is expanded.
    pub fn built() -> Self {
        Self::At(Path::new(env!("OUT_DIR")).join(NAME))
    }

    /// Unpacks an embedded worker into the user's `folder`, or failing that into a temporary one.
    pub fn ready(&self, folder: Option<&Path>) -> Result<Ready, Error> {
        let bytes = match self {
            Self::At(path) => {
                return Ok(Ready {
                    path: path.clone(),
                    scratch: None,
                });
            }
            Self::Embedded(bytes) => bytes,
        };
        let first_failure = match folder.map(|folder| (folder, unpack(bytes, folder))) {
            Some((_, Ok(path))) => {
                return Ok(Ready {
                    path,
                    scratch: None,
                });
            }
            Some((folder, Err(cause))) => Some(Error::Unpack {
                folder: folder.to_owned(),
                cause,
            }),
            None => None,
        };
        unpack_for_one_use(bytes).map_err(|cause| {
            first_failure.unwrap_or(Error::Unpack {
                folder: env::temp_dir(),
                cause,
            })
        })
    }
}

fn unpack_for_one_use(bytes: &[u8]) -> io::Result<Ready> {
    let folder = env::temp_dir().join(format!("conserva-{}", unique_suffix()));
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.create(&folder)?;
    let ready = Ready {
        path: folder.join(NAME),
        scratch: Some(folder.clone()),
    };
    unpack(bytes, &folder).map(|_| ready)
}

fn unpack(bytes: &[u8], folder: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(folder.join(NAME))?;
    if !fs::metadata(&path).is_ok_and(|metadata| metadata.len() == bytes.len() as u64) {
        remove_old(folder, "conserva-worker-");
        let mut options = fs::File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o755);
        write_whole(&path, |draft| {
            options
                .write(true)
                .create(true)
                .truncate(true)
                .open(draft)?
                .write_all(bytes)
        })?;
    }
    Ok(path)
}
