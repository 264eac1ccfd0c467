//! All that a run needs to continue.
//!
//! The file holds a signature, the format's version, a CRC-32 of the rest, and a [`Checkpoint`] in postcard's encoding.
//! Version 1 lacks the record of growth.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use super::folder::{Folder, write_atomically};
use super::history::History;
use super::streams::Extent;
use crate::growth::Growth;
use crate::{Error, Result};

pub(crate) const FILE: &str = "checkpoint.bin";

const SIGNATURE: &[u8] = b"conserva checkpoint\n";
const VERSION: u32 = 2;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub fingerprint: Fingerprint,
    pub steps: u64,
    pub extent: Extent,
    pub history: History,
    /// It is encoded after the fields that every version has.
    #[serde(skip)]
    pub growth: Growth,
    /// The simulation's own state. It follows the encoded rest, so that it is not copied once more.
    #[serde(skip)]
    pub state: Vec<u8>,
}

impl Checkpoint {
    pub fn write(&self, folder: &Folder) -> Result<()> {
        write_atomically(&folder.join(FILE), |out| {
            let head = postcard::to_stdvec(&(self, &self.growth)).map_err(std::io::Error::other)?;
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

    /// What the run in a folder was computed from, if it has a sound checkpoint.
    pub fn fingerprint_in(folder: &Path) -> Option<Fingerprint> {
        let bytes = fs::read(folder.join(FILE)).ok()?;
        Some(Self::decode(&bytes).ok()?.fingerprint)
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        const DAMAGED: &str = "the file is damaged";
        let rest = bytes
            .strip_prefix(SIGNATURE)
            .ok_or("the file is not a checkpoint")?;
        let (version, rest) = rest.split_first_chunk().ok_or(DAMAGED)?;
        let version = u32::from_le_bytes(*version);
        if !(1..=VERSION).contains(&version) {
            return Err(format!(
                "its format has version {version}, and this program reads versions 1 to {VERSION}"
            ));
        }
        let (checksum, rest) = rest.split_first_chunk().ok_or(DAMAGED)?;
        if u32::from_le_bytes(*checksum) != crc32fast::hash(rest) {
            return Err(DAMAGED.into());
        }
        let (checkpoint, rest): (Self, _) = postcard::take_from_bytes(rest).map_err(|_| DAMAGED)?;
        let (growth, state) = match version {
            1 => (Growth::default(), rest),
            _ => postcard::take_from_bytes(rest).map_err(|_| DAMAGED)?,
        };
        Ok(Self {
            growth,
            state: state.to_vec(),
            ..checkpoint
        })
    }
}
