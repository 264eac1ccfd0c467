//! Answers kept on disk, by a hash of the worker and the question. A cache that fails only costs time.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use conserva_verify::Answer;
use etcetera::base_strategy::{BaseStrategy, choose_native_strategy};
use siphasher::sip128::SipHasher13;

use super::wire::decode;

const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 60 * 60);
const PREFIX: &str = "answer-";

/// Where Conserva keeps its files for this user.
#[derive(Clone)]
pub(crate) struct Folders {
    /// For the unpacked worker.
    pub worker: Option<PathBuf>,
    pub answers: Option<Cache>,
}

impl Folders {
    /// The folder of `CONSERVA_CACHE`, or else the usual one.
    pub fn from_env() -> Self {
        let usual = choose_native_strategy()
            .ok()
            .map(|base| base.cache_dir().join("conserva"));
        match std::env::var_os("CONSERVA_CACHE").filter(|choice| !choice.is_empty()) {
            Some(choice) if choice == "off" => Self {
                worker: usual,
                answers: None,
            },
            choice => Self::within(choice.map(PathBuf::from).or(usual)),
        }
    }

    pub fn within(folder: Option<PathBuf>) -> Self {
        Self {
            answers: folder.as_ref().map(|folder| Cache {
                folder: folder.join("answers"),
            }),
            worker: folder,
        }
    }
}

/// A hash of some lines. It has 128 bits, so that two questions never get the same by chance.
pub(crate) fn fingerprint(lines: &[&str]) -> String {
    let hash = SipHasher13::new().hash(lines.join("\n").as_bytes());
    format!("{:032x}", hash.as_u128())
}

/// Each file holds a checksum and an answer, on a line each. The checksum rejects a file that is half written or
/// damaged, even if it still reads as an answer.
#[derive(Clone, Debug)]
pub(crate) struct Cache {
    folder: PathBuf,
}

impl Cache {
    pub fn get(&self, key: &str) -> Option<Answer> {
        let text = fs::read_to_string(self.path(key)).ok()?;
        let (checksum, answer) = text.split_once('\n')?;
        (checksum == fingerprint(&[key, answer])).then(|| decode(answer).ok())?
    }

    pub fn put(&self, key: &str, answer: &Answer) {
        if let Ok(answer) = serde_json::to_string(answer) {
            let text = format!("{}\n{answer}", fingerprint(&[key, &answer]));
            let _ = fs::create_dir_all(&self.folder).and_then(|()| fs::write(self.path(key), text));
        }
        // One key in 256 ends like this, which is often enough to clean up.
        if key.ends_with("00") {
            remove_old(&self.folder, PREFIX);
        }
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(format!("{PREFIX}{key}"))
    }
}

/// Removes our own files, known by their prefix, once they are old.
pub(crate) fn remove_old(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let modified = entry.metadata().and_then(|metadata| metadata.modified());
        let is_old = modified.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > KEPT_FOR));
        if is_old && entry.file_name().to_string_lossy().starts_with(prefix) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
