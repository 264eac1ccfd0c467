//! Results as CSV.

use std::io::{self, Write};

use super::layout::Layout;
use crate::Profile;

/// The shortest text that reads back as the same number.
pub(crate) fn number(value: f64) -> String {
    format!("{value:?}")
}

/// A number, or an empty cell.
pub(crate) fn optional(value: Option<f64>) -> String {
    value.map(number).unwrap_or_default()
}

/// A coordinate without the round-off of computing it: `0.3` for three steps of `0.1`.
pub(crate) fn rounded(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap_or(value)
}

pub(crate) fn coordinate(value: f64) -> String {
    number(rounded(value))
}

/// A cell that a spreadsheet shows as it is, and does not run as a formula.
pub(crate) fn text(content: &str) -> String {
    let is_formula =
        content.trim_start().starts_with(['=', '+', '-', '@']) && content.parse::<f64>().is_err();
    if is_formula {
        format!("'{content}")
    } else {
        content.to_owned()
    }
}

/// Writes rows of cells, in quotes where they need them.
pub(crate) fn write_rows<Row: IntoIterator<Item = String>>(
    out: &mut dyn Write,
    rows: impl IntoIterator<Item = Row>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    for row in rows {
        writer.write_record(row)?;
    }
    writer.flush()
}

/// The headings of [`profile_rows`]: the time if it has a column, then each coordinate, followed by the profiles on its points.
pub(super) fn profile_header(layout: &Layout, time: Option<&String>) -> Vec<String> {
    let mut names = Vec::from_iter(time);
    for group in &layout.groups {
        names.push(&group.coordinate);
        names.extend(group.members.iter().map(|&member| &layout.profiles[member]));
    }
    if layout.groups.is_empty() {
        names.extend(&layout.profiles);
    }
    names.into_iter().map(|name| text(name)).collect()
}

/// One row for each point. Columns with fewer points end in empty cells.
pub(super) fn profile_rows(
    out: &mut dyn Write,
    layout: &Layout,
    time: Option<f64>,
    profiles: &[Profile],
) -> io::Result<()> {
    let time = time.map(coordinate);
    let lengths = profiles.iter().map(|profile| profile.values.len());
    let row = |index: usize| {
        let cell = |profile: &Profile| optional(profile.values.get(index).copied());
        let mut cells = Vec::from_iter(time.clone());
        for group in &layout.groups {
            let position = (index < group.points.count).then(|| group.points.at(index));
            cells.push(optional(position.map(rounded)));
            cells.extend(group.members.iter().map(|&member| cell(&profiles[member])));
        }
        if layout.groups.is_empty() {
            cells.extend(profiles.iter().map(cell));
        }
        cells
    };
    write_rows(out, (0..lengths.max().unwrap_or(0)).map(row))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_stay_numbers() {
        let mut out = Vec::new();
        let cells = ["=SUM(A1,\"b\")", "-sin(s)", "-1.5", "a\rb"];
        write_rows(&mut out, [cells.map(text)]).unwrap();
        assert_eq!(out, b"\"'=SUM(A1,\"\"b\"\")\",'-sin(s),-1.5,\"a\rb\"\n");
        assert_eq!(number(0.1 + 0.2), "0.30000000000000004");
        assert_eq!(coordinate(0.1 + 0.2), "0.3");
    }
}
