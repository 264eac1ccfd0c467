//! Runs a program without a compiler, one instruction at a time over a block of points.
//!
//! The latest result stays in the processor's registers, as an accumulator. Only a value that is needed later is stored.

mod chain;
mod compile;
mod execute;
mod instruction;
mod operations;

pub(crate) use operations::evaluate;

use crate::runtime::simd::MAX_LANES;
use crate::runtime::{Frame, Summary};
use conserva_kernel::{Op, Program};
use instruction::Instruction;

/// The vectors in a block: enough to hide the dispatch, few enough for the processor's registers.
const MOST_VECTORS: usize = 6;
/// Of the widest vectors a block has fewer, so that its reads of several arrays wait for memory together.
const WIDEST_VECTORS: usize = 4;
/// The most points in a block.
const BLOCK: usize = WIDEST_VECTORS * MAX_LANES;

/// A program with its values assigned to slots.
#[derive(Clone, Debug)]
pub struct Interpreter {
    instructions: Vec<Instruction>,
    /// The operations that go lane by lane, each with the slots of its operands.
    calls: Vec<(Op, Vec<usize>)>,
    inputs: usize,
    outputs: usize,
    /// Each a constant or a number.
    uniforms: Vec<Op>,
    registers: usize,
    has_summary: bool,
}

impl Interpreter {
    /// Prepares a program. With `has_summary` each run also sums up the outputs.
    pub fn new(program: &Program, has_summary: bool) -> Self {
        compile::compile(program, has_summary)
    }

    /// How long [`Frame::registers`] must be.
    pub fn scratch(&self) -> usize {
        (self.uniforms.len() + self.registers) * BLOCK
    }

    /// Runs the program on a frame.
    pub fn run(&self, frame: Frame) -> Option<Summary> {
        execute::execute(self, frame)
    }
}

#[cfg(test)]
mod tests;
