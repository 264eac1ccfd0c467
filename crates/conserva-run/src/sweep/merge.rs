//! One table from the summaries of a sweep's runs.

use std::path::{Path, PathBuf};

use super::{Sweep, folder_name};
use crate::output::csv;
use crate::output::folder::write_atomically;
use crate::{Result, Summary};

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
}

impl Sweep {
    /// Gathers the summaries of all runs under `out` into one table.
    pub fn merge(&self, out: &Path) -> Result<Merged> {
        let mut headings: Vec<String> = Vec::new();
        let (mut rows, mut unfinished) = (Vec::new(), Vec::new());
        for index in 0..self.runs() {
            let (status, message, figures) = match self.result(out, index) {
                Ok(summary) => (
                    summary.status.to_string(),
                    summary.message.clone(),
                    figures(&summary),
                ),
                Err((status, reason)) => (status.to_owned(), Some(reason), Vec::new()),
            };
            let new: Vec<String> = figures
                .iter()
                .map(|(name, _)| name.clone())
                .filter(|name| !headings.contains(name))
                .collect();
            headings.extend(new);
            unfinished.extend(message.clone().map(|message| (folder_name(index), message)));
            rows.push((status, message.unwrap_or_default(), figures));
        }
        let keys = self
            .variations
            .iter()
            .map(|variation| variation.key.as_str());
        let names = ["run"]
            .into_iter()
            .chain(keys)
            .chain(["status"])
            .chain(headings.iter().map(String::as_str))
            .chain(["message"]);
        let mut text = csv::row(names.map(csv::text));
        for (index, (status, message, figures)) in rows.into_iter().enumerate() {
            let figure = |heading: &String| {
                figures
                    .iter()
                    .find(|(name, _)| name == heading)
                    .map(|(_, value)| csv::number(*value))
            };
            let start = [folder_name(index)]
                .into_iter()
                .chain(self.values(index).into_iter().map(csv::text))
                .chain([status]);
            text += &csv::row(
                start
                    .chain(
                        headings
                            .iter()
                            .map(|heading| figure(heading).unwrap_or_default()),
                    )
                    .chain([csv::text(&message)]),
            );
        }
        let table = out.join(TABLE);
        write_atomically(&table, |file| file.write_all(text.as_bytes()))?;
        Ok(Merged {
            table,
            runs: self.runs(),
            unfinished,
        })
    }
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
