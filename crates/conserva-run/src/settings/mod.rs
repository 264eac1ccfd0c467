//! The keys that every case has: grid, time, numbers, solver and output.

mod numbers;
mod output;

use conserva_solver::{Newton, steps_between};

use self::numbers::named_numbers;
pub(crate) use self::output::Formats;
use self::output::Output;
use crate::{Case, Description, Entry, Points, Result, Scope};

/// Some gigabytes, for a scheme of a few fields.
const DEFAULT_MAX_CELLS: u64 = 20_000_000;

/// The mesh along the space axis.
#[derive(Clone, Copy, Debug)]
pub struct Mesh {
    /// The position of the first node.
    pub start: f64,
    /// The distance from the first node to the last.
    pub length: f64,
    /// The number of cells.
    pub cells: usize,
    /// Whether the last node is the first.
    pub periodic: bool,
}

impl Mesh {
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

/// What a case says that does not depend on its model.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The mesh, unless there is no space axis.
    pub mesh: Option<Mesh>,
    /// The time at the start.
    pub start: f64,
    /// The time step.
    pub step: f64,
    /// The number of steps to the end.
    pub steps: u64,
    /// The parameters, constants and steps.
    pub scope: Scope,
    /// When Newton's method stops.
    pub newton: Newton,
    /// The most threads for one step, unless the solver is to choose.
    pub threads: Option<usize>,
    pub(crate) title: String,
    pub(crate) output: Output,
}

impl Settings {
    /// `model_keys` are the further keys that the model reads.
    pub(crate) fn read(
        case: &Case,
        description: &Description,
        model_keys: &[&str],
    ) -> Result<Self> {
        case.check_keys(model_keys)?;
        let time = case.get("time").only(&["start", "step", "end", "steps"])?;
        let solver =
            case.get("solver")
                .only(&["tolerance", "max_iterations", "threads", "max_cells"])?;
        let cells = cells(case, description)?;
        let scope = named_numbers(case, description, cells)?;
        let mesh = cells
            .map(|cells| mesh(&case.get("grid"), &scope, cells))
            .transpose()?;
        let (start, step) = (
            scope.number_or(&time.get("start"), 0.0)?,
            scope.positive(&time.get("step"))?,
        );
        let mut newton = Newton::default();
        newton.tolerance = solver
            .get("tolerance")
            .optional(|entry| scope.positive(entry))?
            .unwrap_or(newton.tolerance);
        let count = |key| {
            Ok::<_, crate::Error>(
                solver
                    .get(key)
                    .optional(Entry::count)?
                    .map(|count| count as usize),
            )
        };
        newton.max_iterations = count("max_iterations")?.unwrap_or(newton.max_iterations);
        let steps = steps(&time, &scope, start, step)?;
        let points = mesh.map_or(1, |mesh| mesh.cells);
        Ok(Self {
            output: Output::read(&case.get("output"), &scope, (start, step, steps), points)?,
            title: case
                .get("title")
                .optional(Entry::text)?
                .map_or_else(|| case.name(), str::to_owned),
            threads: count("threads")?,
            mesh,
            start,
            step,
            steps,
            scope,
            newton,
        })
    }

    /// The time after so many steps.
    pub fn time(&self, steps: u64) -> f64 {
        self.start + steps as f64 * self.step
    }
}

fn cells(case: &Case, description: &Description) -> Result<Option<usize>> {
    let grid = case
        .get("grid")
        .only(&["start", "length", "end", "cells", "periodic"])?;
    if description.space.is_none() {
        return if grid.is_set() {
            Err(grid.error("the scheme has no space axis"))
        } else {
            Ok(None)
        };
    }
    let limit = case
        .get("solver")
        .get("max_cells")
        .optional(Entry::count)?
        .unwrap_or(DEFAULT_MAX_CELLS);
    match grid.get("cells").count()? {
        cells if cells <= limit.min(u64::from(u32::MAX / 8)) => Ok(Some(cells as usize)),
        cells => Err(grid.get("cells").error(format!(
            "{cells} cells are past the limit of {}; if the memory is there, raise `solver.max_cells`",
            limit.min(u64::from(u32::MAX / 8))
        ))),
    }
}

fn mesh(grid: &Entry<'_>, scope: &Scope, cells: usize) -> Result<Mesh> {
    let (start, end) = (scope.number_or(&grid.get("start"), 0.0)?, grid.get("end"));
    let length = match (end.is_set(), grid.get("length").is_set()) {
        (true, true) => return Err(end.error("give either `end` or `length`")),
        (true, false) => scope.number(&end)? - start,
        (false, _) => scope.positive(&grid.get("length"))?,
    };
    if !(length > 0.0 && length.is_finite()) {
        return Err(end.error(format!("it must lie beyond the start, {start}")));
    }
    Ok(Mesh {
        start,
        length,
        cells,
        periodic: grid.get("periodic").optional(Entry::flag)?.unwrap_or(false),
    })
}

fn steps(time: &Entry<'_>, scope: &Scope, start: f64, step: f64) -> Result<u64> {
    let end = time.get("end");
    match time.get("steps").optional(Entry::count)? {
        Some(_) if end.is_set() => Err(end.error("give either `end` or `steps`")),
        Some(steps) => Ok(steps),
        None => steps_between(start, scope.number(&end)?, step).map_err(|error| end.error(error)),
    }
}
