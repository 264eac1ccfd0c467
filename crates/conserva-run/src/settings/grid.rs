//! The table `[grid]`.

use crate::{Case, Description, Entry, Points, Result, Scope};

/// Some gigabytes, for a scheme of a few fields.
const DEFAULT_MAX_CELLS: u64 = 20_000_000;

/// What one variable of a NetCDF file can hold.
const MOST_CELLS: u64 = u32::MAX as u64 / 8;

/// The uniform grid along one space axis.
#[derive(Clone, Copy, Debug)]
pub struct SpaceGrid {
    /// The position of the first node.
    pub start: f64,
    /// The distance from the first node to the last.
    pub length: f64,
    /// The number of cells.
    pub cells: usize,
    /// Whether the last node is the first.
    pub periodic: bool,
}

impl SpaceGrid {
    pub(crate) fn end(&self) -> f64 {
        self.start + self.length
    }

    /// The width of a cell.
    pub fn step(&self) -> f64 {
        self.length / self.cells as f64
    }

    /// The nodes.
    pub fn nodes(&self) -> Points {
        Points {
            first: self.start,
            step: self.step(),
            count: self.cells + usize::from(!self.periodic),
        }
    }

    /// The centres of the cells.
    pub fn centres(&self) -> Points {
        Points {
            first: self.start + self.step() / 2.0,
            step: self.step(),
            count: self.cells,
        }
    }
}

/// The table and the number of cells of each space axis.
pub(super) fn tables<'a>(
    case: &'a Case,
    description: &Description,
) -> Result<Vec<(Entry<'a>, usize)>> {
    let (grid, names) = (case.get("grid"), &description.coordinates()[1..]);
    let tables = match names {
        [] if grid.is_set() => return Err(grid.error("the scheme has no space axis")),
        [_] => vec![grid.clone()],
        _ => {
            let example = |name| format!("`{name} = {{ length = 1, cells = 64 }}`");
            if let Some(name) = names.iter().find(|name| !grid.get(name).is_table()) {
                let expected = format!("a table for this axis, such as {}", example(name));
                return Err(grid.get(name).expected(&expected));
            }
            grid.only(names)?;
            names.iter().map(|name| grid.get(name)).collect()
        }
    };
    let limit = case.get("solver").get("max_cells").optional(Entry::count)?;
    let limit = limit.unwrap_or(DEFAULT_MAX_CELLS).min(MOST_CELLS);
    let mut counts = Vec::new();
    for table in &tables {
        table.only(&["start", "length", "end", "cells", "periodic"])?;
        counts.push(table.get("cells").count()?);
    }
    let cells: f64 = counts.iter().map(|it| *it as f64).product();
    if let Some(last) = tables.last().filter(|_| cells > limit as f64) {
        let remedy = match cells > MOST_CELLS as f64 {
            true => format!("no run takes more than {MOST_CELLS}"),
            false => "if the memory is there, raise `solver.max_cells`".into(),
        };
        return Err(last.get("cells").error(format!(
            "{cells} cells are past the limit of {limit}; {remedy}"
        )));
    }
    Ok(tables
        .into_iter()
        .zip(counts.iter().map(|it| *it as usize))
        .collect())
}

pub(super) fn space_grid(grid: &Entry<'_>, scope: &Scope, cells: usize) -> Result<SpaceGrid> {
    let (start, end) = (scope.number_or(&grid.get("start"), 0.0)?, grid.get("end"));
    let length = match (end.is_set(), grid.get("length").is_set()) {
        (true, true) => return Err(end.error("give either `end` or `length`")),
        (true, false) => scope.number(&end)? - start,
        (false, _) => scope.positive(&grid.get("length"))?,
    };
    if !(length > 0.0 && length.is_finite()) {
        return Err(end.error(format!("it must lie beyond the start, {start}")));
    }
    if start + length == start {
        return Err(grid
            .get("start")
            .error("it is so large that the length is lost in rounding"));
    }
    Ok(SpaceGrid {
        start,
        length,
        cells,
        periodic: grid.get("periodic").optional(Entry::flag)?.unwrap_or(false),
    })
}
