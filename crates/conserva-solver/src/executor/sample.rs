//! Runs a stage of a law at points that need not be neighbours in memory.

use super::scratch::Scratch;
use super::tile_loop::gather;
use crate::runtime::{Frame, InstructionSet, Outputs, with_table};
use crate::storage::LANES;
use crate::system::System;

/// The points whose inputs are copied side by side for one call of the stage.
pub(super) const BATCH: usize = 6 * LANES;

/// The value of a law's density or flux at one point.
pub(crate) struct Sample {
    pub value: f64,
    /// The size of its terms.
    pub size: f64,
}

/// Hands `take` the sample at each of the indices, with its place among them.
pub(crate) fn sample(
    system: &System,
    scratch: &mut Scratch,
    stage: usize,
    indices: &[usize],
    mut take: impl FnMut(usize, Sample),
) {
    let (layout, count) = (
        &system.problem.layout,
        system.problem.schedule.stages[stage].inputs.len(),
    );
    let (origin, (outputs, copies)) = (layout.start_of(0), scratch.locals.split_at_mut(2 * BATCH));
    with_table(count, &[][..], |arrays| {
        gather(system, stage, origin, None, arrays);
        for (batch, indices) in indices.chunks(BATCH).enumerate() {
            for (array, copy) in arrays.iter().zip(copies.chunks_exact_mut(BATCH)) {
                for (value, index) in copy.iter_mut().zip(indices) {
                    *value = array[index - origin];
                }
            }
            let frame = Frame {
                instruction_set: match indices.len() {
                    BATCH => system.evaluator.instruction_set,
                    _ => InstructionSet::SCALAR,
                },
                env: system.evaluator.env(),
                len: indices.len(),
                inputs: &|inputs| {
                    for (input, copy) in inputs.iter_mut().zip(copies.chunks_exact(BATCH)) {
                        *input = copy;
                    }
                },
                outputs: Outputs::Strided(outputs, BATCH),
                registers: &mut scratch.registers,
            };
            system.evaluator.model.run(stage, frame);
            for place in 0..indices.len() {
                let (value, size) = (outputs[place], outputs[BATCH + place]);
                take(batch * BATCH + place, Sample { value, size });
            }
        }
    });
}
