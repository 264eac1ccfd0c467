//! One key of a case file, read with messages that say where it stands.

use std::fmt::Display;
use std::path::PathBuf;

use toml::Value;

use super::origin::Origin;
use super::{Array, text};
use crate::{Error, Result};

/// A key of a case file and its value, which may be absent. An absent table reads as an empty one.
#[derive(Clone, Debug)]
pub struct Entry<'a> {
    origin: &'a Origin,
    keys: Vec<String>,
    value: Option<&'a Value>,
}

impl<'a> Entry<'a> {
    pub(super) fn root(origin: &'a Origin, value: &'a Value) -> Self {
        let (keys, value) = (Vec::new(), Some(value));
        Self {
            origin,
            keys,
            value,
        }
    }

    /// The entry under a key of this table.
    pub fn get(&self, key: &str) -> Self {
        let mut child = self.clone();
        child.keys.push(key.to_owned());
        child.value = self.value.and_then(|table| table.get(key));
        child
    }

    /// Whether the case gives a value.
    pub fn is_set(&self) -> bool {
        self.value.is_some()
    }

    /// Whether the value is a table.
    pub fn is_table(&self) -> bool {
        self.value.is_some_and(Value::is_table)
    }

    /// Reads the value with `read` if there is one.
    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.is_set().then(|| read(self)).transpose()
    }

    /// The last part of the key.
    pub fn name(&self) -> &str {
        self.keys.last().map_or("", String::as_str)
    }

    /// The full key, such as `grid.cells`.
    pub fn key(&self) -> String {
        self.keys.join(".")
    }

    /// An error at this key.
    pub fn error(&self, problem: impl Display) -> Error {
        let place = self.origin.place(&self.keys, self.value);
        Error::Case(format!("{place}: `{}`: {problem}", self.key()))
    }

    pub(crate) fn expected(&self, what: &str) -> Error {
        match self.value {
            None => self.error(format!("it is missing; give {what}")),
            Some(Value::Table(_)) => self.error(format!("expected {what}, found a table")),
            Some(value) => self.error(format!("expected {what}, found {value}")),
        }
    }

    /// The entries of this table, by name.
    pub fn children(&self) -> Result<Vec<Self>> {
        match self.value {
            None => Ok(Vec::new()),
            Some(Value::Table(table)) => Ok(table.keys().map(|key| self.get(key)).collect()),
            Some(_) => Err(self.expected("a table")),
        }
    }

    /// Checks that this is a table with no keys but the known ones, and suggests the right one for each other.
    pub fn only(&self, known: &[&str]) -> Result<Self> {
        let mut unknown = self.children()?;
        unknown.retain(|child| !known.contains(&child.name()));
        let message = |child: &Self| {
            let place = self.origin.place(&child.keys, child.value);
            let suggestion = text::suggestion(child.name(), known);
            format!("{place}: unknown key `{}`; {suggestion}", child.key())
        };
        match &unknown.iter().map(message).collect::<Vec<_>>()[..] {
            [] => Ok(self.clone()),
            messages => Err(Error::Case(messages.join("\n"))),
        }
    }

    /// Checks that the key can serve as a name in formulas, and is not among the `taken` ones.
    pub(crate) fn check_new_name<'b>(
        &self,
        mut taken: impl Iterator<Item = &'b str>,
    ) -> Result<()> {
        let name = self.name();
        let read_back = conserva_syntax::parse_formula(name, &[name]).map(|expr| expr.kind);
        if read_back != Ok(conserva_syntax::ExprKind::Param(0)) || name.trim() != name {
            return Err(
                self.error("a name is letters, digits and underscores, and starts with a letter")
            );
        }
        if taken.any(|other| other == name) {
            Err(self.error("this name is in use already"))
        } else {
            Ok(())
        }
    }

    /// The items of an array. A single value counts as an array of one.
    pub fn items(&self) -> Vec<Self> {
        let item = |value| Self {
            value: Some(value),
            ..self.clone()
        };
        match self.value {
            Some(Value::Array(values)) => values.iter().map(item).collect(),
            value => value.into_iter().map(item).collect(),
        }
    }

    /// The value as a string.
    pub fn text(&self) -> Result<&'a str> {
        self.value
            .and_then(Value::as_str)
            .ok_or_else(|| self.expected("text in quotes"))
    }

    /// The value as the path of a file, which is found beside the case file.
    pub fn path(&self) -> Result<PathBuf> {
        let folder = self.origin.path.parent().unwrap_or("".as_ref());
        Ok(folder.join(self.text()?))
    }

    /// The data in memory that the value stands for, if it does.
    pub(crate) fn array(&self) -> Option<&'a Array> {
        let index = usize::try_from(self.value?.get("array")?.as_integer()?).ok()?;
        Some(self.origin.arrays.get(index)?)
    }

    /// The value as `true` or `false`.
    pub fn flag(&self) -> Result<bool> {
        self.value
            .and_then(Value::as_bool)
            .ok_or_else(|| self.expected("true or false"))
    }

    /// What the value stands for, among the given words.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let words: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let word = self
            .text()
            .map_err(|_| self.expected(&format!("one of {}", text::quoted(words.clone()))))?;
        match choices.iter().find(|choice| choice.0 == word) {
            Some(choice) => Ok(choice.1),
            None => {
                let suggestion = text::suggestion(word, &words);
                Err(self.error(format!("`{word}` is unknown; {suggestion}")))
            }
        }
    }

    /// The value as a whole number of at least 1, which may be written as `1e6`.
    pub fn count(&self) -> Result<u64> {
        match self.literal() {
            Some(number) if number >= 1.0 && number.fract() == 0.0 => Ok(number as u64),
            _ => Err(self.expected("a whole number of at least 1")),
        }
    }

    /// The value if it is written as a finite number.
    pub(crate) fn literal(&self) -> Option<f64> {
        match self.value? {
            Value::Integer(number) => Some(*number as f64),
            Value::Float(number) => Some(*number).filter(|number| number.is_finite()),
            _ => None,
        }
    }

    /// The value as text that is the same for `1` and `1.0`.
    pub(crate) fn canonical(&self) -> String {
        let number = self.literal().map(|number| number.to_string());
        number
            .or_else(|| self.value.map(Value::to_string))
            .unwrap_or_default()
    }

    /// All entries below this one that are tables.
    pub(crate) fn tables(&self) -> Vec<Self> {
        let children = self.children().into_iter().flatten();
        let tables = children.filter(Self::is_table);
        tables
            .flat_map(|table| table.tables().into_iter().chain([table]))
            .collect()
    }

    /// All entries at or below this one that are not tables.
    pub(crate) fn leaves(&self) -> Vec<Self> {
        match self.children() {
            Ok(children) => children.iter().flat_map(Self::leaves).collect(),
            Err(_) => vec![self.clone()],
        }
    }
}
