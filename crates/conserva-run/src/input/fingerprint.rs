//! What a run was computed from, so that results of different inputs are never joined.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use crate::{Case, Description, Entry};

const SCHEME: &str = "the scheme";

/// The checksum of each file that a case names, by that name.
pub(crate) type Inputs = BTreeMap<String, String>;

/// The keys, and tables of keys, that may change when a run is resumed.
const FREE_KEYS: [&str; 15] = [
    "title",
    "time.end",
    "time.steps",
    "time.until",
    "exact.",
    "output.every",
    "output.times",
    "output.against",
    "output.labels.",
    "output.units.",
    "output.figures",
    "output.figure_width",
    "output.checkpoint_every",
    "solver.threads",
    "solver.max_cells",
];

/// The CRC-32 of what `fill` writes.
pub(crate) fn checksum(fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<u32> {
    struct Hashing(crc32fast::Hasher);
    impl Write for Hashing {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.update(bytes);
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut hashing = Hashing(crc32fast::Hasher::new());
    fill(&mut hashing).map(|()| hashing.0.finalize())
}

/// What decides a run's numbers and the shape of its files, by a name for messages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fingerprint(BTreeMap<String, String>);

impl Fingerprint {
    pub fn new(case: &Case, description: &Description) -> Self {
        let leaves = case.root().leaves().into_iter();
        let mut parts: BTreeMap<_, _> = leaves
            .filter(|leaf| !is_free(&leaf.key()))
            .map(|leaf| (format!("`{}`", leaf.key()), leaf.canonical()))
            .collect();
        let words = |checksum: u32| format!("checksum {checksum:08x}");
        parts.insert(
            SCHEME.into(),
            words(crc32fast::hash(description.source.as_bytes())),
        );
        for (name, entry) in data_files(case) {
            let file = entry.path().ok().and_then(|path| File::open(path).ok());
            if let Some(Ok(checksum)) =
                file.map(|mut it| checksum(|out| io::copy(&mut it, out).map(drop)))
            {
                parts.insert(name, words(checksum));
            }
        }
        for entry in case.root().tables() {
            if let Some(array) = entry.array() {
                let name = format!("the array of `{}`", entry.key());
                parts.insert(name, format!("checksum {:08x}", array.checksum()));
            }
        }
        Self(parts)
    }

    /// The checksums of the files of the case that it was made from.
    pub fn inputs(&self, case: &Case) -> Inputs {
        data_files(case)
            .chain([(SCHEME.to_owned(), case.get("scheme"))])
            .filter_map(|(name, entry)| {
                Some((entry.text().ok()?.to_owned(), self.0.get(&name)?.clone()))
            })
            .collect()
    }

    /// What has changed since, in words.
    pub fn differences(&self, now: &Self) -> Vec<String> {
        let names: BTreeSet<&String> = self.0.keys().chain(now.0.keys()).collect();
        let difference = |name: &String| {
            let [was, is] =
                [self, now].map(|parts| parts.0.get(name).map_or("not set", String::as_str));
            (was != is).then(|| format!("{name} was {was} and is now {is}"))
        };
        names.into_iter().filter_map(difference).collect()
    }
}

fn is_free(key: &str) -> bool {
    FREE_KEYS
        .iter()
        .any(|free| key == *free || free.ends_with('.') && key.starts_with(free))
}

/// The entries that name data files, each after its name in a fingerprint.
fn data_files(case: &Case) -> impl Iterator<Item = (String, Entry<'_>)> {
    let leaves = case.root().leaves().into_iter();
    leaves
        .filter(|entry| ["csv", "netcdf"].contains(&entry.name()) && !is_free(&entry.key()))
        .map(|entry| (format!("the file of `{}`", entry.key()), entry))
}
