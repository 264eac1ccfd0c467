//! All that a run needs to continue.
//!
//! The file holds a signature, the format's version, a CRC-32 of the rest, and a [`Checkpoint`] in postcard's encoding.

use std::collections::BTreeMap;
use std::fs;

use serde::{Deserialize, Serialize};

use super::folder::{Folder, write_atomically};
use super::history::History;
use super::streams::Extent;
use crate::{Case, Description, Error, Result};

pub(crate) const FILE: &str = "checkpoint.bin";

const SIGNATURE: &[u8] = b"conserva checkpoint\n";
const VERSION: u32 = 1;

/// The keys, and tables of keys, that may change when a run is resumed.
const FREE_KEYS: [&str; 10] = [
    "title",
    "time.end",
    "time.steps",
    "exact.",
    "output.every",
    "output.times",
    "output.against",
    "output.checkpoint_every",
    "solver.threads",
    "solver.max_cells",
];

/// What decides a run's numbers and the shape of its files, by a name for messages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fingerprint(BTreeMap<String, String>);

impl Fingerprint {
    pub fn new(case: &Case, description: &Description) -> Self {
        let is_free = |key: &str| {
            FREE_KEYS
                .iter()
                .any(|free| key == *free || free.ends_with('.') && key.starts_with(free))
        };
        let keys = case
            .flattened()
            .into_iter()
            .filter(|(key, _)| !is_free(key));
        let mut parts: BTreeMap<_, _> = keys
            .map(|(key, value)| (format!("`{key}`"), value))
            .collect();
        let checksum = |bytes: &[u8]| format!("checksum {:08x}", crc32fast::hash(bytes));
        parts.insert("the scheme".into(), checksum(description.source.as_bytes()));
        for entry in case
            .root()
            .leaves()
            .iter()
            .filter(|entry| entry.name() == "csv" && !is_free(&entry.key()))
        {
            if let Some(bytes) = entry.path().ok().and_then(|path| fs::read(path).ok()) {
                parts.insert(format!("the file of `{}`", entry.key()), checksum(&bytes));
            }
        }
        Self(parts)
    }

    fn differences(&self, now: &Self) -> Vec<String> {
        let mut names: Vec<&String> = self.0.keys().chain(now.0.keys()).collect();
        names.sort();
        names.dedup();
        names.retain(|name| self.0.get(*name) != now.0.get(*name));
        let show = |parts: &Self, name: &String| {
            parts
                .0
                .get(name)
                .cloned()
                .unwrap_or_else(|| "not set".into())
        };
        names
            .into_iter()
            .map(|name| {
                format!(
                    "{name} was {} and is now {}",
                    show(self, name),
                    show(now, name)
                )
            })
            .collect()
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub fingerprint: Fingerprint,
    pub steps: u64,
    pub extent: Extent,
    pub history: History,
    /// The simulation's own state. It follows the encoded rest, so that it is not copied once more.
    #[serde(skip)]
    pub state: Vec<u8>,
}

impl Checkpoint {
    pub fn write(&self, folder: &Folder) -> Result<()> {
        write_atomically(&folder.join(FILE), |out| {
            let head = postcard::to_stdvec(self).map_err(std::io::Error::other)?;
            let mut checksum = crc32fast::Hasher::new();
            checksum.update(&head);
            checksum.update(&self.state);
            let parts = [
                SIGNATURE,
                &VERSION.to_le_bytes(),
                &checksum.finalize().to_le_bytes(),
                &head,
                &self.state,
            ];
            parts.into_iter().try_for_each(|part| out.write_all(part))
        })
    }

    /// Reads the folder's checkpoint, which must be of the same case.
    pub fn read(folder: &Folder, expected: &Fingerprint) -> Result<Self> {
        let path = folder.join(FILE);
        let refuse = |reason: String| {
            Error::Input(format!("cannot resume from {}: {reason}", path.display()))
        };
        let bytes = fs::read(&path).map_err(|error| refuse(error.to_string()))?;
        let checkpoint = Self::decode(&bytes).map_err(refuse)?;
        match checkpoint.fingerprint.differences(expected) {
            differences if differences.is_empty() => Ok(checkpoint),
            differences => Err(refuse(format!(
                "it is of another case: {}",
                differences.join("; ")
            ))),
        }
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        const DAMAGED: &str = "the file is damaged";
        let rest = bytes
            .strip_prefix(SIGNATURE)
            .ok_or("the file is not a checkpoint")?;
        let (version, rest) = rest.split_first_chunk().ok_or(DAMAGED)?;
        let version = u32::from_le_bytes(*version);
        if version != VERSION {
            return Err(format!(
                "its format has version {version}, and this program reads version {VERSION}"
            ));
        }
        let (checksum, rest) = rest.split_first_chunk().ok_or(DAMAGED)?;
        if u32::from_le_bytes(*checksum) != crc32fast::hash(rest) {
            return Err(DAMAGED.into());
        }
        let (checkpoint, state): (Self, _) =
            postcard::take_from_bytes(rest).map_err(|_| DAMAGED)?;
        Ok(Self {
            state: state.to_vec(),
            ..checkpoint
        })
    }
}
