//! Builds a stepper, and refuses what cannot run.

mod anderson;
mod defined;
mod start;
mod startup;

use std::mem::ManuallyDrop;

use conserva_kernel::{Array, Schedule};

use crate::boundary::Kind;
use crate::error::refuse;
use crate::grid::check_time_step;
use crate::mesh::{Buffer, Clock, Crew, Ends, Layout, Mesh, buffers, stored_layers};
use crate::model::find;
use crate::monitor::Monitor;
use crate::plan::Plan;
use crate::runtime::InstructionSet;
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
    boundaries: Vec<(String, [Boundary; 2])>,
    jumps: Vec<(String, f64)>,
    initial: Vec<(String, Initial<'a>)>,
    state: Option<State>,
    /// Whether the balances go on from those of `state`.
    resumes_balances: bool,
    newton: Newton,
    threads: Option<usize>,
    level: InstructionSet,
    monitor: bool,
    max_cells: usize,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(model: Box<dyn Model>, grid: Grid, time_step: f64) -> Self {
        Builder {
            model,
            grid,
            clock: Clock {
                start: 0.0,
                step: time_step,
                steps: 0,
                rough: false,
                smallest_terms: Default::default(),
            },
            boundaries: Vec::new(),
            jumps: Vec::new(),
            initial: Vec::new(),
            state: None,
            resumes_balances: false,
            newton: Newton::default(),
            threads: None,
            level: InstructionSet::best(),
            monitor: true,
            max_cells: DEFAULT_MAX_CELLS,
        }
    }

    /// The time of the initial data; 0 by default.
    pub fn start_time(mut self, time: f64) -> Self {
        self.clock.start = time;
        self
    }

    /// The conditions on a field at the two ends. A field without any is [free](Boundary::free).
    pub fn boundary(mut self, field: &str, left: Boundary, right: Boundary) -> Self {
        self.boundaries.push((field.into(), [left, right]));
        self
    }

    /// What a field on a periodic grid gains in one period, as a Lagrangian position does.
    pub fn jump(mut self, field: &str, jump: f64) -> Self {
        self.jumps.push((field.into(), jump));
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
    pub fn resume(self, state: State) -> Self {
        Builder {
            resumes_balances: true,
            ..self.restart(state)
        }
    }

    /// Like [`Builder::resume`], but the balances of the laws begin anew, so the parameters may differ.
    pub fn restart(self, state: State) -> Self {
        Builder {
            state: Some(state),
            resumes_balances: false,
            ..self
        }
    }

    /// The settings of Newton's method.
    pub fn newton(self, newton: Newton) -> Self {
        Builder { newton, ..self }
    }

    /// The most threads to use, from Rayon's pool. By default a large grid uses them all. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Builder {
            threads: Some(threads),
            ..self
        }
    }

    /// Whether to monitor the laws; by default it does.
    pub fn monitor(self, monitor: bool) -> Self {
        Builder { monitor, ..self }
    }

    /// The largest grid to accept; 100,000,000 cells by default.
    pub fn max_cells(self, max_cells: usize) -> Self {
        Builder { max_cells, ..self }
    }

    /// The SIMD level, in place of the widest. Results do not depend on it.
    #[doc(hidden)]
    pub fn level(self, level: InstructionSet) -> Self {
        Builder { level, ..self }
    }

    /// Checks the settings, claims the memory and fills in the first layers.
    pub fn build(mut self) -> Result<Stepper, SetupError> {
        let schedule = self.model.schedule()?;
        self.check(&schedule)?;
        let initial = by_field(&schedule, std::mem::take(&mut self.initial))?;
        let (state, newton, threads, monitor) = (
            self.state.take(),
            self.newton,
            self.useful_threads(),
            self.monitor,
        );
        let resumes_balances = self.resumes_balances;
        let mut mesh = self.mesh(schedule)?;
        let plan = Plan::new(&mesh)?;
        plan.equip(&mut mesh)?;
        let crew = Crew::new(&mesh, threads)?;
        let mut stepper = Stepper {
            mesh,
            crew,
            plan: ManuallyDrop::new(plan),
            monitors: Vec::new(),
            newton,
        };
        match &state {
            Some(state) => start::resume(&mut stepper, state)?,
            None => start::begin(&mut stepper, initial)?,
        }
        if monitor {
            let start = if resumes_balances { 0 } else { stepper.steps() };
            stepper.monitors = Monitor::all(&stepper.mesh, &stepper.plan.equations.masks, start);
        }
        match state.as_ref().filter(|_| resumes_balances) {
            Some(state) => start::resume_monitors(&mut stepper, state)?,
            None => stepper.observe(),
        }
        Ok(stepper)
    }

    fn useful_threads(&self) -> usize {
        match self.grid.cells / CELLS_PER_THREAD {
            0 | 1 => 1,
            useful => self
                .threads
                .unwrap_or_else(rayon_core::current_num_threads)
                .clamp(1, useful),
        }
    }

    fn check(&self, schedule: &Schedule) -> Result<(), SetupError> {
        self.grid.check(self.max_cells)?;
        check_time_step(self.clock.step)?;
        let name = &schedule.name;
        match (schedule.spatial, self.grid.spatial) {
            (true, false) => {
                refuse!("the scheme `{name}` has a space axis, so it needs a grid with cells")
            }
            (false, true) => {
                refuse!("the scheme `{name}` has no space axis, so its grid is `Grid::point()`")
            }
            _ => {}
        }
        if !self.clock.start.is_finite() {
            refuse!(
                "the start time must be a finite number, but is {}",
                self.clock.start
            );
        }
        if !(0.0..1.0).contains(&self.newton.tolerance) || self.newton.max_iterations == 0 {
            refuse!(
                "Newton's method needs a tolerance from 0 to below 1, and at least one iteration"
            );
        }
        Ok(())
    }

    fn mesh(self, schedule: Schedule) -> Result<Mesh, SetupError> {
        let Builder {
            model,
            grid,
            clock,
            boundaries,
            jumps,
            level,
            monitor,
            ..
        } = self;
        let mut constants = model.params()?;
        if let Some(bad) = constants.iter().position(|value| !value.is_finite()) {
            refuse!(
                "the parameter `{}` must be a finite number, but is {}",
                schedule.params[bad].name,
                constants[bad]
            );
        }
        constants.extend(
            [clock.step]
                .into_iter()
                .chain(grid.spatial.then(|| grid.step())),
        );
        constants.resize(constants.len() + 1 + schedule.constants, 0.0);
        let layout = Layout::new(grid.points(0.0), schedule.reach);
        let conditions = by_field(&schedule, boundaries)?
            .into_iter()
            .zip(by_field(&schedule, jumps)?);
        let ends = conditions
            .enumerate()
            .map(|(field, (sides, jump))| ends(&schedule, &layout, &grid, field, sides, jump));
        let layers = (0..schedule.fields.len())
            .map(|field| buffers(layout.len(), stored_layers(&schedule, field, monitor) + 1));
        Ok(Mesh {
            ends: ends.collect::<Result<_, _>>()?,
            layers: layers.collect::<Result<_, _>>()?,
            kept: Vec::new(),
            position: positions(&schedule, &layout, &grid)?,
            level: if layout.lanes == 1 {
                InstructionSet::SCALAR
            } else {
                level
            },
            model,
            schedule,
            grid,
            clock,
            layout,
            constants,
        })
    }
}

