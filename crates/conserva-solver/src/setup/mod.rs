//! Builds a stepper, and refuses what cannot run.

mod anderson;
mod conditions;
mod defined;
#[cfg(feature = "krylov")]
mod memory;
mod start;
mod startup;

use std::mem::ManuallyDrop;

use conserva_kernel::{Schedule, Space};

use conditions::Setting;

use crate::error::refuse;
use crate::evaluator::Evaluator;
use crate::executor::Executor;
use crate::grid::{Clock, check_time_step};
use crate::model::find;
use crate::monitor::Monitor;
use crate::newton::Hints;
use crate::plan::Plan;
use crate::problem::Problem;
use crate::runtime::InstructionSet;
use crate::storage::Storage;
use crate::system::System;
use crate::{Boundary, Grid, Initial, Model, Newton, SetupError, State, Stepper};

const DEFAULT_MAX_CELLS: usize = 100_000_000;
/// With fewer cells than this for each thread, waking it costs more than it saves.
const CELLS_PER_THREAD: usize = 40_000;

/// The settings of a run. Names and values are checked by [`Builder::build`].
#[must_use]
pub struct Builder<'a> {
    model: Box<dyn Model>,
    grid: Grid,
    clock: Clock,
    boundaries: Vec<Setting<[Boundary; 2]>>,
    jumps: Vec<Setting<f64>>,
    initial: Vec<(String, Initial<'a>)>,
    start: Start,
    newton: Newton,
    threads: Option<usize>,
    instruction_set: InstructionSet,
    monitor: bool,
    max_cells: usize,
}

/// Where the first layers come from.
enum Start {
    InitialData,
    /// A saved state, whose balances go on.
    Resume(State),
    /// A saved state, with new balances.
    Restart(State),
}

impl Stepper {
    /// Begins to set up a run of `model` on `grid`.
    pub fn builder<'a>(model: impl Model, grid: Grid, time_step: f64) -> Builder<'a> {
        Builder {
            model: Box::new(model),
            grid,
            clock: Clock {
                start: 0.0,
                step: time_step,
                steps: 0,
            },
            boundaries: Vec::new(),
            jumps: Vec::new(),
            initial: Vec::new(),
            start: Start::InitialData,
            newton: Newton::default(),
            threads: None,
            instruction_set: InstructionSet::best(),
            monitor: true,
            max_cells: DEFAULT_MAX_CELLS,
        }
    }
}

impl<'a> Builder<'a> {
    /// The time of the initial data; 0 by default.
    pub fn start_time(mut self, time: f64) -> Self {
        self.clock.start = time;
        self
    }

    /// The conditions on a field at the two ends; in a box, along every axis that has ends. A field without any is
    /// [free](Boundary::free). A later setting replaces an earlier one.
    pub fn boundary(mut self, field: &str, left: Boundary, right: Boundary) -> Self {
        (self.boundaries).push(Setting::new(field, None, [left, right]));
        self
    }

    /// The conditions on a field at the two ends of the axis with this name.
    pub fn boundary_along(
        mut self,
        field: &str,
        axis: &str,
        left: Boundary,
        right: Boundary,
    ) -> Self {
        (self.boundaries).push(Setting::new(field, Some(axis), [left, right]));
        self
    }

    /// What a field on a periodic grid gains in one period, as a Lagrangian position does.
    pub fn jump(mut self, field: &str, jump: f64) -> Self {
        self.jumps.push(Setting::new(field, None, jump));
        self
    }

    /// What a field gains in one period of the axis with this name.
    pub fn jump_along(mut self, field: &str, axis: &str, jump: f64) -> Self {
        self.jumps.push(Setting::new(field, Some(axis), jump));
        self
    }

    /// How a field starts.
    pub fn initial(mut self, field: &str, initial: Initial<'a>) -> Self {
        self.initial.push((field.into(), initial));
        self
    }

    /// Continues from a saved state, in place of initial data and a start time.
    /// With the same machine, build, model, boundaries and Newton settings the run goes on bit for bit.
    /// While laws are monitored, other parameters than those of the saved run are refused.
    pub fn resume(mut self, state: State) -> Self {
        self.start = Start::Resume(state);
        self
    }

    /// Like [`Builder::resume`], but the balances of the laws begin anew, so the parameters may differ.
    pub fn restart(mut self, state: State) -> Self {
        self.start = Start::Restart(state);
        self
    }

    /// The settings of Newton's method.
    pub fn newton(self, newton: Newton) -> Self {
        Builder { newton, ..self }
    }

    /// The most threads to use, from Rayon's pool. By default a large grid uses them all. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Whether to monitor the laws; by default it does.
    pub fn monitor(self, monitor: bool) -> Self {
        Builder { monitor, ..self }
    }

