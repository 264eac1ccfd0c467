//! Runs a program without a compiler, one instruction at a time over a block of points.
//!
//! The latest result stays in the processor's registers, as an accumulator. Only a value that is needed later is stored.

mod compile;
mod execute;
mod operations;

pub(crate) use operations::evaluate;

use crate::runtime::Frame;
use crate::runtime::simd::MAX_LANES;
use conserva_kernel::{Op, Program};

/// The vectors in a block: enough to hide the dispatch, few enough for the processor's registers.
const VECTORS: usize = 6;
/// The most points in a block.
const BLOCK: usize = VECTORS * MAX_LANES;

/// What becomes of the accumulator `x`, with the operands `a`, `b` and `c`. Fused operations round once.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Code {
    Keep,
    /// `x + a`.
    Add,
    /// `x - a`.
    Sub,
    /// `a - x`.
    SubFrom,
    /// `x * a`.
    Mul,
    /// `x / a`.
    Div,
    /// `a / x`.
    DivInto,
    /// `x * a + b`.
    MulAdd,
    /// `x * a - b`.
    MulSub,
    /// `b - x * a`.
    MulSubFrom,
    /// `a * b + x`.
    AddProduct,
    /// `a * b - x`.
    SubFromProduct,
    /// `x - a * b`.
    SubProduct,
    AtLeast,
    AtMost,
    /// `c` where `a < b`, and `x` elsewhere.
    SelectKeepingNan,
    SelectIgnoringNan,
    Neg,
    Abs,
    Sqrt,
    /// The call with this index, which reads all its operands from slots.
    Call(usize),
}

/// Values lie in *slots*: the inputs, the outputs, the uniform values and the registers, in that order.
#[derive(Clone, Copy, Debug)]
struct Instruction {
    /// The slot that the accumulator takes first.
    load: Option<usize>,
    code: Code,
    operands: [usize; 3],
    /// The output or the register that takes the result.
    store: Option<usize>,
}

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
}

impl Interpreter {
    /// Prepares a program.
    pub fn new(program: &Program) -> Self {
        compile::compile(program)
    }

    /// How long [`Frame::registers`] must be.
    pub fn scratch(&self) -> usize {
        (self.uniforms.len() + self.registers) * BLOCK
    }

    /// Runs the program on a frame.
    pub fn run(&self, frame: Frame) {
        execute::execute(self, frame);
    }
}
