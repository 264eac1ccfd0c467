//! The case's totals over time, as a table and as a figure.

use std::path::Path;

use conserva_export::plot::{Figure, Line};

use super::plots::MOST_PANELS;
use crate::Run;

pub(super) const FILE: &str = "totals.csv";

/// The table has up to so many rows between the frames, so that a large run with few frames has a curve too.
const ROWS: u64 = 256;

/// The most points of a curve.
const MOST_POINTS: usize = 20_000;

/// Whether the step reached has a row even without a frame.
pub(super) fn is_due(run: &Run) -> bool {
    let gap = run.certain_steps().div_ceil(ROWS).next_power_of_two();
    run.steps.is_multiple_of(gap) && !run.description.steady
}

/// One panel for each total in the table. A resumed run has no other record of them.
pub(super) fn figure(run: &Run, table: &Path) -> Option<Figure> {
    let records = || Some(csv::Reader::from_path(table).ok()?.into_records().flatten());
    let stride = records()?.count().div_ceil(MOST_POINTS).max(1);
    let numbers = |record: csv::StringRecord| {
        Vec::from_iter(record.iter().map(|it| it.parse().unwrap_or(f64::NAN)))
    };
    let rows = Vec::from_iter(records()?.step_by(stride).map(numbers));
    rows.get(1)?;
    let column = |index: usize| rows.iter().map(move |row| row[index]);
    let panel = |(index, name): (usize, &str)| {
        Figure::new(if index == 0 { &run.settings.title } else { "" })
            .x_label(run.labels.axis(&run.description.time.name))
            .y_label(run.labels.axis(name))
            .line(Line::new("", column(0), column(index + 1)))
    };
    let names = run.diagnostics.total_names().take(MOST_PANELS);
    names.enumerate().map(panel).reduce(Figure::above)
}
