//! All that a run needs to continue.
//!
//! The file holds a signature, the format's version, a CRC-32 of the rest, and a [`Checkpoint`] in postcard's encoding.
//! Version 1 lacks the state of the instability detector.

use std::fs;
use std::path::Path;

use serde::Deserialize;

use super::folder::{CHECKPOINT, Folder, write_atomically};
use super::snapshots::Snapshots;
use super::streams::Extent;
use crate::history::History;
use crate::input::fingerprint::Fingerprint;
use crate::instability::InstabilityDetector;
use crate::{Error, Result, Run};

const SIGNATURE: &[u8] = b"conserva checkpoint\n";
const VERSION: u32 = 2;

#[derive(Deserialize)]
pub(crate) struct Checkpoint {
    fingerprint: Fingerprint,
    pub(super) steps: u64,
    pub(super) extent: Extent,
    pub(super) history: History,
    pub(super) snapshots: Snapshots,
    /// It is encoded after the fields that every version has.
    #[serde(skip)]
    pub(super) detector: InstabilityDetector,
    /// The simulation's own state. It follows the encoded rest, so that it is not copied once more.
    #[serde(skip)]
    pub(super) state: Vec<u8>,
}

impl Checkpoint {
    pub(super) fn write(
        folder: &Folder,
        run: &Run,
        extent: Extent,
        snapshots: &Snapshots,
    ) -> Result<()> {
        // postcard encodes a tuple as it does a struct with these fields.
        let common = (&run.fingerprint, run.steps, extent, &run.history, snapshots);
        let state = run.simulation.save();
        write_atomically(&folder.join(CHECKPOINT), |out| {
            let head =
                postcard::to_stdvec(&(common, &run.detector)).map_err(std::io::Error::other)?;
            let mut checksum = crc32fast::Hasher::new();
            checksum.update(&head);
            checksum.update(&state);
            let [version, checksum] = [VERSION, checksum.finalize()].map(u32::to_le_bytes);
            let parts = [SIGNATURE, &version, &checksum, &head, &state];
            parts.into_iter().try_for_each(|part| out.write_all(part))
        })
    }

    /// Reads the folder's checkpoint, which must be of the same case.
    pub fn read(folder: &Folder, expected: &Fingerprint) -> Result<Self> {
        let path = folder.join(CHECKPOINT);
        let refuse = |reason: String| Error::Checkpoint(path.clone(), reason);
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

    /// What the run in a folder was computed from, if it has an intact checkpoint.
    pub fn fingerprint_in(folder: &Path) -> Option<Fingerprint> {
        let bytes = fs::read(folder.join(CHECKPOINT)).ok()?;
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
        let (detector, state) = match version {
            1 => (InstabilityDetector::default(), rest),
            _ => postcard::take_from_bytes(rest).map_err(|_| DAMAGED)?,
        };
        Ok(Self {
            detector,
            state: state.to_vec(),
            ..checkpoint
        })
    }
}
