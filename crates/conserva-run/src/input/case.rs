//! A case file as a tree of values, with the changes that the command line makes to it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::de::DeTable;
use toml::{Table, Value};

use super::{Entry, text};
use crate::{Error, Result};

const LARGEST_FILE_MIB: usize = 4;

const COMMON_KEYS: [&str; 9] = [
    "title",
    "grid",
    "time",
    "params",
    "constants",
    "derived",
    "exact",
    "solver",
    "output",
];

/// Keys that are known without their table, even where the file lacks them.
const SHORT_KEYS: [(&str, &[&str]); 2] = [
    ("grid", &["cells", "length"]),
    ("time", &["step", "steps", "end"]),
];

/// The description of one run.
#[derive(Clone, Debug)]
pub struct Case {
    path: PathBuf,
    source: String,
    root: Value,
    /// The keys that were set after the file was read.
    changed: Vec<String>,
}

impl Case {
    /// Reads a case file.
    pub fn read(path: &Path) -> Result<Self> {
        if path
            .extension()
            .is_some_and(|extension| extension == "scheme")
        {
            return Err(Error::Input(format!(
                "{} is a scheme, and a run needs a case file that names it; `conserva new NAME` writes one to start from",
                path.display()
            )));
        }
        Self::parse(
            path,
            text::read(path, LARGEST_FILE_MIB)
                .map_err(Error::Input)?
                .text(),
        )
    }

    /// Reads the text of a case file. Messages call it `path`, and the files that it names are found beside that.
    pub fn parse(path: &Path, source: &str) -> Result<Self> {
        let source = source.replace('\u{a0}', " ");
        let table: Table = source.parse().map_err(|error: toml::de::Error| {
            let line = line_at(&source, error.span().map_or(0, |span| span.start));
            let shown: String = source
                .lines()
                .nth(line - 1)
                .unwrap_or_default()
                .chars()
                .take(120)
                .collect();
            Error::Input(format!(
                "{}:{line}: {}\n    {shown}",
                path.display(),
                error.message().trim_end()
            ))
        })?;
        Ok(Self {
            path: path.to_owned(),
            source,
            root: Value::Table(table),
            changed: Vec::new(),
        })
    }

    /// Applies `key=value`. A key without a dot is one of the top level, such as the `model_keys`; or one that a table
    /// holds; or else a parameter.
    pub fn apply(&mut self, assignment: &str, model_keys: &[&str]) -> Result<()> {
        let (key, value) = assignment.split_once('=').ok_or_else(|| {
            Error::Input(format!(
                "`{assignment}` is not of the form key=value, as in grid.cells=200"
            ))
        })?;
        self.set(&self.full_key(key.trim(), model_keys)?, value.trim())
    }

    /// Sets a full key such as `grid.cells`. The value is TOML, or else a formula without its quotes.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        // The end and the number of steps say the same thing, so the newer one replaces the other.
        for (one, other) in [("time.end", "steps"), ("time.steps", "end")] {
            if let (true, Some(Value::Table(time))) = (key == one, self.root.get_mut("time")) {
                time.remove(other);
            }
        }
        let mut slot = &mut self.root;
        for part in key.split('.') {
            let Value::Table(table) = slot else {
                return Err(Error::Input(format!(
                    "cannot set `{key}`: what stands before `{part}` is not a table"
                )));
            };
            slot = table
                .entry(part)
                .or_insert_with(|| Value::Table(Table::new()));
        }
        *slot = value
            .parse()
            .unwrap_or_else(|_| Value::String(value.to_owned()));
        self.changed.push(key.to_owned());
        Ok(())
    }

    pub(crate) fn full_key(&self, key: &str, model_keys: &[&str]) -> Result<String> {
        if key.split('.').any(str::is_empty) || key.split('.').count() > 8 {
            return Err(Error::Input(format!(
                "`{key}` is not a key; write one such as grid.cells"
            )));
        }
        if key.contains('.') || COMMON_KEYS.contains(&key) || model_keys.contains(&key) {
            return Ok(key.to_owned());
        }
        // A bare `end` is always that of time.
        let tables = self.root.as_table().into_iter().flatten();
        let holders = tables.filter(|(name, table)| {
            table.get(key).is_some() && (name.as_str(), key) != ("grid", "end")
        });
        let found: Vec<String> = holders.map(|(table, _)| format!("{table}.{key}")).collect();
        match found.as_slice() {
            [only] => Ok(only.clone()),
            [] => Ok(
                match SHORT_KEYS.iter().find(|(_, keys)| keys.contains(&key)) {
                    Some((table, _)) => format!("{table}.{key}"),
                    None => format!("params.{key}"),
                },
            ),
            _ => {
                let choices = text::quoted(found.iter().map(String::as_str));
                Err(Error::Input(format!(
                    "`{key}` stands in several tables; write one of {choices}"
                )))
            }
        }
    }

    /// The entry under a key of the top level.
    pub fn get(&self, key: &str) -> Entry<'_> {
        self.root().get(key)
    }

    /// Checks that the top level has only the keys of every case and those of its model.
    pub fn check_keys(&self, model_keys: &[&str]) -> Result<()> {
        self.root()
            .only(&[&COMMON_KEYS, model_keys].concat())
            .map(drop)
    }

    pub(crate) fn root(&self) -> Entry<'_> {
        Entry::new(self, Vec::new(), Some(&self.root))
    }

    /// An error about the case as a whole.
    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}: {problem}", self.path.display()))
    }

    /// The file's name without its folder and extension.
    pub fn name(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// The case as TOML, with every change applied.
    pub fn to_toml(&self) -> String {
        match &self.root {
            Value::Table(table) if !self.changed.is_empty() => table.to_string(),
            _ => self.source.clone(),
        }
    }

    /// Every value by its full key.
    pub(crate) fn flattened(&self) -> BTreeMap<String, String> {
        self.root()
            .leaves()
            .into_iter()
            .map(|leaf| (leaf.key(), leaf.canonical()))
            .collect()
    }

    pub(crate) fn beside(&self, file: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(file)
    }

    /// Where a key was given: on the command line, or on a line of the file.
    pub(crate) fn place(&self, keys: &[String]) -> String {
        let given_later = |changed: &String| changed.split('.').zip(keys).all(|(a, b)| a == b);
        let line = self.line_of(keys);
        let replaced =
            |changed: &&String| line.is_none() || changed.split('.').count() <= keys.len();
        let is_set = Entry::new(self, Vec::new(), Some(&self.root))
            .descend(keys)
            .is_set();
        if is_set && self.changed.iter().filter(replaced).any(given_later) {
            return "on the command line".to_owned();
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

fn line_at(source: &str, offset: usize) -> usize {
    source
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
        + 1
}
