//! Runs a program without a compiler, one operation at a time over a block of points.

mod allocate;

use crate::simd::MAX_LANES;
use crate::{Binary, Env, Frame, Op, Program, Real, Task, Unary};

/// The most points in a block: enough to hide the dispatch, few enough for the registers to stay in the first cache.
const BLOCK: usize = 288;

/// Where a value is.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Slot {
    Input(usize),
    Register(usize),
    Output(usize),
    Constant(usize),
    Number(f64),
}

#[derive(Clone, Debug)]
struct Instruction {
    /// A leaf stands for a copy of the first operand.
    op: Op,
    /// Only a copy and the four arithmetic operations take a constant or a number.
    operands: Vec<Slot>,
    /// A register or an output that is none of the operands.
    target: Slot,
}

/// A program with its values assigned to registers.
#[derive(Clone, Debug)]
pub struct Interpreter {
    instructions: Vec<Instruction>,
    registers: usize,
}

impl Interpreter {
    /// Prepares a program.
    pub fn new(program: &Program) -> Self {
        allocate::allocate(program)
    }

    /// How long [`Frame::registers`] must be.
    pub fn scratch(&self) -> usize {
        self.registers * BLOCK
    }

    /// Runs the program on a frame.
    pub fn run(&self, frame: Frame) {
        frame.level.run(Run(self, frame));
    }
}

struct Run<'a, 'f>(&'a Interpreter, Frame<'f>);

impl Task for Run<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Run(interpreter, frame) = self;
        let blocks = frame.len.div_ceil(BLOCK).max(1);
        let block = frame
            .len
            .div_ceil(blocks)
            .next_multiple_of(MAX_LANES)
            .max(1);
        for start in (0..frame.len).step_by(block) {
            let len = block.min(frame.len - start);
            for instruction in &interpreter.instructions {
                let (registers, outputs) = (&mut *frame.registers, &mut frame.outputs[start..]);
                let (target, registers, outputs) = match instruction.target {
                    Slot::Output(output) => {
                        let (target, outputs) = Bank::without(outputs, output * frame.stride, len);
                        (target, Bank::whole(registers), outputs)
                    }
                    Slot::Register(register) => {
                        let (target, registers) = Bank::without(registers, register * BLOCK, len);
                        (target, registers, Bank::whole(outputs))
                    }
                    _ => unreachable!("only registers and outputs are written"),
                };
                let (env, inputs, stride) = (frame.env, frame.inputs, frame.stride);
                let sources = Sources {
                    env,
                    inputs,
                    registers,
                    outputs,
                    stride,
                    start,
                    len,
                };
                execute::<V>(instruction, &sources, target);
            }
        }
    }
}

/// The readable part of a buffer, around the part that is being written.
struct Bank<'a> {
    before: &'a [f64],
    after: &'a [f64],
    resumes: usize,
}

impl<'a> Bank<'a> {
    #[inline(always)]
    fn whole(buffer: &'a [f64]) -> Self {
        Bank {
            before: &[],
            after: buffer,
            resumes: 0,
        }
    }

    #[inline(always)]
    fn without(buffer: &'a mut [f64], start: usize, len: usize) -> (&'a mut [f64], Self) {
        let (before, rest) = buffer.split_at_mut(start);
        let (target, after) = rest.split_at_mut(len);
        (
            target,
            Bank {
                before,
                after,
                resumes: start + len,
            },
        )
    }

    #[inline(always)]
    fn from(&self, start: usize) -> &'a [f64] {
        match start.checked_sub(self.resumes) {
            Some(start) => &self.after[start..],
            None => &self.before[start..],
        }
    }
}

struct Sources<'a, 'f> {
    env: Env<'f>,
    inputs: &'f dyn Fn(usize) -> &'f [f64],
    registers: Bank<'a>,
    outputs: Bank<'a>,
    stride: usize,
    start: usize,
    len: usize,
}

