//! Runs a program without a compiler, one instruction at a time over a block of points.

mod compile;
mod execute;

use crate::{Frame, Op, Program};

/// The most points in a block: enough to hide the dispatch, few enough for the registers to stay in the first cache.
const BLOCK: usize = 288;

/// An operation that can be joined to another, so that the value between them is never stored.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Simple {
    Add,
    Sub,
    /// The second operand minus the first.
    SubFrom,
    Mul,
    Div,
    /// The second operand over the first.
    DivInto,
}

#[derive(Clone, Debug)]
enum Code {
    Copy,
    One(Simple),
    /// The first on the first two operands, then the second on that and the third.
    Two(Simple, Simple),
    /// Any other operation; the positions inside it have no meaning.
    Other(Op),
}

/// Operands and targets are *slots*: the inputs, the outputs, the uniform values and the registers, in that order.
#[derive(Clone, Debug)]
struct Instruction {
    code: Code,
    operands: Vec<usize>,
    /// An output or a register; it may be one of the operands.
    target: usize,
}

/// A program with its values assigned to slots.
#[derive(Clone, Debug)]
pub struct Interpreter {
    instructions: Vec<Instruction>,
    inputs: usize,
    outputs: usize,
    /// Each a constant or a number.
    uniforms: Vec<Op>,
    registers: usize,
}

impl Interpreter {
    /// Prepares a program.
    pub fn new(program: &Program) -> Self {
        compile::compile(program)
    }

    /// How long [`Frame::registers`] must be.
    pub fn scratch(&self) -> usize {
        self.uniforms.len() * crate::simd::MAX_LANES + self.registers * BLOCK
    }

    /// Runs the program on a frame.
    pub fn run(&self, frame: Frame) {
        execute::execute(self, frame);
    }
}
