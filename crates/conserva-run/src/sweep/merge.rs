//! One table from the summaries of a sweep's runs.

use std::path::{Path, PathBuf};

use super::record::{Absence, folder_name};
use super::{Share, Sweep};
use crate::output::csv;
use crate::output::folder::write_atomically;
use crate::{Result, Summary, Warning};

const TABLE: &str = "sweep.csv";

/// What [`Sweep::merge`] found.
#[derive(Clone, Debug)]
pub struct Merged {
    /// The table that it wrote.
    pub table: PathBuf,
    /// The number of runs in the sweep.
    pub runs: usize,
    /// The folder of each run that did not finish, and why.
    pub unfinished: Vec<(String, String)>,
    /// The warnings of the runs, each after its folder.
    pub warnings: Vec<(String, Warning)>,
}

/// What the table says of one run.
struct Row {
    status: String,
    /// Why it did not finish.
    message: Option<String>,
    figures: Vec<(String, f64)>,
    warnings: Vec<Warning>,
}

impl Row {
    fn new(result: Result<Summary, Absence>) -> Self {
        let (status, reason) = match result {
            Ok(summary) => {
                return Self {
                    status: summary.status.to_string(),
                    figures: figures(&summary),
                    message: summary.message,
                    warnings: summary.warnings,
                };
            }
            Err(Absence::Refused(reason)) => ("refused", reason),
            Err(Absence::Stale(reason)) => ("missing", reason),
            Err(Absence::Missing) => ("missing", "it has not been run".to_owned()),
        };
        Self {
            status: status.to_owned(),
            message: Some(reason),
            figures: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Its cells from the status on, with the figures under these headings.
    fn cells(&self, headings: &[&str]) -> Vec<String> {
        let figure = |heading: &&str| {
            let found = self.figures.iter().find(|(name, _)| name == heading);
            found
                .map(|(_, value)| csv::number(*value))
                .unwrap_or_default()
        };
        let warnings: Vec<String> = self.warnings.iter().map(Warning::to_string).collect();
        let mut cells = vec![self.status.clone()];
        cells.extend(headings.iter().map(figure));
        cells.extend(
            [
                self.message.as_deref().unwrap_or_default(),
                &warnings.join(" | "),
            ]
            .map(csv::text),
        );
        cells
    }
}

impl Sweep {
    /// Gathers the summaries of all runs under `out` into one table.
    pub fn merge(&self, out: &Path) -> Result<Merged> {
        let rows: Vec<Row> = (0..self.runs())
            .map(|index| Row::new(self.result(out, index)))
            .collect();
        let mut headings: Vec<&str> = Vec::new();
        for (name, _) in rows.iter().flat_map(|row| &row.figures) {
            if !headings.contains(&name.as_str()) {
                headings.push(name);
            }
        }
        let keys = self
            .variations
            .iter()
            .map(|variation| variation.key.as_str());
        let names = ["run"]
            .into_iter()
            .chain(keys)
            .chain(["status"])
            .chain(headings.iter().copied())
            .chain(["message", "warnings"]);
        let lines = rows.iter().enumerate().map(|(index, row)| {
            let values = self.values(index).into_iter().map(csv::text);
            [folder_name(index)]
                .into_iter()
                .chain(values)
                .chain(row.cells(&headings))
        });
        let table = out.join(TABLE);
        write_atomically(&table, |file| {
            csv::write_rows(file, [names.map(csv::text)])?;
            csv::write_rows(file, lines)
        })?;
        let mut merged = Merged {
            table,
            runs: self.runs(),
            unfinished: Vec::new(),
            warnings: Vec::new(),
        };
        for (index, row) in rows.into_iter().enumerate() {
            merged
                .unfinished
                .extend(row.message.map(|message| (folder_name(index), message)));
            merged.warnings.extend(of_run(index, row.warnings));
        }
        Ok(merged)
    }

    /// The warnings of a share of the runs under `out`, each after its folder.
    pub fn warnings(&self, share: Share, out: &Path) -> Vec<(String, Warning)> {
        share
            .indices(self.runs())
            .flat_map(|index| of_run(index, Row::new(self.result(out, index)).warnings))
            .collect()
    }
}

fn of_run(index: usize, warnings: Vec<Warning>) -> impl Iterator<Item = (String, Warning)> {
    warnings
        .into_iter()
        .map(move |warning| (folder_name(index), warning))
}

fn figures(summary: &Summary) -> Vec<(String, f64)> {
    let mut figures = vec![
        ("time".to_owned(), summary.time),
        (
            "most_newton_iterations".to_owned(),
            summary.most_newton_iterations as f64,
        ),
    ];
    for law in &summary.laws {
        figures.extend([
            (format!("{}_total", law.name), law.total),
            (format!("{}_relative_drift", law.name), law.relative_drift),
        ]);
    }
    for field in &summary.fields {
        let errors = field
            .error
            .iter()
            .flat_map(|error| [("error_l1", error.l1), ("error_max", error.max)]);
        let all = [("min", field.min), ("max", field.max)]
            .into_iter()
            .chain(errors);
        figures.extend(all.map(|(part, value)| (format!("{}_{part}", field.name), value)));
    }
    figures
}
