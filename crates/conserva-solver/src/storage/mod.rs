//! The arrays of a run, and how a grid lies in them.

mod buffer;
mod layout;

use conserva_kernel::{Array, Schedule, Stage};

pub(crate) use buffer::{Buffer, grow, reserve};
pub(crate) use layout::{LANES, Layout, Mask, Points};

use crate::{Grid, SetupError};

/// Every array that a stage can read. All have one [`Layout`].
#[derive(Default)]
pub(crate) struct Storage {
    /// The layers of each field by age. Between steps the oldest is spare.
    pub layers: Vec<Vec<Buffer>>,
    /// The values that a block computes once per step, because its iterations do not change them.
    pub invariants: Vec<Buffer>,
    /// The coordinate of each node. It is empty unless a stage reads it.
    pub position: Buffer,
}

impl Storage {
    /// Allocates the layers that the schedule reads, and the coordinates.
    pub fn new(schedule: &Schedule, grid: &Grid, layout: &Layout) -> Result<Self, SetupError> {
        let mut storage = Storage::default();
        for field in 0..schedule.fields.len() {
            let mut layers = Vec::new();
            grow(&mut layers, layers_read(schedule, field) + 1, layout.len())?;
            storage.layers.push(layers);
        }
        if schedule.stages.iter().any(reads_position) {
            storage.position = Buffer::new(layout.len())?;
            for (index, point) in layout.indices(layout.points()).zip(layout.points()) {
                storage.position[index] = grid.at(point as f64);
            }
            layout.fill_halos(&mut storage.position);
        }
        Ok(storage)
    }

    /// Ages every layer by one step, and makes the spare ones the newest.
    pub fn rotate(&mut self) {
        for layers in &mut self.layers {
            (1..layers.len()).for_each(|age| layers.swap(0, age));
        }
    }

    /// Undoes [`Storage::rotate`].
    pub fn rotate_back(&mut self) {
        for layers in &mut self.layers {
            layers.rotate_left(1);
        }
    }
}

pub(crate) fn reads_position(stage: &Stage) -> bool {
    stage.inputs.iter().any(|it| it.0 == Array::Coordinate(0))
}

/// How many earlier layers of a field the equations, the assumptions and the laws read.
fn layers_read(schedule: &Schedule, field: usize) -> usize {
    let laws = schedule.laws.iter();
    let densities = laws.clone().flat_map(|law| schedule.reads(law.density));
    let fluxes = laws.flat_map(|law| schedule.reads(law.flux));
    let assumed = schedule.assumptions.iter().flat_map(|it| &it.reads);
    (densities.map(|read| (read, read.age + 1)))
        .chain(fluxes.chain(assumed.copied()).map(|read| (read, read.age)))
        .filter_map(|(read, layers)| (read.field == field).then_some(layers))
        .fold(schedule.fields[field].depth.max(1), usize::max)
}
