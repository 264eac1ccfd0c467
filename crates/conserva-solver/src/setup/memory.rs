//! Refuses a box that would not fit in memory, before any is claimed.
//!
//! A system that lends out more memory than it has would let the arrays be allocated, and end the process later.

use conserva_kernel::{Action, Schedule, Space, Structure};

use crate::SetupError;
use crate::linear::krylov;
use crate::newton::extrapolated_layers;
use crate::storage::{Layout, installed_memory, layers_read, reads_coordinate};

/// The copies of the layers that the start-up or a saved state holds at once.
const COPIES: usize = 2;

pub(super) fn check(
    schedule: &Schedule<Space>,
    structure: &Structure,
    layout: &Layout,
) -> Result<(), SetupError> {
    let fields = 0..schedule.fields.len();
    let mut layers = Vec::from_iter(fields.map(|field| layers_read(schedule, field) + 1));
    let is_read = |axis: &usize| schedule.stages.iter().any(|it| reads_coordinate(it, *axis));
    let mut arrays = (0..schedule.space_axes()).filter(is_read).count() + structure.steady.len();
    for action in schedule.plans.last().iter().flat_map(|plan| &plan.actions) {
        if let Action::Implicit(block) = action {
            arrays += schedule.outputs(&block.prepare) + krylov::most_arrays(block, layout);
            for &field in &block.unknowns {
                layers[field] = layers[field].max(extrapolated_layers(block) + 1);
            }
        }
    }
    arrays += layers
        .iter()
        .map(|it| it + COPIES * (it - 1))
        .sum::<usize>();
    let (needed, available) = (
        8.0 * arrays as f64 * layout.len() as f64,
        installed_memory(),
    );
    if needed > available {
        let [needed, available] = [needed, available].map(|bytes| (bytes / 1e6) as u64);
        return Err(SetupError::TooLarge { needed, available });
    }
    Ok(())
}
