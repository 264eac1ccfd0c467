//! Where each key of a case was given.

use std::path::PathBuf;
use std::sync::Arc;

use conserva_syntax::Source;
use toml::de::DeTable;

use super::Array;

#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub path: PathBuf,
    pub source: String,
    /// The keys that were set after the file was read.
    pub changed: Vec<String>,
    /// What messages call the place of those.
    pub place_of_changes: &'static str,
    /// The data in memory, which keys name by their indices.
    pub arrays: Vec<Arc<Array>>,
    /// The text that stands for the scheme's file.
    pub scheme: Option<Source>,
}

impl Origin {
    /// Where a key is: in a later change, on a line of the file, or in the file as a whole if that lacks it.
    pub fn place(&self, keys: &[String], value: Option<&toml::Value>) -> String {
        let given_later = |changed: &String| changed.split('.').zip(keys).all(|(a, b)| a == b);
        let line = self.line_of(keys);
        let replaced =
            |changed: &&String| line.is_none() || changed.split('.').count() <= keys.len();
        if value.is_some() && self.changed.iter().filter(replaced).any(given_later) {
            return self.place_of_changes.to_owned();
        }
        match line {
            Some(line) => format!("{}:{line}", self.path.display()),
            None => self.path.display().to_string(),
        }
    }

    fn line_of(&self, keys: &[String]) -> Option<usize> {
        let document = DeTable::parse(&self.source).ok()?;
        let (mut table, mut start) = (Some(document.get_ref()), None);
        for wanted in keys {
            let (key, value) = table?.iter().find(|(key, _)| key.get_ref() == wanted)?;
            (table, start) = (value.get_ref().as_table(), Some(key.span().start));
        }
        Some(line_at(&self.source, start?))
    }
}

pub(super) fn line_at(source: &str, offset: usize) -> usize {
    let before = source.bytes().take(offset);
    before.filter(|&byte| byte == b'\n').count() + 1
}
