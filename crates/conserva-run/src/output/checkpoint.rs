//! All that a run needs to continue.
//!
//! The file holds a signature, the format's version, a CRC-32 of the rest, and the parts of a [`Checkpoint`] in postcard's
//! encoding.
//! Before version 4 it lacks the length of the table of totals. Before version 3 the profiles of snapshots have one axis. Version 1 lacks the state of the instability detector.

use std::fs;
use std::path::Path;

use super::folder::{CHECKPOINT, Folder, write_atomically};
use super::snapshots::{LineProfile, Snapshots};
use super::streams::Extent;
use crate::history::History;
use crate::input::fingerprint::Fingerprint;
use crate::instability::InstabilityDetector;
use crate::{Error, Result, Run};

const SIGNATURE: &[u8] = b"conserva checkpoint\n";
const VERSION: u32 = 4;

pub(crate) struct Checkpoint {
    fingerprint: Fingerprint,
    pub(super) steps: u64,
    pub(super) extent: Extent,
    pub(super) history: History,
    pub(super) snapshots: Snapshots,
    pub(super) detector: InstabilityDetector,
    /// The simulation's own state. It follows the encoded rest, so that it is not copied once more.
    pub(super) state: Vec<u8>,
}

impl Checkpoint {
    pub(super) fn write(
        folder: &Folder,
        run: &Run,
        extent: Extent,
        snapshots: &Snapshots,
    ) -> Result<()> {
        let common = (&run.fingerprint, run.steps, extent, &run.history, snapshots);
        let state = run.simulation.save();
        write_atomically(&folder.join(CHECKPOINT), |out| {
            let head = postcard::to_stdvec(&(common, &run.detector, extent.totals))
                .map_err(std::io::Error::other)?;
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
        let ((fingerprint, steps, extent, history), rest) =
            postcard::take_from_bytes(rest).map_err(|_| DAMAGED)?;
        let snapshots = match version {
            ..3 => postcard::take_from_bytes::<Snapshots<LineProfile>>(rest)
                .map(|(old, rest)| (old.into(), rest)),
            _ => postcard::take_from_bytes(rest),
        };
        let (snapshots, rest) = snapshots.map_err(|_| DAMAGED)?;
        let (detector, rest) = match version {
            1 => (InstabilityDetector::default(), rest),
            _ => postcard::take_from_bytes(rest).map_err(|_| DAMAGED)?,
        };
        let mut extent: Extent = extent;
        let state;
        (extent.totals, state) = match version {
            ..4 => (0, rest),
            _ => postcard::take_from_bytes(rest).map_err(|_| DAMAGED)?,
        };
        Ok(Self {
            fingerprint,
            steps,
            extent,
            history,
            snapshots,
            detector,
            state: state.to_vec(),
        })
    }
}
