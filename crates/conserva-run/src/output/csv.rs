//! Results as CSV.

use std::io::{self, Write};

use super::layout::Layout;
use crate::profile::indices_in;
use crate::slabs::Slabs;
use crate::{Points, Profile};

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

#[derive(Clone, Copy)]
enum Column {
    Coordinate(usize),
    Profile(usize),
}

/// On a line each coordinate is followed by the profiles on its points. In a box all coordinates come first.
fn columns(layout: &Layout) -> Vec<Column> {
    let on_line = |profile: &usize, own| layout.dimensions[*profile] == [own];
    let (profiles, mut columns) = (0..layout.profiles.len(), Vec::new());
    for own in 0..layout.coordinates.len() {
        columns.push(Column::Coordinate(own));
        columns.extend(
            profiles
                .clone()
                .filter(|it| on_line(it, own))
                .map(Column::Profile),
        );
    }
    let others = profiles.filter(|it| layout.dimensions[*it].len() != 1);
    columns.extend(others.map(Column::Profile));
    columns
}

/// The headings of [`profile_rows`], after the time if it has a column.
pub(super) fn profile_header(layout: &Layout, time: Option<&String>) -> Vec<String> {
    let names = columns(layout).into_iter().map(|column| match column {
        Column::Coordinate(index) => &layout.coordinates[index].name,
        Column::Profile(index) => &layout.profiles[index],
    });
    time.into_iter()
        .chain(names)
        .map(|name| text(name))
        .collect()
}

/// One row for each node, with the last axis running fastest. A column without a point there has an empty cell.
pub(super) fn profile_rows(
    out: &mut dyn Write,
    layout: &Layout,
    time: Option<f64>,
    profiles: &[Profile],
    slabs: &Slabs,
) -> io::Result<()> {
    (slabs.ranks).funnel(out, |out| own_rows(out, layout, time, profiles, slabs))
}

/// Those of this rank.
fn own_rows(
    out: &mut dyn Write,
    layout: &Layout,
    time: Option<f64>,
    profiles: &[Profile],
    slabs: &Slabs,
) -> io::Result<()> {
    let longest = |axis| {
        let own = layout.coordinates.iter().filter(|it| it.axis == axis);
        own.map(|it| it.points).max_by_key(|points| points.count)
    };
    let nodes: Vec<Points> = (0..).map_while(longest).collect();
    let positions = layout
        .coordinates
        .iter()
        .map(|it| it.points.iter().map(coordinate).collect());
    let (positions, columns): (Vec<Vec<String>>, _) = (positions.collect(), columns(layout));
    let (time, mut writer) = (time.map(coordinate), csv::Writer::from_writer(out));
    for indices in indices_in(&nodes, nodes.first().map_or(0..1, |it| slabs.planes(it))) {
        time.iter().try_for_each(|time| writer.write_field(time))?;
        for column in &columns {
            match *column {
                Column::Coordinate(own) => {
                    let position = positions[own].get(indices[layout.coordinates[own].axis]);
                    writer.write_field(position.map_or("", String::as_str))?;
                }
                Column::Profile(own) => {
                    writer.write_field(optional(profiles[own].get(&indices)))?
                }
            }
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.flush()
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
