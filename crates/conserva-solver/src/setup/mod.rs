//! Builds a stepper, and refuses what cannot run.

mod companions;
mod conditions;
mod defined;
#[cfg(feature = "krylov")]
mod memory;
mod sampled;
mod start;
mod startup;

use std::io::{Read, Seek};
use std::mem::{ManuallyDrop, replace};

use conserva_kernel::{FieldSchedule, Schedule, Space};

pub(crate) use conditions::Sides;
use sampled::Sampled;

use crate::error::refuse;
use crate::executor::Executor;
use crate::grid::{Clock, check_time_step};
use crate::model::find;
use crate::monitor::Monitor;
use crate::newton::Hints;
use crate::plan::Plan;
use crate::problem::Problem;
use crate::runtime::InstructionSet;
use crate::system::System;
use crate::{Boundary, Grid, Initial, Model, Newton, Ranks, SetupError, State, Stepper};

pub(crate) const DEFAULT_MAX_CELLS: usize = 100_000_000;
/// Functions on a larger grid are not sampled before `build` has checked that the run fits in memory.
const MAX_SAMPLED_CELLS: usize = 1 << 24;
/// With fewer cells than this for each thread, waking it costs more than it saves.
const CELLS_PER_THREAD: usize = 40_000;

/// The settings of a run. Names and values are checked by [`Builder::build`].
#[must_use]
pub struct Builder<'a> {
    model: Box<dyn Model>,
    grid: Grid,
    ranks: Ranks,
    clock: Clock,
    schedule: Schedule<Space>,
    sides: Sides,
    initial: Vec<(String, Sampled<'a>)>,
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
            schedule: model.schedule(),
            model: Box::new(model),
            grid,
            ranks: Ranks::default(),
            clock: Clock {
                start: 0.0,
                step: time_step,
                steps: 0,
            },
            sides: Sides::default(),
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
    /// Divides a box among these ranks, which must all make the same calls on their builders and steppers.
    ///
    /// Each then sees its own slab in a [`Field`](crate::Field) and a [`State`], and all get the same balances and errors.
    /// Set it before the initial data, so that they are sampled on the slab alone.
    pub fn ranks(self, ranks: Ranks) -> Self {
        Builder { ranks, ..self }
    }

    /// Reads this rank's part of what [`Stepper::write_state`] or [`State::to_bytes`] wrote, on any number of ranks.
    pub fn read_state(&self, from: impl Read + Seek) -> Result<State, SetupError> {
        State::read(from, |field, len| {
            let lines = self
                .grid
                .lines()
                .zip(self.schedule.fields.get(field)?.position.0);
            let shape = Vec::from_iter(lines.map(|(line, position)| line.points(position)));
            let plane = shape[1..].iter().product::<usize>();
            let planes = self.ranks.planes(self.grid.cells, shape[0]);
            (len == shape[0] * plane).then_some(planes.start * plane..planes.end * plane)
        })
    }

    /// The time of the initial data; 0 by default.
    pub fn start_time(mut self, time: f64) -> Self {
        self.clock.start = time;
        for (name, sampled) in std::mem::take(&mut self.initial) {
            let sampled = sampled.moved(
                self.field_to_sample(&name),
                (&self.grid, &self.ranks),
                self.clock,
            );
            self.initial.push((name, sampled));
        }
        self
    }

    /// The conditions on a field at the two ends; in a box, along every axis that has ends. A field without any is
    /// [free](Boundary::free). A later setting replaces an earlier one.
    pub fn boundary(mut self, field: &str, left: Boundary, right: Boundary) -> Self {
        self.sides.set(field, None, [left, right]);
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
        self.sides.set(field, Some(axis), [left, right]);
        self
    }

    /// What a field on a periodic grid gains in one period, as a Lagrangian position does.
    pub fn jump(mut self, field: &str, jump: f64) -> Self {
        self.sides.set_jump(field, None, jump);
        self
    }

    /// What a field gains in one period of the axis with this name.
    pub fn jump_along(mut self, field: &str, axis: &str, jump: f64) -> Self {
        self.sides.set_jump(field, Some(axis), jump);
        self
    }

    /// How a field starts. Its functions are sampled here, so the builder is `Send` whatever they hold.
    pub fn initial(mut self, field: &str, initial: Initial<'a>) -> Self {
        let sampled = Sampled::new(
            initial,
            self.field_to_sample(field),
            (&self.grid, &self.ranks),
            self.clock,
        );
        self.initial.push((field.into(), sampled));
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

    /// The most threads to use, from Rayon's pool. By default a large grid uses them all, and each of several
    /// ranks one. Results do not depend on it.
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
        let stages = companions::stage_names(&self.schedule, &self.model.structure());
        (self.assemble()).map_err(|error| companions::in_own_names(error, &stages))
    }

    fn assemble(mut self) -> Result<Stepper, SetupError> {
        let (ranks, start) = (
            self.ranks.clone(),
            replace(&mut self.start, Start::InitialData),
        );
        let (mut stepper, initial) = ranks.agree(self.allocate())?;
        // A linear solver may call on all ranks as it is made.
        *stepper.plan = ranks.agree(Plan::new(&mut stepper.system))?;
        match &start {
            Start::InitialData => start::begin(&mut stepper, initial)?,
            Start::Resume(state) | Start::Restart(state) => start::resume(&mut stepper, state)?,
        }
        stepper.system.refresh_ghosts()?;
        let (system, masks) = (&stepper.system, &stepper.plan.masks);
        if let Start::Resume(state) = &start {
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

    /// A stepper without a plan or values, and the initial data of each field. It calls on no other rank.
    fn allocate(self) -> Result<(Stepper, Vec<Option<Initial<'a>>>), SetupError> {
        self.check()?;
        let (grid, clock, threads) = (self.grid, self.clock, self.useful_threads());
        let (mut schedule, structure) = (self.schedule, self.model.structure());
        if structure.signature.is_some() {
            refuse!(
                "the kernel of `{}` is that of an operator; a stepper takes one from `lower`",
                schedule.name
            );
        }
        if !self.monitor {
            schedule.laws.clear();
        }
        let initial = by_field(&schedule, self.initial, clock.start)?;
        let mut conditions = self.sides.by_axis(&schedule, &structure, &grid)?;
        for fields in &mut conditions {
            companions::share_conditions((&schedule, &structure), fields, clock)?;
        }
        let geometry = Problem::geometry(&schedule, &structure, (&grid, &self.ranks), conditions)?;
        #[cfg(feature = "krylov")]
        if grid.is_box() {
            memory::check(&schedule, &structure, &geometry.layout)?;
        }
        let model = (self.model, self.instruction_set);
        let system = System::new(model, (schedule, structure), grid, geometry, clock)?;
        let mut stepper = Stepper {
            plan: ManuallyDrop::default(),
            executor: Executor::new(&system, threads)?,
            system,
            monitors: Vec::new(),
            newton: self.newton,
            hints: Hints::default(),
        };
        stepper.executor.store_steady(&mut stepper.system)?;
        Ok((stepper, initial))
    }

    /// The field with this name, unless `build` may refuse the run before it would sample a function.
    fn field_to_sample(&self, name: &str) -> Option<&FieldSchedule<Space>> {
        let is_due = self.check().is_ok() && self.grid.total_cells() <= MAX_SAMPLED_CELLS;
        self.schedule
            .fields
            .iter()
            .find(|field| is_due && field.name == name)
    }

    fn useful_threads(&self) -> usize {
        match self.grid.total_cells() / self.ranks.count() / CELLS_PER_THREAD {
            0 | 1 => 1,
            // The other cores have ranks of their own.
            _ if self.ranks.are_several() && self.threads.is_none() => 1,
            useful => self
                .threads
                .unwrap_or_else(rayon_core::current_num_threads)
                .clamp(1, useful),
        }
    }

    fn check(&self) -> Result<(), SetupError> {
        self.grid.check(self.max_cells)?;
        check_time_step(self.clock.step)?;
        check_axes(&self.schedule, &self.grid)?;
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

/// Refuses a grid with other axes than the scheme's.
pub(crate) fn check_axes(schedule: &Schedule<Space>, grid: &Grid) -> Result<(), SetupError> {
    let name = &schedule.name;
    match (schedule.space_axes(), grid.space_axes()) {
        (needed, given) if needed == given => Ok(()),
        (0, _) => refuse!("the scheme `{name}` has no space axis, so its grid is `Grid::point()`"),
        (1, 0) => refuse!("the scheme `{name}` has a space axis, so it needs a grid with cells"),
        (1, given) => refuse!("the scheme `{name}` has one space axis, and the grid {given}"),
        (needed, given) => refuse!(
            "the scheme `{name}` has {needed} space axes, and the grid {given}; `Grid::by` joins lines into a box"
        ),
    }
}

/// Sorts initial data by the fields that they name. Later ones replace earlier ones.
fn by_field<'a>(
    schedule: &Schedule<Space>,
    given: Vec<(String, Sampled<'a>)>,
    start: f64,
) -> Result<Vec<Option<Initial<'a>>>, SetupError> {
    let mut sorted: Vec<Option<Initial>> = schedule.fields.iter().map(|_| None).collect();
    for (name, sampled) in given {
        let names = schedule.fields.iter().map(|field| &*field.name);
        let field = find("field", &name, names)?;
        sorted[field] = Some(sampled.initial(&name, start)?);
    }
    Ok(sorted)
}