/// Sorts settings by the fields that they name. A later one replaces an earlier one.
fn by_field<T>(
    schedule: &Schedule,
    settings: Vec<(String, T)>,
) -> Result<Vec<Option<T>>, SetupError> {
    let mut sorted: Vec<Option<T>> = schedule.fields.iter().map(|_| None).collect();
    for (name, setting) in settings {
        sorted[find(
            "field",
            &name,
            schedule.fields.iter().map(|field| &*field.name),
        )?] = Some(setting);
    }
    Ok(sorted)
}

fn ends(
    schedule: &Schedule,
    layout: &Layout,
    grid: &Grid,
    field: usize,
    sides: Option<[Boundary; 2]>,
    jump: Option<f64>,
) -> Result<Ends, SetupError> {
    let (name, position, sides) = (
        &schedule.fields[field].name,
        schedule.fields[field].position,
        sides.unwrap_or_default(),
    );
    if jump.is_some_and(|jump| !grid.periodic || !jump.is_finite()) {
        refuse!("the jump of `{name}` needs a periodic grid and a finite value");
    }
    if sides.iter().any(|side| side.kind != Kind::Free) {
        if grid.periodic || !grid.spatial {
            refuse!("`{name}` has a boundary condition, but the grid has no ends");
        }
        if position != 0.0 && position != 0.5 {
            refuse!(
                "`{name}` lives neither on the nodes nor midway between them, so it cannot be reflected in an end"
            );
        }
        let least = layout.halo + 2 * usize::from(position != 0.0);
        if grid.cells < least {
            refuse!(
                "the grid needs at least {least} cells for this stencil and the boundary conditions of `{name}`"
            );
        }
    }
    Ok(Ends::new(
        layout,
        grid,
        position,
        sides,
        jump.unwrap_or(0.0),
    ))
}

fn positions(schedule: &Schedule, layout: &Layout, grid: &Grid) -> Result<Buffer, SetupError> {
    if !schedule
        .stages
        .iter()
        .flat_map(|stage| &stage.inputs)
        .any(|input| input.0 == Array::Coordinate(0))
    {
        return Ok(Buffer::default());
    }
    let mut positions = Buffer::new(layout.len())?;
    for (index, point) in layout.indices(layout.points()).zip(layout.points()) {
        positions[index] = grid.at(point as f64);
    }
    layout.fill_halos(&mut positions);
    Ok(positions)
}
