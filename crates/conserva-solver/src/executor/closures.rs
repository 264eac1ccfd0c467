//! Runs the stages of the closures, point by point.

use std::ops::Range;

use conserva_kernel::Pass;

use super::scratch::Scratch;
use super::tile_loop::gather;
use crate::runtime::{Frame, InstructionSet, Outputs};
use crate::system::System;

/// Hands `put` each output of a pass that a closure replaces at one of the indices, with that index and its value.
#[inline(never)]
pub(super) fn replace(
    system: &System,
    scratch: &mut Scratch,
    (pass, indices): (&Pass, &Range<usize>),
    mut put: impl FnMut(&mut Scratch, usize, usize, f64),
) {
    let env = system.evaluator.env();
    for own in (system.problem.replacements.iter()).filter(|it| it.pass == *pass) {
        let scale = own.scale.map_or(1.0, |constant| env.constants[constant]);
        let later = &own.indices[own.indices.partition_point(|it| *it < indices.start)..];
        for &index in later.iter().take_while(|it| **it < indices.end) {
            let frame = Frame {
                instruction_set: InstructionSet::SCALAR,
                env: system.evaluator.env(),
                len: 1,
                inputs: &|inputs| gather(system, own.stage, index, None, inputs),
                outputs: Outputs::Strided(&mut scratch.closure, 1),
                registers: &mut scratch.registers,
            };
            system.evaluator.model.run(own.stage, frame);
            for &(from, output) in &own.outputs {
                let value = scratch.closure[from] / scale;
                put(scratch, output, index, value);
            }
        }
    }
}