impl Sources<'_, '_> {
    #[inline(always)]
    fn uniform(&self, slot: Slot) -> Option<f64> {
        match slot {
            Slot::Constant(constant) => Some(self.env.constants[constant]),
            Slot::Number(number) => Some(number),
            _ => None,
        }
    }

    #[inline(always)]
    fn array(&self, slot: Slot) -> &[f64] {
        let values = match slot {
            Slot::Input(input) => &(self.inputs)(input)[self.start..],
            Slot::Register(register) => self.registers.from(register * BLOCK),
            Slot::Output(output) => self.outputs.from(output * self.stride),
            _ => unreachable!("a uniform operand is copied to a register first"),
        };
        &values[..self.len]
    }
}

/// Stores `$value` to each vector of `$target`, with each `$name` loaded from the slice of that name.
macro_rules! for_each_vector {
    ($target:ident, |$($name:ident),*| $value:expr) => {{
        $(let mut $name = $name.chunks_exact(V::LANES);)*
        for target in $target.chunks_exact_mut(V::LANES) {
            $(let Some($name) = $name.next() else { break };
            let $name = V::load($name);)*
            $value.store(target);
        }
    }};
}

#[inline(always)]
fn execute<V: Real>(instruction: &Instruction, sources: &Sources, target: &mut [f64]) {
    let operands = &instruction.operands[..];
    match &instruction.op {
        Op::Binary(Binary::Add, ..) => binary::<V>(Binary::Add, operands, sources, target),
        Op::Binary(Binary::Sub, ..) => binary::<V>(Binary::Sub, operands, sources, target),
        Op::Binary(Binary::Mul, ..) => binary::<V>(Binary::Mul, operands, sources, target),
        Op::Binary(Binary::Div, ..) => binary::<V>(Binary::Div, operands, sources, target),
        Op::Binary(Binary::Pow, ..) => binary::<V>(Binary::Pow, operands, sources, target),
        Op::Unary(function, _) => {
            let a = sources.array(operands[0]);
            match function {
                Unary::Neg => for_each_vector!(target, |a| -a),
                Unary::Abs => for_each_vector!(target, |a| a.abs()),
                Unary::Sqrt => for_each_vector!(target, |a| a.sqrt()),
                _ => for_each_vector!(target, |a| function.of(a)),
            }
        }
        Op::Select(_) => {
            let (left, right) = (sources.array(operands[0]), sources.array(operands[1]));
            let (then, otherwise) = (sources.array(operands[2]), sources.array(operands[3]));
            for_each_vector!(target, |left, right, then, otherwise| V::select(
                left, right, then, otherwise
            ));
        }
        Op::Call(function, orders, _) => {
            for (point, target) in target.iter_mut().enumerate() {
                let arg = |arg: usize| sources.array(operands[arg])[point];
                *target = sources
                    .env
                    .call_with(*function, orders, operands.len(), arg);
            }
        }
        Op::Divided(function, counts, _) => {
            let (p, q) = (sources.array(operands[0]), sources.array(operands[1]));
            for_each_vector!(target, |p, q| sources.env.divided(*function, *counts, p, q));
        }
        Op::Input(_) | Op::Constant(_) | Op::Number(_) => match sources.uniform(operands[0]) {
            Some(value) => target.fill(value),
            None => target.copy_from_slice(sources.array(operands[0])),
        },
    }
}

#[inline(always)]
fn binary<V: Real>(function: Binary, operands: &[Slot], sources: &Sources, target: &mut [f64]) {
    match (sources.uniform(operands[0]), sources.uniform(operands[1])) {
        (None, None) => {
            let (a, b) = (sources.array(operands[0]), sources.array(operands[1]));
            for_each_vector!(target, |a, b| function.of(a, b));
        }
        (Some(a), None) => {
            let (a, b) = (V::splat(a), sources.array(operands[1]));
            for_each_vector!(target, |b| function.of(a, b));
        }
        (None, Some(b)) => {
            let (a, b) = (sources.array(operands[0]), V::splat(b));
            for_each_vector!(target, |a| function.of(a, b));
        }
        (Some(a), Some(b)) => target.fill(function.of(a, b)),
    }
}
