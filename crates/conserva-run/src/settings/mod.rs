//! The keys that every case has: grid, time, numbers, solver and output.

mod grid;
mod numbers;
mod output;

use conserva_solver::{Newton, Ranks, steps_between};

pub use self::grid::SpaceGrid;
use self::grid::space_grid;
use self::numbers::named_numbers;
use self::output::Output;
pub(crate) use self::output::{FigureStyle, width_problem};
use crate::slabs::Slabs;
use crate::{Case, Description, Entry, Result, Scope};

/// What a case says that does not depend on its model.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The grid along each space axis.
    pub axes: Vec<SpaceGrid>,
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
    pub(crate) slabs: Slabs,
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
        let time = case
            .get("time")
            .only(&["start", "step", "end", "steps", "method", "until"])?;
        let solver =
            case.get("solver")
                .only(&["tolerance", "max_iterations", "threads", "max_cells"])?;
        let tables = grid::tables(case, description)?;
        let scope = named_numbers(case, description, &tables)?;
        let axes = tables
            .iter()
            .map(|(table, cells)| space_grid(table, &scope, *cells));
        let axes: Vec<SpaceGrid> = axes.collect::<Result<_>>()?;
        let start = scope.number_or(&time.get("start"), 0.0)?;
        let step = match description.steady {
            true => 1.0,
            false => scope.positive(&time.get("step"))?,
        };
        let count = |key| {
            solver
                .get(key)
                .optional(|entry| Ok(entry.count()? as usize))
        };
        let mut newton = Newton::default();
        if solver.get("tolerance").is_set() {
            newton.tolerance = scope.positive(&solver.get("tolerance"))?;
        }
        newton.max_iterations = count("max_iterations")?.unwrap_or(newton.max_iterations);
        let (output, steps) = match description.steady {
            true => (Output::of_steady(&case.get("output"))?, 1),
            false => {
                let steps = steps(&time, &scope, start, step)?;
                (
                    Output::read(&case.get("output"), &scope, (start, step, steps), &axes)?,
                    steps,
                )
            }
        };
        Ok(Self {
            slabs: Slabs {
                ranks: Ranks::default(),
                cells: axes.first().map_or(0, |it| it.cells),
            },
            output,
            title: case
                .get("title")
                .optional(Entry::text)?
                .map_or_else(|| case.name(), str::to_owned),
            threads: count("threads")?,
            axes,
            start,
            step,
            steps,
            scope,
            newton,
        })
    }

    /// The number of cells; 0 without a space axis.
    pub(crate) fn cells(&self) -> usize {
        self.axes
            .iter()
            .map(|axis| axis.cells)
            .reduce(|a, b| a * b)
            .unwrap_or(0)
    }

    /// The processes that share the run.
    pub fn ranks(&self) -> &Ranks {
        &self.slabs.ranks
    }

    /// The time after so many steps.
    pub fn time(&self, steps: u64) -> f64 {
        self.start + steps as f64 * self.step
    }
}

fn steps(time: &Entry<'_>, scope: &Scope, start: f64, step: f64) -> Result<u64> {
    let end = time.get("end");
    match time.get("steps").optional(Entry::count)? {
        Some(_) if end.is_set() => Err(end.error("give either `end` or `steps`")),
        Some(steps) => Ok(steps),
        None => steps_between(start, scope.number(&end)?, step).map_err(|error| end.error(error)),
    }
}
