//! All that a run needs to continue.
//!
//! The file holds a signature, the format's version, a CRC-32 of the rest, and the parts of a [`Checkpoint`] in postcard's
//! encoding.
//! Before version 4 it lacks the length of the table of totals. Before version 3 the profiles of snapshots have one axis. Version 1 lacks the state of the instability detector.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::folder::CHECKPOINT;
use super::shared::SharedFolder;
use super::snapshots::{LineProfile, Snapshots};
use super::streams::Extent;
use crate::history::History;
use crate::input::fingerprint::{Fingerprint, checksum};
use crate::instability::InstabilityDetector;
use crate::{Error, Result, Run, agree};

const SIGNATURE: &[u8] = b"conserva checkpoint\n";
const VERSION: u32 = 4;
const DAMAGED: &str = "the file is damaged";

pub(crate) struct Checkpoint {
    fingerprint: Fingerprint,
    pub(super) steps: u64,
    pub(super) extent: Extent,
    pub(super) history: History,
    pub(super) snapshots: Snapshots,
    pub(super) detector: InstabilityDetector,
    /// The simulation's own state. It is the rest of the file.
    pub(super) state: BufReader<File>,
}

impl Checkpoint {
    pub(super) fn write(
        folder: &SharedFolder,
        run: &Run,
        extent: Extent,
        snapshots: &Snapshots,
    ) -> Result<()> {
        let common = (&run.fingerprint, run.steps, extent, &run.history, snapshots);
        let head = postcard::to_stdvec(&(common, &run.detector, extent.totals));
        let head = head.map_err(|it| Error::writing(&folder.path)(io::Error::other(it)));
        let head = agree(&folder.ranks, head)?;
        let content = |out: &mut dyn Write| {
            out.write_all(&head)?;
            run.simulation.write_state(out)
        };
        // The state is passed through twice, so that no copy of it is held.
        folder.write(CHECKPOINT, |out| {
            let [version, checksum] = [VERSION, checksum(content)?].map(u32::to_le_bytes);
            out.write_all(&[SIGNATURE, &version, &checksum].concat())?;
            content(out)
        })
    }

    /// Reads the checkpoint in a folder, which must be of the same case. The first rank checks the whole file.
    pub(super) fn read(folder: &SharedFolder, expected: &Fingerprint) -> Result<Self> {
        let path = folder.path.join(CHECKPOINT);
        let refuse = |reason: String| Error::Checkpoint(path.clone(), reason);
        let checkpoint = Self::open(&path, folder.own.is_some()).map_err(refuse)?;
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
        Some(Self::open(&folder.join(CHECKPOINT), true).ok()?.fingerprint)
    }

    fn open(path: &Path, checks: bool) -> Result<Self, String> {
        let words = |error: io::Error| error.to_string();
        let (mut file, mut bytes) = (File::open(path).map_err(words)?, Vec::new());
        let start = SIGNATURE.len() as u64 + 8;
        (&file).take(start).read_to_end(&mut bytes).map_err(words)?;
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
        let expected = u32::from_le_bytes(*rest.first_chunk().ok_or(DAMAGED)?);
        if checks && checksum(|out| io::copy(&mut file, out).map(drop)).map_err(words)? != expected
        {
            return Err(DAMAGED.into());
        }
        // The file does not say how long its head is, so ever more of it is tried.
        let mut limit = 1 << 16;
        loop {
            bytes.clear();
            file.seek(SeekFrom::Start(start)).map_err(words)?;
            (&file).take(limit).read_to_end(&mut bytes).map_err(words)?;
            match Self::decode(version, &bytes, &file) {
                Ok((mut checkpoint, rest)) => {
                    checkpoint
                        .state
                        .seek_relative(-(rest as i64))
                        .map_err(words)?;
                    return Ok(checkpoint);
                }
                Err(reason) if (bytes.len() as u64) < limit => return Err(reason),
                Err(_) => limit *= 2,
            }
        }
    }

    /// The checkpoint whose head these bytes begin with, and how many of them are left.
    fn decode(version: u32, rest: &[u8], file: &File) -> Result<(Self, usize), String> {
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
        let file = file.try_clone().map_err(|error| error.to_string())?;
        let checkpoint = Self {
            fingerprint,
            steps,
            extent,
            history,
            snapshots,
            detector,
            state: BufReader::new(file),
        };
        Ok((checkpoint, state.len()))
    }
}
