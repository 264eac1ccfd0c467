//! Names for folders, from what sets their cases apart.

use std::collections::BTreeMap;

use super::{Plot, distinct};
use crate::Case;
use crate::output::labels::Labels;

/// Keys that change no number of a solution.
const IDLE_KEYS: [&str; 5] = ["title", "output.", "exact.", "derived.", "solver.threads"];
/// A legend has room for so many keys.
const MOST_KEYS: usize = 3;

/// The names asked for, or else the first of these that tell the folders apart: their titles, the few keys in which
/// their cases differ, and their paths.
pub(super) fn legends(plot: &Plot, cases: &[(&Case, &str)], labels: &Labels) -> Vec<String> {
    if !plot.legends.is_empty() {
        return plot.legends.clone();
    }
    let titles = Vec::from_iter(cases.iter().map(|(_, title)| title.to_string()));
    let tell_apart = |names: &Vec<String>| {
        distinct(names).len() == names.len() && !names.iter().any(String::is_empty)
    };
    let paths = || {
        plot.folders
            .iter()
            .map(|it| it.display().to_string())
            .collect()
    };
    let found = [titles, differences(cases, labels)]
        .into_iter()
        .find(tell_apart);
    found.unwrap_or_else(paths)
}

fn differences(cases: &[(&Case, &str)], labels: &Labels) -> Vec<String> {
    let values = |(case, _): &(&Case, &str)| {
        let leaves = case.root().leaves().into_iter();
        BTreeMap::from_iter(leaves.map(|leaf| {
            let value = leaf.text().map_or_else(|_| leaf.canonical(), str::to_owned);
            (leaf.key(), value)
        }))
    };
    let values = Vec::from_iter(cases.iter().map(values));
    let mut keys = distinct(values.iter().flat_map(BTreeMap::keys));
    keys.retain(|key| {
        !IDLE_KEYS.iter().any(|idle| key.starts_with(idle))
            && values.iter().any(|it| it.get(*key) != values[0].get(*key))
    });
    if keys.len() > MOST_KEYS {
        keys.clear();
    }
    let name = |values: &BTreeMap<String, String>| {
        let words = keys.iter().map(|key| match values.get(*key) {
            Some(value) => labels.setting(short_key(key), value),
            None => format!("default {}", short_key(key)),
        });
        Vec::from_iter(words).join(", ")
    };
    values.iter().map(name).collect()
}

/// A key without its table, where that says nothing.
pub(super) fn short_key(key: &str) -> &str {
    let tables = ["params.", "constants.", "grid."];
    tables
        .iter()
        .find_map(|table| key.strip_prefix(table))
        .unwrap_or(key)
}
