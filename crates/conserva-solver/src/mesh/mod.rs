//! The fields on their grid, and the running of stages over them.

mod buffer;
mod clock;
mod crew;
mod ends;
mod layout;
mod snapshot;
mod team;
mod tile;
mod walk;

use conserva_kernel::{Action, Array, Block, Input, Pass, Read, Schedule};

pub(crate) use buffer::{Buffer, buffers, reserve};
pub(crate) use clock::{Clock, SmallestTerms};
pub(crate) use crew::Crew;
pub(crate) use ends::Ends;
pub(crate) use layout::{LANES, Layout, Mask, Points};
pub(crate) use snapshot::Snapshot;
pub(crate) use team::{Share, Team, Worker};
pub(crate) use tile::Tile;
pub(crate) use walk::Walk;

use crate::error::Failure;
use crate::runtime::{Env, Frame, InstructionSet, Outputs};
use crate::{Cause, Grid, Model, SetupError};

/// Everything that stages read.
pub(crate) struct Mesh {
    pub model: Box<dyn Model>,
    pub schedule: Schedule,
    pub grid: Grid,
    pub clock: Clock,
    pub layout: Layout,
    pub level: InstructionSet,
    pub constants: Vec<f64>,
    pub ends: Vec<Ends>,
    /// The layers of each field by age. Between steps the oldest is spare.
    pub layers: Vec<Vec<Buffer>>,
    pub kept: Vec<Buffer>,
    /// Empty unless a stage reads it.
    pub position: Buffer,
}

/// How many layers of a field a step and its assumptions read, and with `monitor` the laws too.
pub(crate) fn stored_layers(schedule: &Schedule, field: usize, monitor: bool) -> usize {
    let laws = || schedule.laws.iter().filter(|_| monitor);
    let densities = laws()
        .flat_map(|law| schedule.reads(law.density))
        .map(|read| (read.field, read.age + 1));
    let fluxes = laws().flat_map(|law| schedule.reads(law.flux));
    let assumed = schedule
        .assumptions
        .iter()
        .flat_map(|assumption| assumption.reads.iter().copied());
    let needs = densities.chain(fluxes.chain(assumed).map(|read| (read.field, read.age)));
    needs
        .filter(|need| need.0 == field)
        .fold(schedule.fields[field].depth.max(1), |most, need| {
            most.max(need.1)
        })
}

impl Mesh {
    /// The scratch memory for one thread.
    pub fn worker(&self) -> Result<Worker, SetupError> {
        let schedule = &self.schedule;
        let passes = schedule
            .plans
            .iter()
            .flat_map(|plan| &plan.actions)
            .flat_map(|action| match action {
                Action::Explicit(_, pass) => vec![pass],
                Action::Implicit(block) => {
                    vec![&block.prepare, &block.assemble, &block.floor, &block.guards]
                }
            });
        let outputs = |pass: &Pass| {
            schedule.stages[pass.clone()]
                .iter()
                .map(|stage| stage.outputs)
                .sum()
        };
        // A law's stage has two outputs.
        let locals = passes
            .chain([&schedule.check])
            .map(outputs)
            .fold(2, usize::max);
        Ok(Worker {
            locals: Buffer::new(locals * self.stride())?,
            registers: Buffer::new(self.model.scratch())?,
        })
    }

    /// The values of the parameters.
    pub fn params(&self) -> &[f64] {
        &self.constants[..self.schedule.params.len()]
    }

    /// Whether the grid is neither a ring nor a point.
    pub fn has_ends(&self) -> bool {
        self.grid.spatial && !self.grid.periodic
    }

    /// Brings the constants to the time of the newest layer.
    pub fn update_constants(&mut self) {
        let first_derived = self.constants.len() - self.schedule.constants;
        let (given, derived) = self.constants.split_at_mut(first_derived);
        given[first_derived - 1] = self.clock.time(0);
        self.model.derive_constants(
            &Env {
                constants: given,
                functions: &*self.model,
            },
            derived,
        );
    }

    /// The factor that turns what a block assembles into its residuals and their derivatives.
    pub fn scale(&self, block: &Block) -> f64 {
        block.scale.map_or(1.0, |constant| self.constants[constant])
    }

    pub fn layer_time(&self, field: usize, age: usize) -> f64 {
        self.clock.time(age) + self.schedule.fields[field].time * self.clock.step
    }

    /// How many layers of a field hold values after so many steps.
    fn layers_after(&self, field: usize, steps: u64) -> usize {
        let given = self.schedule.fields[field].depth.max(1) as u64;
        (given + steps).min(self.layers[field].len() as u64 - 1) as usize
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
        self.schedule.assumptions[assumption]
            .reads
            .iter()
            .all(|read| read.age <= self.earlier_layers(read.field))
    }

