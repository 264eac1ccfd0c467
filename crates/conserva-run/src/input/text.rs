//! Text from files, and words in messages.

use std::io;
use std::path::Path;

use conserva_syntax::{Limits, Source, nearest};

use crate::{Error, Result};

/// Reads a text file of at most `mebibytes`, with the encodings and line ends that a scheme file may have.
pub(crate) fn read(path: &Path, mebibytes: usize) -> Result<Source> {
    let limits = Limits {
        file_size: mebibytes << 20,
        ..Limits::default()
    };
    let reason = match Source::read(path, &limits) {
        Ok(source) if source.text().contains('\0') => {
            "it is not a text file in UTF-8, or in UTF-16 with a byte order mark".to_owned()
        }
        Ok(source) => return Ok(source),
        Err(error) if error.kind() == io::ErrorKind::Other => {
            format!("it is larger than the limit of {mebibytes} MiB")
        }
        Err(error) => error.to_string(),
    };
    Err(Error::Read(path.to_owned(), reason))
}

/// The words in backticks, with commas between them.
pub(crate) fn quoted<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    let words: Vec<_> = words.into_iter().map(|word| format!("`{word}`")).collect();
    words.join(", ")
}

/// What to say after an unknown word: the likely one, or else all that are known.
pub(crate) fn suggestion(word: &str, known: &[&str]) -> String {
    let shares_a_start = |other: &&str| {
        word.len().min(other.len()) >= 3 && (other.starts_with(word) || word.starts_with(other))
    };
    // Of two that are equally near, the longer wins: a letter is more often left out than added.
    let mut longest_first = known.to_vec();
    longest_first.sort_by_key(|other| std::cmp::Reverse(other.len()));
    match nearest(word, longest_first).or_else(|| known.iter().copied().find(shares_a_start)) {
        Some(likely) => format!("did you mean `{likely}`?"),
        None if known.is_empty() => "there are none to choose from".to_owned(),
        None => format!("choose from {}", quoted(known.iter().copied())),
    }
}
