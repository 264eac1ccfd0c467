//! The arrays of a run, and how a grid lies in them.

mod buffer;
mod layout;
mod mask;
mod row_major;

use conserva_kernel::{Array, PerAxis, Schedule, Space, Stage};

#[cfg(feature = "krylov")]
pub(crate) use buffer::installed_memory;
pub(crate) use buffer::{Buffer, grow, reserve, zeros};
pub(crate) use layout::{LANES, Lanes, Layout};
pub(crate) use mask::Mask;

use crate::{Grid, SetupError};

/// Every array that a stage can read. All have one [`Layout`].
#[derive(Default)]
pub(crate) struct Storage {
    /// The layers of each field by age. Between steps the oldest is spare.
    pub layers: Vec<Vec<Buffer>>,
    /// The values that a block computes once per step, because its iterations do not change them.
    pub invariants: Vec<Buffer>,
    /// The functions of the coordinates alone.
    pub steady: Vec<Buffer>,
    /// The coordinate of each node along each axis. It is empty unless a stage reads it.
    pub coordinates: PerAxis<Buffer>,
}

impl Storage {
    /// Allocates the layers that the schedule reads, and the coordinates.
    pub fn new(
        schedule: &Schedule<Space>,
        grid: &Grid,
        layout: &Layout,
    ) -> Result<Self, SetupError> {
        let mut storage = Storage::default();
        for field in 0..schedule.fields.len() {
            let mut layers = Vec::new();
            grow(&mut layers, layers_read(schedule, field) + 1, layout.len())?;
            storage.layers.push(layers);
        }
        for (axis, line) in grid.axes().enumerate() {
            if schedule.stages.iter().any(|it| reads_coordinate(it, axis)) {
                let (mut array, stored) = (Buffer::new(layout.len())?, layout.stored());
                for (index, node) in layout.indices(&stored).zip(stored.nodes()) {
                    array[index] = line.at(node[axis] as f64);
                }
                layout.fill_halos(&mut array);
                storage.coordinates[axis] = array;
            }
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

/// Whether a stage reads the coordinate along an axis, or may through a steady array.
pub(crate) fn reads_coordinate(stage: &Stage<Space>, axis: usize) -> bool {
    (stage.inputs.iter())
        .any(|it| it.0 == Array::Coordinate(axis) || matches!(it.0, Array::Steady(_)))
}

/// How many earlier layers of a field the equations, the assumptions and the laws read.
pub(crate) fn layers_read(schedule: &Schedule<Space>, field: usize) -> usize {
    let laws = schedule.laws.iter();
    let densities = laws.clone().flat_map(|law| schedule.reads(law.density));
    let fluxes = laws.flat_map(|law| &law.flux.0[..schedule.space_axes().max(1)]);
    let fluxes = fluxes.flat_map(|flux| schedule.reads(*flux));
    let assumed = schedule.assumptions.iter().flat_map(|it| &it.reads);
    (densities.map(|read| (read, read.age + 1)))
        .chain(fluxes.chain(assumed.copied()).map(|read| (read, read.age)))
        .filter_map(|(read, layers)| (read.field == field).then_some(layers))
        .fold(schedule.fields[field].depth.max(1), usize::max)
}
