//! Answers kept on disk, by a hash of the worker and the question. A cache that fails only costs time.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{env, fs, io};

use conserva_protocol::Answer;

use crate::wire::decode;

const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// The user's folder for Conserva, and whether answers may be kept in it.
pub(crate) fn from_env() -> (Option<PathBuf>, bool) {
    let variable = |name| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let in_home = if cfg!(target_os = "macos") {
        "Library/Caches"
    } else {
        ".cache"
    };
    let usual = variable("XDG_CACHE_HOME")
        .or_else(|| variable("LOCALAPPDATA"))
        .or_else(|| Some(env::home_dir()?.join(in_home)))
        .filter(|folder| folder.is_absolute())
        .map(|folder| folder.join("conserva"));
    match variable("CONSERVA_CACHE") {
        Some(choice) if choice == Path::new("off") => (usual, false),
        choice => (choice.or(usual), true),
    }
}

/// 128 bits, so that two questions never meet by chance.
pub(crate) fn fingerprint(value: &impl Hash) -> [u64; 2] {
    [0u8, 1].map(|salt| {
        let mut hasher = DefaultHasher::new();
        (salt, value).hash(&mut hasher);
        hasher.finish()
    })
}

#[derive(Clone, Debug)]
pub(crate) struct Cache {
    pub folder: PathBuf,
}

impl Cache {
    pub fn get(&self, key: [u64; 2]) -> Option<Answer> {
        decode(&fs::read_to_string(self.path(key)).ok()?).ok()
    }

    pub fn put(&self, key: [u64; 2], answer: &Answer) {
        if let Ok(text) = serde_json::to_string(answer) {
            let _ = write_whole(&self.path(key), |draft| fs::write(draft, text));
        }
        // Now and then is often enough.
        if key[0].is_multiple_of(256) {
            remove_old(&self.folder, "answer-");
        }
    }

    fn path(&self, [high, low]: [u64; 2]) -> PathBuf {
        self.folder
            .join(format!("answer-{high:016x}{low:016x}.json"))
    }
}

/// A name ending that no other thread or running process uses.
pub(crate) fn unique_suffix() -> String {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    format!(
        "{}-{}",
        std::process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    )
}

/// Lets `write` fill a draft and then renames it, so that nobody sees half a file.
pub(crate) fn write_whole(
    path: &Path,
    write: impl FnOnce(&Path) -> io::Result<()>,
) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let draft = path.with_extension(unique_suffix());
    write(&draft)
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Removes our own files, known by their prefix, once they are old.
pub(crate) fn remove_old(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let age = entry
            .metadata()
            .and_then(|metadata| metadata.modified())
            .ok()
            .and_then(|time| time.elapsed().ok());
        if entry.file_name().to_string_lossy().starts_with(prefix)
            && age.is_some_and(|age| age > KEPT_FOR)
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}
