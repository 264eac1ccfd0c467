//! A case file as a tree of values, which may be changed after it is read.

use std::path::Path;

use conserva_syntax::Source;
use toml::{Table, Value};

use super::origin::{Origin, line_at};
use super::{Array, Entry, text};
use crate::{Error, Result};

const LARGEST_FILE_MIB: usize = 4;

const COMMON_KEYS: [&str; 11] = [
    "title",
    "grid",
    "time",
    "params",
    "constants",
    "functions",
    "derived",
    "totals",
    "exact",
    "solver",
    "output",
];

/// Keys that are known without their table, even where the file lacks them.
const SHORT_KEYS: [(&str, &[&str]); 2] = [
    ("grid", &["cells", "length"]),
    ("time", &["step", "steps", "end", "method", "until"]),
];

/// The description of one run.
#[derive(Clone, Debug)]
pub struct Case {
    origin: Origin,
    root: Value,
}

impl Case {
    /// Reads a case file.
    pub fn read(path: &Path) -> Result<Self> {
        if path.extension() == Some("scheme".as_ref()) {
            return Err(Error::SchemeAsCase(path.to_owned()));
        }
        Self::parse(path, text::read(path, LARGEST_FILE_MIB)?.text())
    }

    /// Reads the text of a case file. Messages call it `path`, and the files that it names are found beside that.
    pub fn parse(path: &Path, source: &str) -> Result<Self> {
        let source = source.replace('\u{a0}', " ");
        let table: Table = source.parse().map_err(|error: toml::de::Error| {
            let line = line_at(&source, error.span().map_or(0, |span| span.start));
            let shown = source.lines().nth(line - 1).unwrap_or_default();
            let (path, problem) = (path.display(), error.message().trim_end());
            Error::Case(format!("{path}:{line}: {problem}\n    {shown:.120}"))
        })?;
        let origin = Origin {
            path: path.to_owned(),
            source,
            changed: Vec::new(),
            place_of_changes: "in a change to the case",
            arrays: Vec::new(),
            scheme: None,
        };
        let root = Value::Table(table);
        Ok(Self { origin, root })
    }

    /// Sets the words with which messages locate a key that [`Case::set`] or [`Case::apply`] gave.
    pub fn set_place_of_changes(&mut self, place: &'static str) {
        self.origin.place_of_changes = place;
    }

    /// Adds data in memory, and returns their index `N`. The value `{ array = N }` then stands for them, as initial
    /// data or as the `at` or the `column` of a table.
    pub fn add_array(&mut self, array: Array) -> usize {
        self.origin.arrays.push(array.into());
        self.origin.arrays.len() - 1
    }

    /// Takes `source` for the text of the file that the key `scheme` names, which then need not exist.
    pub fn set_scheme_source(&mut self, source: Source) {
        self.origin.scheme = Some(source);
    }

    pub(crate) fn scheme_source(&self) -> Option<&Source> {
        self.origin.scheme.as_ref()
    }

    /// Applies `key=value`. A key without a dot is one of the top level, such as the `model_keys`; or one that a table
    /// holds; or else a parameter.
    pub fn apply(&mut self, assignment: &str, model_keys: &[&str]) -> Result<()> {
        let (key, value) = assignment.split_once('=').ok_or_else(|| {
            Error::Argument(format!(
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
                return Err(Error::Argument(format!(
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
        self.origin.changed.push(key.to_owned());
        Ok(())
    }

    pub(crate) fn full_key(&self, key: &str, model_keys: &[&str]) -> Result<String> {
        if key.split('.').any(str::is_empty) || key.split('.').count() > 8 {
            return Err(Error::Argument(format!(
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
                Err(Error::Argument(format!(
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
        Entry::root(&self.origin, &self.root)
    }

    /// An error about the case as a whole.
    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::Case(format!("{}: {problem}", self.origin.path.display()))
    }

    /// The file's name without its folder and extension.
    pub fn name(&self) -> String {
        let stem = self.origin.path.file_stem().unwrap_or_default();
        stem.to_string_lossy().into_owned()
    }

    /// The case as TOML, with every change applied.
    pub fn to_toml(&self) -> String {
        match &self.root {
            Value::Table(table) if !self.origin.changed.is_empty() => table.to_string(),
            _ => self.origin.source.clone(),
        }
    }
}
