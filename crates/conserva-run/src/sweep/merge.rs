//! One table from the summaries of a sweep's runs.

use std::iter::repeat;
use std::path::Path;

use super::record::{NoSummary, folder_name};
use super::{Shard, Sweep};
use crate::output::csv;
use crate::output::folder::write_atomically;
use crate::{Result, Summary, Warning};

/// How some runs of a sweep ended.
#[derive(Clone, Debug)]
pub struct SweepStatus {
    /// The folder of each run that did not finish, and why.
    pub unfinished: Vec<(String, String)>,
    /// The warnings of the runs, each after its folder.
    pub warnings: Vec<(String, Warning)>,
}

/// What the table says of one run.
#[derive(Default)]
pub(crate) struct Row {
    pub folder: String,
    /// The value of each varied key.
    pub values: Vec<String>,
    status: String,
    /// Why it did not finish.
    pub message: Option<String>,
    pub numbers: Vec<(String, f64)>,
    pub warnings: Vec<Warning>,
}

impl Row {
    fn new(result: Result<Summary, NoSummary>) -> Self {
        let (status, reason) = match result {
            Ok(summary) => {
                return Self {
                    status: summary.status.to_string(),
                    numbers: numbers(&summary),
                    message: summary.message,
                    warnings: summary.warnings,
                    ..Self::default()
                };
            }
            Err(NoSummary::Refused(reason)) => ("refused", reason),
            Err(NoSummary::Stale(reason)) => ("missing", reason),
            Err(NoSummary::Missing) => ("missing", "it has not been run".to_owned()),
        };
        Self {
            status: status.to_owned(),
            message: Some(reason),
            ..Self::default()
        }
    }

    /// Its cells from the status on, with the numbers under these headings.
    fn cells(&self, headings: &[&str]) -> Vec<String> {
        let number = |heading: &&str| {
            let found = self.numbers.iter().find(|(name, _)| name == heading);
            csv::optional(found.map(|(_, value)| *value))
        };
        let warnings: Vec<String> = self.warnings.iter().map(Warning::to_string).collect();
        let mut cells = vec![self.status.clone()];
        cells.extend(headings.iter().map(number));
        cells.push(csv::text(self.message.as_deref().unwrap_or_default()));
        cells.push(csv::text(&warnings.join(" | ")));
        cells
    }
}

impl Sweep {
    /// The name of the table that [`Sweep::merge`] writes.
    pub const TABLE: &str = "sweep.csv";

    fn row(&self, out: &Path, index: usize) -> Row {
        Row {
            folder: folder_name(index),
            values: self.values(index).into_iter().map(str::to_owned).collect(),
            ..Row::new(self.result(out, index))
        }
    }

    pub(crate) fn rows(&self, out: &Path) -> Vec<Row> {
        (0..self.runs()).map(|index| self.row(out, index)).collect()
    }

    /// Gathers the summaries of all runs under `out` into one table.
    pub fn merge(&self, out: &Path) -> Result<SweepStatus> {
        let rows = self.rows(out);
        let mut headings: Vec<&str> = Vec::new();
        for (name, _) in rows.iter().flat_map(|row| &row.numbers) {
            if !headings.contains(&name.as_str()) {
                headings.push(name);
            }
        }
        let keys = Vec::from_iter(self.keys());
        let names = [
            &["run"],
            &keys[..],
            &["status"],
            &headings,
            &["message", "warnings"],
        ]
        .concat();
        let lines = rows.iter().map(|row| {
            let values = row.values.iter().map(|value| csv::text(value)).collect();
            [vec![row.folder.clone()], values, row.cells(&headings)].concat()
        });
        write_atomically(&out.join(Self::TABLE), |file| {
            csv::write_rows(file, [names.into_iter().map(csv::text)])?;
            csv::write_rows(file, lines)
        })?;
        Ok(status(rows.into_iter()))
    }

    /// How a shard of the runs under `out` ended.
    pub fn status(&self, shard: Shard, out: &Path) -> SweepStatus {
        status(shard.indices(self.runs()).map(|index| self.row(out, index)))
    }
}

fn status(rows: impl Iterator<Item = Row>) -> SweepStatus {
    let (mut unfinished, mut warnings) = (Vec::new(), Vec::new());
    for row in rows {
        unfinished.extend(row.message.map(|message| (row.folder.clone(), message)));
        warnings.extend(repeat(row.folder).zip(row.warnings));
    }
    SweepStatus {
        unfinished,
        warnings,
    }
}

/// The numbers of a summary that the table shows, each under its heading.
fn numbers(summary: &Summary) -> Vec<(String, f64)> {
    let iterations = summary.most_newton_iterations as f64;
    let mut numbers = vec![
        ("time".into(), summary.time),
        ("most_newton_iterations".into(), iterations),
    ];
    let mut add = |name: &str, part: &str, value| numbers.push((format!("{name}_{part}"), value));
    for law in &summary.laws {
        add(&law.name, "total", law.total);
        add(&law.name, "relative_drift", law.relative_drift);
        if let Some(source) = law.source {
            add(&law.name, "source", source);
        }
    }
    for field in &summary.fields {
        add(&field.name, "min", field.min);
        add(&field.name, "max", field.max);
        if let Some(error) = field.error {
            add(&field.name, "error_l1", error.l1);
            add(&field.name, "error_max", error.max);
        }
    }
    numbers.extend(summary.totals.iter().map(|it| (it.name.clone(), it.value)));
    numbers
}