    /// The largest grid to accept; 100,000,000 cells by default.
    pub fn max_cells(self, max_cells: usize) -> Self {
        Builder { max_cells, ..self }
    }

    /// The instruction set, in place of the widest. Results do not depend on it.
    #[doc(hidden)]
    pub fn level(mut self, instruction_set: InstructionSet) -> Self {
        self.instruction_set = instruction_set;
        self
    }

    /// Checks the settings, claims the memory and fills in the first layers.
    pub fn build(self) -> Result<Stepper, SetupError> {
        let mut schedule = self.model.schedule();
        self.check(&schedule)?;
        if !self.monitor {
            schedule.laws.clear();
        }
        let (grid, clock, threads) = (self.grid, self.clock, self.useful_threads());
        let initial = by_field(&schedule, self.initial)?;
        let structure = self.model.structure();
        let conditions =
            conditions::by_axis(&schedule, &structure, &grid, self.boundaries, self.jumps)?;
        let geometry = Problem::geometry(&schedule, &structure, &grid, conditions)?;
        let layout = geometry.1;
        #[cfg(feature = "krylov")]
        if grid.is_box() {
            memory::check(&schedule, &structure, &layout)?;
        }
        let instruction_set = match layout.lanes {
            1 => InstructionSet::SCALAR,
            _ => self.instruction_set,
        };
        let evaluator = Evaluator::new(self.model, instruction_set, &schedule, &grid, clock.step)?;
        let mut system = System {
            storage: Storage::new(&schedule, &grid, &layout)?,
            problem: Problem::new(schedule, structure, grid, geometry),
            evaluator,
            clock,
        };
        let mut stepper = Stepper {
            plan: ManuallyDrop::new(Plan::new(&mut system)?),
            executor: Executor::new(&system, threads)?,
            system,
            monitors: Vec::new(),
            newton: self.newton,
            hints: Hints::default(),
        };
        stepper.executor.store_steady(&mut stepper.system)?;
        match &self.start {
            Start::InitialData => start::begin(&mut stepper, initial)?,
            Start::Resume(state) | Start::Restart(state) => start::resume(&mut stepper, state)?,
        }
        let (system, masks) = (&stepper.system, &stepper.plan.masks);
        if let Start::Resume(state) = &self.start {
            stepper.monitors = Monitor::all(&system.problem, masks, 0);
            for monitor in &mut stepper.monitors {
                monitor.restore(system, stepper.executor.scratch(), &state.laws)?;
            }
        } else {
            stepper.monitors = Monitor::all(&system.problem, masks, system.clock.steps);
            stepper.observe();
        }
        Ok(stepper)
    }

    fn useful_threads(&self) -> usize {
        match self.grid.total_cells() / CELLS_PER_THREAD {
            0 | 1 => 1,
            useful => self
                .threads
                .unwrap_or_else(rayon_core::current_num_threads)
                .clamp(1, useful),
        }
    }

    fn check(&self, schedule: &Schedule<Space>) -> Result<(), SetupError> {
        self.grid.check(self.max_cells)?;
        check_time_step(self.clock.step)?;
        let name = &schedule.name;
        match (schedule.space_axes(), self.grid.space_axes()) {
            (needed, given) if needed == given => {}
            (0, _) => {
                refuse!("the scheme `{name}` has no space axis, so its grid is `Grid::point()`")
            }
            (1, 0) => {
                refuse!("the scheme `{name}` has a space axis, so it needs a grid with cells")
            }
            (1, given) => refuse!("the scheme `{name}` has one space axis, and the grid {given}"),
            (needed, given) => refuse!(
                "the scheme `{name}` has {needed} space axes, and the grid {given}; `Grid::by` joins lines into a box"
            ),
        }
        if !self.clock.start.is_finite() {
            let start = self.clock.start;
            refuse!("the start time must be a finite number, but is {start}");
        }
        if !(0.0..1.0).contains(&self.newton.tolerance) || self.newton.max_iterations == 0 {
            refuse!(
                "Newton's method needs a tolerance from 0 to below 1, and at least one iteration"
            );
        }
        Ok(())
    }
}

/// Sorts settings by the fields that they name. A later one replaces an earlier one.
fn by_field<T>(
    schedule: &Schedule<Space>,
    settings: Vec<(String, T)>,
) -> Result<Vec<Option<T>>, SetupError> {
    let mut sorted: Vec<Option<T>> = schedule.fields.iter().map(|_| None).collect();
    for (name, setting) in settings {
        let names = schedule.fields.iter().map(|field| &*field.name);
        sorted[find("field", &name, names)?] = Some(setting);
    }
    Ok(sorted)
}