    /// Makes the spare layers the newest.
    pub fn begin_step(&mut self) {
        for layers in &mut self.layers {
            (1..layers.len()).for_each(|age| layers.swap(0, age));
        }
        self.clock.steps += 1;
        self.update_constants();
    }

    /// Undoes [`Mesh::begin_step`], given the clock before it.
    pub fn abandon_step(&mut self, before: Clock) {
        self.layers
            .iter_mut()
            .for_each(|layers| layers.rotate_left(1));
        self.clock = before;
        self.update_constants();
    }

    /// Applies the boundary conditions to a field's newest layer.
    pub fn impose(&mut self, field: usize) -> Result<(), Failure> {
        let time = self.layer_time(field, 0);
        let imposed = self.ends[field].impose(&self.layout, &mut self.layers[field][0], time);
        imposed.map_err(|point| Failure {
            cause: Cause::Boundary,
            subject: field,
            point,
            value: f64::NAN,
        })
    }

    /// Overwrites a layer with one value for each point. Fails with the end whose condition is not finite.
    pub fn load(&mut self, field: usize, age: usize, values: &[f64]) -> Result<(), isize> {
        let (time, ends) = (self.layer_time(field, age), &self.ends[field]);
        let layer = &mut self.layers[field][age];
        self.layout
            .indices(0..ends.len)
            .zip(values)
            .for_each(|(index, value)| layer[index] = *value);
        ends.extend(&self.layout, layer, time)
    }

    /// The points at which all these reads fall within `range` of their field.
    pub fn within(
        &self,
        reads: impl IntoIterator<Item = Read>,
        range: impl Fn(&Ends) -> Points,
    ) -> Points {
        let all = 0..self.grid.points(0.0) as isize;
        if self.grid.periodic {
            return all;
        }
        reads
            .into_iter()
            .fold(all, |points, Read { field, shift, .. }| {
                let (range, shift) = (range(&self.ends[field]), shift as isize);
                let end = points.end.min(range.end - shift).max(0);
                points.start.max(range.start - shift).min(end)..end
            })
    }

    /// The distance between two outputs in a worker's locals.
    fn stride(&self) -> usize {
        (self.layout.tile_rows + 2 * self.layout.halo) * self.layout.lanes
    }

    fn env(&self) -> Env<'_> {
        Env {
            constants: &self.constants,
            functions: &*self.model,
        }
    }

    /// Fills in the inputs of a stage whose first point is at `index` in the arrays. `locals` has its own such index;
    /// without it, the inputs that it would give are left out.
    #[inline(always)]
    fn gather<'a>(
        &'a self,
        stage: usize,
        index: usize,
        locals: Option<(&'a [f64], usize)>,
        inputs: &mut [&'a [f64]],
    ) {
        let mut inputs = inputs.iter_mut();
        for &Input(array, shift) in &self.schedule.stages[stage].inputs {
            let (array, start): (&[f64], usize) = match (array, locals) {
                (Array::Layer(field, age), _) => (&self.layers[field][age], index),
                (Array::Hoisted(kept), _) => (&self.kept[kept], index),
                (Array::Coordinate(_), _) => (&self.position, index),
                (Array::Local(output), Some((locals, local))) => {
                    (locals, output * self.stride() + local)
                }
                (Array::Local(_), None) => continue,
            };
            if let Some(input) = inputs.next() {
                *input = &array[self.layout.moved(start, shift)..];
            }
        }
    }

    /// Runs a pass on one tile after another, until `look` finds something.
    pub fn find<T>(
        &self,
        worker: &mut Worker,
        pass: &Pass,
        mut look: impl FnMut(Tile) -> Option<T>,
    ) -> Option<T> {
        let rows = if pass.is_empty() { 0 } else { self.layout.rows };
        let mut walk = Walk::new(self, worker, pass);
        self.layout
            .tiles(0..rows)
            .find_map(|rows| look(walk.tile(rows)))
    }

    /// Runs a pass on every tile in turn.
    pub fn visit(&self, worker: &mut Worker, pass: &Pass, mut visit: impl FnMut(Tile)) {
        self.find(worker, pass, |tile| {
            visit(tile);
            None::<()>
        });
    }

    /// The values of a stage with two outputs at one index.
    pub fn sample(&self, worker: &mut Worker, stage: usize, index: usize) -> [f64; 2] {
        let mut values = [0.0; 2];
        let frame = Frame {
            level: InstructionSet::SCALAR,
            env: self.env(),
            len: 1,
            inputs: &|inputs| self.gather(stage, index, None, inputs),
            outputs: Outputs::Strided(&mut values, 1),
            registers: &mut worker.registers,
        };
        self.model.run(stage, frame);
        values
    }
}
