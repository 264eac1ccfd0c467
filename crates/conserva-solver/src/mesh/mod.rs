//! The fields on their grid, and the running of stages over them.

mod buffer;
mod crew;
mod ends;
mod layout;
mod team;
mod tile;

use std::ops::Range;

use conserva_kernel::{Array, Env, Frame, Input, Level, Outline, Pass, Read};

pub(crate) use buffer::{Buffer, reserve};
pub(crate) use crew::Crew;
pub(crate) use ends::Ends;
pub(crate) use layout::{Layout, MAX_LANES, Mask, Points};
pub(crate) use team::{Share, Worker, for_each_segment};
pub(crate) use tile::Tile;

use crate::error::Failure;
use crate::{Cause, Grid, Model, SetupError};

/// The uniform grid in time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub start: f64,
    pub step: f64,
    /// The steps taken, counting the one in progress.
    pub steps: u64,
}

impl Clock {
    /// The time `age` steps ago. It is not accumulated, so it does not drift.
    pub fn time(&self, age: usize) -> f64 {
        self.start + (self.steps as f64 - age as f64) * self.step
    }
}

/// Everything that stages read.
pub(crate) struct Mesh {
    pub model: Box<dyn Model>,
    pub outline: Outline,
    pub grid: Grid,
    pub clock: Clock,
    pub layout: Layout,
    pub level: Level,
    pub constants: Vec<f64>,
    pub ends: Vec<Ends>,
    /// The layers of each field by age. Between steps the oldest is spare.
    pub layers: Vec<Vec<Buffer>>,
    pub kept: Vec<Buffer>,
    /// Empty unless a stage reads it.
    pub position: Buffer,
}

impl Mesh {
    /// The scratch memory for one thread.
    pub fn worker(&self, locals: usize) -> Result<Worker, SetupError> {
        Ok(Worker {
            locals: Buffer::new(locals * self.stride())?,
            registers: Buffer::new(self.model.scratch())?,
        })
    }

    /// Brings the constants to the time of the newest layer.
    pub fn update_constants(&mut self) {
        let first_derived = self.constants.len() - self.outline.constants;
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

    pub fn layer_time(&self, field: usize, age: usize) -> f64 {
        self.clock.time(age) + self.outline.fields[field].time * self.clock.step
    }

    /// How many layers of a field hold values between steps.
    pub fn valid_layers(&self, field: usize) -> usize {
        let given = self.outline.fields[field].depth.max(1) as u64;
        given
            .saturating_add(self.clock.steps)
            .min(self.layers[field].len() as u64 - 1) as usize
    }

    /// Whether the step in progress has every layer that an assumption reads.
    pub fn can_check(&self, assumption: usize) -> bool {
        let layers =
            |field: usize| self.outline.fields[field].depth.max(1) as u64 + self.clock.steps;
        self.outline.assumptions[assumption]
            .reads
            .iter()
            .all(|read| (read.age as u64) < layers(read.field))
    }

    /// Makes the spare layers the newest.
    pub fn begin_step(&mut self) {
        self.layers
            .iter_mut()
            .for_each(|layers| layers.rotate_right(1));
        self.clock.steps += 1;
        self.update_constants();
    }

    /// Undoes [`Mesh::begin_step`].
    pub fn abandon_step(&mut self) {
        self.layers
            .iter_mut()
            .for_each(|layers| layers.rotate_left(1));
        self.clock.steps -= 1;
        self.update_constants();
    }

    /// Applies the boundary conditions to a field's newest layer.
    pub fn impose(&mut self, field: usize) -> Result<(), Failure> {
        let time = self.layer_time(field, 0);
        let imposed = self.ends[field].impose(&self.layout, &mut self.layers[field][0], time);
        imposed.map_err(|point| Failure {
            cause: Cause::NotFinite,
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

    #[inline]
    fn array(&self, array: Array) -> &[f64] {
        match array {
            Array::Layer(field, age) => &self.layers[field][age],
            Array::Kept(kept) => &self.kept[kept],
            Array::Position | Array::Local(_) => &self.position,
        }
    }

    /// Runs the stages of a pass on the rows of one tile.
    pub fn tile<'w>(&self, worker: &'w mut Worker, pass: &Pass, rows: Range<usize>) -> Tile<'w> {
        let (layout, stride) = (&self.layout, self.stride());
        let offset = |start: usize, rows: i32| {
            start.wrapping_add_signed(rows as isize * layout.lanes as isize)
        };
        let (in_array, in_local) = (layout.start_of(rows.start), layout.start_of(0));
        let (mut written, mut last) = (0, 0);
        for (index, stage) in pass.clone().zip(&self.outline.stages[pass.clone()]) {
            let [low, high] = stage.margin;
            let (earlier, own) = worker.locals.split_at_mut(written);
            let earlier = &*earlier;
            let inputs = |input: usize| match stage.inputs[input] {
                Input(Array::Local(local), shift) => {
                    &earlier[offset(local * stride + in_local, low + shift)..]
                }
                Input(array, shift) => &self.array(array)[offset(in_array, low + shift)..],
            };
            let frame = Frame {
                level: self.level,
                env: self.env(),
                len: offset(rows.len() * layout.lanes, high - low),
                inputs: &inputs,
                outputs: &mut own[offset(in_local, low)..],
                stride,
                registers: &mut worker.registers,
            };
            self.model.run(index, frame);
            (last, written) = (written, written + stage.outputs * stride);
        }
        Tile {
            indices: in_array..layout.start_of(rows.end),
            values: &mut worker.locals[last + in_local..],
            stride,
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
        self.layout
            .tiles(0..rows)
            .find_map(|rows| look(self.tile(worker, pass, rows)))
    }

    /// Runs a pass on every tile in turn.
    pub fn visit(&self, worker: &mut Worker, pass: &Pass, mut visit: impl FnMut(Tile)) {
        self.find(worker, pass, |tile| {
            visit(tile);
            None::<()>
        });
    }

    /// The value of a stage with one output at one index.
    pub fn sample(&self, worker: &mut Worker, stage: usize, index: usize) -> f64 {
        let inputs = |input: usize| {
            let Input(array, shift) = self.outline.stages[stage].inputs[input];
            &self.array(array)
                [index.wrapping_add_signed(shift as isize * self.layout.lanes as isize)..]
        };
        let (mut value, registers) = ([0.0], &mut *worker.registers);
        let (level, env) = (Level::SCALAR, self.env());
        self.model.run(
            stage,
            Frame {
                level,
                env,
                len: 1,
                inputs: &inputs,
                outputs: &mut value,
                stride: 1,
                registers,
            },
        );
        value[0]
    }
}
