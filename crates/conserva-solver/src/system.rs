//! Keeps the layers, the boundary values and the model's constants at the time of the clock.

use conserva_kernel::{PerAxis, Schedule, Space, Structure};

use crate::error::{Failure, short};
use crate::evaluator::Evaluator;
use crate::grid::Clock;
use crate::problem::{Axis, Problem};
use crate::runtime::InstructionSet;
use crate::storage::{Layout, Storage};
use crate::{Cause, Grid, Model, SetupError};

/// A problem with its solution so far.
pub(crate) struct System {
    pub problem: Problem,
    pub evaluator: Evaluator,
    pub storage: Storage,
    pub clock: Clock,
}

/// A copy of the layers and the clock, to return to after trial steps.
pub(crate) struct Snapshot {
    clock: Clock,
    /// The layers of each field by age, with their ghosts.
    pub layers: Vec<Vec<Vec<f64>>>,
}

impl System {
    /// Claims the layers, which hold zeros. The instruction set is the widest that the model may use.
    pub fn new(
        (model, widest): (Box<dyn Model>, InstructionSet),
        (schedule, structure): (Schedule<Space>, Structure),
        grid: Grid,
        geometry: (Vec<Axis>, Layout),
        clock: Clock,
    ) -> Result<Self, SetupError> {
        let instruction_set = match geometry.1.lanes {
            1 => InstructionSet::SCALAR,
            _ => widest,
        };
        Ok(System {
            evaluator: Evaluator::new(model, instruction_set, &schedule, &grid, clock.step)?,
            storage: Storage::new(&schedule, &grid, &geometry.1)?,
            problem: Problem::new(schedule, structure, grid, geometry),
            clock,
        })
    }

    /// Sets the clock to so many steps after its start.
    pub fn set_steps(&mut self, steps: u64) {
        self.clock.steps = steps;
        self.evaluator.set_time(self.clock.time(0));
    }

    /// Moves on by one step, whose layers are still to be computed.
    pub fn begin_step(&mut self) {
        self.storage.rotate();
        self.set_steps(self.clock.steps + 1);
    }

    /// Undoes [`System::begin_step`].
    pub fn abandon_step(&mut self) {
        self.storage.rotate_back();
        self.set_steps(self.clock.steps - 1);
    }

    pub fn snapshot(&self) -> Snapshot {
        let layers = self.storage.layers.iter().enumerate();
        let layers = layers.map(|(field, layers)| {
            let valid = &layers[..self.valid_layers(field)];
            valid.iter().map(|layer| layer.to_vec()).collect()
        });
        Snapshot {
            clock: self.clock,
            layers: layers.collect(),
        }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) {
        for (layers, saved) in self.storage.layers.iter_mut().zip(&snapshot.layers) {
            for (layer, saved) in layers.iter_mut().zip(saved) {
                layer.copy_from_slice(saved);
            }
        }
        self.clock = snapshot.clock;
        self.set_steps(self.clock.steps);
    }

    pub fn layer_time(&self, field: usize, age: usize) -> f64 {
        self.clock
            .layer_time(&self.problem.schedule.fields[field], age)
    }

    /// How many layers of a field hold values after so many steps.
    fn layers_after(&self, field: usize, steps: u64) -> usize {
        let given = self.problem.schedule.fields[field].depth.max(1) as u64;
        (given + steps).min(self.storage.layers[field].len() as u64 - 1) as usize
    }

    /// How many layers of a field hold values between steps.
    pub fn valid_layers(&self, field: usize) -> usize {
        self.layers_after(field, self.clock.steps)
    }

    /// How many layers of a field come before the step in progress.
    pub fn earlier_layers(&self, field: usize) -> usize {
        self.layers_after(field, self.clock.steps - 1)
    }

    /// Whether the step in progress has every layer that an assumption reads.
    pub fn can_check(&self, assumption: usize) -> bool {
        let mut reads = self.problem.schedule.assumptions[assumption].reads.iter();
        reads.all(|read| read.age <= self.earlier_layers(read.field))
    }

    /// Applies the boundary conditions to the newest layers of these fields.
    pub fn impose(&mut self, fields: &[usize]) -> Result<(), Failure> {
        fields.iter().try_for_each(|&field| {
            let (time, layer) = (
                self.layer_time(field, 0),
                &mut self.storage.layers[field][0],
            );
            let imposed = self.problem.ghosts[field].impose(&self.problem.layout, layer, time);
            imposed.map_err(|point| Failure::new(Cause::Boundary, field, point, f64::NAN))
        })
    }

    /// Overwrites a layer with one value for each point, and fills in its ghosts.
    pub fn load(&mut self, field: usize, age: usize, values: &[f64]) -> Result<(), SetupError> {
        self.copy_in(field, age, values);
        let (time, problem) = (self.layer_time(field, age), &mut self.problem);
        let layer = &mut self.storage.layers[field][age];
        let filled = problem.ghosts[field].fill(&problem.layout, layer, time);
        filled.map_err(|point| self.boundary_error(field, point, time))
    }

    /// Overwrites the points of a layer, and leaves its ghosts.
    pub fn copy_in(&mut self, field: usize, age: usize, mut values: &[f64]) {
        let layer = &mut self.storage.layers[field][age];
        for run in self.problem.layout.runs(&self.problem.points(field)) {
            let own;
            (own, values) = values.split_at(run.len);
            match run.step {
                1 => layer[run.start..][..run.len].copy_from_slice(own),
                _ => run
                    .indices()
                    .zip(own)
                    .for_each(|(index, value)| layer[index] = *value),
            }
        }
    }

    /// Says that a field's condition has no value at a point.
    pub fn boundary_error(&self, field: usize, point: isize, time: f64) -> SetupError {
        let (problem, time) = (&self.problem, short(time));
        let name = &problem.schedule.fields[field].name;
        let (side, place) = match (problem.grid.is_box(), point) {
            (true, _) => ("", problem.words_for(point, PerAxis::default())),
            (false, 0) => (" left", String::new()),
            (false, _) => (" right", String::new()),
        };
        SetupError::Invalid(format!(
            "the{side} boundary condition of `{name}` has no finite value{place} at time {time}"
        ))
    }

    /// Takes the values that the `fixed` ends of a field keep from its newest layer.
    pub fn keep_fixed_ends(&mut self, field: usize) {
        let layer = &self.storage.layers[field][0];
        self.problem.ghosts[field].set_initial(&self.problem.layout, layer);
    }
}
