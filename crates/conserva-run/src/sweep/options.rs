//! What a sweep varies, and which of its runs to do.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::OverwritePolicy;
use crate::output::csv;

pub(super) const MOST_RUNS: usize = 1_000_000;

/// A key and the values that it takes: `key=a,b,c`, or `key=first:last:count` for evenly spaced ones.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Variation {
    pub(super) key: String,
    pub(super) values: Vec<String>,
}

impl FromStr for Variation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (key, list) = text
            .split_once('=')
            .ok_or("write key=a,b,c or key=first:last:count")?;
        let values = match list.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [first, last, count] => evenly_spaced(first, last, count).ok_or(format!(
                "a range is first:last:count, with a count from 2 to {MOST_RUNS}"
            ))?,
            _ => split_outside_brackets(list),
        };
        if values.iter().any(String::is_empty) {
            return Err("a value is missing".into());
        }
        Ok(Self {
            key: key.trim().to_owned(),
            values,
        })
    }
}

fn evenly_spaced(first: &str, last: &str, count: &str) -> Option<Vec<String>> {
    let (first, last): (f64, f64) = (first.parse().ok()?, last.parse().ok()?);
    let count = count.parse().ok().filter(|n| (2..=MOST_RUNS).contains(n))?;
    let gaps = (count - 1) as f64;
    let value = |index: f64| csv::coordinate((first * (gaps - index) + last * index) / gaps);
    Some((0..count).map(|index| value(index as f64)).collect())
}

fn split_outside_brackets(list: &str) -> Vec<String> {
    let mut depth = 0;
    let is_separator = |letter: char| {
        depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
        letter == ',' && depth == 0
    };
    list.split(is_separator)
        .map(|value| value.trim().to_owned())
        .collect()
}

/// One of several equal parts of a sweep, written `index/count` with an index from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// The whole sweep.
    pub const ALL: Self = Self { index: 1, count: 1 };

    /// Its runs, counted from 0, in a sweep of so many.
    pub(super) fn indices(self, runs: usize) -> impl Iterator<Item = usize> {
        (self.index - 1..runs).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        match parts {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("write I/N with I from 1 to N, such as 3/8"),
        }
    }
}

/// Which runs of a sweep to do, and how.
#[derive(Clone, Copy, Debug)]
pub struct SweepOptions {
    /// The part to do.
    pub shard: Shard,
    /// The number of runs at a time.
    pub jobs: usize,
    /// What to do about earlier results.
    pub policy: OverwritePolicy,
}
