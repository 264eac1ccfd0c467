//! The interpreter's instructions.
//!
//! Values lie in *slots*: the inputs, the outputs, the uniform values and the registers, in that order.

/// What becomes of the accumulator `x`, with the operands `a`, `b` and `c`. Fused operations round once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Code {
    /// `a`.
    Load,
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
    /// Writes `x` to the slot `p`.
    Store,
    /// Does so, and takes `x` into the stage's summary.
    StoreSummarised,
    /// The interpreter's call with the index `p`, which reads all its operands from slots.
    Call,
}

/// How the operand `a` comes from the slots `p`, `q` and `r`. A difference is taken on the way, which spares storing it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mode {
    /// `p`.
    Plain,
    /// `p`, which is the same at every point.
    Uniform,
    /// `p - q`.
    Difference,
    /// `(p - q) - (q - r)`.
    SecondDifference,
}

/// One number for a code and a mode, so that one jump serves both.
pub(super) const fn opcode(code: u8, mode: Mode) -> u8 {
    4 * code + mode as u8
}

/// The opcodes of one code, as patterns.
pub(super) struct Opcodes<const CODE: u8>;

impl<const CODE: u8> Opcodes<CODE> {
    pub const PLAIN: u8 = opcode(CODE, Mode::Plain);
    pub const UNIFORM: u8 = opcode(CODE, Mode::Uniform);
    pub const DIFFERENCE: u8 = opcode(CODE, Mode::Difference);
    pub const SECOND_DIFFERENCE: u8 = opcode(CODE, Mode::SecondDifference);
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub opcode: u8,
    /// The slots `p`, `q` and `r`, and those of `b` and `c`. One that it does not read is 0.
    pub operands: [usize; 5],
}

impl Instruction {
    /// One that takes `p` alone.
    pub fn plain(code: Code, p: usize) -> Self {
        Instruction {
            opcode: opcode(code as u8, Mode::Plain),
            operands: [p, 0, 0, 0, 0],
        }
    }
}
